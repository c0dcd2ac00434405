package plan

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

func orderedNoise[T tensor.Elem](t *testing.T, shape []int) *tensor.Tensor[T] {
	t.Helper()
	x, err := tensor.New[T](shape...)
	if err != nil {
		t.Fatal(err)
	}
	r := rand.New(rand.NewPCG(1, uint64(x.Len())))
	for i := range x.Data() {
		x.Data()[i] = number.Of[T](complex(r.NormFloat64(), r.NormFloat64()))
	}
	return x
}

func widened[T tensor.Elem](x *tensor.Tensor[T]) []complex128 { return widenAll(x.Data()) }

// alongAxis replaces an axis by one of length m: out[k] = Σ weight(j, k)·in[j].
func alongAxis(in []complex128, shape []int, axis, m int, weight func(j, k int) complex128) []complex128 {
	stride, n := 1, shape[axis]
	for _, d := range shape[:axis] {
		stride *= d
	}
	out := make([]complex128, len(in)/n*m)
	for k := range m {
		for j := range n {
			w := weight(j, k)
			for line := range len(in) / n {
				inner, outer := line%stride, line/stride*stride
				out[inner+outer*m+k*stride] += w * in[inner+outer*n+j*stride]
			}
		}
	}
	shape[axis] = m
	return out
}

func turns(n int, sign float64) []complex128 {
	roots := make([]complex128, n)
	for j := range roots {
		roots[j] = cmplx.Rect(1, sign*2*math.Pi*float64(j)/float64(n))
	}
	return roots
}

func relativeError(got, want []complex128) float64 {
	var miss, size float64
	for i, w := range want {
		miss, size = math.Hypot(miss, cmplx.Abs(got[i]-w)), math.Hypot(size, cmplx.Abs(w))
	}
	return miss / size
}

// checkOrdered compares both directions with the sums that define them. The spectrum
// given to the inverse is noise, so that for real data it is not Hermitian.
func checkOrdered[T tensor.Elem, C Complex](t *testing.T, shape []int, o Options, tolerance float64) {
	t.Helper()
	f, err := NewFFT[T, C](shape, o)
	if err != nil {
		t.Fatal(err)
	}
	axes, half := slices.Sorted(slices.Values(o.Axes)), slices.Clone(shape)
	for axis := 0; o.Axes == nil && axis < len(shape); axis++ {
		axes = append(axes, axis)
	}
	_, isComplex := any(T(0)).(C)
	if !isComplex {
		half[axes[0]] = shape[axes[0]]/2 + 1
	}
	if !slices.Equal(f.SpectrumShape(), half) {
		t.Fatalf("spectrum shape %v, want %v", f.SpectrumShape(), half)
	}
	x, spectrum := orderedNoise[T](t, shape), orderedNoise[C](t, half)
	forward, inverse := widened(x), widened(spectrum)
	forwardShape, inverseShape := slices.Clone(shape), slices.Clone(half)
	for _, axis := range slices.Backward(axes) {
		n, halved := shape[axis], !isComplex && axis == axes[0]
		down, up := turns(n, -1), turns(n, 1)
		forward = alongAxis(forward, forwardShape, axis, half[axis], func(j, k int) complex128 { return down[j*k%n] })
		inverse = alongAxis(inverse, inverseShape, axis, n, func(k, j int) complex128 {
			if halved && k > 0 && 2*k < n {
				return 2 * up[j*k%n] / complex(float64(n), 0)
			}
			return up[j*k%n] / complex(float64(n), 0)
		})
	}
	for i := 0; !isComplex && i < len(inverse); i++ {
		inverse[i] = complex(real(inverse[i]), 0)
	}
	for _, workers := range []int{1, 3} {
		gotSpectrum, gotX := orderedNoise[C](t, half), orderedNoise[T](t, shape)
		from, back := x, spectrum
		if z, ok := any(gotSpectrum).(*tensor.Tensor[T]); ok && workers > 1 { // in place
			from, back = z, any(gotX).(*tensor.Tensor[C])
		}
		if err := errors.Join(f.Forward(t.Context(), workers, gotSpectrum, from), f.Inverse(t.Context(), workers, gotX, back)); err != nil {
			t.Fatal(err)
		}
		there, home := relativeError(widened(gotSpectrum), forward), relativeError(widened(gotX), inverse)
		if !(there <= tolerance && home <= tolerance) {
			t.Errorf("%T, %v, %d workers: forward is off by %.2g and inverse by %.2g", T(0), o.ISA, workers, there, home)
		}
	}
	if !slices.Equal(x.Data(), orderedNoise[T](t, shape).Data()) || !slices.Equal(spectrum.Data(), orderedNoise[C](t, half).Data()) {
		t.Error("an input was changed")
	}
}

