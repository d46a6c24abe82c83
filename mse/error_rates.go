package mse

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/unseen/unseen/capture"
	"github.com/unseen/unseen/internal/fault"
	"github.com/unseen/unseen/internal/table"
	"github.com/unseen/unseen/sampler"
)

// maxRateLists bounds the lists beside the survey.
const maxRateLists = 6

// ErrorRates are the models of Zhang (2015, 2019) for lists that hold people who are
// out of scope, beside a survey that holds none and finds everyone in scope with the
// same chance, whatever lists they are on.
//
// The default assumption is pseudo conditional independence: the log error rate of
// the people on all of a set of lists is a sum of terms, one for each list and for
// each interaction that the model has. With two lists, that is ξ12 = ξ1+ ξ+2.
type ErrorRates struct {
	// Survey names the error-free list.
	Survey string
	// Formula gives the interactions of the other lists, as for [FitLogLinear]; name
	// one list, as in "[A]", for none. By default the model is the best by AIC: of
	// all, up to four lists, and stepwise beyond.
	Formula string
	// Exclusive, for two lists, assumes instead that ξ12 = ξ1 ξ2, the product of the
	// rates among the people on one list only.
	Exclusive bool
}

// ErrorRatesFit is a maximum likelihood fit of [ErrorRates]. Observed counts everyone
// listed, so N may be below it.
type ErrorRatesFit struct {
	capture.Estimate
	Formula string
	// Erroneous is the number of the observed who are out of scope.
	Erroneous float64
	// Coverage (τ) is the survey's chance of finding a person in scope.
	Coverage float64
	Domains  []Domain
	// Deviance is on DF degrees of freedom, and AIC adds 2 for each parameter to it.
	Deviance, AIC float64
	DF            int
}

// Domain is the people on exactly these lists, whether or not in the survey.
type Domain struct {
	Lists []string
	// Rate (ξ) is the share of the People who are out of scope.
	People, Rate float64
}

// FitErrorRates fits the survey's count in each domain as binomial; with two lists
// the estimate has a closed form. Factors are summed over. The percentile interval
// redraws who is in scope and whom the survey finds, and repeats any choice of model:
// cfg.Draws is the number of replicates, 1,000 by default, and Seed, Workers and
// Progress also apply.
func FitErrorRates(ctx context.Context, t *Table, model ErrorRates, cfg sampler.Config) (fit ErrorRatesFit, err error) {
	d, names, err := model.domains(t)
	if err != nil {
		return fit, err
	}
	best := d.best(ctx)
	if err := ctx.Err(); err != nil {
		return fit, err
	}
	if best == nil {
		return fit, fault.NoEstimate("no coverage of the survey %s from 0 to 1 fits this assumption; it needs people in every domain, and found more often where the lists agree", table.Quote(model.Survey))
	}
	fit = ErrorRatesFit{Formula: formatFormula(best.terms, names), Coverage: best.coverage, Deviance: best.deviance, AIC: best.aic(), DF: -len(best.terms) - 1}
	fit.Estimate = capture.Estimate{Observed: t.observed(), N: d.size(best)}
	lowest := 0.0
	for set, people := range d.people {
		if people > 0 {
			fit.Domains = append(fit.Domains, Domain{pick(names, members(uint32(set))), people, best.rates[set]})
			fit.Erroneous, fit.DF, lowest = fit.Erroneous+people*best.rates[set], fit.DF+1, min(lowest, best.rates[set])
		}
	}
	if fit.Warnings = misfit(fit.Deviance, fit.DF); lowest < -0.005 {
		fit.Warnings = append(fit.Warnings, sampler.Warning{Code: sampler.Boundary, Message: "a fitted error rate is negative, so either that domain has next to no errors or the assumption fails; check the domains"})
	}
	size := fit.N
	fit.Estimate, err = bootstrap(ctx, fit.Estimate, cfg, func(ctx context.Context, r *sampler.Rand) (float64, error) {
		again := *d
		again.found = make([]float64, len(d.found))
		truth := math.Round(d.found[0] / best.coverage)
		again.found[0] = r.Binomial(truth, best.coverage)
		for set := 1; set < len(d.found); set++ {
			inScope := math.Round(d.people[set] * (1 - best.rates[set]))
			if best.rates[set] > 0 {
				inScope = r.Binomial(d.people[set], 1-best.rates[set])
			}
			again.found[set], truth = min(d.people[set], r.Binomial(inScope, best.coverage)), truth+inScope
		}
		return size + again.size(again.best(ctx)) - truth, ctx.Err()
	})
	if err != nil {
		return ErrorRatesFit{}, err
	}
	return fit, nil
}

// domains are the counts by set of lists, the survey apart.
type domains struct {
	lists         int
	people, found []float64 // people[0] is 0, and found[0] is those in the survey only
	terms         []uint32  // nil to search
	exclusive     bool
}

