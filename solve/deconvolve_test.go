package solve

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/tensor"
)

var boundaries = []convnd.Boundary{convnd.Zero, convnd.Nearest, convnd.Reflect, convnd.Mirror, convnd.Wrap}

func restored[T Real](t *testing.T, image, psf *tensor.Tensor[T], o DeconvolveOptions) *tensor.Tensor[T] {
	t.Helper()
	out := must(tensor.New[T](image.Shape()...))
	must(must(NewDeconvolver(t.Context(), psf, image.Shape(), o)).Apply(t.Context(), out, image))
	return out
}

func blurred[T Real](t *testing.T, image, psf *tensor.Tensor[T], opts ...convnd.Option) *tensor.Tensor[T] {
	t.Helper()
	return must(convnd.Convolve(t.Context(), image, psf, append(opts, convnd.WithMode(convnd.Same), convnd.WithNormalize())...))
}

func bell[T Real](width float64, shape ...int) *tensor.Tensor[T] {
	return sampled[T](shape, func(index []int) float64 {
		r := 0.0
		for axis, i := range index {
			r = math.Hypot(r, float64(i-shape[axis]/2))
		}
		return math.Exp(-r * r / (2 * width * width))
	})
}

// The reference iterates with the blur as a dense matrix, whose transpose is the adjoint.
func TestLucyAgainstMatrix(t *testing.T) {
	const iterations = 6
	for _, c := range []struct{ shape, taps, origin []int }{
		{[]int{9, 8}, []int{4, 3}, []int{1, 1}}, {[]int{5, 4, 6}, []int{3, 6, 2}, []int{2, 1, 0}},
	} {
		for _, boundary := range boundaries {
			y, psf := uniform[float64](1, c.shape...), uniform[float64](2, c.taps...)
			columns := make([][]float64, y.Len())
			for j := range columns {
				impulse := constant(0, c.shape...)
				impulse.Data()[j] = 1
				columns[j] = blurred(t, impulse, psf, convnd.WithBoundary(boundary), convnd.WithOrigin(c.origin...), convnd.WithMethod(convnd.Direct)).Data()
			}
			want := constant(0.5, c.shape...)
			for range iterations {
				ratio := slices.Clone(y.Data())
				for i := range ratio {
					ax := 0.0
					for j, x := range want.Data() {
						ax += columns[j][i] * x
					}
					ratio[i] /= ax
				}
				for j, column := range columns {
					want.Data()[j] *= dot(column, ratio) / total(column)
				}
			}
			o := DeconvolveOptions{Iterations: iterations, Boundary: boundary, Origin: c.origin}
			near(t, fmt.Sprint(c, boundary), distance(restored(t, y, psf, o), want), 0, 1e-12)
			near(t, fmt.Sprint(c, boundary, " float32"), distance(restored(t, uniform[float32](1, c.shape...), uniform[float32](2, c.taps...), o), want), 0, 1e-4)
		}
	}
}

func TestLucyOnOneBrightBlock(t *testing.T) {
	oneBrightBlock[float32](t)
	oneBrightBlock[float64](t)
}

func oneBrightBlock[T Real](t *testing.T) {
	image := sampled[T]([]int{96, 80}, func(index []int) float64 {
		if slices.Min(index) >= 30 && slices.Max(index) < 40 {
			return 60000
		}
		return 0
	})
	for _, boundary := range boundaries {
		x := restored(t, image, bell[T](3, 25, 25), DeconvolveOptions{Iterations: 50, Boundary: boundary}).Data()
		if least := slices.Min(x); least < 0 || math.IsNaN(float64(least)) {
			t.Errorf("%v: the least sample is %v", boundary, least)
		}
		near(t, fmt.Sprint(boundary, " flux"), total(x)/total(image.Data()), 1, 1e-5)
	}
}

// A shift leaves some samples unseen, and some data unexplained.
func TestLucyWithUnseenSamples(t *testing.T) {
	image, psf := uniform[float64](1, 40, 30), with(constant(0, 21, 21), 5, 0, 10)
	want := sampled[float64](image.Shape(), func(index []int) float64 {
		if index[0] < 10 {
			return 0
		}
		return image.At(index[0]-10, index[1])
	})
	near(t, "shifted", distance(restored(t, image, psf, DeconvolveOptions{}), want), 0, 1e-12)
}

func TestLucyCountsNegativeSamples(t *testing.T) {
	image, psf := uniform[float64](1, 12, 10), bell[float64](1, 5, 5)
	got := with(image, -3, 4, 4)
	clipped := must(must(NewDeconvolver(t.Context(), psf, image.Shape(), DeconvolveOptions{})).Apply(t.Context(), got, got))
	near(t, "count", float64(clipped), 1, 0)
	near(t, "result", distance(got, restored(t, with(image, 0, 4, 4), psf, DeconvolveOptions{})), 0, 0)
	near(t, "all zero", distance(restored(t, constant(0, 12, 10), psf, DeconvolveOptions{}), constant(0, 12, 10)), 0, 0)
}

func TestWienerInvertsABlur(t *testing.T) {
	skewed, even := with(uniform[float64](2, 4, 3, 2), 60, 1, 1, 0), bell[float64](0.6, 5, 5, 5)
	image := uniform[float64](1, 12, 9, 8)
	for boundary, psf := range map[convnd.Boundary]*tensor.Tensor[float64]{convnd.Wrap: skewed, convnd.Reflect: even, convnd.Mirror: even} {
		got := restored(t, blurred(t, image, psf, convnd.WithBoundary(boundary)), psf, DeconvolveOptions{Wiener: true, Noise: 1e-14, Boundary: boundary})
		near(t, boundary.String(), distance(got, image), 0, 1e-9)
	}
}

