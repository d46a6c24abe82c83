package sampler_test

import (
	"bytes"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/unseen/unseen/sampler"
)

func oneChain(t *testing.T, x []float64) *sampler.Posterior {
	t.Helper()
	p, err := sampler.NewPosterior([]string{"x"}, [][][]float64{{x}})
	require.NoError(t, err)
	return p
}

func TestSummaryOfGammaQuantiles(t *testing.T) {
	gamma, x := distuv.Gamma{Alpha: 5, Beta: 1}, make([]float64, 20_000)
	for i := range x {
		x[i] = gamma.Quantile((float64(i) + 0.5) / float64(len(x)))
	}
	s, err := oneChain(t, x).Summary("x")
	require.NoError(t, err)
	require.InDelta(t, 5, s.Mean, 1e-3)
	require.InDelta(t, math.Sqrt(5), s.SD, 1e-3)
	require.InDelta(t, gamma.Quantile(0.5), s.Median, 1e-3)
	require.InDelta(t, gamma.Quantile(0.975), s.Upper, 5e-3)
	require.InDelta(t, 4, s.Mode, 0.1) // smoothing shifts it by bandwidth²/4 = 0.06
	require.InDelta(t, 0.95, gamma.CDF(s.HPD.Upper)-gamma.CDF(s.HPD.Lower), 1e-3)
	require.InEpsilon(t, gamma.Prob(s.HPD.Lower), gamma.Prob(s.HPD.Upper), 0.01)
}

func TestFewDraws(t *testing.T) {
	p := oneChain(t, []float64{4, 1, 2, 2, 10})
	s, err := p.Summary("x")
	require.NoError(t, err)
	require.Equal(t, 2.0, s.Mode)
	require.Zero(t, s.Diagnostics)
	central, err := p.Interval("x", 0.75)
	require.NoError(t, err)
	require.Equal(t, sampler.Interval{Lower: 1.5, Upper: 7}, central)
	shortest, err := p.HPD("x", 0.6)
	require.NoError(t, err)
	require.Equal(t, sampler.Interval{Lower: 1, Upper: 2}, shortest)
}

func TestMisuseIsAnError(t *testing.T) {
	p := oneChain(t, []float64{1, -1})
	_, unknown := p.Summary("y")
	_, level := p.Quantile("x", 95)
	_, nan := p.Derive("log", func(x []float64) float64 { return math.Log(x[0]) }, "x")
	_, unfitted := (*sampler.Posterior)(nil).Summary("x")
	_, unselected := (*sampler.Posterior)(nil).Select("x")
	for _, err := range []error{unknown, level, nan, unfitted, unselected} {
		require.ErrorIs(t, err, sampler.ErrInput)
	}
	require.Equal(t, []string{"x"}, p.Names())
}

func TestCSVRoundTrips(t *testing.T) {
	names := []string{"N", "=1+1", `eta[a,"b"]`}
	draws := rapid.SliceOfN(rapid.SliceOfN(rapid.SliceOfN(rapid.Float64(), 4, 4), 2, 2), 3, 3)
	for seed := range 100 {
		want, err := sampler.NewPosterior(names, draws.Example(seed))
		require.NoError(t, err)
		var file bytes.Buffer
		require.NoError(t, want.WriteCSV(&file))
		require.NotContains(t, file.String(), ",=")
		got, err := sampler.ReadCSV(&file, sampler.Format{})
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}

// Users keep files in this format, so the text below must always open.
func TestCSVFormatVersion1(t *testing.T) {
	const stored = ".chain,.iteration,.draw,N,'-x\n1,1,1,2500000,0.125\n1,2,2,3,1e-07\n2,1,3,4,-1\n2,2,4,5,1.234\n"
	p, err := sampler.ReadCSV(strings.NewReader(stored), sampler.Format{})
	require.NoError(t, err)
	x, err := p.Chains("-x")
	require.NoError(t, err)
	require.Equal(t, [][]float64{{0.125, 1e-7}, {-1, 1.234}}, x)
	var file strings.Builder
	require.NoError(t, p.WriteCSV(&file))
	require.Equal(t, stored, file.String())
}

func TestReadCSVOrdersRowsAndRefusesBadOnes(t *testing.T) {
	p, err := sampler.ReadCSV(strings.NewReader("x,.iteration,.chain\n4,2,2\n1,1,1\n3,1,2\n2,2,1\n"), sampler.Format{})
	require.NoError(t, err)
	x, _ := p.Draws("x")
	require.Equal(t, []float64{1, 2, 3, 4}, x)

	_, err = sampler.ReadCSV(strings.NewReader(".chain,x\n1,1\n1,NA\n"), sampler.Format{})
	var fault *sampler.FileError
	require.ErrorAs(t, err, &fault)
	require.Equal(t, sampler.FileError{Line: 3, Column: "x", Message: "the value is missing"}, *fault)
	for _, text := range []string{".chain,x\n1,1\n1,2\n2,1\n", ".iteration,x\n1,1\n1,2\n", "x\n", ".chain\n1\n"} {
		_, err := sampler.ReadCSV(strings.NewReader(text), sampler.Format{})
		require.ErrorIs(t, err, sampler.ErrInput)
	}
}
