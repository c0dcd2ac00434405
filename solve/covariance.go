package solve

import (
	"fmt"
	"math"
	"slices"
)

// Covariance is the form of a random field's correlation, as a function of distance
// r in units of the correlation length.
type Covariance int

const (
	// Exponential is exp(−r).
	Exponential Covariance = iota
	// Gaussian is exp(−r²/2).
	Gaussian
	// Matern is 2^(1−ν)/Γ(ν) · x^ν K_ν(x) with x = √(2ν)·r. It is Exponential at
	// ν = 1/2, and tends to Gaussian as ν grows.
	Matern
)

var covarianceNames = []string{"exponential", "gaussian", "matern"}

func (c Covariance) String() string {
	if c < 0 || int(c) >= len(covarianceNames) {
		return fmt.Sprintf("Covariance(%d)", int(c))
	}
	return covarianceNames[c]
}

// MarshalText returns the name that [Covariance.UnmarshalText] reads.
func (c Covariance) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText reads "exponential", "gaussian" or "matern".
func (c *Covariance) UnmarshalText(text []byte) error {
	i := slices.Index(covarianceNames, string(text))
	if i < 0 {
		return fmt.Errorf("unknown covariance %q: it must be exponential, gaussian or matern", text)
	}
	*c = Covariance(i)
	return nil
}

const (
	defaultSmoothness = 1.5
	// Beyond this the Matérn form is Gaussian for any practical purpose, and Γ(ν) costs accuracy.
	maxSmoothness = 100
)

// correlation returns the form as a function of r, for r = 0 and from nearest up.
func (c Covariance) correlation(nu, nearest float64) (func(r float64) float64, error) {
	if nu != 0 && c != Matern {
		return nil, fmt.Errorf("solve: a smoothness was given with the %v covariance: only matern has one", c)
	}
	switch c {
	case Exponential:
		return func(r float64) float64 { return math.Exp(-r) }, nil
	case Gaussian:
		return func(r float64) float64 { return math.Exp(-r * r / 2) }, nil
	case Matern:
		if nu == 0 {
			nu = defaultSmoothness
		}
		if !(nu > 0 && nu <= maxSmoothness) {
			return nil, fmt.Errorf("solve: the smoothness is %g: it must be above 0 and at most %d", nu, maxSmoothness)
		}
		return matern(nu, nearest), nil
	}
	return nil, fmt.Errorf("solve: unknown covariance %d", int(c))
}

// octaveTerms is enough Chebyshev terms for double precision: with the function's
// one singularity at 0, each term on an octave gains a factor of 3 + √8.
const octaveTerms = 24

// matern interpolates the Matérn correlation on each octave of distance, because
// an embedding asks for millions of values and the Bessel function is slow.
func matern(nu, nearest float64) func(r float64) float64 {
	logGamma, _ := math.Lgamma(nu)
	exact := func(r float64) float64 { return besselIntegral(nu, logGamma, math.Sqrt(2*nu)*r) }
	_, first := math.Frexp(nearest / 2)
	var octaves [][octaveTerms]float64
	for e := first; exact(math.Ldexp(0.5, e)) > math.Exp(-negligible); e++ {
		var series [octaveTerms]float64
		for i := range octaveTerms {
			angle := math.Pi * (float64(i) + 0.5) / octaveTerms
			v := exact(math.Ldexp(0.75+math.Cos(angle)/4, e))
			for j := range series {
				series[j] += v * math.Cos(float64(j)*angle) * 2 / octaveTerms
			}
		}
		octaves = append(octaves, series)
	}
	return func(r float64) float64 {
		if r == 0 {
			return 1
		}
		fraction, e := math.Frexp(r)
		if e-first >= len(octaves) {
			return 0
		}
		series, x := &octaves[e-first], 4*fraction-3
		var b1, b2 float64 // Clenshaw's recurrence
		for j := octaveTerms - 1; j > 0; j-- {
			b1, b2 = 2*x*b1+(series[j]-b2), b1
		}
		return x*b1 - b2 + series[0]/2
	}
}
