package convnd

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/tensor"
)

// A MatrixSymbol gives a matrix of gains for each wave vector. Each entry follows the rules of [Symbol].
type MatrixSymbol struct {
	Outputs, Inputs int
	// Symmetric says that entries (i, j) and (j, i) are equal. Only those with i ≤ j are then read and stored.
	Symmetric bool
	// At sets g[i*Inputs+j] to the gain from input j to output i. It gets g filled with zeros.
	At func(k []float64, g []complex128)
}

// A Matrix is a circular filter from several fields to several, all of one shape.
// It transforms each field once, and mixes them while their blocks are in cache.
// Any number of goroutines may share it.
type Matrix[T tensor.Elem] struct{ op *spectral[T] }

// NewSymbolMatrix is [NewSymbolFilter] for a matrix. On a larger grid, the boundary must be [Zero].
func NewSymbolMatrix[T tensor.Elem](ctx context.Context, symbol MatrixSymbol, shape []int, opts ...Option) (*Matrix[T], error) {
	return newMatrix(fromSymbol[T](ctx, symbol, shape, opts))
}

// NewSpectrumMatrix is [NewSpectrumFilter] for a matrix: spectra[i][j] is the gain from input j
// to output i. A nil entry is zero and costs nothing, and a tensor that appears twice is stored
// once. On a larger grid, the boundary must be [Zero].
func NewSpectrumMatrix[T, S tensor.Elem](ctx context.Context, spectra [][]*tensor.Tensor[S], shape []int, opts ...Option) (*Matrix[T], error) {
	return newMatrix(fromSpectra[T](ctx, spectra, shape, opts))
}

func newMatrix[T tensor.Elem](op *spectral[T], err error) (*Matrix[T], error) {
	if err != nil {
		return nil, err
	}
	if op.set.period != nil && op.set.boundary != Zero {
		return nil, fmt.Errorf("convnd: boundary %v contradicts a matrix, which pads only with zeros", op.set.boundary)
	}
	return &Matrix[T]{op}, nil
}

// Apply sets each dst[i] to the sum over j of src[j] filtered by entry (i, j).
// Any tensor may be a view, and an output may be an input, but no other overlap is allowed.
//
// After its first call, Apply allocates nothing with one worker.
func (m *Matrix[T]) Apply(ctx context.Context, dst, src []*tensor.Tensor[T]) error {
	if m == nil || m.op == nil {
		return errNilFilter
	}
	if len(dst) != m.op.outputs || len(src) != m.op.inputs {
		return fmt.Errorf("convnd: there are %d outputs and %d inputs, and the matrix needs %d and %d", len(dst), len(src), m.op.outputs, m.op.inputs)
	}
	for i, out := range dst {
		for _, in := range src {
			if err := checkCall(ctx, out, in, m.op.shape, m.op.shape); err != nil {
				return err
			}
		}
		if slices.ContainsFunc(dst[:i], func(other *tensor.Tensor[T]) bool { return tensor.Overlap(out, other) }) {
			return errors.New("convnd: two outputs overlap")
		}
	}
	return m.op.applyAll(ctx, dst, src)
}

// Adjoint prepares the matrix whose gains are the conjugate transpose. Real gains are shared, not copied.
func (m *Matrix[T]) Adjoint() (*Matrix[T], error) {
	if m == nil || m.op == nil {
		return nil, errNilFilter
	}
	return newMatrix(m.op.conjugateTranspose())
}
