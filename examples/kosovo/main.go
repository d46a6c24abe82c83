// Command kosovo estimates a population from several overlapping lists, by every
// method of package mse, and says what each one assumes.
package main

import (
	"context"
	"flag"
	"fmt"
	"slices"
	"strings"

	"github.com/unseen/unseen/capture"
	"github.com/unseen/unseen/examples/internal/app"
	"github.com/unseen/unseen/examples/internal/methods"
	"github.com/unseen/unseen/mse"
	"github.com/unseen/unseen/sampler"
)

var (
	options methods.Options
	columns mse.Columns
)

var program = app.Program{
	Name:   "kosovo",
	Title:  "A population from several overlapping lists",
	Input:  "a 0/1 column for each list, and a count column or one row for each person",
	Models: methods.Names,
	Flags: func(f *flag.FlagSet) {
		options.Declare(f)
		methods.DeclareColumns(f, &columns, "bayes-loglinear")
	},
	Run:   run,
	Study: study,
	Reps:  200,
}

func main() { program.Main() }

// laterCount is the Humanitarian Law Center's near-complete count for the same
// months, as given by Manrique-Vallier (2016).
const laterCount = 10_401

// kosovo is the table of Ball et al. (2002), from Aleshin-Guendel (2022), Table 3.1.
func kosovo() (*mse.Table, error) {
	return mse.NewTable([]string{"ABA", "EXH", "HRW", "OSCE"}, map[string]int64{
		"1111": 27, "1011": 32, "0111": 42, "0011": 123,
		"1110": 18, "1010": 31, "0110": 106, "0010": 306,
		"1101": 181, "1001": 217, "0101": 228, "0001": 936,
		"1100": 177, "1000": 845, "0100": 1131,
	})
}

func run(ctx context.Context, job *app.Job) error {
	if len(job.Data) == 0 {
		t, err := kosovo()
		if err != nil {
			return err
		}
		return analyse(ctx, job, "kosovo", "Killings in Kosovo, March to June 1999", t, laterCount)
	}
	columns.Factors = slices.Concat(options.By, columns.Factors)
	for _, path := range job.Data {
		t, err := methods.ReadTable(job, path, columns)
		if err != nil {
			return err
		}
		if err := analyse(ctx, job, app.Stem(path), app.Stem(path), t, 0); err != nil {
			return err
		}
	}
	return nil
}

func analyse(ctx context.Context, job *app.Job, name, title string, t *mse.Table, known float64) error {
	all, err := options.All(t.Lists())
	if err != nil {
		return err
	}
	a := job.Analyse(name, fmt.Sprintf("%s: %s people on the lists %s", title, app.Count(t.Observed()), strings.Join(t.Lists(), ", ")))
	fitted := map[string]sampler.Model[*mse.Table]{}
	for _, method := range all {
		switch {
		case options.By != nil:
			byStratum(ctx, job, a, method, t)
		case method.Name == "loglinear":
			bestLogLinear(ctx, a, t)
		case method.Estimator != nil:
			a.Estimate(method.Name, func() (capture.Estimate, error) { return method.Estimator(ctx, t) })
		default:
			m := method.Model()
			if a.Sample(method.Name, func() error { return m.Fit(ctx, t, job.Config()) }, m.Posterior) != nil {
				fitted[method.Name] = m
			}
		}
	}
	methods.Conclude(a, all)
	if known > 0 {
		a.Notes = append(a.Notes, "A near-complete count made a decade later found "+app.Count(known)+".")
	}
	if err := leadingModels(a, fitted); err != nil || !job.Reporting() {
		return err
	}
	methods.PlotIntervals(a, "later count", known)
	methods.PlotOverlap(a, t)
	if options.By != nil {
		return nil
	}
	return plotSensitivity(ctx, a, t, fitted, known)
}
