package plan

import (
	"math"
	"slices"

	"github.com/kronconv/kronconv/internal/prime"
)

// A primeWay is a way to transform a prime length that has no kernel of its own.
type primeWay struct {
	method string
	length int // of the convolution that does it, if one does
	cost   float64
}

const singleton, rader, bluestein = "Singleton", "Rader", "Bluestein"

// way returns the cheapest way to transform such a prime.
func (f *factoring) way(p int) primeWay {
	best := primeWay{cost: math.Inf(1)}
	if p <= largestLooped {
		best = primeWay{singleton, 0, loopedCycles + f.leg*float64(p)}
	}
	// A convolution is two transforms, a product, and a scattered copy at each end.
	try := func(method string, n int) {
		if cost := float64(n)/float64(p)*(2*f.of(n).cost+f.costs[1]) + 2*permuteCycles; cost < best.cost {
			best = primeWay{method, n, cost}
		}
	}
	// One convolution cannot run within another: they would share their scratch.
	if !slices.ContainsFunc(prime.Factors(p-1), f.convolves) {
		try(rader, p-1)
	}
	for _, n := range Lengths(2*p-1, 3*p) {
		try(bluestein, n)
	}
	return best
}

// convolves reports whether a stage of this radix is a convolution, and not one kernel.
func (f *factoring) convolves(radix int) bool {
	return radix > largestLooped || radix > largestGenerated && f.way(radix).method != singleton
}
