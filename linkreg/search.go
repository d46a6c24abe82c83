package linkreg

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/unseen/unseen/internal/fault"
	"github.com/unseen/unseen/internal/parallel"
	"github.com/unseen/unseen/internal/table"
)

// The search for candidates blocks the records on each key, and splits a block that
// is too large on each later key in turn, and so on down. A pair is therefore found
// if the keys that it shares, all together, single out a small enough block: rare
// values need one key, and common ones several. The block size is the largest that
// keeps the comparisons within a budget.
const (
	maxKeys       = 16
	smallestBlock = 4
	largestBlock  = 1024

	// splitsPerPair bounds the work of splitting, beside the budget of comparisons.
	splitsPerPair = 10
)

// key is something that two records can share: a value, or one end of it.
type key struct {
	name   string
	codes  []int32
	counts []float64 // by code
	field  int
	bits   float64 // minus the log of the chance that two records share it
}

func newKey(name string, column *column, part func(v int32) string) key {
	parts := make([]string, len(column.values))
	for v := range parts {
		parts[v] = part(int32(v))
	}
	byValue, distinct := encode(parts, nil)
	k := key{name: name, codes: make([]int32, len(column.own)), counts: make([]float64, len(distinct))}
	equal, present := 1.0, 0.0
	for i, v := range column.own {
		if k.codes[i] = missing; v != missing {
			code := byValue[v]
			k.codes[i], equal, present = code, equal+k.counts[code], present+1
			k.counts[code]++
		}
	}
	k.bits = math.Log(max(1, pairsOf(present, 0, true)/equal))
	return k
}

// keys returns the two ends of a text, since one typing error spares one of them,
// and of a date, and otherwise the whole value.
func (c *column) keys() []key {
	var lengths []int
	if c.Kind != Exact && c.Kind != Number {
		for i := 0; i < len(c.own); i += 1 + len(c.own)/1000 {
			if v := c.own[i]; v != missing {
				lengths = append(lengths, len(c.word(v)))
			}
		}
	}
	if slices.Sort(lengths); len(lengths) == 0 || lengths[len(lengths)/2] < 5 {
		return []key{newKey(c.Name, c, func(v int32) string { return c.values[v] })}
	}
	half := (lengths[len(lengths)/2] + 1) / 2
	return []key{
		newKey("start of "+c.Name, c, func(v int32) string { w := c.word(v); return string(w[:min(half, len(w))]) }),
		newKey("end of "+c.Name, c, func(v int32) string { w := c.word(v); return string(w[max(0, len(w)-half):]) }),
	}
}

// searcher holds the keys, the most telling first.
type searcher struct {
	*comparer
	keys   []key
	shared []int32   // by record and key
	later  []float64 // by key: the bits of it and all after it
	// telling is the bits at which chance cannot explain a block, whatever its size.
	telling  float64
	compared atomic.Int64
}

var errOverBudget = errors.New("over budget")

