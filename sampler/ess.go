package sampler

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

// ess is the effective sample size by Geyer's (1992) initial monotone sequence:
// autocorrelations are summed in pairs for as long as the pairs are positive,
// each held to at most the one before.
func (s sequences) ess() float64 {
	size := float64(len(s.x))
	means, within, total := s.variances()
	if s.constant() || !(total > 0) {
		return size
	}
	acov := newAutocovariance(s, means)
	rho := func(lag int) float64 { return 1 - (within-acov.at(lag))/total }

	sum, ceiling := 0.0, math.Inf(1)
	even, odd := 1.0, rho(1)
	for lag := 0; lag < s.n-5 && even+odd > 0; {
		ceiling = min(ceiling, even+odd)
		sum += ceiling
		lag += 2
		even, odd = rho(lag), rho(lag+1)
	}
	if even+odd < 0 {
		even = max(even, 0)
	}
	return size / max(2*sum-1+even, 1/math.Log10(size))
}

// directLags is how many lags are cheaper as dot products than by a transform.
const directLags = 200

// autocovariance gives the mean over runs of each run's autocovariance.
type autocovariance struct {
	centred sequences
	all     []float64 // every lag, once one past directLags is asked for
}

func newAutocovariance(s sequences, means []float64) *autocovariance {
	x := slices.Clone(s.x)
	for i, mean := range means {
		floats.AddConst(-mean, x[i*s.n:(i+1)*s.n])
	}
	return &autocovariance{centred: sequences{x, s.n}}
}

func (a *autocovariance) at(lag int) float64 {
	x, n := a.centred.x, a.centred.n
	if lag < directLags {
		sum := 0.0
		for run := range slices.Chunk(x, n) {
			sum += floats.Dot(run[lag:], run[:n-lag])
		}
		return sum / float64(len(x))
	}
	if a.all == nil {
		padded := make([]float64, 2<<bits.Len(uint(n-1)))
		fft := fourier.NewFFT(len(padded))
		power := make([]complex128, len(padded)/2+1)
		var coefficients []complex128
		for run := range slices.Chunk(x, n) {
			copy(padded, run)
			coefficients = fft.Coefficients(coefficients, padded)
			for i, c := range coefficients {
				power[i] += complex(real(c)*real(c)+imag(c)*imag(c), 0)
			}
		}
		a.all = fft.Sequence(nil, power)
		floats.Scale(1/float64(len(padded))/float64(len(x)), a.all)
	}
	return a.all[lag]
}
