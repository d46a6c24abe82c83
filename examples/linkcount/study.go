package main

import (
	"context"
	"fmt"

	"github.com/unseen/unseen/capture"
	"github.com/unseen/unseen/examples/internal/app"
	"github.com/unseen/unseen/examples/internal/linking"
	"github.com/unseen/unseen/examples/internal/report"
	"github.com/unseen/unseen/internal/people"
	"github.com/unseen/unseen/linkreg"
	"github.com/unseen/unseen/mse"
	"github.com/unseen/unseen/sampler"
)

// population is the true size of a simulated case.
const population = 1000

// weakFields leave out the phone and postcode, so that many links are in doubt.
var weakFields = []linkreg.Field{{Name: "gname"}, {Name: "fname"}, {Name: "age", Kind: linkreg.Exact}, {Name: "occup", Kind: linkreg.Exact}}

// simulate returns three independent lists, each of 40% of the people.
func simulate(r *sampler.Rand, errors int) linkreg.Records {
	overlap := people.Symmetric(0.4*0.6*0.6, 0.4*0.4*0.6, 0.4*0.4*0.4)
	overlap[0] = 0.6 * 0.6 * 0.6
	return linkreg.Records(people.Scenario{Entities: population, Overlap: overlap, Distort: people.Errors(errors)}.Simulate(r))
}

func independence(ctx context.Context, t *mse.Table) (capture.Estimate, error) {
	fit, err := mse.FitLogLinear(ctx, t, "")
	return fit.Estimate, err
}

var treatments = []string{"pooled over linkages", "single best linkage", "true linkage"}

// study measures how often each treatment's interval covers the true size.
func study(_ context.Context, job *app.Job) error {
	a := job.Analyse("study", fmt.Sprintf("%d simulated cases of %d people on three independent lists", job.Reps, population))
	t := report.Table{Title: "The independence model", Columns: []string{"fields", "errors a record", "links", "mean N", "95% coverage", "width"}}
	for _, errors := range []int{5, 2, 3, 4} {
		fields := weakFields
		if errors == 5 {
			fields = linking.PersonFields
		}
		cases, err := app.Replicate(job, fmt.Sprint(errors, " errors"), func(ctx context.Context, r *sampler.Rand) ([]capture.Estimate, error) {
			return replicate(ctx, r, fields, errors)
		})
		if err != nil {
			return err
		}
		for k, name := range treatments {
			t.Add(report.Number(float64(len(fields)), 0), report.Number(float64(errors), 0), report.Text(name),
				report.Number(app.Mean(cases, func(e []capture.Estimate) float64 { return e[k].N }), 0),
				report.Number(app.Share(cases, func(e []capture.Estimate) bool { return e[k].Lower <= population && population <= e[k].Upper }), 3),
				report.Number(app.Mean(cases, func(e []capture.Estimate) float64 { return e[k].Upper - e[k].Lower }), 0))
		}
	}
	a.Tables = []report.Table{t}
	return nil
}

func replicate(ctx context.Context, r *sampler.Rand, fields []linkreg.Field, errors int) ([]capture.Estimate, error) {
	records, cfg := simulate(r, errors), sampler.Config{Seed: r.Uint64(), Chains: 2, Warmup: 100, Draws: 200, Workers: 1}
	c, err := linkreg.Compare(ctx, records, linkreg.CompareOptions{Fields: fields, Workers: 1})
	if err != nil {
		return nil, err
	}
	var m linkreg.Linkage
	if err := m.Fit(ctx, c, cfg); err != nil {
		return nil, err
	}
	tables, err := m.Overlaps(linkages)
	if err != nil {
		return nil, err
	}
	pooled, _, err := linkreg.EstimatePopulation(ctx, tables, independence, cfg)
	if err != nil {
		return nil, err
	}
	links, err := m.Estimate(ctx, linkreg.Loss{})
	if err != nil {
		return nil, err
	}
	estimates := []capture.Estimate{pooled}
	for _, partition := range [][]int{links.Partition(), linking.TruePartition(records)} {
		t, err := records.Overlap(partition)
		if err != nil {
			return nil, err
		}
		e, err := independence(ctx, t)
		if err != nil {
			return nil, err
		}
		estimates = append(estimates, e)
	}
	return estimates, nil
}
