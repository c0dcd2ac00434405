package stage

import "unsafe"

const (
	// The vectors that each half of a twin sum makes in a turn, and in a short one.
	twinVectors, shortVectors = 6, 4
	// A sample that goes to one half costs about this share of one that goes to both.
	loneShare = 0.75
)

type twinSum func(first, second, src, offsets, weights unsafe.Pointer, head, shared, tail, turns int)

// A Twin is two sums of the same [Taps], some distance apart in the source,
// such as two rows of a picture. It loads the samples that they share once. It is immutable.
type Twin[F Float] struct {
	taps  *Taps[F]
	apart int

	// The samples of both sums, rising, with two weights for each. The head goes only
	// to the first sum, and the tail only to the second. They are nil if too few are shared.
	offsets            []int
	weights            []F
	head, shared, tail int
}

// Twin pairs t with itself at a distance. Like an index out of range, a negative distance panics.
func (t *Taps[F]) Twin(apart int) *Twin[F] {
	if apart < 0 {
		panic(errBounds)
	}
	w, n := &Twin[F]{taps: t, apart: apart}, len(t.offsets)
	if t.kernels.isa == Go || apart == 0 || n == 0 || t.offsets[0]+apart > t.reach {
		return w
	}
	offsets, weights := make([]int, 0, 2*n), make([]F, 0, 4*n)
	for i, j := 0, 0; j < n; {
		offset, pair := t.offsets[j]+apart, [2]F{}
		if i == n {
			w.tail++
		} else if t.offsets[i] <= offset {
			offset, pair[0] = t.offsets[i], t.weights[i]
			i++
		}
		if t.offsets[j]+apart == offset {
			pair[1] = t.weights[j]
			j++
		} else if j == 0 {
			w.head++
		}
		offsets, weights = append(offsets, offset), append(weights, pair[:]...)
	}
	w.shared = len(offsets) - w.head - w.tail
	if w.head > 0 && w.tail > 0 && float64(w.shared)+loneShare*float64(w.head+w.tail) < loneShare*float64(2*n-1) {
		w.offsets, w.weights = offsets, weights
	}
	return w
}

// Sum is [Taps.Sum] of src into first, and of src from the twin's distance on into
// second, which must be as long. For finite samples it gives the same bits.
func (w *Twin[F]) Sum(first, second, src []F) {
	k := w.taps.kernels
	n, long, short := len(first), twinVectors*k.lanes, shortVectors*k.lanes
	if len(second) != len(first) || len(src)-len(first) < w.taps.reach+w.apart {
		panic(errBounds)
	}
	if w.offsets == nil || n < short {
		w.taps.Sum(first, src)
		w.taps.Sum(second, src[w.apart:])
		return
	}
	// With up to two short turns, at most one vector is made twice.
	rest := n % long
	switch {
	case rest > short && n > long:
		rest = 0
	case rest > 0 && rest <= long-short:
		rest += long
	case rest > 0:
		rest = max(rest, short)
	}
	if n-rest < long {
		rest = n
	}
	w.cover(k.sumTwin, long, n-rest, first, second, src)
	w.cover(k.sumTwinShort, short, rest, first[n-rest:], second[n-rest:], src[n-rest:])
}

// cover makes n outputs in turns of this width. The last turn may go over some of them again.
func (w *Twin[F]) cover(run twinSum, width, n int, first, second, src []F) {
	for done := 0; done < n; {
		done = min(done, n-width)
		turns := (n - done) / width
		if work := 2 * width * len(w.offsets); turns*work > callWork {
			turns = max(1, callWork/work)
		}
		run(unsafe.Pointer(&first[done]), unsafe.Pointer(&second[done]), unsafe.Pointer(&src[done]),
			unsafe.Pointer(&w.offsets[0]), unsafe.Pointer(&w.weights[0]), w.head, w.shared, w.tail, turns)
		done += turns * width
	}
}
