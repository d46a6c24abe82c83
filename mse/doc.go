// Package mse estimates the size N of a population from several overlapping
// lists: multiple-systems estimation.
//
// The data say how many people have each pattern of lists, except the pattern
// that is on none. No data can say how that cell relates to the rest, so every
// estimate rests on an identifying assumption (Aleshin-Guendel 2022, chapter 3).
// [EstimateUnder] and [Identified] take the [Assumption] as a value. The other
// methods each build one in:
//
//   - [FitLogLinear], [SearchLogLinear] and [BayesLogLinear]: the interactions
//     that a model leaves out are zero, that of all the lists among them.
//   - [Graphs]: some lists are independent given the others.
//   - [LatentClass]: the lists are independent within a few unobserved classes.
//
// Lists may also hold people who do not belong. [Overcoverage], [ErrorRates] and the
// censored cells of [BayesLogLinear] each allow for that, under further assumptions.
//
// [Stratified] and [EstimateStrata] apply any of them to each stratum and total
// the results.
package mse
