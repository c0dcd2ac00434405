package tensor

import (
	"errors"
	"fmt"
	"slices"
)

var errNil = errors.New("tensor: the tensor is nil or has no axes")

func (t *Tensor[T]) missing() bool { return t == nil || len(t.shape) == 0 }

// Slice returns a view of the indices from lo up to but not including hi on one axis.
func (t *Tensor[T]) Slice(axis, lo, hi int) (*Tensor[T], error) {
	if t.missing() {
		return nil, errNil
	}
	if axis < 0 || axis >= len(t.shape) {
		return nil, fmt.Errorf("tensor: shape %v has no axis %d", t.shape, axis)
	}
	if lo < 0 || lo >= hi || hi > t.shape[axis] {
		return nil, fmt.Errorf("tensor: range %d:%d is empty or outside axis %d of shape %v", lo, hi, axis, t.shape)
	}
	view := &Tensor[T]{shape: slices.Clone(t.shape), strides: t.strides}
	view.shape[axis] = hi - lo
	span := 1
	for a, n := range view.shape {
		span += (n - 1) * view.strides[a]
	}
	view.data = t.data[lo*t.strides[axis]:][:span:span]
	view.dense = span == view.Len()
	return view, nil
}

// Reshape returns a view of the same elements under another shape.
// The tensor must be contiguous.
func (t *Tensor[T]) Reshape(shape ...int) (*Tensor[T], error) {
	if t.missing() {
		return nil, errNil
	}
	if !t.dense {
		return nil, fmt.Errorf("tensor: a view with gaps cannot take shape %v: clone it first", shape)
	}
	return Wrap(t.data, shape...)
}

// Clone returns a contiguous, aligned copy.
func (t *Tensor[T]) Clone() (*Tensor[T], error) {
	if t.missing() {
		return nil, errNil
	}
	c, err := New[T](t.shape...)
	if err != nil {
		return nil, err
	}
	copyAxes(c, t, 0, 0, len(t.shape)-1)
	return c, nil
}

// Copy copies src into dst. They must have one shape and must not overlap in part.
func Copy[T Elem](dst, src *Tensor[T]) error {
	switch {
	case dst.missing() || src.missing():
		return errNil
	case !dst.HasShape(src.shape...):
		return fmt.Errorf("tensor: cannot copy shape %v into shape %v", src.shape, dst.shape)
	case Same(dst, src):
		return nil
	case Overlap(dst, src):
		return errors.New("tensor: cannot copy between tensors that partly overlap")
	}
	copyAxes(dst, src, 0, 0, len(src.shape)-1)
	return nil
}

func copyAxes[T Elem](dst, src *Tensor[T], to, from, axis int) {
	switch {
	case dst.dense && src.dense:
		copy(dst.data, src.data)
	case axis == 0:
		copy(dst.data[to:], src.data[from:][:src.shape[0]])
	default:
		for i := range src.shape[axis] {
			copyAxes(dst, src, to+i*dst.strides[axis], from+i*src.strides[axis], axis-1)
		}
	}
}
