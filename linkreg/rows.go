package linkreg

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/unseen/unseen/internal/dense"
	"github.com/unseen/unseen/internal/fault"
	"github.com/unseen/unseen/internal/table"
)

// chunkRows are worked on at once, by column, in the processor's cache.
const chunkRows = 256

// block is the rows among which outcomes are exchanged.
type block struct {
	Share
	rows float64
	// mean is that of the covariates, centred; entry 0 is unused.
	mean []float64
	// keep is how much of its own deviation from that mean a row's expected covariates
	// keep, and slope its derivative by the share.
	keep, slope float64
}

// frame reads the complete rows of a linked file, centred, a chunk at a time. Every
// estimator solves Σ z (y - w·β) = 0 for its own z and w, which start with a 1.
type frame struct {
	Linked
	Regression
	// centre is the mean of the outcome, and then of each covariate.
	centre     []float64
	rows, used float64 // complete, and of those the ones that count
	gold       float64
	blocks     []block
	blockOf    map[string]int // nil if there is one block

	at, block []int // of each row in the chunk
	y         []float64
	x, z, w   [][]float64
}

// load reads the complete rows among the next ones into at, y and x, and returns how many.
func (f *frame) load(from int) int {
	to := min(from+chunkRows, len(f.Y))
	f.at = f.at[:0]
	sum := floats.Sum(f.Y[from:to])
	for _, column := range f.X {
		sum += floats.Sum(column[from:to])
	}
	for i := from; i < to; i++ {
		if !math.IsNaN(sum) || !math.IsNaN(f.Y[i]) && !slices.ContainsFunc(f.X, func(column []float64) bool { return math.IsNaN(column[i]) }) {
			f.at = append(f.at, i)
		}
	}
	gather := func(dst, column []float64, centre float64) []float64 {
		dst = dst[:len(f.at)]
		for k, i := range f.at {
			dst[k] = column[i] - centre
		}
		return dst
	}
	f.y, f.x[0] = gather(f.y, f.Y, f.centre[0]), f.x[0][:len(f.at)]
	for j, column := range f.X {
		f.x[j+1] = gather(f.x[j+1], column, f.centre[j+1])
	}
	return len(f.at)
}

// each calls visit after loading each chunk.
func (f *frame) each(ctx context.Context, visit func()) error {
	for from := 0; from < len(f.Y); from += chunkRows {
		if err := ctx.Err(); err != nil {
			return err
		}
		if f.load(from) > 0 {
			visit()
		}
	}
	return nil
}

func newFrame(ctx context.Context, data Linked, r Regression) (*frame, error) {
	if err := data.check(); err != nil {
		return nil, err
	}
	switch exchange := r.Correction == LahiriLarsen || r.Correction == Chambers; {
	case r.Correction < PseudoOLS || r.Correction > Gold:
		return nil, fault.Input("Regression.Correction is unknown: %d", r.Correction)
	case r.Sources != nil && (!exchange || len(r.Sources) != len(data.Y)):
		return nil, fault.Input("Regression.Sources is for LahiriLarsen and Chambers, and needs an entry for each of the %d rows", len(data.Y))
	case len(r.Blocks) > 0 && data.Block == nil:
		return nil, fault.Input("Regression.Blocks is set, but the data have no blocks")
	}
	p := len(data.X) + 1
	f := &frame{
		Linked: data, Regression: r, centre: make([]float64, p), at: make([]int, 0, chunkRows), block: make([]int, chunkRows),
		y: make([]float64, chunkRows), x: dense.Matrix(p, chunkRows), z: make([][]float64, p), w: dense.Matrix(p, chunkRows),
	}
	floats.AddConst(1, f.x[0])
	floats.AddConst(1, f.w[0])
	if err := f.findCentre(ctx); err != nil {
		return nil, err
	}
	if f.used = f.rows; r.Correction == Gold {
		if f.used = f.gold; f.used == 0 {
			return nil, fault.Input("no link is marked as gold")
		}
	}
	if f.used <= float64(p) {
		return nil, fault.Input("%.0f usable rows are too few for %d coefficients (%d more have missing values)", f.used, p, len(f.Y)-int(f.rows))
	}
	if r.Sources != nil {
		return f, f.checkSources()
	}
	return f, f.findBlocks(ctx)
}

// findCentre sums about the first complete row, so that a constant column is exactly
// its mean and a large offset costs no digits.
func (f *frame) findCentre(ctx context.Context) error {
	sums := make([]float64, len(f.centre))
	err := f.each(ctx, func() {
		if f.rows == 0 {
			for j, column := range append([][]float64{f.y}, f.x[1:]...) {
				f.centre[j] = column[0]
				floats.AddConst(-column[0], column)
			}
		}
		f.rows, sums[0] = f.rows+float64(len(f.at)), sums[0]+floats.Sum(f.y)
		for j := 1; j < len(sums); j++ {
			sums[j] += floats.Sum(f.x[j])
		}
		for k := 0; k < len(f.at) && f.Gold != nil; k++ {
			if f.Gold[f.at[k]] {
				f.gold++
			}
		}
	})
	floats.AddScaled(f.centre, 1/max(1, f.rows), sums)
	if total := floats.Sum(f.centre); err == nil && (math.IsNaN(total) || math.IsInf(total, 0)) {
		return errRange
	}
	return err
}

