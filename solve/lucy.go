package solve

import (
	"context"
	"math"
	"slices"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/tensor"
)

// Both are in units of the type's rounding error.
const (
	// flatNoise bounds the error of a blur of a flat image.
	flatNoise = 16
	// leastWeight is the weight below which the data say nothing about a sample.
	leastWeight = 1024
)

// lucy is Richardson and Lucy's iteration x ← x · A*(y / Ax) / A*1.
type lucy[T Real] struct {
	workers, iterations int
	shape               []int
	blur, adjoint       *convnd.Filter[T]
	gain                []T // 1/A*1, or nil if that is 1 throughout
}

func epsilon[T Real]() T {
	if single[T]() {
		return 0x1p-23
	}
	return 0x1p-52
}

func newLucy[T Real](ctx context.Context, b *blur[T]) (restorer[T], error) {
	l := &lucy[T]{workers: b.workers(), iterations: b.Iterations, shape: b.shape}
	var err error
	if l.blur, err = convnd.NewFilter(b.psf, b.shape, b.convolution()...); err != nil {
		return nil, err
	}
	if l.adjoint, err = l.blur.Adjoint(); err != nil {
		return nil, err
	}
	weights, err := tensor.New[T](b.shape...)
	if err != nil {
		return nil, err
	}
	gain, eps := weights.Data(), epsilon[T]()
	fill(gain, 1)
	if err := l.adjoint.Apply(ctx, weights, weights); err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(gain, func(w T) bool { return math.Abs(float64(w-1)) > float64(flatNoise*eps) }) {
		return l, nil
	}
	for i, w := range gain {
		if gain[i] = 0; w > leastWeight*eps {
			gain[i] = 1 / w
		}
	}
	l.gain = gain
	return l, nil
}

func lucyMemory[T Real](b *blur[T]) (int64, error) {
	report, err := convnd.Explain(b.psf, b.shape, b.convolution()...)
	if err != nil {
		return 0, err
	}
	const arrays = len(workspace[T]{}.arrays) + len(workspace[T]{}.gathered) + 1 // and the gain
	return 2*report.Memory + int64(arrays)*bytesOf[T](b.shape), nil
}

func (l *lucy[T]) steps() int { return l.iterations }

func (l *lucy[T]) restore(ctx context.Context, w *workspace[T], estimate *tensor.Tensor[T], step func()) (int, error) {
	if err := allocate(w.arrays[:], l.shape); err != nil {
		return 0, err
	}
	ratio, correction := w.arrays[1], w.arrays[2]
	x, y := estimate.Data(), w.arrays[0].Data()
	clipped, floor, err := l.start(ctx, &w.reducer, x, y)
	if err != nil {
		return 0, err
	}
	divide := func(lo, hi int) { quotient(ratio.Data()[lo:hi], y[lo:hi], floor) }
	multiply := func(lo, hi int) {
		c := correction.Data()[lo:hi]
		if l.gain != nil {
			for i, g := range l.gain[lo:hi] {
				c[i] *= g
			}
		}
		product(x[lo:hi], c, epsilon[T]()*floor) // dark samples would otherwise decay into slow subnormals
	}
	for range l.iterations {
		if err := l.blur.Apply(ctx, ratio, estimate); err != nil {
			return 0, err
		}
		if err := sweep(ctx, l.workers, len(x), divide); err != nil {
			return 0, err
		}
		if err := l.adjoint.Apply(ctx, correction, ratio); err != nil {
			return 0, err
		}
		if err := sweep(ctx, l.workers, len(x), multiply); err != nil {
			return 0, err
		}
		step()
	}
	return clipped, nil
}

// start moves the image from x to y without its negative samples, which it counts, and makes x flat.
// It also returns the level below which a blurred estimate is only rounding error.
func (l *lucy[T]) start(ctx context.Context, r *reducer, x, y []T) (clipped int, floor T, err error) {
	negative, err := r.sum(ctx, l.workers, len(x), func(lo, hi int) (count float64) {
		for i := lo; i < hi; i++ {
			if y[i] = x[i]; x[i] < 0 {
				y[i] = 0
				count++
			}
		}
		return count
	})
	if err != nil {
		return 0, 0, err
	}
	sum, err := r.sum(ctx, l.workers, len(y), func(lo, hi int) float64 { return total(y[lo:hi]) })
	if err != nil {
		return 0, 0, err
	}
	mean := T(sum / float64(len(y)))
	err = sweep(ctx, l.workers, len(x), func(lo, hi int) {
		fill(x[lo:hi], mean)
		r.parts[lo/chunk] = float64(largest(y[lo:hi]))
	})
	return int(negative), epsilon[T]()*T(slices.Max(r.parts)) + flatNoise*epsilon[T]()*mean, err
}

// largest is slices.Max for finite samples that are not negative, at a fraction of its cost.
func largest[T Real](x []T) (most T) {
	for _, v := range x {
		if v > most {
			most = v
		}
	}
	return most
}

// quotient replaces each blurred sample by y over it, or by zero if it is lost in rounding.
func quotient[T Real](blurred, y []T, floor T) {
	y = y[:len(blurred)]
	for i, v := range blurred {
		if v <= floor { // NaN goes on, to be found in the result
			blurred[i] = 0
		} else {
			blurred[i] = y[i] / v
		}
	}
}

// product multiplies x by the correction, and sets to zero what falls to least or below.
func product[T Real](x, correction []T, least T) {
	correction = correction[:len(x)]
	for i, v := range x {
		if v *= correction[i]; v <= least {
			v = 0
		}
		x[i] = v
	}
}
