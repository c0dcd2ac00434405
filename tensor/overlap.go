package tensor

import "slices"

// Same reports whether a and b are the same elements under the same indices.
func Same[T Elem](a, b *Tensor[T]) bool {
	if a.missing() || b.missing() || address(a.data) != address(b.data) || !a.HasShape(b.shape...) {
		return false
	}
	for axis, n := range a.shape {
		if n > 1 && a.strides[axis] != b.strides[axis] {
			return false
		}
	}
	return true
}

// Overlap reports whether a and b share memory. The answer is exact for
// contiguous tensors and for slices of one tensor. Other views with gaps
// count as overlapping if their [Tensor.Data] do.
func Overlap[T Elem](a, b *Tensor[T]) bool {
	if a.missing() || b.missing() {
		return false
	}
	if address(a.data) > address(b.data) {
		a, b = b, a
	}
	size, apart := uintptr(elemSize[T]()), address(b.data)-address(a.data)
	if apart >= uintptr(len(a.data))*size {
		return false
	}
	if apart%size != 0 || !slices.Equal(a.strides, b.strides) {
		return true
	}
	return meet(a, b, int(apart/size), len(a.shape)-1)
}

// meet reports whether an index of a, less an index of b, on the axes up to
// axis, spans this many elements. Faster axes span less than one stride, so
// only the nearest multiples of the stride can.
func meet[T Elem](a, b *Tensor[T], apart, axis int) bool {
	if axis < 0 {
		return apart == 0
	}
	stride := a.strides[axis]
	for d := apart/stride - 1; d <= apart/stride+1; d++ {
		rest := apart - d*stride
		if -b.shape[axis] < d && d < a.shape[axis] && -stride < rest && rest < stride && meet(a, b, rest, axis-1) {
			return true
		}
	}
	return false
}
