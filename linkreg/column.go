package linkreg

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/unseen/unseen/internal/editdist"
	"github.com/unseen/unseen/internal/fault"
	"github.com/unseen/unseen/internal/special"
	"github.com/unseen/unseen/internal/table"
	"github.com/unseen/unseen/sampler"
)

const (
	// maxCharacters is how much of a value an edit distance reads.
	maxCharacters = 256
	// maxTabled is the most distinct values whose levels are all worked out at once.
	maxTabled = 2500

	dateLayout = "2006-01-02"
	dateLevels = 4
)

// column is a field's values, each distinct one prepared once.
type column struct {
	Field
	own    []int32 // by record: its place in values
	values []string
	// codes is own, except under Swap, where it is a place in swapped.
	codes   []int32
	swapped [][2]int32

	symbols  []int32 // the characters of every value, numbered; the space is 0
	starts   []int32
	alphabet int
	numbers  []float64 // a Number; a Date in days, or NaN if it is misprinted

	rarities []float32 // by value
	table    []uint8   // the level of each two codes, if there are few
	warnings []sampler.Warning
	// undefined is two values for which Distance gave NaN.
	undefined atomic.Pointer[[]string]
}

func newColumn(ctx context.Context, records Records, f Field) (c *column, err error) {
	c = &column{}
	if c.Field, err = f.resolved(); err != nil {
		return nil, err
	}
	raw, err := records.Column(f.Name)
	if err != nil {
		return nil, err
	}
	n := len(raw)
	if f.Swap != "" {
		other, err := records.Column(f.Swap)
		if err != nil {
			return nil, err
		}
		raw = slices.Concat(raw, other)
	}
	codes, values := encode(raw, normalise)
	c.own, c.codes, c.values = codes[:n], codes[:n], values
	if f.Swap != "" {
		c.codes, c.swapped = combine(codes[:n], codes[n:])
	}
	if bad := c.prepare(); bad != missing {
		return nil, fault.Input("%s has %s in the field %s, which is not a %s; correct it, or compare the field as text",
			records.describe(slices.Index(codes, bad)%n), table.Quote(values[bad]), table.Quote(f.Name), map[Kind]string{Number: "finite number", Date: "date"}[f.Kind])
	}
	c.rate()
	return c, c.tabulate(ctx)
}

// rate sets the rarities. Matches that agree share a value in proportion to its
// frequency, and non-matches to its square, so the ratio is the mean frequency over
// the value's own. Each counts the other records, beside the one or the two in hand,
// and adds three, as a count of a few says little.
func (c *column) rate() {
	counts, present, sum := make([]float64, len(c.values)), 0.0, 0.0
	for _, v := range c.own {
		if v != missing {
			present, sum = present+1, sum+2*counts[v]+3
			counts[v]++
		}
	}
	for _, count := range counts {
		c.rarities = append(c.rarities, float32(math.Log(sum/present/(count+1))))
	}
}

func (c *column) warn(code, format string, args ...any) {
	c.warnings = append(c.warnings, sampler.Warning{Code: code, Message: "the field " + table.Quote(c.Name) + " " + fmt.Sprintf(format, args...)})
}

// prepare parses the values, and returns one that rules out the kind, or missing.
func (c *column) prepare() int32 {
	switch c.Kind {
	case Exact:
		return missing
	case Number:
		for v, value := range c.values {
			x, err := strconv.ParseFloat(value, 64)
			if err != nil || !special.IsFinite(x) {
				return int32(v)
			}
			c.numbers = append(c.numbers, x)
		}
		return missing
	case Date:
		if bad := c.parseDates(); bad != missing {
			return bad
		}
	}
	c.spell()
	return missing
}

// parseDates rewrites dates as eight digits. Misprints are part of linkage, so they
// are refused only if they are over a fifth of the records, and more than one.
func (c *column) parseDates() int32 {
	first, bad, present := int32(missing), 0, 0
	for v, value := range c.values {
		days := math.NaN()
		if date, err := time.Parse(dateLayout, value); err == nil {
			days = float64(date.Unix() / 86400)
		} else if first == missing {
			first = int32(v)
		}
		c.numbers, c.values[v] = append(c.numbers, days), strings.ReplaceAll(value, "-", "")
	}
	for _, v := range c.own {
		if v != missing {
			if present++; math.IsNaN(c.numbers[v]) {
				bad++
			}
		}
	}
	if bad > 1 && 5*bad > present || bad > 0 && bad == present {
		return first
	}
	if bad > 0 {
		c.warn(sampler.Boundary, "has %d dates that do not exist, such as %s; they are compared as misprints, by their characters", bad, table.Quote(c.values[first]))
	}
	return missing
}

// spell numbers the characters.
func (c *column) spell() {
	wide, long := map[rune]int32{}, 0
	c.starts = make([]int32, 1, len(c.values)+1)
	for _, value := range c.values {
		length := 0
		for _, r := range value {
			if length++; length > maxCharacters {
				long++
				break
			}
			symbol := r ^ ' '
			if r >= 0x80 {
				if wide[r] == 0 {
					wide[r] = int32(0x80 + len(wide))
				}
				symbol = wide[r]
			}
			c.symbols = append(c.symbols, symbol)
		}
		c.starts = append(c.starts, int32(len(c.symbols)))
	}
	if c.alphabet = 0x80 + len(wide); long > 0 && c.Distance == nil {
		c.warn(sampler.Boundary, "has %d values of over %d characters, and the rest of each is ignored unless they are equal; check that the file is split into cells as you meant", long, maxCharacters)
	}
}

func (c *column) word(v int32) []int32 { return c.symbols[c.starts[v]:c.starts[v+1]] }

// distinct returns the number of codes.
func (c *column) distinct() int {
	if c.Swap != "" {
		return len(c.swapped)
	}
	return len(c.values)
}

func (c *column) tabulate(ctx context.Context) error {
	n := c.distinct()
	if c.Kind == Exact || n > maxTabled {
		return nil
	}
	levels, meter := make([]uint8, n*n), editdist.NewMeter(c.alphabet)
	for a := range n {
		if err := ctx.Err(); err != nil {
			return err
		}
		for b := range a + 1 {
			level := uint8(c.level(meter, int32(a), int32(b)))
			levels[a*n+b], levels[b*n+a] = level, level
		}
	}
	c.table = levels
	return nil
}
