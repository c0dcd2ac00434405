package stage

import "math"

// Root returns exp(−2πik/n) for n > 0, to about one unit in the last place.
// The angle is reduced to an eighth of a turn in integers, so the error does
// not grow with k, and roots that are mirror images have the same digits.
func Root(k, n int) complex128 {
	turn := int64(n)
	eighths := 8 * ((int64(k)%turn + turn) % turn)
	octant, rest := eighths/turn, eighths%turn
	if octant%2 == 1 {
		rest = turn - rest
	}
	sin, cos := math.Sqrt2/2, math.Sqrt2/2
	if rest < turn {
		// The low part of π/4 removes a bias that would be the same in every root.
		const high, low = math.Pi / 4, 3.061616997868383e-17
		fraction := float64(rest) / float64(turn)
		sin, cos = math.Sincos(math.FMA(fraction, high, fraction*low))
	}
	if (octant+1)&2 != 0 {
		sin, cos = cos, sin
	}
	if (octant+2)&4 != 0 {
		cos = -cos
	}
	if octant < 4 {
		sin = -sin
	}
	return complex(cos, sin)
}
