package linkreg

import (
	"math"

	"github.com/unseen/unseen/sampler"
)

// reachSample bounds the likely matches that checkReach looks at, and sets its trials.
const reachSample = 50_000

// checkReach estimates the share of matches that the search cannot find, and warns if
// it is 1% or more. It makes up matches by taking each field's shared keys
// from a different likely match, and counts those whose keys would leave too large a block.
// On simulated files the estimate is close where the loss is large, and high where it is small.
func (s *searcher) checkReach(found [][]pair, size int) {
	fields, n := len(s.columns), float64(len(s.file))
	stride, strong := 1+int(s.kept.Load())/(10*reachSample), s.threshold(0)
	var bits []float64 // by likely match and field: how far its shared keys narrow a block
	for _, pairs := range found {
		for at := 0; at < len(pairs); at += stride {
			if p := pairs[at]; s.roughWeight(p.code) >= strong {
				bits = append(bits, make([]float64, fields)...)
				for _, key := range s.keys {
					if code := key.codes[p.i]; code != missing && code == key.codes[p.j] {
						bits[len(bits)-fields+key.field] += math.Log(n / key.counts[code])
					}
				}
			}
		}
	}
	r, lost := sampler.NewRand(0, 0), 0.0
	for trial := 0; trial < reachSample && len(bits) > 0; trial++ {
		sum := 0.0
		for f := range fields {
			sum += bits[r.IntN(len(bits)/fields)*fields+f]
		}
		if sum < math.Log(n/float64(size)) {
			lost += 1.0 / reachSample
		}
	}
	if lost >= 0.01 {
		s.warn(sampler.Boundary, "the search for candidates may have missed as many as %.0f%% of the matching pairs, which would make the count of entities too high by more than its interval shows; link in smaller parts, or add fields", 100*lost)
	}
}
