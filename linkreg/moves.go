package linkreg

import (
	"math"
	"slices"

	"github.com/unseen/unseen/internal/special"
)

// maxSplit is the most nodes that a split or merge concerns, as its cost is quadratic.
const maxSplit = 32

// splitting is the working space of splitOrMerge.
type splitting struct {
	// smallest is the fewest nodes worth a try: below four, it is a Gibbs step.
	smallest int32
	nodes    []int32
	sides    [maxSplit]uint8
}

// splitOrMerge proposes to split the cluster of two neighbours between them, or to
// merge their two. The other members take sides one after another, by their weights
// with each side so far (Dahl 2003). It returns the chance of the less likely outcome.
func (s *state) splitOrMerge(i, j int32) (doubt float64) {
	homes := [2]int32{s.places[i].cluster, s.places[j].cluster}
	a, b, split := &s.clusters[homes[0]], &s.clusters[homes[1]], homes[0] == homes[1]
	size := a.size
	if !split {
		size += b.size
	}
	switch pinned := s.isPinned(i) && s.isPinned(j); {
	case size > maxSplit, size < s.splitting.smallest && !pinned, pinned && s.pinned[i] == s.pinned[j]:
		return 0
	case !split && a.files&b.files&^s.duplicates != 0:
		return 0
	}
	nodes := append(s.splitting.nodes[:0], i, j)
	for at := 0; len(nodes) < int(size); at++ {
		for k := s.clusters[homes[at]].first; k != missing; k = s.places[k].next {
			if k != i && k != j {
				nodes = append(nodes, k)
			}
		}
	}
	slices.Sort(nodes[2:])
	s.splitting.nodes, s.work = nodes, s.work+int64(visitWork+2*size*size)
	across, logProposal := s.takeSides(split)
	if math.IsInf(across, -1) {
		return 0
	}
	logRatio := across + s.logPriorOfMerging(split) + logProposal
	if split {
		logRatio = -logRatio
	}
	if s.merged.Add(s.chain.Rand.Accept(logRatio)) {
		to := homes[0]
		if split {
			to = alone
		}
		for at, k := range nodes {
			if s.splitting.sides[at] == 1 {
				to = s.move(k, to)
			}
		}
	}
	return special.Logistic(-math.Abs(logRatio))
}

// takeSides draws the sides of a split, or reads those of a merge. It returns the
// weight of the pairs across them, -Inf if one is no candidate, and the log chance
// of drawing those sides.
func (s *state) takeSides(split bool) (across, logProposal float64) {
	nodes, sides := s.splitting.nodes, &s.splitting.sides
	sides[0] = 0
	for at := 1; at < len(nodes); at++ {
		var pull [2]float64
		k, forced := nodes[at], at == 1
		sides[at] = 1
		for before, other := range nodes[:at] {
			e, ok := s.find(k, other)
			if !ok {
				return math.Inf(-1), 0
			}
			if pull[sides[before]] += s.weight(e); s.isPinned(k) && s.pinned[k] == s.pinned[other] {
				sides[at], forced = sides[before], true
			}
		}
		if !forced {
			if split && s.chain.Rand.Float64() < special.Logistic(pull[0]-pull[1]) || !split && s.places[k].cluster == s.places[nodes[0]].cluster {
				sides[at] = 0
			}
			logProposal -= special.Softplus(pull[1-sides[at]] - pull[sides[at]])
		}
		across += pull[1-sides[at]]
	}
	return across, logProposal
}

// logPriorOfMerging is the log prior of the two sides as one cluster, less that as
// two. With merged set, they are now one.
func (s *state) logPriorOfMerging(merged bool) (logRatio float64) {
	var (
		files  [2]uint32
		sizes  [2]int32
		counts [2][maxFiles]uint8
	)
	for at, node := range s.splitting.nodes {
		side, k := s.splitting.sides[at], s.nodeFile[node]
		if together, apart := counts[0][k]+counts[1][k], counts[side][k]; together != apart {
			logRatio += math.Log(s.sizeFactor(k, int(together)) / s.sizeFactor(k, int(apart)))
		}
		files[side] |= 1 << k
		counts[side][k]++
		sizes[side]++
	}
	logRatio += s.crowding(sizes[0]+sizes[1], files[0]|files[1]) - s.crowding(sizes[0], files[0]) - s.crowding(sizes[1], files[1])
	whole, others := files[0]|files[1], s.entities-2
	present := files[:]
	if merged {
		others, present = others+1, []uint32{whole}
	}
	// cell is the factor without the present clusters, but with extra others.
	cell := func(set uint32, extra bool) float64 {
		less := int32(0)
		for _, p := range present {
			if p == set {
				less++
			}
		}
		if extra {
			less--
		}
		return s.cellFactor(set, less)
	}
	return logRatio + math.Log(cell(whole, false)/(cell(files[0], false)*cell(files[1], files[0] == files[1])*s.entityFactor(others+1)))
}

// swap proposes that two nodes of one file change places, which leaves the prior as
// it is. It returns the chance of the less likely outcome.
func (s *state) swap(i, j int32) (doubt float64) {
	if s.nodeFile[i] != s.nodeFile[j] || s.places[i].cluster == s.places[j].cluster || s.isPinned(i) || s.isPinned(j) {
		return 0
	}
	if s.clusters[s.places[i].cluster].size+s.clusters[s.places[j].cluster].size == 2 {
		return 0
	}
	logRatio := s.inPlaceOf(i, j) + s.inPlaceOf(j, i)
	if math.IsInf(logRatio, -1) {
		return 0
	}
	logRatio -= s.inPlaceOf(i, i) + s.inPlaceOf(j, j)
	if s.swapped.Add(s.chain.Rand.Accept(logRatio)) {
		first, second := s.leave(i), s.leave(j)
		s.relink(i, first, -1)
		s.relink(j, second, -1)
		s.relink(i, s.join(i, second), 1)
		s.relink(j, s.join(j, first), 1)
	}
	return special.Logistic(-math.Abs(logRatio))
}

// inPlaceOf is the weight of node i with the others of j's cluster.
func (s *state) inPlaceOf(i, j int32) (weight float64) {
	for k := s.clusters[s.places[j].cluster].first; k != missing; k = s.places[k].next {
		if k != j {
			e, ok := s.find(i, k)
			if !ok {
				return math.Inf(-1)
			}
			weight += s.weight(e)
		}
	}
	return weight
}

// regroup tries a split or merge with a random neighbour, and a swap with one of
// that neighbour's. Neither choice depends on the partition.
func (s *state) regroup(i int32) {
	if len(s.neighbours(i, true)) == 0 {
		return
	}
	s.work += visitWork
	j := s.anyNeighbour(i)
	s.splitOrMerge(i, j)
	s.swap(i, s.anyNeighbour(j))
}

// anyNeighbour draws a neighbour, nearly always a near one.
func (s *state) anyNeighbour(i int32) int32 {
	r := s.chain.Rand
	edges := s.neighbours(i, false)
	if len(edges) == 0 || r.Float64() < 0.05 {
		edges = s.neighbours(i, true)
	}
	return edges[r.IntN(len(edges))].to()
}
