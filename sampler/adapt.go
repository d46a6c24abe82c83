package sampler

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// stepSize steers a proposal's scale to a target acceptance rate. Its gain
// falls only when the error changes sign (Kesten 1958), so a scale that is out
// by many orders of magnitude is still found in a short warm-up.
type stepSize struct {
	value, target  float64
	turns, lastGap float64
}

func newStepSize(value, target float64) stepSize { return stepSize{value: value, target: target} }

func (s *stepSize) tune(before, after float64) {
	if !(before > math.Inf(-1)) {
		return
	}
	gap := -s.target
	if after > math.Inf(-1) {
		gap += math.Exp(min(0, after-before))
	}
	if gap*s.lastGap < 0 {
		s.turns++
	}
	s.lastGap = gap
	s.value = min(1e150, max(1e-150, s.value*math.Exp(gap/math.Pow(1+s.turns, 0.6))))
}

// covariance is a multivariate normal proposal. It is re-estimated from windows
// of doubling length, so that the walk in from the start is forgotten; the last
// tenth of warm-up tunes only the step size.
type covariance struct {
	size       stepSize
	root       *mat.TriDense // lower Cholesky factor
	noise      []float64
	mean       []float64
	products   *mat.SymDense
	seen       float64
	wait, left int // iterations to the end of this window, and of the last
}

func newCovariance(dim, warmup int) *covariance {
	c := &covariance{
		root:     mat.NewTriDense(dim, mat.Lower, nil),
		noise:    make([]float64, dim),
		mean:     make([]float64, dim),
		products: mat.NewSymDense(dim, nil),
		wait:     25 * dim,
		left:     warmup * 9 / 10,
	}
	for i := range dim {
		c.root.SetTri(i, i, 1)
	}
	c.resetSize()
	return c
}

// resetSize starts from the optimum for a normal target (Roberts and Rosenthal 2001).
func (c *covariance) resetSize() {
	dim := float64(len(c.mean))
	c.size = newStepSize(2.38/math.Sqrt(dim), 0.234+0.206/dim)
}

func (c *covariance) propose(r *Rand, dst, from []float64) {
	root := c.root.RawTriangular()
	for i := range dst {
		c.noise[i] = r.Normal()
		sum := 0.0
		for j, e := range c.noise[:i+1] {
			sum += root.Data[i*root.Stride+j] * e
		}
		dst[i] = from[i] + c.size.value*sum
	}
}

func (c *covariance) learn(z []float64) {
	if c.left--; c.left < 0 {
		return
	}
	c.seen++
	for i := range z {
		c.noise[i] = z[i] - c.mean[i]
		c.mean[i] += c.noise[i] / c.seen
		for j := range i + 1 {
			c.products.SetSym(i, j, c.products.At(i, j)+c.noise[i]*(z[j]-c.mean[j]))
		}
	}
	if c.wait--; c.wait > 0 {
		return
	}
	c.products.ScaleSym(1/c.seen, c.products)
	for i := range z {
		c.products.SetSym(i, i, c.products.At(i, i)*(1+0.5/c.seen))
	}
	var chol mat.Cholesky
	if chol.Factorize(c.products) {
		chol.LTo(c.root)
		c.resetSize()
	}
	if c.wait = 2 * int(c.seen); 2*c.wait > c.left {
		c.wait = c.left
	}
	if c.left < int(c.seen) {
		c.left = 0 // too short a window to improve on this one
	}
	c.seen = 0
	clear(c.mean)
	c.products.Zero()
}
