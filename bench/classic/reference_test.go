package classic

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/tensor"
)

func noise(seed uint64, n int, isReal bool) []complex128 {
	random, x := rand.New(rand.NewPCG(seed, 1)), make([]complex128, n)
	for i := range x {
		// Single precision holds these values exactly.
		if x[i] = complex(float64(random.Float32()-0.5), float64(random.Float32()-0.5)); isReal {
			x[i] = complex(real(x[i]), 0)
		}
	}
	return x
}

// definition is the DFT as a plain sum along each axis.
func definition(x []complex128, shape []int) []complex128 {
	step := 1
	for _, n := range shape {
		y, root := make([]complex128, len(x)), make([]complex128, n)
		for k := range root {
			root[k] = cmplx.Rect(1, -2*math.Pi*float64(k)/float64(n))
		}
		for i := range y {
			k := i / step % n
			for j := range n {
				y[i] += root[j*k%n] * x[i+(j-k)*step]
			}
		}
		x, step = y, step*n
	}
	return x
}

// directSum is the circular convolution. Zeros of the kernel cost nothing.
func directSum(x, kernel []complex128, shape []int) []complex128 {
	y := make([]complex128, len(x))
	for tap, weight := range kernel {
		for i := 0; weight != 0 && i < len(y); i++ {
			from, step := 0, 1
			for _, n := range shape {
				from, step = from+(i/step%n-tap/step%n+n)%n*step, step*n
			}
			y[i] += weight * x[from]
		}
	}
	return y
}

// fewTaps is a kernel whose direct sum is cheap.
func fewTaps(n int, isReal bool) []complex128 {
	kernel := make([]complex128, n)
	for i, weight := range noise(2, 3, isReal) {
		kernel[(i*i*7919+i*n/3)%n] += weight
	}
	return kernel
}

func tensorOf[T tensor.Elem](t testing.TB, x []complex128, shape []int) *tensor.Tensor[T] {
	t.Helper()
	a, err := tensor.New[T](shape...)
	must(t, err)
	for i, z := range x {
		a.Data()[i] = number.Of[T](z)
	}
	return a
}

func valuesOf[T tensor.Elem](a *tensor.Tensor[T]) []complex128 {
	x := make([]complex128, a.Len())
	for i, v := range a.Data() {
		x[i] = number.Wide(v)
	}
	return x
}

// near compares in the 2-norm. The plain sums of the references have the larger error in double precision.
func near[T tensor.Elem](t *testing.T, what string, got *tensor.Tensor[T], want []complex128) {
	t.Helper()
	limit := 5e-15
	switch any(T(0)).(type) {
	case float32, complex64:
		limit = 6e-7
	}
	var wrong, whole float64
	for i, z := range valuesOf(got) {
		d := z - want[i]
		wrong += real(d)*real(d) + imag(d)*imag(d)
		whole += real(want[i])*real(want[i]) + imag(want[i])*imag(want[i])
	}
	if relative := math.Sqrt(wrong / whole); !(relative <= limit) {
		t.Errorf("%s of %T: relative error %.2g, limit %.2g", what, T(0), relative, limit)
	}
}

// stored is a real input's spectrum in the order of a real algorithm.
func stored(name string, spectrum []complex128) (floats []complex128) {
	n := len(spectrum)
	var imaginary []complex128
	for k, z := range spectrum[:n/2+1] {
		floats = append(floats, complex(real(z), 0))
		switch {
		case k == 0 || 2*k == n:
		case name == "halfcomplex-fftpack":
			floats = append(floats, complex(imag(z), 0))
		default:
			imaginary = slices.Insert(imaginary, 0, complex(imag(z), 0))
		}
	}
	return append(floats, imaginary...)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// turns returns the k for which z is ω_n^k.
func turns(z complex128, n int) int {
	return (int(math.Round(-cmplx.Phase(z)/(2*math.Pi)*float64(n))) + n) % n
}
