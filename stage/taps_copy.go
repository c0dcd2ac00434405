package stage

import "unsafe"

const (
	cacheLine = 64
	// callLines bounds one call into assembly, which cannot be preempted.
	callLines = 1 << 14
)

type lineCopy func(dst, src unsafe.Pointer, lines, distance int)

// CopyAhead fills dst from src, which must be as long and must not overlap it. On the way
// it prefetches as much again, so many floats further on. Any distance is safe.
func (k *Kernels[F]) CopyAhead(dst, src []F, distance int) {
	copyLines(k.copyAhead, dst, src, distance*sizeOf[F]())
}

// Bypass fills dst from src, which must be as long and must not overlap it. Where the
// instruction set can, it writes past the caches, and so does not read dst first.
// Call [Kernels.Fence] before another goroutine may read dst.
func (k *Kernels[F]) Bypass(dst, src []F) {
	run, size := k.bypass, sizeOf[F]()
	gap := int(-uintptr(unsafe.Pointer(unsafe.SliceData(dst))) % cacheLine)
	if gap%size != 0 {
		run = nil // its stores must be aligned
	}
	done := copy(dst[:min(gap/size, len(dst))], src)
	copyLines(run, dst[done:], src[done:], 0)
}

// Fence orders the writes of [Kernels.Bypass] before all later ones.
func (k *Kernels[F]) Fence() {
	if k.fence != nil {
		k.fence()
	}
}

func copyLines[F Float](run lineCopy, dst, src []F, distance int) {
	if len(src) < len(dst) {
		panic(errBounds)
	}
	for line := cacheLine / sizeOf[F](); run != nil && len(dst) >= line; {
		lines := min(len(dst)/line, callLines)
		run(unsafe.Pointer(&dst[0]), unsafe.Pointer(&src[0]), lines, distance)
		dst, src = dst[lines*line:], src[lines*line:]
	}
	copy(dst, src)
}
