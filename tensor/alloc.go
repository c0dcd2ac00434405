package tensor

import (
	"fmt"
	"unsafe"
)

const (
	// alignment is one cache line, and one AVX-512 vector.
	alignment = 64
	// hugePage is the size from which the operating system is consulted.
	hugePage = 2 << 20
)

// allocate returns n aligned zeros. The Go runtime cannot recover from a
// refused allocation, so one that is certain to be refused is an error here.
func allocate[T Elem](n int) ([]T, error) {
	size := n * elemSize[T]()
	if size >= hugePage {
		if total := machineMemory(); total > 0 && uint64(size) > total {
			return nil, fmt.Errorf("too large: it needs %d bytes, and this machine has %d", size, total)
		}
	}
	raw := make([]byte, size+alignment-1)
	raw = raw[-address(raw)%alignment:][:size]
	if size >= hugePage {
		preferHugePages(raw)
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&raw[0])), n), nil
}

func address[E any](s []E) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(s))) }
