package linkreg

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/unseen/unseen/internal/dense"
	"github.com/unseen/unseen/internal/fault"
	"github.com/unseen/unseen/internal/table"
	"github.com/unseen/unseen/sampler"
)

// collinear is the share of a column's variance, left by those before it, below
// which it is taken for a combination of them.
const collinear = 1e-12

// equations are a frame's estimating equations, solved. Coefficients are centred:
// the first is the fit at the mean covariates, less the mean outcome.
type equations struct {
	*frame
	zz, zw, inverse *mat.Dense
	zy, beta        []float64
	yy              float64
	residuals       []float64 // of the chunk
}

func solveEquations(ctx context.Context, data Linked, r Regression) (*equations, error) {
	f, err := newFrame(ctx, data, r)
	if err != nil {
		return nil, err
	}
	p := len(f.centre)
	e := &equations{frame: f, zz: mat.NewDense(p, p, nil), zw: mat.NewDense(p, p, nil), zy: make([]float64, p), beta: make([]float64, p), residuals: make([]float64, chunkRows)}
	// With one block, Z'W follows from Z'Z.
	apart := r.Correction == Chambers && (f.blockOf != nil || r.Sources != nil)
	err = f.each(ctx, func() {
		f.expect()
		for j, z := range f.z {
			zz, zw := e.zz.RawRowView(j), e.zw.RawRowView(j)
			for k := range j + 1 {
				zz[k] += floats.Dot(z, f.z[k])
			}
			for k := 0; k < p && apart; k++ {
				zw[k] += floats.Dot(z, f.w[k])
			}
			e.zy[j] += floats.Dot(z, f.y)
		}
		e.yy += floats.Dot(f.y, f.y)
	})
	if err != nil {
		return nil, err
	}
	for j := range p {
		for k := range p {
			value := e.zz.At(max(j, k), min(j, k))
			if e.zz.Set(j, k, value); apart {
				continue
			}
			if k > 0 && r.Correction != LahiriLarsen {
				value *= f.blocks[0].keep
			}
			e.zw.Set(j, k, value)
		}
	}
	weakest, err := e.invert()
	if err != nil {
		return nil, err
	}
	e.step(e.zy)
	// The normal equations square the condition number; refinement wins the digits back.
	for refined := 0; refined < 2 && weakest < 1e-4 && err == nil; refined++ {
		left := make([]float64, p)
		err = f.each(ctx, func() {
			e.setResiduals()
			for j, z := range f.z {
				left[j] += floats.Dot(z, e.residuals)
			}
		})
		e.step(left)
	}
	return e, err
}

func (e *equations) step(right []float64) {
	for j := range e.beta {
		e.beta[j] += floats.Dot(e.inverse.RawRowView(j), right)
	}
}

// invert checks the columns and inverts Z'W. It returns the least share of its
// variance that any column keeps after those before it.
func (e *equations) invert() (weakest float64, err error) {
	p := len(e.beta)
	if total := mat.Trace(e.zz) + e.yy; math.IsNaN(total) || math.IsInf(total, 0) {
		return 0, errRange
	}
	var chol dense.Cholesky
	scales, weakest := make([]float64, p), 1.0
	for j := range p {
		scales[j] = math.Sqrt(e.zz.At(j, j))
		row := chol.Next()
		for k := range row {
			row[k] = e.zz.At(j, k) / scales[j] / scales[k]
		}
		if scales[j] == 0 || !chol.Push(collinear) {
			return 0, e.dependent(j, &chol, row[:j], scales[j] == 0)
		}
		_, diagonal := chol.Row(j)
		weakest = min(weakest, diagonal*diagonal)
	}
	var scaled mat.Dense
	scaled.Apply(func(j, k int, x float64) float64 { return x / scales[j] / scales[k] }, e.zw)
	if e.inverse = new(mat.Dense); e.inverse.Inverse(&scaled) != nil {
		return 0, fault.NoEstimate("the links are no better than chance, so the coefficients cannot be corrected; check the share of correct links")
	}
	e.inverse.Apply(func(j, k int, x float64) float64 { return x / scales[j] / scales[k] }, e.inverse)
	return weakest, nil
}

