package plan

import (
	"fmt"
	"testing"

	"github.com/kronconv/kronconv/tensor"
)

var benchShapes = [][]int{{64}, {16, 16}, {4096}, {256, 256}, {64, 64, 64}, {1000, 1000}, {288, 160, 160}}

func BenchmarkDesign(b *testing.B) {
	for _, shape := range benchShapes {
		b.Run(fmt.Sprint(shape), func(b *testing.B) {
			for b.Loop() {
				must(Design[float32](shape, Options{}))(b)
			}
		})
	}
}

func BenchmarkConvolve(b *testing.B) {
	b.Run("complex128", benchmarkConvolve[complex128])
	b.Run("float64", benchmarkConvolve[float64])
}

func benchmarkConvolve[T tensor.Elem](b *testing.B) {
	for _, shape := range benchShapes {
		b.Run(fmt.Sprint(shape), func(b *testing.B) {
			ctx, p := b.Context(), must(New[T](shape, Options{}))(b)
			x := Field[T]{Data: must(tensor.New[T](shape...))(b).Data()}
			g := must(p.Spectrum(ctx, 1, x))(b)
			for b.Loop() {
				if err := p.Convolve(ctx, 1, x, x, g); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*p.elements), "ns/point")
		})
	}
}
