package classic

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/kronconv/kronconv/stage"
)

// maxBlock is the largest A for which I ⊗ A ⊗ I runs a few copies of A at a
// time, from start to end. A tile of such copies takes a few megabytes.
const maxBlock = 8192

// A formula is an n×n matrix, as a product of sparse factors. Like the
// matrices in the papers, arguments are applied from right to left, and the
// digits of an index are listed slowest first.
type formula struct {
	n int
	// sweeps are in the order of execution. Each is meant as one trip through the data.
	sweeps [][]factor
}

type kind int

const (
	butterfly kind = iota // F_n, by a kernel of package stage
	block                 // a formula that runs in cache
	diagonal
	shuffle // a permutation of the index's digits
	lookup  // a permutation by a table
)

// A factor is I ⊗ X ⊗ I_right, for an n×n matrix X.
type factor struct {
	kind     kind
	n, right int
	conj     bool

	body formula // of a block

	// A shuffle moves each digit from one stride to another. A lookup does so
	// modulo n, and has its digits in the order of their dst strides.
	digits  []digit
	scatter bool // the lookup is inverted

	name    string                      // diagonals of one name share their tables
	columns int                         // m, if the diagonal is twiddle(k, m)
	entries func() func(int) complex128 // not called until a table is filled
}

func (f factor) transforms() bool { return f.kind == butterfly || f.kind == block }

func single(f factor) formula {
	f.right = 1
	return formula{f.n, [][]factor{{f}}}
}

// eye is the identity I_n.
func eye(n int) formula { return formula{n: n} }

// dft is F_r, for a radix that has a kernel.
func dft(r int) formula {
	if r == 1 {
		return eye(1)
	}
	return single(factor{kind: butterfly, n: r})
}

// diag has the given entries on its diagonal.
func diag(name string, n int, entries func() func(int) complex128) formula {
	return single(factor{kind: diagonal, n: n, name: name, entries: entries})
}

// twiddle is T_m^km, which multiplies element (i, j) of a k×m array by ω_km^ij.
func twiddle(k, m int) formula {
	if k == 1 || m == 1 {
		return eye(k * m)
	}
	t := diag(fmt.Sprint("twiddle ", k, m), k*m, func() func(int) complex128 {
		root := roots(k * m)
		return func(i int) complex128 { return root(i / m * (i % m)) }
	})
	t.sweeps[0][0].columns = m
	return t
}

// roots returns k ↦ ω_n^k for k below n, as one product from two small tables.
func roots(n int) func(k int) complex128 {
	const exact = 12 // up to this many bits, the low table has every root
	shift := max(exact, bits.Len(uint(n))/2)
	low, high := make([]complex128, min(n, 1<<shift)), make([]complex128, n>>shift+1)
	for k := range low {
		low[k] = stage.Root(k, n)
	}
	for k := range high {
		high[k] = stage.Root(k<<shift, n)
	}
	return func(k int) complex128 { return high[k>>shift] * low[k&(1<<shift-1)] }
}

// reorder permutes the digits of the index: digit order[i] becomes digit i.
func reorder(radices, order []int) formula {
	f, moves := factor{kind: shuffle, n: 1}, false
	for _, i := range slices.Backward(order) {
		if d := (digit{n: radices[i], src: product(radices[i+1:]), dst: f.n}); d.n > 1 {
			f.digits, f.n, moves = append(f.digits, d), f.n*d.n, moves || d.src != d.dst
		}
	}
	if !moves {
		return eye(f.n)
	}
	return single(f)
}

// stride is L_k^n, which reads its input at stride k.
func stride(n, k int) formula { return reorder([]int{n / k, k}, []int{1, 0}) }

// reversal is the digit reversal whose output has these radices.
func reversal(radices []int) formula {
	var order []int
	for i := range slices.Backward(radices) {
		order = append(order, i)
	}
	return transpose(reorder(radices, order))
}

// gather is the permutation y[(i₀, i₁, …)] = x[Σ iₖ·weights[k] mod n].
func gather(radices, weights []int) formula {
	f := factor{kind: lookup, n: 1}
	for i, r := range slices.Backward(radices) {
		f.digits, f.n = append(f.digits, digit{n: r, src: weights[i], dst: f.n}), f.n*r
	}
	return single(f)
}

