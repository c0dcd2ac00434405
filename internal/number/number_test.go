package number

import (
	"math"
	"slices"
	"testing"

	"github.com/kronconv/kronconv/tensor"
)

func check[T tensor.Elem](t *testing.T, size, parts int, epsilon float64, rounded complex128) {
	t.Helper()
	if Size[T]() != size || Parts[T]() != parts || Epsilon[T]() != epsilon {
		t.Errorf("%T: size %d, %d parts, epsilon %g", T(0), Size[T](), Parts[T](), Epsilon[T]())
	}
	if got := Wide(Of[T](1 + 0x1p-30 + 2i)); got != rounded {
		t.Errorf("%T: got %v, want %v", T(0), got, rounded)
	}
}

func TestEveryType(t *testing.T) {
	check[float32](t, 4, 1, 0x1p-23, 1)
	check[float64](t, 8, 1, 0x1p-52, 1+0x1p-30)
	check[complex64](t, 8, 2, 0x1p-23, 1+2i)
	check[complex128](t, 16, 2, 0x1p-52, 1+0x1p-30+2i)
}

func TestFirstNonFinite(t *testing.T) {
	data, shape := []float64{1, math.Inf(-1), math.NaN()}, []int{3, 4}
	if got := FirstNonFinite(data, 6, shape); !slices.Equal(got, []int{1, 2}) {
		t.Errorf("got %v, want [1 2]", got)
	}
	if got := FirstNonFinite(data[:1], 6, shape); got != nil {
		t.Errorf("got %v for finite data", got)
	}
}
