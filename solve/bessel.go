package solve

import "math"

// The modified Bessel functions are needed at few points, and all come from
//
//	∫ t^(ν−1) exp(−t − x²/4t) dt = 2 (x/2)^ν K_ν(x),   t from 0 to ∞.
//
// In u = log t the integrand is smooth and dies quickly at both ends, so the
// trapezoid rule converges geometrically.

// negligible is the exponent below which a term is lost in double precision.
const negligible = 45

// gammaIntegral integrates exp(νu − t − shift)·f(t) over u = log t, from t = least up.
func gammaIntegral(nu, shift, least float64, f func(t float64) float64) float64 {
	step := 0.2 / math.Sqrt(1+nu/4) // the peak narrows as 1/√ν
	first := math.Floor(math.Log(max(least, math.SmallestNonzeroFloat64)) / step)
	last := math.Log(nu+12*math.Sqrt(nu)+negligible) / step
	sum := 0.0
	for i := first; i <= last; i++ {
		t := math.Exp(i * step)
		sum += math.Exp(nu*i*step-t-shift) * f(t)
	}
	return sum * step
}

// besselIntegral is 2 (x/2)^ν K_ν(x) / exp(shift) for x > 0, to rounding in absolute terms.
func besselIntegral(nu, shift, x float64) float64 {
	q := x * x / 4
	return gammaIntegral(nu, shift, q/negligible, func(t float64) float64 { return math.Exp(-q / t) })
}

func besselK0(x float64) float64 { return besselIntegral(0, 0, x) / 2 }

// besselK1Deficit is 1 − x·K₁(x), without the cancellation of that form at small x.
func besselK1Deficit(x float64) float64 {
	q := x * x / 4
	return gammaIntegral(1, 0, min(q, 1)*math.Exp(-negligible), func(t float64) float64 { return -math.Expm1(-q / t) })
}
