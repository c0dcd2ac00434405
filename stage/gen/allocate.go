package main

import (
	"fmt"
	"math"
	"slices"
)

// An operand is a vector register or, if reg is negative, memory: where a
// node loads from or stores to or, if node is nil, a spill slot.
type operand struct {
	reg  int
	node *node
	slot int
}

func register(r int) operand { return operand{reg: r} }

func (o operand) inMemory() bool { return o.reg < 0 }

// An instruction sets to from its operands. With opLoad or opStore it is a
// move. A multiply-add overwrites its first or third operand. Only the second
// operand of arithmetic can be in memory.
type instruction struct {
	op   opcode
	to   operand
	from []operand
}

// shortest returns the form of a kernel that takes the fewest instructions.
// With fused, arithmetic may read memory and overwrite a factor, as on amd64.
func shortest(k kernel, t target, fused bool) (best body, code []instruction) {
	for _, b := range k.bodies(t) {
		if c := allocate(b.nodes, t, fused); code == nil || len(c) < len(code) {
			best, code = b, c
		}
	}
	return best, code
}

// An allocator gives registers to straight-line code. When none is free it
// evicts the value whose next use is furthest away.
type allocator struct {
	fused bool
	held  []*node // by register
	slots []*node
	uses  map[*node][]int
	code  []instruction
}

func allocate(nodes []*node, t target, fused bool) []instruction {
	a := &allocator{fused: fused, held: make([]*node, t.registers), uses: map[*node][]int{}}
	for i, n := range nodes {
		for _, arg := range n.args {
			a.uses[arg] = append(a.uses[arg], i)
		}
	}
	for _, n := range nodes {
		a.run(n)
	}
	if need := stateSpill + len(a.slots)*t.vector; need > stateSize {
		panic(fmt.Sprintf("spills need %d bytes of state", need))
	}
	return a.code
}

func (a *allocator) emit(op opcode, to operand, from ...operand) {
	a.code = append(a.code, instruction{op, to, from})
}

func (a *allocator) run(n *node) {
	from := make([]operand, len(n.args))
	for i, arg := range n.args {
		if i != 1 || !a.staysInMemory(arg) {
			from[i] = register(a.fetch(arg, n.args))
		}
	}
	if len(from) > 1 {
		from[1] = a.find(n.args[1])
	}
	for _, arg := range n.args {
		a.uses[arg] = a.uses[arg][1:]
	}
	switch n.op {
	case opStore:
		a.emit(opStore, operand{reg: -1, node: n}, from...)
	case opMulAdd, opMulSub:
		a.multiplyAdd(n, from)
	default:
		to := slices.IndexFunc(a.held, func(v *node) bool { return v != nil && a.dead(v) })
		if to < 0 {
			to = a.vacate(n.args)
		}
		a.emit(n.op, register(to), from...)
		a.held[to] = n
	}
	for _, places := range [][]*node{a.held, a.slots} {
		for i, v := range places {
			if v != nil && a.dead(v) {
				places[i] = nil
			}
		}
	}
}

func (a *allocator) multiplyAdd(n *node, from []operand) {
	to := from[2]
	switch {
	case a.dead(n.args[2]):
	case a.fused && a.dead(n.args[0]):
		to = from[0]
	default:
		to = register(a.vacate(n.args))
		a.emit(opLoad, to, from[2])
		from[2] = to
	}
	a.emit(n.op, to, from...)
	a.held[to.reg] = n
}

func (a *allocator) dead(v *node) bool { return len(a.uses[v]) == 0 }

// reloadable reports whether a value's source stays as it is during the kernel.
func reloadable(v *node) bool {
	return v.op == opTwiddle || v.op == opPacked || v.op == opConstant || v.op == opLoad && v.at.stream == aux
}

// staysInMemory reports whether arithmetic should read v where it is: it is
// not needed again, or would push another value out of its register.
func (a *allocator) staysInMemory(v *node) bool {
	if !a.fused || v.op == opTwiddle || slices.Contains(a.held, v) {
		return false
	}
	if len(a.uses[v]) == 1 {
		return true
	}
	const reserve = 3 // for the other operands and the result
	free := 0
	for _, h := range a.held {
		if h == nil {
			free++
		}
	}
	return free <= reserve && reloadable(v)
}

func (a *allocator) find(v *node) operand {
	if r := slices.Index(a.held, v); r >= 0 {
		return register(r)
	}
	if s := slices.Index(a.slots, v); s >= 0 {
		return operand{reg: -1, slot: s}
	}
	return operand{reg: -1, node: v}
}

func (a *allocator) fetch(v *node, keep []*node) int {
	from := a.find(v)
	if !from.inMemory() {
		return from.reg
	}
	r := a.vacate(keep)
	a.emit(opLoad, register(r), from)
	a.held[r] = v
	return r
}

// vacate returns an empty register that held none of keep.
func (a *allocator) vacate(keep []*node) int {
	if r := slices.Index(a.held, nil); r >= 0 {
		return r
	}
	victim, furthest := -1, math.MinInt
	for r, v := range a.held {
		if slices.Contains(keep, v) {
			continue
		}
		next := a.uses[v][0]
		if v.op == opConstant {
			next = math.MaxInt // it costs no store, and its uses can read memory
		}
		if next > furthest {
			victim, furthest = r, next
		}
	}
	if v := a.held[victim]; !reloadable(v) && !slices.Contains(a.slots, v) {
		s := slices.Index(a.slots, nil)
		if s < 0 {
			s, a.slots = len(a.slots), append(a.slots, nil)
		}
		a.slots[s] = v
		a.emit(opStore, operand{reg: -1, slot: s}, register(victim))
	}
	a.held[victim] = nil
	return victim
}

// A pool numbers the constants of a target. Each is stored as a whole vector.
type pool struct{ values []float64 }

func (p *pool) index(v float64) int {
	if !slices.Contains(p.values, v) {
		p.values = append(p.values, v)
	}
	return slices.Index(p.values, v)
}

// words returns the pool's memory image.
func (p *pool) words(t target) []uint64 {
	var image []uint64
	for _, v := range p.values {
		bits := math.Float64bits(v)
		if t.size == 4 {
			bits = uint64(math.Float32bits(float32(v))) * (1<<32 + 1)
		}
		image = append(image, slices.Repeat([]uint64{bits}, t.vector/word)...)
	}
	return image
}
