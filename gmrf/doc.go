// Package gmrf smooths survey estimates over time or space with Gaussian Markov
// random fields, without smoothing away the shocks and borders that are known in
// advance. The models are those of Aleshin-Guendel (2022, chapter 4).
//
// [SmoothedDirect] fits [Estimates] on a [Graph]. The estimates come from a file,
// or from a survey's birth histories by way of [PersonMonths] and
// [Under5Mortality]. A [Field] is one of the random fields by itself, for use in a
// model of your own.
//
// Errors match sampler.ErrInput or sampler.ErrNoEstimate.
package gmrf
