package gmrf_test

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/unseen/unseen/gmrf"
	"github.com/unseen/unseen/sampler"
)

// BenchmarkFit times the whole default fit, from an edge list, priors included.
func BenchmarkFit(b *testing.B) {
	for _, name := range []string{"ethiopia-kenya", "rwanda-periods"} {
		for _, model := range []string{"bym2", "adaptive"} {
			b.Run(name+"/"+model, func(b *testing.B) {
				m, data := realData(b, name, model)
				phi := must(fitAfresh(b, m, data).Posterior().Summary("phi"))
				b.ReportMetric(phi.BulkESS*float64(b.N)/b.Elapsed().Seconds(), "ESS/s")
			})
		}
	}
}

// BenchmarkAreas times the default adaptive fit of a large map. MiB is all that the
// process has taken from the system, so run one size at a time.
func BenchmarkAreas(b *testing.B) {
	for _, n := range []int{3000, 30_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			m, data := atlas(b, n)
			fitted := fitAfresh(b, m, data)
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.Sys>>20), "MiB")
			b.Log(must(fitted.Moments("sigma")), must(fitted.Moments("phi")), must(fitted.Moments("theta")), codes(fitted))
		})
	}
}

// fitAfresh copies the graph, so that no fit inherits a symbolic analysis.
func fitAfresh(b *testing.B, m gmrf.SmoothedDirect, data gmrf.Estimates) (fitted *gmrf.SmoothedDirect) {
	for b.Loop() {
		m.Graph = must(gmrf.NewGraph(m.Graph.Areas(), m.Graph.Edges()))
		fitted = fit(b, m, data, sampler.Config{Seed: 1})
	}
	return fitted
}
