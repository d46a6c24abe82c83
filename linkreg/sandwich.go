package linkreg

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/unseen/unseen/internal/dense"
	"github.com/unseen/unseen/internal/fault"
)

// leastDF is where the rows' skewness stops widening an interval, and draws a warning.
const leastDF = 4

// spread is the variance of centred coefficients, and the degrees of freedom of each
// usual one.
type spread struct {
	centred *mat.Dense
	df      []float64
	lonely  bool
}

// influence is the working space for each row's effect on the coefficients.
type influence struct {
	*equations
	effects, solved   [][]float64 // by coefficient
	leverage, shifted []float64
	// pulls is, by block, minus the derivative of the equations by the block's keep.
	pulls   [][]float64
	squares float64 // of the residuals
	// floors are, by slope, the variance that the false links alone must cause.
	floors []float64
	// Above highLeverage, a row's variance leans on the pooled one of all rows, and
	// lonely notes that one rests on it wholly.
	highLeverage, pooled float64
	lonely               bool
}

func (e *equations) newInfluence() *influence {
	p := len(e.beta)
	return &influence{
		equations: e, effects: dense.Matrix(p, chunkRows), solved: dense.Matrix(p, chunkRows), pulls: dense.Matrix(max(1, len(e.blocks)), p),
		leverage: make([]float64, chunkRows), shifted: make([]float64, chunkRows), floors: make([]float64, p),
		highLeverage: max(0.05, 5*float64(p)/e.used), pooled: max(0, e.yy-floats.Dot(e.beta, e.zy)*e.kept()) / (e.used - float64(p)),
	}
}

// kept is the part of the fit that shows in the linked outcomes.
func (e *equations) kept() float64 {
	if e.Sources != nil || e.Correction == LahiriLarsen {
		return 1
	}
	return e.overall().Value
}

// measure sets the effects of the loaded chunk: how far the coefficients move when a
// row is left out (HC3 of MacKinnon and White 1985), and by way of its block's mean.
func (f *influence) measure() {
	f.setResiduals()
	n := len(f.at)
	f.squares += floats.Dot(f.residuals, f.residuals)
	leverage := f.leverage[:n]
	clear(leverage)
	for j := range f.solved {
		solved, row := f.solved[j][:n], f.inverse.RawRowView(j)
		floats.ScaleTo(solved, row[0], f.z[0])
		for k := 1; k < len(row); k++ {
			floats.AddScaled(solved, row[k], f.z[k])
		}
		for k, w := range f.w[j] {
			leverage[k] += w * solved[k]
		}
	}
	for k, h := range leverage {
		leverage[k] = f.residuals[k] / max(1-h, 0.01)
		if h > f.highLeverage { // the row's own residual says little of its variance
			trust := max(0, 1-3*h)
			leverage[k] = math.Copysign(math.Sqrt(trust*leverage[k]*leverage[k]+(1-trust)*f.pooled), leverage[k])
			f.lonely = f.lonely || trust == 0
		}
	}
	for j := range f.effects {
		f.effects[j] = floats.MulTo(f.effects[j][:n], f.solved[j][:n], leverage)
	}
	if f.Sources == nil && f.Correction != Naive && f.Correction != Gold {
		f.throughMeans()
	}
}

func (f *influence) throughMeans() {
	fitted := f.shifted[:len(f.at)] // each row's fit, less its block's
	clear(fitted)
	for j := 1; j < len(f.beta); j++ {
		floats.AddScaled(fitted, f.beta[j], f.x[j])
	}
	if f.blockOf == nil {
		for j, z := range f.z {
			f.pulls[0][j] += floats.Dot(z, fitted)
		}
		floats.AddScaled(f.effects[0], -(1-f.blocks[0].keep)/f.rows, fitted)
		share := f.blocks[0].Value
		for k, deviation := range fitted {
			fitted[k] = (1 - share) * (share*deviation*deviation + f.yy/f.rows)
		}
		for j := 1; j < len(f.floors); j++ {
			solved := f.solved[j][:len(fitted)]
			f.floors[j] += floats.Dot(floats.MulTo(solved, solved, solved), fitted)
		}
		return
	}
	for k := range fitted {
		b := &f.blocks[f.block[k]]
		deviation := fitted[k] - floats.Dot(b.mean[1:], f.beta[1:])
		for j, z := range f.z {
			row := f.inverse.RawRowView(j)
			f.pulls[f.block[k]][j] += z[k] * deviation
			f.floors[j] += f.solved[j][k] * f.solved[j][k] * b.Value * (1 - b.Value) * deviation * deviation
			f.effects[j][k] -= (1 - b.keep) * deviation * (row[0] + floats.Dot(row[1:], b.mean[1:]))
		}
	}
}

func addProducts(sums *mat.Dense, columns [][]float64) {
	for j, column := range columns {
		row := sums.RawRowView(j)
		for k := range j + 1 {
			row[k] += floats.Dot(column, columns[k])
			sums.Set(k, j, row[k])
		}
	}
}

