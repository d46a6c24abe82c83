package mse

import (
	"math"

	"github.com/unseen/unseen/sampler"
)

// classSurface is the latent class posterior with N and everyone's class summed
// out, as a function of the larger classes' parameters.
//
// Counts are taken as Poisson, which with a flat prior on the log total is the
// prior 1/N. A class has the log of its expected observed count, b, and its log
// odds of capture. The data then fix b, and the ridge along which N varies is
// nearly straight.
//
// How finely a class must be stepped depends on its size, but a Hamiltonian move
// cannot take its scales from the state. It takes them from an auxiliary anchor
// drawn near each b, whose density joins the target; so does the choice of which
// classes are large enough to move. The Gibbs steps move the small ones freely.
type classSurface struct {
	*classModel
	alpha   float64
	moving  []movingClass
	origin  []float64 // b and the log odds of each moving class
	scale   []float64
	totals  []float64 // the expected size of every class
	tails   []float64 // sums of totals from each class on
	fixed   []float64 // the other classes' expected counts, by node
	resting float64   // and their sum
	ratios  []float64 // observed over expected, by node
	flow    []float64
}

type movingClass struct {
	index               int
	anchor              float64
	b, observed, either float64 // either is the odds of being seen
	odds, expected      []float64
}

const (
	anchorSD      = 0.5
	smallestMoved = 8 // expected observed people
)

// glide is the Hamiltonian move.
func (m *classModel) glide(c *sampler.Chain) sampler.Step[classState] {
	nodes, frog := len(m.nodes), newLeapfrog(c)
	f := &classSurface{
		classModel: m, moving: make([]movingClass, m.classes), totals: make([]float64, m.classes), tails: make([]float64, m.classes+1),
		fixed: make([]float64, nodes), ratios: make([]float64, nodes), flow: make([]float64, nodes),
	}
	for i := range f.moving {
		f.moving[i] = movingClass{odds: make([]float64, m.lists), expected: make([]float64, nodes)}
	}
	// The ridge is as long as the prior is wide, and the data set its width.
	length := 0.25 * math.Sqrt(m.n)
	return func(s *classState) error {
		logScale := f.load(c.Rand, s)
		if len(f.moving) == 0 || !frog.move(f, len(f.origin), length) {
			return nil
		}
		logTotal := math.Log(f.tails[0])
		for j := range s.logWeights {
			s.logWeights[j] += logScale - logTotal
		}
		for _, class := range f.moving {
			s.logWeights[class.index] = math.Log(f.totals[class.index]) - logTotal
			copy(s.odds[class.index*m.lists:], class.odds)
		}
		return nil
	}
}

// load draws the auxiliary variables, and returns the log of the expected N.
func (f *classSurface) load(r *sampler.Rand, s *classState) float64 {
	seen := 0.0
	for j, logWeight := range s.logWeights {
		odds := seenOdds(s.odds[j*f.lists:][:f.lists])
		f.totals[j] = math.Exp(logWeight)
		seen += f.totals[j] * odds / (1 + odds)
	}
	scale := r.Gamma(f.n, seen)
	f.alpha, f.resting, f.moving, f.origin, f.scale = s.alpha, 0, f.moving[:0], f.origin[:0], f.scale[:0]
	clear(f.fixed)
	for j := range s.logWeights {
		odds := s.odds[j*f.lists:][:f.lists]
		either := seenOdds(odds)
		f.totals[j] *= scale
		observed := f.totals[j] * either / (1 + either)
		near := observed * math.Exp(anchorSD*r.Normal())
		if near < smallestMoved {
			f.expect(f.flow, odds, observed/either)
			for i, x := range f.flow {
				f.fixed[i] += x
			}
			f.resting += observed
			continue
		}
		f.moving = f.moving[:len(f.moving)+1]
		class := &f.moving[len(f.moving)-1]
		class.index, class.anchor = j, math.Log(near)
		f.origin, f.scale = append(f.origin, math.Log(observed)), append(f.scale, 1/math.Sqrt(near+1/(anchorSD*anchorSD)))
		for k, o := range odds {
			spread := math.Sqrt(max(0, f.shares[k]*(1-f.shares[k]))) / 2
			f.origin, f.scale = append(f.origin, math.Log(o)), append(f.scale, 1/math.Sqrt(near*spread+0.5))
		}
	}
	return math.Log(scale)
}

