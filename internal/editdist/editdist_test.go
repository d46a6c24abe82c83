package editdist

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestBitParallelEqualsPlain(t *testing.T) {
	m, r := NewMeter(128), rand.New(rand.NewPCG(1, 2))
	require.Equal(t, 3, m.byRows([]rune("kitten"), []rune("sitting")))
	word := func() []int32 {
		w := make([]int32, r.IntN([]int{4, 12, 70}[r.IntN(3)]))
		for i := range w {
			w[i] = r.Int32N(3)
		}
		return w
	}
	for range 20_000 {
		a, b := word(), word()
		require.Equal(t, m.byRows(a, b), m.Levenshtein(a, b), "%v %v", a, b)
		require.Equal(t, m.JaroWinkler(a, b), m.JaroWinkler(b, a))
	}
}

// The similarities are the usual textbook examples.
func TestJaroWinkler(t *testing.T) {
	for pair, want := range map[[2]string]float64{
		{"MARTHA", "MARHTA"}: 0.961, {"DWAYNE", "DUANE"}: 0.840, {"DIXON", "DICKSONX"}: 0.813, {"ABC", "XYZ"}: 0, {"A", "A"}: 1,
	} {
		require.InDelta(t, want, 1-NewMeter(128).JaroWinkler([]rune(pair[0]), []rune(pair[1])), 5e-4, pair)
	}
}
