package gmrf

import (
	"context"
	"math"
)

// Given is the posterior at fixed hyperparameters.
type Given struct {
	LogLikelihood float64
	Moments       map[string]Moments
	Surprises     []float64 // by row, minus its log density given the others
}

// Given runs the sparse algebra at one value of the hyperparameters.
func (m *SmoothedDirect) Given(ctx context.Context, data Estimates, sigma, phi, theta, survey float64) (Given, error) {
	p, err := m.prepare(ctx, data)
	if err != nil {
		return Given{}, err
	}
	h := hyper{thetaSlot: 1/math.Sqrt(theta) - 1, phiSlot: -math.Log1p(-phi), sigmaSlot: sigma, surveySlot: survey}
	mixer, g := p.newMixer(p.pool(-1)), Given{Moments: map[string]Moments{}}
	if err := mixer.add(ctx, h, 1, false); err != nil {
		return g, err
	}
	for q, name := range p.names() {
		g.Moments[name] = Moments{mixer.sums.quantities[q].mean, math.Sqrt(mixer.sums.quantities[q].variance)}
	}
	for _, surprise := range mixer.sums.surprises {
		g.Surprises = append(g.Surprises, math.Log(surprise))
	}
	g.LogLikelihood, err = mixer.logLikelihood(ctx, h)
	return g, err
}

var LogisticMoments = logisticMoments

// Finer integrates a fitted model again, on a grid that is finer by this factor.
func (m *SmoothedDirect) Finer(ctx context.Context, factor float64) (*SmoothedDirect, error) {
	r, p := *m.result, *m.result.problem
	p.spacing /= factor
	grid, err := p.integrate(ctx, p.pool(-1))
	if err == nil {
		r.logMarginal = grid.LogIntegral
		r.expectations, err = p.expect(ctx, grid, 1)
	}
	return &SmoothedDirect{result: &r}, err
}
