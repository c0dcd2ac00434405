package solve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/internal/poisson"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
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
	kernels     *stage.Kernels[T]
	census      *census[T] // no source whose samples are all below its limit can overflow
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
	if p.kernels, err = stage.For[T](o.ISA); err != nil {
		return nil, fmt.Errorf("solve: %w", err)
	}
	p.census = newCensus(p.kernels, harmless[T](e))
	switch {
	case o.Free && o.Unstored:
		err = errors.New("solve: Free and Unstored contradict each other: the free-space operator has to be stored")
	case number.IsSingle[T]() && e.FitsSingle() != nil:
		err = fmt.Errorf("solve: %w", e.FitsSingle())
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

// harmless returns a size of sample that cannot overflow. No partial sum exceeds the
// largest sample times the number of points, and no gain the bound that is taken here.
func harmless[T Real](e *poisson.Equation) float64 {
	const margin = 1e6 // for the longer sums inside a prime length's transform
	largest, length := math.MaxFloat64, e.Diagonal()
	if number.IsSingle[T]() {
		largest = math.MaxFloat32
	}
	gain := max(1, length*length*(1+math.Abs(math.Log(length))))
	if e.Screening > 0 {
		gain = max(gain, 1/(e.Screening*e.Screening))
	}
	return largest / margin / gain / volume(e.Shape)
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
	var large atomic.Bool
	x, workers := source.Data(), p.control.workers()
	sum, err := r.sum(ctx, workers, len(x), func(lo, hi int) float64 {
		sum, isLarge := p.census.take(x[lo:hi])
		if isLarge {
			large.Store(true)
		}
		return sum
	})
	if err != nil {
		return 0, err
	}
	if !finite(sum) {
		return 0, cmp.Or(firstNotFinite("source", source), overflow[T]())
	}
	if err := p.filter.Apply(ctx, dst, source); err != nil {
		return 0, err
	}
	if large.Load() { // rarely, so most solves save this trip through memory
		if err := checkResult(ctx, workers, p.kernels, dst.Data()); err != nil {
			return 0, err
		}
	}
	p.control.report(ctx, Progress{Stage: "solve", Done: 1, Total: 1})
	if !p.removesMean {
		return 0, nil
	}
	return sum / float64(len(x)), nil
}
