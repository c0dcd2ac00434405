package stage

import (
	"math"
	"unsafe"
)

type guardedOp func(dst, a, b unsafe.Pointer, floor uint64, vectors int)

// Divide sets dst[i] to x[i]/dst[i], or to zero where dst[i] is at most floor.
// Like an index out of range, an x that is shorter than dst panics.
func (k *Kernels[F]) Divide(dst, x []F, floor F) {
	for i := k.wholeVectors(k.divide, dst, x, x, floor); i < len(dst); i++ {
		if dst[i] <= floor {
			dst[i] = 0
		} else {
			dst[i] = x[i] / dst[i]
		}
	}
}

// Multiply multiplies dst[i] by a[i]·b[i], and replaces a result that is at most floor by zero.
// Like an index out of range, a factor that is shorter than dst panics.
func (k *Kernels[F]) Multiply(dst, a, b []F, floor F) {
	for i := k.wholeVectors(k.multiply, dst, a, b, floor); i < len(dst); i++ {
		if dst[i] *= a[i] * b[i]; dst[i] <= floor {
			dst[i] = 0
		}
	}
}

// wholeVectors runs a kernel, if there is one, and returns how much of dst it has done.
func (k *Kernels[F]) wholeVectors(run guardedOp, dst, a, b []F, floor F) (done int) {
	if min(len(a), len(b)) < len(dst) {
		panic(errBounds)
	}
	// A pointer to the floor would move it to the heap.
	bits := math.Float64bits(float64(floor))
	if k.size == 4 {
		bits = uint64(math.Float32bits(float32(floor)))
	}
	for run != nil && len(dst)-done >= k.lanes {
		vectors := min(len(dst)-done, callWork/sumVectors) / k.lanes
		run(unsafe.Pointer(&dst[done]), unsafe.Pointer(&a[done]), unsafe.Pointer(&b[done]), bits, vectors)
		done += vectors * k.lanes
	}
	return done
}
