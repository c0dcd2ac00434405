package stage

import (
	"errors"
	"unsafe"
)

var errBounds = errors.New("stage: a slice is too short for the kernel's loops")

// A View locates split vectors by the first one's real and imaginary parts.
// Like a slice, it knows how far it may be followed. The zero value is empty.
type View[F Float] struct {
	// Three words stay in registers. A slice and two indices would be copied through memory at each call.
	re, im unsafe.Pointer
	room   int // floats from either pointer to the end of the data
}

// Split returns the view whose real parts start at data[re] and whose
// imaginary parts start at data[im]. An index out of range panics.
func Split[F Float](data []F, re, im int) View[F] {
	return View[F]{unsafe.Pointer(&data[re]), unsafe.Pointer(&data[im]), len(data) - max(re, im)}
}

// At returns the view that starts so many floats later. It panics if that is outside the data.
func (v View[F]) At(offset int) View[F] {
	if uint(offset) >= uint(v.room) {
		panic(errBounds)
	}
	bytes := offset * int(unsafe.Sizeof(F(0)))
	return View[F]{unsafe.Add(v.re, bytes), unsafe.Add(v.im, bytes), v.room - offset}
}

// Swap returns the view with real and imaginary parts exchanged.
func (v View[F]) Swap() View[F] { return View[F]{v.im, v.re, v.room} }

// Re returns the floats from the first real part on, as many as follow both parts.
func (v View[F]) Re() []F { return unsafe.Slice((*F)(v.re), v.room) }

// Im is like [View.Re], from the first imaginary part on.
func (v View[F]) Im() []F { return unsafe.Slice((*F)(v.im), v.room) }
