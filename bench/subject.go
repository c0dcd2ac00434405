package bench

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kronconv/kronconv/bench/classic"
	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// An element is a type of data, with what depends on it.
type element struct {
	name     string
	bytes    int
	real     bool
	count    func(shape ...int) (int, error)
	memory   func(v variant, shape []int, workers int) (int64, error)
	newArena func(ctx context.Context, points, workers int) (arena, error)
}

var elements = map[string]*element{
	"float32":    elementOf[float32, float32](4, true),
	"float64":    elementOf[float64, float64](8, true),
	"complex64":  elementOf[complex64, float32](8, false),
	"complex128": elementOf[complex128, float64](16, false),
}

func elementOf[T tensor.Elem, F stage.Float](bytes int, isReal bool) *element {
	return &element{fmt.Sprintf("%T", T(0)), bytes, isReal, tensor.Size[T], memoryOf[T], newArrays[T, F]}
}

// flops is the customary count for two radix-2 transforms and a product, whatever really runs.
func (e *element) flops(shape []int) float64 {
	n := float64(points(shape))
	if e.real {
		return n * (5*math.Log2(n) + 3)
	}
	return n * (10*math.Log2(n) + 6)
}

// An arena is an input and an output, of which a subject uses the first elements.
type arena interface {
	prepare(ctx context.Context, v variant, shape []int, workers int) (*subject, error)
}

// A subject is a prepared convolution with its arrays.
type subject struct {
	call func(ctx context.Context, workers int) error
	// verify makes a call, and returns its relative error.
	verify func(ctx context.Context, workers int) (float64, error)
}

type arrays[T tensor.Elem, F stage.Float] struct{ dst, src []T }

// chunk is the elements that are filled or checked at a time.
const chunk = 1 << 13

// newArrays writes both arrays from all workers, so that a machine with several memory nodes spreads their pages.
func newArrays[T tensor.Elem, F stage.Float](ctx context.Context, points, workers int) (arena, error) {
	src, err := tensor.New[T](points)
	if err != nil {
		return nil, err
	}
	dst, err := tensor.New[T](points)
	if err != nil {
		return nil, err
	}
	a := &arrays[T, F]{dst: dst.Data(), src: src.Data()}
	return a, sched.For(ctx, workers, (points+chunk-1)/chunk, func(_, task int) error {
		lo, hi := task*chunk, min((task+1)*chunk, points)
		randomize[T, F](a.src[lo:hi], task)
		clear(a.dst[lo:hi])
		return nil
	})
}

func randomize[T tensor.Elem, F stage.Float](data []T, seed int) {
	random, floats := rand.New(rand.NewPCG(1, uint64(seed))), stage.Cast[F](data)
	for i := range floats {
		floats[i] = F(random.Float64() - 0.5)
	}
}

func (a *arrays[T, F]) prepare(ctx context.Context, v variant, shape []int, workers int) (*subject, error) {
	dst, src := a.dst[:points(shape)], a.src[:points(shape)]
	kernel := newSparse[T, F](shape)
	if v.inputs() == 2 {
		kernel.makeReal()
	}
	kernel.spread(dst) // the output has room for it until the first call
	s, err := newSubject(ctx, v, shape, workers, dst, src)
	if err != nil {
		return nil, err
	}
	s.verify = func(ctx context.Context, workers int) (float64, error) {
		clear(dst)
		if err := s.call(ctx, workers); err != nil {
			return 0, err
		}
		return kernel.check(ctx, workers, dst, src)
	}
	return s, nil
}

// inputs returns the number of convolutions in one call.
func (v variant) inputs() int {
	known := classic.Algorithms()
	if i := slices.IndexFunc(known, func(a classic.Algorithm) bool { return a.Name == v.algorithm }); i >= 0 {
		return max(known[i].Inputs, 1)
	}
	return 1
}

// stored returns the type of a curve's arrays. Two real inputs are the parts of a complex one.
func (c curve) stored() *element {
	if c.inputs() == 2 {
		return elements[fmt.Sprint("complex", 16*c.element.bytes)]
	}
	return c.element
}

func (v variant) planOptions() plan.Options {
	return plan.Options{ISA: v.isa, Caches: sched.Caches{L2: v.block}}
}

func memoryOf[T tensor.Elem](v variant, shape []int, workers int) (int64, error) {
	if v.algorithm != Engine {
		return classic.Memory[T](v.algorithm, shape, classic.Options{ISA: v.isa, Workers: workers})
	}
	r, err := plan.Design[T](shape, v.planOptions())
	if err != nil {
		return 0, err
	}
	// Even a plan that works in place may need a work array to make its spectrum.
	return r.SpectrumBytes + r.WorkBytes + r.TableBytes + int64(workers)*r.ScratchBytes, nil
}

// newSubject prepares the convolution of src with the kernel that dst holds now.
func newSubject[T tensor.Elem](ctx context.Context, v variant, shape []int, workers int, dst, src []T) (*subject, error) {
	if v.algorithm != Engine {
		return newClassic(ctx, v, shape, workers, dst, src)
	}
	p, err := plan.New[T](shape, v.planOptions())
	if err != nil {
		return nil, err
	}
	y, x := plan.Field[T]{Data: dst}, plan.Field[T]{Data: src}
	g, err := p.Spectrum(ctx, workers, y)
	return &subject{call: func(ctx context.Context, workers int) error { return p.Convolve(ctx, workers, y, x, g) }}, err
}

func newClassic[T tensor.Elem](ctx context.Context, v variant, shape []int, workers int, dst, src []T) (*subject, error) {
	y, err := tensor.Wrap(dst, shape...)
	if err != nil {
		return nil, err
	}
	x, err := tensor.Wrap(src, shape...)
	if err != nil {
		return nil, err
	}
	c, err := classic.NewConvolution(ctx, v.algorithm, y, classic.Options{ISA: v.isa, Workers: workers})
	if err != nil {
		return nil, err
	}
	return &subject{call: func(ctx context.Context, workers int) error { return c.Apply(ctx, workers, y, x) }}, nil
}