func TestWienerGain(t *testing.T) {
	const n, noise = 200, 0.05
	psf := must(tensor.Wrap([]float32{1, 2, 1}, 3))
	// A cosine that the reflection continues, on a level that must stay.
	k := math.Pi * 70 / n
	wave := func(gain float64) *tensor.Tensor[float32] {
		return sampled[float32]([]int{n, 2}, func(index []int) float64 { return 5 + gain*math.Cos(k*(float64(index[0])+0.5)) })
	}
	h := (1 + math.Cos(k)) / 2
	got := restored(t, wave(1), psf, DeconvolveOptions{Wiener: true, Noise: noise, Boundary: convnd.Reflect})
	near(t, "gain", distance(got, wave((1+noise)*h/(h*h+noise))), 0, 1e-3)
}

func TestOriginAtPeak(t *testing.T) {
	image, psf := uniform[float64](1, 12, 10), with(uniform[float64](2, 6, 5), 9, 4, 1)
	for _, wiener := range []bool{false, true} {
		got := restored(t, image, psf, DeconvolveOptions{Wiener: wiener, OriginAtPeak: true})
		want := restored(t, image, mapped(psf, func(v float64) float64 { return 1024 * v }), DeconvolveOptions{Wiener: wiener, Origin: []int{4, 1}})
		near(t, "peak", distance(got, want), 0, 0)
	}
	for want, taps := range map[int][]float64{5: {0, 0, 0, 1, 2, 2, 2, 1}, 1: {1, 1, 1, 1}, 2: {0, 3, 3, 0, 0}} {
		near(t, fmt.Sprint(taps), float64(must(centre(must(tensor.Wrap(taps, len(taps))), DeconvolveOptions{OriginAtPeak: true}))[0]), float64(want), 0)
	}
}

// A dim channel between two blurred axes must not notice a bright one.
func TestImagesAreRestoredApart(t *testing.T) {
	dim, psf := uniform[float32](1, 10, 1, 8), uniform[float32](2, 3, 1, 4)
	both := sampled[float32]([]int{10, 2, 8}, func(i []int) float64 { return float64(dim.At(i[0], 0, i[2])) * math.Pow(1e12, float64(i[1])) })
	for _, o := range []DeconvolveOptions{{}, {Wiener: true}} {
		got := must(must(restored(t, both, psf, o).Slice(1, 0, 1)).Clone())
		near(t, "dim channel", distance(got, restored(t, dim, psf, o)), 0, 0)
	}
}

func TestDeconvolveRefusals(t *testing.T) {
	ctx, image, psf := t.Context(), constant(1, 6, 6), constant(1, 3, 3)
	prepare := func(psf *tensor.Tensor[float64], o DeconvolveOptions) error {
		return errorOf(NewDeconvolver(ctx, psf, image.Shape(), o))
	}
	var none DeconvolveOptions
	refused(t, map[string]error{
		"PSF is zero everywhere":  prepare(constant(0, 3, 3), none),
		"PSF is NaN":              prepare(with(psf, math.NaN(), 1, 1), none),
		"-1 at index [2 0]":       prepare(with(psf, -1, 2, 0), none),
		"positive sum":            prepare(with(psf, -8, 1, 1), DeconvolveOptions{Wiener: true}),
		"PSF has 3 axes":          prepare(constant(1, 2, 2, 2), none),
		"PSF is missing":          prepare(nil, none),
		"origin 3 is outside":     prepare(psf, DeconvolveOptions{Origin: []int{0, 3}}),
		"origin has 1 indices":    prepare(psf, DeconvolveOptions{Origin: []int{0}}),
		"at the peak":             prepare(psf, DeconvolveOptions{Origin: []int{0, 0}, OriginAtPeak: true}),
		"does not iterate":        prepare(psf, DeconvolveOptions{Wiener: true, Iterations: 3}),
		"noise ratio contradicts": prepare(psf, DeconvolveOptions{Noise: 0.1}),
		"noise ratio is -1":       prepare(psf, DeconvolveOptions{Wiener: true, Noise: -1}),
		"constant boundary":       prepare(psf, DeconvolveOptions{Boundary: convnd.Constant}),
		"image is +Inf":           errorOf(must(NewDeconvolver(ctx, psf, image.Shape(), none)).Apply(ctx, image, with(image, math.Inf(1), 0, 0))),
	})
}

func TestLucyInAnyUnits(t *testing.T) {
	shape := []int{100, 90}
	d := must(NewDeconvolver(t.Context(), uniform[float32](2, 5, 4), shape, DeconvolveOptions{}))
	restored := func(unit float64) *tensor.Tensor[float64] {
		image := uniform[float64](1, shape...)
		x := sampled[float32](shape, func(index []int) float64 { return unit * image.At(index...) })
		must(d.Apply(t.Context(), x, x))
		return sampled[float64](shape, func(index []int) float64 { return float64(x.At(index...)) / unit })
	}
	for _, unit := range []float64{1e-20, 1e30} {
		near(t, fmt.Sprint(unit), distance(restored(unit), restored(1)), 0, 1e-4)
	}
}

// Only a PSF whose blocks would outgrow the caches is worth the memory of one transform.
func TestLucyMethod(t *testing.T) {
	method := func(psf *tensor.Tensor[float32], shape ...int) convnd.Method {
		return must(convnd.Explain(psf, shape, must(newBlur(psf, shape, DeconvolveOptions{})).convolution()...)).Method
	}
	if got := method(uniform[float32](1, 21, 21), 6000, 4000); got == convnd.FFT {
		t.Errorf("a small PSF on a large picture takes %v", got)
	}
	if got := method(uniform[float32](1, 41, 41, 25), 400, 400, 60); got != convnd.FFT {
		t.Errorf("a thick PSF on a stack takes %v", got)
	}
}
