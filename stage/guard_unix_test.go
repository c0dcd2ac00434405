//go:build linux || darwin

package stage

import (
	"os"
	"syscall"
	"testing"
	"unsafe"
)

// guarded returns n floats that begin right after, or end right before, a page that faults when touched.
func guarded[F Float](t *testing.T, n int, atEnd bool) []F {
	page, size := os.Getpagesize(), n*sizeOf[F]()
	inner := (size + page) / page * page
	memory, err := syscall.Mmap(-1, 0, inner+2*page, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Munmap(memory) })
	for _, guard := range [][]byte{memory[:page], memory[page+inner:]} {
		if err := syscall.Mprotect(guard, syscall.PROT_NONE); err != nil {
			t.Fatal(err)
		}
	}
	start := page
	if atEnd {
		start += inner - size
	}
	return unsafe.Slice((*F)(unsafe.Pointer(&memory[start])), n)
}
