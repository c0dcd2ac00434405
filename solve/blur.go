package solve

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// psfRounding is the share of a PSF's size that single-precision rounding can explain.
const psfRounding = 1e-6

// cachedBlocks is the memory up to which blocks gain from staying in cache.
const cachedBlocks = 16 << 20

// A blur is a checked PSF, laid along the axes of one image.
type blur[T Real] struct {
	DeconvolveOptions
	psf    *tensor.Tensor[T] // sums to 1, and has the image's rank
	shape  []int             // of one image
	origin []int             // on every axis

	kernels *stage.Kernels[T]
}

func newBlur[T Real](psf *tensor.Tensor[T], shape []int, o DeconvolveOptions) (*blur[T], error) {
	o, err := o.withDefaults()
	if err != nil {
		return nil, err
	}
	if _, err := tensor.Size[T](shape...); err != nil {
		return nil, err
	}
	if psf, err = normalized(psf, !o.Wiener); err != nil {
		return nil, err
	}
	origin, err := centre(psf, o)
	if err != nil {
		return nil, err
	}
	if psf.Rank() > len(shape) {
		return nil, fmt.Errorf("solve: the PSF has %d axes, and the image only %d", psf.Rank(), len(shape))
	}
	b := &blur[T]{DeconvolveOptions: o, shape: slices.Repeat([]int{1}, len(shape)), origin: make([]int, len(shape))}
	if b.kernels, err = stage.For[T](o.ISA); err != nil {
		return nil, fmt.Errorf("solve: %w", err)
	}
	taps := slices.Clone(b.shape)
	for axis, k := range psf.Shape() {
		if k > 1 {
			b.shape[axis], taps[axis], b.origin[axis] = shape[axis], k, origin[axis]
		}
	}
	if psf.Len() == 1 {
		copy(b.shape, shape) // one call for all, in place of one for each sample
	}
	b.psf, err = psf.Reshape(taps...)
	return b, err
}

// normalized returns a copy of a PSF that sums to 1.
func normalized[T Real](psf *tensor.Tensor[T], nonNegative bool) (*tensor.Tensor[T], error) {
	if err := checkTensor("PSF", psf, nil); err != nil {
		return nil, err
	}
	var sum, size float64
	peak := float64(slices.Max(psf.Data()))
	for i, tap := range psf.Data() {
		v := float64(tap)
		if !finite(v) {
			return nil, newValueError("PSF", psf, i, "it must be finite")
		}
		if nonNegative && v < -psfRounding*peak {
			return nil, newValueError("PSF", psf, i, "Richardson-Lucy needs a PSF that is not negative, so clip it at zero or use Wiener's filter")
		}
		sum, size = sum+v, size+math.Abs(v)
	}
	switch {
	case size == 0:
		return nil, errors.New("solve: the PSF is zero everywhere")
	case !finite(size):
		return nil, errors.New("solve: the sum of the PSF overflows: scale it down")
	case sum <= psfRounding*size:
		return nil, fmt.Errorf("solve: the PSF sums to %.3g, and its magnitudes to %.3g: it must have a positive sum", sum, size)
	}
	psf, err := psf.Clone()
	if err != nil {
		return nil, err
	}
	for i, v := range psf.Data() {
		psf.Data()[i] = T(float64(v) / sum)
	}
	return psf, nil
}

// centre returns the index of the PSF's origin.
func centre[T Real](psf *tensor.Tensor[T], o DeconvolveOptions) ([]int, error) {
	shape, middle := psf.Shape(), make([]int, psf.Rank())
	for axis, k := range shape {
		middle[axis] = (k - 1) / 2
	}
	switch {
	case o.OriginAtPeak:
		return peakNearest(psf, middle), nil
	case len(o.Origin) == 0:
		return middle, nil
	case len(o.Origin) != len(shape):
		return nil, fmt.Errorf("solve: the origin has %d indices for a PSF with %d axes", len(o.Origin), len(shape))
	}
	for axis, i := range o.Origin {
		if i < 0 || i >= shape[axis] {
			return nil, fmt.Errorf("solve: origin %d is outside the PSF, which has length %d on that axis", i, shape[axis])
		}
	}
	return o.Origin, nil
}

// peakNearest returns the index of the largest sample. Of equal ones, as in a
// saturated bead, it takes the one nearest their centre, and then the one nearest middle.
func peakNearest[T Real](psf *tensor.Tensor[T], middle []int) []int {
	shape, peak := psf.Shape(), slices.Max(psf.Data())
	var peaks [][]int
	sums := make([]float64, len(shape))
	for offset, v := range psf.Data() {
		if v == peak {
			index := make([]int, len(shape))
			unravel(index, shape, offset)
			peaks = append(peaks, index)
			for axis, i := range index {
				sums[axis] += float64(i)
			}
		}
	}
	const tieBreak = 1e-6 // far less than a sample
	best, nearest := peaks[0], math.Inf(1)
	for _, index := range peaks {
		distance := 0.0
		for axis, i := range index {
			fromCentre, fromMiddle := float64(i)-sums[axis]/float64(len(peaks)), float64(i-middle[axis])
			distance += fromCentre*fromCentre + tieBreak*math.Abs(fromMiddle)
		}
		if distance < nearest {
			best, nearest = index, distance
		}
	}
	return best
}

// convolution returns the options under which the PSF blurs one image.
//
// Left alone, convnd takes a few large blocks to save memory. They overlap much and miss the
// caches, so one transform is faster, and a solver that iterates can afford it.
func (b *blur[T]) convolution() []convnd.Option {
	const largeShare = 4 // blocks are large if they need this part of an image's memory
	o := b.options(convnd.WithMode(convnd.Same), convnd.WithBoundary(b.Boundary), convnd.WithOrigin(b.origin...))
	// One worker, so that the choice is the same for any number. An error comes again from the caller's use.
	alone, err := convnd.Explain(b.psf, b.shape, append(o, convnd.WithWorkers(1))...)
	if err == nil && alone.Method == convnd.Blocks && alone.Memory > max(bytesOf[T](b.shape)/largeShare, cachedBlocks) {
		return append(o, convnd.WithMethod(convnd.FFT))
	}
	return o
}

// bytesOf returns the size of an array.
func bytesOf[T Real](shape []int) int64 { return int64(number.Size[T]()) * int64(volume(shape)) }
