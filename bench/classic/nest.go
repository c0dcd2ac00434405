package classic

import "slices"

// A digit is one loop over the data: a count, and a stride in each array that the loop indexes.
type digit struct {
	n, src, dst int
	leg         int   // in the index of the nest's core, or 0
	index       []int // in the index of each of the nest's diagonals, or 0
}

// split returns the low n values of a digit, and the rest.
func (d digit) split(n int) []digit {
	low, high := d, digit{n: d.n / n, src: d.src * n, dst: d.dst * n, leg: d.leg * n}
	low.n = n
	for _, s := range d.index {
		high.index = append(high.index, s*n)
	}
	return []digit{low, high}
}

// A nest is consecutive factors as one nest of loops. It has at most one
// butterfly or block, which is its core. Its shuffles are left only as strides.
type nest struct {
	digits    []digit
	core      *factor
	diagonals []factor
	before    int // so many of the diagonals precede the core
}

// trace follows the digits of an index through as many factors as make one
// nest, and returns the others. Only a lookup cannot start a nest.
func trace(n int, factors []factor) (*nest, []factor) {
	s := &nest{}
	if n > 1 {
		s.digits = []digit{{n: n, src: 1, dst: 1}}
	}
	for len(factors) > 0 && s.take(factors[0]) {
		factors = factors[1:]
	}
	return s, factors
}

func (s *nest) take(f factor) bool {
	if f.kind == lookup || f.transforms() && s.core != nil || !s.cut(f.right) || !s.cut(f.right*f.n) {
		return false
	}
	for _, d := range f.digits {
		if !s.cut(f.right * d.src) {
			return false
		}
	}
	for i := range s.digits {
		d, inside := &s.digits[i], 0
		if f.right <= d.dst && d.dst < f.right*f.n {
			inside = d.dst / f.right
		}
		switch f.kind {
		case butterfly, block:
			d.leg = inside
		case diagonal:
			d.index = append(slices.Clip(d.index), inside)
		default:
			for _, move := range f.digits {
				if move.src <= inside && inside < move.src*move.n {
					d.dst = d.dst / move.src * move.dst
				}
			}
		}
	}
	if f.transforms() {
		s.core, s.before = &f, len(s.diagonals)
	} else if f.kind == diagonal {
		s.diagonals = append(s.diagonals, f)
	}
	return true
}

// cut makes a digit start at this stride. Mixed radices can make that impossible.
func (s *nest) cut(stride int) bool {
	for i, d := range s.digits {
		if d.dst < stride && stride < d.dst*d.n {
			if stride%d.dst != 0 || d.dst*d.n%stride != 0 {
				return false
			}
			s.digits = slices.Replace(s.digits, i, i+1, d.split(stride/d.dst)...)
			break
		}
	}
	return true
}

// refine splits the digits into primes, so that a vector or a tile is just a set of digits.
func (s *nest) refine() {
	for i := 0; i < len(s.digits); i++ {
		d := s.digits[i]
		if p := leastPrime(d.n); p < d.n {
			s.digits = slices.Replace(s.digits, i, i+1, d.split(p)...)
		}
	}
}

func (s *nest) inPlace() bool {
	return !slices.ContainsFunc(s.digits, func(d digit) bool { return d.src != d.dst })
}

// name is that of the phase in profiles and traces.
func (s *nest) name() string {
	switch {
	case s.core != nil && s.core.kind == block:
		return "blocks"
	case s.core != nil:
		return "butterflies"
	case s.inPlace():
		return "product"
	}
	return "permutation"
}

func leastPrime(n int) int {
	for p := 2; p <= n/p; p++ {
		if n%p == 0 {
			return p
		}
	}
	return n
}
