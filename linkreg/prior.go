package linkreg

import (
	"maps"
	"math"
	"math/bits"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/unseen/unseen/internal/fault"
	"github.com/unseen/unseen/internal/special"
	"github.com/unseen/unseen/internal/table"
)

// By default an entity's further records in a file are Poisson, at a rate with this
// Gamma prior. The thesis instead fixes a law up to a largest size.
const (
	rateShape, rateRate = 1, 4
	thesisLargest       = 10
)

// prior is a Linkage's options, checked and laid out for one set of comparisons.
// The density of a partition, equation 2.1 of Aleshin-Guendel (2022), is built up
// one cluster at a time: see [state.entityFactor] and [state.sizeFactor].
type prior struct {
	*Comparisons
	model  Linkage
	capped bool      // whether the sampler chooses the cap on iterations
	alpha  []float64 // by set of files
	alpha0 float64
	toll   float64 // see crowding
	heed   float64 // 1 if the rarity of shared values counts, or else 0
	learnt uint32  // the files whose rate of duplication is learnt
	// steps[k][d], for any other file, is the factor for an entity's record d+1 there.
	steps [][]float64
}

func (m *Linkage) newPrior(c *Comparisons) (*prior, error) {
	p := &prior{Comparisons: c, model: *m, steps: make([][]float64, len(c.files))}
	switch {
	case m.Method != SplitMerge && m.Method != Gibbs:
		return nil, fault.Input("Linkage.Method is unknown: %d", m.Method)
	case m.Flat && (m.Entities != nil || m.OverlapCounts != nil):
		return nil, fault.Input("a Flat prior takes no Entities or OverlapCounts")
	}
	if !m.Thesis {
		p.heed = 1
	}
	if !m.Thesis && !m.Flat {
		p.toll = c.threshold(0)
	}
	if err := p.setOverlap(); err != nil {
		return nil, err
	}
	for n := 1; m.Entities != nil && n <= len(c.record); n++ {
		if x := m.Entities(float64(n)); !special.IsFinite(x) {
			return nil, fault.Input("Linkage.Entities is %v at %d; it must be finite up to the number of records", x, n)
		}
	}
	return p, p.setSizes()
}

func (p *prior) setOverlap() error {
	files := len(p.files)
	p.alpha = make([]float64, 1<<files)
	for h := 1; h < len(p.alpha); h++ {
		p.alpha[h] = 1
		if size := bits.OnesCount(uint(h)); size > 1 && !p.model.Thesis {
			p.alpha[h] = min(1, 3/float64(combin.Binomial(files, size)))
		}
	}
	for _, pattern := range slices.Sorted(maps.Keys(p.model.OverlapCounts)) {
		h, err := strconv.ParseUint(pattern, 2, 32)
		if count := p.model.OverlapCounts[pattern]; err != nil || h == 0 || len(pattern) != files || count < 1e-12 || count > 1e12 || math.IsNaN(count) {
			return fault.Input("Linkage.OverlapCounts needs a count from 1e-12 to 1e12 for a pattern of %d 0s and 1s, not %v for %s", files, count, table.Quote(pattern))
		}
		p.alpha[bits.Reverse32(uint32(h))>>(32-files)] = p.model.OverlapCounts[pattern]
	}
	p.alpha0 = floats.Sum(p.alpha)
	return nil
}

func (p *prior) setSizes() error {
	weights := make([][]float64, len(p.files))
	for _, name := range slices.Sorted(maps.Keys(p.model.Sizes)) {
		k, err := findFile(p.files, name)
		if err != nil {
			return err
		}
		weights[k] = p.model.Sizes[name]
		if len(weights[k]) == 0 || slices.ContainsFunc(weights[k], func(w float64) bool { return !special.IsPositive(w) }) || len(weights[k]) > 1 && p.duplicates>>k&1 == 0 {
			return fault.Input("Linkage.Sizes for %s must be positive, and only one unless the file may hold duplicates", table.Quote(name))
		}
	}
	for k, w := range weights {
		switch {
		case p.duplicates>>k&1 == 0:
			w = []float64{1}
		case w == nil && !p.model.Thesis && !p.model.Flat:
			p.learnt |= 1 << k
		case w == nil:
			for d := range thesisLargest {
				w = append(w, 1/math.Gamma(float64(d+2)))
			}
		}
		before := floats.Sum(w)
		for d, weight := range w {
			step := float64(d+1) * weight / before
			if before = weight; p.model.Flat {
				step = 1
			}
			p.steps[k] = append(p.steps[k], step)
		}
	}
	return p.checkPinned()
}

func (p *prior) checkPinned() error {
	counts := map[[2]int32]int{}
	for node, group := range p.pinned {
		k := p.nodeFile[node]
		if place := [2]int32{group, int32(k)}; group != missing && p.learnt>>k&1 == 0 {
			if counts[place]++; counts[place] > len(p.steps[k]) {
				return fault.Input("known matches give one entity more records in the file %s than the prior's largest size, %d", table.Quote(p.files[k]), len(p.steps[k]))
			}
		}
	}
	return nil
}

// crowding is the default prior's log factor for a cluster's size. The likelihood
// takes all of a cluster's pairs for independent evidence, so two people of one name
// would merge once each had a few records. Each pair beyond the fewest that would join
// the cluster therefore pays a toll of the log of the number of records, about the
// odds against a random pair, at which the evidence needed to merge does not depend
// on size. Each file past the second gets back up to 2, as the odds against a link
// between files that overlap are shorter than that.
func (p *prior) crowding(size int32, files uint32) float64 {
	return min(2, p.toll)*float64(max(0, bits.OnesCount32(files)-2)) - p.toll*pairsOf(float64(size-1), 0, true)
}

// entityFactor is the prior's factor for one more entity, beside so many others. It
// goes with the cellFactor of the entity's files.
func (s *state) entityFactor(others int32) float64 {
	if s.model.Flat {
		return 1
	}
	n := float64(others)
	factor := (n + 1) / (n + s.alpha0)
	if s.model.Entities != nil && others > 0 {
		factor *= math.Exp(min(max(s.model.Entities(n+1)-s.model.Entities(n), -200), 200))
	}
	return factor
}

// cellFactor is the factor for an entity in a set of files, given the entities now
// there, less some.
func (s *state) cellFactor(files uint32, less int32) float64 {
	if s.model.Flat {
		return 1
	}
	return float64(s.cells[files]-less) + s.alpha[files]
}

// sizeFactor is the factor for a further record in file k, for an entity with d.
func (s *state) sizeFactor(k uint8, d int) float64 {
	switch {
	case s.learnt>>k&1 == 1 && d == 0:
		return s.single[k]
	case s.learnt>>k&1 == 1:
		return s.rates[k] * float64(d+1) / float64(d)
	case d < len(s.steps[k]):
		return s.steps[k][d]
	}
	return 0
}

func (s *state) drawRates() {
	for rest := s.learnt; rest != 0; rest &= rest - 1 {
		k := bits.TrailingZeros32(rest)
		entities := float64(s.inFile[k])
		s.rates[k] = s.chain.Rand.Gamma(rateShape+s.sizes[k]-entities, rateRate+entities)
		s.single[k] = math.Exp(-min(s.rates[k], 600))
	}
}
