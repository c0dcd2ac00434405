package stage

import "unsafe"

const jumpSize = unsafe.Sizeof([2]int{})

// An Op is a kernel inside its loops. It is immutable. Assembly cannot be
// preempted, so keep each Op below a millisecond or so.
type Op[F Float] struct {
	loop  loop
	body  body
	span  [4]int   // floats that each stream must hold
	outer []level  // loops beyond the three in the kernel, innermost first
	jumps [][2]int // for Permute: the way to the first row, then from each to the next, and back to the first
	plain bool     // it has neither
}

// Run runs an Op that has no aux stream. The table may be nil if the kernel
// uses none. Like an index out of range, a slice that is too short panics.
func (op *Op[F]) Run(state *State, dst, src View[F], table []F) {
	op.RunWith(state, dst, src, View[F]{}, table)
}

// RunWith runs any Op. Streams that its kernel does not use may be empty.
func (op *Op[F]) RunWith(state *State, dst, src, aux View[F], table []F) {
	if dst.room < op.span[dstStream] || src.room < op.span[srcStream] || aux.room < op.span[auxStream] ||
		len(table) < op.span[tableStream] || state == nil {
		panic(errBounds)
	}
	first := unsafe.Pointer(unsafe.SliceData(table))
	if op.plain {
		op.body(&op.loop, state, dst.re, dst.im, src.re, src.im, aux.re, aux.im, first)
		return
	}
	op.runNested(state, pointers{dst.re, dst.im, src.re, src.im, aux.re, aux.im, first})
}

// runNested runs an Op that is not plain.
func (op *Op[F]) runNested(state *State, p pointers) {
	if op.jumps != nil {
		p.move([4]int{op.jumps[0][0], op.jumps[0][1]})
		p[4] = unsafe.Pointer(&op.jumps[1])
	}
	op.repeat(state, &p, len(op.outer))
}

// pointers holds both parts of each stream, and the table.
type pointers [7]unsafe.Pointer

func (p *pointers) move(step [4]int) {
	for i := range p {
		p[i] = unsafe.Add(p[i], step[i/2])
	}
}

func (op *Op[F]) repeat(state *State, p *pointers, depth int) {
	if depth == 0 {
		op.body(&op.loop, state, p[0], p[1], p[2], p[3], p[4], p[5], p[6])
		return
	}
	l, q := &op.outer[depth-1], *p
	for i := range l.count {
		if i > 0 {
			q.move(l.step)
		}
		op.repeat(state, &q, depth-1)
	}
}
