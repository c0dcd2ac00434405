package classic

import (
	"slices"

	"github.com/kronconv/kronconv/stage"
)

// A role is what a step does to a tile.
type role int

const (
	copying role = iota
	unzipping
	zipping
	transposing
	multiplying
	transforming // the core
)

// A place is where a tile lies: in the pass's input or output, or else in scratch.
type place struct {
	layout
	memory bool
}

// A step is one kernel over a whole tile.
type step struct {
	role     role
	kind     stage.Kind
	from, to place
	conj     bool
	weights  *weights
}

// weights are some diagonals of a nest, multiplied together and stored in the order of use.
type weights struct {
	diagonals []int
	order     group
	broadcast bool // the core's kernel applies them; otherwise they are vectors
}

// steps takes a tile from the input to the output. It plans a copy between
// any two kernels, and then drops those that the kernels can do without.
func (t *tiling) steps(zippedIn, zippedOut bool) []step {
	in, out := t.arrange()
	var steps []step
	at := place{t.src, true}
	add := func(s step, to layout) {
		s.from, s.to = at, place{layout: to}
		steps, at = append(steps, s), s.to
	}
	convert := func(to layout) {
		for _, b := range t.route(t.run(at.layout), t.run(to)) {
			a := t.run(at.layout)
			add(step{}, t.pack(a, b, t.tile.by(at.layout)))
			add(step{role: transposing, kind: stage.Transpose}, t.pack(b, a, t.tile.by(to)))
		}
		add(step{}, to)
	}
	core := step{role: transforming, conj: t.core != nil && t.core.conj}
	multiply := func(lo, hi int, fused stage.Kind, order layout) {
		if lo == hi {
			return
		}
		w := t.weigh(lo, hi, order, core.weights == nil)
		if w.broadcast {
			core.kind, core.weights = fused, w
		} else {
			add(step{role: multiplying, kind: stage.Product, conj: t.diagonals[lo].conj, weights: w}, at.layout)
		}
	}

	if zippedIn {
		add(step{role: unzipping, kind: stage.UnzipDFT}, t.pack(t.tile.by(t.src)))
	}
	convert(in)
	multiply(0, t.before, stage.TwiddleDFT, in)
	middle := len(steps)
	if t.core != nil {
		add(core, out)
	}
	multiply(t.before, len(t.diagonals), stage.DFTTwiddle, at.layout)
	if t.core != nil {
		steps[middle].kind, steps[middle].weights = core.kind, core.weights
	}
	if zippedOut {
		convert(t.pack(t.tile.by(t.dst)))
		add(step{role: zipping, kind: stage.DFTZip}, t.dst)
	} else {
		convert(t.dst)
	}
	steps[len(steps)-1].to.memory = true
	return t.dropCopies(steps)
}

// route lists the transpositions that take the lanes from one group to another, by the group
// that each leaves there. Two groups that share a digit need a third between them.
func (t *tiling) route(from, to group) []group {
	if from == nil || to == nil || slices.Equal(from, to) {
		return nil
	}
	if !from.meets(to) {
		return []group{to}
	}
	if third := t.spare(t.tile.without(from, to)); third != nil {
		return []group{third, to}
	}
	return nil
}

// arrange returns the layouts in scratch from which the core reads, and to which it writes.
func (t *tiling) arrange() (in, out layout) {
	if t.core != nil && t.core.kind == block {
		// The block's body becomes I ⊗ A ⊗ I, with a power of two on the right.
		rest := t.tile.without(t.legs).by(t.src)
		in = t.pack(t.vector, t.twos(rest), t.legs, rest)
		t.vector = t.run(in)
		return in, in
	}
	like := func(l layout) layout {
		if t.even(t.legs, l) {
			return t.pack(t.vector, t.tile.by(l))
		}
		return t.pack(t.vector, t.legs, t.tile.by(l))
	}
	return like(t.src), like(t.dst)
}

// body is the formula of a block's step, on a whole tile in scratch.
func (t *tiling) body(s step) formula {
	return t.core.body.within(t.size(t.tile), s.from.layout[t.legs[0]])
}

