package classic

import "math"

const (
	// maxRadix is the largest radix for which every instruction set has twiddled kernels.
	maxRadix = 10
	// maxPrime is the largest prime that has a kernel.
	maxPrime = 13
)

// A machine is what formulas are fitted to. Its methods are the algorithms.
type machine struct {
	radix int
	cores int
	lanes int
	line  int // elements of one plane in a cache line
}

// first returns the radix of the first stage of n points: the largest that
// divides n and is no more than the machine's, or else the least prime.
func (c machine) first(n int) int { return max(divisor(n, c.radix), leastPrime(n)) }

// radices returns the radix of every stage.
func (c machine) radices(n int) (list []int) {
	for ; n > 1; n /= c.first(n) {
		list = append(list, c.first(n))
	}
	return list
}

// stages multiplies one formula for each radix r, with the first on the left.
// The radices before r multiply to p, and those after it to m.
func (c machine) stages(n int, stage func(p, r, m int) formula) formula {
	f, p := eye(n), 1
	for _, r := range c.radices(n) {
		f, p = compose(f, stage(p, r, n/p/r)), p*r
	}
	return f
}

// divisor returns the largest divisor of n up to a limit.
func divisor(n, limit int) int {
	for n%limit != 0 {
		limit--
	}
	return limit
}

// square returns n = k·m, with k ≤ m as close as they can be.
func square(n int) (k, m int) {
	k = divisor(n, int(math.Sqrt(float64(n))))
	return k, n / k
}

// coprimes returns the prime powers of n, with that of 2 last, where it makes whole vectors.
func coprimes(n int) (powers []int) {
	for n > 1 {
		power := 1
		for p := leastPrime(n); n%p == 0; n /= p {
			power *= p
		}
		powers = append([]int{power}, powers...)
	}
	return powers
}

// roughPart returns what is left of n without the primes that have kernels.
func roughPart(n int) int {
	for p := 2; p <= maxPrime; p++ {
		for n%p == 0 {
			n /= p
		}
	}
	return n
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
