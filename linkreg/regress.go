package linkreg

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/unseen/unseen/capture"
	"github.com/unseen/unseen/internal/fault"
	"github.com/unseen/unseen/sampler"
)

// intercept names the first coefficient.
const intercept = "intercept"

// Correction is how a regression treats false links (Tuoto 2022, chapter 1). All but
// Naive assume that whether a link is made, and is right, has nothing to do with the
// outcome or the covariates.
type Correction int

const (
	// PseudoOLS divides the covariances with the outcome by the share of correct
	// links. It holds when links differ in quality and when some people are in only
	// one source, and is the default.
	PseudoOLS Correction = iota
	// LahiriLarsen regresses on the expected covariates, PX, where P gives the chance
	// that each row has each other's outcome. By default a false link is equally
	// likely to be to any other row of its block.
	LahiriLarsen
	// Chambers solves X'PX β = X'y, with the same P.
	Chambers
	// Naive is least squares at face value, which false links flatten.
	Naive
	// Gold is least squares on the gold links alone.
	Gold
)

// Regression says how to fit a linear model to a [Linked] file.
type Regression struct {
	Correction Correction
	// Correct is the share of correct links, in any block that Blocks does not name.
	Correct Share
	Blocks  map[string]Share
	// Sources, for LahiriLarsen and Chambers, is P itself, by row, in place of the
	// shares. What a row leaves short of 1 goes to someone with the mean covariates.
	Sources [][]Source
	// Classical takes the errors to have one variance, and for PseudoOLS uses the
	// thesis's equation 1.8, whose intervals are too short. The default is a
	// sandwich, which allows for false links, unequal variances and outliers.
	Classical bool
}

// Source is a row whose outcome another row may have been given.
type Source struct {
	Row         int
	Probability float64
}

// Coefficient is an estimate with its 95% interval, and its two-sided test against
// zero, both from Student's t on DF degrees of freedom.
type Coefficient struct {
	capture.Coefficient
	Lower, Upper, T, DF, PValue float64
}

// RegressionFit is a fitted linear model.
type RegressionFit struct {
	// Coefficients starts with "intercept", and Covariance is in the same order.
	Coefficients []Coefficient
	Covariance   [][]float64
	// Rows were used, and Dropped had a missing value.
	Rows, Dropped int
	Warnings      []sampler.Warning
}

// Regress fits a linear model. It passes over the rows a few times and copies none.
func Regress(ctx context.Context, data Linked, r Regression) (RegressionFit, error) {
	e, err := solveEquations(ctx, data, r)
	if err != nil {
		return RegressionFit{}, err
	}
	v, err := e.variance(ctx)
	if err != nil {
		return RegressionFit{}, err
	}
	var estimates mat.VecDense
	var covariance mat.Dense
	estimates.MulVec(e.uncentre(), mat.NewVecDense(len(e.beta), e.beta))
	estimates.SetVec(0, estimates.AtVec(0)+e.centre[0])
	covariance.Product(e.uncentre(), v.centred, e.uncentre().T())
	fit := RegressionFit{Rows: int(e.used), Dropped: len(data.Y) - int(e.rows), Warnings: e.doubts()}
	for j, name := range append([]string{intercept}, data.Names...) {
		c := Coefficient{Coefficient: capture.Coefficient{Name: name, Estimate: estimates.AtVec(j), SE: math.Sqrt(max(0, covariance.At(j, j)))}, DF: v.df[j], PValue: 1}
		if math.IsNaN(c.Estimate+c.SE) || math.IsInf(c.Estimate+c.SE, 0) {
			return RegressionFit{}, errRange
		}
		t := distuv.StudentsT{Sigma: 1, Nu: c.DF}
		half := t.Quantile(0.975) * c.SE
		if c.Lower, c.Upper = c.Estimate-half, c.Estimate+half; c.Estimate != 0 {
			c.T = c.Estimate / c.SE
			c.PValue = 2 * t.Survival(min(math.Abs(c.T), 1e100))
		}
		fit.Coefficients, fit.Covariance = append(fit.Coefficients, c), append(fit.Covariance, mat.Row(nil, j, &covariance))
	}
	if at := slices.IndexFunc(v.df, func(df float64) bool { return df <= leastDF }); at >= 0 && !r.Classical {
		fit.Warnings = append(fit.Warnings, sampler.Warning{Code: sampler.Boundary, Message: fmt.Sprintf(
			"one or two rows account for most of the error in %q, so its interval is rough; check them, or transform a skewed variable", fit.Coefficients[at].Name)})
	}
	if v.lonely {
		fit.Warnings = append(fit.Warnings, sampler.Warning{Code: sampler.Boundary,
			Message: "a coefficient rests on three rows or fewer, so their variance is taken to be that of the others; check for a rare category or an extreme value"})
	}
	return fit, nil
}

