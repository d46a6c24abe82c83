package linkreg

import (
	"cmp"
	"slices"
)

// clusters are the distinct clusters of two or more nodes in the kept partitions.
type clusters struct {
	nodes  []int32
	ends   []int32
	chance []float64
	// of lists, by node, the clusters that hold it.
	of [][]int32
	// alone is, by node, the chance of being in none.
	alone []float64
}

func (c *clusters) members(id int32) []int32 { return c.nodes[c.ends[id]:c.ends[id+1]] }

// countClusters replays the histories, and times how long each cluster lasts.
func (l *linked) countClusters() *clusters {
	n := len(l.record)
	c, index := &clusters{ends: []int32{0}, alone: make([]float64, n)}, make(map[uint64]int32, n/2)
	identify := func(nodes []int32) int32 {
		hash := uint64(0)
		for _, i := range nodes {
			hash = mix(hash, i)
		}
		for ; ; hash++ {
			id, ok := index[hash]
			if !ok {
				id, index[hash] = int32(len(c.chance)), int32(len(c.chance))
				c.nodes = append(c.nodes, nodes...)
				c.ends, c.chance = append(c.ends, int32(len(c.nodes))), append(c.chance, 0)
			}
			if slices.Equal(c.members(id), nodes) {
				return id
			}
		}
	}
	// A cluster is credited with all the draws left when it appears, and debited
	// with those left when its first node moves on.
	leads := make([]int32, n)
	for _, h := range l.histories {
		for i := range leads {
			leads[i] = missing
		}
		for at, change := range h.changes {
			left := float64(len(h.changes) - at)
			for nodes := range clustersIn(change) {
				for _, i := range nodes {
					if id := leads[i]; id != missing {
						c.chance[id], leads[i] = c.chance[id]-left, missing
					}
				}
				if len(nodes) > 1 {
					id := identify(nodes)
					c.chance[id], leads[nodes[0]] = c.chance[id]+left, id
				}
			}
		}
	}
	kept, owners := float64(l.kept()), make([]int32, len(c.nodes))
	for id, draws := range c.chance {
		c.chance[id] = draws / kept
		for at := c.ends[id]; at < c.ends[id+1]; at++ {
			owners[at] = int32(id)
			c.alone[c.nodes[at]] += draws
		}
	}
	c.of = groupBy(c.nodes, n)
	for i, places := range c.of {
		c.alone[i] = (kept - c.alone[i]) / kept
		for k, at := range places {
			places[k] = owners[at]
		}
	}
	return c
}

// partner is a node, and the chance that it is in another's cluster.
type partner struct {
	node   int32
	chance float64
}

// partners appends the nodes that share a cluster with i in some draw, in order.
func (c *clusters) partners(dst []partner, i int32) []partner {
	for _, id := range c.of[i] {
		for _, j := range c.members(id) {
			at, found := slices.BinarySearchFunc(dst, j, func(p partner, j int32) int { return cmp.Compare(p.node, j) })
			if found {
				dst[at].chance += c.chance[id]
			} else if j != i {
				dst = slices.Insert(dst, at, partner{j, c.chance[id]})
			}
		}
	}
	return dst
}

// Match is two records, A before B, and the probability that they are one entity.
type Match struct {
	A, B        int
	Probability float64
}

// Matches returns, in order, the pairs that are linked in some kept draw and have
// at least a given probability.
func (m *Linkage) Matches(least float64) (matches []Match) {
	if m.fit == nil {
		return nil
	}
	var partners []partner
	for a, node := range m.fit.node {
		from := len(matches)
		partners = m.fit.clusters().partners(partners[:0], node)
		for _, p := range partners {
			if b := int(m.fit.record[p.node]); b > a && p.chance >= least {
				matches = append(matches, Match{a, b, min(p.chance, 1)})
			}
		}
		slices.SortFunc(matches[from:], func(x, y Match) int { return cmp.Compare(x.B, y.B) })
	}
	return matches
}
