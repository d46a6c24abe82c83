// Command linkedincome fits a regression to a linked file, corrected for false links.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/unseen/unseen/examples/internal/app"
	"github.com/unseen/unseen/examples/internal/report"
	"github.com/unseen/unseen/linkreg"
	"github.com/unseen/unseen/sampler"
)

var program = app.Program{
	Name:   "linkedincome",
	Title:  "Regression on linked data",
	Input:  "a linked file, with one row for each link",
	Models: models,
	Flags:  declare,
	Run:    run,
	Study:  study,
	Reps:   1000,
}

func main() { program.Main() }

var models = []string{"naive", "lahiri-larsen", "chambers", "gold", "pseudo-ols", "pooled"}

// corrections are those of the first five models.
var corrections = []linkreg.Correction{linkreg.Naive, linkreg.LahiriLarsen, linkreg.Chambers, linkreg.Gold, linkreg.PseudoOLS}

var (
	columns    linkreg.Columns
	regression linkreg.Regression
)

func declare(f *flag.FlagSet) {
	columns, regression = linkreg.Columns{}, linkreg.Regression{}
	f.StringVar(&columns.Y, "y", "", "the outcome's `COLUMN`")
	app.ListFlag(f, &columns.X, "x", "the covariates' `COLUMNS`")
	f.StringVar(&columns.Gold, "gold", "", "the yes-or-no `COLUMN` that marks links which are surely right")
	f.StringVar(&columns.Block, "block", "", "the `COLUMN` of blocks, within which false links stay")
	f.Func("correct", "the share of correct links: a `RATE` as 0.95, a range as 0.93..0.97, an SE as 0.95+-0.01, or an audit as 190/200", func(s string) (err error) {
		regression.Correct, err = parseShare(s)
		return err
	})
	f.BoolVar(&regression.Classical, "thesis", false, "use the variance of Tuoto (2022), equation 1.8, in place of the sandwich")
}

func parseShare(text string) (share linkreg.Share, err error) {
	number := func(s string) float64 {
		x, bad := strconv.ParseFloat(strings.TrimSpace(s), 64)
		err = errors.Join(err, bad)
		return x
	}
	if a, b, ok := strings.Cut(text, ".."); ok {
		share = linkreg.ShareBetween(number(a), number(b))
	} else if a, b, ok := strings.Cut(text, "+-"); ok {
		share = linkreg.Share{Value: number(a), SE: number(b)}
	} else if a, b, ok := strings.Cut(text, "/"); ok {
		right, bad := strconv.Atoi(a)
		checked, worse := strconv.Atoi(b)
		share, err = linkreg.ShareAudited(right, checked), errors.Join(bad, worse)
	} else {
		share.Value = number(text)
	}
	if err != nil || !(share.Value > 0 && share.Value <= 1 && share.SE >= 0) {
		return share, errors.New("give a share above 0 and at most 1, as 0.95, 0.93..0.97, 0.95+-0.01 or 190/200")
	}
	return share, nil
}

func run(ctx context.Context, job *app.Job) error {
	if len(job.Data) == 0 {
		return taxRecords(ctx, job)
	}
	if columns.Y == "" || columns.X == nil {
		return errors.New("name the outcome with -y, and the covariates with -x")
	}
	if regression.Correct.Value == 0 && (job.Wants("pseudo-ols") || job.Wants("chambers") || job.Wants("lahiri-larsen")) {
		return errors.New("give the share of correct links with -correct, or ask only for -model naive,gold")
	}
	for _, path := range job.Data {
		data, err := app.Read(job, path, func(r io.Reader, f sampler.Format) (linkreg.Linked, error) { return linkreg.ReadLinked(r, f, columns) })
		if err != nil {
			return err
		}
		a := job.Analyse(app.Stem(path), fmt.Sprintf("%s: %s on %s, in %s links", app.Stem(path), columns.Y, strings.Join(columns.X, ", "), app.Count(len(data.Y))))
		if analyse(ctx, job, a, data, regression); len(a.Results) == 0 && ctx.Err() == nil {
			return errors.New("gold needs -gold, and pooled needs the linkage itself, which a linked file does not hold")
		}
		plotFits(job, a, data, columns.Y)
	}
	return nil
}

func analyse(ctx context.Context, job *app.Job, a *app.Analysis, data linkreg.Linked, how linkreg.Regression) {
	var last linkreg.RegressionFit
	for i, correction := range corrections {
		if how.Correction = correction; correction == linkreg.Gold && data.Gold == nil {
			continue
		}
		var fit linkreg.RegressionFit
		a.Fit(models[i], func() (err error) {
			fit, err = linkreg.Regress(ctx, data, how)
			return err
		}, func(r *app.Result) error {
			for _, c := range fit.Coefficients {
				r.Params[c.Name], r.Shown = app.Point(c.Estimate, c.SE, c.Lower, c.Upper), append(r.Shown, c.Name)
			}
			r.Stats["rows"], r.Stats["dropped"], r.Warnings, last = app.Value(fit.Rows), app.Value(fit.Dropped), append(r.Warnings, fit.Warnings...), fit
			a.Answer = fmt.Sprintf("By %s, the slope on %s is %v.", r.Model, data.Names[0], r.Params[data.Names[0]])
			a.Details = append(a.Details, coefficientTable(r.Model, fit))
			return nil
		})
	}
	if slices.Reverse(a.Details); last.Dropped > 0 {
		a.Notes = append(a.Notes, app.Count(last.Dropped)+" rows with a missing value were dropped.")
	}
	if r := a.Find("pseudo-ols"); r != nil {
		a.Notes = append(a.Notes, fmt.Sprintf("The share of correct links is taken as %.3f, with a standard error of %.3f.", how.Correct.Value, how.Correct.SE))
		if data.Gold != nil && job.Wants("gold") {
			diagnose(ctx, a, r, data, how)
		}
	}
}

func diagnose(ctx context.Context, a *app.Analysis, r *app.Result, data linkreg.Linked, how linkreg.Regression) {
	test, err := linkreg.DiagnoseLinks(ctx, data, how)
	if err != nil {
		a.Notes = append(a.Notes, "The linkage errors cannot be tested: "+err.Error()+".")
		return
	}
	r.Stats["test_statistic"], r.Stats["test_p_value"] = app.Value(test.Statistic), app.Value(test.PValue)
	a.Notes = append(a.Notes, fmt.Sprintf("The test that linkage errors are non-informative gives %.2f on %d degrees of freedom, p = %.3g.", test.Statistic, test.DF, test.PValue))
	for _, r := range a.Results {
		if test.PValue >= 0.01 || r.Err != nil || r.Model == "naive" {
			continue
		}
		r.Warnings = append(r.Warnings, sampler.Warning{Code: sampler.PoorFit,
			Message: "the gold links and the corrected whole give different fits, so which links are made or right may depend on the outcome, and neither fit is then safe; check the share, and who is linked"})
	}
}

func coefficientTable(model string, fit linkreg.RegressionFit) report.Table {
	t := report.Table{Title: "Coefficients: " + model, Columns: []string{"", "estimate", "SE", "t", "p"}}
	for _, c := range fit.Coefficients {
		decimals := app.Point(c.Estimate, c.SE, c.Lower, c.Upper).Decimals()
		t.Add(report.Text(c.Name), report.Number(c.Estimate, decimals), report.Number(c.SE, decimals), report.Number(c.T, 2), report.Number(c.PValue, 4))
	}
	return t
}
