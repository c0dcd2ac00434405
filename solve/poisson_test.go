package solve

import (
	"fmt"
	"math"
	"testing"

	"github.com/kronconv/kronconv/tensor"
)

func TestPeriodicPoissonOnSines(t *testing.T) {
	for _, shape := range [][]int{{16}, {17}, {12, 9}, {15, 20}, {8, 10, 12}, {7, 9, 11}, {6, 1, 5}} {
		for _, o := range []PoissonOptions{{}, {Unstored: true}, {Screening: 1.5}} {
			o.Spacing = []float64{0.3, 0.11, 0.7}[:len(shape)]
			// A low wave, and the highest that the grid has.
			waves := func(index []int) (u, f float64) {
				for _, high := range []bool{false, true} {
					phase, eigenvalue := 0.4, o.Screening*o.Screening
					for axis, n := range shape {
						j := min(1, n/2)
						if high {
							j = n / 2
						}
						phase += 2 * math.Pi * float64(j*index[axis]%n) / float64(n)
						eigenvalue += math.Pow(2*math.Pi*float64(j)/(float64(n)*o.Spacing[axis]), 2)
					}
					u, f = u+math.Sin(phase), f+eigenvalue*math.Sin(phase)
				}
				return u, f
			}
			const offset = 3
			removed, level := float64(offset), 0.0
			if o.Screening > 0 {
				removed, level = 0, offset/(o.Screening*o.Screening)
			}
			want := sampled[float64](shape, func(index []int) float64 { u, _ := waves(index); return u + level })
			source := func(index []int) float64 { _, f := waves(index); return f + offset }
			name := fmt.Sprint(shape, o.Unstored, o.Screening)
			x, small := sampled[float64](shape, source), sampled[float32](shape, source)
			near(t, name+" mean", must(must(NewPoisson[float64](t.Context(), shape, o)).Solve(t.Context(), x, x)), removed, 1e-12)
			near(t, name, distance(x, want), 0, 1e-12)
			must(must(NewPoisson[float32](t.Context(), shape, o)).Solve(t.Context(), small, small))
			near(t, name+" float32", distance(small, want), 0, 1e-4)
		}
	}
}

const sigma = 0.05

// solveGaussian returns the free-space potential of a unit Gaussian, and each sample's distance from it.
func solveGaussian(t *testing.T, shape []int, o PoissonOptions, centre ...float64) (u *tensor.Tensor[float64], radius func([]int) float64) {
	t.Helper()
	radius = func(index []int) (r float64) {
		for axis, i := range index {
			r = math.Hypot(r, float64(i)*o.Spacing[axis]-centre[axis])
		}
		return r
	}
	u = sampled[float64](shape, func(index []int) float64 {
		return math.Exp(-math.Pow(radius(index)/sigma, 2)/2) / math.Pow(sigma*math.Sqrt(2*math.Pi), float64(len(shape)))
	})
	o.Free = true
	near(t, "removed mean", must(must(NewPoisson[float64](t.Context(), shape, o)).Solve(t.Context(), u, u)), 0, 0)
	return u, radius
}

func TestFreePoissonIn3D(t *testing.T) {
	for _, c := range []struct {
		shape           []int
		spacing, centre []float64
		kappa           float64
	}{
		{[]int{64, 64, 64}, []float64{1. / 64, 1. / 64, 1. / 64}, []float64{0.5, 0.5, 0.5}, 0},
		{[]int{45, 91, 50}, []float64{0.018, 0.02, 0.016}, []float64{0.401, 0.43, 0.39}, 0},
		{[]int{45, 45, 45}, []float64{0.018, 0.018, 0.018}, []float64{0.401, 0.4, 0.39}, 4},
		{[]int{45, 45, 45}, []float64{0.018, 0.018, 0.018}, []float64{0.401, 0.4, 0.39}, 1e-7},
	} {
		if testing.Short() && c.kappa != 4 {
			continue
		}
		u, radius := solveGaussian(t, c.shape, PoissonOptions{Spacing: c.spacing, Screening: c.kappa}, c.centre...)
		want := sampled[float64](c.shape, func(index []int) float64 {
			r, k := radius(index), c.kappa
			if k == 0 {
				r = max(r, 1e-100)
				return math.Erf(r/(sigma*math.Sqrt2)) / (4 * math.Pi * r)
			}
			a, b := k*sigma/math.Sqrt2, r/(sigma*math.Sqrt2)
			return math.Exp(a*a) * (math.Exp(-k*r)*math.Erfc(a-b) - math.Exp(k*r)*math.Erfc(a+b)) / (8 * math.Pi * r)
		})
		near(t, fmt.Sprint(c), distance(u, want), 0, 1e-12)
	}
}

