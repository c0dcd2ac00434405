package convnd

// A reach says which samples of an array one axis of a block shows.
// Position p of the block is index base+p of the array, through the boundary rule.
type reach struct {
	n, stride int // of the array
	base      int
	length    int // of the block
	live      int // positions from here on are padding
	rule      Boundary
}

// rotated is the rule for a kernel: pad with zeros to the block's length, then wrap.
const rotated Boundary = -1

// Offsets that stand for no sample. They are so far below zero that a sum over
// all axes keeps its meaning, with padding ahead of the fill value.
const (
	filled  int64 = -1 << 50
	padding int64 = -1 << 57
)

func isPadding(offset int64) bool { return offset < padding/2 }

// whole reports whether the block shows the axis just as it is.
func (r *reach) whole() bool { return r.base == 0 && r.n == r.length && r.live == r.length }

// run returns the index at position p (or filled, or padding), the step from
// there to the next index, and for how many positions that step holds.
func (r *reach) run(p int) (index int64, step, count int) {
	if p >= r.live {
		return padding, 0, r.length - p
	}
	index, step, count = r.resolve(r.base + p)
	return index, step, min(count, r.live-p)
}

func (r *reach) resolve(i int) (index int64, step, count int) {
	n := r.n
	switch {
	case r.rule == rotated:
		if i %= r.length; i >= n {
			return padding, 0, r.length - i
		}
	case 0 <= i && i < n:
	case r.rule == Wrap:
		i = mod(i, n)
	case r.rule == Reflect:
		if i = mod(i, 2*n); i >= n {
			return int64(2*n - 1 - i), -1, 2*n - i
		}
	case r.rule == Mirror && n > 1:
		if i = mod(i, 2*n-2); i >= n {
			return int64(2*n - 2 - i), -1, 2*n - 2 - i
		}
	default:
		index, count = int64(n-1), r.length
		if i < 0 {
			index, count = 0, -i
		}
		switch r.rule {
		case Zero:
			index = padding
		case Constant:
			index = filled
		}
		return index, 0, count
	}
	return int64(i), 1, n - i
}

// offset turns an index from run into a distance in the array.
func (r *reach) offset(index int64) int64 {
	if index < 0 {
		return index
	}
	return index * int64(r.stride)
}
