package main

import (
	"fmt"
	"slices"
	"strings"

	avo "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A machine writes a kernel that has loops of its own, and so is no graph.
// Its general and vector registers are numbered from 0. Offsets are in bytes.
type machine interface {
	// function starts one whose arguments are all words.
	function(name string, arguments []string)
	get(to int, argument string)
	move(to, from int)
	increase(r, by int)
	fetch(to, base, offset int)
	mark(label string)
	// again counts a register down, and jumps unless that leaves zero.
	again(counter int, label string)
	end()

	load(to int, from address)
	store(to address, from int)
	prefetchLine(at address)
	broadcast(to, base, offset int)
	null(to int)
	// compute sets to from a and b, with opAdd or opSub. With opMulAdd it adds their product.
	compute(op opcode, to, a, b int)
}

// An address is a general register plus an offset and, unless index is none, plus a second register.
type address struct{ base, index, offset int }

const none = -1

type x86Machine struct {
	*x86
	general []reg.Register
}

func (x *x86Machine) function(name string, arguments []string) {
	x.begin(name+x.suffix(), "func("+strings.Join(arguments, ", ")+" uintptr)")
	x.general = x.free
}

func (x *x86Machine) memory(a address) avo.Mem {
	m := at(x.general[a.base], a.offset)
	if a.index != none {
		m.Index, m.Scale = x.general[a.index], 1
	}
	return m
}

func (x *x86Machine) get(to int, argument string) { x.Load(x.Param(argument), x.general[to]) }
func (x *x86Machine) move(to, from int)           { x.MOVQ(x.general[from], x.general[to]) }
func (x *x86Machine) increase(r, by int)          { x.ADDQ(avo.U32(by), x.general[r]) }
func (x *x86Machine) fetch(to, base, offset int)  { x.MOVQ(at(x.general[base], offset), x.general[to]) }
func (x *x86Machine) mark(label string)           { x.Label(label) }
func (x *x86Machine) again(r int, label string)   { x.repeat(x.general[r], label) }
func (x *x86Machine) load(to int, from address)   { x.packed("VMOVUP", x.memory(from), x.vec(to)) }
func (x *x86Machine) store(to address, from int)  { x.packed("VMOVUP", x.vec(from), x.memory(to)) }
func (x *x86Machine) prefetchLine(a address)      { x.PREFETCHT1(x.memory(a)) }
func (x *x86Machine) null(to int)                 { x.packed("VXORP", x.vec(to), x.vec(to), x.vec(to)) }

func (x *x86Machine) end() {
	x.VZEROUPPER()
	x.RET()
}

func (x *x86Machine) broadcast(to, base, offset int) {
	x.packed("VBROADCASTS", at(x.general[base], offset), x.vec(to))
}

func (x *x86Machine) compute(op opcode, to, a, b int) {
	x.instruction(instruction{op, register(to), []operand{register(a), register(b), register(to)}})
}

type neonMachine struct {
	*neon
	arguments []string
}

// neonWork is a general register beyond those that x86 can offer.
const neonWork = "R15"

func (n *neonMachine) function(name string, arguments []string) {
	n.begin(name+n.suffix(), len(arguments)*word)
	n.arguments = arguments
}

func (n *neonMachine) memory(a address) string {
	if a.index == none {
		return fmt.Sprintf("%d(R%d)", a.offset, a.base)
	}
	n.op("ADD R%d, R%d, %s", a.index, a.base, neonWork)
	return fmt.Sprintf("%d(%s)", a.offset, neonWork)
}

func (n *neonMachine) get(to int, argument string) {
	n.argument(argument, slices.Index(n.arguments, argument), fmt.Sprint("R", to))
}

func (n *neonMachine) move(to, from int)          { n.op("MOVD R%d, R%d", from, to) }
func (n *neonMachine) increase(r, by int)         { n.op("ADD $%d, R%d", by, r) }
func (n *neonMachine) fetch(to, base, offset int) { n.op("MOVD %d(R%d), R%d", offset, base, to) }
func (n *neonMachine) mark(label string)          { n.label(label) }
func (n *neonMachine) again(r int, label string)  { n.repeat(fmt.Sprint("R", r), label) }
func (n *neonMachine) end()                       { n.op("RET") }
func (n *neonMachine) load(to int, from address)  { n.op("FMOVQ %s, F%d", n.memory(from), to) }
func (n *neonMachine) store(to address, from int) { n.op("FMOVQ F%d, %s", from, n.memory(to)) }
func (n *neonMachine) prefetchLine(a address)     { n.op("PRFM %s, PLDL2KEEP", n.memory(a)) }
func (n *neonMachine) null(to int)                { n.zero(to) }

func (n *neonMachine) broadcast(to, base, offset int) {
	n.op("ADD $%d, R%d, %s", offset, base, neonWork)
	n.op("VLD1R (%s), [%s]", neonWork, n.vec(to))
}

func (n *neonMachine) compute(op opcode, to, a, b int) {
	n.instruction(instruction{op, register(to), []operand{register(a), register(b)}})
}
