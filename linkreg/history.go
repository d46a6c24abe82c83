package linkreg

import (
	"iter"
	"slices"
)

// history is a chain's kept partitions, each stored as the clusters that are new
// since the one before. When it is full, it drops every other partition.
type history struct {
	// Each change lists the nodes of clusters, the last of each complemented.
	changes      [][]int32
	limit        int
	stride, wait int
}

func newHistory(nodes int) *history {
	return &history{limit: 2 * min(max(64, 50_000_000/nodes), 512), stride: 1}
}

// keep notes a draw, and stores the partition if it is due.
func (s *state) keep() {
	s.accumulate()
	h := s.history
	if h.wait > 0 {
		h.wait--
		return
	}
	size := int32(0)
	for _, at := range s.changed {
		size += s.clusters[at].size
	}
	change := make([]int32, 0, size)
	for _, at := range s.changed {
		c := &s.clusters[at]
		for i := c.first; i != missing; i = s.places[i].next {
			change = append(change, i)
		}
		if c.changed = false; c.size > 0 {
			change[len(change)-1] = ^change[len(change)-1]
		}
	}
	if s.changed, h.changes = s.changed[:0], append(h.changes, change); len(h.changes) == h.limit {
		h.halve(len(s.places))
	}
	h.wait = h.stride - 1
}

func (h *history) halve(nodes int) {
	replaced := make([]int32, nodes)
	for at := range len(h.changes) / 2 {
		earlier, later, mark := h.changes[2*at], h.changes[2*at+1], int32(at+1)
		for _, i := range later {
			replaced[max(i, ^i)] = mark
		}
		// If one node of a cluster has a newer one, they all do.
		h.changes[at] = slices.Concat(slices.DeleteFunc(earlier, func(i int32) bool { return replaced[max(i, ^i)] == mark }), later)
	}
	clear(h.changes[len(h.changes)/2:])
	h.changes, h.stride = h.changes[:len(h.changes)/2], 2*h.stride
}

// clustersIn yields the sorted nodes of each cluster of a change, in one buffer.
func clustersIn(change []int32) iter.Seq[[]int32] {
	return func(yield func([]int32) bool) {
		nodes := make([]int32, 0, 16)
		for _, i := range change {
			if nodes = append(nodes, max(i, ^i)); i < 0 {
				if slices.Sort(nodes); !yield(nodes) {
					return
				}
				nodes = nodes[:0]
			}
		}
	}
}

// Partitions yields n draws of the linkage, evenly spaced through the chains, or all
// that are kept if those are fewer: 512 to 1,023 a chain, and down to 64 for a
// million records. Each gives every record's cluster, numbered from 0 in order of
// first appearance. Before a Fit it yields none.
func (m *Linkage) Partitions(n int) iter.Seq[[]int] {
	fit := m.fit
	return func(yield func([]int) bool) {
		if fit == nil {
			return
		}
		kept, at := fit.kept(), 0
		n := min(n, kept)
		labels := make([]int32, len(fit.record))
		for _, h := range fit.histories {
			for _, change := range h.changes {
				for nodes := range clustersIn(change) {
					for _, i := range nodes {
						labels[i] = nodes[0]
					}
				}
				if at++; at*n/kept > (at-1)*n/kept && !yield(fit.numbered(labels)) {
					return
				}
			}
		}
	}
}

func (l *linked) kept() int { return len(l.histories) * len(l.histories[0].changes) }

// numbered turns a member of each node's cluster into a number for each record's.
func (g *graph) numbered(labels []int32) []int {
	clusters, numbers, next := make([]int, len(labels)), make([]int32, len(labels)), int32(0)
	for i, node := range g.node {
		number := &numbers[labels[node]]
		if *number == 0 {
			next++
			*number = next
		}
		clusters[i] = int(*number - 1)
	}
	return clusters
}
