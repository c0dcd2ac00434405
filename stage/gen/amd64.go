package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	avo "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

// An x86 writes the functions of one amd64 target.
type x86 struct {
	*build.Context
	target
	pool      pool
	constants avo.Mem

	// The general registers of the current kernel.
	free         []reg.Register
	pointer      [streams][2]reg.Register
	leg          [streams][4]reg.Register // the distance between legs, times the index
	spare        [2]reg.Register
	table, state reg.Register
	bases        bases
}

func emitAMD64(targets []target) ([]byte, error) {
	c := build.NewContext()
	c.ConstraintExpr("!purego")
	for _, t := range targets {
		name := "constants" + t.suffix()
		x := &x86{Context: c, target: t, constants: avo.NewDataAddr(avo.NewStaticSymbol(name), 0)}
		for _, k := range catalogue() {
			x.kernel(k)
		}
		x.sum("sumWide", sumVectors)
		x.sum("sumNarrow", 1)
		for _, form := range twinForms {
			x.twin(form)
		}
		loopedSingleton(&x86Machine{x86: x}, t)
		x.copies()
		for _, form := range guardedForms {
			x.guarded(form.name, form.divides)
		}
		x.scan()
		c.StaticGlobal(name)
		c.DataAttributes(attr.RODATA | attr.NOPTR)
		for _, w := range x.pool.words(t) {
			c.AppendDatum(avo.U64(w))
		}
	}
	file, err := c.Result()
	if err != nil {
		return nil, err
	}
	if err := pass.Concat(pass.Verify, pass.FunctionPass(pass.LabelTarget), pass.Func(pass.IncludeTextFlagHeader)).Execute(file); err != nil {
		return nil, err
	}
	return printer.NewGoAsm(printer.Config{Name: "stage/gen"}).Print(file)
}

func (x *x86) begin(name, signature string) {
	x.Function(name)
	x.Attributes(attr.NOSPLIT)
	x.SignatureExpr(signature)
	// Not BP, which profilers follow, nor R15, which dynamic linking overwrites.
	x.free = []reg.Register{
		reg.RAX, reg.RBX, reg.RCX, reg.RDX, reg.RSI, reg.RDI,
		reg.R8, reg.R9, reg.R10, reg.R11, reg.R12, reg.R13, reg.R14,
	}
}

func (x *x86) take() reg.Register {
	r := x.free[0]
	x.free = x.free[1:]
	return r
}

func (x *x86) argument(name string) reg.Register { return x.Load(x.Param(name), x.take()) }

func at(base reg.Register, offset int) avo.Mem { return avo.Mem{Base: base, Disp: offset} }

func (x *x86) repeat(counter avo.Op, label string) {
	x.DECQ(counter)
	x.JNE(avo.LabelRef(label))
}

func (x *x86) kernel(k kernel) {
	b, code := shortest(k, x.target, true)
	x.begin(k.name(x.target), "func(l, state, "+kernelArguments+" uintptr)")
	x.spare, x.bases = [2]reg.Register{x.take(), x.take()}, bases{}
	loop, scratch := x.spare[0], x.spare[1]
	x.Load(x.Param("l"), loop)
	x.state = x.argument("state")

	// moving lists the pointers that step with each stream.
	var moving [streams + 1][]reg.Register
	if k.jumps() {
		b.parts[aux] = 1
	}
	for s := range streams {
		for part := range b.parts[s] {
			x.pointer[s][part] = x.argument(pointerNames[s][part])
			moving[s] = append(moving[s], x.pointer[s][part])
		}
		if b.legs[s] > 1 {
			x.leg[s][1] = x.take()
			x.MOVQ(at(loop, legOffset(s)), x.leg[s][1])
		}
		if b.legs[s] > 3 {
			x.leg[s][3] = x.take()
			x.LEAQ(avo.Mem{Base: x.leg[s][1], Index: x.leg[s][1], Scale: 2}, x.leg[s][3])
		}
	}
	if b.table {
		x.table = x.argument("table")
		moving[tableStream] = []reg.Register{x.table}
	}
	advance := func(s stream, by avo.Mem) {
		for _, p := range moving[s] {
			x.ADDQ(by, p)
		}
	}
	// The body needs the spare registers, so its steps wait in the frame.
	keep := func(offset int, local avo.Mem) avo.Mem {
		x.MOVQ(at(loop, offset), scratch)
		x.MOVQ(scratch, local)
		return local
	}
	var steps [streams + 1]avo.Mem
	for s := range streams + 1 {
		if moving[s] != nil {
			steps[s] = keep(stepOffset(0, s), x.AllocLocal(word))
		}
	}
	var counters [3]avo.Mem
	for level := 2; level > 0; level-- {
		counters[level] = x.AllocLocal(word)
		keep(countOffset(level), counters[level])
		x.Label(fmt.Sprint("loop", level))
	}
	var turns avo.Op
	if len(x.free) > 0 {
		turns = x.take()
		x.MOVQ(at(loop, countOffset(0)), turns)
	} else {
		turns = keep(countOffset(0), x.AllocLocal(word))
	}
	x.Label("loop0")
	x.prefetch(b.prefetchLines(x.target))
	for _, in := range code {
		x.instruction(in)
	}
	if k.jumps() {
		advance(dst, at(x.pointer[aux][0], 0))
		advance(src, at(x.pointer[aux][0], word))
	}
	for s := range streams + 1 {
		advance(s, steps[s])
	}
	x.repeat(turns, "loop0")
	x.Load(x.Param("l"), loop)
	for level := 1; level <= 2; level++ {
		for s := range streams + 1 {
			advance(s, at(loop, stepOffset(level, s)))
		}
		x.repeat(counters[level], fmt.Sprint("loop", level))
	}
	x.VZEROUPPER()
	x.RET()
}