// dependent names the columns that column j is a combination of.
func (e *equations) dependent(j int, chol *dense.Cholesky, row []float64, constant bool) error {
	var others []string
	if !constant {
		chol.Backward(row)
		for k := 1; k < j; k++ {
			if math.Abs(row[k]) > 1e-5 {
				others = append(others, e.Names[k-1])
			}
		}
	}
	name, among := table.Quote(e.Names[j-1]), map[Correction]string{Gold: " among the gold links", LahiriLarsen: " in expectation over the links"}[e.Correction]
	if others == nil {
		return fault.Input("the covariate %s is constant%s; drop it", name, among)
	}
	return fault.Input("the covariate %s is a combination of %s%s; drop one of them", name, table.QuoteAll(others), among)
}

// setResiduals prepares the loaded chunk, and sets its y - w·β.
func (e *equations) setResiduals() {
	e.expect()
	e.residuals = append(e.residuals[:0], e.y...)
	for j, w := range e.w {
		floats.AddScaled(e.residuals, -e.beta[j], w)
	}
}

// uncentre is the matrix that takes centred coefficients to the usual ones.
func (e *equations) uncentre() *mat.Dense {
	m := mat.NewDense(len(e.beta), len(e.beta), nil)
	for j := range e.beta {
		m.Set(0, j, -e.centre[j])
		m.Set(j, j, 1)
	}
	return m
}

// explained is the sum of squares of the slopes' part of the fit, for PseudoOLS.
func (e *equations) explained() float64 {
	slopes := mat.NewVecDense(len(e.beta), append([]float64{0}, e.beta[1:]...))
	return mat.Inner(slopes, e.zz, slopes)
}

// errorVariance is the thesis's σ² for PseudoOLS: that of the residuals at face value,
// less what the false links add.
func (e *equations) errorVariance() float64 {
	share, explained := e.blocks[0].Value, e.explained()
	return (e.yy+(1-2*share)*explained)/(e.used-float64(len(e.beta))) - 2*(1-share)*explained/e.used
}

func (e *equations) doubts() (warnings []sampler.Warning) {
	if e.Correction == Naive || e.Correction == Gold || e.Sources != nil {
		return nil
	}
	share := e.overall()
	// The correlation seen cannot exceed the share, except by chance.
	if e.Correction == PseudoOLS && share.Value < 1 && e.errorVariance() < 0 {
		warnings = append(warnings, sampler.Warning{Code: sampler.Boundary, Message: fmt.Sprintf(
			"the corrected error variance is negative: the data fit better than a share of %.3g correct links allows, so the slopes may be overcorrected; check that share", share.Value)})
	}
	single := 0.0
	for _, b := range e.blocks {
		if b.rows == 1 && b.Value < 1 {
			single++
		}
	}
	if single > e.rows/20 {
		warnings = append(warnings, sampler.Warning{Code: sampler.PoorFit, Message: fmt.Sprintf(
			"%.0f rows are alone in their blocks, where this model allows no false link, so they are not corrected; use larger blocks, or PseudoOLS", single)})
	}
	if e.gold/e.rows > share.Value+2*share.SE+0.5/e.rows {
		warnings = append(warnings, sampler.Warning{Code: sampler.PoorFit, Message: fmt.Sprintf(
			"%.3g of the links are gold, which is more than the %.3g said to be correct; check that share", e.gold/e.rows, share.Value)})
	}
	if share.SE > share.Value/10 {
		warnings = append(warnings, sampler.Warning{Code: sampler.Boundary, Message: "the share of correct links is so uncertain that the intervals, which are symmetric, are rough; audit more links"})
	}
	return warnings
}
