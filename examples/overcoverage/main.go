// Command overcoverage estimates a population from lists that also hold people who
// do not belong to it.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"strings"

	"github.com/unseen/unseen/capture"
	"github.com/unseen/unseen/examples/internal/app"
	"github.com/unseen/unseen/examples/internal/methods"
	"github.com/unseen/unseen/examples/internal/report"
	"github.com/unseen/unseen/mse"
)

var program = app.Program{
	Name:   "overcoverage",
	Title:  "A population from lists with people out of scope",
	Input:  "a 0/1 column for each list (* where it does not operate), and a count column or one row for each person",
	Models: []string{"latent-em", "latent-bayes", "pci", "censored", "loglinear"},
	Flags:  declare,
	Run:    run,
	Study:  study,
	Reps:   500,
}

func main() { program.Main() }

// settings are the flags, or a scenario's choices for them.
type settings struct {
	formula, survey, maximal string
	censored                 []string
}

var (
	given   settings
	columns mse.Columns
	classes int
	audit   string
)

func declare(f *flag.FlagSet) {
	given = settings{}
	f.StringVar(&given.formula, "formula", "", "the latent `MODEL`, such as [X A B][X C][X D] (default: lists independent within classes)")
	f.StringVar(&given.survey, "survey", "", "the error-free `LIST`, which pci needs, and which settles the class in scope")
	app.ListFlag(f, &given.censored, "censored", "the `CELLS` that are only upper bounds, which censored needs: A is those on A only, A+B on just those two")
	f.StringVar(&given.maximal, "maximal", "", "the maximal `MODEL` of censored (default: all two-way interactions)")
	f.IntVar(&classes, "classes", 2, "use `N` latent classes")
	f.StringVar(&audit, "audit", "", "read listed people whose scope is known from `FILE`: the same lists, and in_scope")
	methods.DeclareColumns(f, &columns, "censored")
}

func run(ctx context.Context, job *app.Job) error {
	for _, path := range job.Data {
		t, err := methods.ReadTable(job, path, columns)
		if err != nil {
			return err
		}
		if err := analyse(ctx, job, scenario{name: app.Stem(path), title: app.Stem(path), settings: given}, t); err != nil {
			return err
		}
	}
	for i := 0; i < len(scenarios) && len(job.Data) == 0; i++ {
		s := scenarios[i]
		t, err := mse.NewTable([]string{"A1", "A2", "A3", "A4"}, s.counts)
		if err != nil {
			return err
		}
		s.formula, s.survey, s.maximal = cmp.Or(given.formula, s.formula), cmp.Or(given.survey, s.survey), cmp.Or(given.maximal, s.maximal)
		if given.censored != nil {
			s.censored = given.censored
		}
		if err := analyse(ctx, job, s, t); err != nil {
			return err
		}
	}
	return nil
}