var errRange = fault.Input("a value is infinite, or the values are too large or too small to square; rescale them")

// String returns the coefficients as R prints them.
func (f RegressionFit) String() string {
	var text strings.Builder
	width := 0
	for _, c := range f.Coefficients {
		width = max(width, len([]rune(c.Name)))
	}
	rows := []string{"\tEstimate\tStd. Error\tt value\tPr(>|t|)\t"}
	for _, c := range f.Coefficients {
		p, stars := fmt.Sprintf("%.3g", c.PValue), ""
		if c.PValue < 2e-16 {
			p = "<2e-16"
		}
		if at := slices.IndexFunc([]float64{0.001, 0.01, 0.05, 0.1}, func(level float64) bool { return c.PValue < level }); at >= 0 {
			stars = []string{" ***", " **", " *", " ."}[at]
		}
		rows = append(rows, fmt.Sprintf("%-*s\t%.6g\t%.4g\t%.2f\t%s\t%s", width, c.Name, c.Estimate, c.SE, c.T, p, stars))
	}
	w := tabwriter.NewWriter(&text, 0, 0, 1, ' ', tabwriter.AlignRight)
	_, _ = fmt.Fprintln(w, strings.Join(rows, "\n")) // a Builder cannot fail
	_ = w.Flush()
	fmt.Fprintf(&text, " %d rows", f.Rows)
	if f.Dropped > 0 {
		fmt.Fprintf(&text, "; %d dropped for missing values", f.Dropped)
	}
	return strings.ReplaceAll(text.String()[1:], "\n ", "\n") + "\n" // less the first column's padding
}

// Diagnostic is a chi-squared test.
type Diagnostic struct {
	Statistic float64
	DF        int
	PValue    float64
}

// DiagnoseLinks tests whether the linkage errors are non-informative, by the gap
// between the Gold and PseudoOLS estimates (Tuoto 2022, equation 1.9). A small
// p-value says that they are not, or that the share of correct links is wrong. It
// uses r's shares and its choice of variance.
func DiagnoseLinks(ctx context.Context, data Linked, r Regression) (Diagnostic, error) {
	var both [2]*equations
	for at, correction := range []Correction{PseudoOLS, Gold} {
		var err error
		r.Correction, r.Sources = correction, nil
		if both[at], err = solveEquations(ctx, data, r); err != nil {
			return Diagnostic{}, err
		}
	}
	pseudo, gold := both[0], both[1]
	if gold.used == pseudo.used {
		return Diagnostic{}, fault.NoEstimate("every link is gold, so there are no others to compare them with")
	}
	variance, err := pseudo.varianceOfGap(ctx, gold)
	if err != nil {
		return Diagnostic{}, err
	}
	p := len(gold.beta)
	gap, scaled := mat.NewVecDense(p, nil), mat.NewSymDense(p, nil)
	for j := range p {
		gap.SetVec(j, (gold.beta[j]-pseudo.beta[j])/math.Sqrt(variance.At(j, j)))
		for k := range j + 1 {
			scaled.SetSym(j, k, variance.At(j, k)/math.Sqrt(variance.At(j, j))/math.Sqrt(variance.At(k, k)))
		}
	}
	var chol mat.Cholesky
	var solved mat.VecDense
	if math.IsNaN(mat.Sum(scaled)) || !chol.Factorize(scaled) || chol.SolveVecTo(&solved, gap) != nil {
		return Diagnostic{}, fault.NoEstimate("the variance of the gap between the two estimates is not positive; too few links are not gold, or the fit is exact")
	}
	statistic := mat.Dot(gap, &solved)
	return Diagnostic{statistic, p, distuv.ChiSquared{K: float64(p)}.Survival(statistic)}, nil
}
