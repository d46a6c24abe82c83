package mixture

import (
	"cmp"
	"context"
	"slices"

	"github.com/unseen/unseen/capture"
	"github.com/unseen/unseen/internal/fault"
	"github.com/unseen/unseen/sampler"
)

// fitted is the result of a Fit, which the two models share.
type fitted struct{ result *result }

type result struct {
	*spec
	posterior *sampler.Posterior
	// occupied is the number of classes in each draw. rates[i] and weights[i] are
	// those of the class that has i below it, or 0 in a draw with no such class.
	occupied       []float64
	rates, weights [][]float64
}

// Class is the posterior of one class's rate (its mean number of captures) and
// weight (its share of the population, spurious units apart).
type Class struct{ Rate, Weight sampler.Summary }

// Posterior returns the draws, or nil unless the last Fit succeeded.
func (f *fitted) Posterior() *sampler.Posterior {
	if f.result == nil {
		return nil
	}
	return f.result.posterior
}

// Classes describes the classes, given the number that are occupied; 0 asks for the
// median number. A class has no lasting label, so it takes the draws with
// that number and ranks each one's classes by rate, lowest first. The diagnostics
// treat those draws as one chain.
func (f *fitted) Classes(occupied int) ([]Class, error) {
	r := f.result
	if r == nil {
		return nil, fault.Input("the model has not been fitted")
	}
	if occupied < 0 || occupied > r.k {
		return nil, fault.Input("the number of occupied classes must be from 0 to %d, not %d", r.k, occupied)
	}
	if occupied = cmp.Or(occupied, r.medianOccupied()); !slices.Contains(r.occupied, float64(occupied)) {
		return nil, fault.NoEstimate("no draw has %d occupied classes", occupied)
	}
	classes := make([]Class, occupied)
	for i := range classes {
		var err error
		if classes[i].Rate, err = r.summaryGiven(occupied, r.rates[i]); err != nil {
			return nil, err
		}
		if classes[i].Weight, err = r.summaryGiven(occupied, r.weights[i]); err != nil {
			return nil, err
		}
	}
	return classes, nil
}

// medianOccupied is steadier than the mode, which a Dirichlet process's cut-off
// tail can put at MaxClasses.
func (r *result) medianOccupied() int {
	return int(slices.Sorted(slices.Values(r.occupied))[len(r.occupied)/2])
}

func (r *result) summaryGiven(occupied int, draws []float64) (sampler.Summary, error) {
	var kept []float64
	for d, x := range draws {
		if r.occupied[d] == float64(occupied) {
			kept = append(kept, x)
		}
	}
	p, err := sampler.NewPosterior([]string{"x"}, [][][]float64{{kept}})
	if err != nil {
		return sampler.Summary{}, err
	}
	return p.Summary("x")
}

func (f *fitted) run(ctx context.Context, m spec, data capture.Frequencies, cfg sampler.Config) (err error) {
	f.result = nil
	if err = m.prepare(data); err == nil {
		f.result, err = m.sample(ctx, cfg)
	}
	return err
}

// warmup is the default for Collapsed, whose chains forget their starts in tens of
// iterations.
const warmup = 300

// sample draws from a prepared model.
func (m *spec) sample(ctx context.Context, cfg sampler.Config) (*result, error) {
	if m.method == Gibbs {
		cfg.Warmup, cfg.Thin = cmp.Or(cfg.Warmup, 20_000), cmp.Or(cfg.Thin, 100)
	} else {
		cfg.Warmup, cfg.MaxIterations = cmp.Or(cfg.Warmup, warmup), cmp.Or(cfg.MaxIterations, 100_000)
	}
	all, err := sampler.Run(ctx, m.problem(), cfg)
	if err != nil {
		return nil, err
	}
	r := &result{spec: m, occupied: drawsOf(all, "classes")}
	if r.posterior, err = all.Select(m.names()...); err != nil {
		return nil, err
	}
	for pair := range slices.Chunk(m.classNames(), 2) {
		r.rates, r.weights = append(r.rates, drawsOf(all, pair[0])), append(r.weights, drawsOf(all, pair[1]))
	}
	r.posterior = r.posterior.WithWarnings(r.doubts()...)
	return r, nil
}

// drawsOf returns a quantity that the posterior is known to have.
func drawsOf(p *sampler.Posterior, name string) []float64 {
	draws, _ := p.Draws(name)
	return draws
}

// problem judges convergence on the number of classes as well as on N: chains can
// agree on N only because none has yet found the class that would change it.
func (m *spec) problem() sampler.Problem[state] {
	p := sampler.Problem[state]{
		Names: append(m.names(), m.classNames()...), Headline: []string{"N", "classes"},
		Init: m.start, Kernel: m.gibbs(), Record: m.record,
	}
	if m.inflation.spurious() {
		p.Headline = append(p.Headline, "N_net")
	}
	if m.method == Collapsed {
		p.Kernel = sampler.Compose(m.collapsed, p.Kernel)
	}
	return p
}
