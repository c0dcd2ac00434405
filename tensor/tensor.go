package tensor

import (
	"fmt"
	"slices"
)

// Elem is the set of element types.
type Elem interface {
	float32 | float64 | complex64 | complex128
}

// A Tensor is a column-major array, or a view of part of one.
// The zero value has no axes and is refused wherever a tensor is expected.
type Tensor[T Elem] struct {
	data    []T
	shape   []int
	strides []int
	dense   bool
}

// New returns a tensor of zeros whose storage is aligned to 64 bytes.
//
// It fails if [Size] refuses the shape or, on Linux, if the tensor is larger
// than the machine's memory and swap together.
func New[T Elem](shape ...int) (*Tensor[T], error) { return create[T](shape, zeros) }

// Empty is [New] without the time that zeroing takes. Its elements are
// whatever the memory held before, so write each before reading it.
func Empty[T Elem](shape ...int) (*Tensor[T], error) { return create[T](shape, leftovers) }

func create[T Elem](shape []int, source func(size int) []byte) (*Tensor[T], error) {
	n, err := Size[T](shape...)
	if err != nil {
		return nil, err
	}
	data, err := allocate[T](n, source)
	if err != nil {
		return nil, fmt.Errorf("tensor: shape %v: %w", shape, err)
	}
	return newDense(data, shape), nil
}

// Wrap returns a tensor that uses data as its storage, without copying it.
// The length of data must be the product of the shape. Any alignment works,
// but storage from [New] is faster to convolve.
func Wrap[T Elem](data []T, shape ...int) (*Tensor[T], error) {
	n, err := Size[T](shape...)
	if err != nil {
		return nil, err
	}
	if len(data) != n {
		return nil, fmt.Errorf("tensor: shape %v needs %d elements, but the data has %d", shape, n, len(data))
	}
	return newDense(data, shape), nil
}

func newDense[T Elem](data []T, shape []int) *Tensor[T] {
	strides := make([]int, len(shape))
	stride := 1
	for a, n := range shape {
		strides[a] = stride
		stride *= n
	}
	return &Tensor[T]{data: data, shape: slices.Clone(shape), strides: strides, dense: true}
}

// Data returns the storage, not a copy. For a view that is not
// [Tensor.Contiguous] it runs from the first element to the last, gaps included.
func (t *Tensor[T]) Data() []T { return t.data }

// Shape returns a copy of the axis lengths, fastest axis first.
func (t *Tensor[T]) Shape() []int { return slices.Clone(t.shape) }

// Rank returns the number of axes.
func (t *Tensor[T]) Rank() int { return len(t.shape) }

// Dim returns the length of an axis. Axes that the tensor lacks have length 1.
func (t *Tensor[T]) Dim(axis int) int {
	if axis < 0 || axis >= len(t.shape) {
		return 1
	}
	return t.shape[axis]
}

// Stride returns the distance in [Tensor.Data] between neighbours along an
// axis. Axes that the tensor lacks have stride 0.
func (t *Tensor[T]) Stride(axis int) int {
	if axis < 0 || axis >= len(t.shape) {
		return 0
	}
	return t.strides[axis]
}

// Len returns the number of elements.
func (t *Tensor[T]) Len() int {
	if t.dense {
		return len(t.data)
	}
	n := min(1, len(t.shape))
	for _, d := range t.shape {
		n *= d
	}
	return n
}

// HasShape reports whether the tensor has exactly this shape.
func (t *Tensor[T]) HasShape(shape ...int) bool { return slices.Equal(t.shape, shape) }

// Contiguous reports whether [Tensor.Data] holds the elements with no gaps.
func (t *Tensor[T]) Contiguous() bool { return t.dense }

// At returns one element. It panics if the index is out of range.
func (t *Tensor[T]) At(index ...int) T { return t.data[t.offset(index)] }

// Set changes one element. It panics if the index is out of range.
func (t *Tensor[T]) Set(value T, index ...int) { t.data[t.offset(index)] = value }

func (t *Tensor[T]) offset(index []int) int {
	if len(index) != len(t.shape) {
		panic(fmt.Sprintf("tensor: %d indices for shape %v", len(index), t.shape))
	}
	offset := 0
	for a, i := range index {
		if i < 0 || i >= t.shape[a] {
			panic(fmt.Sprintf("tensor: index %d is out of range on axis %d of shape %v", i, a, t.shape))
		}
		offset += i * t.strides[a]
	}
	return offset
}