func (k *comparer) search(ctx context.Context) ([][]pair, error) {
	byField := make([][]key, len(k.columns))
	err := parallel.For(ctx, len(byField), k.options.Workers, func(_ context.Context, f int) error {
		byField[f] = k.columns[f].keys()
		for at := range byField[f] {
			byField[f][at].field = f
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	keys := slices.DeleteFunc(slices.Concat(byField...), func(k key) bool { return k.bits < 0.1 })
	slices.SortStableFunc(keys, func(a, b key) int { return cmp.Compare(b.bits, a.bits) })
	for keys = keys[:min(maxKeys, len(keys))]; len(keys) > 0; keys = keys[:len(keys)-1] {
		s := k.newSearcher(keys)
		size, err := s.blockSize(ctx)
		if errors.Is(err, errOverBudget) {
			continue
		}
		if err != nil {
			return nil, err
		}
		if s.later[0] < math.Log(float64(len(k.file))/float64(size)) {
			break
		}
		found, err := s.collect(ctx, size)
		if err == nil {
			s.checkReach(found, size)
		}
		return found, err
	}
	return nil, fault.Input("the fields %s are too coarse to tell %d records apart, so no candidates can be found; add fields, or give rules", table.QuoteAll(k.fields), len(k.file))
}

func (k *comparer) newSearcher(keys []key) *searcher {
	s := &searcher{comparer: k, keys: keys, shared: make([]int32, len(k.file)*len(keys)), later: make([]float64, len(keys)+1), telling: k.threshold(5)}
	for at, key := range slices.Backward(keys) {
		s.later[at] = s.later[at+1] + key.bits
		for i, code := range key.codes {
			s.shared[i*len(keys)+at] = code
		}
	}
	return s
}

// blockSize counts the pairs that each size would give, and returns the largest
// within the budget. For large files it counts a share of the top blocks.
func (s *searcher) blockSize(ctx context.Context) (int, error) {
	counted := max(2, min(shards, 2_000_000/len(s.file)))
	n := float64(len(s.file))
	budget := max(8e6, min(300*n, 60e6), 60*n) * float64(counted) / shards
	// A block is compared whole at the sizes from its own to below its parent's.
	changes := make([][largestBlock + 2]float64, len(s.keys)*counted)
	var splits atomic.Int64
	err := parallel.For(ctx, len(changes), s.options.Workers, func(ctx context.Context, job int) error {
		w := walker{searcher: s, size: smallestBlock}
		w.visit = func(block []int32, parent int, _ uint32, last bool) error {
			if n := len(block); n <= largestBlock {
				changes[job][n] += pairsOf(float64(n), 0, true)
				changes[job][min(parent, largestBlock+1)] -= pairsOf(float64(n), 0, true)
			}
			if !last && w.splits > 1<<16 {
				if float64(splits.Add(int64(w.splits))) > splitsPerPair*budget {
					return errOverBudget
				}
				w.splits = 0
				return ctx.Err()
			}
			return nil
		}
		return w.start(job/counted, job%counted)
	})
	if err != nil {
		return 0, err
	}
	pairs := 0.0
	for size := range largestBlock + 1 {
		for job := range changes {
			pairs += changes[job][size]
		}
		if pairs > budget && size <= smallestBlock {
			return 0, errOverBudget
		} else if pairs > budget {
			return size - 1, nil
		}
	}
	return largestBlock, nil
}

// collect compares the pairs in blocks of up to size, and keeps the plausible ones.
func (s *searcher) collect(ctx context.Context, size int) ([][]pair, error) {
	found, least := make([][]pair, len(s.keys)*shards), s.threshold(keptOdds)
	return found, parallel.For(ctx, len(found), s.options.Workers, func(ctx context.Context, job int) error {
		g, w := s.newGauge(), walker{searcher: s, size: size}
		w.visit = func(block []int32, _ int, path uint32, last bool) error {
			if !last {
				return ctx.Err()
			}
			if n := int64(len(block)); len(block) > size && s.compared.Add(n*(n-1)/2) > comparedPerKept*int64(s.options.MaxPairs) {
				return s.tooMany(s.describe(path))
			}
			// A pair that also shares a key which the path skipped is found by way of that key.
			skipped := ^path & (1<<bits.Len32(path) - 1)
			for at, i := range block {
				for _, j := range block[:at] {
					if s.filePair[s.file[i]][s.file[j]] == missing || s.share(i, j, skipped) {
						continue
					}
					if code, ok := g.compare(i, j, least); ok {
						g.pairs = append(g.pairs, pair{i, j, code})
					}
				}
				if at%256 == 255 || at == len(block)-1 && len(g.pairs) > g.counted+4096 {
					if g.full() {
						return s.tooMany(s.describe(path))
					} else if err := ctx.Err(); err != nil {
						return err
					}
				}
			}
			return nil
		}
		err := w.start(job/shards, job%shards)
		if found[job] = g.pairs; err == nil && g.full() {
			return s.tooMany(s.describe(1 << (job / shards)))
		}
		return err
	})
}

func (s *searcher) share(i, j int32, keys uint32) bool {
	x, y := s.shared[int(i)*len(s.keys):], s.shared[int(j)*len(s.keys):]
	for ; keys != 0; keys &= keys - 1 {
		if at := bits.TrailingZeros32(keys); x[at] == y[at] && x[at] != missing {
			return true
		}
	}
	return false
}

func (s *searcher) describe(path uint32) string {
	var rule Rule
	for at, key := range s.keys {
		if path>>at&1 == 1 {
			rule.Equal = append(rule.Equal, key.name)
		}
	}
	return rule.describe()
}
