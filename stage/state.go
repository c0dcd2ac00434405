package stage

import "unsafe"

// A State is what kernels need beside their streams: room for vectors that
// do not fit in registers, and the memory to prefetch. Each goroutine needs
// its own. Make it with new, which aligns it.
type State struct {
	// Ahead is fetched into cache, a few lines at each butterfly, while Ops run.
	Ahead Prefetch
	_     [cacheLine - unsafe.Sizeof(Prefetch{})]byte
	room  [stateSize - cacheLine]byte
}

// stateSize is a size class that the allocator aligns to a cache line and more.
const stateSize = 16384

// A Prefetch is the part of a region of memory that is still to be fetched.
// The zero value is nothing. It is only a hint, and does not keep the memory alive.
type Prefetch struct {
	next, end, width, stride uintptr
	rows                     int
}

// Rows returns rows runs of width floats, stride apart, that begin start floats after the first real part.
func (v View[F]) Rows(start, width, stride, rows int) Prefetch {
	size := unsafe.Sizeof(F(0))
	first := uintptr(v.re) + uintptr(start)*size
	return Prefetch{first, first + uintptr(width)*size, uintptr(width) * size, uintptr(stride) * size, rows}
}

// Planes returns width floats of the real parts and as many of the imaginary parts, from start on.
func (v View[F]) Planes(start, width int) Prefetch {
	p := v.Rows(start, width, 0, 2)
	p.stride = uintptr(v.im) - uintptr(v.re)
	return p
}