func (f *frame) findBlocks(ctx context.Context) error {
	whole := block{Share: Share{Value: 1}, rows: f.rows, mean: make([]float64, len(f.centre)), keep: 1}
	if f.blocks = []block{whole}; f.Correction == Naive || f.Correction == Gold {
		return nil
	}
	if f.blocks[0].Share = f.Correct; f.Block != nil {
		if err := f.sumBlocks(ctx); err != nil {
			return err
		}
	} else if err := f.Correct.check(""); err != nil {
		return err
	}
	if f.Correction == PseudoOLS {
		whole.Share = f.overall()
		whole.keep, whole.slope = whole.Value, 1
		f.blocks, f.blockOf = []block{whole}, nil
		return nil
	}
	for at := range f.blocks {
		if b := &f.blocks[at]; b.rows > 1 {
			b.slope = b.rows / (b.rows - 1)
			b.keep = 1 - (1-b.Value)*b.slope
		}
	}
	return nil
}

func (f *frame) sumBlocks(ctx context.Context) error {
	f.blocks, f.blockOf = nil, map[string]int{}
	var names []string
	err := f.each(ctx, func() {
		for k, i := range f.at {
			at, ok := f.blockOf[f.Block[i]]
			if !ok {
				at, f.blockOf[f.Block[i]] = len(f.blocks), len(f.blocks)
				f.blocks, names = append(f.blocks, block{mean: make([]float64, len(f.centre))}), append(names, f.Block[i])
			}
			b := &f.blocks[at]
			b.rows++
			for j := 1; j < len(b.mean); j++ {
				b.mean[j] += (f.x[j][k] - b.mean[j]) / b.rows
			}
		}
	})
	for at := 0; at < len(names) && err == nil; at++ {
		share, ok := f.Blocks[names[at]]
		if !ok {
			share = f.Correct
		}
		f.blocks[at].Share, err = share, share.check(" in the block "+table.Quote(names[at]))
	}
	for _, name := range slices.Sorted(maps.Keys(f.Blocks)) {
		if _, ok := f.blockOf[name]; !ok && err == nil && !slices.Contains(f.Block, name) {
			err = fault.Input("Regression.Blocks names %s, which is no row's block", table.Quote(name))
		}
	}
	return err
}

// shares numbers the shares that are estimated apart: a block's own, or for all the
// others, Correct, whose one error they have in common.
func (f *frame) shares() (of []int, count int) {
	of, count = make([]int, len(f.blocks)), 1
	for name, at := range f.blockOf {
		if _, own := f.Blocks[name]; own {
			of[at] = 1
		}
	}
	for at := range of {
		if of[at] == 1 {
			of[at], count = count, count+1
		}
	}
	return of, count
}

// overall is the share over all blocks.
func (f *frame) overall() Share {
	of, count := f.shares()
	whole, errors := Share{Counted: true, Swaps: -1}, make([]float64, count)
	for at, b := range f.blocks {
		whole.Value, whole.Counted = whole.Value+b.Value*b.rows/f.rows, whole.Counted && b.Counted
		whole.Swaps = max(whole.Swaps, cmp.Or(b.Swaps, defaultSwaps))
		errors[of[at]] += b.SE * b.rows / f.rows
	}
	whole.Value, whole.SE = min(whole.Value, 1), floats.Norm(errors, 2)
	return whole
}

func (f *frame) checkSources() error {
	for i, sources := range f.Sources {
		total := 0.0
		for _, s := range sources {
			if s.Row < 0 || s.Row >= len(f.Y) || !(s.Probability >= 0) || slices.ContainsFunc(f.X, func(x []float64) bool { return math.IsNaN(x[s.Row]) && s.Row != i }) {
				return fault.Input("row %d has the source %+v, which must be a row with all its covariates, and a probability", i, s)
			}
			total += s.Probability
		}
		if !(total > 0 && total <= 1+1e-6) {
			return fault.Input("the sources of row %d have probabilities that add up to %v; list the row's own too", i, total)
		}
	}
	return nil
}

// expect sets z and w for the loaded chunk.
func (f *frame) expect() {
	for j := range f.w {
		f.w[j] = f.w[j][:len(f.at)]
	}
	for k := 0; k < len(f.at) && f.blockOf != nil; k++ {
		f.block[k] = f.blockOf[f.Block[f.at[k]]]
	}
	for j := 1; j < len(f.w); j++ {
		switch w, x := f.w[j], f.x[j]; {
		case f.Sources != nil:
			for k, i := range f.at {
				w[k] = 0
				for _, s := range f.Sources[i] {
					w[k] += s.Probability * (f.X[j-1][s.Row] - f.centre[j])
				}
			}
		case f.blockOf != nil:
			for k := range w {
				b := &f.blocks[f.block[k]]
				w[k] = b.mean[j] + b.keep*(x[k]-b.mean[j])
			}
		default:
			floats.ScaleTo(w, f.blocks[0].keep, x)
		}
	}
	if copy(f.z, f.x); f.Correction == LahiriLarsen {
		copy(f.z, f.w)
	}
	if f.Correction == Gold { // the other rows are zeroed
		copy(f.z, f.w)
		for k, i := range f.at {
			if f.w[0][k] = 1; !f.Gold[i] {
				for _, w := range f.w {
					w[k] = 0
				}
				f.y[k] = 0
			}
		}
	}
}
