package main

import (
	"fmt"
	"slices"
)

// A kernel is a body that runs in the three nested loops of stage.loop.
type kernel struct {
	kind       string // the name of its stage.Kind
	radix      int
	transposes bool // it has a leg for each lane, and cannot run in place
	describe   func(g *graph, cut int)
}

func (k kernel) name(t target) string {
	return fmt.Sprintf("run%s%d%s", k.kind, k.radix, t.suffix())
}

// jumps reports whether the kernel's innermost loop takes extra steps from a table.
func (k kernel) jumps() bool { return k.kind == "Permute" }

// catalogue lists the kernels. Inverse transforms need no bodies
// of their own: exchanging real and imaginary parts conjugates a transform.
func catalogue() []kernel {
	twiddled := []int{2, 3, 4, 5, 6, 7, 8, 9, 10, 16}
	zipped, centred := []int{1, 3, 4, 5, 8, 16}, []int{3, 4, 5, 8}
	var list []kernel
	butterflies := func(kind string, radices []int, describe func(g *graph, r, cut int)) {
		for _, r := range radices {
			list = append(list, kernel{kind: kind, radix: r, describe: func(g *graph, cut int) { describe(g, r, cut) }})
		}
	}
	butterflies("DFT", slices.Concat([]int{1, 11, 13, 17, 19, 23}, twiddled), func(g *graph, r, cut int) {
		g.dft(r, cut, legs(src), g.into(dst))
	})
	butterflies("TwiddleDFT", twiddled, func(g *graph, r, cut int) {
		g.dft(r, cut, g.twiddleBefore(legs(src)), g.into(dst))
	})
	butterflies("DFTTwiddle", twiddled, func(g *graph, r, cut int) {
		g.dft(r, cut, legs(src), g.twiddleAfter(g.into(dst)))
	})
	butterflies("UnzipDFT", zipped, func(g *graph, r, cut int) {
		g.dft(r, cut, func(j int) number { return g.unzip(load(src, j)) }, g.into(dst))
	})
	butterflies("DFTZip", zipped, func(g *graph, r, cut int) {
		g.dft(r, cut, legs(src), func(k int, z number) { g.store(dst, k, g.zip(z.swap())) })
	})
	butterflies("Centre", centred, func(g *graph, r, cut int) { g.centre(r, cut, g.mul) })
	butterflies("CentreReal", centred, func(g *graph, r, cut int) { g.centre(r, cut, g.mulReal) })

	plain := func(kind string, describe func(g *graph)) {
		list = append(list, kernel{kind: kind, radix: 1, describe: func(g *graph, _ int) { describe(g) }})
	}
	crossing := func(kind string, describe func(g *graph, cut int)) {
		list = append(list, kernel{kind: kind, radix: 1, transposes: true, describe: describe})
	}
	crossing("Transpose", func(g *graph, _ int) { g.square(legs(src), g.into(dst)) })
	crossing("TwistTranspose", func(g *graph, _ int) { g.square(g.twist(legs(src)), g.into(dst)) })
	crossing("TransposeTwist", func(g *graph, _ int) {
		g.square(legs(src), func(k int, z number) { g.store(dst, k, g.mul(z, packed(k))) })
	})
	crossing("DFTTranspose", func(g *graph, cut int) { g.square(g.dftOfLanes(cut), g.into(dst)) })
	crossing("DFTTwistTranspose", func(g *graph, cut int) { g.square(g.twist(g.dftOfLanes(cut)), g.into(dst)) })
	crossing("TransposeDFT", func(g *graph, cut int) {
		g.dft(g.target.lanes(), cut, g.transposed(), g.twiddleAfter(g.into(dst)))
	})
	crossing("TransposeTwistDFT", func(g *graph, cut int) {
		g.dft(g.target.lanes(), cut, g.twist(g.transposed()), g.twiddleAfter(g.into(dst)))
	})
	plain("Untangle", func(g *graph) {
		z, mirror := load(src, 0), load(aux, 0).conj()
		g.store(dst, 0, g.add(z, mirror).times(0.5))
		g.store(dst, 1, g.sub(mirror, z).timesI().times(0.5))
	})
	plain("Tangle", func(g *graph) {
		a, b := load(src, 0), load(src, 1)
		g.store(dst, 0, g.add(a, b.timesI()))
		g.store(aux, 0, g.add(a.conj(), b.conj().timesI()))
	})
	plain("Product", func(g *graph) { g.store(dst, 0, g.mul(load(src, 0), load(aux, 0))) })
	plain("ProductReal", func(g *graph) { g.store(dst, 0, g.mulReal(load(src, 0), load(aux, 0))) })
	plain("AddProduct", func(g *graph) { g.store(dst, 0, g.add(load(dst, 0), g.mul(load(src, 0), load(aux, 0)))) })
	plain("AddProductReal", func(g *graph) {
		g.store(dst, 0, g.add(load(dst, 0), g.mulReal(load(src, 0), load(aux, 0))))
	})
	scale := func(g *graph) { g.store(dst, 0, g.mul(load(src, 0), fromTable(0))) }
	plain("Scale", scale)
	plain("Permute", scale)
	plain("RaderMean", func(g *graph) {
		sum, first := load(dst, 0), load(dst, 1)
		mean := g.add(first, g.mulReal(sum, fromTable(0)))
		g.store(dst, 1, g.add(first, sum))
		g.store(dst, 0, mean)
	})
	return list
}

