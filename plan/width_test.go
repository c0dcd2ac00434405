package plan

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/kronconv/kronconv/tensor"
)

func conformNarrow[T tensor.Elem](t *rapid.T) {
	ctx := context.Background()
	p, shape, axes := drawPlan[T](t, true)
	rng, width := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), shape[0]
	if p.geometry.points == shape[0] {
		width = p.recipe.Width
	}
	cut := func(x []T) []T {
		for line := range slices.Chunk(x, shape[0]) {
			clear(line[width:])
		}
		return x
	}
	if width == shape[0] {
		return
	}
	x, kernel, y := cut(noise[T](rng, p.elements, 1)), cut(noise[T](rng, p.elements, 0)), noise[T](rng, p.elements, 0)
	want := circular(x, kernel, shape, axes)
	for line := range slices.Chunk(want, shape[0]) {
		clear(line[width:])
	}
	g := must(p.Spectrum(ctx, 1, Field[T]{Data: kernel}))(t)
	succeed(t, p.Convolve(ctx, 1, Field[T]{Data: y}, Field[T]{Data: x}, g))
	expectClose(t, p, "Convolve", widenAll(cut(y)), want)

	workers := rapid.SampledFrom([]int{1, 2, 64}).Draw(t, "workers")
	provoke(t, p, g, workers)
	a, b := slices.Clone(x), slices.Clone(x)
	succeed(t, p.Convolve(ctx, workers, Field[T]{Data: a}, Field[T]{Window: &sparse[T]{Field: Field[T]{Data: a}}}, g))
	if !slices.Equal(cut(a), y) {
		t.Fatalf("through a window, %d workers give other bits in\n%v", workers, p)
	}
	succeed(t, p.Mix(ctx, workers, dense(a, b), dense(x), []*Spectrum[T]{nil, g}))
	expectClose(t, p, "Mix", widenAll(cut(b)), want)
}

func TestWidth(t *testing.T) {
	t.Run("float32", rapid.MakeCheck(conformNarrow[float32]))
	t.Run("float64", rapid.MakeCheck(conformNarrow[float64]))
	t.Run("complex128", rapid.MakeCheck(conformNarrow[complex128]))
}

func TestWidthHalvesTheWorkArray(t *testing.T) {
	shape := []int{256, 256, 256}
	whole, narrow := must(Design[float64](shape, Options{}))(t), must(Design[float64](shape, Options{Width: 128}))(t)
	if narrow.WorkBytes > whole.WorkBytes*55/100 {
		t.Errorf("the work array has %d bytes, and %d without a width", narrow.WorkBytes, whole.WorkBytes)
	}
	if _, err := Design[float64](shape, Options{Width: 257}); err == nil {
		t.Error("a width beyond the axis was taken")
	}
}
