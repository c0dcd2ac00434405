package main

/*
#cgo CFLAGS: -O3 -march=native
#include <stddef.h>

// In C, because a loop that Go compiles is slower than memory.
static void sweep(unsigned char *data, size_t bytes) {
	for (size_t i = 0; i < bytes; i++)
		data[i]++;
}
*/
import "C"

import (
	"context"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/kronconv/kronconv/bench/peers/internal/fftw"
)

// sweepsPerConvolution counts three trips through the data, and one of reading the spectrum.
const sweepsPerConvolution = 3.5

// sweeps is the time that a convolution's memory traffic alone would take.
func (p problem[T]) sweeps() (e entrant[T], err error) {
	y, err := p.x.Clone()
	if err != nil {
		return e, err
	}
	data := fftw.Bytes(y.Data())
	sweep := timed(nil, func() error {
		var workers sync.WaitGroup
		for part := range slices.Chunk(data, (len(data)+p.Workers-1)/p.Workers) {
			workers.Go(func() { C.sweep((*C.uchar)(&part[0]), C.size_t(len(part))) })
		}
		workers.Wait()
		return nil
	})
	e.run = func(times int) (time.Duration, error) {
		elapsed, err := sweep(times)
		return time.Duration(sweepsPerConvolution * float64(elapsed)), err
	}
	return e, nil
}

// arithmetic is the time that a convolution would take if every worker ran at
// our best rate, per N log N, on shapes that stay in the first two caches.
func (p problem[T]) arithmetic(ctx context.Context) (e entrant[T], err error) {
	work := func(j job) float64 { return float64(j.points()) * math.Log2(float64(j.points())) }
	var probes []func() (float64, error)
	for _, shape := range [][]int{{32, 32}, {64, 64}, {16, 16, 16}, {32, 16, 16}, {32, 32, 16}} {
		small, err := newProblem[T](job{Shape: shape, Type: p.Type, Workers: 1, ISA: p.ISA})
		if err != nil {
			return e, err
		}
		ours, err := small.ours(ctx)
		if err != nil {
			return e, err
		}
		probes = append(probes, func() (float64, error) {
			seconds, err := ours.sample(ctx, 100)
			return seconds / work(small.job), err
		})
	}
	e.run = func(times int) (time.Duration, error) {
		best := math.Inf(1)
		for _, probe := range probes {
			rate, err := probe()
			if err != nil {
				return 0, err
			}
			best = min(best, rate)
		}
		return time.Duration(best * work(p.job) / float64(p.Workers) * float64(times) * 1e9), nil
	}
	return e, nil
}
