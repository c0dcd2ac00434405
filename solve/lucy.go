package solve

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/stage"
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
	gain                []T // 1/A*1, or one chunk of it if that is 1 throughout
	kernels             *stage.Kernels[T]
}

func epsilon[T Real]() T { return T(number.Epsilon[T]()) }

func newLucy[T Real](ctx context.Context, b *blur[T]) (restorer[T], error) {
	l := &lucy[T]{workers: b.workers(), iterations: b.Iterations, shape: b.shape, kernels: b.kernels}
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
		l.gain = slices.Repeat([]T{1}, chunk)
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

func (l *lucy[T]) restore(ctx context.Context, w *workspace[T], estimate, image *tensor.Tensor[T], step func()) (int, error) {
	if err := allocate(w.arrays[:], l.shape); err != nil {
		return 0, err
	}
	ratio, correction := w.arrays[1], w.arrays[2]
	x, y := estimate.Data(), w.arrays[0].Data()
	clipped, floor, err := l.start(ctx, &w.reducer, x, y, image.Data())
	if err != nil {
		return 0, err
	}
	divide := func(lo, hi int) { l.kernels.Divide(ratio.Data()[lo:hi], y[lo:hi], floor) }
	multiply := func(lo, hi int) {
		// Without a floor, dark samples would decay into slow subnormals.
		l.kernels.Multiply(x[lo:hi], correction.Data()[lo:hi], l.gain[lo%len(l.gain):], epsilon[T]()*floor)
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

// start copies the image to y without its negative samples, which it counts, and makes x flat.
// It also returns the level below which a blurred estimate is only rounding error.
func (l *lucy[T]) start(ctx context.Context, r *reducer, x, y, image []T) (clipped int, floor T, err error) {
	var lock sync.Mutex
	var peak T
	sum, err := r.sum(ctx, l.workers, len(y), func(lo, hi int) float64 {
		copy(y[lo:hi], image[lo:hi])
		sum, most, negative := clip(y[lo:hi])
		lock.Lock()
		defer lock.Unlock()
		peak, clipped = max(peak, most), clipped+negative
		return sum
	})
	if err != nil {
		return 0, 0, err
	}
	if !finite(sum) {
		return 0, 0, errors.New("solve: the sum of the image overflows: scale it down")
	}
	mean := T(sum / float64(len(y)))
	err = sweep(ctx, l.workers, len(x), func(lo, hi int) { fill(x[lo:hi], mean) })
	return clipped, epsilon[T]()*peak + flatNoise*epsilon[T]()*mean, err
}

// clip sets negative samples to zero and counts them. It returns the sum and the largest of the result.
func clip[T Real](x []T) (sum float64, most T, negative int) {
	for i, v := range x {
		if v > most {
			most = v
		} else if v < 0 {
			x[i] = 0
			negative++
		}
	}
	// Scaled, a chunk's sum cannot overflow T, and it has more digits than a flat start needs.
	const scale = 1.0 / chunk
	var a, b T
	for ; len(x) >= 4; x = x[4:] {
		a, b = a+(x[0]*scale+x[1]*scale), b+(x[2]*scale+x[3]*scale)
	}
	return float64(a+b)/scale + total(x), most, negative
}
