package linkreg

import (
	"cmp"
	"context"
	"fmt"
	"math/bits"
	"slices"
	"sync"

	"github.com/unseen/unseen/internal/fault"
	"github.com/unseen/unseen/sampler"
)

// Method is how a linkage is sampled. Both give the same posterior.
type Method int

const (
	// SplitMerge adds, to the Gibbs sampler, moves that split, merge and exchange
	// between clusters, and visits each record as often as its links are in doubt.
	// It is the default.
	SplitMerge Method = iota
	// Gibbs is the published sampler, which weighs every candidate in every sweep.
	Gibbs
)

// maxNamedOverlap is the most files for which the posterior names each overlap.
const maxNamedOverlap = 6

// Linkage is the model of Aleshin-Guendel (2022, chapter 2) for the partition of
// the records into entities. Each field's level follows one law, m, among matches
// and another, u, among non-matches, independently of the other fields.
//
// Its posterior has entities; overlap[101] and so on, the entities in exactly those
// files, for two to six files; and duplication[FILE], the mean number of further
// records that an entity has in a file, wherever that is learnt.
type Linkage struct {
	// Thesis selects the published priors: flat on m and on the overlap, and
	// Poisson(1), cut at 10, on an entity's records in a file. They can take people
	// who share a name for matches. By default m is expected to fall with the level,
	// no field can be at its worst level in over half of the matches, a shared rare value
	// counts for more than a common one, the rate of duplication is learnt, and large
	// clusters get no more pull for having more pairs.
	Thesis bool
	// Flat makes every partition equally likely, in place of the structured prior.
	// It links too much. Sizes then gives only the largest size, 10 by default.
	Flat bool
	// Shared uses one m and u for all pairs of files, not one for each.
	Shared bool
	// Entities is the log prior of the number of entities; uniform if nil.
	Entities func(n float64) float64
	// OverlapCounts gives prior counts (α) for patterns of files, such as "101", in the
	// order of [Records.Files]. The others are 1; by default, with over three files,
	// the patterns of each size above one share a count of 3.
	OverlapCounts map[string]float64
	// Sizes fixes, by file, the weights of an entity having 1, 2, ... records there.
	Sizes  map[string][]float64
	Method Method

	fit *linked
}

// linked is the outcome of a fit.
type linked struct {
	*Comparisons
	thesis    bool
	posterior *sampler.Posterior
	histories []*history
	agreement []Agreement
	clusters  func() *clusters
}

// Posterior returns the draws, or nil unless the last Fit succeeded.
func (m *Linkage) Posterior() *sampler.Posterior {
	if m.fit == nil {
		return nil
	}
	return m.fit.posterior
}

var errNotFitted = fault.Input("the Linkage has not been fitted")

// Fit draws from the posterior, and judges convergence on entities. Warm-up is 150
// sweeps by default, and the cap is some seconds' work, but at least 3,000 sweeps.
func (m *Linkage) Fit(ctx context.Context, c *Comparisons, cfg sampler.Config) error {
	m.fit = nil
	if c == nil || len(c.record) == 0 {
		return fault.Input("the Comparisons must come from Compare")
	}
	p, err := m.newPrior(c)
	if err != nil {
		return err
	}
	cfg.Warmup, p.capped = cmp.Or(cfg.Warmup, 150), cfg.MaxIterations == 0
	names, record := p.quantities()
	var (
		mu     sync.Mutex
		chains = map[int]*state{}
	)
	posterior, err := sampler.Run(ctx, sampler.Problem[*state]{
		Names:    names,
		Headline: names[:1],
		Init: func(chain *sampler.Chain) (*state, error) {
			s := newState(p, chain)
			mu.Lock()
			defer mu.Unlock()
			chains[chain.Index] = s
			return s, nil
		},
		Kernel: func(*sampler.Chain) sampler.Step[*state] {
			return func(s **state) error { return (*s).sweep() }
		},
		Record: func(s **state, draw []float64) {
			record(*s, draw)
			(*s).keep()
		},
	}, cfg)
	if err != nil {
		return err
	}
	fit, states := &linked{Comparisons: c, thesis: m.Thesis}, make([]*state, len(chains))
	for i, s := range chains {
		states[i] = s
	}
	for _, s := range states {
		fit.histories = append(fit.histories, s.history)
	}
	fit.agreement = summariseAgreement(states)
	fit.clusters = sync.OnceValue(fit.countClusters)
	fit.posterior = posterior.WithWarnings(slices.Concat(c.warnings, doubts(states))...)
	m.fit = fit
	return nil
}

// quantities returns the names of the posterior and the function that records them.
func (p *prior) quantities() ([]string, func(s *state, draw []float64)) {
	names, cells := []string{"entities"}, 0
	if files := len(p.files); files > 1 && files <= maxNamedOverlap {
		cells = 1<<files - 1
	}
	for h := 1; h <= cells; h++ {
		names = append(names, "overlap["+patternOf(uint32(h), len(p.files))+"]")
	}
	for k, name := range p.files {
		if p.learnt>>k&1 == 1 {
			names = append(names, "duplication["+name+"]")
		}
	}
	return names, func(s *state, draw []float64) {
		draw = append(draw[:0], float64(s.entities))
		for _, count := range s.cells[1 : cells+1] {
			draw = append(draw, float64(count))
		}
		for rest := p.learnt; rest != 0; rest &= rest - 1 {
			draw = append(draw, s.rates[bits.TrailingZeros32(rest)])
		}
	}
}

// patternOf writes a set of files with the first on the left.
func patternOf(set uint32, files int) string {
	return fmt.Sprintf("%0*b", files, bits.Reverse32(set)>>(32-files))
}
