package fftw

/*
#include <fftw3.h>
#include <string.h>
#include "conv.h"

// A box is the source's corner of a grid of rank 3 whose rows are pitch apart.
typedef struct { size_t nx, ny, nz, pitch, rows, planes; } box;

static void poisson_solve(const conv *c, box b, double *dst, const double *src) {
	double *restrict x = c->data;
	const double *restrict gain = c->spectrum;
	if (src) {
#pragma omp parallel for num_threads(c->threads) if (c->threads > 1)
		for (size_t row = 0; row < b.rows * b.planes; row++) {
			size_t y = row % b.rows, z = row / b.rows, live = y < b.ny && z < b.nz ? b.nx : 0;
			if (live)
				memcpy(x + row * b.pitch, src + (z * b.ny + y) * b.nx, live * sizeof *x);
			memset(x + row * b.pitch + live, 0, (b.pitch - live) * sizeof *x);
		}
	}
	fftw_execute(c->forward);
#pragma omp parallel for simd num_threads(c->threads) if (parallel: c->threads > 1)
	for (size_t i = 0; i < c->bins; i++) {
		x[2 * i] *= gain[i];
		x[2 * i + 1] *= gain[i];
	}
	fftw_execute(c->inverse);
	if (dst) {
#pragma omp parallel for num_threads(c->threads) if (c->threads > 1)
		for (size_t row = 0; row < b.ny * b.nz; row++)
			memcpy(dst + row * b.nx, x + (row / b.ny * b.rows + row % b.ny) * b.pitch, b.nx * sizeof *x);
	}
}
*/
import "C"

import (
	"time"
	"unsafe"
)

// Poisson is a Poisson solver as a careful user of FFTW writes it: r2c and c2r in
// place, and a stored spectrum that is real, so that the product reads half as much.
type Poisson struct {
	*Filter[float64]
	grid [3]int
}

// NewPoisson plans for a grid with three axes, given an even Green's function on all of it.
func NewPoisson(grid [3]int, green []float64, threads int, wisdom string) (*Poisson, error) {
	f, err := New[float64](grid[:], threads, wisdom)
	if err != nil {
		return nil, err
	}
	f.SetKernel(green)
	spectrum := unsafe.Slice((*float64)(f.conv.spectrum), 2*f.conv.bins)
	for i := range len(spectrum) / 2 {
		spectrum[i] = spectrum[2*i]
	}
	return &Poisson{f, grid}, nil
}

// Periodic solves in place, on the array of Load and Store.
func (p *Poisson) Periodic(times int) time.Duration { return p.solve(times, C.box{}, nil, nil) }

// Free pads src, which has this shape, with zeros to the grid, solves, and crops into dst.
func (p *Poisson) Free(times int, shape [3]int, dst, src []float64) time.Duration {
	b := C.box{
		nx: C.size_t(shape[0]), ny: C.size_t(shape[1]), nz: C.size_t(shape[2]),
		pitch: C.size_t(p.pitch), rows: C.size_t(p.grid[1]), planes: C.size_t(p.grid[2]),
	}
	return p.solve(times, b, (*C.double)(&dst[0]), (*C.double)(&src[0]))
}

func (p *Poisson) solve(times int, b C.box, dst, src *C.double) (elapsed time.Duration) {
	c := p.conv
	do(func() {
		start := time.Now()
		for range times {
			C.poisson_solve(&c, b, dst, src)
		}
		elapsed = time.Since(start)
	})
	return elapsed
}
