package linkreg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/unseen/unseen/sampler"
)

// Agreement is how one field agrees between two files: the posterior mean share of
// each level among matches (M) and among non-matches (U).
type Agreement struct {
	Field string
	// Files are equal for duplicates within a file, and empty if m and u are Shared.
	Files [2]string
	M, U  []float64
}

// Agreement returns m and u for each pair of files and each field that they share.
func (m *Linkage) Agreement() []Agreement {
	if m.fit == nil {
		return nil
	}
	all := slices.Clone(m.fit.agreement)
	for i, a := range all {
		all[i].M, all[i].U = slices.Clone(a.M), slices.Clone(a.U)
	}
	return all
}

// laws are a chain's m and u. Each array is by file pair and slot; under Shared,
// only the first file pair's part is used.
type laws struct {
	pairs   []float64 // all pairs
	matches []float64 // pairs in one cluster
	m, u    []float64
	weights []float64 // log m/u

	// The sums over the kept draws.
	draws                  float64
	sumM, sumU, sumMatches []float64

	// cache holds a pattern's weight for as long as its stamp is that of the sweep.
	cache []cachedWeight
	stamp uint32
}

type cachedWeight struct {
	weight float64
	stamp  uint32
}

func newLaws(p *prior) laws {
	l := laws{pairs: p.totals, cache: make([]cachedWeight, len(p.patternFiles))}
	if p.model.Shared {
		l.pairs = make([]float64, p.stride())
		for part := range slices.Chunk(p.totals, p.stride()) {
			floats.Add(l.pairs, part)
		}
	}
	for _, array := range []*[]float64{&l.matches, &l.m, &l.u, &l.weights, &l.sumM, &l.sumU, &l.sumMatches} {
		*array = make([]float64, len(l.pairs))
	}
	return l
}

// partOf returns the part of one of the laws' arrays that a pattern's slots index.
func (s *state) partOf(array []float64, pattern uint32) []float64 {
	if s.model.Shared {
		return array
	}
	return array[int(s.patternFiles[pattern])*s.stride():]
}

// weight returns the log likelihood ratio of a match.
func (s *state) weight(e edge) float64 {
	c := &s.cache[e.pattern()]
	if c.stamp != s.stamp {
		s.computeWeight(e.pattern())
	}
	return c.weight + s.heed*e.rarity()
}

func (s *state) computeWeight(pattern uint32) {
	weight := 0.0
	weights := s.partOf(s.weights, pattern)
	for _, slot := range s.pattern(pattern) {
		weight += weights[slot]
	}
	s.cache[pattern] = cachedWeight{weight, s.stamp}
}

// count adds a pair to the matches, or takes it away.
func (s *state) count(pattern uint32, sign float64) {
	matches := s.partOf(s.matches, pattern)
	for _, slot := range s.pattern(pattern) {
		matches[slot] += sign
	}
}

// useRoughWeights sets weights that need no matches to learn from, with a tilt for
// or against every link.
func (s *state) useRoughWeights(tilt float64) {
	s.stamp++
	for slot := range s.weights {
		if slot%s.stride() < s.stride()-1 {
			s.weights[slot] = s.rough[slot%s.stride()] + tilt/float64(len(s.fields))
		}
	}
}

// drawLaws draws m and u from their full conditionals.
func (s *state) drawLaws() {
	s.stamp++
	r := s.chain.Rand
	for p := range len(s.pairs) / s.stride() {
		for f := range s.fields {
			pairs, matches, m, u := s.slots(s.pairs, p, f), s.slots(s.matches, p, f), s.slots(s.m, p, f), s.slots(s.u, p, f)
			if floats.Sum(pairs) == 0 {
				continue
			}
			for level, count := range matches {
				m[level], u[level] = count+s.matchPrior(level, len(m)), pairs[level]-count+1
			}
			if r.Dirichlet(u, u); s.model.Thesis {
				r.Dirichlet(m, m)
			} else {
				drawBounded(r, m)
			}
			for level, weights := 0, s.slots(s.weights, p, f); level < len(m); level++ {
				weights[level] = math.Log(m[level] / u[level])
			}
		}
	}
}

// matchPrior is the Dirichlet count of a level of m. By default the counts fall to
// a half at the worst level, and level 0 has 5 more than all the others: 8, 1.5, 1, 0.5.
func (p *prior) matchPrior(level, levels int) float64 {
	switch {
	case p.model.Thesis:
		return 1
	case level == 0:
		return 5 + pairsOf(float64(levels), 0, true)/2
	}
	return float64(levels-level) / 2
}

// drawBounded replaces counts by a Dirichlet variate whose last share is below a
// half. The others must sum to 1 or more.
func drawBounded(r *sampler.Rand, counts []float64) {
	rest, last := counts[:len(counts)-1], &counts[len(counts)-1]
	*last = betaBelowHalf(r, *last, floats.Sum(rest))
	r.Dirichlet(rest, rest)
	floats.Scale(1-*last, rest)
}

func betaBelowHalf(r *sampler.Rand, a, b float64) float64 {
	for a-b <= math.Sqrt(a+b) { // a sixth of the mass or so is below a half
		if x := r.Beta(a, b); x < 0.5 {
			return x
		}
	}
	for { // the log density is concave, so its tangent at a half is an envelope
		gap := r.Exponential() / (2 * (a - b))
		if gap < 0.5 && r.Accept((a-1)*math.Log1p(-2*gap)+(b-1)*math.Log1p(2*gap)+2*(a-b)*gap) {
			return 0.5 - gap
		}
	}
}

func (l *laws) accumulate() {
	l.draws++
	floats.Add(l.sumM, l.m)
	floats.Add(l.sumU, l.u)
	floats.Add(l.sumMatches, l.matches)
}

// pooled returns the mean over chains and draws of one of the laws' sums.
func pooled(chains []*state, sum func(*state) []float64) []float64 {
	mean := make([]float64, len(chains[0].pairs))
	for _, s := range chains {
		floats.AddScaled(mean, 1/s.draws/float64(len(chains)), sum(s))
	}
	return mean
}

func summariseAgreement(chains []*state) (all []Agreement) {
	s := chains[0]
	m, u := pooled(chains, func(s *state) []float64 { return s.sumM }), pooled(chains, func(s *state) []float64 { return s.sumU })
	for p, files := range s.filePairs[:len(s.pairs)/s.stride()] {
		for f, name := range s.fields {
			a := Agreement{Field: name, M: s.slots(m, p, f), U: s.slots(u, p, f)}
			if !s.model.Shared {
				a.Files = [2]string{s.files[files[0]], s.files[files[1]]}
			}
			if floats.Sum(s.slots(s.pairs, p, f)) > 0 {
				all = append(all, a)
			}
		}
	}
	return all
}
