// Package prime has the number theory that transforms of prime length need.
package prime

import (
	"math/big"
	"slices"
)

// Factors returns the prime factors of n, rising, each as often as it divides n.
func Factors(n int) []int {
	var factors []int
	for p := 2; p <= n/p; p++ {
		for ; n%p == 0; n /= p {
			factors = append(factors, p)
		}
	}
	if n > 1 {
		factors = append(factors, n)
	}
	return factors
}

// Powers returns 1, g, g², … modulo the odd prime p, for the least g whose powers are all of 1..p−1.
// The second half of the list is p minus the first.
func Powers(p int) []int {
	modulus, power := big.NewInt(int64(p)), new(big.Int)
	for root := int64(2); ; root++ {
		if slices.ContainsFunc(Factors(p-1), func(f int) bool {
			return power.Exp(big.NewInt(root), big.NewInt(int64((p-1)/f)), modulus).Int64() == 1
		}) {
			continue
		}
		powers := append(make([]int, 0, p), 1)
		for len(powers) < p-1 {
			powers = append(powers, int(int64(powers[len(powers)-1])*root%int64(p)))
		}
		return powers
	}
}
