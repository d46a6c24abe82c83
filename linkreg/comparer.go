package linkreg

import (
	"cmp"
	"math"
	"slices"
	"sync/atomic"

	"github.com/unseen/unseen/internal/editdist"
	"github.com/unseen/unseen/internal/fault"
)

// Rough weights, less the log of the number of records, are roughly the log odds of
// a match. These are the odds from which a pair is kept when there are no rules, is
// tried first by the sampler, and joins its records in a group.
const (
	keptOdds   = -9
	nearOdds   = -6
	strongOdds = -2
)

// comparer is the work of one call to Compare. Records have their input positions.
type comparer struct {
	*Comparisons
	options CompareOptions
	file    []int32
	columns []*column
	units   [][]float64 // by field; see countLevels

	codes   []int32   // by record and field, so that a record is one cache line
	radix   []uint64  // by field: its place value in a pair's code
	ceiling []float64 // by field: the best rough weight of differing values
	byHope  []int     // the fields, by falling ceiling

	kept atomic.Int64
}

// pair is two records and their comparison: a file pair and each field's level, in
// mixed radix, until connect replaces that by the number of a pattern.
type pair struct {
	i, j int32
	code uint64
}

// weigh sets the rough weights. Their m is that of poorly kept files, so that
// thresholds on them lose few matches.
func (k *comparer) weigh() {
	k.rough = make([]float64, k.stride())
	place := uint64(len(k.filePairs))
	for f, c := range k.columns {
		levels, total := c.levels(), 0.0
		weights := k.slots(k.rough, 0, f)
		for p := range k.filePairs {
			for level, count := range k.slots(k.totals, p, f) {
				count += 0.5 * max(1, float64(min(level, 1))*k.units[f][p])
				weights[level], total = weights[level]+count, total+count
			}
		}
		for level, count := range weights {
			m := 0.3 * float64(levels-1-level) / pairsOf(float64(levels-1), 0, true)
			switch {
			case levels == 2:
				m = []float64{0.85, 0.15}[level]
			case level == 0:
				m = 0.6
			case level == levels-1:
				m = 0.1
			}
			weights[level] = math.Log(m * total / count)
		}
		if c.Kind == Text && c.Distance == nil && c.Swap == "" && c.Cuts[0] == 0 {
			weights = weights[1:]
		}
		k.ceiling, k.byHope, k.radix = append(k.ceiling, slices.Max(weights)), append(k.byHope, f), append(k.radix, place)
		place *= uint64(levels + 1)
	}
	slices.SortStableFunc(k.byHope, func(f, g int) int { return cmp.Compare(k.ceiling[g], k.ceiling[f]) })
	k.codes = make([]int32, len(k.file)*len(k.columns))
	for f, c := range k.columns {
		for i, code := range c.codes {
			k.codes[i*len(k.columns)+f] = code
		}
	}
}

// threshold returns the rough weight at which a pair has the given log odds.
func (c *Comparisons) threshold(odds float64) float64 {
	return math.Log(float64(len(c.records.File))) + odds
}

// gauge compares pairs on one goroutine, and gathers those that are kept.
type gauge struct {
	*comparer
	meter   *editdist.Meter
	pairs   []pair
	counted int
}

func (k *comparer) newGauge() *gauge {
	alphabet := 0
	for _, c := range k.columns {
		alphabet = max(alphabet, c.alphabet)
	}
	return &gauge{comparer: k, meter: editdist.NewMeter(alphabet)}
}

// compare returns the code of two records. It reports false if they cannot match
// because of their files, or as soon as their rough weight cannot reach least.
func (g *gauge) compare(i, j int32, least float64) (code uint64, ok bool) {
	files := g.filePair[g.file[i]][g.file[j]]
	if files == missing {
		return 0, false
	}
	n := len(g.columns)
	x, y := g.codes[int(i)*n:][:n], g.codes[int(j)*n:][:n]
	code = uint64(files)
	hope, pending := 0.0, uint64(0)
	for rank, f := range g.byHope {
		switch a, b := x[f], y[f]; {
		case a|b < 0:
			code += g.radix[f] * uint64(g.offsets[f+1]-g.offsets[f])
		case a == b:
			hope += g.rough[g.offsets[f]]
		case g.columns[f].Kind == Exact:
			code, hope = code+g.radix[f], hope+g.rough[g.offsets[f]+1]
		default:
			pending, hope = pending|1<<rank, hope+g.ceiling[f]
		}
	}
	for rank := 0; pending != 0 && hope >= least; rank, pending = rank+1, pending>>1 {
		if f := g.byHope[rank]; pending&1 == 1 {
			level := g.columns[f].level(g.meter, x[f], y[f])
			code, hope = code+g.radix[f]*uint64(level), hope+g.rough[g.offsets[f]+level]-g.ceiling[f]
		}
	}
	return code, hope >= least
}

// rarity sums the rarities of the values that two records share.
func (k *comparer) rarity(i, j int32) (sum float64) {
	n := len(k.columns)
	for f, c := range k.columns {
		a, b := k.codes[int(i)*n+f], k.codes[int(j)*n+f]
		if c.Swap != "" {
			a, b = c.own[i], c.own[j]
		}
		if a == b && a != missing {
			sum += float64(c.rarities[a])
		}
	}
	return sum
}

// levelIn returns a field's level in a code, or its number of levels if it is missing.
func (k *comparer) levelIn(code uint64, f int) int {
	return int(code / k.radix[f] % uint64(k.offsets[f+1]-k.offsets[f]+1))
}

// slotIn returns a field's slot in a code.
func (k *comparer) slotIn(code uint64, f int) int {
	if slot := k.offsets[f] + k.levelIn(code, f); slot < k.offsets[f+1] {
		return slot
	}
	return k.stride() - 1
}

func (k *comparer) roughWeight(code uint64) (weight float64) {
	for f := range k.fields {
		weight += k.rough[k.slotIn(code, f)]
	}
	return weight
}

// full counts the pairs kept since the last call, and reports whether all the
// gauges together have passed the limit.
func (g *gauge) full() bool {
	added := len(g.pairs) - g.counted
	g.counted = len(g.pairs)
	return added > 0 && g.kept.Add(int64(added)) > int64(g.options.MaxPairs)
}

func (k *comparer) tooMany(culprit string) error {
	return fault.Input("%s takes the candidate pairs past the limit of %d; give stricter rules, or raise CompareOptions.MaxPairs (-max-pairs)", culprit, k.options.MaxPairs)
}
