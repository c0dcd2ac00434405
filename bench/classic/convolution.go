package classic

import (
	"context"
	"errors"

	"github.com/kronconv/kronconv/tensor"
)

// A Convolution is a kernel prepared for circular convolution by one algorithm.
// Any number of goroutines may share it.
type Convolution[T tensor.Elem] struct{ suite *suite[T] }

// NewConvolution prepares a kernel for inputs of its own shape. It does not keep the kernel.
func NewConvolution[T tensor.Elem](ctx context.Context, name string, kernel *tensor.Tensor[T], o Options) (*Convolution[T], error) {
	a, err := find(name)
	if err != nil {
		return nil, wrap(err)
	}
	s, err := withKernel(ctx, kernel, o, request{a, convolve})
	if err != nil {
		return nil, wrap(err)
	}
	return &Convolution[T]{s}, nil
}

func withKernel[T tensor.Elem](ctx context.Context, kernel *tensor.Tensor[T], o Options, requests ...request) (*suite[T], error) {
	if kernel == nil {
		return nil, errors.New("the kernel is nil")
	}
	s, err := newSuite[T](kernel.Shape(), o, requests...)
	if err != nil {
		return nil, err
	}
	if err := s.fits("kernel", kernel); err != nil {
		return nil, err
	}
	return s, s.load(ctx, s.workers, kernel.Data())
}

// Apply writes the circular convolution of src with the kernel to dst, which may be src.
// The result has the same bits for any number of workers.
func (c *Convolution[T]) Apply(ctx context.Context, workers int, dst, src *tensor.Tensor[T]) error {
	return c.suite.apply(ctx, workers, 0, dst, src)
}

// Memory returns the bytes that [NewConvolution] and one call on o.Workers need,
// without taking them. It fails if the algorithm cannot take the shape or the type.
func Memory[T tensor.Elem](name string, shape []int, o Options) (int64, error) {
	a, err := find(name)
	if err != nil {
		return 0, wrap(err)
	}
	return memoryOf[T](shape, o, request{a, convolve})
}

func memoryOf[T tensor.Elem](shape []int, o Options, requests ...request) (int64, error) {
	s, err := newSuite[T](shape, o, requests...)
	if err != nil {
		return 0, wrap(err)
	}
	return s.memory(s.workers), nil
}
