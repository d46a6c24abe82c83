package sampler_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/unseen/unseen/sampler"
)

// rateModel is y ~ Poisson(x) with x ~ Gamma(2, 1), sampled by a log-normal
// proposal. With forgetful set it leaves out the Hastings correction.
type rateModel struct {
	forgetful bool
	posterior *sampler.Posterior
}

func (m *rateModel) Posterior() *sampler.Posterior { return m.posterior }

func (m *rateModel) Fit(ctx context.Context, y float64, cfg sampler.Config) error {
	propose := func(r *sampler.Rand, x *float64) (float64, float64) {
		step := r.Normal()
		if m.forgetful {
			return *x * math.Exp(step), 0
		}
		return *x * math.Exp(step), step
	}
	logDensity := func(x *float64) float64 { return (1+y)*math.Log(*x) - 2**x }
	p, err := sampler.Run(ctx, scalar(1, sampler.Metropolis("x", self, propose, logDensity)), cfg)
	if err == nil {
		m.posterior, err = p.Derive("large", func(x []float64) float64 { return math.Min(1, math.Floor(x[0]/3)) }, "x")
	}
	return err
}

func TestCalibrationCatchesAWrongKernel(t *testing.T) {
	calibrate := func(forgetful bool, workers int) []sampler.Ranks {
		ranks, err := sampler.Calibrate(t.Context(), sampler.Calibration[float64]{
			Simulate: func(r *sampler.Rand) (map[string]float64, float64) {
				x := r.Gamma(2, 1)
				return map[string]float64{"x": x, "large": math.Min(1, math.Floor(x/3))}, r.Poisson(x)
			},
			Model: func() sampler.Model[float64] { return &rateModel{forgetful: forgetful} },
		}, sampler.Config{Seed: 1, Chains: 1, Warmup: 100, Draws: 49, Thin: 20, Workers: workers})
		require.NoError(t, err)
		require.Len(t, ranks, 2)
		return ranks
	}
	right := calibrate(false, 1)
	require.Greater(t, right[0].PValue, 1e-3, "a 0/1 quantity is nearly all ties")
	require.Greater(t, right[1].PValue, 1e-3)
	require.Equal(t, right, calibrate(false, 4))
	require.Less(t, calibrate(true, 0)[1].PValue, 1e-9)
}
