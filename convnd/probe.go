package convnd

import (
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/kronconv/kronconv/internal/number"
)

const (
	// probes is how many rectangles of weights a probe looks at.
	probes = 32
	// A rectangle proves that a kernel is no product if its determinant is this share of the
	// largest weight squared. Weights below probeFloor may have lost their digits to underflow.
	probeShare, probeFloor = 1e-3, 1e-30
)

// probe estimates the products for each output of a direct sum from a fixed sample of the weights,
// which for a large kernel is far quicker than factoring it. It returns 0 if the kernel may be separable.
func (k weights[T]) probe() float64 {
	axis := slices.IndexFunc(k.shape, func(n int) bool { return n > 1 })
	if product(k.shape) < 4*probes {
		return 0
	}
	rng := rand.New(rand.NewPCG(1, 2))
	// draw returns an offset in two parts: along the axis, and along all others.
	draw := func() (along, across int) {
		for a := axis + 1; a < len(k.shape); a++ {
			across += rng.IntN(k.shape[a]) * k.strides[a]
		}
		return rng.IntN(k.shape[axis]) * k.strides[axis], across
	}
	var peak, determinant, filled float64
	for range probes {
		i, j := draw()
		m, n := draw()
		var corners [4]complex128
		for c, at := range [4]int{i + j, m + n, i + n, m + j} {
			if corners[c] = number.Wide(k.data[at]); corners[c] != 0 {
				peak, filled = max(peak, cmplx.Abs(corners[c])), filled+1
			}
		}
		determinant = max(determinant, cmplx.Abs(corners[0]*corners[1]-corners[2]*corners[3]))
	}
	if peak < probeFloor || !(determinant > probeShare*peak*peak) {
		return 0
	}
	return product(k.shape) * filled / (4 * probes)
}
