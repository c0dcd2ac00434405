package main

import (
	"bytes"
	"fmt"
	"math/bits"
)

// A neon writes the functions of one arm64 target as text, since avo has no arm64.
type neon struct {
	*bytes.Buffer
	target
	pool  pool
	bases bases
}

// General registers. R18 and R27 up belong to the platform and the runtime.
const (
	armLoop      = "R0"
	armState     = "R1"
	armTable     = "R2"
	armConstants = "R3"
	armAddress   = "R4"
	armScratch   = "R5"
)

var (
	armPointer = [streams][2]string{{"R6", "R7"}, {"R8", "R9"}, {"R10", "R11"}}
	armLeg     = [streams][4]string{{1: "R12", 3: "R13"}, {1: "R14", 3: "R15"}, {1: "R16", 3: "R17"}}
	armSpare   = [2]string{"R19", "R20"}
	armCounter = [3]string{"R21", "R22", "R23"}
)

func emitARM64(targets []target) []byte {
	text := bytes.NewBufferString(header + "//go:build !purego\n\n#include \"textflag.h\"\n")
	for _, t := range targets {
		n := &neon{Buffer: text, target: t}
		for _, k := range catalogue() {
			n.kernel(k)
		}
		n.sum("sumWide", sumVectors)
		n.sum("sumNarrow", 1)
		for _, form := range twinForms {
			n.twin(form)
		}
		for _, form := range guardedForms {
			n.guarded(form.name, form.divides)
		}
		loopedSingleton(&neonMachine{neon: n}, t)
		n.copies()
		n.scan()
		text.WriteString("\n")
		image := n.pool.words(t)
		for i, w := range image {
			fmt.Fprintf(text, "DATA constants%s<>+%d(SB)/8, $%#016x\n", t.suffix(), i*word, w)
		}
		fmt.Fprintf(text, "GLOBL constants%s<>(SB), RODATA|NOPTR, $%d\n", t.suffix(), len(image)*word)
	}
	return text.Bytes()
}

func (n *neon) op(format string, args ...any) { fmt.Fprintf(n, "\t"+format+"\n", args...) }

func (n *neon) label(name string) { fmt.Fprintf(n, "%s:\n", name) }

func (n *neon) begin(name string, argumentBytes int) {
	fmt.Fprintf(n, "\nTEXT ·%s(SB), NOSPLIT, $0-%d\n", name, argumentBytes)
}

func (n *neon) argument(name string, position int, to string) {
	n.op("MOVD %s+%d(FP), %s", name, position*word, to)
}

func (n *neon) repeat(counter, label string) {
	n.op("SUBS $1, %s", counter)
	n.op("BNE %s", label)
}

func (n *neon) kernel(k kernel) {
	b, code := shortest(k, n.target, false)
	const arguments = 3 + 2*int(streams)
	n.begin(k.name(n.target), arguments*word)
	n.bases = bases{}
	n.argument("l", 0, armLoop)
	n.argument("state", 1, armState)
	n.op("MOVD $constants%s<>(SB), %s", n.suffix(), armConstants)
	var moving [streams + 1][]string
	if k.jumps() {
		b.parts[aux] = 1
	}
	for s := range streams {
		moving[s] = armPointer[s][:b.parts[s]]
		for part, r := range moving[s] {
			n.argument(pointerNames[s][part], 2+2*int(s)+part, r)
		}
		if b.legs[s] > 1 {
			n.op("MOVD %d(%s), %s", legOffset(s), armLoop, armLeg[s][1])
			n.op("ADD %[1]s<<1, %[1]s, %[2]s", armLeg[s][1], armLeg[s][3])
		}
	}
	if b.table {
		n.argument("table", arguments-1, armTable)
		moving[tableStream] = []string{armTable}
	}
	advance := func(s stream, offset int, base string) {
		if len(moving[s]) > 0 {
			n.op("MOVD %d(%s), %s", offset, base, armScratch)
		}
		for _, r := range moving[s] {
			n.op("ADD %s, %s", armScratch, r)
		}
	}
	for level := 2; level >= 0; level-- {
		n.op("MOVD %d(%s), %s", countOffset(level), armLoop, armCounter[level])
		n.label(fmt.Sprint("loop", level))
	}
	n.prefetch(b.prefetchLines(n.target))
	for _, in := range code {
		n.instruction(in)
	}
	for level := range armCounter {
		if level == 0 && k.jumps() {
			advance(dst, 0, armPointer[aux][0])
			advance(src, word, armPointer[aux][0])
		}
		for s := range streams + 1 {
			advance(s, stepOffset(level, s), armLoop)
		}
		n.repeat(armCounter[level], fmt.Sprint("loop", level))
	}
	n.op("RET")
}

// prefetch asks for the next lines of the region in the state, and moves on to its next row.
func (n *neon) prefetch(lines int) {
	if lines == 0 {
		return
	}
	next, end, field := armAddress, armScratch, armSpare[0]
	get := func(offset int, r string) { n.op("MOVD %d(%s), %s", offset, armState, r) }
	set := func(offset int, r string) { n.op("MOVD %s, %d(%s)", r, offset, armState) }
	get(stateNext, next)
	get(stateEnd, end)
	n.op("CMP %s, %s", end, next)
	n.op("BHS work")
	for i := range lines {
		n.op("PRFM %d(%s), PLDL2KEEP", i*cacheLine, next)
	}
	n.op("ADD $%d, %s", lines*cacheLine, next)
	set(stateNext, next)
	n.op("CMP %s, %s", end, next)
	n.op("BLO work")
	get(stateRows, field)
	n.op("SUBS $1, %s", field)
	set(stateRows, field)
	n.op("BLE work")
	get(stateStride, field)
	n.op("ADD %s, %s", field, end)
	set(stateEnd, end)
	get(stateWidth, field)
	n.op("SUB %s, %s", field, end)
	set(stateNext, end)
	n.label("work")
}

