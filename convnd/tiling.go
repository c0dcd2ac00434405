package convnd

import (
	"math"
	"math/bits"
	"slices"

	"github.com/kronconv/kronconv/plan"
)

// A tiling cuts one axis into blocks. Block b makes the outputs from b·step on,
// and leaves them at its own start: output q is Σ kernel[j]·block[q+shift−j],
// with the index taken modulo the length.
type tiling struct {
	length, step, count, shift int
	effort                     float64 // of a transform, in radix-2 stages; 0 on a batch axis
	cuts                       int     // the ways to cut that transform in two, which its planner must weigh
	transformed                bool
}

// source returns the samples that block b reads.
func (t *tiling) source(a *axis, b, stride int, rule Boundary) reach {
	r := t.sink(a, b, stride)
	r.base, r.live, r.rule = r.base+a.origin-t.shift, min(t.length, r.live+t.shift), rule
	if r.n = a.in; !a.convolved && a.in == 1 {
		r.n, r.stride = a.out, 0
	}
	return r
}

// sink returns the outputs that block b writes.
func (t *tiling) sink(a *axis, b, stride int) reach {
	return reach{n: a.out, stride: stride, base: b * t.step, length: t.length, live: min(t.step, a.out-b*t.step)}
}

// kernel returns the taps that block b uses.
func (t *tiling) kernel(a *axis, b, stride int) reach {
	switch {
	case a.kernels > 1:
		return t.sink(a, b, stride)
	case !t.transformed:
		return t.sink(a, 0, 0)
	}
	return reach{n: a.taps, stride: stride, base: t.shift, length: t.length, live: t.length, rule: rotated}
}

// overlapped returns blocks of this length that overlap by the kernel's.
func (a *axis) overlapped(length, step int) tiling {
	return tiling{length: length, step: step, count: ceilDiv(a.out, step), shift: a.taps - 1}
}

// evenly returns tilings with steps of up to longest, about a factor of two apart.
// Each shares the axis evenly, in steps that are multiples of unit where it can.
func (a *axis) evenly(longest, unit int) []tiling {
	var list []tiling
	for most := 1; most <= longest && most < 2*a.out; most *= 2 {
		step := ceilDiv(a.out, ceilDiv(a.out, most))
		if most >= unit {
			step = min(a.out, ceilDiv(step, unit)*unit)
		}
		list = append(list, a.overlapped(step+a.taps-1, step))
	}
	return list
}

// whole returns the least length of one block that makes all outputs, and that block's shift.
func (a *axis) whole(rule Boundary) (length, shift int) {
	// Zeros after the input can double as the zeros before it.
	shared := 0
	if rule == Zero {
		shared = max(0, min(a.taps-1-a.origin, a.origin+a.out-a.in))
	}
	return max(a.taps, a.out+a.taps-1-shared), a.taps - 1 - shared
}

// transform returns the fewest blocks of this length on a transformed axis.
func (a *axis) transform(length int, rule Boundary) tiling {
	need, shift := a.whole(rule)
	t := tiling{length: length, step: a.out, count: 1, shift: shift}
	if length < need {
		t = a.overlapped(length, max(1, length-a.taps+1))
	}
	t.transformed = true
	t.effort, t.cuts = effort(length)
	return t
}

// transforms returns the tilings worth trying on a transformed axis.
// Where it costs no more blocks, their steps are multiples of unit.
func (a *axis) transforms(rule Boundary, split bool, unit int) []tiling {
	need, _ := a.whole(rule)
	shortest := need
	if split {
		shortest = min(need, a.taps+a.taps/8+1)
	}

	// Of lengths that are close together, only the cheapest is kept.
	var list []tiling
	for _, length := range plan.Lengths(shortest, 1<<bits.Len(uint(need-1))) {
		t := a.transform(length, rule)
		if step := t.step / unit * unit; step*t.count >= a.out {
			t.step = step
		}
		if n := len(list) - 1; n < 0 || !list[n].rivals(&t) {
			list = append(list, t)
		} else if t.price() < list[n].price() {
			list[n] = t
		}
	}
	if rule == Wrap && a.out == a.in {
		list = append(list, a.periodic())
	}
	return list
}

// periodic returns the one block of a circular convolution, which needs no overlap.
func (a *axis) periodic() tiling {
	t := tiling{length: a.in, step: a.in, count: 1, shift: a.origin, transformed: true}
	t.effort, t.cuts = effort(a.in)
	return t
}

func (t *tiling) rivals(u *tiling) bool {
	return (t.count == 1) == (u.count == 1) && sizeClass(float64(t.length)) == sizeClass(float64(u.length))
}

// price ranks the tilings of one axis, whatever the other axes are.
func (t *tiling) price() float64 {
	return float64(t.count) * float64(t.length) * (t.effort + otherEffort)
}

// thrifty drops the tilings that overlap much more than the best does, to shorten the search.
func thrifty(list []tiling) []tiling {
	const slack = 1.3
	least := math.Inf(1)
	for i := range list {
		least = min(least, list[i].price())
	}
	return slices.DeleteFunc(list, func(t tiling) bool { return t.count > 2 && t.price() > slack*least })
}

// sizeClass numbers the sizes in steps of about a quarter of an octave.
func sizeClass(size float64) int {
	const fractionBits = 52
	return int(math.Float64bits(size)>>(fractionBits-2) - math.Float64bits(1)>>(fractionBits-2))
}

// A grid is a tiling of each axis.
type grid []tiling

// shape returns the shape of a block.
func (g grid) shape() []int {
	shape := make([]int, len(g))
	for a, t := range g {
		shape[a] = t.length
	}
	return shape
}

func (g grid) volume() float64 {
	v := 1.0
	for a := range g {
		v *= float64(g[a].length)
	}
	return v
}

func (g grid) blocks() float64 {
	n := 1.0
	for a := range g {
		n *= float64(g[a].count)
	}
	return n
}

// variants returns how many different parts of the kernel the blocks use.
func (g grid) variants(axes geometry) float64 {
	n := 1.0
	for a := range g {
		if axes[a].kernels > 1 {
			n *= float64(g[a].count)
		}
	}
	return n
}

// split reports whether any block reads samples that another one reads too.
func (g grid) split() bool {
	return slices.ContainsFunc(g, func(t tiling) bool { return t.count > 1 && t.shift > 0 })
}

// batched reports whether a block has several positions on an axis that is not transformed.
func (g grid) batched() bool {
	return slices.ContainsFunc(g, func(t tiling) bool { return !t.transformed && t.length > 1 })
}

// forPlan returns the shape of a block without its idle axes, and which axes of that are transformed.
func (g grid) forPlan() (shape, axes []int) {
	for _, t := range g {
		if t.transformed {
			axes = append(axes, len(shape))
		}
		if t.transformed || t.length > 1 {
			shape = append(shape, t.length)
		}
	}
	return shape, axes
}