// expect sets dst to a class's expected count of each pattern.
func (m *classModel) expect(dst, odds []float64, unseen float64) {
	dst[0] = unseen
	for i := 1; i < len(m.nodes); i++ {
		dst[i] = dst[m.nodes[i].parent] * odds[m.nodes[i].list]
	}
}

func (f *classSurface) slope(z, gradient []float64, value bool) (logDensity float64) {
	width := f.lists + 1
	copy(f.ratios, f.fixed)
	for c := range f.moving {
		class, at := &f.moving[c], c*width
		class.b = f.origin[at] + f.scale[at]*z[at]
		for k := range class.odds {
			class.odds[k] = math.Exp(f.origin[at+1+k] + f.scale[at+1+k]*z[at+1+k])
		}
		class.observed, class.either = math.Exp(class.b), seenOdds(class.odds)
		f.expect(class.expected, class.odds, class.observed/class.either)
		f.totals[class.index] = class.observed + class.expected[0]
		for i, x := range class.expected {
			f.ratios[i] += x
		}
	}
	for j := f.classes - 1; j >= 0; j-- {
		f.tails[j] = f.tails[j+1] + f.totals[j]
	}
	if value {
		logDensity = f.value()
	}
	for i, node := range f.nodes {
		if expected := f.ratios[i]; node.count > 0 {
			f.ratios[i] = node.count / expected
		} else {
			f.ratios[i] = 0
		}
	}

	pull, reached := f.alpha/f.tails[0], 0
	for c := range f.moving {
		class, g := &f.moving[c], gradient[c*width:][:width]
		clear(g)
		clear(f.flow)
		for i := len(f.nodes) - 1; i > 0; i-- {
			through := f.flow[i] + f.ratios[i]*class.expected[i]
			f.flow[f.nodes[i].parent] += through
			g[1+f.nodes[i].list] += through
		}
		// prior is the slope of the weights' prior in the class's log total.
		for ; reached <= min(class.index, f.classes-2); reached++ {
			pull += 1 / f.tails[reached]
		}
		prior := 1 - f.totals[class.index]*pull
		if class.index == f.classes-1 {
			prior += f.alpha - 1
		}
		g[0] = f.flow[0] - class.observed + prior - (class.b-class.anchor)/(anchorSD*anchorSD)
		drag := 2 + (f.flow[0]*(1+class.either)+prior)/class.either
		for k, o := range class.odds {
			g[1+k] += 1 - drag*o/(1+o)
		}
		for i := range g {
			g[i] *= f.scale[c*width+i]
		}
	}
	return logDensity
}

// value is the log density, while ratios still holds the expected counts.
func (f *classSurface) value() float64 {
	sum, observed := -f.alpha*math.Log(f.tails[0]), f.resting
	for i, node := range f.nodes {
		if node.count > 0 {
			sum += node.count * math.Log(f.ratios[i]/node.count)
		}
	}
	last := f.moving[len(f.moving)-1].index
	for _, tail := range f.tails[:min(last+1, f.classes-1)] {
		sum -= math.Log(tail)
	}
	if last == f.classes-1 {
		sum += (f.alpha - 1) * math.Log(f.totals[last])
	}
	for _, class := range f.moving {
		gap := (class.b - class.anchor) / anchorSD
		density := f.totals[class.index] // with q(1-q) for each list
		for _, o := range class.odds {
			density *= o / (1 + o) / (1 + o)
		}
		sum += math.Log(density) - gap*gap/2
		observed += class.observed
	}
	return sum + f.n - observed + f.size.LogMarginal(f.n, min(1, observed/f.tails[0]))
}
