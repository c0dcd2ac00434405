package stage

import (
	"errors"
	"unsafe"
)

// A View locates split vectors: the first has its real parts at Data[Re:] and
// its imaginary parts at Data[Im:].
type View[F Float] struct {
	Data   []F
	Re, Im int
}

// At returns the view that starts so many floats later.
func (v View[F]) At(offset int) View[F] { return View[F]{v.Data, v.Re + offset, v.Im + offset} }

// Swap returns the view with real and imaginary parts exchanged.
func (v View[F]) Swap() View[F] { return View[F]{v.Data, v.Im, v.Re} }

var errBounds = errors.New("stage: a slice is too short for the kernel's loops")

// locate returns the start of both parts, if each is followed by span floats.
func locate[F Float](data []F, re, im, span int) (_, _ unsafe.Pointer) {
	if last := len(data) - span; last < 0 || uint(re) > uint(last) || uint(im) > uint(last) {
		panic(errBounds)
	}
	base, size := unsafe.Pointer(unsafe.SliceData(data)), int(unsafe.Sizeof(data[0]))
	return unsafe.Add(base, re*size), unsafe.Add(base, im*size)
}

const jumpSize = unsafe.Sizeof([2]int{})

// An Op is a kernel inside its loops. It is immutable. Assembly cannot be
// preempted, so keep each Op below a millisecond or so.
type Op[F Float] struct {
	loop    loop
	body    body
	span    [4]int   // floats that each stream must hold
	outer   []level  // loops beyond the three in the kernel, innermost first
	jumps   [][2]int // for Permute: the way to the first row, then from each to the next
	realAux bool
}

// Run runs an Op that has no aux stream. The table may be nil if the kernel
// uses none. Like an index out of range, a slice that is too short panics.
func (op *Op[F]) Run(state *State, dst, src View[F], table []F) {
	if op.span[auxStream] > 0 || op.jumps != nil || len(op.outer) > 0 {
		op.RunWith(state, dst, src, View[F]{}, table)
		return
	}
	if len(table) < op.span[tableStream] || state == nil {
		panic(errBounds)
	}
	dre, dim := locate(dst.Data, dst.Re, dst.Im, op.span[dstStream])
	sre, sim := locate(src.Data, src.Re, src.Im, op.span[srcStream])
	op.body(&op.loop, state, dre, dim, sre, sim, nil, nil, unsafe.Pointer(unsafe.SliceData(table)))
}

// RunWith runs any Op. Streams that its kernel does not use may be zero.
func (op *Op[F]) RunWith(state *State, dst, src, aux View[F], table []F) {
	if len(table) < op.span[tableStream] || state == nil {
		panic(errBounds)
	}
	if op.realAux {
		aux.Im = aux.Re
	}
	var p pointers
	p[0], p[1] = locate(dst.Data, dst.Re, dst.Im, op.span[dstStream])
	p[2], p[3] = locate(src.Data, src.Re, src.Im, op.span[srcStream])
	p[4], p[5] = locate(aux.Data, aux.Re, aux.Im, op.span[auxStream])
	p[6] = unsafe.Pointer(unsafe.SliceData(table))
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
