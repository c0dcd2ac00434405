package solve_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/kronconv/kronconv/solve"
	"github.com/kronconv/kronconv/tensor"
)

// −u″ = 1 + sin x on a period of 2π has u = sin x, once the mean is taken away.
func ExamplePoisson() {
	const n, h = 8, 2 * math.Pi / 8
	ctx := context.Background()
	u, _ := tensor.New[float64](n)
	for i := range n {
		u.Set(1+math.Sin(float64(i)*h), i)
	}
	solver, err := solve.NewPoisson[float64](ctx, u.Shape(), solve.PoissonOptions{Spacing: []float64{h}})
	if err != nil {
		log.Fatal(err)
	}
	mean, err := solver.Solve(ctx, u, u)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("mean %.3f, u %.3f\n", mean, u.Data()[1:4])
	// Output: mean 1.000, u [0.707 1.000 0.707]
}

// Layers conduct by the harmonic mean across, and by the arithmetic mean along.
func ExampleConductivity() {
	layers, _ := tensor.Wrap([]float64{
		1, 1, 9, 9,
		1, 1, 9, 9,
	}, 4, 2)
	e, err := solve.Conductivity(context.Background(), layers, solve.HomogenizeOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("across %.3f, along %.3f\n", e.Tensor[0][0], e.Tensor[1][1])
	// Output: across 1.800, along 5.000
}

// Shear across layers meets the harmonic mean of their shear moduli.
func ExampleStiffness() {
	labels, _ := tensor.Wrap([]float64{
		0, 0, 1, 1,
		0, 0, 1, 1,
	}, 4, 2)
	bulk, _ := solve.FromLabels(labels, map[int]float64{0: 2, 1: 20})
	shear, _ := solve.FromLabels(labels, map[int]float64{0: 1, 1: 9})
	e, err := solve.Stiffness(context.Background(), bulk, shear, solve.HomogenizeOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("shear modulus %.3f\n", e.Tensor[2][2])
	// Output: shear modulus 1.800
}

func ExampleField() {
	ctx := context.Background()
	sample, _ := tensor.New[float32](256, 256)
	field, err := solve.NewField[float32](ctx, sample.Shape(), solve.FieldOptions{Covariance: solve.Matern, Length: []float64{2}})
	if err != nil {
		log.Fatal(err)
	}
	if err := field.Sample(ctx, sample, 42); err != nil {
		log.Fatal(err)
	}
	var squares float32
	for _, v := range sample.Data() {
		squares += v * v
	}
	fmt.Printf("variance %.1f, on an embedding of %v\n", squares/float32(sample.Len()), field.Embedding())
	// Output: variance 1.0, on an embedding of [512 512]
}

// Two stars that the blur has merged come apart again.
func ExampleDeconvolver() {
	ctx := context.Background()
	psf, _ := tensor.Wrap([]float64{1, 2, 1}, 3)
	image, _ := tensor.Wrap([]float64{0, 1, 2, 2, 2, 1, 0}, 7)
	d, err := solve.NewDeconvolver(ctx, psf, image.Shape(), solve.DeconvolveOptions{Iterations: 2000})
	if err != nil {
		log.Fatal(err)
	}
	if _, err := d.Apply(ctx, image, image); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f\n", image.Data())
	// Output: [0 0 4 0 4 0 0]
}
