package plan

import (
	"math"
	"slices"

	"github.com/kronconv/kronconv/internal/prime"
	"github.com/kronconv/kronconv/stage"
)

// The largest primes that have a kernel of their own, and that the looped kernel takes.
const largestGenerated, largestLooped = 23, 127

// fusesCentre reports whether a last stage of this radix has a kernel that includes the product.
func fusesCentre(radix int) bool { return radix >= 3 && radix <= 5 || radix == 8 }

// fusesZip reports whether a first stage of this radix has a kernel that reads interleaved numbers.
func fusesZip(radix int) bool { return fusesCentre(radix) || radix == 16 }

// divisors returns the divisors of n, rising.
func divisors(n int) []int {
	list, previous, fresh := []int{1}, 0, 0
	for _, p := range prime.Factors(n) {
		if p != previous {
			previous, fresh = p, len(list)
		}
		for _, d := range list[len(list)-fresh:] {
			list = append(list, d*p)
		}
	}
	slices.Sort(list)
	return list
}

// largestDivisor returns the largest divisor of n up to limit, or 1.
func largestDivisor(n, limit int) int {
	d := max(min(n, limit), 1)
	for n%d != 0 {
		d--
	}
	return d
}

// Lengths returns, rising, the lengths from lo to hi that have no prime factor
// above 7. These are the fast ones, so pad to one of them where you can.
func Lengths(lo, hi int) []int {
	list := []int{1}
	for _, p := range []int{7, 5, 3, 2} {
		for i := 0; i < len(list); i++ {
			if list[i] <= hi/p {
				list = append(list, list[i]*p)
			}
		}
	}
	list = slices.DeleteFunc(list, func(n int) bool { return n < lo || n > hi })
	slices.Sort(list)
	return list
}

// A factoring finds and remembers the cheapest radices for lengths.
type factoring struct {
	costs *radixCosts
	leg   float64 // the cost of each leg of the looped kernel
	known map[int]factors
}

type factors struct {
	radices []int
	cost    float64
}

// order is the generated radices as they follow each other on an axis. An
// axis's first stage needs no twiddles, so those that they cost most come first.
// But 16 is only ever last, where its legs are nearest, or they would overflow a set of the cache.
var order = []int{23, 19, 17, 13, 11, 7, 9, 5, 10, 3, 6, 2, 8, 4, 16}

func newFactoring(isa stage.ISA) *factoring {
	return &factoring{costs: stageCosts(isa), leg: loopedLegCycles(isa), known: map[int]factors{1: {}}}
}

func (f *factoring) of(n int) factors {
	best, ok := f.known[n]
	if ok {
		return best
	}
	best.cost = math.Inf(1)
	if p := slices.Max(prime.Factors(n)); p > largestGenerated {
		rest := f.of(n / p)
		best = factors{slices.Concat([]int{p}, rest.radices), f.way(p).cost + rest.cost}
	} else {
		first := 0
		for _, r := range order {
			// The margin keeps the earlier radix first among equal products.
			if n%r == 0 && (r != 16 || n == r) && f.costs[r]+f.of(n/r).cost < best.cost-1e-9 {
				first, best.cost = r, f.costs[r]+f.of(n/r).cost
			}
		}
		best.radices = slices.Concat([]int{first}, f.of(n/first).radices)
	}
	f.known[n] = best
	return best
}
