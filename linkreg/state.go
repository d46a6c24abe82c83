package linkreg

import "github.com/unseen/unseen/sampler"

// state is one chain: a partition of the nodes, with the counts that its prior and
// likelihood need, kept up to date move by move.
type state struct {
	*prior
	laws
	chain *sampler.Chain

	places   []place // by node
	clusters []cluster
	unused   []int32 // empty clusters
	entities int32
	cells    []int32 // entities, by set of files
	inFile   [maxFiles]int32
	// rates are the learnt rates of duplication, and single the chance of no duplicate.
	rates, single [maxFiles]float64

	changed []int32 // the clusters that differ from the last kept partition
	history *history

	schedule
	options         []option
	targets         []int32
	splitting       splitting
	merged, swapped *sampler.Tally
}

// place is a node's cluster, and the next node in it or missing.
type place struct{ cluster, next int32 }

type cluster struct {
	first, size int32
	files       uint32
	hash        uint32 // the sum of hashOf its nodes
	option      int32  // during a Gibbs step, its place in options
	changed     bool
}

func hashOf(i int32) uint32 { return uint32(mix(0, i) >> 32) }

// alone asks for a new cluster.
const alone = -1

// newState returns the partition that has only the known matches.
func newState(p *prior, chain *sampler.Chain) *state {
	n := len(p.record)
	s := &state{
		prior: p, laws: newLaws(p), chain: chain, history: newHistory(n), schedule: schedule{habits: make([]habit, n)},
		places: make([]place, n), clusters: make([]cluster, n), unused: make([]int32, n), cells: make([]int32, len(p.alpha)),
		merged: chain.Tally("split-merge"), swapped: chain.Tally("swap"),
	}
	s.splitting.smallest = 4
	for i := range int32(n) {
		s.unused[i], s.clusters[i].first = int32(n)-1-i, missing
	}
	for i := range int32(n) {
		s.touch(s.join(i, alone))
	}
	for i, root := range p.pinned {
		if root != missing && int(root) != i {
			s.move(int32(i), s.places[root].cluster)
		}
	}
	return s
}

// leave takes a node out of its cluster, and returns that cluster, or alone if it
// is now empty. Like join, it does not count matches.
func (s *state) leave(i int32) int32 {
	at, k := s.places[i].cluster, s.nodeFile[i]
	c := &s.clusters[at]
	link := &c.first
	for *link != i {
		link = &s.places[*link].next
	}
	*link, c.hash = s.places[i].next, c.hash-hashOf(i)
	if c.size--; s.duplicates>>k&1 == 0 || s.fromFile(c, k) == 0 {
		s.cells[c.files]--
		c.files &^= 1 << k
		s.cells[c.files]++
		s.inFile[k]--
	}
	if c.size > 0 {
		return at
	}
	s.entities--
	s.unused = append(s.unused, at)
	return alone
}

// join puts a node that is in no cluster into one, and returns it. cells[0] means nothing.
func (s *state) join(i, at int32) int32 {
	if at == alone {
		at, s.unused = s.unused[len(s.unused)-1], s.unused[:len(s.unused)-1]
		s.entities++
	}
	c, k := &s.clusters[at], s.nodeFile[i]
	s.places[i] = place{at, c.first}
	c.first, c.hash = i, c.hash+hashOf(i)
	if c.size++; c.files>>k&1 == 0 {
		s.cells[c.files]--
		c.files |= 1 << k
		s.cells[c.files]++
		s.inFile[k]++
	}
	return at
}

// fromFile counts a cluster's nodes in one file.
func (s *state) fromFile(c *cluster, k uint8) (count int) {
	for j := c.first; j != missing; j = s.places[j].next {
		if s.nodeFile[j] == k {
			count++
		}
	}
	return count
}

// relink counts or uncounts the pairs of node i with a cluster, and notes the change.
func (s *state) relink(i, at int32, sign float64) {
	if at == alone {
		return
	}
	s.touch(at)
	for j := s.clusters[at].first; j != missing; j = s.places[j].next {
		if s.planned {
			s.watch(j)
		}
		if j != i {
			e, _ := s.find(i, j)
			s.count(e.pattern(), sign)
		}
	}
}

// move puts a node in another cluster, and returns it.
func (s *state) move(i, to int32) int32 {
	s.relink(i, s.leave(i), -1)
	to = s.join(i, to)
	s.relink(i, to, 1)
	return to
}

func (s *state) touch(at int32) {
	if c := &s.clusters[at]; !c.changed {
		c.changed, s.changed = true, append(s.changed, at)
	}
}

func (s *state) isPinned(i int32) bool { return s.pinned != nil && s.pinned[i] != missing }
