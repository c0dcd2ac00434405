package solve

import (
	"context"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/tensor"
)

// The margin on each side of the image is so many PSF lengths, and at least so many
// samples. Wiener's filter reaches further than the PSF, and must not see where the margins meet.
const marginPerTap, leastMargin = 2, 32

// wiener is the filter (1 + noise)·conj(H) / (|H|² + noise), whose gain on a flat image is 1.
type wiener[T Real] struct{ filter *convnd.Filter[T] }

func newWiener[T Real](ctx context.Context, b *blur[T]) (restorer[T], error) {
	build := wienerFilter[T, complex128]
	if number.IsSingle[T]() {
		build = wienerFilter[T, complex64]
	}
	filter, err := build(ctx, b)
	return wiener[T]{filter}, err
}

// wienerGrid returns the period on which the extended image is filtered.
func wienerGrid[T Real](b *blur[T]) []int {
	grid := make([]int, len(b.shape))
	for axis, n := range b.shape {
		k := b.psf.Dim(axis)
		grid[axis] = fastLength(n + min(2*max(marginPerTap*k, leastMargin), max(n, k)))
		// Three of the extensions are periodic, and exact on one period.
		switch {
		case k == 1 || b.Boundary == convnd.Wrap:
			grid[axis] = n
		case b.Boundary == convnd.Reflect:
			grid[axis] = min(grid[axis], 2*n)
		case b.Boundary == convnd.Mirror:
			grid[axis] = min(grid[axis], max(2*n-2, n))
		}
	}
	return grid
}

func wienerFilter[T Real, C plan.Complex](ctx context.Context, b *blur[T]) (*convnd.Filter[T], error) {
	grid := wienerGrid(b)
	fft, err := plan.NewFFT[T, C](grid, plan.Options{ISA: b.ISA})
	if err != nil {
		return nil, err
	}
	wrapped, err := tensor.New[T](grid...)
	if err != nil {
		return nil, err
	}
	taps, index := b.psf.Shape(), make([]int, len(grid))
	for offset, v := range b.psf.Data() {
		unravel(index, taps, offset)
		for axis, n := range grid {
			index[axis] = ((index[axis]-b.origin[axis])%n + n) % n
		}
		wrapped.Set(wrapped.At(index...)+v, index...)
	}
	spectrum, err := tensor.New[C](fft.SpectrumShape()...)
	if err != nil {
		return nil, err
	}
	if err := fft.Forward(ctx, b.workers(), spectrum, wrapped); err != nil {
		return nil, err
	}
	response := spectrum.Data()
	if err := sweep(ctx, b.workers(), len(response), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			h := complex128(response[i])
			gain := (1 + b.Noise) / (real(h)*real(h) + imag(h)*imag(h) + b.Noise)
			response[i] = C(complex(gain*real(h), -gain*imag(h)))
		}
	}); err != nil {
		return nil, err
	}
	return convnd.NewSpectrumFilter[T](ctx, spectrum, b.shape, b.options(convnd.WithGrid(grid...), convnd.WithBoundary(b.Boundary))...)
}

func wienerMemory[T Real](b *blur[T]) (int64, error) {
	grid := wienerGrid(b)
	recipe, err := plan.Design[T](grid, plan.Options{ISA: b.ISA})
	if err != nil {
		return 0, err
	}
	// The peak is in preparation, when the PSF and its ordered spectrum are on the grid too.
	return 2*bytesOf[T](grid) + bytesOf[T](b.shape) + recipe.SpectrumBytes + recipe.WorkBytes + recipe.TableBytes + int64(b.workers())*recipe.ScratchBytes, nil
}

func (wiener[T]) steps() int { return 1 }

func (f wiener[T]) restore(ctx context.Context, _ *workspace[T], dst, image *tensor.Tensor[T], step func()) (int, error) {
	if err := f.filter.Apply(ctx, dst, image); err != nil {
		return 0, err
	}
	step()
	return 0, nil
}
