package cluster

import (
	"context"
	"errors"
	"math"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/kronconv/kronconv/cluster/internal/mpitest"
	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/tensor"
)

func (t *trial) refused(err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("rank %d got %v, want an error with %q", t.comm.Rank(), err, text)
	}
}

// onRank1 returns the odd value on rank 1, and the usual one elsewhere.
func onRank1[V any](t *trial, odd, usual V) V {
	if t.comm.Rank() == 1 {
		return odd
	}
	return usual
}

// fading is a context that ends after it has been asked so many times.
type fading struct {
	context.Context
	left atomic.Int64
}

func (f *fading) Err() error {
	if f.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestOneRanksErrorIsEveryones(test *testing.T) {
	if mpitest.Spawn(test, 3) {
		return
	}
	t := join(test)
	t.comm.grain = grain{1, 1, 1}
	refuseFilters(t)
	refuseCalls(t, Options{Mode: convnd.Circular, NaN: convnd.Reject})
	refuseCalls(t, Options{Mode: convnd.Same, NaN: convnd.Reject})
	t.ok(t.comm.Close())
	_, err := NewFilter(t.Context(), t.comm, noise[float64](t, 1), []int{4}, Options{})
	t.refused(err, "closed")
}

func refuseFilters(t *trial) {
	ctx, c, shape, kernel := t.Context(), t.comm, []int{8, 6, 9}, noise[float64](t, 3, 3, 3)
	circular := Options{Mode: convnd.Circular}
	filter := func(kernel *tensor.Tensor[float64], shape []int, o Options) error {
		_, err := NewFilter(ctx, c, kernel, shape, o)
		return err
	}
	t.refused(filter(kernel, onRank1(t, []int{8, 6, 10}, shape), circular),
		"rank 1: the ranks disagree about the volume: this one has shape [8 6 10] of float64, and rank 0 has shape [8 6 9] of float64")
	t.refused(filter(onRank1(t, noise[float64](t, 3, 3, 3), kernel), shape, circular), "disagree about the filter")
	t.refused(filter(kernel, shape, onRank1(t, Options{}, circular)), "disagree about the filter")
	t.refused(filter(onRank1(t, nil, kernel), shape, circular), "rank 1: the kernel is nil")
	t.refused(filter(kernel, []int{8, 0, 9}, circular), "axis 1")
	t.refused(filter(kernel, []int{8}, circular), "more axes")
	t.refused(filter(kernel, shape, Options{Axes: []int{0, 3}}), "axes [0 3]")
	t.refused(filter(kernel, []int{2, 2, 2}, Options{Mode: convnd.Valid}), "no larger than the volume")
	for _, mode := range []convnd.Mode{convnd.Circular, convnd.Same} {
		t.refused(filter(kernel, shape, Options{Mode: mode, Memory: onRank1[int64](t, 100, 0)}), "rank 1: the filter needs")
	}

	large := func(value float64, broken error, o Options) error {
		_, err := NewLargeFilter(ctx, c, shape, func(dst []float64, index int) error {
			if clear(dst); index != 4 {
				return nil
			}
			dst[1] = value
			return broken
		}, shape, o)
		return err
	}
	t.refused(large(1, errors.New("the disk is gone"), circular), "rank 1: the disk is gone")
	t.refused(large(math.Inf(1), nil, circular), "at index [1 0 4]")
	t.refused(large(0, nil, Options{Normalize: true}), "sums to zero")
	t.refused(large(1, nil, Options{Mode: convnd.Same}), "rules out mode same")
	t.refused(large(1, nil, Options{Origin: []int{0, 6, 0}}), "origin 6 is outside")

	symbol := func(at convnd.Symbol, shape ...int) error {
		_, err := NewSymbolFilter[float32](ctx, c, at, shape, Options{})
		return err
	}
	huge := func(k []float64) complex128 { return complex(1e39*math.Abs(k[0]), 0) }
	t.refused(symbol(huge, shape...), "is not finite")
	t.refused(symbol(huge, 64), "single points")
	t.refused(symbol(nil, shape...), "the symbol is nil")
}

func refuseCalls(t *trial, o Options) {
	ctx, shape, kernel := t.Context(), []int{8, 6, 27}, noise[float64](t, 3, 3, 3)
	o.Workers = 1
	f, err := NewFilter(ctx, t.comm, kernel, shape, o)
	t.ok(err)
	x := noise[float64](t, shape...)
	src, dst := slabOf(t, x), slabOf(t, x)
	t.refused(f.Apply(ctx, dst, onRank1(t, nil, src)), "rank 1: the input is nil")
	t.refused(f.Apply(ctx, onRank1(t, x, dst), src), "rank 1: the output has shape [8 6 27], and this rank's slab has [8 6 9]")
	spoilt := slabOf(t, x)
	spoilt.Set(math.NaN(), 5, 4, 3)
	t.refused(f.Apply(ctx, dst, onRank1(t, spoilt, src)), "at index [5 4 12]")
	if checksum(dst.Data()) != checksum(src.Data()) {
		t.Fatal("a refused call wrote to its output")
	}

	// Rank 1 is cancelled ever later, so in every phase, until it is not cancelled at all.
	for checks := int64(0); ; checks++ {
		fades := &fading{Context: ctx}
		fades.left.Store(checks)
		err := f.Apply(onRank1[context.Context](t, fades, ctx), dst, src)
		if err == nil && checks > 1 {
			break
		}
		t.refused(err, "rank 1: context canceled")
	}
	single, err := convnd.NewFilter(kernel, shape, o.local()...)
	t.ok(err)
	compare(t, f, single, x)
}

func TestPeakMemory(test *testing.T) {
	if _, err := os.Stat("/proc/self/status"); err != nil || testing.Short() {
		test.Skip("needs Linux and some seconds, without the race detector")
	}
	if mpitest.Spawn(test, 2) {
		return
	}
	t, shape := join(test), []int{256, 256, 256}
	slab, err := NewSlab[float64](t.comm, shape...)
	t.ok(err)
	for i := range slab.Data() {
		slab.Data()[i] = 1
	}
	f, err := NewLargeFilter(t.Context(), t.comm, shape, func(dst []float64, _ int) error {
		copy(dst, slab.Data())
		return nil
	}, shape, Options{Workers: 1})
	t.ok(err)
	t.ok(f.Apply(t.Context(), slab, slab))
	status, err := os.ReadFile("/proc/self/status")
	t.ok(err)
	kib, err := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
	t.ok(err)
	if ratio := float64(kib<<10) / float64(8*slab.Len()); ratio > 3.2 || math.Abs(slab.At(1, 2, 3)/(1<<24)-1) > 1e-14 {
		t.Errorf("the peak is %.2f slabs, and the result %g", ratio, slab.At(1, 2, 3))
	}
	t.ok(t.comm.Close())
}