// addShares adds the variance from the shares being uncertain, and from the two rows
// of a swap erring together. The sandwich already has that of each link being right
// by chance, which a Counted share takes away.
func (f *influence) addShares(variance *mat.Dense, sandwich bool) {
	p := len(f.beta)
	of, count := f.shares()
	errors, counted := dense.Matrix(count, p), mat.NewDense(p, p, nil)
	for at, b := range f.blocks {
		var slope mat.VecDense
		slope.MulVec(f.inverse, mat.NewVecDense(p, f.pulls[at]))
		floats.AddScaled(errors[of[at]], b.SE*b.slope, slope.RawVector().Data)
		if !sandwich {
			continue
		}
		unit := b.slope * b.slope * (1 - b.Value) / b.rows
		swaps := max(cmp.Or(b.Swaps, defaultSwaps), 1/max(1, b.rows-1))
		if b.Counted {
			counted.RankOne(counted, unit*b.Value, &slope, &slope)
		} else { // the number of false links then varies in steps of two
			swaps *= 1 + b.Value*b.Value
		}
		variance.RankOne(variance, unit*swaps, &slope, &slope)
	}
	scale := 1.0 // in expectation it is under half of the sandwich
	for j := range p {
		if counted.At(j, j) > variance.At(j, j)/2 {
			scale = min(scale, variance.At(j, j)/2/counted.At(j, j))
		}
	}
	counted.Scale(scale, counted)
	variance.Sub(variance, counted)
	for _, e := range errors {
		variance.RankOne(variance, 1, mat.NewVecDense(p, e), mat.NewVecDense(p, e))
	}
}

func (e *equations) variance(ctx context.Context) (spread, error) {
	p := len(e.beta)
	f, v := e.newInfluence(), spread{centred: mat.NewDense(p, p, nil), df: slices.Repeat([]float64{e.used - float64(p)}, p)}
	second, third, scale := make([]float64, p), make([]float64, p), make([]float64, p)
	for j := range scale { // so that cubes stay in range
		scale[j] = 1 / math.Sqrt(max(math.Abs(e.inverse.At(j, j))*e.yy, 1e-300))
	}
	err := e.each(ctx, func() {
		f.measure()
		addProducts(v.centred, f.effects)
		for j := 1; j < p; j++ {
			floats.AddScaled(f.effects[0], -e.centre[j], f.effects[j])
		}
		for j, effects := range f.effects {
			squares, cubes := 0.0, 0.0
			for _, effect := range effects {
				u := effect * scale[j]
				squares, cubes = squares+u*u, cubes+u*u*u
			}
			second[j], third[j] = second[j]+squares, third[j]+cubes
		}
	})
	if err != nil {
		return v, err
	}
	for j := 0; j < p && !e.Classical; j++ {
		// To second order, a t interval loses coverage by the squared skewness of the
		// estimate, and these degrees of freedom win that back at the 95% level.
		skewness := third[j] / math.Pow(second[j], 1.5)
		if df := 1.12 / (skewness * skewness); df > 0 {
			v.df[j] = min(v.df[j], max(df, leastDF))
		}
	}
	if e.Classical {
		v.centred, _, err = f.classical()
	} else {
		f.applyFloors(v)
		v.lonely = f.lonely
	}
	if err == nil {
		f.addShares(v.centred, !e.Classical)
	}
	return v, err
}

// applyFloors raises a slope's variance to most of its floor. The sandwich sees only the false
// links that were made, and with a skewed covariate those usually miss the few rows
// where one would do most harm. In simulations, the whole floor made intervals too wide.
func (f *influence) applyFloors(v spread) {
	for j := 1; j < len(f.floors); j++ {
		v.centred.Set(j, j, max(v.centred.At(j, j), 0.6*f.floors[j]))
	}
}

// classical is σ² A⁻¹ Z'Z A⁻ᵀ. For PseudoOLS that is equation 1.8 of Tuoto (2022).
func (f *influence) classical() (v *mat.Dense, sigma2 float64, err error) {
	sigma2 = f.squares / (f.used - float64(len(f.beta)))
	if f.Correction == PseudoOLS && f.blocks[0].Value < 1 {
		if sigma2 = f.errorVariance(); sigma2 < 0 {
			return nil, 0, fault.NoEstimate("the corrected error variance is negative: the data fit better than a share of %.3g correct links allows; check that share, or use the default variance", f.blocks[0].Value)
		}
	}
	v = new(mat.Dense)
	v.Product(f.inverse, f.zz, f.inverse.T())
	v.Scale(sigma2, v)
	return v, sigma2, nil
}

// varianceOfGap is that of gold's coefficients less e's, which are of PseudoOLS.
func (e *equations) varianceOfGap(ctx context.Context, gold *equations) (*mat.Dense, error) {
	p := len(e.beta)
	f, g, v := e.newInfluence(), gold.newInfluence(), mat.NewDense(p, p, nil)
	err := e.each(ctx, func() {
		gold.load(e.at[0] - e.at[0]%chunkRows)
		f.measure()
		g.measure()
		for j, effects := range f.effects {
			floats.Sub(effects, g.effects[j])
		}
		addProducts(v, f.effects)
	})
	if err != nil {
		return nil, err
	}
	if e.Classical { // equation 1.10 makes the covariance σ² A⁻¹
		var sigma2 float64
		if v, sigma2, err = f.classical(); err != nil {
			return nil, err
		}
		v.Apply(func(j, k int, x float64) float64 {
			return x + sigma2*(gold.inverse.At(j, k)-e.inverse.At(j, k)-e.inverse.At(k, j))
		}, v)
	}
	f.addShares(v, !e.Classical)
	return v, nil
}
