package linkreg

import (
	"context"

	"github.com/unseen/unseen/internal/editdist"
	"github.com/unseen/unseen/sampler"
)

// sampled is how many pairs estimate the totals of a field with many distinct
// values, over all pairs of files.
const sampled = 600_000

// layout places the counts of each level of each field, for each pair of files that
// can hold a match.
type layout struct {
	files      []string
	sizes      []float64 // records in each file
	duplicates uint32    // the files that may hold duplicates
	filePairs  [][2]int32
	filePair   [maxFiles][maxFiles]int16 // a place in filePairs, or missing
	fields     []string
	// offsets are where each field's levels start among one file pair's slots. The
	// last is the slot of every missing comparison.
	offsets []int
}

func (l *layout) stride() int { return l.offsets[len(l.fields)] + 1 }

// slots returns the part of an array by slot that belongs to one field.
func (l *layout) slots(all []float64, filePair, field int) []float64 {
	return all[filePair*l.stride():][l.offsets[field]:l.offsets[field+1]]
}

func (l *layout) pairFiles() {
	for a := range int32(len(l.files)) {
		for b := a; int(b) < len(l.files); b++ {
			at := int16(missing)
			if a != b || l.duplicates>>a&1 == 1 {
				at, l.filePairs = int16(len(l.filePairs)), append(l.filePairs, [2]int32{a, b})
			}
			l.filePair[a][b], l.filePair[b][a] = at, at
		}
	}
}

// pairsAmong counts the pairs that could match, among so many records of each file.
func (l *layout) pairsAmong(sizes []float64) (pairs float64) {
	for _, p := range l.filePairs {
		pairs += pairsOf(sizes[p[0]], sizes[p[1]], p[0] == p[1])
	}
	return pairs
}

func pairsOf(a, b float64, same bool) float64 {
	if same {
		return a * (a - 1) / 2
	}
	return a * b
}

// countLevels fills in how many of all the pairs, candidates or not, are at each
// level of field f. Equal values are counted from their frequencies, and so are the
// rest if they are tabled; otherwise the rest are sampled. For each file pair, unit
// is how many pairs one sampled pair stands for, or 0 if the counts are exact.
func (k *comparer) countLevels(ctx context.Context, f int) (unit []float64, err error) {
	c := k.columns[f]
	byFile := make([][]int32, len(k.files))
	for i, code := range c.codes {
		if code != missing {
			byFile[k.file[i]] = append(byFile[k.file[i]], code)
		}
	}
	meter, r := editdist.NewMeter(c.alphabet), sampler.NewRand(0, f)
	first, second := make([]float64, c.distinct()), make([]float64, c.distinct())
	unit = make([]float64, len(k.filePairs))
	for p, files := range k.filePairs {
		a, b, same := byFile[files[0]], byFile[files[1]], files[0] == files[1]
		frequencies(first, a)
		frequencies(second, b)
		totals, equal := k.slots(k.totals, p, f), 0.0
		for v := range first {
			equal += pairsOf(first[v], second[v], same)
		}
		all := pairsOf(float64(len(a)), float64(len(b)), same)
		draws := max(20_000, sampled/len(k.filePairs))
		switch {
		case c.Kind == Exact || all == equal:
			totals[1] = all - equal
		case c.table != nil:
			c.countTabled(totals, first, second, same)
		case all <= max(float64(draws), maxAllPairs*all/k.all):
			err = c.countEach(ctx, meter, totals, a, b, same)
		default:
			unit[p] = c.countSample(meter, r, totals, a, b, draws, all-equal)
		}
		if totals[0] += equal; err != nil || ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	return unit, nil
}

func frequencies(dst []float64, codes []int32) {
	clear(dst)
	for _, code := range codes {
		dst[code]++
	}
}

// countTabled, countEach and countSample count the pairs whose codes differ.
func (c *column) countTabled(totals, first, second []float64, same bool) {
	n := len(first)
	for a, count := range first {
		if same {
			count /= 2
		}
		for b := 0; b < n && count > 0; b++ {
			if a != b {
				totals[c.table[a*n+b]] += count * second[b]
			}
		}
	}
}

func (c *column) countEach(ctx context.Context, m *editdist.Meter, totals []float64, first, second []int32, same bool) error {
	for i, a := range first {
		if err := ctx.Err(); err != nil {
			return err
		}
		if same {
			second = first[:i]
		}
		for _, b := range second {
			if a != b {
				totals[c.level(m, a, b)]++
			}
		}
	}
	return nil
}

func (c *column) countSample(m *editdist.Meter, r *sampler.Rand, totals []float64, first, second []int32, draws int, pairs float64) (unit float64) {
	differing := 0.0
	for range draws {
		if a, b := first[r.IntN(len(first))], second[r.IntN(len(second))]; a != b {
			totals[c.level(m, a, b)]++
			differing++
		}
	}
	unit = pairs / max(1, differing)
	for level := range totals {
		totals[level] *= unit
	}
	return unit
}

// reconcile raises a sampled total that falls short of the candidates at its level,
// to leave half a sampled pair for the others.
func (c *Comparisons) reconcile(units [][]float64, uses []float64) {
	candidates := make([]float64, len(c.totals))
	for p, count := range uses {
		for _, slot := range c.pattern(uint32(p)) {
			candidates[int(c.patternFiles[p])*c.stride()+int(slot)] += count
		}
	}
	for f, unit := range units {
		for p := range unit {
			totals := c.slots(c.totals, p, f)
			for level, count := range c.slots(candidates, p, f) {
				if unit[p] > 0 && (level > 0 || count > totals[0]) {
					totals[level] = max(totals[level], count+unit[p]/2)
				}
			}
		}
	}
}
