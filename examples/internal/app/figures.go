package app

import (
	"slices"

	"github.com/unseen/unseen/examples/internal/chart"
)

// Intervals charts each model's estimate and interval of a population size.
func (a *Analysis) Intervals(param string) chart.Chart {
	c := chart.Chart{XLabel: param + " (log scale)", LogX: true}
	rows := chart.Series{Kind: chart.Rows}
	for _, r := range a.Results {
		if p, ok := r.Params[param]; ok {
			rows.AddRange(float64(p.Estimate), float64(len(c.RowNames)), float64(p.Lower), float64(p.Upper))
			c.RowNames = append(c.RowNames, r.Model)
		}
	}
	c.Series = []chart.Series{rows}
	return c
}

// Posteriors overlays the named models' posteriors of a population size.
func (a *Analysis) Posteriors(param string, models ...string) chart.Chart {
	c := chart.Chart{XLabel: param + " (log scale)", YLabel: "density, relative to its peak", LogX: true, HideY: true}
	for _, r := range a.Results {
		if draws, err := r.Posterior.Draws(param); err == nil && slices.Contains(models, r.Model) {
			c.Series = append(c.Series, chart.Density(r.Model, slices.Index(models, r.Model), draws, true))
		}
	}
	return c
}

// PlotTrace adds the chains of one of a result's quantities, if it has them.
func (a *Analysis) PlotTrace(r *Result, param string) {
	if r == nil {
		return
	}
	if chains, err := r.Posterior.Chains(param); err == nil {
		a.Plot("Trace of "+param+": "+r.Model, "Chains that agree overlap, and show no drift.", chart.Trace(param, chains))
	}
}

// Count writes a whole number for a sentence.
func Count[T int | int64 | float64](n T) string { return chart.Fixed(float64(n), 0) }
