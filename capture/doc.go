// Package capture estimates the size N of a population from one list on which a
// unit can appear many times: arrests, admissions, sightings. The units captured
// once, twice and so on trace out a distribution, whose mass at zero is the
// share never seen.
//
// [Poisson], [Geometric] and [NegBin] are the Bayesian models of Tuoto (2022,
// chapter 2). Each can be one-inflated: with probability omega, a unit that
// would have been captured several times is captured once. [Average] weighs
// them against each other. [Chao], [Zelterman], [ModifiedChao],
// [MaximumLikelihood] and [Regress] are the frequentist estimators.
//
// The answer always rests on the form of the distribution, which the data can
// test only above zero. Models that fit alike can give very different N.
package capture