func TestOrderedAgainstDefinition(t *testing.T) {
	cases := []struct{ shape, axes []int }{
		{shape: []int{1, 1}}, {shape: []int{1, 6}}, {shape: []int{6, 1}}, {shape: []int{8, 8}}, {shape: []int{7, 10}},
		{shape: []int{10, 7}}, {shape: []int{6, 5, 4}}, {shape: []int{3, 4, 2, 5}}, {shape: []int{34, 19}},
		{shape: []int{360}}, {shape: []int{1024}}, {shape: []int{1009}}, {shape: []int{2 * 257}},
		{shape: []int{1, 509}}, {shape: []int{2, 509}},
		{[]int{12, 5}, []int{0}}, {[]int{5, 12}, []int{1}}, {[]int{4, 3, 6}, []int{2, 0}}, {[]int{3, 8, 5}, []int{1, 2}},
		{[]int{509, 2}, []int{0}}, {[]int{2, 509, 2}, []int{1}},
	}
	if !testing.Short() {
		cases = append(cases, struct{ shape, axes []int }{shape: []int{48, 40, 36}})
	}
	for n := 1; n <= 20; n++ {
		cases = append(cases, struct{ shape, axes []int }{shape: []int{n}})
	}
	for _, c := range cases {
		t.Run(fmt.Sprint(c.shape, c.axes), func(t *testing.T) {
			for i, isa := range stage.Supported() {
				o := Options{ISA: isa, Axes: c.axes}
				checkOrdered[float64, complex128](t, c.shape, o, 3e-15)
				checkOrdered[complex64, complex64](t, c.shape, o, 1e-6)
				if i == 0 {
					checkOrdered[complex128, complex128](t, c.shape, o, 3e-15)
					checkOrdered[float32, complex64](t, c.shape, o, 1e-6)
				}
			}
		})
	}
}

// An impulse has a known spectrum at any length, which reaches the chirp's parallel tasks.
func TestOrderedLongPrime(t *testing.T) {
	const n, at = 100003, 77777
	f, err := NewFFT[complex128, complex128]([]int{n}, Options{})
	if err != nil {
		t.Fatal(err)
	}
	if f.chirp == nil && stage.Supported()[0] != stage.Go {
		t.Error("a long prime does not go by a chirp")
	}
	x, roots := orderedNoise[complex128](t, []int{n}), turns(n, -1)
	clear(x.Data())
	x.Data()[at] = 1
	impulse, want := widened(x), make([]complex128, n)
	for k := range want {
		want[k] = roots[int64(k)*at%n]
	}
	if err := f.Forward(t.Context(), 3, x, x); err != nil || !(relativeError(x.Data(), want) < 3e-15) {
		t.Errorf("forward: %v, off by %g", err, relativeError(x.Data(), want))
	}
	if err := f.Inverse(t.Context(), 3, x, x); err != nil || !(relativeError(x.Data(), impulse) < 3e-15) {
		t.Errorf("inverse: %v, off by %g", err, relativeError(x.Data(), impulse))
	}
}

func TestOrderedAllocatesNothing(t *testing.T) {
	for _, shape := range [][]int{{32, 24}, {10007}} {
		f, err := NewFFT[float64, complex128](shape, Options{})
		if err != nil {
			t.Fatal(err)
		}
		x, spectrum := orderedNoise[float64](t, shape), orderedNoise[complex128](t, f.SpectrumShape())
		allocations := testing.AllocsPerRun(5, func() {
			if err := errors.Join(f.Forward(t.Context(), 1, spectrum, x), f.Inverse(t.Context(), 1, x, spectrum)); err != nil {
				t.Fatal(err)
			}
		})
		if allocations > 0 {
			t.Errorf("shape %v: %v allocations", shape, allocations)
		}
	}
}

func TestOrderedRefusals(t *testing.T) {
	f, err := NewFFT[complex128, complex128]([]int{4, 4}, Options{})
	if err != nil {
		t.Fatal(err)
	}
	x, wide := orderedNoise[complex128](t, []int{4, 4}), orderedNoise[complex128](t, []int{5, 4})
	gaps, _ := wide.Slice(0, 0, 4)
	first, _ := tensor.Wrap(wide.Data()[:16], 4, 4)
	second, _ := tensor.Wrap(wide.Data()[4:], 4, 4)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, mixed := NewFFT[float32, complex128]([]int{4}, Options{})
	for want, err := range map[string]error{
		"precisions differ":  mixed,
		"nil":                f.Forward(t.Context(), 1, nil, x),
		"array has shape":    f.Forward(t.Context(), 1, x, wide),
		"spectrum has shape": f.Inverse(t.Context(), 1, x, wide),
		"contiguous":         f.Forward(t.Context(), 1, x, gaps),
		"partly overlaps":    f.Forward(t.Context(), 1, first, second),
		"workers":            f.Forward(t.Context(), 0, x, x),
		"canceled":           f.Inverse(ended, 1, x, x),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about %q", err, want)
		}
	}
}