// address returns the memory operand of a whole vector.
func (n *neon) address(o operand) string {
	switch {
	case o.node == nil:
		return fmt.Sprintf("%d(%s)", stateSpill+o.slot*n.vector, armState)
	case o.node.op == opConstant:
		return fmt.Sprintf("%d(%s)", n.pool.index(o.node.value)*n.vector, armConstants)
	case o.node.op == opPacked:
		return fmt.Sprintf("%d(%s)", o.node.index*n.vector, armPointer[aux][0])
	}
	p := o.node.at
	add := func(base string, s scaled, to string) {
		n.op("ADD %s<<%d, %s, %s", armLeg[p.stream][s.times], bits.TrailingZeros(uint(s.scale)), base, to)
	}
	base := armPointer[p.stream][p.part]
	via, hops, rest := n.bases.route(p)
	for _, hop := range hops {
		add(base, hop, armSpare[p.part])
		base = armSpare[p.part]
	}
	if via > 0 {
		base = armSpare[p.part]
	}
	if rest.times > 0 {
		add(base, rest, armAddress)
		base = armAddress
	}
	return "(" + base + ")"
}

func (n *neon) vec(r int) string {
	return fmt.Sprintf("V%d.%s", r, map[int]string{4: "S4", 8: "D2"}[n.size])
}

func (n *neon) arithmetic(op opcode, to, a, b int) {
	form := map[opcode]struct {
		name string
		bits int
	}{opAdd: {"FADD", 0x4e20d400}, opSub: {"FSUB", 0x4ea0d400}, opMul: {"FMUL", 0x6e20dc00}}[op]
	n.threeSame(form.name, form.bits, to, a, b)
}

// threeSame encodes what Go's assembler lacks, in the class "Advanced SIMD
// three same": bit 22 selects double precision.
func (n *neon) threeSame(name string, code, to, a, b int) {
	n.op("WORD $%#08x // %s V%d, V%d, V%d", code|n.size/8<<22|b<<16|a<<5|to, name, b, a, to)
}

func (n *neon) instruction(in instruction) {
	to, a := in.to.reg, in.from[0]
	switch {
	case in.op == opStore:
		n.op("FMOVQ F%d, %s", a.reg, n.address(in.to))
	case in.op == opLoad && !a.inMemory():
		n.op("VMOV V%d.B16, V%d.B16", a.reg, to)
	case in.op == opLoad && a.node != nil && a.node.op == opTwiddle:
		n.op("ADD $%d, %s, %s", a.node.index*n.size, armTable, armAddress)
		n.op("VLD1R (%s), [%s]", armAddress, n.vec(to))
	case in.op == opLoad:
		n.op("FMOVQ %s, F%d", n.address(a), to)
	case in.op <= opMul:
		n.arithmetic(in.op, to, a.reg, in.from[1].reg)
	default:
		name := map[opcode]string{
			opMulAdd: "VFMLA", opMulSub: "VFMLS",
			opZipLow: "VZIP1", opZipHigh: "VZIP2", opEvens: "VUZP1", opOdds: "VUZP2",
		}[in.op]
		n.op("%s %s, %s, %s", name, n.vec(in.from[1].reg), n.vec(a.reg), n.vec(to))
	}
}

func (n *neon) zero(r int) { n.op("VEOR V%[1]d.B16, V%[1]d.B16, V%[1]d.B16", r) }

// sum writes the weighted sum of shifted copies of an array, so many vectors at a time.
func (n *neon) sum(name string, vectors int) {
	arguments := []string{"dst", "src", "offsets", "weights", "taps", "turns"}
	n.begin(name+n.suffix(), len(arguments)*word)
	n.argument("dst", 0, "R0")
	n.argument("src", 1, "R1")
	n.argument("turns", 5, "R5")
	n.label("turn")
	for i := 2; i < 5; i++ {
		n.argument(arguments[i], i, fmt.Sprint("R", i))
	}
	for v := range vectors {
		n.zero(v)
	}
	weight := 2 * vectors
	n.label("tap")
	n.op("VLD1R.P %d(R3), [%s]", n.size, n.vec(weight))
	n.op("MOVD.P 8(R2), R6")
	n.op("ADD R6<<%d, R1, R6", bits.TrailingZeros(uint(n.size)))
	for v := range vectors {
		n.op("FMOVQ %d(R6), F%d", v*n.vector, vectors+v)
		n.op("VFMLA %s, %s, %s", n.vec(weight), n.vec(vectors+v), n.vec(v))
	}
	n.repeat("R4", "tap")
	for v := range vectors {
		n.op("FMOVQ.P F%d, %d(R0)", v, n.vector)
	}
	n.op("ADD $%d, R1", vectors*n.vector)
	n.repeat("R5", "turn")
	n.op("RET")
}

// scan writes the test for non-finite numbers: x − x has no bit set unless x is one.
func (n *neon) scan() {
	n.begin("scan"+n.suffix(), 2*word+1)
	n.argument("src", 0, "R0")
	n.argument("vectors", 1, "R1")
	n.zero(0)
	n.label("turn")
	n.op("FMOVQ.P %d(R0), F1", n.vector)
	n.arithmetic(opSub, 1, 1, 1)
	n.op("VORR V1.B16, V0.B16, V0.B16")
	n.repeat("R1", "turn")
	n.op("VMOV V0.D[0], R0")
	n.op("VMOV V0.D[1], R1")
	n.op("ORR R1, R0")
	n.op("CMP $0, R0")
	n.op("CSET EQ, R0")
	n.op("MOVB R0, finite+%d(FP)", 2*word)
	n.op("RET")
}
