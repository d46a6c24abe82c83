// Package sampler runs Markov chains over a state of the caller's own type, and
// summarises their draws. Every Bayesian model in this library is built on it,
// through the same public API that is open to yours.
//
// To use a model, call its Fit with a [Config] and read its [Posterior]. To
// write one, describe it as a [Problem]: how a chain starts, a [Kernel] that
// moves it, and what to record. [Run] does the rest: parallel chains, warm-up,
// running until the chains agree, progress and cancellation. [Calibrate] then
// checks the result against simulated truths.
//
// Errors caused by data or options match [ErrInput]. An answer that exists but
// is doubtful is returned with a [Warning]; always look at them.
package sampler
