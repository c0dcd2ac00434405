package solve

import (
	"math"
	"slices"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
)

// censusVectors is the width of the fastest direct sum.
const censusVectors = 8

// A census sums a chunk, and says whether a sample may be as large as some limit.
type census[T Real] struct {
	limit float64

	// In double precision, a direct sum folds a whole chunk into a few vectors. Its weight is a
	// power of two, which is exact, and so large that any sample near the limit overflows.
	fold   *stage.Taps[T]
	weight float64
	width  int
	rooms  sched.Pool[[]T]
}

func newCensus[T Real](kernels *stage.Kernels[T], limit float64) *census[T] {
	c := &census[T]{limit: limit, width: censusVectors * kernels.Lanes()}
	if number.IsSingle[T]() || !(limit > 1) {
		return c
	}
	// A finite sum so far hides at most twice the largest number.
	_, exponent := math.Frexp(math.MaxFloat64 / limit)
	c.weight = math.Ldexp(2, exponent)
	offsets := make([]int, chunk/c.width)
	for i := range offsets {
		offsets[i] = i * c.width
	}
	c.fold = stage.NewTaps(kernels, offsets, slices.Repeat([]T{T(c.weight)}, len(offsets)))
	return c
}

func (c *census[T]) take(x []T) (sum float64, large bool) {
	if c.fold != nil && len(x) == chunk {
		room := c.rooms.Get()
		defer c.rooms.Put(room)
		if *room == nil {
			*room = make([]T, c.width)
		}
		c.fold.Sum(*room, x)
		if sum = total(*room); finite(sum) {
			return sum / c.weight, false
		}
	}
	sum, squares := moments(x)
	// The squares of tiny samples vanish, and the 1 stands in for them.
	return sum, !(1+math.Sqrt(squares) < c.limit)
}

// moments returns the sum of x and of its squares.
func moments[T Real](x []T) (sum, squares float64) {
	var a, b, c, d float64
	for ; len(x) >= 4; x = x[4:] {
		p, q, r, s := float64(x[0]), float64(x[1]), float64(x[2]), float64(x[3])
		a, b = a+(p+q), b+(r+s)
		c, d = c+(p*p+q*q), d+(r*r+s*s)
	}
	for _, v := range x {
		a, c = a+float64(v), c+float64(v)*float64(v)
	}
	return a + b, c + d
}
