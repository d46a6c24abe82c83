package linkreg

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/unseen/unseen/internal/table"
	"github.com/unseen/unseen/sampler"
)

// weakLinks is the disagreement between draws from which, in simulations, the count of
// entities is off by several standard deviations.
const weakLinks = 0.07

// doubts returns the warnings that the fitted chains call for.
func doubts(chains []*state) (warnings []sampler.Warning) {
	warn := func(code, format string, args ...any) {
		warnings = append(warnings, sampler.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
	}
	s := chains[0]
	matches := pooled(chains, func(s *state) []float64 { return s.sumMatches })
	var agreeing, differing []string
	evidence := 0.0 // the rough weight of agreeing in every field
	for f, name := range s.fields {
		worst, all := 0.0, 0.0
		for p := range len(matches) / s.stride() {
			levels := s.slots(matches, p, f)
			worst, all = worst+levels[len(levels)-1], all+floats.Sum(levels)
		}
		if all >= 10 && worst > all/2 {
			differing = append(differing, name)
		} else if all >= 10 {
			agreeing = append(agreeing, name)
		}
		evidence += max(0, s.slots(s.rough, 0, f)[0])
	}
	if 2*len(differing) >= len(agreeing) && len(differing) > 0 {
		warn(sampler.PoorFit, "most linked pairs differ outright in %s, so they may be different people who merely share a name or a place; "+
			"%sadd fields, or leave out those that a household shares or that the files record differently", table.QuoteAll(differing), map[bool]string{true: "use the default priors, "}[s.model.Thesis])
	} else if f, g, share := s.jointDisagreement(); share > 0 {
		warn(sampler.PoorFit, "%.0f%% of the linked pairs differ outright in both %s and %s, far more than separate errors would give; "+
			"if those tell relatives apart, the pairs are different people of one household, and too few people are counted; then leave out the fields that a household shares, such as the address",
			100*share, table.Quote(s.fields[f]), table.Quote(s.fields[g]))
	}
	if s.all < 100 {
		warn(sampler.PriorSensitive, "%.0f pairs of records are too few to learn how fields agree by chance, so the links rest on the priors", s.all)
	} else if evidence < s.threshold(-1) {
		warn(sampler.NotIdentified, "even records that agree in every field may well be different people, so the links rest on the priors; add fields that tell people apart")
	}
	differ := 0.0
	for at, other := range chains[1:] {
		differ += disagreement(chains[at], other) / float64(len(chains)-1)
	}
	if differ > weakLinks {
		warn(sampler.ModelSensitive, "two draws of the linkage differ in %.0f%% of the linked records; with fields this weak the model is itself biased, so intervals may be too narrow; add fields", 100*differ)
	}
	largest, capped := int32(0), ""
	for at := range s.clusters {
		c := &s.clusters[at]
		largest = max(largest, c.size)
		for k, steps := range s.steps {
			if len(steps) > 1 && int(c.size) >= len(steps) && s.fromFile(c, uint8(k)) == len(steps) {
				capped = s.files[k]
			}
		}
	}
	if capped != "" {
		warn(sampler.Boundary, "an entity has as many records in the file %s as the prior allows, so it may be counted more than once; raise Linkage.Sizes, or use the default priors", table.Quote(capped))
	}
	if largest > maxGroup {
		warn(sampler.Boundary, "one entity has %d records; if they hold a placeholder such as \"unknown\", make it missing", largest)
	}
	return warnings
}

// disagreement is the share of one chain's linked records that another has in some
// other cluster, or 0 if they are too few to tell.
func disagreement(a, b *state) float64 {
	linked, differ := 0.0, 0.0
	for i, place := range a.places {
		if c := &a.clusters[place.cluster]; c.size > 1 {
			if linked++; c.hash != b.clusters[b.places[i].cluster].hash {
				differ++
			}
		}
	}
	if linked < 50 {
		return 0
	}
	return differ / linked
}

// jointDisagreement finds the two fields whose worst levels go together most among the
// linked pairs. It returns the share of those pairs that have both, or 0 unless that is
// clearly over a twentieth more than independence gives, and not from the two being swapped.
func (s *state) jointDisagreement() (first, second int, share float64) {
	uses := make([]float64, len(s.patternFiles))
	for i, place := range s.places {
		for j := place.next; j != missing; j = s.places[j].next {
			e, _ := s.find(int32(i), j)
			uses[e.pattern()]++
		}
	}
	largest := 0.05
	for f := range s.fields {
		for g := range f {
			var all, worstF, worstG, both float64
			for p, count := range uses {
				slots := s.pattern(uint32(p))
				if absent := uint16(s.stride() - 1); count > 0 && slots[f] != absent && slots[g] != absent {
					x, y := float64((int(slots[f])+1)/s.offsets[f+1]), float64((int(slots[g])+1)/s.offsets[g+1])
					all, worstF, worstG, both = all+count, worstF+count*x, worstG+count*y, both+count*x*y
				}
			}
			expected := worstF * worstG / all
			if excess := (both - expected) / all; excess > largest && both-expected > 4*math.Sqrt(expected+1) && s.exchanged(f, g) < both/2 {
				first, second, share, largest = g, f, both/all, excess
			}
		}
	}
	return first, second, share
}

// exchanged counts the linked pairs in which one has in field f what the other has in g.
func (s *state) exchanged(f, g int) (pairs float64) {
	first, _ := s.records.Column(s.fields[f]) // Compare has found both
	second, _ := s.records.Column(s.fields[g])
	for i, place := range s.places {
		for j := place.next; j != missing; j = s.places[j].next {
			if a, b := s.record[i], s.record[j]; first[a] != first[b] && (first[a] == second[b] || first[b] == second[a]) {
				pairs++
			}
		}
	}
	return pairs
}
