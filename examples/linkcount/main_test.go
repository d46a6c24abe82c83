package main

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/unseen/unseen/examples/internal/apptest"
)

func TestDefaultRun(t *testing.T) {
	out := apptest.JSON(t, program, "-linkages", "8")
	require.Len(t, out.Results, 8)
	for _, r := range out.Results {
		require.InDelta(t, population, r.Params["N"]["estimate"], 4*r.Params["N"]["sd"], r.Model)
		require.Positive(t, r.Stats["linkage_variance"])
	}
}

func TestStrata(t *testing.T) {
	_, page := apptest.Report(t, program, "-by", "sex", "-model", "marginal,graphs", "-linkages", "4", "-fields", "gname,fname,phone")
	require.Contains(t, page, "Estimates of N")
	apptest.Fails(t, program, "two files", "-fields", "name", "-data", apptest.File(t, "a.csv", "name\nAna\nBo\n"))
}

func TestStudy(t *testing.T) {
	out := apptest.JSON(t, program, "-study", "-reps", "1", "-linkages", "10")
	require.InDelta(t, population, out.Number(t, 0, 0, 2), out.Number(t, 0, 0, 4))
}