func analyse(ctx context.Context, job *app.Job, s scenario, t *mse.Table) error {
	latent, censored, err := s.models(job, t)
	if err != nil {
		return err
	}
	a := job.Analyse(s.name, fmt.Sprintf("%s: %s people on the lists %s", s.title, app.Count(t.Observed()), strings.Join(t.Lists(), ", ")))
	a.Stats = []app.Stat{{Key: "observed_in_scope", Heading: "listed, in scope"}}
	observed := float64(t.Observed())

	var em mse.OvercoverageFit
	a.Fit("latent-em", func() (err error) {
		em, err = mse.FitOvercoverage(ctx, t, latent, job.Config())
		return err
	}, func(r *app.Result) error {
		r.Stats = map[string]app.Value{"observed_in_scope": app.Value(observed - em.Erroneous), "deviance": app.Value(em.Deviance), "df": app.Value(em.DF), "aic": app.Value(em.AIC)}
		a.Details = append(a.Details, classTable(em, t.Lists()))
		return r.SetEstimate(em.Estimate)
	})
	bayes := mse.BayesOvercoverage{Overcoverage: latent}
	noteSeen(a.Sample("latent-bayes", func() error { return bayes.Fit(ctx, t, job.Config()) }, bayes.Posterior), observed)
	if s.survey != "" {
		var pci mse.ErrorRatesFit
		a.Fit("pci", func() (err error) {
			pci, err = mse.FitErrorRates(ctx, t, mse.ErrorRates{Survey: s.survey}, job.Config())
			return err
		}, func(r *app.Result) error {
			r.Stats = map[string]app.Value{"observed_in_scope": app.Value(observed - pci.Erroneous), "coverage": app.Value(pci.Coverage), "aic": app.Value(pci.AIC)}
			a.Details = append(a.Details, domainTable(pci))
			return r.SetEstimate(pci.Estimate)
		})
	} else if job.Wants("pci") {
		a.Notes = append(a.Notes, "To fit pci, name an error-free list with -survey.")
	}
	if censored.Censored != nil {
		noteSeen(a.Sample("censored", func() error { return censored.Fit(ctx, t, job.Config()) }, censored.Posterior), observed)
	} else if job.Wants("censored") {
		a.Notes = append(a.Notes, "To fit censored, name the cells that overcount with -censored.")
	}
	a.Estimate("loglinear", func() (capture.Estimate, error) {
		best, err := mse.SearchLogLinear(ctx, t, mse.Search{})
		return best.Estimate, err
	})
	if len(a.Results) == 0 && ctx.Err() == nil {
		return errors.New(strings.Join(a.Notes, " "))
	}
	conclude(job, a, s, t, latent)
	return nil
}

func noteSeen(r *app.Result, observed float64) {
	if r != nil {
		r.Stats["observed_in_scope"] = app.Value(observed) - r.Params["erroneous"].Estimate
	}
}

func conclude(job *app.Job, a *app.Analysis, s scenario, t *mse.Table, latent mse.Overcoverage) {
	rule := "the larger is in scope"
	if latent.Checked != nil {
		rule = "the audit shows which is in scope"
	} else if latent.ErrorFree != "" {
		rule = "the one on " + latent.ErrorFree + " is in scope"
	}
	twoKinds := fmt.Sprintf("%d classes follow %s, and %s", classes, cmp.Or(s.formula, "local independence"), rule)
	methods.Conclude(a, []methods.Method{
		{Name: "latent-em", Assumes: twoKinds},
		{Name: "latent-bayes", Assumes: twoKinds},
		{Name: "pci", Assumes: s.survey + " has no errors and finds everyone alike; the other lists' error rates multiply"},
		{Name: "censored", Assumes: "only the cells " + strings.Join(s.censored, ", ") + " overcount; lists interact at most as " + cmp.Or(s.maximal, "pairs")},
		{Name: "loglinear", Assumes: "nobody listed is out of scope: it ignores overcoverage"},
	})
	if s.size > 0 {
		a.Notes = append(a.Notes, fmt.Sprintf("These counts are simulated. The truth is %s in scope, of whom %s are listed.", app.Count(s.size), app.Count(s.listed)))
	}
	if job.Reporting() {
		methods.PlotIntervals(a, "truth", s.size)
		methods.PlotOverlap(a, t)
		a.PlotTrace(a.Find("latent-bayes"), "N")
	}
}

func classTable(fit mse.OvercoverageFit, lists []string) report.Table {
	t := report.Table{Title: "The classes of latent-em, and their chance of being on each list", Columns: append([]string{"class", "listed"}, lists...)}
	for i, c := range fit.Classes {
		row := []report.Cell{report.Text(map[bool]string{true: "in scope", false: "out of scope"}[i < fit.InScope]), report.Number(c.Observed, 0)}
		for _, chance := range c.Capture {
			row = append(row, report.Number(chance, 3))
		}
		t.Add(row...)
	}
	return t
}

func domainTable(fit mse.ErrorRatesFit) report.Table {
	t := report.Table{Title: "The error rates of pci, under " + fit.Formula, Columns: []string{"on exactly", "people", "error rate"}}
	for _, d := range fit.Domains {
		t.Add(report.Text(strings.Join(d.Lists, " + ")), report.Number(d.People, 0), report.Number(d.Rate, 3))
	}
	return t
}
