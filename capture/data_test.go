package capture

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/unseen/unseen/sampler"
)

// Tuoto (2022), Table 2.6.
var (
	vancouver = Frequencies{1: 541, 2: 169, 3: 95, 4: 37, 5: 21, 6: 23}
	rotterdam = Frequencies{1: 1206, 2: 474, 3: 198, 4: 95, 5: 29, 6: 19, 7: 5, 8: 2, 10: 1}
)

var laws = []Law{
	{PoissonFamily, false}, {GeometricFamily, false}, {NegBinFamily, false},
	{PoissonFamily, true}, {GeometricFamily, true}, {NegBinFamily, true},
}

func newModel(law Law, method Method) Model {
	switch law.Family {
	case PoissonFamily:
		return &Poisson{OneInflated: law.OneInflated, Method: method}
	case GeometricFamily:
		return &Geometric{OneInflated: law.OneInflated, Method: method}
	default:
		return &NegBin{OneInflated: law.OneInflated, Method: method}
	}
}

func times(f Frequencies, factor int64) Frequencies {
	scaled := Frequencies{}
	for k, units := range f {
		scaled[k] = units * factor
	}
	return scaled
}

func summary(tb testing.TB, m sampler.Model[Frequencies], name string) sampler.Summary {
	tb.Helper()
	s, err := m.Posterior().Summary(name)
	require.NoError(tb, err)
	return s
}

func codes(warnings []sampler.Warning) (codes []string) {
	for _, w := range warnings {
		codes = append(codes, w.Code)
	}
	return codes
}
