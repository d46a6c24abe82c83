package chart

import (
	"fmt"
	"math"
	"slices"
)

// Density returns a kernel estimate over the central 99% of the draws, scaled to
// peak at 1 so that narrow and wide posteriors can share a plot. With log set it
// is the density of their logarithms, for a chart with LogX.
func Density(name string, style int, draws []float64, log bool) Series {
	s := Series{Name: name, Style: style}
	var x []float64
	for _, v := range draws {
		if shown(v, log) {
			if log {
				v = math.Log(v)
			}
			x = append(x, v)
		}
	}
	if len(x) == 0 {
		return s
	}
	slices.Sort(x)
	at := func(p float64) float64 { return x[int(p*float64(len(x)-1))] }
	lo, hi := at(0.005), at(0.995)
	bandwidth := max((at(0.75)-at(0.25))/1.349*math.Pow(float64(len(x)), -0.2), (hi-lo)/100, 1e-9*max(1, math.Abs(lo)))
	lo, hi = max(x[0], lo-2*bandwidth), min(x[len(x)-1], hi+2*bandwidth)

	const points = 150
	for i := range points {
		v, sum := lo+(hi-lo)*float64(i)/(points-1), 0.0
		first, _ := slices.BinarySearch(x, v-4*bandwidth)
		for _, d := range x[first:] {
			if d > v+4*bandwidth {
				break
			}
			sum += math.Exp(-0.5 * (d - v) * (d - v) / (bandwidth * bandwidth))
		}
		if log {
			v = math.Exp(v)
		}
		s.X, s.Y = append(s.X, v), append(s.Y, sum)
	}
	peak := slices.Max(s.Y)
	for i := range s.Y {
		s.Y[i] /= peak
	}
	s.X, s.Y = slices.Concat(s.X[:1], s.X, s.X[points-1:]), slices.Concat([]float64{0}, s.Y, []float64{0})
	return s
}

// Trace plots up to 250 evenly spaced draws of each chain.
func Trace(label string, chains [][]float64) Chart {
	c := Chart{XLabel: "draw", YLabel: label}
	for i, chain := range chains {
		s := Series{Name: fmt.Sprintf("chain %d", i+1), Kind: Thin, Style: i}
		for d := 0; d < len(chain); d += (len(chain) + 249) / 250 {
			s.X, s.Y = append(s.X, float64(d+1)), append(s.Y, chain[d])
		}
		c.Series = append(c.Series, s)
	}
	return c
}

// Add appends a point to the series.
func (s *Series) Add(x, y float64) { s.X, s.Y = append(s.X, x), append(s.Y, y) }

// AddRange appends a point with its interval.
func (s *Series) AddRange(x, y, lower, upper float64) {
	s.Add(x, y)
	s.Lower, s.Upper = append(s.Lower, lower), append(s.Upper, upper)
}
