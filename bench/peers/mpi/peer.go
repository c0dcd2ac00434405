package main

/*
#cgo CFLAGS: -O3 -march=native
#cgo LDFLAGS: -lfftw3_mpi -lfftw3f_mpi -lfftw3 -lfftw3f -lm
#cgo pkg-config: mpi-c
#include <stdlib.h>
#include "peer.h"
*/
import "C"

import (
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"unsafe"

	"github.com/klauspost/cpuid/v2"

	"github.com/kronconv/kronconv/tensor"
)

// A peer is FFTW-MPI as a careful user runs it: FFTW_MEASURE with no time limit, the
// transposed flags, the spectrum kept with 1/N folded in, and a vectorised product.
type peer[T tensor.Elem] struct {
	c            C.peer
	line, stride int // real rows are padded
	data         []T
}

// newPeer plans for a shape in tensor order, of which this rank has so many elements.
func newPeer[T tensor.Elem](shape []int, elements int, inPlace bool) (*peer[T], error) {
	p := &peer[T]{line: shape[0], stride: shape[0]}
	switch any(T(0)).(type) {
	case float32:
		p.c.single, p.c.is_real = 1, 1
	case float64:
		p.c.is_real = 1
	case complex64:
		p.c.single = 1
	}
	if p.c.is_real == 1 {
		p.stride = shape[0]/2*2 + 2
	}
	if inPlace {
		p.c.in_place = 1
	}
	var dims []C.ptrdiff_t
	for _, n := range slices.Backward(shape) {
		dims = append(dims, C.ptrdiff_t(n))
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return nil, err
	}
	// FFTW would accept the plans of another processor from a shared home folder.
	name := fmt.Sprintf("mpi-%T-%08x.wisdom", T(0), crc32.ChecksumIEEE([]byte(fmt.Sprint(cpuid.CPU.BrandName, cpuid.CPU.Family, cpuid.CPU.Model))))
	path := filepath.Join(cache, "kronconv-peers", name)
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return nil, err
	}
	wisdom := C.CString(path)
	defer C.free(unsafe.Pointer(wisdom))
	c := p.c
	if C.peer_plan(&c, C.int(len(dims)), &dims[0], wisdom) != 0 {
		return nil, errors.New("FFTW could not allocate, plan or save its wisdom")
	}
	p.c, p.data = c, unsafe.Slice((*T)(c.data), elements/p.line*p.stride)
	return p, nil
}

func (p *peer[T]) load(slab []T) {
	for i := range len(slab) / p.line {
		copy(p.data[i*p.stride:][:p.line], slab[i*p.line:])
	}
}

func (p *peer[T]) store(slab []T) {
	for i := range len(slab) / p.line {
		copy(slab[i*p.line:][:p.line], p.data[i*p.stride:])
	}
}

// keep makes what was loaded the kernel, on a grid of so many points.
func (p *peer[T]) keep(points int) { C.peer_keep(&p.c, C.double(1/float64(points))) }

func (p *peer[T]) apply() error {
	C.peer_apply(&p.c)
	return nil
}

func (p *peer[T]) close() { C.peer_free(&p.c) }

// largest returns the largest of the ranks' values. No rank returns before all have called.
func largest(value float64) float64 { return float64(C.largest(C.double(value))) }
