package main

import (
	"math"
	"math/big"
	"slices"
)

// Butterflies pull their inputs and push their outputs, so that each value
// is made just before it is needed and few are alive at once.
type (
	input  func(j int) number
	output func(k int, z number)
)

// dft describes the forward n-point transform. A composite n is cut into n1
// transforms of n/n1 points, followed by n/n1 transforms of n1 points.
func (g *graph) dft(n, n1 int, in input, out output) {
	switch {
	case n == 1:
		out(0, in(0))
	case n == 2:
		a, b := in(0), in(1)
		// One part at a time needs one spare register, not two.
		re0, re1 := g.sum(a.re, b.re), g.sum(a.re, b.re.times(-1))
		im0, im1 := g.sum(a.im, b.im), g.sum(a.im, b.im.times(-1))
		out(0, number{re0, im0})
		out(1, number{re1, im1})
	case n1 == n:
		g.singleton(n, in, out)
	default:
		g.composite(n1, n/n1, in, out)
	}
}

// cuts lists the values of n1 that dft accepts.
func cuts(n int) []int {
	var list []int
	for d := 2; d < n; d++ {
		if n%d == 0 {
			list = append(list, d)
		}
	}
	if list == nil {
		return []int{n}
	}
	return list
}

// composite is one Cooley-Tukey step or, for coprime factors, one
// Good-Thomas step, which needs no rotations.
func (g *graph) composite(n1, n2 int, in input, out output) {
	n := n1 * n2
	coprime := new(big.Int).GCD(nil, nil, big.NewInt(int64(n1)), big.NewInt(int64(n2))).Int64() == 1
	middle := make([]number, n)
	for j1 := range n1 {
		first := j1
		if coprime {
			first *= n2
		}
		g.dft(n2, cuts(n2)[0],
			func(j2 int) number { return in((first + n1*j2) % n) },
			func(k2 int, z number) { middle[j1*n2+k2] = z })
	}
	for k2 := range n2 {
		g.dft(n1, cuts(n1)[0],
			func(j1 int) number {
				if coprime {
					return middle[j1*n2+k2]
				}
				return g.rotate(middle[j1*n2+k2], j1*k2, n)
			},
			func(k1 int, z number) {
				k := k2 + n2*k1
				for coprime && k%n1 != k1 {
					k = (k + n2) % n
				}
				out(k, z)
			})
	}
}

// singleton transforms an odd prime length. Inputs j and n−j share a cosine
// and, but for its sign, a sine, which quarters the multiplications.
func (g *graph) singleton(n int, in input, out output) {
	sums, differences := make([]number, n/2+1), make([]number, n/2+1)
	for j := 1; j <= n/2; j++ {
		a, b := in(j), in(n-j)
		sums[j], differences[j] = g.add(a, b), g.sub(a, b)
	}
	first := in(0)
	if n >= manyLegs {
		g.singletonByInput(first, sums, differences, out)
		return
	}
	for k := 0; k <= n/2; k++ {
		even, odd := first, number{}
		for j := 1; j <= n/2; j++ {
			c, s := cosSin(j*k, n)
			even = g.add(even, sums[j].times(c))
			if k > 0 {
				odd = g.add(odd, differences[j].times(s))
			}
		}
		if k == 0 {
			out(0, even)
			continue
		}
		out(k, g.sub(even, odd.timesI()))
		out(n-k, g.add(even, odd.timesI()))
	}
}

// From manyLegs on, the inputs of a butterfly do not fit in 16 registers.
const manyLegs = 11

// singletonByInput does the same sums, but adds each input to all outputs before it takes
// the next. An input is then fetched once, and no multiply-add waits for the one before.
func (g *graph) singletonByInput(first number, sums, differences []number, out output) {
	half := len(sums) - 1
	n := 2*half + 1
	// weigh returns, for each k, start plus the inputs' parts times the cosines or sines.
	weigh := func(start term, inputs []number, part func(number) term, sines bool) []term {
		totals := slices.Repeat([]term{start}, half+1)
		for j := 1; j <= half; j++ {
			for k := range totals {
				weight, s := cosSin(j*k, n)
				if sines {
					weight = s
				}
				if weight != 0 {
					totals[k] = g.sum(totals[k], part(inputs[j]).times(weight))
				}
			}
		}
		return totals
	}
	// combine returns one part of every output, from that part of the sums and the other of the differences.
	combine := func(own, other func(number) term) []term {
		even, odd := weigh(own(first), sums, own, false), weigh(term{}, differences, other, true)
		parts := append(make([]term, 0, n), even[0])[:n]
		for k := 1; k <= half; k++ {
			parts[k], parts[n-k] = g.sum(even[k], odd[k]), g.sum(even[k], odd[k].times(-1))
		}
		return parts
	}
	re := combine(func(z number) term { return z.re }, func(z number) term { return z.im })
	im := combine(func(z number) term { return z.im }, func(z number) term { return z.re.times(-1) })
	for k := range n {
		out(k, number{re[k], im[k]})
	}
}

// rotate multiplies by exp(−2πik/n).
func (g *graph) rotate(z number, k, n int) number {
	c, s := cosSin(k, n)
	return g.sub(z.times(c), z.timesI().times(s))
}

// cosSin returns the cosine and sine of 2πk/n, correctly rounded: an error in
// a constant would be the same in every butterfly, and would not average out.
func cosSin(k, n int) (c, s float64) {
	const bits, terms = 200, 80
	wide := func(v int) *big.Float { return new(big.Float).SetPrec(bits).SetInt64(int64(v)) }
	angle, _ := wide(0).SetString("3.14159265358979323846264338327950288419716939937510")
	angle.Mul(angle, wide(2*(k%n))).Quo(angle, wide(n))
	series, power := [2]*big.Float{wide(0), wide(0)}, wide(1)
	for i := range terms {
		series[i%2].Add(series[i%2], power)
		power.Mul(power, angle).Quo(power, wide((i+1)*(1-2*(i%2))))
	}
	round := func(x *big.Float) float64 {
		if v, _ := x.Float64(); math.Abs(v) > 1e-40 {
			return v
		}
		return 0
	}
	return round(series[0]), round(series[1])
}
