// Command oneinflation estimates a hidden population from one list of repeated
// captures, under every model of package capture, and weighs the models.
package main

import (
	"context"
	"fmt"

	"github.com/unseen/unseen/capture"
	"github.com/unseen/unseen/examples/internal/app"
	"github.com/unseen/unseen/examples/internal/chart"
)

var program = app.Program{
	Name:  "oneinflation",
	Title: "A hidden population from repeated counts",
	Input: "the columns captures and frequency, or one row for each unit",
	Models: []string{
		"poisson", "geometric", "negbin", "oi-poisson", "oi-geometric", "oi-negbin", "average",
		"ml-poisson", "ml-geometric", "ml-negbin", "ml-oi-poisson", "ml-oi-geometric", "ml-oi-negbin",
		"chao", "zelterman", "modchao-poisson", "modchao-geometric",
	},
	Run:   run,
	Study: study,
	Reps:  100,
}

func main() { program.Main() }

type dataset struct {
	name, title string
	counts      capture.Frequencies
}

// Tuoto (2022), Table 2.6, from Rossmo and Routledge (1990), Cruyff and van der
// Heijden (2008), and Viwatwongkasem et al. (2008).
var published = []dataset{
	{"vancouver", "Arrests of street sex workers in Vancouver, 1986-87", capture.Frequencies{1: 541, 2: 169, 3: 95, 4: 37, 5: 21, 6: 23}},
	{"rotterdam", "Methadone applications by opiate users in Rotterdam, 1994", capture.Frequencies{1: 1206, 2: 474, 3: 198, 4: 95, 5: 29, 6: 19, 7: 5, 8: 2, 10: 1}},
	{"bangkok", "Treatment episodes of heroin users in Bangkok, 2002", capture.Frequencies{
		1: 2176, 2: 1600, 3: 1278, 4: 976, 5: 748, 6: 570, 7: 455, 8: 368, 9: 281, 10: 254, 11: 188,
		12: 138, 13: 99, 14: 67, 15: 44, 16: 34, 17: 17, 18: 3, 19: 3, 20: 2, 21: 1,
	}},
}

func run(ctx context.Context, job *app.Job) error {
	var datasets []dataset
	for _, path := range job.Data {
		counts, err := app.Read(job, path, capture.ReadFrequencies)
		if err != nil {
			return err
		}
		datasets = append(datasets, dataset{app.Stem(path), app.Stem(path), counts})
	}
	if datasets == nil {
		datasets = published
	}
	for _, d := range datasets {
		a := job.Analyse(d.name, fmt.Sprintf("%s: %s units observed", d.title, chart.Fixed(float64(d.counts.Observed()), 0)))
		checks := bayesian(ctx, job, a, d.counts)
		frequentist(ctx, a, d.counts)
		if job.Reporting() {
			figures(a, d.counts, checks)
		}
	}
	return nil
}

func sixModels() []capture.Model {
	return []capture.Model{
		&capture.Poisson{}, &capture.Geometric{}, &capture.NegBin{},
		&capture.Poisson{OneInflated: true}, &capture.Geometric{OneInflated: true}, &capture.NegBin{OneInflated: true},
	}
}

// bayesian fits the six models and their average, and returns each one's check.
func bayesian(ctx context.Context, job *app.Job, a *app.Analysis, counts capture.Frequencies) map[string]capture.Check {
	a.Stats = []app.Stat{{Key: "probability", Heading: "probability", Decimals: 3}, {Key: "p_value", Heading: "fit p", Decimals: 3}}
	checks := map[string]capture.Check{}
	for _, m := range sixModels() {
		a.Fit(m.Law().String(), func() error { return m.Fit(ctx, counts, job.Config()) }, func(r *app.Result) error {
			logMarginal, err := m.LogMarginal()
			if err != nil {
				return err
			}
			if checks[r.Model], err = m.PredictiveCheck(); err != nil {
				return err
			}
			r.Stats["log_marginal"], r.Stats["p_value"] = app.Value(logMarginal), app.Value(checks[r.Model].PValue)
			return r.SetPosterior(m.Posterior())
		})
	}

	var average capture.Average
	result := a.Sample("average", func() error { return average.Fit(ctx, counts, job.Config()) }, average.Posterior)
	if result == nil {
		return checks
	}
	var leader capture.Weight
	for _, w := range average.Weights() {
		if r := a.Find(w.Model.Law().String()); r != nil {
			r.Stats["probability"] = app.Value(w.Probability)
		}
		if w.Probability > leader.Probability {
			leader = w
		}
	}
	a.Answer = fmt.Sprintf("Averaged over the six models, the population is %v. The leading model is %v, with probability %.2f.",
		result.Params["N"], leader.Model.Law(), leader.Probability)
	if len(result.Warnings) > 0 {
		a.Answer += " That average is doubtful: see its warnings."
	}
	return checks
}

func frequentist(ctx context.Context, a *app.Analysis, counts capture.Frequencies) {
	for _, m := range sixModels() {
		var fit capture.LikelihoodFit
		a.Fit("ml-"+m.Law().String(), func() (err error) {
			fit, err = capture.MaximumLikelihood(ctx, counts, m.Law())
			return err
		}, func(r *app.Result) error {
			r.Stats["log_likelihood"], r.Stats["aic"] = app.Value(fit.LogLikelihood), app.Value(fit.AIC)
			return r.SetEstimate(fit.Estimate)
		})
	}
	a.Estimate("chao", func() (capture.Estimate, error) { return capture.Chao(counts) })
	a.Estimate("zelterman", func() (capture.Estimate, error) { return capture.Zelterman(counts) })
	a.Estimate("modchao-poisson", func() (capture.Estimate, error) { return capture.ModifiedChao(counts, capture.PoissonFamily) })
	a.Estimate("modchao-geometric", func() (capture.Estimate, error) { return capture.ModifiedChao(counts, capture.GeometricFamily) })
	a.Notes = append(a.Notes, "oi: one-inflated; ml: maximum likelihood. The Chao estimates, and their intervals, are of a lower bound for N.")
}
