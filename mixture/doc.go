// Package mixture estimates the size N of a population from one list of repeated
// captures, when the units fall into an unknown number of classes, each captured
// at its own Poisson rate.
//
// [DirichletProcess] and [SparseFinite] are the Bayesian models of Tuoto (2022,
// chapter 3), and [NPML] is the nonparametric maximum likelihood estimate. Each
// can allow for an excess of singletons; see [Inflation].
//
// The counts alone set no upper bound on N, because a class with a rate near 0
// can be of almost any size and leave no trace (Link 2003). Every estimate here
// therefore assumes that no class has a rate below MinRate, 0.05 by default.
// State that assumption beside the result, and show its effect with [Sensitivity].
package mixture
