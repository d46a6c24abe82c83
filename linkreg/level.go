package linkreg

import (
	"math"
	"slices"

	"github.com/unseen/unseen/internal/editdist"
)

// slight is the distance of values that differ, where a measure sees no difference.
const slight = 1e-9

// level compares two codes, neither missing.
func (c *column) level(m *editdist.Meter, a, b int32) int {
	if c.table != nil {
		return int(c.table[int(a)*c.distinct()+int(b)])
	}
	if c.Swap == "" {
		return c.direct(m, a, b)
	}
	x, y := c.swapped[a], c.swapped[b]
	level := c.direct(m, x[0], y[0])
	if level > 1 && x[1] != missing && y[1] != missing && c.direct(m, x[0], y[1]) <= 1 && c.direct(m, x[1], y[0]) <= 1 {
		return 1
	}
	return level
}

// direct compares two values.
func (c *column) direct(m *editdist.Meter, a, b int32) int {
	switch {
	case a == b:
		return 0
	case c.Distance != nil:
		d := c.Distance(c.values[a], c.values[b])
		if math.IsNaN(d) {
			c.undefined.CompareAndSwap(nil, &[]string{c.values[a], c.values[b]})
		}
		return c.cut(d)
	}
	switch c.Kind {
	case Text:
		return c.cut(max(slight, relative(m, c.word(a), c.word(b))))
	case JaroWinkler:
		return c.cut(max(slight, m.JaroWinkler(c.word(a), c.word(b))))
	case Name:
		return c.cut(max(slight, byWords(m, c.word(a), c.word(b))))
	case Number:
		// The factor keeps 1.1 - 0.1 within a cut at 1.
		return c.cut(math.Abs(c.numbers[a]-c.numbers[b]) * (1 - 1e-9))
	case Date:
		return c.dates(m, a, b)
	}
	return 1
}

func relative(m *editdist.Meter, a, b []int32) float64 {
	return float64(m.Levenshtein(a, b)) / float64(max(1, len(a), len(b)))
}

// byWords is the distance of two whole names, or of their words if that is less.
func byWords(m *editdist.Meter, a, b []int32) float64 {
	whole := relative(m, a, b)
	if !slices.Contains(a, 0) && !slices.Contains(b, 0) {
		return whole
	}
	return min(whole, within(m, a, b), within(m, b, a))
}

// within is the distance from the worst word of a to its nearest in b.
func within(m *editdist.Meter, a, b []int32) (worst float64) {
	for len(a) > 0 {
		var word, other []int32
		word, a = firstWord(a)
		nearest := 1.0
		for rest := b; len(rest) > 0; {
			other, rest = firstWord(rest)
			nearest = min(nearest, relative(m, word, other))
		}
		worst = max(worst, nearest)
	}
	return worst
}

func firstWord(name []int32) (word, rest []int32) {
	if i := slices.Index(name, 0); i >= 0 {
		return name[:i], name[i+1:]
	}
	return name, nil
}

func (c *column) dates(m *editdist.Meter, a, b int32) int {
	days, x, y := math.Abs(c.numbers[a]-c.numbers[b]), c.values[a], c.values[b]
	if math.IsNaN(days) {
		if edits := m.Levenshtein(c.word(a), c.word(b)); edits <= 2 {
			return max(1, min(edits, c.levels()-1))
		}
		return c.levels() - 1
	}
	if c.Cuts != nil {
		return c.cut(days)
	}
	digits := 0
	for i := range len(x) {
		if x[i] != y[i] {
			digits++
		}
	}
	year, month, day := x[:4] == y[:4], x[4:6] == y[4:6], x[6:] == y[6:]
	switch {
	case days <= 1 || digits == 1 || year && x[4:6] == y[6:] && x[6:] == y[4:6]:
		return 1
	case days <= 31 || year && day || month && day:
		return 2
	}
	return 3
}
