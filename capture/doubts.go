package capture

import (
	"fmt"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/unseen/unseen/sampler"
)

// boundary warns of an r below 0.25, the threshold of Tuoto (2022, section 2.4.3).
func boundary(r float64) []sampler.Warning {
	if r >= 0.25 {
		return nil
	}
	return []sampler.Warning{{Code: sampler.Boundary, Message: fmt.Sprintf(
		"r is about %.2g; below 0.25 the negative binomial can overestimate N many times over, so prefer a geometric model or a mixture", r)}}
}

// doubts are the warnings that a law earns on these data, at its best point.
func (s *sample) doubts(law Law, p *point) []sampler.Warning {
	var warnings []sampler.Warning
	parameters, distinct := len(law.parameterNames()), len(s.repeats)
	if s.singles > 0 {
		distinct++
	}
	if distinct <= parameters {
		warnings = append(warnings, sampler.Warning{Code: sampler.NotIdentified, Message: fmt.Sprintf(
			"the data show %d distinct number(s) of captures, too few to check %d parameter(s), so N rests on the model's assumptions; compare other models", distinct, parameters)})
	} else if s.repeaters() < 10 {
		warnings = append(warnings, sampler.Warning{Code: sampler.PriorSensitive, Message: fmt.Sprintf(
			"only %.0f units were captured more than once, so N depends on the model and any priors; compare other choices", s.repeaters())})
	}

	observed := s.histogram()
	expected := make([]float64, len(observed))
	p.probabilities(expected, p.omega)
	pools := newPools(expected, s.units)
	chi2 := pools.discrepancy(observed, expected, s.units)
	freedom := max(1, len(pools)-1-parameters)
	if (distuv.ChiSquared{K: float64(freedom)}).Survival(chi2) < 1e-3 {
		warnings = append(warnings, sampler.Warning{
			Code:    sampler.PoorFit,
			Message: "the model does not fit the counts (chi-squared test, p < 0.001), so N may lie well outside its interval; try another model, and check that the last count does not mean \"or more\"",
		})
	}
	return warnings
}
