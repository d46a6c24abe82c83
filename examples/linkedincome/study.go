package main

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/unseen/unseen/examples/internal/app"
	"github.com/unseen/unseen/examples/internal/report"
	"github.com/unseen/unseen/linkreg"
	"github.com/unseen/unseen/sampler"
)

// line is the regression of Chambers (2009), as Tuoto (2022) uses it.
func line(r *sampler.Rand) (x, y float64) {
	x = r.Float64()
	return x, 1 + 5*x + r.Normal()
}

// scenario returns a linked file, and what the analyst knows of its errors.
type scenario func(context.Context, *sampler.Rand) (linkreg.Linked, linkreg.Regression, error)

// reallyLinked is scenario II. As in the thesis, the true share is known.
func reallyLinked(ctx context.Context, r *sampler.Rand) (linkreg.Linked, linkreg.Regression, error) {
	_, data, _, truth, err := link(ctx, twoYears(r, 4, line), sampler.Config{Seed: r.Uint64(), Chains: 1, Warmup: 30, Draws: 100, Workers: 1})
	return data, linkreg.Regression{Correct: linkreg.Share{Value: truth, Counted: true}}, err
}

// threeBlocks is scenario III: blocks of 750, 150 and 100 people, of whom all, 95% and
// 75% are linked rightly. The first is gold.
func threeBlocks(_ context.Context, r *sampler.Rand) (linkreg.Linked, linkreg.Regression, error) {
	data, how := linkreg.Linked{X: make([][]float64, 1), Names: []string{"x"}}, linkreg.Regression{Blocks: map[string]linkreg.Share{}}
	for b, size := range []int{750, 150, 100} {
		var wrong []int
		share := []float64{1, 0.95, 0.75}[b]
		how.Blocks[fmt.Sprint(b)] = linkreg.Share{Value: share}
		for range size {
			x, y := line(r)
			i := len(data.Y)
			data.X[0], data.Y, data.Gold, data.Block = append(data.X[0], x), append(data.Y, y), append(data.Gold, b == 0), append(data.Block, fmt.Sprint(b))
			if r.Float64() > share { // the false links of a block form one random cycle
				if len(wrong) > 0 {
					j := wrong[r.IntN(len(wrong))]
					data.Y[i], data.Y[j] = data.Y[j], data.Y[i]
				}
				wrong = append(wrong, i)
			}
		}
	}
	return data, how, nil
}

// trial is the slope under each correction and then under equation 1.8, and the test's
// p-value under the sandwich and under the thesis's variance.
type trial struct {
	slopes  []linkreg.Coefficient
	pValues [2]float64
}

func (s scenario) trial(ctx context.Context, r *sampler.Rand) (t trial, err error) {
	data, how, err := s(ctx, r)
	for i := 0; i <= len(corrections) && err == nil; i++ {
		var fit linkreg.RegressionFit
		how.Correction, how.Classical = corrections[min(i, len(corrections)-1)], i == len(corrections)
		if fit, err = linkreg.Regress(ctx, data, how); err == nil {
			t.slopes = append(t.slopes, fit.Coefficients[1])
		}
	}
	for i := 0; i < len(t.pValues) && err == nil; i++ {
		var test linkreg.Diagnostic
		how.Classical = i == 1
		test, err = linkreg.DiagnoseLinks(ctx, data, how)
		if t.pValues[i] = test.PValue; errors.Is(err, sampler.ErrNoEstimate) {
			t.pValues[i], err = math.NaN(), nil
		}
	}
	return t, err
}

func square(x float64) float64 { return x * x }

func study(_ context.Context, job *app.Job) error {
	a := job.Analyse("study", fmt.Sprintf("The simulation study of Tuoto (2022), section 1.5, with %d replicates", job.Reps))
	slopes := report.Table{Title: "The slope, which is truly 5", Columns: []string{"scenario", "estimator", "bias", "SD", "mean SE", "95% coverage"}}
	tests := report.Table{Title: "How often the diagnostic test rejects at 5%", Columns: []string{"scenario", "sandwich", "thesis's variance"}}
	for s, simulate := range []scenario{reallyLinked, threeBlocks} {
		label := []string{"II", "III"}[s]
		trials, err := app.Replicate(job, "scenario "+label, simulate.trial)
		if err != nil {
			return err
		}
		for i, name := range append(models[:5:5], "pseudo-ols, equation 1.8") {
			mean := app.Mean(trials, func(t trial) float64 { return t.slopes[i].Estimate })
			slopes.Add(report.Text(label), report.Text(name), report.Number(mean-5, 3),
				report.Number(math.Sqrt(app.Mean(trials, func(t trial) float64 { return square(t.slopes[i].Estimate - mean) })), 3),
				report.Number(app.Mean(trials, func(t trial) float64 { return t.slopes[i].SE }), 3),
				report.Number(app.Share(trials, func(t trial) bool { return t.slopes[i].Lower <= 5 && 5 <= t.slopes[i].Upper }), 3))
		}
		tests.Add(report.Text(label), report.Number(app.Share(trials, func(t trial) bool { return t.pValues[0] < 0.05 }), 3),
			report.Number(app.Share(trials, func(t trial) bool { return t.pValues[1] < 0.05 }), 3))
	}
	a.Tables = []report.Table{slopes, tests}
	return nil
}
