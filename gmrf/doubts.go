package gmrf

import (
	"fmt"

	"github.com/unseen/unseen/sampler"
)

// doubts gives the reasons to distrust a fit. gridDoubt is the share of the
// posterior that the integration is unsure of.
func (r *result) doubts(gridDoubt float64) (warnings []sampler.Warning) {
	warn := func(code, format string, args ...any) {
		warnings = append(warnings, sampler.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
	}
	if gridDoubt > 0.01 {
		warn(sampler.NotConverged, "the integration is unsure of %.0f%% of the posterior; compare with the draws of Method MCMC, and check that the priors suit the scale of the data", 100*gridDoubt)
	}
	if free := r.observed - len(r.columns); free <= 0 {
		warn(sampler.NotIdentified, "the intercepts and slopes fit all %d areas with estimates exactly, so nothing is smoothed and sigma is its prior; use fewer of them", r.observed)
	} else if free < 4 {
		warn(sampler.PriorSensitive, "only %d areas have estimates, so the amount of smoothing rests on the priors; try others", r.observed)
	}
	for _, prior := range r.priors[len(r.priors)-1-min(1, r.random):] {
		// The prior has 0.001 above 6.9/rate, and 1e-6 above twice that.
		if mean := r.quantities[r.index[prior.name]].mean; prior.rate*mean > 6.9 || prior.slot == sigmaSlot && prior.rate*r.spread > 13.8 {
			warn(sampler.PriorSensitive, "the prior expects %s to be about %.2g, but the estimates vary by %.2g, so they may be smoothed far too much; set its prior on the scale of the data (Sigma and SurveySigma, or -sigma)", prior.name, 1/prior.rate, r.spread)
		}
	}
	if r.random > 0 && !r.surveysOverlap() {
		warn(sampler.NotIdentified, "some surveys share no area with the rest, so only the priors tell their biases from real differences, which eta may then lack; if each survey covers its own areas, use UnbiasedSurveys (-surveys unbiased)")
	}
	return warnings
}

// surveysOverlap reports whether shared areas link all the surveys.
func (d *design) surveysOverlap() bool {
	parts, last := newPartition(len(d.surveys)), map[int]int{}
	for _, row := range d.rows {
		if other, ok := last[row.position]; ok {
			parts.join(other, row.survey)
		}
		last[row.position] = row.survey
	}
	return parts.count == 1
}
