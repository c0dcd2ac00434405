package classic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

const (
	defaultRadix = 4
	cacheLine    = 64
)

// Options are the choices that an algorithm leaves open. The zero value is a good one.
type Options struct {
	// ISA is the instruction set of the kernels.
	ISA stage.ISA
	// Workers compute the tables, and are the cores of the multicore formula.
	// The default is GOMAXPROCS. A call may use any other number.
	Workers int
	// Radix is the largest radix, from 2 to 10. The default is 4. A larger prime factor is its own radix.
	Radix int
}

// A suite is programs for one shape and type, behind the checks that callers get.
type suite[T tensor.Elem] struct {
	shape   []int
	workers int
	programs[T]
}

// programs hides the precision of T.
type programs[T tensor.Elem] interface {
	memory(workers int) int64
	load(ctx context.Context, workers int, kernel []T) error
	call(ctx context.Context, workers, which int, dst, src []T) error
}

// newSuite plans the programs, and takes no memory for their tables.
func newSuite[T tensor.Elem](shape []int, o Options, requests ...request) (*suite[T], error) {
	if _, err := tensor.Size[T](shape...); err != nil {
		return nil, err
	}
	o.Workers, o.Radix = cmp.Or(o.Workers, runtime.GOMAXPROCS(0)), cmp.Or(o.Radix, defaultRadix)
	if o.Workers < 1 {
		return nil, fmt.Errorf("%d workers: there must be at least one", o.Workers)
	}
	if o.Radix < 2 || o.Radix > maxRadix {
		return nil, fmt.Errorf("radix %d: the range is 2 to %d", o.Radix, maxRadix)
	}
	s := &suite[T]{shape: slices.Clone(shape), workers: o.Workers}
	var err error
	switch any(T(0)).(type) {
	case float32, complex64:
		s.programs, err = compileAll[T, float32](shape, o, requests)
	default:
		s.programs, err = compileAll[T, float64](shape, o, requests)
	}
	return s, err
}

func (s *suite[T]) apply(ctx context.Context, workers, which int, dst, src *tensor.Tensor[T]) error {
	if s == nil {
		return errors.New("classic: the value was not made by its constructor")
	}
	err := cmp.Or(s.fits("input", src), s.fits("output", dst))
	if err == nil {
		err = s.call(ctx, workers, which, dst.Data(), src.Data())
	}
	return wrap(err)
}

func (s *suite[T]) fits(role string, t *tensor.Tensor[T]) error {
	switch {
	case t == nil:
		return fmt.Errorf("the %s is nil", role)
	case !t.HasShape(s.shape...):
		return fmt.Errorf("the %s has shape %v, not %v", role, t.Shape(), s.shape)
	case !t.Contiguous():
		return fmt.Errorf("the %s is a view with gaps", role)
	}
	return nil
}

func wrap(err error) error {
	if err != nil {
		return fmt.Errorf("classic: %w", err)
	}
	return nil
}

// A routine is a program, and for a convolution the one that transforms its kernel.
type routine[F stage.Float] struct {
	request
	main, analysis *program[F]
}

type compiled[T tensor.Elem, F stage.Float] struct {
	*executor[F]
	routines []routine[F]
	floats   int // in an input
	// spectrum is the kernel's. Only a real convolution keeps it; the others have it in a table.
	spectrum []F
}

func compileAll[T tensor.Elem, F stage.Float](shape []int, o Options, requests []request) (*compiled[T, F], error) {
	parts, n := len(stage.Cast[F](make([]T, 1))), product(shape)
	for _, r := range requests {
		if err := r.admits(shape, parts == 1); err != nil {
			return nil, err
		}
	}
	axes := slices.Clone(shape)
	if slices.Reverse(axes); parts == 1 {
		axes[0] = complexLength(n)
	}
	e, err := newExecutor[F](o.ISA, product(axes))
	if err != nil {
		return nil, err
	}
	c := &compiled[T, F]{executor: e, floats: parts * n}
	m := machine{radix: o.Radix, cores: min(o.Workers, n), lanes: e.vector.Lanes(), line: cacheLine / int(e.floatSize)}
	for _, r := range requests {
		there := r.forward(m, axes)
		back := conj(there) // as in the papers, an ordered inverse is the same algorithm
		if r.Unordered {
			back = transpose(back)
		}
		if r.Real {
			c.routines = append(c.routines, c.realRoutine(r, there, back))
		} else {
			c.routines = append(c.routines, c.complexRoutine(r, there, back))
		}
	}
	return c, e.err
}

func (c *compiled[T, F]) complexRoutine(r request, there, back formula) routine[F] {
	whole := func(f formula) *program[F] { return c.link(c.compile(f, site{zippedIn: true, zippedOut: true})) }
	scale := 1 / float64(c.n)
	switch r.goal {
	case forward:
		return routine[F]{r, whole(there), nil}
	case inverse:
		divide := diag("scale", 1, func() func(int) complex128 { return func(int) complex128 { return complex(scale, 0) } })
		return routine[F]{r, whole(fuse(divide.within(c.n, 1), back)), nil}
	}
	name := "ordered filter"
	if r.Unordered {
		name = r.Name + " filter"
	}
	filter := diag(name, c.n, func() func(int) complex128 {
		spectrum := interleaved(c.spectrum)
		return func(i int) complex128 { return times(spectrum.get(i), scale) }
	})
	return routine[F]{r, whole(compose(back, fuse(filter, there))), whole(there)}
}

func (c *compiled[T, F]) realRoutine(r request, there, back formula) routine[F] {
	h := newHalfComplex[F](r.order, c.floats)
	switch r.goal {
	case forward:
		return routine[F]{r, c.link(h.forward(c.executor, there)), nil}
	case inverse:
		return routine[F]{r, c.link(h.inverse(c.executor, back)), nil}
	}
	analysis := h.forward(c.executor, there)
	return routine[F]{r, c.link(analysis, h.product(&c.spectrum), h.inverse(c.executor, back)), c.link(analysis)}
}

func (c *compiled[T, F]) memory(workers int) int64 {
	return c.bytes(workers) + int64(c.floats)*c.floatSize
}

// load fills the tables. Only convolutions read the kernel.
func (c *compiled[T, F]) load(ctx context.Context, workers int, kernel []T) error {
	for _, r := range c.routines {
		if r.analysis != nil {
			if err := c.analyse(ctx, workers, r, stage.Cast[F](kernel)); err != nil {
				return err
			}
		}
		if err := r.main.fill(ctx, workers); err != nil {
			return err
		}
	}
	if !c.routines[0].Real {
		c.spectrum = nil
	}
	return nil
}

func (c *compiled[T, F]) analyse(ctx context.Context, workers int, r routine[F], kernel []F) error {
	for i := 1; r.Inputs == 2 && i < len(kernel); i += 2 {
		if kernel[i] != 0 {
			return fmt.Errorf("%s needs a real kernel, but element %d has the imaginary part %v", r.Name, i/2, kernel[i])
		}
	}
	if c.spectrum == nil {
		store, err := tensor.New[F](c.floats)
		if err != nil {
			return err
		}
		c.spectrum = store.Data()
	}
	if err := r.analysis.fill(ctx, workers); err != nil {
		return err
	}
	return c.run(ctx, workers, r.analysis, c.spectrum, kernel)
}

func (c *compiled[T, F]) call(ctx context.Context, workers, which int, dst, src []T) error {
	return c.run(ctx, workers, c.routines[which].main, stage.Cast[F](dst), stage.Cast[F](src))
}
