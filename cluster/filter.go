package cluster

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/tensor"
)

var errNilContext = errors.New("the context is nil")

// A Filter is a kernel prepared for volumes of one shape. Each rank holds only its part.
type Filter[T tensor.Elem] struct {
	comm    *Comm
	in, out []int
	rejects bool
	op      operator[T]
}

// An operator is one way to filter across ranks.
type operator[T tensor.Elem] interface {
	// apply returns this rank's own error, but only after it has sent and received all that the others expect.
	apply(ctx context.Context, dst, src *tensor.Tensor[T]) error
}

// NewFilter prepares a kernel, which every rank passes whole, for volumes of the given
// shape. As in convnd the default mode is Full. A kernel of lower rank lies along
// the fastest axes, or along o.Axes if it has one axis for each and they are in rising order.
//
// Where halos are exchanged, a rank also holds all the planes that the kernel reaches
// from its slab. For a kernel as large as the volume, use [NewLargeFilter].
func NewFilter[T tensor.Elem](ctx context.Context, c *Comm, kernel *tensor.Tensor[T], shape []int, o Options) (*Filter[T], error) {
	var report *convnd.Report
	f, err := newFilter[T](ctx, c, shape, func() (description string, err error) {
		if kernel == nil || kernel.Rank() == 0 {
			return "", errors.New("the kernel is nil or has no axes")
		}
		if err := o.settle(c, len(shape), kernel.Rank()); err != nil {
			return "", err
		}
		if kernel, err = spread(kernel, shape, o); err != nil {
			return "", err
		}
		if report, err = convnd.Explain(kernel, shape, o.local()...); err != nil {
			return "", err
		}
		return fmt.Sprintf("a kernel of shape %v with checksum %08x, %s", kernel.Shape(), checksum(kernel.Data()), o.shared()), nil
	})
	if err != nil {
		return nil, err
	}
	f.out, o.Origin = report.OutputShape, report.Origin
	if taps := kernel.Shape(); o.Mode == convnd.Circular && planesOf(taps) > 1 && o.needsHalos(f.in, taps) == "" {
		planes := func(dst []T, index int) error {
			copy(dst, kernel.Data()[index*len(dst):])
			return nil
		}
		return f.circular(ctx, o, gains[T]{kernelShape: taps, planes: planes})
	}
	f.rejects = o.NaN == convnd.Reject
	if f.op, err = newHalo(c, kernel, f.in, f.out, o); c.failed(&err) {
		return nil, err
	}
	return f, nil
}

// NewLargeFilter prepares a circular filter from a kernel that no rank need hold, since
// it is read a plane at a time. The kernel has as many axes as the volume.
//
// planes fills dst with the kernel's plane of that index. It is called once for each plane,
// on one rank, and never twice at the same time. If the kernel has the volume's shape and
// there is no origin or correlation, that is the rank whose slab has the plane.
//
// The slowest axis must be convolved, and planes must have more than one point.
// The mode may be left unset. Settings that would need halos are refused.
func NewLargeFilter[T tensor.Elem](ctx context.Context, c *Comm, kernelShape []int, planes func(dst []T, index int) error, shape []int, o Options) (*Filter[T], error) {
	f, err := newFilter[T](ctx, c, shape, func() (string, error) {
		if planes == nil {
			return "", errors.New("the function for the kernel's planes is nil")
		}
		if err := o.settle(c, len(shape), len(shape)); err != nil {
			return "", err
		}
		if err := checkLarge[T](kernelShape, shape, o); err != nil {
			return "", err
		}
		return fmt.Sprintf("a kernel of shape %v in planes, %s", kernelShape, o.shared()), o.requireAllToAll(shape, kernelShape)
	})
	if err != nil {
		return nil, err
	}
	return f.circular(ctx, o, gains[T]{kernelShape: kernelShape, planes: planes})
}

// NewSymbolFilter prepares the circular filter with this symbol. Each rank evaluates it
// only at its own frequencies. If those values are real, they are stored as real.
//
// What [NewLargeFilter] says of options holds here too, and those about a kernel are refused.
func NewSymbolFilter[T tensor.Elem](ctx context.Context, c *Comm, symbol convnd.Symbol, shape []int, o Options) (*Filter[T], error) {
	f, err := newFilter[T](ctx, c, shape, func() (string, error) {
		switch err := o.settle(c, len(shape), len(shape)); {
		case err != nil:
			return "", err
		case symbol == nil:
			return "", errors.New("the symbol is nil")
		case o.Origin != nil || o.Correlate || o.Normalize:
			return "", errors.New("an origin, correlation and normalising need a kernel, and contradict a symbol")
		}
		return "a symbol, " + o.shared(), o.requireAllToAll(shape, nil)
	})
	if err != nil {
		return nil, err
	}
	return f.circular(ctx, o, gains[T]{symbol: symbol})
}