// weigh decides how to store a range of the diagonals for a tile that has this layout.
func (t *tiling) weigh(lo, hi int, l layout, mayBroadcast bool) *weights {
	w := &weights{broadcast: mayBroadcast && t.core != nil && t.core.kind == butterfly && t.core.n <= maxRadix}
	var varying group
	for i := lo; i < hi; i++ {
		index := t.layout(func(d digit) int { return d.index[i] })
		w.diagonals, varying = append(w.diagonals, i), append(varying, t.all.where(func(d int) bool { return index[d] > 0 })...)
		w.broadcast = w.broadcast && t.skipsFirstLeg(t.diagonals[i], index)
	}
	first := t.vector
	if w.broadcast = w.broadcast && !varying.meets(t.vector); w.broadcast {
		first = t.legs
	}
	rest := slices.Concat(t.tile.by(l), t.outer).without(first)
	w.order = slices.Concat(first, rest.where(func(d int) bool { return slices.Contains(varying, d) }))
	return w
}

// skipsFirstLeg reports whether a diagonal is 1 on the first leg, as the twiddled kernels assume.
func (t *tiling) skipsFirstLeg(f factor, index layout) bool {
	step, r := index[t.legs[0]], t.core.n
	return t.even(t.legs, index) && (step == 1 && r == f.columns || step == f.columns && r*step == f.n)
}

// width returns the number of lanes with which a step can run, or 0 if it cannot.
func (t *tiling) width(s step) int {
	a, b := t.run(s.from.layout), t.run(s.to.layout)
	switch {
	case s.role == transposing:
		// Straight from memory to memory, rows a power of two apart would evict each other.
		if a == nil || b == nil || a.meets(b) || !t.even(a, s.to.layout) || !t.even(b, s.from.layout) || s.from.memory && s.to.memory {
			return 0
		}
		return t.lanes
	case s.role == transforming && (t.core.kind == block || !t.even(t.legs, s.from.layout) || !t.even(t.legs, s.to.layout)):
		return 0
	case a == nil || !slices.Equal(a, b) || s.role >= multiplying && !slices.Equal(a, t.vector):
		return 1
	}
	return t.lanes
}

// dropCopies lets a step do the work of a copy beside it, wherever that costs it no lanes.
func (t *tiling) dropCopies(steps []step) []step {
	for i := 0; i+1 < len(steps); i++ {
		a, b := steps[i], steps[i+1]
		for _, pair := range [][2]step{{a, b}, {b, a}} {
			kept, joined := pair[1], pair[1]
			joined.from, joined.to = a.from, b.to
			if pair[0].role == copying && t.width(joined) >= max(t.width(kept), 1) {
				steps, i = slices.Replace(steps, i, i+2, joined), -1
				break
			}
		}
	}
	return steps
}

// spec returns the loops of a step that runs with so many lanes.
func (t *tiling) spec(s step, width int) stage.Spec {
	spec, loops := stage.Spec{Kind: s.kind}, t.tile
	if width > 1 {
		loops = loops.without(t.run(s.from.layout), t.run(s.to.layout))
	}
	var table layout
	if s.weights != nil {
		table = t.pack(s.weights.order)
	}
	strides := func(d int) stage.Strides {
		step := stage.Strides{Dst: s.to.layout[d], Src: s.from.layout[d]}
		switch {
		case s.role == unzipping:
			step.Src *= 2
		case s.role == zipping:
			step.Dst *= 2
		case table != nil:
			step.Aux, step.Table = table[d], 2*table[d]
		}
		return step
	}
	switch s.role {
	case transposing:
		spec.Leg = stage.Strides{Dst: s.to.layout[t.run(s.from.layout)[0]], Src: s.from.layout[t.run(s.to.layout)[0]]}
	case transforming:
		spec.Radix, spec.Leg, loops = t.core.n, strides(t.legs[0]), loops.without(t.legs)
	}
	order := s.from.layout
	if s.to.memory {
		order = s.to.layout
	}
	for _, d := range slices.Backward(loops.by(order)) {
		spec.Loops = append(spec.Loops, stage.Loop{Count: t.digits[d].n, Step: strides(d)})
	}
	return spec
}