// prefetch asks for the next lines of the region in the state, and moves on to its next row.
func (x *x86) prefetch(lines int) {
	if lines == 0 {
		return
	}
	next, work := x.spare[0], avo.LabelRef("work")
	x.MOVQ(at(x.state, stateNext), next)
	x.CMPQ(next, at(x.state, stateEnd))
	x.JCC(work)
	for i := range lines {
		x.PREFETCHT1(at(next, i*cacheLine))
	}
	x.ADDQ(avo.U32(lines*cacheLine), next)
	x.MOVQ(next, at(x.state, stateNext))
	x.CMPQ(next, at(x.state, stateEnd))
	x.JCS(work)
	x.DECQ(at(x.state, stateRows))
	x.JLE(work)
	x.MOVQ(at(x.state, stateEnd), next)
	x.ADDQ(at(x.state, stateStride), next)
	x.MOVQ(next, at(x.state, stateEnd))
	x.SUBQ(at(x.state, stateWidth), next)
	x.MOVQ(next, at(x.state, stateNext))
	x.Label("work")
}

func (x *x86) vec(r int) avo.Op {
	width := reg.S256
	if x.vector == 64 {
		width = reg.S512
	}
	return reg.Vector.Lookup(reg.Index(r), width)
}

func (x *x86) operand(o operand) avo.Op {
	switch {
	case !o.inMemory():
		return x.vec(o.reg)
	case o.node == nil:
		return at(x.state, stateSpill+o.slot*x.vector)
	case o.node.op == opConstant:
		return x.constants.Offset(x.pool.index(o.node.value) * x.vector)
	case o.node.op == opTwiddle:
		return at(x.table, o.node.index*x.size)
	case o.node.op == opPacked:
		return at(x.pointer[aux][0], o.node.index*x.vector)
	}
	p := o.node.at
	plus := func(base reg.Register, s scaled) avo.Mem {
		if s.times == 0 {
			return at(base, 0)
		}
		return avo.Mem{Base: base, Index: x.leg[p.stream][s.times], Scale: uint8(s.scale)}
	}
	base := x.pointer[p.stream][p.part]
	via, hops, rest := x.bases.route(p)
	for _, hop := range hops {
		x.LEAQ(plus(base, hop), x.spare[p.part])
		base = x.spare[p.part]
	}
	if via > 0 {
		base = x.spare[p.part]
	}
	return plus(base, rest)
}

// packed writes the single or double precision form of a vector instruction.
// The operands are in Go's order, the reverse of Intel's.
func (x *x86) packed(stem string, operands ...avo.Op) {
	x.raw(stem+map[int]string{4: "S", 8: "D"}[x.size], operands...)
}

func (x *x86) raw(opcode string, operands ...avo.Op) {
	x.Instruction(&ir.Instruction{Opcode: opcode, Operands: operands})
}

