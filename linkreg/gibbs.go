package linkreg

import "math"

// negligible is a log ratio that no prior factor makes up for, short of an extreme
// prior on the number of entities.
const negligible = -80

// option is a cluster that a node might join.
type option struct {
	cluster, links int32
	far            bool
	weight         float64 // the log likelihood ratio, and then the chance
}

// reassign draws a node's cluster from its full conditional (Aleshin-Guendel 2022,
// A.2.1), among those whose members are all its near neighbours, or with far set,
// all its neighbours. That choice of clusters does not depend on where the node is,
// so the step is exact if it does nothing when the node's own is not among them.
//
// It returns the chance of anything but the likeliest cluster, or with far set, as
// much of that as far edges account for.
func (s *state) reassign(i int32, far bool) (doubt float64) {
	if s.isPinned(i) {
		return 0
	}
	options, near, home := s.options[:0], len(s.neighbours(i, false)), s.places[i].cluster
	for at, e := range s.neighbours(i, far) {
		to := s.places[e.to()].cluster
		c := &s.clusters[to]
		if c.option == 0 {
			options = append(options, option{cluster: to})
			c.option = int32(len(options))
		}
		o := &options[c.option-1]
		o.links, o.far, o.weight = o.links+1, at >= near, o.weight+s.weight(e.pattern())
	}
	s.options, s.work = options, s.work+visitWork+int64(len(s.neighbours(i, far)))
	c := &s.clusters[home]
	reachable := c.size == 1 || c.option > 0 && options[c.option-1].links == c.size-1
	for _, o := range options {
		s.clusters[o.cluster].option = 0
	}
	if !reachable {
		return 0
	}

	home = s.leave(i)
	single, total := s.weighOptions(s.nodeFile[i], options)
	to, u, best, farShare := int32(alone), s.chain.Rand.Float64()*total, single, 0.0
	for _, o := range options {
		if u > 0 && u <= o.weight {
			to = o.cluster
		}
		if u, best = u-o.weight, max(best, o.weight); o.far {
			farShare += o.weight
		}
	}
	if joined := s.join(i, to); to != home {
		s.relink(i, home, -1)
		s.relink(i, joined, 1)
	}
	if far {
		return min(farShare, total-best) / total
	}
	return 1 - best/total
}

// weighOptions turns the options' likelihood ratios into unnormalised chances for a
// node of file k that is in no cluster. It returns that of a new cluster, and the sum.
func (s *state) weighOptions(k uint8, options []option) (single, total float64) {
	bit, top := uint32(1)<<k, 0.0
	for at := range options {
		o := &options[at]
		c := &s.clusters[o.cluster]
		if o.weight -= s.toll * float64(c.size-1); o.links < c.size || c.files&bit != 0 && s.sizeFactor(k, s.fromFile(c, k)) == 0 {
			o.weight = math.Inf(-1)
		}
		top = max(top, o.weight)
	}
	first := s.sizeFactor(k, 0)
	single = math.Exp(-top) * s.entityFactor(s.entities) * s.cellFactor(bit, 0) * first
	total = single
	for at := range options {
		o := &options[at]
		switch c := &s.clusters[o.cluster]; {
		case o.weight-top < negligible && (s.model.Entities == nil || math.IsInf(o.weight, -1)):
			o.weight = 0
		case c.files&bit != 0:
			o.weight = math.Exp(o.weight-top) * s.sizeFactor(k, s.fromFile(c, k))
		default:
			o.weight = math.Exp(o.weight-top) * first * s.cellFactor(c.files|bit, 0) / s.cellFactor(c.files, 1)
		}
		total += o.weight
	}
	return single, total
}
