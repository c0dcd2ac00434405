package main

import (
	"fmt"
	"math/bits"

	avo "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const twinPointers, twinCounts = "first, second, src, offsets, weights", "head, shared, tail, turns"

// A twinForm gives the vectors that each half of a twin sum makes in one turn, and how far apart they are.
type twinForm struct {
	name            string
	vectors, spread int
}

// Twelve accumulators, two weights and a sample fill 15 of AVX2's 16 registers.
var twinForms = []twinForm{{"sumTwin", 6, 1}, {"sumTwinShort", 4, 1}, {"sumWoven", 6, 2}}

// twinParts are the loops of a twin sum: each has a count of samples, and the halves that they go to.
var twinParts = []struct {
	count  string
	halves []int
}{{"head", []int{0}}, {"shared", []int{0, 1}}, {"tail", []int{1}}}

// twin writes two sums that share their loads. A load that is not aligned costs more than a multiply-add.
func (x *x86) twin(f twinForm) {
	x.begin(f.name+x.suffix(), "func("+twinPointers+" uintptr, "+twinCounts+" int)")
	to := [2]reg.Register{x.argument("first"), x.argument("second")}
	from, turns := x.argument("src"), x.argument("turns")
	offsets, weights, count, shifted := x.take(), x.take(), x.take(), x.take()
	weight, sample := 2*f.vectors, 2*f.vectors+2
	x.Label("turn")
	for v := range 2 * f.vectors {
		x.packed("VXORP", x.vec(v), x.vec(v), x.vec(v))
	}
	x.Load(x.Param("offsets"), offsets)
	x.Load(x.Param("weights"), weights)
	for _, part := range twinParts {
		x.Load(x.Param(part.count), count)
		x.Label(part.count)
		x.MOVQ(at(offsets, 0), shifted)
		x.LEAQ(avo.Mem{Base: from, Index: shifted, Scale: uint8(x.size)}, shifted)
		for _, half := range part.halves {
			x.packed("VBROADCASTS", at(weights, half*x.size), x.vec(weight+half))
		}
		for v := range f.vectors {
			x.packed("VMOVUP", at(shifted, v*f.spread*x.vector), x.vec(sample))
			for _, half := range part.halves {
				x.packed("VFMADD231P", x.vec(sample), x.vec(weight+half), x.vec(half*f.vectors+v))
			}
		}
		x.ADDQ(avo.U8(word), offsets)
		x.ADDQ(avo.U8(2*x.size), weights)
		x.repeat(count, part.count)
	}
	for v := range 2 * f.vectors {
		x.packed("VMOVUP", x.vec(v), at(to[v/f.vectors], v%f.vectors*f.spread*x.vector))
	}
	for _, p := range []reg.Register{to[0], to[1], from} {
		x.ADDQ(avo.U32(f.vectors*f.spread*x.vector), p)
	}
	x.repeat(turns, "turn")
	x.VZEROUPPER()
	x.RET()
}

func (n *neon) twin(f twinForm) {
	n.begin(f.name+n.suffix(), 9*word)
	for i, pointer := range []string{"first", "second", "src"} {
		n.argument(pointer, i, fmt.Sprint("R", i))
	}
	n.argument("turns", 8, "R7")
	weight, sample := 2*f.vectors, 2*f.vectors+2
	n.label("turn")
	for v := range 2 * f.vectors {
		n.zero(v)
	}
	n.argument("offsets", 3, "R3")
	n.argument("weights", 4, "R4")
	for i, part := range twinParts {
		n.argument(part.count, 5+i, "R5")
		n.label(part.count)
		n.op("MOVD.P 8(R3), R6")
		n.op("ADD R6<<%d, R2, R6", bits.TrailingZeros(uint(n.size)))
		n.op("VLD2R.P %d(R4), [%s, %s]", 2*n.size, n.vec(weight), n.vec(weight+1))
		for v := range f.vectors {
			n.op("FMOVQ %d(R6), F%d", v*f.spread*n.vector, sample+v)
			for _, half := range part.halves {
				n.op("VFMLA %s, %s, %s", n.vec(weight+half), n.vec(sample+v), n.vec(half*f.vectors+v))
			}
		}
		n.repeat("R5", part.count)
	}
	for v := range 2 * f.vectors {
		n.op("FMOVQ F%d, %d(R%d)", v, v%f.vectors*f.spread*n.vector, v/f.vectors)
	}
	for r := range 3 {
		n.op("ADD $%d, R%d", f.vectors*f.spread*n.vector, r)
	}
	n.repeat("R7", "turn")
	n.op("RET")
}

// copies writes two copies of whole cache lines. One prefetches at a distance from its
// source. The other writes past the caches, and a fence must follow it.
func (x *x86) copies() {
	for _, c := range [][2]string{{"copyAhead", "VMOVUP"}, {"bypass", "VMOVNTP"}} {
		x.begin(c[0]+x.suffix(), "func(dst, src uintptr, lines, distance int)")
		to, from, lines, distance := x.argument("dst"), x.argument("src"), x.argument("lines"), x.argument("distance")
		x.Label("line")
		if c[0] == "copyAhead" {
			x.PREFETCHT1(avo.Mem{Base: from, Index: distance, Scale: 1})
		}
		for offset := 0; offset < cacheLine; offset += x.vector {
			x.packed("VMOVUP", at(from, offset), x.vec(0))
			x.packed(c[1], x.vec(0), at(to, offset))
		}
		x.ADDQ(avo.U8(cacheLine), to)
		x.ADDQ(avo.U8(cacheLine), from)
		x.repeat(lines, "line")
		x.VZEROUPPER()
		x.RET()
	}
	x.begin("fence"+x.suffix(), "func()")
	x.SFENCE()
	x.RET()
}

// copies writes only the copy that prefetches: the plain one serves for the other.
func (n *neon) copies() {
	n.begin("copyAhead"+n.suffix(), 4*word)
	for i, name := range []string{"dst", "src", "lines", "distance"} {
		n.argument(name, i, fmt.Sprint("R", i))
	}
	n.label("line")
	n.op("ADD R3, R1, R4")
	n.op("PRFM (R4), PLDL2KEEP")
	n.op("VLD1.P 64(R1), [V0.B16, V1.B16, V2.B16, V3.B16]")
	n.op("VST1.P [V0.B16, V1.B16, V2.B16, V3.B16], 64(R0)")
	n.repeat("R2", "line")
	n.op("RET")
}

// declareTaps returns the fields that name a target's kernels outside the catalogue, and their declarations.
func declareTaps(t target) (fields, declarations string) {
	const (
		sum  = "(dst, src, offsets, weights unsafe.Pointer, taps, turns int)"
		twin = "(" + twinPointers + " unsafe.Pointer, " + twinCounts + " int)"
		move = "(dst, src unsafe.Pointer, lines, distance int)"
	)
	list := [][2]string{
		{"sumWide", sum}, {"sumNarrow", sum}, {"copyAhead", move}, {"scan", "(src unsafe.Pointer, vectors int) (finite bool)"},
		{"butterfly", "(dre, dim, sre, sim, folded, pairs, roots unsafe.Pointer, half, groups int)"},
	}
	for _, form := range twinForms {
		list = append(list, [2]string{form.name, twin})
	}
	for _, form := range guardedForms {
		list = append(list, [2]string{form.name, "(" + guardedPointers + " unsafe.Pointer, " + guardedNumbers + ")"})
	}
	if t.isa != "NEON" {
		list = append(list, [2]string{"bypass", move}, [2]string{"fence", "()"})
	}
	for _, f := range list {
		fields += fmt.Sprintf("%[1]s: %[1]s%[2]s,\n", f[0], t.suffix())
		declarations += fmt.Sprintf("func %s%s%s\n", f[0], t.suffix(), f[1])
	}
	return fields, declarations
}
