package tensor

import (
	"fmt"
	"strings"
	"unsafe"
)

const (
	// alignment is one cache line, and one AVX-512 vector.
	alignment = 64
	// hugePage is the size from which the operating system is consulted.
	hugePage = 2 << 20
)

// allocate returns n aligned elements. The Go runtime cannot recover from a
// refused allocation, so one that is certain to be refused is an error here.
func allocate[T Elem](n int, source func(size int) []byte) ([]T, error) {
	size := n * elemSize[T]()
	if size >= hugePage {
		if total := machineMemory(); total > 0 && uint64(size) > total {
			return nil, fmt.Errorf("too large: it needs %d bytes, and this machine has %d", size, total)
		}
	}
	raw := source(size + alignment - 1)
	raw = raw[-address(raw)%alignment:][:size]
	if size >= hugePage {
		preferHugePages(raw)
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&raw[0])), n), nil
}

func zeros(size int) []byte { return make([]byte, size) }

// leftovers borrows the buffer of a strings.Builder, which the standard library does not zero.
// The one byte that makes the buffer reachable as a string is left out.
func leftovers(size int) []byte {
	var b strings.Builder
	b.Grow(1 + size)
	b.WriteByte(0)
	return unsafe.Slice(unsafe.StringData(b.String()), 1+size)[1:]
}

func address[E any](s []E) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(s))) }
