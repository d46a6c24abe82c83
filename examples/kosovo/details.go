package main

import (
	"context"
	"math"

	"github.com/unseen/unseen/capture"
	"github.com/unseen/unseen/examples/internal/app"
	"github.com/unseen/unseen/examples/internal/chart"
	"github.com/unseen/unseen/examples/internal/methods"
	"github.com/unseen/unseen/examples/internal/report"
	"github.com/unseen/unseen/mse"
	"github.com/unseen/unseen/sampler"
)

// leaders is how many models a table lists.
const leaders = 6

func bestLogLinear(ctx context.Context, a *app.Analysis, t *mse.Table) {
	var s mse.Selection
	a.Fit("loglinear", func() (err error) {
		s, err = mse.SearchLogLinear(ctx, t, mse.Search{})
		return err
	}, func(r *app.Result) error {
		for key, x := range map[string]float64{"deviance": s.Deviance, "df": float64(s.DF), "aic": s.AIC, "bic": s.BIC, "models": float64(len(s.Candidates))} {
			r.Stats[key] = app.Value(x)
		}
		table := report.Table{Title: "Leading log-linear models", Columns: []string{"model", "N", "deviance", "BIC"}}
		for _, c := range s.Candidates[:min(leaders, len(s.Candidates))] {
			n := report.Number(c.N, 0)
			if c.Err != nil {
				n = report.Text("none")
			}
			table.Add(report.Text(c.Formula), n, report.Number(c.Deviance, 1), report.Number(c.BIC, 1))
		}
		a.Details, a.Notes = append(a.Details, table), append(a.Notes, "The best log-linear model is "+s.Formula+".")
		return r.SetEstimate(s.Estimate)
	})
}

func leadingModels(a *app.Analysis, fitted map[string]sampler.Model[*mse.Table]) error {
	list := func(title, heading string, weights []mse.Weight) {
		table := report.Table{Title: title, Columns: []string{heading, "probability"}}
		for _, w := range weights {
			table.Add(report.Text(w.Formula), report.Number(w.Probability, 3))
		}
		if len(weights) > 0 {
			a.Details = append(a.Details, table)
		}
	}
	if m, ok := fitted["graphs"].(*mse.Graphs); ok {
		list("Leading graphs", "cliques", m.Weights()[:min(leaders, len(m.Weights()))])
	}
	if m, ok := fitted["bayes-loglinear"].(*mse.BayesLogLinear); ok {
		list("Interactions in bayes-loglinear", "term", m.Terms())
		p, err := m.PValue()
		a.Find("bayes-loglinear").Stats["p_value"] = app.Value(p)
		return err
	}
	return nil
}

// byStratum fits a method to each stratum, and shows the total above them.
func byStratum(ctx context.Context, job *app.Job, a *app.Analysis, method methods.Method, t *mse.Table) {
	var (
		r      *app.Result
		strata []mse.Stratum
	)
	if method.Estimator != nil {
		r = a.Estimate(method.Name, func() (total capture.Estimate, err error) {
			total, strata, err = mse.EstimateStrata(ctx, t, options.By, method.Estimator, job.Config())
			return total, err
		})
	} else {
		m := mse.Stratified{By: options.By, Model: method.Model}
		r = a.Sample(method.Name, func() error { return m.Fit(ctx, t, job.Config()) }, m.Posterior)
		strata = m.Strata()
	}
	for _, s := range strata {
		if name := "N[" + s.Name + "]"; r != nil && s.Err == nil {
			if r.Shown = append(r.Shown, name); method.Estimator != nil {
				r.Params[name] = app.Point(s.N, s.SE, s.Lower, s.Upper)
			}
		}
	}
}

// plotSensitivity shows N against xi. The Bayesian curve reuses one set of draws.
func plotSensitivity(ctx context.Context, a *app.Analysis, t *mse.Table, fitted map[string]sampler.Model[*mse.Table], known float64) error {
	marginal, err := options.Marginal(t.Lists())
	if err != nil {
		return err
	}
	for i, name := range []string{"marginal", "nhoi"} {
		frequentist := chart.Series{Name: name, Style: 0}
		bayesian := chart.Series{Name: "bayes-" + name, Style: 1}
		for step := -6; step <= 6; step++ {
			assumption := []mse.NHOI{marginal, {}}[i]
			assumption.Xi = options.Xi * math.Exp2(float64(step)/6)
			// A value of xi that the data refute leaves a gap in the curve.
			if e, err := mse.EstimateUnder(t, assumption); err == nil && a.Find(name) != nil {
				frequentist.AddRange(assumption.Xi, e.N, e.Lower, e.Upper)
			}
			if m, ok := fitted[bayesian.Name].(*mse.Identified); ok {
				p, _ := m.Under(ctx, assumption, m.N)
				if s, err := p.Summary("N"); err == nil {
					bayesian.AddRange(assumption.Xi, s.Median, s.Lower, s.Upper)
				}
			}
		}
		if len(frequentist.X)+len(bayesian.X) == 0 {
			continue
		}
		c := chart.Chart{XLabel: "xi (log scale)", YLabel: "N (log scale)", LogX: true, LogY: true, Series: []chart.Series{frequentist, bayesian}}
		if known > 0 {
			c.Series = append(c.Series, chart.Series{Name: "later count", Kind: chart.Level, Style: chart.Ink, Y: []float64{known}})
		}
		a.Plot("N against xi: "+name, "Xi is the interaction that the model assumes away at 1. The data say nothing about it. Bands are 95% intervals.", c)
	}
	a.PlotTrace(a.Find("latent-class"), "N")
	return nil
}
