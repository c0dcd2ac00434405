package solve

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/poisson"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/tensor"
)

// PoissonOptions describes the equation −∇²u + κ²u = f. The zero value is
// Poisson's equation on a periodic grid of spacing 1.
type PoissonOptions struct {
	Control
	// Spacing is the distance between samples: one value, or one for each axis.
	Spacing []float64
	// Screening is κ, the inverse of the screening length.
	Screening float64
	// Free puts the source alone in unbounded space, in place of repeating it.
	// It needs 2 or 3 axes, and a source that falls to zero at the edges of the grid.
	Free bool
	// Unstored computes the periodic operator during each solve. That saves half
	// an array of memory, and time as well if there is only one solve.
	Unstored bool
}

// Poisson solves one equation for any number of sources.
type Poisson[T Real] struct {
	control     Control
	shape       []int
	removesMean bool
	filter      *convnd.Filter[T]
	reducers    sched.Pool[reducer]
}

// NewPoisson prepares a solver for sources of this shape, which has 1 to 3 axes.
func NewPoisson[T Real](ctx context.Context, shape []int, o PoissonOptions) (*Poisson[T], error) {
	if _, err := tensor.Size[T](shape...); err != nil {
		return nil, err
	}
	e, err := poisson.New(shape, o.Spacing, o.Screening)
	if err != nil {
		return nil, fmt.Errorf("solve: %w", err)
	}
	p := &Poisson[T]{control: o.Control, shape: e.Shape, removesMean: !o.Free && o.Screening == 0}
	switch {
	case o.Free && o.Unstored:
		err = errors.New("solve: Free and Unstored contradict each other: the free-space operator has to be stored")
	case single[T]() && vanishes(e):
		err = errors.New("solve: the spacing is too small or the screening too large for float32: change the units or use float64")
	case o.Free:
		p.filter, err = freeFilter[T](ctx, o.Control, e)
	case o.Unstored:
		p.filter, err = convnd.NewSymbolFilter[T](ctx, e.Symbol, shape, o.options(convnd.WithUnstored())...)
	default:
		p.filter, err = convnd.NewSymbolFilter[T](ctx, e.Symbol, shape, o.options()...)
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}

// vanishes reports whether the least gain, over the points of a doubled grid, is too small for float32.
func vanishes(e *poisson.Equation) bool {
	const leastNormal = 0x1p-126
	highest := slices.Repeat([]float64{math.Pi}, len(e.Shape))
	return real(e.Symbol(highest))/(8*volume(e.Shape)) < leastNormal
}

// Solve sets dst to the solution for a source, which may be dst itself.
//
// Without screening, a periodic source has a solution only if its mean is zero.
// Solve then takes the mean away and returns it, and gives the solution whose own
// mean is zero. In every other case it returns 0.
func (p *Poisson[T]) Solve(ctx context.Context, dst, source *tensor.Tensor[T]) (removedMean float64, err error) {
	if err := checkPair(dst, source, "source", p.shape); err != nil {
		return 0, err
	}
	r := p.reducers.Get()
	defer p.reducers.Put(r)
	mean, err := finiteMean(ctx, p.control.workers(), r, "source", source)
	if err != nil {
		return 0, err
	}
	if err := p.filter.Apply(ctx, dst, source); err != nil {
		return 0, err
	}
	if err := checkResult(ctx, p.control.workers(), r, dst.Data()); err != nil {
		return 0, err
	}
	p.control.report(ctx, Progress{Stage: "solve", Done: 1, Total: 1})
	if !p.removesMean {
		return 0, nil
	}
	return mean, nil
}
