package solve

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/poisson"
)

// Vico, Greengard and Ferrando cut the Green's function off at a radius that no
// pair of points in the box reaches. That changes nothing in the box, and makes
// the spectrum smooth enough to sample.

// A flat or thin box needs far more samples of that spectrum than it has cells.
// One that passes both of these limits would take hours, and is refused.
const (
	maxGreenSamples = 1 << 33
	maxGreenPerCell = 256
)

// freeFilter returns the convolution with the free-space Green's function.
func freeFilter[T Real](ctx context.Context, c Control, e *poisson.Equation) (*convnd.Filter[T], error) {
	rank, radius := len(e.Shape), e.Diagonal()
	if rank == 1 {
		return nil, errors.New("solve: free space needs a source with 2 or 3 axes")
	}
	fine, err := greenPeriod(e, radius)
	if err != nil {
		return nil, err
	}
	green := truncatedGreen3(radius, e.Screening)
	if rank == 2 {
		green = truncatedGreen2(radius, e.Screening)
	}
	scale, steps, padded := 1.0, make([]float64, rank), make([]int, rank)
	for axis, n := range fine {
		scale /= float64(n)
		steps[axis] = 2 * math.Pi / (float64(n) * e.Spacing[axis])
		padded[axis] = fastLength(2*e.Shape[axis] - 1)
	}
	kernel, err := evenDFT(ctx, c, "Green's function", fine, e.Shape, func(index []int) float64 {
		sum := 0.0
		for axis, i := range index {
			k := float64(i) * steps[axis]
			sum += k * k
		}
		return scale * green(math.Sqrt(sum))
	})
	if err != nil {
		return nil, err
	}
	// Only distances inside the box matter, so the kernel fits a grid of twice its size.
	spectrum, err := evenDFT(ctx, c, "spectrum", padded, corner(padded), func(index []int) float64 {
		for axis, i := range index {
			if i >= e.Shape[axis] {
				return 0
			}
		}
		return kernel.At(index...)
	})
	if err != nil {
		return nil, err
	}
	return convnd.NewSymbolFilter[T](ctx, evenSymbol(spectrum, padded), e.Shape, c.options(convnd.WithGrid(padded...))...)
}

// greenPeriod returns a period so long that no image of the truncated function reaches the box.
func greenPeriod(e *poisson.Equation, radius float64) ([]int, error) {
	period, samples, cells := make([]int, len(e.Shape)), 1.0, 1.0
	for axis, n := range e.Shape {
		least := float64(n) + math.Ceil(radius/e.Spacing[axis])
		samples, cells = samples*least/2, cells*float64(n)
		period[axis] = fastLength(int(min(least, maxAxis)))
		if least > maxAxis {
			samples = math.Inf(1)
		}
	}
	if samples > maxGreenSamples && samples > maxGreenPerCell*cells {
		return nil, fmt.Errorf("solve: the box is too far from a cube for free space: its diagonal is %.3g, and so many times its shortest side or spacing that the Green's function cannot be sampled", radius)
	}
	return period, nil
}

// truncatedGreen3 returns the Fourier transform of exp(−κr)/4πr, cut off at a radius.
func truncatedGreen3(radius, kappa float64) func(k float64) float64 {
	x := kappa * radius
	decay := math.Exp(-x)
	atZero := (1 - decay*(1+x)) / (kappa * kappa)
	if x < 1 { // that form cancels, so sum the series of ∫ r·exp(−κr) dr
		atZero = 0
		for n, term := 0.0, radius*radius; n < 20; n++ {
			atZero += term / (n + 2)
			term *= -x / (n + 1)
		}
	}
	return func(k float64) float64 {
		if k == 0 {
			return atZero
		}
		sin, cos := math.Sincos(k * radius)
		return (1 - decay*(cos+kappa*sin/k)) / (k*k + kappa*kappa)
	}
}

// truncatedGreen2 returns the Fourier transform of K₀(κr)/2π, or of −log(r)/2π
// if κ is 0, cut off at a radius.
func truncatedGreen2(radius, kappa float64) func(k float64) float64 {
	// These are 2π times the function at the cut, and −2π·radius times its slope there.
	value, slope := -math.Log(radius), 1.0
	atZero := radius * radius * (1 + 2*value) / 4
	if kappa > 0 {
		deficit := besselK1Deficit(kappa * radius)
		value, slope, atZero = besselK0(kappa*radius), 1-deficit, deficit/(kappa*kappa)
	}
	return func(k float64) float64 {
		if k == 0 {
			return atZero
		}
		x := k * radius
		return (1 + x*math.J1(x)*value - math.J0(x)*slope) / (k*k + kappa*kappa)
	}
}
