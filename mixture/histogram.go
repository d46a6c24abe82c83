package mixture

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// pooledAbove is the number of captures beyond which a histogram has one cell.
// A class that reaches it has no unseen units, so the detail there is not missed.
const pooledAbove = 150

// histogram is a number of units for 1, 2, ... captures. It may stop short; at its
// full length the last cell is for more than pooledAbove.
type histogram []float64

func newHistogram() histogram { return make(histogram, pooledAbove+1) }

func (s *sample) histogram() histogram {
	h := newHistogram()
	for _, c := range s.cells {
		h[min(int(c.captures), len(h))-1] += c.units
	}
	return h
}

// trimmed leaves out the empty cells at the end.
func (h histogram) trimmed() histogram {
	for len(h) > 0 && h[len(h)-1] == 0 {
		h = h[:len(h)-1]
	}
	return h
}

// addClass adds what is expected of a class of some size.
func (h histogram) addClass(rate, size float64) {
	if rate > 4*pooledAbove {
		if len(h) > pooledAbove {
			h[pooledAbove] += size
		}
		return
	}
	p := math.Exp(-rate)
	for j := range h[:min(len(h), pooledAbove)] {
		if p *= rate / float64(j+1); p < 1e-270 {
			return
		}
		h[j] += size * p
	}
	if len(h) > pooledAbove {
		h[pooledAbove] += size * mathext.GammaIncReg(pooledAbove+1, rate)
	}
}

// misfit returns the p-value of Pearson's test, on runs of cells that expect five
// units or more. expected need only be in proportion. The test allows for just one
// fitted parameter, so it errs towards silence.
func misfit(observed, expected histogram) float64 {
	left := floats.Sum(observed)
	scale := left / floats.Sum(expected)
	var chi2, runs, got, want float64
	for j := range observed {
		mean := scale * expected[j]
		got, want, left = got+observed[j], want+mean, left-mean
		if want >= 5 && left >= 5 || j == len(observed)-1 {
			chi2, runs = chi2+(got-want)*(got-want)/want, runs+1
			got, want = 0, 0
		}
	}
	return distuv.ChiSquared{K: max(1, runs-2)}.Survival(chi2)
}
