package capture

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/unseen/unseen/sampler"
)

// BenchmarkFit times a whole default fit to the Rotterdam counts, as they are
// and times 1,000.
func BenchmarkFit(b *testing.B) {
	for _, law := range []Law{{PoissonFamily, true}, {NegBinFamily, true}} {
		for _, factor := range []int64{1, 1000} {
			f := times(rotterdam, factor)
			b.Run(fmt.Sprintf("%v/units=%d", law, f.Observed()), func(b *testing.B) {
				m := newModel(law, Integrate)
				for b.Loop() {
					require.NoError(b, m.Fit(b.Context(), f, sampler.Config{Seed: 1, Workers: 1}))
				}
				b.ReportMetric(summary(b, m, "N").BulkESS*float64(b.N)/b.Elapsed().Seconds(), "ESS/s")
			})
		}
	}
}
