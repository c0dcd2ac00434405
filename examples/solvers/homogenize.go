package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"

	"github.com/kronconv/kronconv/solve"
)

// homogenize sends heat from left to right through fibres that conduct ten times better than their matrix.
func homogenize(ctx context.Context, out io.Writer) ([]panel, error) {
	cell := fibres()
	panels := []panel{{"conductivity", cell, 0, 12}}
	keep := func(load int, gradient, flux []*grid) error {
		if load == 0 {
			panels = append(panels, panel{"size of the gradient", size(gradient), 0, 4}, panel{"size of the flux", size(flux), 0, 6})
		}
		return nil
	}
	if _, err := solve.Conductivity(ctx, cell, solve.HomogenizeOptions{Fields: keep}); err != nil {
		return nil, err
	}
	// A square that fills a quarter of the cell has a closed form, due to Obnosov.
	for _, inside := range []float64{10, 1000} {
		square := sampled(func(x, y float64) float64 {
			if max(x, y) < side/2 {
				return inside
			}
			return 1
		})
		for _, differences := range []bool{false, true} {
			e, err := solve.Conductivity(ctx, square, solve.HomogenizeOptions{Differences: differences})
			if err != nil {
				return nil, err
			}
			if _, err := fmt.Fprintf(out, "homogenize: square of %g, differences %v: error %.1e after %d iterations\n",
				inside, differences, e.Tensor[0][0]-math.Sqrt((1+3*inside)/(3+inside)), e.Iterations[0]); err != nil {
				return nil, err
			}
		}
	}
	return panels, nil
}

// fibres returns a periodic cell with round fibres that do not touch.
func fibres() *grid {
	const count, radius = 24, 18
	var centres [][2]float64
	nearest := func(x, y float64) float64 {
		least := math.Inf(1)
		for _, c := range centres {
			least = min(least, math.Hypot(math.Remainder(x-c[0], side), math.Remainder(y-c[1], side)))
		}
		return least
	}
	for random := rand.New(rand.NewPCG(1, 2)); len(centres) < count; {
		if x, y := side*random.Float64(), side*random.Float64(); nearest(x, y) > 2*radius+3 {
			centres = append(centres, [2]float64{x, y})
		}
	}
	return sampled(func(x, y float64) float64 {
		if nearest(x, y) < radius {
			return 10
		}
		return 1
	})
}

func size(vector []*grid) *grid {
	return sampled(func(x, y float64) float64 {
		return math.Hypot(vector[0].At(int(x), int(y)), vector[1].At(int(x), int(y)))
	})
}
