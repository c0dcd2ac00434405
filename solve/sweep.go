package solve

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

const (
	// chunk is the number of elements in a task. It is fixed, so that sums have the
	// same bits on any number of workers, and small enough that a few arrays fit in L2.
	chunk = 1 << 13
	// chunksPerWorker is the least work that repays starting a worker.
	chunksPerWorker = 8
)

func chunks(n int) int { return (n + chunk - 1) / chunk }

// sweep calls do, in parallel, on the chunks of the range from 0 to n.
func sweep(ctx context.Context, workers, n int, do func(lo, hi int)) error {
	tasks := chunks(n)
	return sched.For(ctx, min(workers, 1+tasks/chunksPerWorker), tasks, func(_, task int) error {
		do(task*chunk, min(n, (task+1)*chunk))
		return nil
	})
}

// A reducer adds up one value from each chunk, in a fixed order.
type reducer struct{ parts []float64 }

func (r *reducer) sum(ctx context.Context, workers, n int, part func(lo, hi int) float64) (float64, error) {
	if len(r.parts) != chunks(n) {
		r.parts = make([]float64, chunks(n))
	}
	err := sweep(ctx, workers, n, func(lo, hi int) { r.parts[lo/chunk] = part(lo, hi) })
	return pairwise(r.parts), err
}

// pairwise sums a list that is not empty, with an error that grows only as its logarithm.
func pairwise(x []float64) float64 {
	if len(x) == 1 {
		return x[0]
	}
	return pairwise(x[:len(x)/2]) + pairwise(x[len(x)/2:])
}

// total sums x in double precision, on enough accumulators to keep up with memory.
func total[T Real](x []T) float64 {
	var a, b, c, d float64
	for ; len(x) >= 8; x = x[8:] {
		a += float64(x[0]) + float64(x[4])
		b += float64(x[1]) + float64(x[5])
		c += float64(x[2]) + float64(x[6])
		d += float64(x[3]) + float64(x[7])
	}
	for _, v := range x {
		a += float64(v)
	}
	return (a + b) + (c + d)
}

func dot(x, y []float64) float64 {
	var a, b, c, d float64
	for ; len(x) >= 4 && len(y) >= 4; x, y = x[4:], y[4:] {
		a += x[0] * y[0]
		b += x[1] * y[1]
		c += x[2] * y[2]
		d += x[3] * y[3]
	}
	for i, v := range x {
		a += v * y[i]
	}
	return (a + b) + (c + d)
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// allFinite reports whether x is free of NaN and Inf.
func allFinite[T Real](ctx context.Context, workers int, kernels *stage.Kernels[T], x []T) (bool, error) {
	var found atomic.Bool
	err := sweep(ctx, workers, len(x), func(lo, hi int) {
		if !kernels.Finite(x[lo:hi]) {
			found.Store(true)
		}
	})
	return !found.Load(), err
}

// firstNotFinite returns an error that names the first NaN or Inf of a contiguous tensor, or nil.
func firstNotFinite[T Real](name string, t *tensor.Tensor[T]) error {
	if i := slices.IndexFunc(t.Data(), func(v T) bool { return !finite(float64(v)) }); i >= 0 {
		return newValueError(name, t, i, "it must be finite")
	}
	return nil
}

// checkResult refuses a result that finite input has driven past the range of its type.
func checkResult[T Real](ctx context.Context, workers int, kernels *stage.Kernels[T], x []T) error {
	ok, err := allFinite(ctx, workers, kernels, x)
	if err == nil && !ok {
		return overflow[T]()
	}
	return err
}

func overflow[T Real]() error {
	return fmt.Errorf("solve: the result overflows %T: scale the input down", T(0))
}

func fill[T Real](x []T, v T) {
	const seed = 64 // from here on, copying is faster
	for i := range min(len(x), seed) {
		x[i] = v
	}
	for done := seed; done < len(x); done *= 2 {
		copy(x[done:], x[:done])
	}
}
