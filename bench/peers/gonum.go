package main

import (
	"errors"
	"math"
	"runtime/debug"
	"slices"
	"time"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"
)

// gonum convolves with gonum's 1-D transforms, axis by axis.
func (p problem[T]) gonum(s *runner) (e entrant[T], err error) {
	x, ok := any(p.x.Data()).([]complex128)
	if !ok || p.Workers != 1 {
		return e, errors.New("only complex128 on one worker is supported")
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range info.Deps {
			if module.Path == "gonum.org/v1/gonum" {
				s.versions["gonum "+module.Version] = true
			}
		}
	}
	kernel, y := any(p.kernel.Data()).([]complex128), make([]complex128, len(x))
	convolve := gonumFilter(kernel, p.Shape, fastestGonum)
	e.run = timed(func() { copy(y, x) }, func() error {
		convolve(y)
		return nil
	})
	e.result = func() ([]T, error) {
		if slices.Max(p.Shape) > longestAccurateLine {
			copy(y, x)
			gonumFilter(kernel, p.Shape, generalGonum)(y)
		}
		return any(y).([]T), nil
	}
	return e, nil
}

// longestAccurateLine is the length past which gonum's radix-2 and radix-4
// transforms drift too far to check our result: 1.5e-10 each at 2^24. They are
// three times as fast as its general one there, so they are still the ones timed.
const longestAccurateLine = 1 << 20

// gonumFilter prepares a convolution in place from a pair of transforms for each axis.
func gonumFilter(kernel []complex128, shape []int, choose func(n int) [2]lineTransform) func([]complex128) {
	var forward, inverse []lineTransform
	for _, n := range shape {
		pair := choose(n)
		forward, inverse = append(forward, pair[0]), append(inverse, pair[1])
	}
	line, spectrum := make([]complex128, slices.Max(shape)), slices.Clone(kernel)
	alongAxes(spectrum, line, shape, forward)
	cmplxs.ScaleReal(1/float64(len(kernel)), spectrum)
	return func(y []complex128) {
		alongAxes(y, line, shape, forward)
		cmplxs.Mul(y, spectrum)
		alongAxes(y, line, shape, inverse)
	}
}

// A lineTransform works in place and returns its argument.
type lineTransform func([]complex128) []complex128

// generalGonum returns the forward and inverse transforms that take any length.
func generalGonum(n int) [2]lineTransform {
	fft := fourier.NewCmplxFFT(n)
	return [2]lineTransform{
		func(x []complex128) []complex128 { return fft.Coefficients(x, x) },
		func(x []complex128) []complex128 { return fft.Sequence(x, x) },
	}
}

// fastestGonum tries each forward and inverse pair that gonum has for a length.
func fastestGonum(n int) (best [2]lineTransform) {
	pairs := [][2]lineTransform{generalGonum(n)}
	if n&(n-1) == 0 {
		pairs = append(pairs, [2]lineTransform{fourier.CoefficientsRadix2, fourier.SequenceRadix2})
		if n%3 == 1 { // a power of four
			pairs = append(pairs, [2]lineTransform{fourier.CoefficientsRadix4, fourier.SequenceRadix4})
		}
	}
	zeros, shortest := make([]complex128, n), time.Duration(math.MaxInt64)
	for range min(max(1<<20/n, 1), 100) {
		for _, pair := range pairs {
			start := time.Now()
			pair[1](pair[0](zeros))
			if elapsed := time.Since(start); elapsed < shortest {
				best, shortest = pair, elapsed
			}
		}
	}
	return best
}

func alongAxes(data, scratch []complex128, shape []int, transforms []lineTransform) {
	stride := 1
	for axis, n := range shape {
		transform, line := transforms[axis], scratch[:n]
		for block := range slices.Chunk(data, stride*n) {
			if stride == 1 {
				transform(block)
				continue
			}
			for first := range stride {
				for i := range line {
					line[i] = block[first+i*stride]
				}
				for i, v := range transform(line) {
					block[first+i*stride] = v
				}
			}
		}
		stride *= n
	}
}
