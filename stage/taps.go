package stage

import (
	"cmp"
	"slices"
	"unsafe"
)

// sumVectors is how many vectors the wide sum makes in one turn.
const sumVectors = 8

// callWork bounds the multiply-adds of one call into assembly, which cannot be preempted.
const callWork = 1 << 22

// Taps is a weighted sum of shifted copies of an array: a direct convolution. It is immutable.
type Taps[F Float] struct {
	kernels *Kernels[F]
	offsets []int
	weights []F
	reach   int
	woven   *Twin[F] // the even and the odd vectors of one sum
}

// NewTaps copies one offset for each weight. Like an index out of range, a
// negative or missing offset panics.
func NewTaps[F Float](k *Kernels[F], offsets []int, weights []F) *Taps[F] {
	order := make([]int, len(weights))
	for i := range order {
		order[i] = i
	}
	// In rising order, a twin adds the same terms in the same order as a single sum.
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(offsets[i], offsets[j]) })
	t := &Taps[F]{kernels: k, offsets: make([]int, len(order)), weights: make([]F, len(order))}
	for to, from := range order {
		if offsets[from] < 0 {
			panic(errBounds)
		}
		t.offsets[to], t.weights[to], t.reach = offsets[from], weights[from], offsets[from]
	}
	t.woven = t.Twin(k.lanes)
	return t
}

// Sum sets dst[i] to the sum of weights[j]·src[i+offsets[j]]. The slices must
// not overlap. It is fastest if dst has eight vectors or more.
func (t *Taps[F]) Sum(dst, src []F) {
	if len(t.weights) == 0 || len(dst) == 0 {
		clear(dst)
		return
	}
	if len(src)-len(dst) < t.reach {
		panic(errBounds)
	}
	k := t.kernels
	if k.isa == Go || len(dst) < k.lanes {
		t.sumPortable(dst, src)
		return
	}
	if width := 2 * twinVectors * k.lanes; t.woven.offsets != nil && len(dst) >= width {
		t.woven.cover(k.sumWoven, width, len(dst), dst, dst[k.lanes:], src)
		return
	}
	done := t.turns(k.sumWide, sumVectors*k.lanes, dst, src)
	// The tail goes over some outputs again, with the same result. One wide
	// turn costs about as much as two narrow ones, which wait on one accumulator.
	if rest := len(dst) - done; done > 0 && rest > k.lanes {
		last := len(dst) - sumVectors*k.lanes
		t.turns(k.sumWide, sumVectors*k.lanes, dst[last:], src[last:])
	} else if done += t.turns(k.sumNarrow, k.lanes, dst[done:], src[done:]); done < len(dst) {
		last := len(dst) - k.lanes
		t.turns(k.sumNarrow, k.lanes, dst[last:], src[last:])
	}
}

// turns fills as much of dst as whole turns of this width do, and returns how much that is.
func (t *Taps[F]) turns(run sum, width int, dst, src []F) (done int) {
	for left := len(dst) / width; left > 0; {
		n := left
		if n*width*len(t.weights) > callWork {
			n = max(1, callWork/(width*len(t.weights)))
		}
		run(unsafe.Pointer(&dst[done]), unsafe.Pointer(&src[done]),
			unsafe.Pointer(&t.offsets[0]), unsafe.Pointer(&t.weights[0]), len(t.weights), n)
		done, left = done+n*width, left-n
	}
	return done
}

func (t *Taps[F]) sumPortable(dst, src []F) {
	offsets, i := t.offsets[:len(t.weights)], 0
	for ; i+4 <= len(dst); i += 4 {
		var a, b, c, d F
		for j, w := range t.weights {
			x := src[i+offsets[j]:][:4]
			a, b, c, d = a+w*x[0], b+w*x[1], c+w*x[2], d+w*x[3]
		}
		dst[i], dst[i+1], dst[i+2], dst[i+3] = a, b, c, d
	}
	for ; i < len(dst); i++ {
		var a F
		for j, w := range t.weights {
			a += w * src[i+offsets[j]]
		}
		dst[i] = a
	}
}

// Finite reports whether x is free of NaN and infinities.
func (k *Kernels[F]) Finite(x []F) bool {
	for k.isa != Go && len(x) >= k.lanes {
		vectors := min(len(x), callWork/sumVectors) / k.lanes
		if !k.scan(unsafe.Pointer(&x[0]), vectors) {
			return false
		}
		x = x[vectors*k.lanes:]
	}
	for _, v := range x {
		if v*0 != 0 {
			return false
		}
	}
	return true
}
