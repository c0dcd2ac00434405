package main

import (
	"context"
	"fmt"
	"io"
	"math"

	"github.com/kronconv/kronconv/solve"
	"github.com/kronconv/kronconv/tensor"
)

// poisson finds the potential of two opposite charges, repeated and alone.
func poisson(ctx context.Context, out io.Writer) ([]panel, error) {
	const sigma, peak = 8, 1 / (2 * math.Pi * 8 * 8)
	blob := func(x, y float64) float64 { return peak * math.Exp(-(x*x+y*y)/(2*sigma*sigma)) }
	source := sampled(func(x, y float64) float64 { return blob(x-84, y-104) - blob(x-172, y-152) })
	panels := []panel{{"source", source, -peak, peak}}
	for _, c := range []struct {
		title   string
		options solve.PoissonOptions
	}{
		{"periodic", solve.PoissonOptions{}},
		{"free space", solve.PoissonOptions{Free: true}},
	} {
		solver, err := solve.NewPoisson[float64](ctx, source.Shape(), c.options)
		if err != nil {
			return nil, err
		}
		u := zeros()
		if _, err := solver.Solve(ctx, u, source); err != nil {
			return nil, err
		}
		panels = append(panels, panel{c.title, u, -0.35, 0.35})
	}
	worst, err := gaussianError(ctx)
	if err != nil {
		return nil, err
	}
	_, err = fmt.Fprintf(out, "poisson: free space, Gaussian at 64³: largest error %.1e\n", worst)
	return panels, err
}

// gaussianError compares the potential of a Gaussian charge in the unit cube with its closed form.
func gaussianError(ctx context.Context) (worst float64, err error) {
	const n, sigma = 64, 0.05
	radius := func(i int) float64 {
		return math.Hypot(math.Hypot(float64(i%n-n/2), float64(i/n%n-n/2)), float64(i/n/n-n/2)) / n
	}
	u, err := tensor.New[float64](n, n, n)
	if err != nil {
		return 0, err
	}
	for i := range u.Data() {
		u.Data()[i] = math.Exp(-math.Pow(radius(i)/sigma, 2)/2) / math.Pow(2*math.Pi*sigma*sigma, 1.5)
	}
	solver, err := solve.NewPoisson[float64](ctx, u.Shape(), solve.PoissonOptions{Free: true, Spacing: []float64{1.0 / n}})
	if err != nil {
		return 0, err
	}
	if _, err := solver.Solve(ctx, u, u); err != nil {
		return 0, err
	}
	for i, got := range u.Data() {
		r := max(radius(i), 1e-100) // the formula's limit at the centre
		worst = max(worst, math.Abs(got-math.Erf(r/(sigma*math.Sqrt2))/(4*math.Pi*r)))
	}
	return worst, nil
}
