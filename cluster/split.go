package cluster

import (
	"math/bits"
	"slices"
)

// A split deals n consecutive items out to ranks, as evenly as can be. Rank 0 has the most.
type split struct{ n, ranks int }

// of returns the items of a rank.
func (s split) of(rank int) (lo, hi int) {
	each, extra := s.n/s.ranks, s.n%s.ranks
	return rank*each + min(rank, extra), (rank+1)*each + min(rank+1, extra)
}

// owner returns the rank that has an item.
func (s split) owner(item int) int {
	each, extra := s.n/s.ranks, s.n%s.ranks
	if item < extra*(each+1) {
		return item / (each + 1)
	}
	return (item - extra) / each
}

// scale returns n·part/whole, rounded down, without overflow. The part is at most the whole.
func scale(n, part, whole int) int {
	hi, lo := bits.Mul64(uint64(n), uint64(part))
	q, _ := bits.Div64(hi, lo, uint64(whole))
	return int(q)
}

func ceilDiv(n, d int) int { return (n + d - 1) / d }

// mod is the remainder that is never negative.
func mod(i, n int) int { return (i%n + n) % n }

// planesOf returns the length of the slowest axis.
func planesOf(shape []int) int { return shape[len(shape)-1] }

// planeSize returns the number of elements in a plane.
func planeSize(shape []int) int {
	size := 1
	for _, n := range shape[:len(shape)-1] {
		size *= n
	}
	return size
}

// withPlanes returns a shape with another length on its slowest axis.
func withPlanes(shape []int, planes int) []int {
	return append(slices.Clone(shape[:len(shape)-1]), planes)
}
