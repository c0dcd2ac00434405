package main

import "math"

type opcode int

const (
	opLoad     opcode = iota // a vector of a stream
	opTwiddle                // one number of the twiddle table, in every lane
	opPacked                 // a vector of aux, where its split vectors follow each other; that saves registers
	opConstant               // a number known now, in every lane
	opStore
	opAdd
	opSub
	opMul
	opMulAdd // a·b + c
	opMulSub // c − a·b

	// Shuffles of two vectors. The first four work within each 128-bit chunk.
	opZipLow
	opZipHigh
	opEvens
	opOdds
	opEvenChunks
	opOddChunks
)

// A stream is an array that a kernel walks. The order is that of stage.loop.
type stream int

const (
	dst stream = iota
	src
	aux
	streams
)

// A place is the real (part 0) or imaginary (part 1) vector of one leg of a stream.
type place struct {
	stream    stream
	part, leg int
}

type node struct {
	op    opcode
	args  []*node
	at    place
	index int
	value float64
}

// A graph is the body of a kernel's loop, in the order in which it should run.
type graph struct {
	target    target
	nodes     []*node
	constants map[float64]*node
}

func (g *graph) emit(n node) *node {
	g.nodes = append(g.nodes, &n)
	return &n
}

func (g *graph) apply(op opcode, args ...*node) *node { return g.emit(node{op: op, args: args}) }

func (g *graph) constant(v float64) *node {
	if g.constants[v] == nil {
		g.constants[v] = &node{op: opConstant, value: v}
	}
	return g.constants[v]
}

// A term is a node times a factor that has not been applied yet. Sums absorb
// the factor, so signs are free and constant rotations become multiply-adds.
type term struct {
	*node
	factor float64
}

func (a term) times(f float64) term { return term{a.node, a.factor * f} }

func (g *graph) sum(a, b term) term {
	if b.outranks(a) {
		a, b = b, a
	}
	ratio := b.factor / a.factor
	switch {
	case ratio == 0:
		return a
	case ratio == 1:
		return term{g.apply(opAdd, a.node, b.node), a.factor}
	case ratio == -1:
		return term{g.apply(opSub, a.node, b.node), a.factor}
	case ratio > 0:
		return term{g.apply(opMulAdd, b.node, g.constant(ratio), a.node), a.factor}
	}
	return term{g.apply(opMulSub, b.node, g.constant(-ratio), a.node), a.factor}
}

// outranks reports whether a sum should keep a's factor and absorb b's. No
// factor is above 1, so this leaves the factor 1 wherever one term has it.
func (a term) outranks(b term) bool {
	if x, y := math.Abs(a.factor), math.Abs(b.factor); x != y {
		return x > y
	}
	return a.factor > b.factor
}

// settle applies a term's factor.
func (g *graph) settle(a term) *node {
	if a.factor == 1 {
		return a.node
	}
	return g.apply(opMul, a.node, g.constant(a.factor))
}

// A number is one complex number in each lane.
type number struct{ re, im term }

func pair(re, im *node) number { return number{term{re, 1}, term{im, 1}} }

func (z number) times(f float64) number { return number{z.re.times(f), z.im.times(f)} }
func (z number) timesI() number         { return number{z.im.times(-1), z.re} }
func (z number) conj() number           { return number{z.re, z.im.times(-1)} }
func (z number) swap() number           { return number{z.im, z.re} }

func (g *graph) add(a, b number) number { return number{g.sum(a.re, b.re), g.sum(a.im, b.im)} }
func (g *graph) sub(a, b number) number { return g.add(a, b.times(-1)) }

// mul multiplies by a number that is known only at run time.
func (g *graph) mul(z, w number) number {
	x, y := g.settle(z.re), g.settle(z.im)
	re, im := g.apply(opMul, x, w.re.node), g.apply(opMul, x, w.im.node)
	return pair(g.apply(opMulSub, y, w.im.node, re), g.apply(opMulAdd, y, w.re.node, im))
}

// mulReal multiplies by the real part of w.
func (g *graph) mulReal(z, w number) number {
	return pair(g.apply(opMul, g.settle(z.re), w.re.node), g.apply(opMul, g.settle(z.im), w.re.node))
}

// Operands that come from memory join the graph where they are first used.

func load(s stream, leg int) number {
	return pair(&node{op: opLoad, at: place{s, 0, leg}}, &node{op: opLoad, at: place{s, 1, leg}})
}

func indexed(op opcode, entry int) number {
	return pair(&node{op: op, index: 2 * entry}, &node{op: op, index: 2*entry + 1})
}

func fromTable(entry int) number { return indexed(opTwiddle, entry) }
func packed(entry int) number    { return indexed(opPacked, entry) }

func (g *graph) storePart(at place, n *node) { g.emit(node{op: opStore, at: at, args: []*node{n}}) }

func (g *graph) store(s stream, leg int, z number) {
	g.storePart(place{s, 0, leg}, g.settle(z.re))
	g.storePart(place{s, 1, leg}, g.settle(z.im))
}

// schedule returns the operations with each store as early as it may be. If
// the kernel can run in place, that is after the last load of its data.
func (g *graph) schedule(inPlace bool) []*node {
	earliest, loaded := 0, map[*node]bool{}
	position := map[*node]int{}
	for i, n := range g.nodes {
		position[n] = i
		for _, a := range n.args {
			if inPlace && a.op == opLoad && a.at.stream != aux && !loaded[a] && n.op != opStore {
				loaded[a], earliest = true, i
			}
		}
	}
	after := map[int][]*node{}
	for i, n := range g.nodes {
		if n.op == opStore {
			made, computed := position[n.args[0]]
			if !computed {
				made = i
			}
			after[max(made, earliest)] = append(after[max(made, earliest)], n)
		}
	}
	var order []*node
	for i, n := range g.nodes {
		if n.op != opStore {
			order = append(order, n)
		}
		order = append(order, after[i]...)
	}
	return order
}
