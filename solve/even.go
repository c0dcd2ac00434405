package solve

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/tensor"
)

// Green's functions and covariances are real and even on every axis, and so are
// their spectra. One corner of the period, indices 0 to n/2 on each axis,
// therefore says everything, at an eighth of the memory in 3-D.

const (
	// linesPerTask is enough lines to fill the vector lanes, and few enough to stay in cache.
	linesPerTask = 32
	// maxAxis is the longest period that a solver picks by itself.
	maxAxis = 1 << 28
)

// fastLength returns a length of at least n that transforms quickly. It is a
// fixed rule and not the planner's choice, because a random field depends on it.
func fastLength(n int) int {
	if n <= 2 {
		return n
	}
	step := 2
	if n > 32 {
		step = 8
	}
	least := (n + step - 1) / step
	return step * plan.Lengths(least, 2*least)[0]
}

// corner returns the shape of the part of a period that fixes an even function.
func corner(period []int) []int {
	shape := make([]int, len(period))
	for axis, n := range period {
		shape[axis] = n/2 + 1
	}
	return shape
}

// evenDFT returns the first keep[axis] terms on each axis of the DFT of an even
// function with this period. It asks for the function only in the corner.
func evenDFT(ctx context.Context, c Control, stage string, period, keep []int, at func(index []int) float64) (*tensor.Tensor[float64], error) {
	shape := corner(period)
	// The axis that shrinks most goes first, which keeps the tables small.
	order := make([]int, len(period))
	for axis := range order {
		order[axis] = axis
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(keep[a]*shape[b], keep[b]*shape[a]) })

	var table *tensor.Tensor[float64]
	for done, axis := range order {
		shape[axis] = keep[axis]
		next, err := tensor.New[float64](shape...)
		if err != nil {
			return nil, err
		}
		if err := evenLines(ctx, c, next, axis, period[axis], at); err != nil {
			return nil, err
		}
		table, at = next, func(index []int) float64 { return next.At(index...) }
		c.report(ctx, Progress{Stage: stage, Done: done + 1, Total: len(order)})
	}
	return table, nil
}

// evenLines fills dst with the transform along one axis.
func evenLines(ctx context.Context, c Control, dst *tensor.Tensor[float64], axis, period int, at func([]int) float64) error {
	across, keep, stride := dst.Shape(), dst.Dim(axis), dst.Stride(axis)
	across[axis] = 1
	lines := dst.Len() / keep
	batch := min(lines, linesPerTask)
	fft, err := plan.NewFFT[float64, complex128]([]int{period, batch}, plan.Options{ISA: c.ISA, Axes: []int{0}})
	if err != nil {
		return err
	}
	type scratch struct {
		samples  [1]*tensor.Tensor[float64]
		spectrum [1]*tensor.Tensor[complex128]
	}
	var pool sched.Pool[scratch]
	half, rank := period/2+1, len(across)
	return sched.For(ctx, c.workers(), (lines+batch-1)/batch, func(_, task int) error {
		s := pool.Get()
		defer pool.Put(s)
		if err := cmp.Or(allocate(s.samples[:], []int{period, batch}), allocate(s.spectrum[:], []int{half, batch})); err != nil {
			return err
		}
		first, count := task*batch, min(batch, lines-task*batch)
		samples, spectrum := s.samples[0].Data(), s.spectrum[0].Data()
		clear(samples[count*period:])
		indices, starts := make([]int, count*rank), make([]int, count)
		for l := range count {
			unravel(indices[l*rank:], across, first+l)
			starts[l] = (first+l)%stride + (first+l)/stride*stride*keep
		}
		// Lines are the inner loop because on all but the fastest axis they are neighbours in memory.
		for j := range half {
			mirror := (period - j) % period
			for l := range count {
				index := indices[l*rank:][:rank]
				index[axis] = j
				v := at(index)
				samples[l*period+j], samples[l*period+mirror] = v, v
			}
		}
		if err := fft.Forward(ctx, 1, s.spectrum[0], s.samples[0]); err != nil {
			return err
		}
		out := dst.Data()
		for j := range keep {
			for l, start := range starts {
				out[start+j*stride] = real(spectrum[l*half+j])
			}
		}
		return nil
	})
}

// evenSymbol reads a spectrum with this period from its corner.
func evenSymbol(table *tensor.Tensor[float64], period []int) convnd.Symbol {
	data, steps, strides := table.Data(), make([]float64, len(period)), make([]int, len(period))
	for axis, n := range period {
		steps[axis], strides[axis] = float64(n)/(2*math.Pi), table.Stride(axis)
	}
	return func(k []float64) complex128 {
		offset := 0
		for axis, wave := range k {
			offset += int(math.Abs(wave)*steps[axis]+0.5) * strides[axis]
		}
		return complex(data[offset], 0)
	}
}