func (x *x86) instruction(in instruction) {
	var from []avo.Op
	for _, o := range in.from {
		from = append(from, x.operand(o))
	}
	to := x.operand(in.to)
	const evens, odds = avo.U8(0x88), avo.U8(0xdd) // elements 0, 2 or 1, 3 of each operand
	switch op := in.op; {
	case op == opLoad && in.from[0].node != nil && in.from[0].node.op == opTwiddle:
		x.packed("VBROADCASTS", from[0], to)
	case op == opLoad || op == opStore:
		x.packed("VMOVUP", from[0], to)
	case op == opMulAdd || op == opMulSub:
		stem := map[opcode]string{opMulAdd: "VFMADD", opMulSub: "VFNMADD"}[op]
		if in.to == in.from[2] {
			x.packed(stem+"231P", from[1], from[0], to)
		} else {
			x.packed(stem+"132P", from[1], from[2], to)
		}
	case (op == opEvens || op == opOdds) && x.size == 4:
		x.raw("VSHUFPS", map[opcode]avo.U8{opEvens: evens, opOdds: odds}[op], from[1], from[0], to)
	case op >= opEvenChunks && x.vector == 64:
		x.raw("VSHUFF64X2", map[opcode]avo.U8{opEvenChunks: evens, opOddChunks: odds}[op], from[1], from[0], to)
	case op >= opEvenChunks:
		x.raw("VPERM2F128", map[opcode]avo.U8{opEvenChunks: 0x20, opOddChunks: 0x31}[op], from[1], from[0], to)
	default:
		x.packed(map[opcode]string{
			opAdd: "VADDP", opSub: "VSUBP", opMul: "VMULP",
			opZipLow: "VUNPCKLP", opZipHigh: "VUNPCKHP", opEvens: "VUNPCKLP", opOdds: "VUNPCKHP",
		}[op], from[1], from[0], to)
	}
}

// sum writes the weighted sum of shifted copies of an array, so many vectors at a time.
func (x *x86) sum(name string, vectors int) {
	x.begin(name+x.suffix(), "func(dst, src, offsets, weights uintptr, taps, turns int)")
	to, from, offsets, weights := x.argument("dst"), x.argument("src"), x.argument("offsets"), x.argument("weights")
	taps, turns, tap, shifted := x.argument("taps"), x.argument("turns"), x.take(), x.take()
	weight := x.vec(vectors)
	x.Label("turn")
	for v := range vectors {
		x.packed("VXORP", x.vec(v), x.vec(v), x.vec(v))
	}
	x.XORQ(tap, tap)
	x.Label("tap")
	x.packed("VBROADCASTS", avo.Mem{Base: weights, Index: tap, Scale: uint8(x.size)}, weight)
	x.MOVQ(avo.Mem{Base: offsets, Index: tap, Scale: word}, shifted)
	x.LEAQ(avo.Mem{Base: from, Index: shifted, Scale: uint8(x.size)}, shifted)
	for v := range vectors {
		x.packed("VFMADD231P", at(shifted, v*x.vector), weight, x.vec(v))
	}
	x.INCQ(tap)
	x.CMPQ(tap, taps)
	x.JLT(avo.LabelRef("tap"))
	for v := range vectors {
		x.packed("VMOVUP", x.vec(v), at(to, v*x.vector))
	}
	x.ADDQ(avo.U32(vectors*x.vector), to)
	x.ADDQ(avo.U32(vectors*x.vector), from)
	x.repeat(turns, "turn")
	x.VZEROUPPER()
	x.RET()
}

// scan writes the test for non-finite numbers: a sum of x·0 has no bit set unless some x is one.
func (x *x86) scan() {
	x.begin("scan"+x.suffix(), "func(src uintptr, vectors int) (finite bool)")
	from, vectors := x.argument("src"), x.argument("vectors")
	zero := x.vec(sumVectors)
	for v := range sumVectors + 1 {
		x.packed("VXORP", x.vec(v), x.vec(v), x.vec(v))
	}
	for _, width := range []int{sumVectors, 1} {
		turn, done := fmt.Sprint("turn", width), fmt.Sprint("done", width)
		x.Label(turn)
		x.CMPQ(vectors, avo.U8(width))
		x.JLT(avo.LabelRef(done))
		for v := range width {
			x.packed("VFMADD231P", at(from, v*x.vector), zero, x.vec(v))
		}
		x.ADDQ(avo.U32(width*x.vector), from)
		x.SUBQ(avo.U8(width), vectors)
		x.JMP(avo.LabelRef(turn))
		x.Label(done)
		x.NOP() // a label needs an instruction of its own
	}
	for v := 1; v < sumVectors; v++ {
		x.packed("VORP", x.vec(v), x.vec(0), x.vec(0))
	}
	if x.vector == 64 {
		x.raw("VEXTRACTF64X4", avo.U8(1), reg.Z0, reg.Y1)
		x.VORPS(reg.Y1, reg.Y0, reg.Y0)
	}
	x.VPTEST(reg.Y0, reg.Y0)
	x.SETEQ(reg.AL)
	x.Store(reg.AL, x.Return("finite"))
	x.VZEROUPPER()
	x.RET()
}
