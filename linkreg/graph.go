package linkreg

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/unseen/unseen/internal/parallel"
)

// maxGroup bounds the groups within which every pair is made a candidate.
const maxGroup = 50

// graph is the candidates, as the sampler reads them. Its nodes are the records,
// renumbered so that those which are likely to match lie together in memory.
type graph struct {
	record   []int32 // by node
	node     []int32 // by record
	nodeFile []uint8
	// pinned names, by node, the group that it is known to match, or is missing. It
	// is nil if no match is known.
	pinned []int32
	// The near edges of node i start at starts[2i], and its far edges at
	// starts[2i+1]. Each run is sorted.
	starts []int32
	edges  []edge
}

// edge is a node in the top 27 bits, a rarity in the next 7, and a pattern in 30.
type edge uint64

// rarityStep is the unit in which an edge holds its rarity, from -8 up.
const rarityStep = 0.125

func newEdge(to int32, rarity float64, pattern uint32) edge {
	return edge(to)<<37 | edge(min(max(math.Round(rarity/rarityStep)+64, 0), 127))<<30 | edge(pattern)
}

func (e edge) to() int32       { return int32(e >> 37) }
func (e edge) pattern() uint32 { return uint32(e) & (1<<30 - 1) }

// rarity is how much more the values that the pair shares say than shared values
// usually do, as a log likelihood ratio.
func (e edge) rarity() float64 { return float64(int(e>>30&127)-64) * rarityStep }

// neighbours returns the near edges of a node, followed by the far ones if asked.
func (g *graph) neighbours(i int32, far bool) []edge {
	if far {
		return g.edges[g.starts[2*i]:g.starts[2*i+2]]
	}
	return g.edges[g.starts[2*i]:g.starts[2*i+1]]
}

// find returns the edge of two nodes, if they are a candidate.
func (g *graph) find(i, j int32) (edge, bool) {
	for run := 2 * i; run < 2*i+2; run++ {
		edges := g.edges[g.starts[run]:g.starts[run+1]]
		if at, _ := slices.BinarySearch(edges, edge(j)<<37); at < len(edges) && edges[at].to() == j {
			return edges[at], true
		}
	}
	return 0, false
}

// groups are disjoint sets. A root holds minus its size.
type groups []int32

func newGroups(n int) groups { return slices.Repeat(groups{-1}, n) }

func (g groups) root(i int32) int32 {
	for g[i] >= 0 {
		if g[g[i]] >= 0 {
			g[i] = g[g[i]]
		}
		i = g[i]
	}
	return i
}

// unite joins two sets, unless that would give one of over most.
func (g groups) unite(i, j, most int32) {
	if i, j = g.root(i), g.root(j); i != j && -g[i]-g[j] <= most {
		if g[i] > g[j] {
			i, j = j, i
		}
		g[i], g[j] = g[i]+g[j], i
	}
}

func (g groups) roots() []int32 {
	roots := make([]int32, len(g))
	for i := range roots {
		roots[i] = g.root(int32(i))
	}
	return roots
}

// patterns numbers the distinct comparisons.
type patterns struct {
	*comparer
	index   map[uint64]uint32
	weights []float64 // rough
}

