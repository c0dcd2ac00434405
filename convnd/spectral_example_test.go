package convnd_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/tensor"
)

// The heat equation u' = ∇²u, advanced by one exact step.
func ExampleNewSymbolFilter() {
	const time = 0.5
	ctx := context.Background()
	step, err := convnd.NewSymbolFilter[float64](ctx, func(k []float64) complex128 {
		return complex(math.Exp(-time*k[0]*k[0]), 0)
	}, []int{8})
	if err != nil {
		log.Fatal(err)
	}
	u, _ := tensor.Wrap([]float64{3, 2, 1, 2, 3, 2, 1, 2}, 8)
	if err := step.Apply(ctx, u, u); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", u.Data())
	// Output: [2.291 2.000 1.709 2.000 2.291 2.000 1.709 2.000]
}

// The gradient of a periodic field: one forward transform, and two inverse ones.
func ExampleNewSymbolMatrix() {
	const n = 16
	ctx := context.Background()
	gradient, err := convnd.NewSymbolMatrix[float64](ctx, convnd.MatrixSymbol{
		Outputs: 2, Inputs: 1,
		At: func(k []float64, g []complex128) { g[0], g[1] = complex(0, k[0]), complex(0, k[1]) },
	}, []int{n, n})
	if err != nil {
		log.Fatal(err)
	}
	fields := make([]*tensor.Tensor[float64], 3)
	for i := range fields {
		fields[i], _ = tensor.New[float64](n, n)
	}
	for i := range fields[0].Data() {
		x, y := i%n, i/n
		fields[0].Set(math.Sin(2*math.Pi*float64(x+2*y)/n), x, y)
	}
	if err := gradient.Apply(ctx, fields[1:], fields[:1]); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f %.4f\n", fields[1].At(0, 0), fields[2].At(0, 0))
	// Output: 0.3927 0.7854
}
