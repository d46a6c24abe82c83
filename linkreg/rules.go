package linkreg

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/unseen/unseen/internal/fault"
	"github.com/unseen/unseen/internal/parallel"
	"github.com/unseen/unseen/internal/table"
	"github.com/unseen/unseen/sampler"
)

// Rule admits the pairs that meet all its conditions; the zero Rule admits all.
type Rule struct {
	// Equal are columns that must be equal, which is blocking. They need not be
	// fields. A blank value equals nothing.
	Equal []string
	// Similar are fields that must not be at their worst level; missing will do.
	// Every pair that Equal leaves is compared to find out.
	Similar []string
}

func (r Rule) describe() string {
	var parts []string
	if len(r.Equal) > 0 {
		parts = append(parts, "equal in "+table.QuoteAll(r.Equal))
	}
	if len(r.Similar) > 0 {
		parts = append(parts, "similar in "+table.QuoteAll(r.Similar))
	}
	if parts == nil {
		return "the rule that admits every pair"
	}
	return "the rule (" + strings.Join(parts, "; ") + ")"
}

// blocking is a rule applied to the records.
type blocking struct {
	Rule
	key     []int32 // by record: its block, or missing
	blocks  [][]int32
	similar []int
	pairs   float64 // within blocks
	// screened keeps only the pairs that are plausible matches.
	screened bool
}

func (k *comparer) everyPair() *blocking {
	key := make([]int32, len(k.file))
	return &blocking{key: key, blocks: groupBy(key, 1), screened: true}
}

func (k *comparer) newBlocking(rule Rule) (*blocking, error) {
	b := &blocking{Rule: rule, key: make([]int32, len(k.file))}
	for _, name := range rule.Equal {
		values, err := k.records.Column(name)
		if err != nil {
			return nil, err
		}
		codes, _ := encode(values, normalise)
		for i, key := range b.key {
			if key == missing {
				codes[i] = missing
			}
		}
		b.key, _ = combine(codes, b.key)
	}
	for _, name := range rule.Similar {
		f := table.Index(k.fields, name)
		if f < 0 {
			return nil, fault.Input("%s names %s, which is not among the fields", rule.describe(), table.Quote(name))
		}
		b.similar = append(b.similar, f)
	}
	b.blocks = groupBy(b.key, len(b.key))
	b.pairs = k.pairsWithin(b.blocks)
	return b, nil
}

// groupBy returns the positions that have each key below n, leaving out missing keys.
func groupBy(keys []int32, n int) [][]int32 {
	counts := make([]int32, n)
	for _, key := range keys {
		if key != missing {
			counts[key]++
		}
	}
	groups, space := make([][]int32, len(counts)), make([]int32, len(keys))
	for key, count := range counts {
		groups[key], space = space[:0:count], space[count:]
	}
	for i, key := range keys {
		if key != missing {
			groups[key] = append(groups[key], int32(i))
		}
	}
	return groups
}

func (k *comparer) pairsWithin(blocks [][]int32) (pairs float64) {
	sizes := make([]float64, len(k.files))
	for _, block := range blocks {
		if len(block) > 1 {
			clear(sizes)
			for _, i := range block {
				sizes[k.file[i]]++
			}
			pairs += k.pairsAmong(sizes)
		}
	}
	return pairs
}

func (k *comparer) admits(b *blocking, p pair) bool {
	if b.key[p.i] == missing || b.key[p.i] != b.key[p.j] {
		return false
	}
	return !slices.ContainsFunc(b.similar, func(f int) bool { return k.levelIn(p.code, f) == k.columns[f].levels()-1 })
}

// applyRules returns the pairs that meet any rule, each once.
func (k *comparer) applyRules(ctx context.Context, rules []Rule) (found [][]pair, err error) {
	blockings := make([]*blocking, len(rules))
	for r, rule := range rules {
		if blockings[r], err = k.newBlocking(rule); err != nil {
			return nil, err
		}
		limit := float64(k.options.MaxPairs)
		if len(rule.Similar) > 0 {
			limit *= comparedPerKept
		}
		if pairs := blockings[r].pairs; pairs > limit {
			return nil, k.tooMany(fmt.Sprintf("%s, with %.0f pairs to compare,", rule.describe(), pairs))
		}
	}
	for r, b := range blockings {
		pairs, admitted, err := k.applyRule(ctx, b, blockings[:r])
		if err != nil {
			return nil, err
		}
		if found = append(found, pairs...); !admitted {
			k.warn(sampler.Boundary, "%s admits no pair; check that its columns are written alike in every file", b.describe())
		}
	}
	if k.kept.Load() == 0 {
		return nil, fault.Input("no pair of records meets %s or any other; check that its columns are written alike in every file", rules[0].describe())
	}
	blank := 0
	for i := range k.file {
		if !slices.ContainsFunc(blockings, func(b *blocking) bool { return b.key[i] != missing }) {
			blank++
		}
	}
	if blank > 0 {
		k.warn(sampler.Boundary, "%d records are blank in a column of every rule, so each is counted as a person of its own; add a rule on other columns", blank)
	}
	return found, nil
}

// shards is how many jobs a pass over the records is cut into.
const shards = 16

// applyRule returns the pairs that b admits and no earlier rule does, and whether it
// admits any.
func (k *comparer) applyRule(ctx context.Context, b *blocking, earlier []*blocking) ([][]pair, bool, error) {
	found, admitted := make([][]pair, shards), make([]bool, shards)
	least := math.Inf(-1)
	if b.screened {
		least = k.threshold(keptOdds)
	}
	err := parallel.For(ctx, shards, k.options.Workers, func(ctx context.Context, shard int) error {
		g := k.newGauge()
		for number, block := range b.blocks {
			for at := (shard + number) % shards; at < len(block); at += shards {
				for _, j := range block[:at] {
					code, ok := g.compare(block[at], j, least)
					if p := (pair{block[at], j, code}); ok && k.admits(b, p) {
						admitted[shard] = true
						if !slices.ContainsFunc(earlier, func(e *blocking) bool { return k.admits(e, p) }) {
							g.pairs = append(g.pairs, p)
						}
					}
				}
				if g.full() {
					return k.tooMany(b.describe())
				}
				if err := ctx.Err(); err != nil {
					return err
				}
			}
		}
		found[shard] = g.pairs
		return nil
	})
	return found, slices.Contains(admitted, true), err
}
