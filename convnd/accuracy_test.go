package convnd

import (
	"fmt"
	"math"
	"testing"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// An exactCase is a circular convolution of integers whose result is known exactly at any size.
// The kernel is a convolution of sparse factors, each with three taps far apart on one axis.
type exactCase struct {
	shape        []int
	x, kernel, y []complex128
}

func newExactCase(shape []int, parts int) exactCase {
	rng, n := seeded(1), int(product(shape))
	draw := func(most int) complex128 {
		return complex(float64(rng.IntN(2*most+1)-most), float64((parts-1)*(rng.IntN(2*most+1)-most)))
	}
	c := exactCase{shape, make([]complex128, n), make([]complex128, n), make([]complex128, n)}
	for i := range c.x {
		c.x[i] = draw(100)
	}
	copy(c.y, c.x)
	c.kernel[0] = 1
	spare := make([]complex128, n)
	for a, row := range denseStrides(shape) {
		slab := row * shape[a]
		for range max(1, 3-len(shape)) {
			shifts := [3]int{0, rng.IntN(shape[a]) * row, rng.IntN(shape[a]) * row}
			weights := [3]complex128{draw(2) + 3, draw(3), draw(3)}
			for _, v := range []*[]complex128{&c.kernel, &c.y} {
				clear(spare)
				for start := 0; start < n; start += slab {
					to, from := spare[start:][:slab], (*v)[start:][:slab]
					for j, shift := range shifts {
						addScaled(to[shift:], from, weights[j])
						addScaled(to[:shift], from[slab-shift:], weights[j])
					}
				}
				*v, spare = spare, *v
			}
		}
	}
	return c
}

func addScaled(dst, src []complex128, w complex128) {
	for i := range dst {
		dst[i] += w * src[i]
	}
}

func convert[T tensor.Elem](data []complex128, shape []int) *tensor.Tensor[T] {
	x := must(tensor.New[T](shape...))
	for i, v := range data {
		x.Data()[i] = number.Of[T](v)
	}
	return x
}

func checkError[T tensor.Elem](t *testing.T, got *tensor.Tensor[T], want []complex128, slack float64, what string) {
	t.Helper()
	var wrong, norm float64
	for i, v := range got.Data() {
		wrong, norm = wrong+squared(number.Wide(v)-want[i]), norm+squared(want[i])
	}
	limit, e := 1e-15*slack, math.Sqrt(wrong/norm)
	if number.IsSingle[T]() {
		limit = 5e-7 * slack
	}
	if t.Logf("%T, %s: %.2g", T(0), what, e); !(e <= limit) {
		t.Errorf("%T, %s: the relative L2 error is %.2g, and the limit %.2g", T(0), what, e, limit)
	}
}

func checkExact[T tensor.Elem](t *testing.T, c exactCase, slack float64, sets []stage.ISA) {
	x, kernel := convert[T](c.x, c.shape), convert[T](c.kernel, c.shape)
	for _, isa := range sets {
		y := must(Convolve(t.Context(), x, kernel, WithMode(Circular), WithMethod(FFT), WithISA(isa)))
		checkError(t, y, c.y, slack, isa.String())
	}
}

func TestCircularAccuracy(t *testing.T) {
	const smooth, prime = 1, 3 // how much of the error limit a length may use
	for _, c := range []struct {
		shape []int
		slack float64
	}{
		{[]int{64}, smooth}, {[]int{1 << 16}, smooth}, {[]int{256, 256}, smooth}, {[]int{32, 64, 32}, smooth},
		{[]int{3 * 5 * 7 * 9 * 25}, smooth}, {[]int{250, 243}, smooth}, {[]int{35, 48, 30}, smooth},
		{[]int{10007}, prime}, {[]int{251, 127}, prime}, {[]int{37, 41, 43}, prime},
		{[]int{107, 83}, prime}, {[]int{173, 263}, prime},
		{[]int{1000003}, prime}, {[]int{1000, 1000}, smooth}, {[]int{128, 128, 128}, smooth}, {[]int{1 << 24}, smooth},
	} {
		t.Run(fmt.Sprint(c.shape), func(t *testing.T) {
			sets := stage.Supported()
			if product(c.shape) > 1<<17 {
				if sets = sets[:1]; testing.Short() {
					t.Skip("large")
				}
			}
			e := newExactCase(c.shape, 2)
			checkExact[complex128](t, e, c.slack, sets)
			checkExact[complex64](t, e, c.slack, sets)
			if product(c.shape) > 1<<22 {
				return // real data runs the same stages, and its exact result takes seconds more
			}
			e = newExactCase(c.shape, 1)
			checkExact[float64](t, e, c.slack, sets)
			checkExact[float32](t, e, c.slack, sets)
		})
	}
}

// A direct sum of small integers is exact, so it is the reference for dense kernels.
func TestLinearAccuracy(t *testing.T) {
	rng := seeded(2)
	integers := func(shape []int) []complex128 {
		list := make([]complex128, int(product(shape)))
		for i := range list {
			list[i] = complex(float64(rng.IntN(201)-100), 0)
		}
		return list
	}
	for _, shapes := range [][2][]int{{{50000}, {1025}}, {{401, 307}, {21, 17}}, {{61, 50, 43}, {7, 9, 8}}} {
		xs, ks := integers(shapes[0]), integers(shapes[1])
		x, kernel := convert[float64](xs, shapes[0]), convert[float64](ks, shapes[1])
		want := values(must(Convolve(t.Context(), x, kernel, WithMethod(Direct))))
		for _, method := range []Method{FFT, Blocks} {
			what, opt := fmt.Sprint(shapes[0], method), WithMethod(method)
			checkError(t, must(Convolve(t.Context(), x, kernel, opt)), want, 1, what)
			checkError(t, must(Convolve(t.Context(), convert[float32](xs, shapes[0]), convert[float32](ks, shapes[1]), opt)), want, 1, what)
		}
	}
}
