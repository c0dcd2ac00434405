package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/solve"
	"github.com/kronconv/kronconv/tensor"
)

// deconvolve blurs rings and spokes, adds the noise of counted photons, and restores them.
func deconvolve(ctx context.Context, out io.Writer) ([]panel, error) {
	const bright, radius, sigma = 2000, 12, 3
	truth := sampled(func(x, y float64) float64 {
		r, angle := math.Hypot(x-side/2, y-side/2), math.Atan2(y-side/2, x-side/2)
		if r < 70 && math.Sin(16*angle) > 0 || r > 80 && r < 114 && math.Mod(r-80, 10) < 4 {
			return bright
		}
		return bright / 50
	})
	psf, err := tensor.New[float64](2*radius+1, 2*radius+1)
	if err != nil {
		return nil, err
	}
	for i := range psf.Data() {
		x, y := float64(i%psf.Dim(0)-radius), float64(i/psf.Dim(0)-radius)
		psf.Data()[i] = math.Exp(-(x*x + y*y) / (2 * sigma * sigma))
	}
	seen, err := convnd.Convolve(ctx, truth, psf, convnd.WithMode(convnd.Same), convnd.WithBoundary(convnd.Reflect), convnd.WithNormalize())
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(1, 2))
	for i, v := range seen.Data() {
		seen.Data()[i] += math.Sqrt(v) * random.NormFloat64()
	}

	show := func(title string, image *grid) panel { return panel{title, image, 0, 1.3 * bright} }
	panels := []panel{show("truth", truth), show("blurred, with noise", seen)}
	for _, c := range []struct {
		title   string
		options solve.DeconvolveOptions
	}{
		{"Richardson-Lucy, 100 iterations", solve.DeconvolveOptions{Boundary: convnd.Reflect, Iterations: 100}},
		{"Wiener, noise 0.002", solve.DeconvolveOptions{Boundary: convnd.Reflect, Wiener: true, Noise: 0.002}},
	} {
		d, err := solve.NewDeconvolver(ctx, psf, seen.Shape(), c.options)
		if err != nil {
			return nil, err
		}
		restored := zeros()
		if _, err := d.Apply(ctx, restored, seen); err != nil {
			return nil, err
		}
		panels = append(panels, show(c.title, restored))
	}
	for _, p := range panels[1:] {
		distance := floats.Distance(p.values.Data(), truth.Data(), 2) / floats.Norm(truth.Data(), 2)
		if _, err := fmt.Fprintf(out, "deconvolve: %s: relative error %.2f\n", p.title, distance); err != nil {
			return nil, err
		}
	}
	return panels, nil
}
