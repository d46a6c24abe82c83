package linkreg

import (
	"math"

	"github.com/unseen/unseen/sampler"
)

// Most records are linked beyond doubt, or plainly match nothing, and a Gibbs step
// for one of them changes nothing. Warm-up therefore notes each node's likeliest
// cluster, its home, and the chance that it is elsewhere. A sweep then runs a
// continuous-time chain for a fixed time: a node at home is made an offer to leave at
// about that chance's rate, and one that is away at a rate above 1. The acceptance
// ratio allows for the rates, so the chain is exact whatever they are, and its work
// grows with the doubt in the data, not with the records.
const (
	// The first sweeps of warm-up use rough weights, until there are matches to learn
	// from. All nodes are visited until the first plan.
	roughSweeps = 3
	firstPlan   = 8
	// The rates at home are 1, 1/2, 1/4 and so on.
	rates = 14
	// surveyed bounds the neighbours with which a survey tries to regroup a node.
	surveyed = 16
)

// Work is counted in edges looked at. Unless the caller sets one, the cap on a chain's
// sweeps is what workBudget allows, which is some seconds' worth.
const (
	workBudget          = 1e9
	leastCap            = 3000
	visitWork, drawWork = 16, 16
)

// tilts set the chains' first sweeps apart, from eager to link to reluctant.
var tilts = [...]float64{3, -3, 1, -1}

// lottery picks nodes at fixed rates.
type lottery struct {
	nodes [rates][]int32
	total float64
}

func (l *lottery) reset() {
	for level := range l.nodes {
		l.nodes[level] = l.nodes[level][:0]
	}
	l.total = 0
}

// add enters a node at no less than a rate, up to 1, and returns the rate given.
func (l *lottery) add(i int32, least float64) float64 {
	_, exponent := math.Frexp(least)
	level := min(max(-exponent, 0), rates-1)
	l.nodes[level], l.total = append(l.nodes[level], i), l.total+math.Ldexp(1, -level)
	return math.Ldexp(1, -level)
}

// pick returns the node at a place below total.
func (l *lottery) pick(place float64) (last int32) {
	for _, nodes := range l.nodes {
		if place < float64(len(nodes)) {
			return nodes[int(place)]
		}
		if place = 2 * (place - float64(len(nodes))); len(nodes) > 0 {
			last = nodes[len(nodes)-1]
		}
	}
	return last
}

// habit is what warm-up has learnt of a node.
type habit struct {
	home           uint32 // the hash of its likeliest cluster
	rate           float32
	doubt, regroup float32
	away           int32 // 1 + its place in schedule.away
}

type schedule struct {
	sweeps           int
	work             int64
	habits           []habit
	planned          bool
	offers, regroups lottery
	away             []int32
	duration         float64
}

// sweep is one iteration.
func (s *state) sweep() error {
	s.sweeps++
	warm := s.chain.Warmup()
	if s.drawRates(); warm && s.sweeps <= roughSweeps {
		s.useRoughWeights(tilts[s.chain.Index%len(tilts)])
	} else {
		s.drawLaws()
	}
	if s.work += drawWork * int64(len(s.pairs)); s.sweeps%256 == 0 && s.capped {
		s.chain.Cap(max(leastCap, int(workBudget*float64(s.sweeps)/float64(s.work))))
	}
	// As m settles, survey again: often if that is cheap, and never if it is dear.
	again := s.sweeps%firstPlan == 0 && s.surveyWork() < 1e5 || s.sweeps&(s.sweeps-1) == 0 && float64(s.sweeps)*s.surveyWork() < 5e7
	switch {
	case s.model.Method == Gibbs || !warm && !s.planned:
		return s.eachNode(s.visit)
	case s.sweeps < firstPlan:
		return s.eachNode(func(i int32) { s.reassign(i, s.neighbours(i, false)) })
	case s.sweeps == firstPlan || warm && again:
		err := s.eachNode(s.survey)
		s.plan()
		return err
	}
	return s.run(s.chain.Rand)
}

func (s *state) surveyWork() float64 { return float64(len(s.edges) + visitWork*len(s.places)) }

func (s *state) eachNode(visit func(i int32)) error {
	for i := range int32(len(s.places)) {
		if visit(i); i%64 == 63 && s.chain.Err() != nil {
			return s.chain.Err()
		}
	}
	return nil
}

// visit is the plain step. A Gibbs step cannot move known matches, which go together.
func (s *state) visit(i int32) {
	if s.reassign(i, s.neighbours(i, true)); s.model.Method != Gibbs || s.isPinned(i) {
		s.regroup(i)
	}
}

// survey visits a node and notes its doubts. A high one is remembered for a while.
func (s *state) survey(i int32) {
	h := &s.habits[i]
	doubt, home := s.reassign(i, s.neighbours(i, true))
	h.home, h.doubt, h.regroup = home, max(float32(doubt), h.doubt*0.8), h.regroup*0.8
	near := s.neighbours(i, false)
	for at := 0; at < len(near); at += 1 + len(near)/surveyed {
		j := near[at].to()
		h.regroup = max(h.regroup, float32(s.splitOrMerge(i, j)))
		if s.places[j].cluster != s.places[i].cluster {
			h.regroup = max(h.regroup, float32(s.swap(i, s.sameFileMate(j, s.nodeFile[i]))))
		}
	}
}

// sameFileMate returns a node of file k in j's cluster, or failing that j. A move
// that is chosen by the partition like this is not exact, and is for warm-up only.
func (s *state) sameFileMate(j int32, k uint8) int32 {
	for mate := s.clusters[s.places[j].cluster].first; mate != missing; mate = s.places[mate].next {
		if s.nodeFile[mate] == k {
			return mate
		}
	}
	return j
}

func (s *state) plan() {
	s.offers.reset()
	s.regroups.reset()
	s.planned = true
	least := min(0.25, 2500/s.surveyWork()) // in case a doubt was missed
	for i := range int32(len(s.places)) {
		if h := &s.habits[i]; len(s.neighbours(i, true)) > 0 {
			h.rate = float32(s.offers.add(i, max(least, float64(h.doubt))))
			s.regroups.add(i, max(least/2, 8*float64(h.regroup)))
			s.watch(i)
		}
	}
	// When the nodes cost far more than m and u, short sweeps reach a given ESS soonest.
	s.duration = min(max(0.33, 100/s.offers.total), 1.5)
}

// watch keeps the list of nodes that are away from home up to date.
func (s *state) watch(i int32) {
	h := &s.habits[i]
	switch away := s.clusters[s.places[i].cluster].hash != h.home; {
	case away && h.away == 0:
		s.away = append(s.away, i)
		h.away = int32(len(s.away))
	case !away && h.away > 0:
		last := s.away[len(s.away)-1]
		s.away[h.away-1], s.habits[last].away = last, h.away
		s.away, h.away = s.away[:len(s.away)-1], 0
	}
}

// run lets the continuous-time chain go on for the length of a sweep.
func (s *state) run(r *sampler.Rand) error {
	for events, left := 1, s.duration; ; events++ {
		fixed := s.offers.total + s.regroups.total
		total := fixed + float64(len(s.away))
		if left -= r.Exponential() / total; left < 0 {
			return nil
		}
		switch place := r.Float64() * total; {
		case place < s.offers.total:
			s.offer(s.offers.pick(place))
		case place < fixed:
			s.regroup(s.regroups.pick(place - s.offers.total))
		default:
			s.offer(s.away[min(int(place-fixed), len(s.away)-1)])
		}
		if events%64 == 0 && s.chain.Err() != nil {
			return s.chain.Err()
		}
	}
}
