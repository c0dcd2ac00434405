package cluster

import (
	"iter"

	"github.com/kronconv/kronconv/convnd"
)

// thickSlab is the least ratio of a slab's planes to its halos' for which it is filtered
// as it stands. The rims then cost about that many halos more, and a copy of the slab less.
const thickSlab = 3

// A span is the planes from lo up to but not including hi.
type span struct{ lo, hi int }

func (s span) len() int { return s.hi - s.lo }

// A reach says which planes of the input each plane of the output needs. Every rank can work it out for every other.
type reach struct {
	in, out       split
	before, after int // output i needs inputs i−before to i+after
	boundary      convnd.Boundary
	repeats       bool // the input is one plane, which a stack of kernels shares
}

// windows returns the outputs of a rank that are computed from copies, and whether the rest come straight from its slab.
func (r reach) windows(rank int) (thick bool, spans []span) {
	lo, hi := r.out.of(rank)
	switch {
	case lo == hi:
		return false, nil
	case r.in != r.out || hi-lo < thickSlab*(r.before+r.after):
		return false, []span{{lo, hi}}
	}
	// At the ends of the volume the slab's own boundary is the right one.
	wraps := r.boundary == convnd.Wrap && hi-lo < r.in.n
	if r.before > 0 && (lo > 0 || wraps) {
		spans = append(spans, span{lo, lo + r.before})
	}
	if r.after > 0 && (hi < r.in.n || wraps) {
		spans = append(spans, span{hi - r.after, hi})
	}
	return true, spans
}

// inputs returns the planes that some outputs need. They may lie outside the volume.
func (r reach) inputs(outputs span) span {
	if r.repeats {
		return span{0, 1}
	}
	return span{outputs.lo - r.before, outputs.hi + r.after}
}

// nobody owns the planes that hold the fill value.
const nobody = -1

// A run is consecutive planes of one rank's slab, from this index in it.
type run struct{ owner, index, planes int }

// runs yields, in order, where the inputs for some outputs are.
func (r reach) runs(outputs span) iter.Seq[run] {
	return func(yield func(run) bool) {
		for s := r.inputs(outputs); s.lo < s.hi; {
			next := run{owner: nobody, planes: 1}
			if plane, ok := r.fold(s.lo); ok {
				next.owner = r.in.owner(plane)
				lo, hi := r.in.of(next.owner)
				if next.index = plane - lo; plane == s.lo || r.boundary == convnd.Wrap {
					next.planes = min(hi-plane, s.len())
				}
			}
			if s.lo += next.planes; !yield(next) {
				return
			}
		}
	}
}

// fold returns the plane that the boundary shows at any position, unless it shows the fill value.
func (r reach) fold(i int) (plane int, ok bool) {
	n := r.in.n
	switch r.boundary {
	case convnd.Wrap:
		return mod(i, n), true
	case convnd.Nearest:
		return min(max(i, 0), n-1), true
	case convnd.Reflect:
		i = mod(i, 2*n)
		return min(i, 2*n-1-i), true
	case convnd.Mirror:
		i = mod(i, max(1, 2*n-2))
		return min(i, 2*n-2-i), true
	}
	return i, i >= 0 && i < n
}
