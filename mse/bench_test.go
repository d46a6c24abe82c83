package mse

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/unseen/unseen/sampler"
)

// scaled returns the table with every count multiplied.
func scaled(t *Table, factor float64) *Table {
	b := newBuilder(t.lists, t.factors)
	for _, c := range t.cells {
		c.count *= factor
		b.add(t.strata[c.stratum], c)
	}
	return b.table()
}

// benchmarkFit times whole default fits with a new seed each, on a table as it is
// and with ten times the people.
func benchmarkFit(b *testing.B, m sampler.Model[*Table], table *Table) {
	for _, t := range []*Table{table, scaled(table, 10)} {
		b.Run(fmt.Sprint("people=", t.Observed()), func(b *testing.B) {
			ess, seed := 0.0, uint64(0)
			for b.Loop() {
				seed++
				require.NoError(b, m.Fit(b.Context(), t, sampler.Config{Seed: seed, Workers: 1}))
				b.StopTimer()
				ess += summary(b, m.Posterior(), "N").BulkESS
				b.StartTimer()
			}
			b.ReportMetric(ess/b.Elapsed().Seconds(), "ESS/s")
		})
	}
}

func BenchmarkGraphs(b *testing.B) { benchmarkFit(b, &Graphs{}, sharedTable(b, "uk-modern-slavery-5")) }

func BenchmarkLatentClass(b *testing.B) { benchmarkFit(b, &LatentClass{}, kosovo(b)) }

func BenchmarkBayesLogLinear(b *testing.B) { benchmarkFit(b, &BayesLogLinear{}, kosovo(b)) }

func BenchmarkSearch(b *testing.B) {
	uk := sharedTable(b, "uk-modern-slavery-5")
	for _, t := range []*Table{uk, scaled(uk, 10)} {
		b.Run(fmt.Sprint("people=", t.Observed()), func(b *testing.B) {
			for b.Loop() {
				_, err := SearchLogLinear(b.Context(), t, Search{})
				require.NoError(b, err)
			}
		})
	}
}

func BenchmarkStrata(b *testing.B) {
	for _, strata := range []int{100, 1000} {
		t := towns(b, sampler.NewRand(1, 0), strata, 500)
		b.Run(fmt.Sprint("strata=", strata), func(b *testing.B) {
			m := Stratified{Model: func() sampler.Model[*Table] { return &Graphs{} }}
			for b.Loop() {
				require.NoError(b, m.Fit(b.Context(), t, sampler.Config{Workers: 1}))
			}
		})
	}
}
