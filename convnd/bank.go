package convnd

import (
	"context"
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/tensor"
)

// A Bank is several kernels of one shape, prepared for inputs of one shape.
// The input is read and transformed once for all of them.
// Any number of goroutines may share a Bank.
type Bank[T tensor.Elem] struct {
	in, out []int
	kernels int
	engine  *engine[T]
}

// NewBank prepares kernels for inputs of the given shape. The options apply to every kernel.
func NewBank[T tensor.Elem](kernels []*tensor.Tensor[T], shape []int, opts ...Option) (*Bank[T], error) {
	s, err := configure(opts)
	if err != nil {
		return nil, err
	}
	e, err := prepare(context.Background(), kernels, shape, s)
	if err != nil {
		return nil, err
	}
	return &Bank[T]{in: e.axes.inputShape(), out: e.axes.outputShape(), kernels: len(kernels), engine: e}, nil
}

// Apply filters src by each kernel, into the tensor of dst that has the same index.
// The outputs must not overlap each other, and one of them may be src.
//
// After its first call, Apply allocates nothing with one worker.
func (b *Bank[T]) Apply(ctx context.Context, dst []*tensor.Tensor[T], src *tensor.Tensor[T]) error {
	if b == nil || b.engine == nil {
		return errNilFilter
	}
	if len(dst) != b.kernels {
		return fmt.Errorf("convnd: there are %d outputs for %d kernels", len(dst), b.kernels)
	}
	for i, y := range dst {
		if err := checkCall(ctx, y, src, b.out, b.in); err != nil {
			return err
		}
		for j, other := range dst[:i] {
			if tensor.Overlap(y, other) {
				return fmt.Errorf("convnd: outputs %d and %d overlap", j, i)
			}
		}
	}
	return b.engine.applyAll(ctx, dst, src)
}

// OutputShape returns the shape of each output.
func (b *Bank[T]) OutputShape() []int {
	if b == nil {
		return nil
	}
	return slices.Clone(b.out)
}
