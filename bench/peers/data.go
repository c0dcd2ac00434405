package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/tensor"
)

// noise returns seeded values, uniform in a range around zero, whose mean square is rms².
func noise[T tensor.Elem](shape []int, seed uint64, rms float64) (*tensor.Tensor[T], error) {
	t, err := tensor.New[T](shape...)
	if err != nil {
		return nil, err
	}
	source := rand.NewPCG(seed, 0)
	next := func() float64 { return float64(int64(source.Uint64())>>40) / (1 << 23) * math.Sqrt(3) * rms }
	switch data := any(t.Data()).(type) {
	case []float32:
		fill(data, func() float32 { return float32(next()) })
	case []float64:
		fill(data, next)
	case []complex64:
		fill(data, func() complex64 { return complex64(complex(next(), next()) / math.Sqrt2) })
	case []complex128:
		fill(data, func() complex128 { return complex(next(), next()) / math.Sqrt2 })
	}
	return t, nil
}

func fill[T any](data []T, next func() T) {
	for i := range data {
		data[i] = next()
	}
}

// newKernel returns a dense kernel that is neither symmetric nor separable.
//
// A circular one is a shifted impulse plus a little noise. Its gain is within 3%
// of one at every frequency, so maxRepeats applications in place neither
// overflow nor reach the slow subnormal numbers.
func newKernel[T tensor.Elem](j job) (*tensor.Tensor[T], error) {
	const seed, ripple = 2, 0.005
	if !j.circular() {
		return noise[T](j.Kernel, seed, 1)
	}
	kernel, err := noise[T](j.Shape, seed, ripple/math.Sqrt(float64(j.points())))
	if err == nil {
		kernel.Data()[j.points()/3]++
	}
	return kernel, err
}

func newInput[T tensor.Elem](j job) (*tensor.Tensor[T], error) { return noise[T](j.Shape, 1, 1) }

// distance returns |a - b| / |a| in the L2 norm.
func distance[A, B tensor.Elem](a []A, b []B) (float64, error) {
	if len(a) != len(b) {
		return 0, fmt.Errorf("%d results, not %d", len(b), len(a))
	}
	square := func(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }
	var apart, norm float64
	for i := range a {
		v := number.Wide(a[i])
		apart += square(v - number.Wide(b[i]))
		norm += square(v)
	}
	return math.Sqrt(apart / norm), nil
}

func unknownType(j job) error {
	return fmt.Errorf("type %q is not float32, float64, complex64 or complex128", j.Type)
}
