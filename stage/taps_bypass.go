package stage

import "unsafe"

const (
	cacheLine = 64
	// bypassLines bounds one call into assembly, which cannot be preempted.
	bypassLines = 1 << 14
)

// Bypass copies src to dst, which must be as long and must not overlap it. Where the
// instruction set can, it writes past the caches, and so does not read dst first.
// Call [Kernels.Fence] before another goroutine may read dst.
func (k *Kernels[F]) Bypass(dst, src []F) {
	dst = dst[:len(src)]
	size := sizeOf[F]()
	gap, line := int(-uintptr(unsafe.Pointer(unsafe.SliceData(dst)))%cacheLine), cacheLine/size
	done := 0
	if k.bypass != nil && gap%size == 0 && len(src) >= 2*line {
		for done = copy(dst[:gap/size], src); len(src)-done >= line; {
			lines := min((len(src)-done)/line, bypassLines)
			k.bypass(unsafe.Pointer(&dst[done]), unsafe.Pointer(&src[done]), lines)
			done += lines * line
		}
	}
	copy(dst[done:], src[done:])
}

// Fence orders the writes of [Kernels.Bypass] before all later ones.
func (k *Kernels[F]) Fence() {
	if k.fence != nil {
		k.fence()
	}
}
