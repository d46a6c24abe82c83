package linkreg

import "math"

// negligible is a log ratio that no prior factor makes up for, short of an extreme
// prior on the number of entities.
const negligible = -80

// option is a cluster that a node might join.
type option struct {
	cluster, links int32
	weight         float64 // the log likelihood ratio, and then the unnormalised chance
}

// weigh takes node i out of its cluster, and returns its full conditional
// (Aleshin-Guendel 2022, A.2.1) over a new cluster and those that some of its edges
// cover, with the place among them of the one it left. If the edges do not cover
// that one, or the node is pinned, it stays put and there are no options.
func (s *state) weigh(i int32, edges []edge) (options []option, stay int) {
	if len(edges) == 0 || s.isPinned(i) {
		return nil, 0
	}
	options = append(s.options[:0], option{cluster: alone})
	// Looking up every cluster first lets the processor fetch them side by side.
	s.targets = s.targets[:0]
	for _, e := range edges {
		s.targets = append(s.targets, s.places[e.to()].cluster)
	}
	for at, e := range edges {
		to := s.targets[at]
		c := &s.clusters[to]
		if c.option == 0 {
			c.option, options = int32(len(options)), append(options, option{cluster: to})
		}
		o := &options[c.option]
		o.links, o.weight = o.links+1, o.weight+s.weight(e)
	}
	s.options, s.work = options, s.work+visitWork+int64(len(edges))
	own := &s.clusters[s.places[i].cluster]
	stay = int(own.option)
	for _, o := range options[1:] {
		s.clusters[o.cluster].option = 0
	}
	if options[stay].links != own.size-1 {
		return nil, 0
	}
	s.leave(i)
	s.applyPrior(s.nodeFile[i], options)
	return options, stay
}

// applyPrior turns likelihood ratios into chances, for a node of file k.
func (s *state) applyPrior(k uint8, options []option) {
	bit, top := uint32(1)<<k, 0.0
	for at := 1; at < len(options); at++ {
		o := &options[at]
		c := &s.clusters[o.cluster]
		if o.weight += s.crowding(c.size+1, c.files|bit) - s.crowding(c.size, c.files); o.links < c.size || c.files&bit != 0 && s.sizeFactor(k, s.fromFile(c, k)) == 0 {
			o.weight = math.Inf(-1)
		}
		top = max(top, o.weight)
	}
	first := s.sizeFactor(k, 0)
	options[0].weight = math.Exp(-top) * s.entityFactor(s.entities) * s.cellFactor(bit, 0) * first
	for at := 1; at < len(options); at++ {
		o := &options[at]
		switch c := &s.clusters[o.cluster]; {
		case o.weight-top < negligible && (s.model.Entities == nil || math.IsInf(o.weight, -1)):
			o.weight = 0
		case c.files&bit != 0:
			o.weight = math.Exp(o.weight-top) * s.sizeFactor(k, s.fromFile(c, k))
		default:
			o.weight = math.Exp(o.weight-top) * first * s.cellFactor(c.files|bit, 0) / s.cellFactor(c.files, 1)
		}
	}
}

// without sums the chances of all the options but one, which may be none.
func without(options []option, skipped int) (total float64) {
	for at, o := range options {
		if at != skipped {
			total += o.weight
		}
	}
	return total
}

// choose draws one of the options but skipped, whose chances sum to total. It falls
// back on otherwise if they are all zero.
func (s *state) choose(options []option, skipped int, total float64, otherwise int) int {
	u := s.chain.Rand.Float64() * total
	for at, o := range options {
		if at != skipped && o.weight > 0 {
			if otherwise, u = at, u-o.weight; u <= 0 {
				break
			}
		}
	}
	return otherwise
}

// settle puts a node that weigh took out into one of its options.
func (s *state) settle(i int32, from, to option) {
	if joined := s.join(i, to.cluster); to != from {
		s.relink(i, from.cluster, -1)
		s.relink(i, joined, 1)
	}
}

// hashWith is the hash of an option's cluster once node i is in it.
func (s *state) hashWith(i int32, o option) uint32 {
	if o.cluster == alone {
		return hashOf(i)
	}
	return s.clusters[o.cluster].hash + hashOf(i)
}

// reassign is the Gibbs step. It returns the hash of the node's likeliest cluster,
// and the chance of any other.
func (s *state) reassign(i int32, edges []edge) (doubt float64, likeliest uint32) {
	options, stay := s.weigh(i, edges)
	if options == nil {
		return 0, s.clusters[s.places[i].cluster].hash
	}
	best, total := 0, without(options, missing)
	for at, o := range options {
		if o.weight > options[best].weight {
			best = at
		}
	}
	doubt, likeliest = 1-options[best].weight/total, s.hashWith(i, options[best])
	s.settle(i, options[stay], options[s.choose(options, missing, total, stay)])
	return doubt, likeliest
}

// offer proposes any cluster but the node's own, by the full conditional (Liu 1996),
// and accepts with regard to the rates at which the node gets offers there and here.
func (s *state) offer(i int32) {
	h := s.habits[i] // fetched from memory while the edges are
	edges, near := s.neighbours(i, true), s.neighbours(i, false)
	if s.chain.Rand.Float64()*float64(2*(visitWork+len(edges))) > float64(visitWork+len(near)) {
		edges = near // so that the far edges take no more than a third of the work
	}
	options, stay := s.weigh(i, edges)
	if options == nil {
		return
	}
	rate := func(o option) float64 {
		if s.hashWith(i, o) == h.home {
			return float64(h.rate)
		}
		return float64(h.rate) + 1
	}
	others := without(options, stay)
	to := s.choose(options, stay, others, stay)
	if s.chain.Rand.Float64()*rate(options[stay])*without(options, to) >= rate(options[to])*others {
		to = stay
	}
	s.settle(i, options[stay], options[to])
}
