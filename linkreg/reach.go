package linkreg

import (
	"context"
	"math"

	"github.com/unseen/unseen/internal/parallel"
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

// checkRules compares a sample of the records with all the others, and warns if the
// caller's rules leave out 1% or more of the pairs that look like matches.
func (k *comparer) checkRules(ctx context.Context) error {
	if candidates, all := k.Pairs(); candidates == all {
		return nil
	}
	n := len(k.file)
	stride, strong := max(1, n/max(20, 8_000_000/n)), k.threshold(2)
	counts := make([][2]float64, shards) // likely matches, and those left out
	err := parallel.For(ctx, shards, k.options.Workers, func(ctx context.Context, shard int) error {
		g := k.newGauge()
		for i := shard * stride; i < n && ctx.Err() == nil; i += shards * stride {
			for j := range int32(n) {
				if _, ok := g.compare(int32(i), j, strong); ok && int(j) != i {
					counts[shard][0]++
					if _, ok := k.find(k.node[i], k.node[j]); !ok {
						counts[shard][1]++
					}
				}
			}
		}
		return ctx.Err()
	})
	likely, lost := 0.0, 0.0
	for _, c := range counts {
		likely, lost = likely+c[0], lost+c[1]
	}
	if lost > 2*float64(1+len(k.options.NonMatches)/stride) && lost >= 0.01*likely {
		k.warn(sampler.Boundary, "the rules leave out about %.0f%% of the pairs that look like matches, so too many people are counted; add rules, or give none", 100*lost/likely)
	}
	return err
}
