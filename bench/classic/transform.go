package classic

import (
	"context"

	"github.com/kronconv/kronconv/tensor"
)

// A Transform is the DFT over all axes by one algorithm. Any number of goroutines may share it.
//
// The spectrum has the shape and the type of the data. With rₖ + i·iₖ for
// frequency k, and without the imaginary parts that are always zero, the real algorithms store
//
//	halfcomplex-gsl:      r₀ r₁ r₂ … i₂ i₁
//	halfcomplex-fftpack:  r₀ r₁ i₁ r₂ i₂ …
type Transform[T tensor.Elem] struct{ suite *suite[T] }

// NewTransform prepares the tables for one shape.
func NewTransform[T tensor.Elem](ctx context.Context, name string, shape []int, o Options) (*Transform[T], error) {
	a, err := find(name)
	if err != nil {
		return nil, wrap(err)
	}
	s, err := newSuite[T](shape, o, request{a, forward}, request{a, inverse})
	if err == nil {
		err = s.load(ctx, s.workers, nil)
	}
	if err != nil {
		return nil, wrap(err)
	}
	return &Transform[T]{s}, nil
}

// Forward writes the spectrum of src to dst, which may be src. The exponent is negative, and nothing is scaled.
func (t *Transform[T]) Forward(ctx context.Context, workers int, dst, src *tensor.Tensor[T]) error {
	return t.suite.apply(ctx, workers, 0, dst, src)
}

// Inverse undoes [Transform.Forward], and so divides by the number of elements.
func (t *Transform[T]) Inverse(ctx context.Context, workers int, dst, src *tensor.Tensor[T]) error {
	return t.suite.apply(ctx, workers, 1, dst, src)
}