func TestFreePoissonIn2D(t *testing.T) {
	// At r = 0, 1/8 and 1/2. Without screening u = −(log r + E₁(r²/2σ²)/2)/2π. With it,
	// these are Hankel integrals by scipy.integrate.quad.
	for kappa, want := range map[float64][]float64{
		0:    {0.46756006262745375, 0.3300671415168846, 0.1103178000763258},
		1e-3: {1.5854145368050074, 1.4479216217051132, 1.2281723604158068},
		3:    {0.3155847273431644, 0.187636106632861, 0.034413190988268484},
	} {
		u, _ := solveGaussian(t, []int{64, 161}, PoissonOptions{Spacing: []float64{1. / 64, 1. / 128}, Screening: kappa}, 0.5, 0.5)
		for i, steps := range []int{0, 8, 32} {
			near(t, fmt.Sprint(kappa, " along x"), u.At(32-steps, 64), want[i], 1e-12)
			near(t, fmt.Sprint(kappa, " along y"), u.At(32, 64+2*steps), want[i], 1e-12)
		}
	}
}

func TestPoissonRefusals(t *testing.T) {
	ctx, shape := t.Context(), []int{4, 6}
	prepare := func(o PoissonOptions, shape ...int) error { return errorOf(NewPoisson[float32](ctx, shape, o)) }
	p, x := must(NewPoisson[float64](ctx, shape, PoissonOptions{Spacing: []float64{1e50}})), constant(1, shape...)
	small, bright := must(NewPoisson[float32](ctx, shape, PoissonOptions{Screening: 1e-10})), sampled[float32](shape, func([]int) float64 { return 1e19 })
	refused(t, map[string]error{
		"overflows float32":      errorOf(small.Solve(ctx, bright, bright)),
		"4 axes":                 prepare(PoissonOptions{}, 2, 2, 2, 2),
		"axis 1":                 prepare(PoissonOptions{}, 2, 0),
		"2 or 3 axes":            prepare(PoissonOptions{Free: true}, 8),
		"spacing is -1":          prepare(PoissonOptions{Spacing: []float64{-1}}, 8),
		"spacing is NaN":         prepare(PoissonOptions{Spacing: []float64{math.NaN()}}, 8),
		"2 values for 3 axes":    prepare(PoissonOptions{Spacing: []float64{1, 2}}, 2, 2, 2),
		"screening is -2":        prepare(PoissonOptions{Screening: -2}, 8),
		"use float64":            prepare(PoissonOptions{Spacing: []float64{1e-20}}, 8),
		"Free and Unstored":      prepare(PoissonOptions{Free: true, Unstored: true}, 8, 8),
		"too far from a cube":    prepare(PoissonOptions{Free: true, Spacing: []float64{1, 1, 1e-9}}, 8, 8, 8),
		"NaN at index [3 2]":     errorOf(p.Solve(ctx, x, with(x, math.NaN(), 3, 2))),
		"result overflows":       errorOf(p.Solve(ctx, constant(0, shape...), with(x, 1e300, 3, 2))),
		"source is missing":      errorOf(p.Solve(ctx, x, nil)),
		"destination has shape":  errorOf(p.Solve(ctx, constant(0, 6, 4), x)),
		"source is a view with ": errorOf(p.Solve(ctx, x, must(constant(0, 5, 6).Slice(0, 0, 4)))),
	})
}
