package classic

import "slices"

const (
	// tileSize is in elements: a tile and its copies stay in the level 2 cache. Smaller ones were slower.
	tileSize = 4096
	// wideTile is for permutations and blocks, which fetch short runs from many rows.
	wideTile = 8192
	// leastRun is the contiguous elements that a tile reads or writes at least. Shorter runs wait for memory.
	leastRun = 32
)

// A layout is a stride for each digit of a nest.
type layout []int

// A group is some of a nest's digits, fastest first.
type group []int

// by returns the digits in the order of their strides.
func (g group) by(l layout) group {
	return slices.SortedStableFunc(slices.Values(g), func(a, b int) int { return l[a] - l[b] })
}

func (g group) where(keep func(d int) bool) group {
	return slices.DeleteFunc(slices.Clone(g), func(d int) bool { return !keep(d) })
}

func (g group) without(others ...group) group {
	drop := slices.Concat(others...)
	return g.where(func(d int) bool { return !slices.Contains(drop, d) })
}

func (g group) meets(other group) bool { return len(g.without(other)) < len(g) }

// A tiling divides a nest's digits into those of a tile, which is a task, and the outer ones.
type tiling struct {
	*nest
	lanes       int
	src, dst    layout
	all, legs   group
	vector      group // runs across the lanes in the core; empty for scalar code
	tile, outer group
}

func newTiling(s *nest, lanes int) *tiling {
	s.refine()
	t := &tiling{nest: s, lanes: lanes}
	t.src, t.dst = t.layout(func(d digit) int { return d.src }), t.layout(func(d digit) int { return d.dst })
	for d := range s.digits {
		t.all = append(t.all, d)
	}
	leg := t.layout(func(d digit) int { return d.leg })
	t.legs = t.all.where(func(d int) bool { return leg[d] > 0 }).by(leg)
	t.vector = t.chooseVector()
	t.tile = slices.Concat(t.legs, t.vector)
	size := wideTile
	if s.core != nil && s.core.kind == butterfly {
		size = tileSize
	}
	// Lengthen whichever of the contiguous runs is shorter, in the input or in the output.
	for t.outer = t.all.without(t.tile); len(t.outer) > 0; t.outer = t.all.without(t.tile) {
		d, e := t.outer.by(t.src)[0], t.outer.by(t.dst)[0]
		if t.size(t.tile) >= size && min(t.src[d], t.dst[e]) >= leastRun {
			break
		}
		if t.dst[e] < t.src[d] {
			d = e
		}
		t.tile = append(t.tile, d)
	}
	t.outer = t.outer.by(t.src)
	return t
}

// chooseVector prefers digits that are contiguous in memory. Lanes that lie elsewhere
// cost a transposition, which cannot exchange two groups that share a digit.
func (t *tiling) chooseVector() group {
	in, out := t.run(t.src), t.run(t.dst)
	if slices.Equal(in, out) || !in.meets(out) {
		for _, g := range []group{in, out} {
			if g != nil && !g.meets(t.legs) {
				return g
			}
		}
	}
	if in == nil && out == nil && (t.core == nil || t.core.kind != block) {
		return nil // copying into vectors one element at a time costs more than it saves
	}
	return t.spare(t.all.without(t.legs, in, out))
}

// spare returns digits of a group that fill a vector, or nil.
func (t *tiling) spare(g group) group {
	free := t.twos(g).by(t.src)
	for i := range free {
		if t.size(free[:i+1]) == t.lanes {
			return free[:i+1]
		}
	}
	return nil
}

func (t *tiling) layout(stride func(digit) int) (l layout) {
	for _, d := range t.digits {
		l = append(l, stride(d))
	}
	return l
}

func (t *tiling) twos(g group) group {
	return g.where(func(d int) bool { return t.digits[d].n == 2 })
}

func (t *tiling) size(g group) int {
	n := 1
	for _, d := range g {
		n *= t.digits[d].n
	}
	return n
}

// run returns the digits that make up one contiguous vector, or nil.
func (t *tiling) run(l layout) (g group) {
	for stride := 1; stride < t.lanes; stride *= 2 {
		d := slices.Index(l, stride)
		if d < 0 || t.digits[d].n != 2 {
			return nil
		}
		g = append(g, d)
	}
	return g
}

// even reports whether a group moves through a layout in equal steps.
func (t *tiling) even(g group, l layout) bool {
	for i, d := range g {
		if l[d] != l[g[0]]*t.size(g[:i]) {
			return false
		}
	}
	return true
}

// pack lays digits out densely, each where it first appears. The others get stride 0.
func (t *tiling) pack(groups ...group) layout {
	l, stride := make(layout, len(t.digits)), 1
	for _, d := range slices.Concat(groups...) {
		if l[d] == 0 {
			l[d], stride = stride, stride*t.digits[d].n
		}
	}
	return l
}
