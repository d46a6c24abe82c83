package linkreg

import "math"

// Most records are linked beyond doubt, or plainly match nothing, and a step for one
// of them changes nothing. Warm-up therefore measures each node's doubt, among its
// near edges and among its far ones, and gives each of those two visits a period.
// After warm-up the periods are fixed, so the chain is exact whatever they are.
const (
	// The first sweeps of warm-up use rough weights, until there are matches to learn
	// from. Then all are visited until the first plan, and each plan lasts twice as long.
	roughSweeps = 3
	firstPlan   = 8
	// periods are 1, 2, 4 and so on.
	periods = 9
	// patience scales the periods. The square root of cost over doubt is the period
	// that gives the least Monte Carlo variance for the work.
	patience = 0.004
)

// Unless the caller sets one, the cap on a chain's sweeps is what a budget of work
// allows, counted in edges looked at: a few seconds' worth.
const (
	workBudget          = 1e9
	leastCap            = 3000
	visitWork, drawWork = 16, 16
)

// tilts set the chains' first sweeps apart, from eager to link to reluctant.
var tilts = [...]float64{3, -3, 1, -1}

// schedule is when each visit is due. Visit 2i is to node i's near edges, and 2i+1
// to all of them.
type schedule struct {
	sweeps  int
	work    int64
	doubts  []float32
	planned bool
	due     [periods][]int32
}

func newSchedule(nodes int) schedule { return schedule{doubts: make([]float32, 2*nodes)} }

// sweep is one iteration.
func (s *state) sweep() error {
	s.sweeps++
	warm := s.chain.Warmup()
	if s.drawRates(); warm && s.sweeps <= roughSweeps {
		s.useRoughWeights(tilts[s.chain.Index%len(tilts)])
	} else {
		s.drawLaws()
	}
	if s.sweeps%256 == 0 && s.capped {
		s.chain.Cap(max(leastCap, int(workBudget*float64(s.sweeps)/float64(s.work))))
	}
	s.work += drawWork * int64(len(s.pairs))
	if !s.planned {
		return s.visitAll(warm)
	}
	for level, due := range s.due {
		turn := s.sweeps & (1<<level - 1)
		for at, visit := range due[len(due)*turn>>level : len(due)*(turn+1)>>level] {
			if s.visit(visit, warm); at%256 == 255 && s.chain.Err() != nil {
				return s.chain.Err()
			}
		}
	}
	if warm && s.sweeps&(s.sweeps-1) == 0 {
		s.plan()
	}
	return nil
}

func (s *state) visitAll(warm bool) error {
	plain := s.model.Method == Gibbs
	far := plain || !warm || s.sweeps == firstPlan-2
	for i := range int32(len(s.places)) {
		if i%256 == 255 && s.chain.Err() != nil {
			return s.chain.Err()
		}
		if plain && !s.isPinned(i) {
			s.reassign(i, true)
			continue
		}
		if len(s.neighbours(i, false)) > 0 {
			s.visit(2*i, s.sweeps > roughSweeps+1)
		}
		if far && s.starts[2*i+2] > s.starts[2*i+1] {
			s.visit(2*i+1, true)
		}
	}
	if warm && !plain && s.sweeps == firstPlan {
		s.plan()
	}
	return nil
}

func (s *state) visit(visit int32, measure bool) {
	i, far := visit/2, visit%2 == 1
	doubt := max(s.reassign(i, far), 0)
	if moved := s.regroup(i, far); !far {
		doubt = max(doubt, moved)
	}
	if measure { // a high doubt is remembered for a while, as it may come and go
		if old := s.doubts[visit]; float32(doubt) > old {
			s.doubts[visit] = (old + float32(doubt)) / 2
		} else {
			s.doubts[visit] = 0.9*old + 0.1*float32(doubt)
		}
	}
}

func (s *state) plan() {
	s.planned = true
	for level := range s.due {
		s.due[level] = s.due[level][:0]
	}
	for visit, doubt := range s.doubts {
		if s.starts[visit+1] > s.starts[visit] {
			cost := float64(visitWork + s.starts[visit+1] - s.starts[visit&^1])
			_, exponent := math.Frexp(patience * cost / (float64(doubt) + 1e-30))
			level := min(max(exponent/2, 0), periods-1)
			s.due[level] = append(s.due[level], int32(visit))
		}
	}
}
