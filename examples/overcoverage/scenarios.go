package main

import (
	"fmt"
	"strings"

	"github.com/unseen/unseen/examples/internal/app"
	"github.com/unseen/unseen/examples/internal/methods"
	"github.com/unseen/unseen/internal/table"
	"github.com/unseen/unseen/mse"
)

type scenario struct {
	name, title string
	settings
	// surveyErrs is set where the survey is only the cleanest list.
	surveyErrs   bool
	size, listed float64
	counts       map[string]int64
}

// The observed totals of Tables 6 and 8 in "Capture-recapture models for official
// statistics in presence of out-of-scope units: an overview" (2020), with its settings.
var scenarios = []scenario{
	{
		name: "scenario-1", title: "Scenario 1, in which every list has errors", size: 28_880, listed: 10_846, surveyErrs: true,
		settings: settings{formula: "[X A1 A2][X A3][X A4]", survey: "A4", censored: []string{"A1", "A2"}},
		counts: map[string]int64{
			"1111": 99, "1011": 70, "0111": 47, "0011": 501, "1110": 348, "1010": 326, "0110": 201, "0010": 2845,
			"1101": 312, "1001": 330, "0101": 197, "0001": 3091, "1100": 1395, "1000": 1800, "0100": 1032,
		},
	},
	{
		name: "scenario-2", title: "Scenario 2, in which A1 is an error-free survey", size: 34_657, listed: 34_314,
		settings: settings{survey: "A1", maximal: "[A1][A2 A3 A4]", censored: []string{"A2", "A3", "A4", "A2+A3", "A2+A4", "A3+A4"}},
		counts: map[string]int64{
			"1111": 768, "1011": 5474, "0111": 170, "0011": 1525, "1110": 3660, "1010": 3703, "0110": 883, "0010": 2980,
			"1101": 4563, "1001": 4951, "0101": 1246, "0001": 2702, "1100": 4112, "1000": 1659, "0100": 2206,
		},
	},
}

// models turns the settings into the library's options.
func (s scenario) models(job *app.Job, t *mse.Table) (latent mse.Overcoverage, censored *mse.BayesLogLinear, err error) {
	lists := t.Lists()
	latent, censored = mse.Overcoverage{Formula: s.formula, Classes: classes}, &mse.BayesLogLinear{Formula: s.maximal}
	for latent.Latent = "X"; table.Index(lists, latent.Latent) >= 0; {
		latent.Latent += "X"
	}
	if !s.surveyErrs || given.survey != "" {
		latent.ErrorFree = s.survey
	}
	if s.survey != "" && table.Index(lists, s.survey) < 0 {
		return latent, nil, fmt.Errorf("-survey: there is no list named %s; the lists are %s", table.Quote(s.survey), table.QuoteAll(lists))
	}
	for _, cell := range s.censored {
		pattern, err := patternOf(cell, lists)
		if err != nil {
			return latent, nil, err
		}
		censored.Censored = append(censored.Censored, pattern)
	}
	if audit != "" {
		latent.Checked, err = readAudit(job, lists)
	}
	return latent, censored, err
}

// patternOf takes a list's name, several joined by +, or a pattern such as 0001.
func patternOf(cell string, lists []string) (string, error) {
	names := strings.Split(cell, "+")
	if table.Index(lists, cell) >= 0 {
		names = []string{cell}
	} else if strings.Trim(cell, "01*") == "" {
		return cell, nil
	}
	pattern := []byte(strings.Repeat("0", len(lists)))
	for _, name := range names {
		k := table.Index(lists, name)
		if k < 0 {
			return "", fmt.Errorf("-censored: there is no list named %s; the lists are %s", table.Quote(name), table.QuoteAll(lists))
		}
		pattern[k] = '1'
	}
	return string(pattern), nil
}

func readAudit(job *app.Job, lists []string) (checked []mse.Audit, err error) {
	t, err := methods.ReadTable(job, audit, mse.Columns{Lists: lists, Factors: []string{"in_scope"}, Count: columns.Count})
	if err != nil {
		return nil, err
	}
	for _, row := range t.Rows() {
		switch flag, _ := table.ParseFlag(row.Levels[0]); flag {
		case table.Yes:
			checked = append(checked, mse.Audit{Pattern: row.Pattern, InScope: row.Count})
		case table.No:
			checked = append(checked, mse.Audit{Pattern: row.Pattern, OutOfScope: row.Count})
		case table.Unknown:
			return nil, fmt.Errorf("%s: in_scope must be yes or no, not %s", audit, table.Quote(row.Levels[0]))
		}
	}
	return checked, nil
}
