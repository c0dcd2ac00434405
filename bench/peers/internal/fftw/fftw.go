// Package fftw is circular convolution as a careful user of FFTW writes it:
// in place, planned with FFTW_MEASURE and no time limit, the filter's spectrum
// kept with 1/N folded in, and a vectorised product on as many threads as the
// transforms. Real data uses r2c and c2r on FFTW's padded rows.
package fftw

/*
#cgo CFLAGS: -O3 -march=native -fopenmp
#cgo LDFLAGS: -fopenmp -lfftw3_omp -lfftw3f_omp -lfftw3 -lfftw3f -lm
#include <fftw3.h>
#include "conv.h"
static const char *version(void) { return fftw_version; }
*/
import "C"

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"sync"
	"time"
	"unsafe"

	"github.com/kronconv/kronconv/tensor"
)

// Spin is how long, at most, OpenMP's threads keep their cores busy after a call.
const Spin = 20 * time.Millisecond

// Version returns the library's name, version and instruction sets.
func Version() string { return C.GoString(C.version()) }

// Bytes views values as the bytes that C and NumPy expect.
func Bytes[T tensor.Elem](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), len(values)*int(unsafe.Sizeof(values[0])))
}

// calls feeds the one thread that talks to FFTW. The planner is not thread
// safe, and OpenMP would start a new team for every other calling thread.
var calls = sync.OnceValue(func() chan<- func() {
	queue := make(chan func())
	go func() {
		runtime.LockOSThread()
		C.fftw_init_threads()
		C.fftwf_init_threads()
		for call := range queue {
			call()
		}
	}()
	return queue
})

func do(call func()) {
	done := make(chan struct{})
	calls() <- func() { call(); close(done) }
	<-done
}

// A Filter owns a pair of plans, the array they work on and a spectrum.
type Filter[T tensor.Elem] struct {
	conv       C.conv
	data       []T
	row, pitch int // length of the fastest axis, without and with padding
}

// New plans for a shape, fastest axis first. Plans are remembered in the folder
// wisdom. Without them a large shape takes minutes, and needs an idle machine.
func New[T tensor.Elem](shape []int, threads int, wisdom string) (*Filter[T], error) {
	size, err := tensor.Size[T](shape...)
	if err != nil {
		return nil, err
	}
	dims := make([]C.int, len(shape))
	for i, n := range shape {
		if n > math.MaxInt32 {
			return nil, fmt.Errorf("fftw: length %d does not fit a C int", n)
		}
		dims[len(shape)-1-i] = C.int(n)
	}
	f := &Filter[T]{row: shape[0], pitch: shape[0]}
	var isReal C.int
	switch any(f.data).(type) {
	case []float32:
		isReal, f.conv.single = 1, 1
	case []float64:
		isReal = 1
	case []complex64:
		f.conv.single = 1
	}
	padded, bins := size, size
	if isReal == 1 {
		f.pitch = 2 * (f.row/2 + 1)
		padded = size / f.row * f.pitch
		bins = padded / 2
	}
	f.conv.bins, f.conv.threads = C.size_t(bins), C.int(threads)
	do(func() {
		err = withWisdom(wisdom, f.conv.single == 1, func() error {
			c := f.conv
			failed := C.conv_plan(&c, isReal, C.int(len(dims)), &dims[0])
			f.conv = c
			if failed != 0 {
				return errors.New("fftw: no memory or no plan")
			}
			return nil
		})
	})
	if err != nil {
		f.Close()
		return nil, err
	}
	f.data = unsafe.Slice((*T)(f.conv.data), padded)
	clear(f.data)
	return f, nil
}

// SetKernel takes a kernel of the filter's whole shape. It overwrites the data.
func (f *Filter[T]) SetKernel(kernel []T) {
	f.Load(kernel)
	c := f.conv
	do(func() { C.conv_forward(&c) })
	if c.single == 1 {
		keepSpectrum[float32](c, len(kernel))
	} else {
		keepSpectrum[float64](c, len(kernel))
	}
}

func keepSpectrum[R float32 | float64](c C.conv, size int) {
	spectrum := unsafe.Slice((*R)(c.spectrum), 2*c.bins)
	for i, v := range unsafe.Slice((*R)(c.data), 2*c.bins) {
		spectrum[i] = v / R(size)
	}
}

// Load copies src into the array that Apply works on.
func (f *Filter[T]) Load(src []T) {
	for i := range len(src) / f.row {
		copy(f.data[i*f.pitch:], src[i*f.row:][:f.row])
	}
}

// Store copies that array to dst.
func (f *Filter[T]) Store(dst []T) {
	for i := range len(dst) / f.row {
		copy(dst[i*f.row:], f.data[i*f.pitch:][:f.row])
	}
}

// Apply convolves the array in place, times times over, and returns how long
// that took. The loop is in C, so that small shapes do not pay for cgo.
func (f *Filter[T]) Apply(times int) (elapsed time.Duration) {
	c := f.conv
	do(func() {
		start := time.Now()
		C.conv_apply(&c, C.int(times))
		elapsed = time.Since(start)
	})
	return elapsed
}

// Close frees the plans and arrays.
func (f *Filter[T]) Close() {
	c := f.conv
	do(func() { C.conv_free(&c) })
	*f = Filter[T]{}
}
