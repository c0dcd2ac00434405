package main

import (
	"fmt"

	avo "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The guarded kernels give zero wherever a value is at or below a floor. A NaN is not, and goes on.
// One sets dst to a/dst and tests the divisor. The other multiplies dst by a·b and tests the result.

const guardedPointers, guardedNumbers = "dst, a, b", "floor uint64, vectors int"

var guardedForms = []struct {
	name    string
	divides bool
}{{"divide", true}, {"multiply", false}}

func (x *x86) guarded(name string, divides bool) {
	x.begin(name+x.suffix(), "func("+guardedPointers+" uintptr, "+guardedNumbers+")")
	to, a, b, vectors := x.argument("dst"), x.argument("a"), x.argument("b"), x.argument("vectors")
	floor, result, tested := x.vec(0), x.vec(1), x.vec(2)
	x.VMOVQ(x.argument("floor"), reg.X0)
	x.packed("VBROADCASTS", reg.X0, floor)
	x.Label("turn")
	x.packed("VMOVUP", at(a, 0), result)
	if divides {
		x.packed("VMOVUP", at(to, 0), tested)
		x.packed("VDIVP", tested, result, result)
	} else {
		x.packed("VMULP", at(b, 0), result, result)
		x.packed("VMULP", at(to, 0), result, result)
		tested = result
	}
	const notAtMost = avo.U8(6)
	mask := x.vec(3)
	if x.vector == 64 {
		x.packed("VCMPP", notAtMost, floor, tested, reg.K1)
		x.raw(map[int]string{4: "VPMOVM2D", 8: "VPMOVM2Q"}[x.size], reg.K1, mask)
	} else {
		x.packed("VCMPP", notAtMost, floor, tested, mask)
	}
	x.packed("VANDP", mask, result, result)
	x.packed("VMOVUP", result, at(to, 0))
	for _, p := range []reg.Register{to, a, b} {
		x.ADDQ(avo.U32(x.vector), p)
	}
	x.repeat(vectors, "turn")
	x.VZEROUPPER()
	x.RET()
}

func (n *neon) guarded(name string, divides bool) {
	n.begin(name+n.suffix(), 5*word)
	for i, argument := range []string{"dst", "a", "b", "floor", "vectors"} {
		n.argument(argument, i, fmt.Sprint("R", i))
	}
	const floor, result, old, mask = 0, 1, 2, 3
	n.op("VDUP R3, %s", n.vec(floor))
	n.label("turn")
	n.op("FMOVQ.P %d(R1), F%d", n.vector, result)
	n.op("FMOVQ (R0), F%d", old)
	if divides {
		n.threeSame("FDIV", 0x6e20fc00, result, result, old)
		n.threeSame("FCMGE", 0x6e20e400, mask, floor, old)
	} else {
		n.op("FMOVQ.P %d(R2), F%d", n.vector, mask)
		n.arithmetic(opMul, result, result, mask)
		n.arithmetic(opMul, result, result, old)
		n.threeSame("FCMGE", 0x6e20e400, mask, floor, result)
	}
	n.op("VAND V%d.B16, V%[2]d.B16, V%[2]d.B16", result, mask)
	n.op("VEOR V%d.B16, V%[2]d.B16, V%[2]d.B16", mask, result)
	n.op("FMOVQ.P F%d, %d(R0)", result, n.vector)
	n.repeat("R4", "turn")
	n.op("RET")
}