func (e ErrorRates) domains(t *Table) (*domains, []string, error) {
	t, err := t.pooled()
	if err != nil {
		return nil, nil, err
	}
	survey, err := positions("list", t.lists, []string{e.Survey})
	if err != nil {
		return nil, nil, err
	}
	others := members(t.all() &^ (1 << survey[0]))
	if len(others) < 2 || len(others) > maxRateLists || e.Exclusive && len(others) != 2 {
		return nil, nil, fault.Input("ErrorRates needs 2 to %d lists beside the survey, and exactly 2 if Exclusive; there are %d", maxRateLists, len(others))
	}
	d, names := &domains{lists: len(others), people: t.dense(others), found: make([]float64, 1<<len(others)), exclusive: e.Exclusive}, pick(t.lists, others)
	for _, c := range t.cells {
		d.found[gather(c.on, others)] += c.count * float64(c.on>>survey[0]&1)
	}
	d.people[0] = 0
	generators, err := parseFormula(e.Formula, names)
	if err != nil || generators == nil {
		return d, names, err
	}
	if slices.Contains(generators, 1<<d.lists-1) {
		return nil, nil, fault.Input("the formula %s has the interaction of all the lists, so the survey's coverage cannot be told from their errors", table.Quote(e.Formula))
	}
	d.terms, err = hierarchy(generators, d.lists)
	return d, names, err
}

// rateFit is one model's fit.
type rateFit struct {
	terms              []uint32
	coverage, deviance float64
	rates              []float64
}

func (f *rateFit) aic() float64 { return f.deviance + 2*float64(len(f.terms)+1) }

// size adds the listed people who are in scope to those whom the survey alone implies.
func (d *domains) size(f *rateFit) float64 {
	if f == nil {
		return math.NaN()
	}
	return floats.Sum(d.people) - floats.Dot(d.people, f.rates) + d.found[0]/f.coverage
}

// best returns the fit of the given or the best model, or nil if there is none.
func (d *domains) best(ctx context.Context) (best *rateFit) {
	if d.lists == 2 {
		return d.closedForm()
	}
	if d.terms != nil {
		return d.fit(ctx, d.terms)
	}
	mains, _ := upToOrder(d.lists, 1) // too few terms to fail
	tried := map[uint64]bool{}
	for queue := [][]uint32{mains}; len(queue) > 0 && ctx.Err() == nil; {
		var expand [][]uint32
		for _, terms := range queue {
			f := d.fit(ctx, terms)
			if better := f != nil && (best == nil || f.aic() < best.aic()); better && d.lists > 4 {
				best, expand = f, [][]uint32{terms}
			} else if better {
				best = f
			}
			if d.lists <= 4 {
				expand = append(expand, terms)
			}
		}
		queue = d.larger(expand, tried)
	}
	return best
}

// larger returns the models not yet tried that have one more term.
func (d *domains) larger(models [][]uint32, tried map[uint64]bool) (next [][]uint32) {
	for _, terms := range models {
		set := uint64(0)
		for _, term := range terms {
			set |= 1 << term
		}
		has := func(term uint32) bool { return set>>term&1 == 1 }
		for term := uint32(3); term < 1<<d.lists-1; term++ {
			if bits.OnesCount32(term) > 1 && !has(term) && !tried[set|1<<term] && canToggle(term, d.lists, has) {
				tried[set|1<<term], next = true, append(next, append(slices.Clip(terms), term))
			}
		}
	}
	return next
}

// closedForm solves 1 - a12/τ = (1 - a1/τ)(1 - a2/τ), where each a is the share that
// the survey found.
func (d *domains) closedForm() *rateFit {
	x, y := d.people, d.found
	a, b, both := (y[1]+y[3])/(x[1]+x[3]), (y[2]+y[3])/(x[2]+x[3]), y[3]/x[3]
	if d.exclusive {
		a, b = y[1]/x[1], y[2]/x[2]
	}
	f := &rateFit{terms: []uint32{1, 2}, coverage: a * b / (a + b - both), rates: make([]float64, 4)}
	if !(f.coverage > 0 && f.coverage <= 1) || x[1]*x[2] == 0 {
		return nil
	}
	for set := 1; set < 4; set++ {
		f.rates[set] = 1 - y[set]/x[set]/f.coverage
	}
	return f
}

// fit climbs from a few coverages, each a little above the best share found.
func (d *domains) fit(ctx context.Context, terms []uint32) (best *rateFit) {
	m := newRateModel(d, terms)
	all := len(d.people) - 1
	for _, lift := range []float64{0.02, 0.3} {
		theta, found := make([]float64, 1+len(terms)), (d.found[all]+0.5)/(d.people[all]+1)
		theta[0] = found + lift*min(found, 1-found)
		for j, term := range terms {
			if bits.OnesCount32(term) == 1 {
				theta[1+j] = math.Log(max(0.01, 1-m.foundAbove[term]/m.above[term]/theta[0]))
			}
		}
		for tries := 0; tries < 40 && math.IsInf(m.score(theta, nil, nil), -1); tries++ {
			floats.AddConst(-0.5, theta[1:1+d.lists])
		}
		value := ascend(ctx, m, theta)
		if f := (&rateFit{terms, theta[0], max(0, -2*value), slices.Clone(m.ratesAt(theta))}); value > math.Inf(-1) && (best == nil || f.deviance < best.deviance-1e-6) && identifies(m, theta) {
			best = f
		}
	}
	return best
}
