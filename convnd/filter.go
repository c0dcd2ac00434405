package convnd

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/tensor"
)

var (
	errNilContext = errors.New("convnd: the context is nil")
	errNilFilter  = errors.New("convnd: the filter is nil or was not made by this package")
)

// Convolve returns the convolution of x with the kernel, in a new tensor.
// Either may be a view. For many inputs of one shape, use a [Filter].
func Convolve[T tensor.Elem](ctx context.Context, x, kernel *tensor.Tensor[T], opts ...Option) (*tensor.Tensor[T], error) {
	if ctx == nil {
		return nil, errNilContext
	}
	if err := present("input", x); err != nil {
		return nil, err
	}
	s, err := configure(opts)
	if err != nil {
		return nil, err
	}
	s.checked = true
	f, err := prepareFilter(ctx, kernel, x.Shape(), s)
	if err != nil {
		return nil, err
	}
	y, err := tensor.Empty[T](f.out...)
	if err != nil {
		return nil, err
	}
	if err := f.op.apply(ctx, y, x); err != nil {
		return nil, err
	}
	return y, nil
}

// Correlate is [Convolve] with the kernel flipped and conjugated, as in scipy.signal.correlate.
func Correlate[T tensor.Elem](ctx context.Context, x, kernel *tensor.Tensor[T], opts ...Option) (*tensor.Tensor[T], error) {
	return Convolve(ctx, x, kernel, append(slices.Clip(opts), WithCorrelation())...)
}

// A Filter is a kernel prepared for inputs of one shape. Any number of goroutines may share it.
type Filter[T tensor.Elem] struct {
	in, out []int
	op      operator[T]
}

// An operator is the map that a Filter applies. It is safe for concurrent use.
type operator[T tensor.Elem] interface {
	// apply gets tensors of the right shapes, which are the same or do not overlap.
	apply(ctx context.Context, dst, src *tensor.Tensor[T]) error
	adjoint() (operator[T], error)
}

// NewFilter prepares a kernel for inputs of the given shape.
func NewFilter[T tensor.Elem](kernel *tensor.Tensor[T], shape []int, opts ...Option) (*Filter[T], error) {
	s, err := configure(opts)
	if err != nil {
		return nil, err
	}
	return prepareFilter(context.Background(), kernel, shape, s)
}

func prepareFilter[T tensor.Elem](ctx context.Context, kernel *tensor.Tensor[T], shape []int, s settings) (*Filter[T], error) {
	e, err := prepare(ctx, []*tensor.Tensor[T]{kernel}, shape, s)
	if err != nil {
		return nil, err
	}
	return &Filter[T]{in: e.axes.inputShape(), out: e.axes.outputShape(), op: e}, nil
}

// Apply filters src into dst, which must have the filter's [Filter.OutputShape].
// Either may be a view, and dst may be src, but they must not overlap in part.
//
// After its first call, Apply allocates nothing with one worker.
func (f *Filter[T]) Apply(ctx context.Context, dst, src *tensor.Tensor[T]) error {
	if f == nil || f.op == nil {
		return errNilFilter
	}
	if err := checkCall(ctx, dst, src, f.out, f.in); err != nil {
		return err
	}
	return f.op.apply(ctx, dst, src)
}

// OutputShape returns the shape that [Filter.Apply] writes.
func (f *Filter[T]) OutputShape() []int {
	if f == nil {
		return nil
	}
	return slices.Clone(f.out)
}

// Adjoint prepares the filter A* for which ⟨Ax, y⟩ = ⟨x, A*y⟩, in any mode and with any
// boundary. It takes arrays of f's output shape to arrays of f's input shape.
//
// A fill value and the [Interpolate] policy are not linear, so the adjoint leaves them out.
func (f *Filter[T]) Adjoint() (*Filter[T], error) {
	if f == nil || f.op == nil {
		return nil, errNilFilter
	}
	op, err := f.op.adjoint()
	if err != nil {
		return nil, err
	}
	return &Filter[T]{in: f.out, out: f.in, op: op}, nil
}

// checkCall checks the arguments of one application against the shapes out and in.
func checkCall[T tensor.Elem](ctx context.Context, dst, src *tensor.Tensor[T], out, in []int) error {
	switch {
	case ctx == nil:
		return errNilContext
	case src == nil || !src.HasShape(in...):
		return wrongShape("input", src, in)
	case dst == nil || !dst.HasShape(out...):
		return wrongShape("output", dst, out)
	case dst != src && tensor.Overlap(dst, src) && !tensor.Same(dst, src):
		return errors.New("convnd: the output partly overlaps the input: they must be the same or apart")
	}
	return nil
}

func wrongShape[T tensor.Elem](role string, t *tensor.Tensor[T], want []int) error {
	if err := present(role, t); err != nil {
		return err
	}
	return fmt.Errorf("convnd: the %s has shape %v, and the filter needs %v", role, t.Shape(), want)
}

func present[T tensor.Elem](role string, t *tensor.Tensor[T]) error {
	if t == nil || t.Rank() == 0 {
		return fmt.Errorf("convnd: the %s is nil or has no axes", role)
	}
	return nil
}
