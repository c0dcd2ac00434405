package classic

import (
	"math/big"
	"slices"
)

// rowColumn is (22) for any rank: the tensor product of one formula for each axis.
func rowColumn(axis func(n int) formula, axes []int) formula {
	var fs []formula
	for _, n := range axes {
		fs = append(fs, axis(n))
	}
	return kron(fs...)
}

// vectorRadix is (23) for any rank: each stage splits all axes at once.
func (c machine) vectorRadix(axes []int) formula {
	var ks, ms, digits, highs, lows []int
	var ts, ls []formula
	for i, n := range axes {
		k := c.first(n)
		ks, ms, digits = append(ks, k), append(ms, n/k), append(digits, k, n/k)
		ts, ls = append(ts, twiddle(k, n/k)), append(ls, stride(n, k))
		highs, lows = append(highs, 2*i), append(lows, 2*i+1)
	}
	butterfly := rowColumn(dft, ks)
	if product(ms) == 1 {
		return butterfly
	}
	p := reorder(digits, slices.Concat(highs, lows))
	return compose(fuse(similar(kron(butterfly, eye(product(ms))), p), kron(ts...), transpose(p)),
		fuse(kron(eye(product(ks)), c.vectorRadix(ms)), p, kron(ls...)))
}

// The prime-factor formulas are those of Venkovic and Anzt, section 7.2.

// goodThomas is their (57), F_n = Γ·(F ⊗ … ⊗ F)·Υᵀ, with the digit reversal of each F in the table of Υᵀ.
func (c machine) goodThomas(n int) formula {
	powers := coprimes(n)
	if len(powers) < 2 {
		return c.dit(n)
	}
	var radices, weights []int
	for _, q := range powers {
		weight := n / q
		for _, r := range c.radices(q) {
			radices, weights, weight = append(radices, r), append(weights, weight), weight*r
		}
	}
	return compose(transpose(remainders(n)), rowColumn(c.unordered, powers), gather(radices, weights))
}

// primeFactor is the forward half of their (60): (Aᵀ ⊗ … ⊗ Aᵀ)·Γᵀ.
func (c machine) primeFactor(n int) formula {
	return compose(transpose(rowColumn(c.unordered, coprimes(n))), remainders(n))
}

// remainders is Γᵀ, which indexes element j by its remainders modulo the prime powers of n.
func remainders(n int) formula {
	powers := coprimes(n)
	if len(powers) < 2 {
		return eye(n)
	}
	var weights []int
	for _, q := range powers {
		inverse := new(big.Int).ModInverse(big.NewInt(int64(n/q)), big.NewInt(int64(q)))
		weights = append(weights, n/q*int(inverse.Int64()))
	}
	return gather(powers, weights)
}