func legs(s stream) input { return func(j int) number { return load(s, j) } }

func (g *graph) into(s stream) output { return func(k int, z number) { g.store(s, k, z) } }

func (g *graph) twiddle(leg int, z number) number {
	if leg == 0 {
		return z
	}
	return g.mul(z, fromTable(leg))
}

func (g *graph) twiddleBefore(in input) input {
	return func(j int) number { return g.twiddle(j, in(j)) }
}

func (g *graph) twiddleAfter(out output) output {
	return func(k int, z number) { out(k, g.twiddle(k, z)) }
}

// centre is the last forward stage, the product with the filter and the first inverse stage.
func (g *graph) centre(r, cut int, product func(z, w number) number) {
	spectrum := make([]number, r)
	g.dft(r, cut, g.twiddleBefore(legs(dst)), func(k int, z number) { spectrum[k] = product(z, load(aux, k)) })
	back := r / cut // the mirror image, which starts where the forward transform ends
	if back == 1 {
		back = r
	}
	g.dft(r, back, func(j int) number { return spectrum[j].swap() },
		g.twiddleAfter(func(k int, z number) { g.store(dst, k, z.swap()) }))
}

// square transposes one vector from each of as many legs as there are lanes.
func (g *graph) square(in input, out output) {
	var re, im []*node
	for j := range g.target.lanes() {
		z := in(j)
		re, im = append(re, g.settle(z.re)), append(im, g.settle(z.im))
	}
	re, im = g.transpose(re), g.transpose(im)
	for k := range re {
		out(k, pair(re[k], im[k]))
	}
}

// collect runs a step that makes one number for each lane, and returns them as the next step's input.
func (g *graph) collect(step func(out output)) input {
	made := make([]number, g.target.lanes())
	step(func(k int, z number) { made[k] = z })
	return func(j int) number { return made[j] }
}

func (g *graph) dftOfLanes(cut int) input {
	return g.collect(func(out output) { g.dft(g.target.lanes(), cut, g.twiddleBefore(legs(src)), out) })
}

func (g *graph) transposed() input { return g.collect(func(out output) { g.square(legs(src), out) }) }

func (g *graph) twist(in input) input {
	return func(j int) number { return g.mul(in(j), packed(j)) }
}

// A body is a kernel's operations in order, and what they touch.
type body struct {
	nodes []*node
	legs  [streams]int
	parts [streams]int
	table bool
}

// bodies returns the ways to compute a kernel, of which a back end takes the shortest.
func (k kernel) bodies(t target) []body {
	var list []body
	points := k.radix
	if k.transposes {
		points = t.lanes()
	}
	for _, cut := range cuts(points) {
		g := &graph{target: t, constants: map[float64]*node{}}
		k.describe(g, cut)
		b := body{nodes: g.schedule(!k.transposes)}
		for _, n := range b.nodes {
			for _, m := range append([]*node{n}, n.args...) {
				if m.op == opLoad || m.op == opStore {
					b.legs[m.at.stream] = max(b.legs[m.at.stream], m.at.leg+1)
					b.parts[m.at.stream] = max(b.parts[m.at.stream], m.at.part+1)
				}
				if m.op == opPacked {
					b.parts[aux] = 1
				}
				b.table = b.table || m.op == opTwiddle
			}
		}
		list = append(list, b)
	}
	return list
}

// prefetchLines is how many cache lines one turn of the loop asks for: a
// quarter of what it works on, which is about what memory delivers in that time.
func (b body) prefetchLines(t target) int {
	const share, fewestLegs = 4, 3
	if b.legs[dst] < fewestLegs {
		return 0
	}
	return max(1, b.legs[dst]*2*t.vector/cacheLine/share)
}