// newFilter makes sure that all ranks ask for one valid filter, which check describes.
func newFilter[T tensor.Elem](ctx context.Context, c *Comm, shape []int, check func() (string, error)) (*Filter[T], error) {
	if err := c.ready(); err != nil {
		return nil, err
	}
	if err := c.mpi.Same("the volume", fmt.Sprintf("shape %v of %T", shape, T(0))); err != nil {
		return nil, named(err)
	}
	var description string
	_, err := tensor.Size[T](shape...)
	if ctx == nil {
		err = errNilContext
	}
	if err == nil {
		description, err = check()
	}
	if c.failed(&err) {
		return nil, err
	}
	if err := c.mpi.Same("the filter", description); err != nil {
		return nil, named(err)
	}
	return &Filter[T]{comm: c, in: slices.Clone(shape), out: slices.Clone(shape)}, nil
}

func (f *Filter[T]) circular(ctx context.Context, o Options, g gains[T]) (_ *Filter[T], err error) {
	f.rejects = o.NaN == convnd.Reject
	if number.IsSingle[T]() {
		f.op, err = newCircular[T, complex64](ctx, f.comm, f.in, o, g)
	} else {
		f.op, err = newCircular[T, complex128](ctx, f.comm, f.in, o, g)
	}
	if err != nil {
		return nil, named(err)
	}
	return f, nil
}

// failed replaces this rank's error by the first of any rank, and reports whether there is one.
func (c *Comm) failed(err *error) bool {
	*err = named(c.mpi.Agree(*err))
	return *err != nil
}

func named(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cluster: %w", err)
}

// OutputShape returns the shape of the whole result, whose slabs [Filter.Apply] writes.
func (f *Filter[T]) OutputShape() []int {
	if f == nil {
		return nil
	}
	return slices.Clone(f.out)
}

// Apply filters a volume. Each rank passes its slabs of the result and of the input,
// as from [NewSlab]. They must be contiguous, and dst may be src.
//
// If any rank's arguments are refused, no rank's dst has been touched.
// After any other error, dst holds nothing of use.
func (f *Filter[T]) Apply(ctx context.Context, dst, src *tensor.Tensor[T]) error {
	if f == nil || f.op == nil {
		return errors.New("cluster: the filter is nil or was not made by this package")
	}
	if err := f.comm.ready(); err != nil {
		return err
	}
	if err := f.check(ctx, dst, src); f.comm.failed(&err) {
		return err
	}
	return named(f.comm.mpi.Agree(f.op.apply(ctx, dst, src)))
}

func (f *Filter[T]) check(ctx context.Context, dst, src *tensor.Tensor[T]) error {
	if ctx == nil {
		return errNilContext
	}
	if err := errors.Join(checkSlab(f.comm, "input", src, f.in), checkSlab(f.comm, "output", dst, f.out)); err != nil {
		return err
	}
	if dst != nil && src != nil && tensor.Overlap(dst, src) && !tensor.Same(dst, src) {
		return errors.New("the output partly overlaps the input: they must be the same or apart")
	}
	if f.rejects {
		lo, _ := f.comm.Slab(planesOf(f.in))
		if index := number.FirstNonFinite(dataOf(src), lo*planeSize(f.in), f.in); index != nil {
			return fmt.Errorf("the input is NaN or infinite at index %v", index)
		}
	}
	return ctx.Err()
}

func checkSlab[T tensor.Elem](c *Comm, role string, t *tensor.Tensor[T], shape []int) error {
	lo, hi := c.Slab(planesOf(shape))
	switch want := withPlanes(shape, hi-lo); {
	case lo == hi && t == nil:
	case lo == hi:
		return fmt.Errorf("the %s must be nil, since this rank has no plane of shape %v", role, shape)
	case t == nil:
		return fmt.Errorf("the %s is nil, and this rank's slab has shape %v", role, want)
	case !t.HasShape(want...):
		return fmt.Errorf("the %s has shape %v, and this rank's slab has %v", role, t.Shape(), want)
	case !t.Contiguous():
		return fmt.Errorf("the %s is a view with gaps: use a Clone of it", role)
	}
	return nil
}

// dataOf returns the elements of a slab, which may be nil.
func dataOf[T tensor.Elem](t *tensor.Tensor[T]) []T {
	if t == nil {
		return nil
	}
	return t.Data()
}

// allocate returns n aligned zeros, where n may be 0.
func allocate[T tensor.Elem](n int) ([]T, error) {
	if n == 0 {
		return nil, nil
	}
	t, err := tensor.New[T](n)
	return dataOf(t), err
}