// number replaces each pair's code by its pattern.
func (p *patterns) number(ctx context.Context, found [][]pair) error {
	for _, pairs := range found {
		for at := range pairs {
			code := pairs[at].code
			pattern, ok := p.index[code]
			if !ok {
				pattern = p.add(code)
			}
			pairs[at].code = uint64(pattern)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

func (p *patterns) add(code uint64) uint32 {
	for f := range p.fields {
		p.patternSlots = append(p.patternSlots, uint16(p.slotIn(code, f)))
	}
	p.index[code] = uint32(len(p.weights))
	p.patternFiles, p.weights = append(p.patternFiles, int16(code%uint64(len(p.filePairs)))), append(p.weights, p.roughWeight(code))
	return p.index[code]
}

// chain extends groups along the pairs of at least a rough weight, best first, and
// returns each record's group.
func (p *patterns) chain(start groups, found [][]pair, least float64) []int32 {
	var strong []pair
	for _, pairs := range found {
		for _, x := range pairs {
			if p.weights[x.code] >= least {
				strong = append(strong, x)
			}
		}
	}
	slices.SortFunc(strong, func(x, y pair) int {
		if x.code != y.code {
			return cmp.Or(cmp.Compare(p.weights[y.code], p.weights[x.code]), cmp.Compare(x.code, y.code))
		}
		return cmp.Or(cmp.Compare(x.i, y.i), cmp.Compare(x.j, y.j))
	})
	g := slices.Clone(start)
	for _, x := range strong {
		g.unite(x.i, x.j, maxGroup)
	}
	return g.roots()
}

// connect completes the candidates and builds the graph.
func (k *comparer) connect(ctx context.Context, found [][]pair, known groups) error {
	p := &patterns{comparer: k, index: map[uint64]uint32{}}
	if err := p.number(ctx, found); err != nil {
		return err
	}
	likely := p.chain(known, found, k.threshold(strongOdds))
	if err := ctx.Err(); err != nil {
		return err
	}
	closed := likely
	if len(k.options.Rules) > 0 {
		if closed = known.roots(); k.options.Transitive {
			closed = p.chain(known, found, math.Inf(-1))
		}
	}
	kept := 0
	for at := range found {
		found[at] = slices.DeleteFunc(found[at], func(x pair) bool { return closed[x.i] == closed[x.j] })
		kept += len(found[at])
	}
	k.kept.Store(int64(kept))
	within := &blocking{key: closed, blocks: groupBy(closed, len(closed))}
	if float64(kept)+k.pairsWithin(within.blocks) > float64(k.options.MaxPairs) {
		return k.tooMany("the transitive closure")
	}
	added, _, err := k.applyRule(ctx, within, nil)
	if err == nil {
		err = p.number(ctx, added)
	}
	if err != nil {
		return err
	}
	found = append(found, added...)
	k.forbid(found)
	k.renumber(likely, known)
	near := k.threshold(nearOdds)
	if len(k.options.Rules) > 0 { // there may be so many far pairs that they are seldom tried
		near = k.threshold(keptOdds)
	}
	uses := k.fill(ctx, found, len(p.weights), func(x pair) bool { return p.weights[x.code] >= near || likely[x.i] == likely[x.j] })
	k.reconcile(k.units, uses)
	return parallel.For(ctx, shards, k.options.Workers, func(_ context.Context, shard int) error {
		runs := len(k.starts) - 1
		for run := runs * shard / shards; run < runs*(shard+1)/shards; run++ {
			slices.Sort(k.edges[k.starts[run]:k.starts[run+1]])
		}
		return nil
	})
}

func (k *comparer) renumber(likely []int32, known groups) {
	k.record = slices.Concat(groupBy(likely, len(likely))...)
	k.node, k.nodeFile = make([]int32, len(k.record)), make([]uint8, len(k.record))
	for node, i := range k.record {
		k.node[i], k.nodeFile[node] = int32(node), uint8(k.file[i])
	}
	if len(k.options.Matches) == 0 {
		return
	}
	k.pinned = slices.Repeat([]int32{missing}, len(k.record))
	for node, i := range k.record {
		if root := known.root(i); known[root] < -1 {
			k.pinned[node] = k.node[root]
		}
	}
}

// fill lays out the edges, and returns how many pairs have each pattern. It stops
// early if ctx is done.
func (k *comparer) fill(ctx context.Context, found [][]pair, patterns int, near func(pair) bool) []float64 {
	uses, ends := make([]float64, patterns), make([]int32, 2*len(k.node)+1)
	each := func(add func(x pair, i, j, far int32)) {
		for at := 0; at < len(found) && ctx.Err() == nil; at++ {
			for _, x := range found[at] {
				if near(x) {
					add(x, k.node[x.i], k.node[x.j], 0)
				} else {
					add(x, k.node[x.i], k.node[x.j], 1)
				}
			}
		}
	}
	each(func(x pair, i, j, far int32) {
		ends[2*i+far]++
		ends[2*j+far]++
		uses[x.code]++
	})
	for run := 1; run < len(ends); run++ {
		ends[run] += ends[run-1]
	}
	k.starts, k.edges = ends, make([]edge, ends[len(ends)-1])
	each(func(x pair, i, j, far int32) {
		ends[2*i+far]--
		ends[2*j+far]--
		rarity := k.rarity(x.i, x.j)
		k.edges[ends[2*i+far]], k.edges[ends[2*j+far]] = newEdge(j, rarity, uint32(x.code)), newEdge(i, rarity, uint32(x.code))
	})
	return uses
}
