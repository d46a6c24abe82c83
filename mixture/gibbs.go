package mixture

import (
	"math"
	"slices"

	"github.com/unseen/unseen/sampler"
)

// leastPhi keeps the log weights, which are of order -1/phi, within a float64.
const leastPhi = 1e-100

// gibbs is the sampler of Tuoto (2022, sections 3.3.1 to 3.5). Only beta, whose
// conditional the cut-off prior spoils, takes a Metropolis step.
func (m *spec) gibbs() sampler.Kernel[state] {
	sweeps := func(c *sampler.Chain) sampler.Step[state] {
		g := sweep{
			spec: m, r: c.Rand, logRates: make([]float64, m.k),
			odds: make([]float64, 2*m.k), drawn: make([]float64, 2*m.k),
		}
		return func(s *state) error {
			g.drawUnseen(s)
			g.allocateSingles(s)
			g.allocateRepeats(s)
			g.drawParameters(s)
			return nil
		}
	}
	beta := func(s *state) *float64 { return &s.beta }
	return sampler.Compose(sweeps, sampler.RandomWalk("beta", beta, sampler.Above(leastBeta), m.betaDensity))
}

// leastBeta keeps the rates, which are of order 1/beta, within a float64.
const leastBeta = 1e-100

func (m *spec) betaDensity(s *state) float64 {
	rate := m.lambda.Beta.Rate
	for _, x := range s.rates {
		rate += x
	}
	return (m.lambda.Beta.Shape-1)*math.Log(s.beta) - rate*s.beta - float64(m.k)*m.logRateNormaliser(s.beta)
}

// drawScale draws the Poisson mean of the number of units that follow the mixture
// (those in scope), given the parameters. Under the prior 1/N the expected number
// of counted units is Gamma(n, 1). It also returns the mixture's P(Y ≥ 1).
func (m *spec) drawScale(r *sampler.Rand, s *state) (scale, seen float64) {
	repeated := 0.0
	for i, rate := range s.rates {
		if s.logWeights[i] > logUnderflow {
			weight := math.Exp(s.logWeights[i])
			_, once, twice := poissonTails(rate)
			seen, repeated = seen+weight*once, repeated+weight*twice
		}
	}
	counted := seen
	switch m.inflation {
	case Trimmed:
		counted += s.share / (1 - s.share)
	case Discounted:
		counted = repeated
	}
	return r.Gamma(m.data.counted(m.inflation), 1) / counted, seen
}

// sweep is one chain's working memory.
type sweep struct {
	*spec
	r           *sampler.Rand
	logRates    []float64
	odds, drawn []float64
}

// drawUnseen starts the allocation afresh with the units that the likelihood does
// not count. Poisson counts with a common Gamma scale are the thesis's negative
// binomial or negative multinomial, already shared out among the classes.
func (g *sweep) drawUnseen(s *state) {
	scale, _ := g.drawScale(g.r, s)
	s.unseen, s.genuine = 0, 0
	for i, rate := range s.rates {
		g.logRates[i] = math.Log(rate)
		s.units[i], s.captures[i] = 0, 0
		if s.logWeights[i]-rate < logUnderflow {
			continue
		}
		mean := scale * math.Exp(s.logWeights[i]-rate)
		s.units[i] = g.r.Poisson(mean)
		s.unseen += s.units[i]
		if g.inflation == Discounted {
			singles := g.r.Poisson(mean * rate)
			s.units[i], s.captures[i], s.genuine = s.units[i]+singles, singles, s.genuine+singles
		}
	}
}

// allocateSingles shares the singletons among the classes and the sources of
// inflation, and imputes the captures that behaviour prevented.
func (g *sweep) allocateSingles(s *state) {
	if g.inflation == Discounted {
		return
	}
	odds := g.classOdds(s, 1)
	switch g.inflation {
	case Behavioral:
		logOmega := math.Log(s.share)
		for i, rate := range s.rates {
			_, _, repeated := poissonTails(rate)
			odds = append(odds, logOmega+s.logWeights[i]+math.Log(repeated))
		}
	case Trimmed:
		odds = append(odds, math.Log(s.share/(1-s.share)))
	}
	drawn := g.allocate(g.data.singles, odds)
	for i, units := range drawn[:g.k] {
		s.units[i], s.captures[i], s.genuine = s.units[i]+units, s.captures[i]+units, s.genuine+units
		if g.inflation == Behavioral && drawn[g.k+i] > 0 {
			s.units[i] += drawn[g.k+i]
			s.captures[i] += repeatedCaptures(g.r, drawn[g.k+i], s.rates[i])
		}
	}
}

func (g *sweep) allocateRepeats(s *state) {
	for _, c := range g.data.cells[1:] {
		for i, units := range g.allocate(c.units, g.classOdds(s, c.captures)) {
			s.units[i] += units
			s.captures[i] += units * c.captures
		}
	}
}

// classOdds returns log(weight × P(captures) × captures!) for each class.
func (g *sweep) classOdds(s *state, captures float64) []float64 {
	odds := g.odds[:g.k]
	for i, rate := range s.rates {
		odds[i] = s.logWeights[i] + captures*g.logRates[i] - rate
	}
	return odds
}

// allocate shares units out in proportion to exp(odds), which it overwrites.
func (g *sweep) allocate(units float64, odds []float64) []float64 {
	top := slices.Max(odds)
	for i, x := range odds {
		if odds[i] = 0; x-top > -70 { // less would not draw one of 1e12 units in 1e18 sweeps
			odds[i] = math.Exp(x - top)
		}
	}
	drawn := g.drawn[:len(odds)]
	g.r.Multinomial(drawn, units, odds)
	return drawn
}

func (g *sweep) drawParameters(s *state) {
	r := g.r
	for i := range s.rates {
		s.rates[i] = gammaAbove(r, g.lambda.Shape+s.captures[i], s.beta+s.units[i], g.minRate)
	}
	if g.sticks {
		g.breakSticks(s)
	} else {
		for i, units := range s.units {
			s.logWeights[i] = g.e + units
		}
		r.LogDirichlet(s.logWeights, s.logWeights)
	}
	if g.inflation.hasShare() {
		others := g.data.repeaters()
		if g.inflation == Trimmed {
			others += s.unseen + s.genuine
		}
		s.share = r.Beta(g.share.A+(g.data.singles-s.genuine), g.share.B+others)
	}
}

func (g *sweep) breakSticks(s *state) {
	later, sum := g.odds, 0.0
	for i := g.k - 1; i >= 0; i-- {
		later[i], sum = sum, sum+s.units[i]
	}
	logLeft := 0.0
	for i := range g.k - 1 {
		logV, logRest := g.r.LogBeta(1+s.units[i], s.phi+later[i])
		s.logWeights[i], logLeft = logLeft+logV, logLeft+logRest
	}
	s.logWeights[g.k-1] = logLeft
	s.phi = max(leastPhi, g.r.Gamma(g.phi.Shape+float64(g.k-1), g.phi.Rate-logLeft))
}