// byTable is a product of shuffles, done one element at a time from a table of indices.
func byTable(p formula) formula {
	nest, _ := trace(p.n, slices.Concat(p.sweeps...))
	slices.SortFunc(nest.digits, func(a, b digit) int { return a.dst - b.dst })
	return single(factor{kind: lookup, n: p.n, digits: nest.digits})
}

// compose is the matrix product.
func compose(fs ...formula) formula {
	p := eye(fs[0].n)
	for _, f := range slices.Backward(fs) {
		p.sweeps = append(p.sweeps, f.sweeps...)
	}
	return p
}

// fuse is the matrix product too, but where two arguments meet they share a
// sweep: a permutation becomes addressing, and a diagonal joins its butterflies.
func fuse(fs ...formula) formula {
	p := eye(fs[0].n)
	for _, f := range slices.Backward(fs) {
		rest := f.sweeps
		if last := len(p.sweeps) - 1; last >= 0 && len(rest) > 0 {
			p.sweeps[last], rest = slices.Concat(p.sweeps[last], rest[0]), rest[1:]
		}
		p.sweeps = append(p.sweeps, rest...)
	}
	return p
}

// kron is the tensor product, by A ⊗ B = (A ⊗ I)(I ⊗ B).
func kron(fs ...formula) formula {
	n := 1
	for _, f := range fs {
		n *= f.n
	}
	p, right := eye(n), 1
	for _, f := range slices.Backward(fs) {
		if len(f.sweeps) > 1 && f.n < n && f.n <= maxBlock {
			f = single(factor{kind: block, n: f.n, body: f.flat()})
		}
		if f.transforms() {
			p = compose(f.within(n, right), p)
		} else {
			p = fuse(f.within(n, right), p)
		}
		right *= f.n
	}
	return p
}

// similar is P⁻¹·A·P for a permutation P, with P as addressing.
func similar(a, p formula) formula { return fuse(transpose(p), a, p) }

// transpose turns decimation in time into decimation in frequency, and inverts a permutation.
func transpose(a formula) formula {
	t := a.each(func(f *factor) {
		switch f.kind {
		case block:
			f.body = transpose(f.body)
		case lookup:
			f.scatter = !f.scatter
		case shuffle:
			f.digits = slices.Clone(f.digits)
			for i, d := range f.digits {
				f.digits[i].src, f.digits[i].dst = d.dst, d.src
			}
		}
	})
	slices.Reverse(t.sweeps)
	for _, sweep := range t.sweeps {
		slices.Reverse(sweep)
	}
	return t
}

// conj is the complex conjugate.
func conj(a formula) formula {
	return a.each(func(f *factor) { f.conj, f.body = !f.conj, conj(f.body) })
}

// each returns a copy in which every factor has been changed.
func (a formula) each(change func(*factor)) formula {
	b := eye(a.n)
	for _, sweep := range a.sweeps {
		sweep = slices.Clone(sweep)
		for i := range sweep {
			change(&sweep[i])
		}
		b.sweeps = append(b.sweeps, sweep)
	}
	return b
}

// within is I ⊗ A ⊗ I_right of size n, one sweep of A after the other.
func (a formula) within(n, right int) formula {
	a.n = n
	return a.each(func(f *factor) { f.right *= right })
}

// flat replaces each block by its sweeps.
func (a formula) flat() formula {
	p := eye(a.n)
	for _, sweep := range a.sweeps {
		open := eye(a.n)
		for _, f := range sweep {
			next := formula{a.n, [][]factor{{f}}}
			if f.kind == block {
				next = f.body.within(a.n, f.right)
			}
			open = fuse(next, open)
		}
		p = compose(open, p)
	}
	return p
}

func (a formula) transforms() bool {
	return slices.ContainsFunc(slices.Concat(a.sweeps...), factor.transforms)
}

func product(counts []int) int {
	n := 1
	for _, c := range counts {
		n *= c
	}
	return n
}
