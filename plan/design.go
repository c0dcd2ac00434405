package plan

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// Design returns the recipe that [New] would follow, without computing tables or allocating arrays.
func Design[T tensor.Elem](shape []int, o Options) (*Recipe, error) {
	d, err := newDesigner[T](shape, o)
	if err != nil {
		return nil, err
	}
	t := o.Tuning
	if t.isZero() {
		t = d.search()[0]
	}
	return d.recipe(&t)
}

// A cut is a place between two digits. Below it lie all faster axes, and part points of its own.
type cut struct{ axis, part, size int }

// divides reports whether whole stages lie between c and a cut above it.
func (c cut) divides(above cut) bool {
	return c.size <= above.size && (c.axis != above.axis || above.part%c.part == 0)
}

// A designer chooses where to cut the digits of one shape.
type designer struct {
	shape   []int
	batch   []bool
	element element
	isa     stage.ISA
	lanes   int
	width   int // of axis 0, before its zeros
	caches  sched.Caches
	radices *factoring
	cuts    []cut // all that there are, rising
}

func newDesigner[T tensor.Elem](shape []int, o Options) (*designer, error) {
	if _, err := tensor.Size[T](shape...); err != nil {
		return nil, err
	}
	d := &designer{shape: slices.Clone(shape), caches: o.Caches.OrDetected(), cuts: []cut{{0, 1, 1}}}
	if d.width = cmp.Or(o.Width, shape[0]); d.width < 1 || d.width > shape[0] {
		return nil, fmt.Errorf("plan: width %d is outside axis 0 of shape %v", o.Width, shape)
	}
	d.element = element{number.Size[T]() / number.Parts[T](), number.Parts[T]()}
	kernels, err := stage.For[float64](o.ISA)
	if err != nil {
		return nil, fmt.Errorf("plan: %w", err)
	}
	d.isa, d.lanes, d.radices = kernels.ISA(), kernels.Lanes(), newFactoring(kernels.ISA())
	if d.isa != stage.Go {
		d.lanes *= 8 / d.element.size
	}
	d.batch = slices.Repeat([]bool{o.Axes != nil}, len(shape))
	for _, axis := range o.Axes {
		if axis < 0 || axis >= len(shape) {
			return nil, fmt.Errorf("plan: shape %v has no axis %d", shape, axis)
		}
		if !d.batch[axis] {
			return nil, fmt.Errorf("plan: axis %d is named twice", axis)
		}
		d.batch[axis] = false
	}
	for axis, n := range shape {
		below := d.whole().size
		for _, part := range divisors(n)[1:] {
			d.cuts = append(d.cuts, cut{axis, part, below * part})
		}
	}
	return d, nil
}

func (d *designer) whole() cut { return d.cuts[len(d.cuts)-1] }

// kept returns the points of a leaf's row that the passes carry. Only a leaf that is all of axis 0 can add its zeros.
func (d *designer) kept(leaf cut) int {
	if leaf.axis == 0 && leaf.size == d.shape[0] {
		return d.width
	}
	return leaf.size
}

// keptShare returns the share of the array that the passes carry.
func (d *designer) keptShare(leaf cut) float64 { return float64(d.kept(leaf)) / float64(leaf.size) }

// canHalve reports whether passes that end at this cut may pair
// columns. Never across a batch: rounding would leak from one item into another.
func (d *designer) canHalve(c cut) bool {
	for axis := range c.axis + 1 {
		if d.batch[axis] && d.shape[axis] > 1 && c.size > 1 {
			return false
		}
	}
	return d.element.floats == 1
}

// length returns how much of an axis lies between two cuts.
func (d *designer) length(lo, hi cut, axis int) int {
	n := d.shape[axis]
	if axis == hi.axis {
		n = hi.part
	}
	if axis == lo.axis {
		n /= lo.part
	}
	return n
}

// An end is a kernel that can take in the first or last stage of a group, if that has the right radix.
type end int

const (
	plain end = iota
	zipFirst
	centreLast
	crossLast
)

// factor returns the radices of a length. If it pays, one that fuses with the end is set apart.
func (d *designer) factor(n int, e end) (rest factors, fused int) {
	rest = d.radices.of(n)
	if e == plain {
		return rest, 0
	}
	least := rest.cost + savings[e]
	for _, r := range [...]int{16, 8, 4, 2, 5, 3} {
		if n%r == 0 && (e == zipFirst && fusesZip(r) || e == centreLast && fusesCentre(r) || e == crossLast && r == d.lanes) {
			if f := d.radices.of(n / r); f.cost+d.radices.costs[r] < least {
				rest, fused, least = f, r, f.cost+d.radices.costs[r]
			}
		}
	}
	return rest, fused
}

// walk yields the stages between two cuts, slowest first, by axis. It reports whether the end was fused.
func (d *designer) walk(lo, hi cut, e end, yield func(axis int, radices []int, cost float64)) (fused bool) {
	first, last := true, lo.axis
	for last < hi.axis && d.length(lo, hi, last) == 1 {
		last++
	}
	for axis := hi.axis; axis >= lo.axis; axis-- {
		n := d.length(lo, hi, axis)
		if n == 1 {
			continue
		}
		if d.batch[axis] {
			yield(axis, nil, 0)
			continue
		}
		here := plain
		if e == zipFirst && first || e >= centreLast && axis == last {
			here = e
		}
		first = false
		rest, r := d.factor(n, here)
		if r > 0 && here == zipFirst {
			yield(axis, alone[r], d.radices.costs[r]+zipLegCycles*float64(r))
		}
		if rest.radices != nil {
			yield(axis, rest.radices, rest.cost)
		}
		if r > 0 && here != zipFirst {
			yield(axis, alone[r], d.radices.costs[r])
		}
		fused = fused || r > 0
	}
	return fused
}

var alone = [17][]int{2: {2}, 3: {3}, 4: {4}, 5: {5}, 8: {8}, 16: {16}}

func (d *designer) stages(lo, hi cut, e end) []Stage {
	var list []Stage
	d.walk(lo, hi, e, func(axis int, radices []int, _ float64) {
		if radices == nil {
			list = append(list, Stage{axis, d.length(lo, hi, axis), true})
		}
		for _, r := range radices {
			list = append(list, Stage{Axis: axis, Radix: r})
		}
	})
	return list
}

// rimEnd returns what the first pass's first stage can take in.
func (d *designer) rimEnd() end {
	if d.element.floats == 2 {
		return zipFirst
	}
	return plain
}

// recipe spells a tuning out.
func (d *designer) recipe(t *Tuning) (*Recipe, error) {
	path, err := d.follow(t)
	if err != nil {
		return nil, err
	}
	r := &Recipe{
		Shape: d.shape, ISA: d.isa, Lanes: d.lanes, element: d.element, Joined: t.Joined, Half: t.Half, Group: 1,
		Leaf: d.stages(d.cuts[0], path[0], centreLast), Panel: d.stages(path[0], path[1], crossLast),
		Cost: d.cost(path, t), Width: d.kept(path[0]), Tuning: t.along(path),
	}
	for i, e := len(path)-1, d.rimEnd(); i > 1; i, e = i-1, plain {
		r.Passes = append(r.Passes, Pass{Stages: d.stages(path[i-1], path[i], e)})
	}
	g := newGeometry(r)
	r.Group = d.group(g.rows, g.span(), t.RoundBytes)
	for i := range r.Passes {
		r.Passes[i].Tile = d.tile(product(r.Passes[i].Stages), g.columns[i]/g.perVector(), t.TileBytes) * g.perVector()
	}
	r.measure()
	return r, nil
}

func (d *designer) vectorBytes() int { return 2 * d.lanes * d.element.size }

// group returns how many vectors of a panel's rows go into the leaf together.
func (d *designer) group(rows, points, bytes int) int {
	return largestDivisor(ceilDiv(rows, d.lanes), bytes/(points*d.vectorBytes()))
}

// tile returns the width in vectors of tiles that are nearly equal, and within so many bytes.
func (d *designer) tile(rows, vectors, bytes int) int {
	return ceilDiv(vectors, ceilDiv(vectors, max(1, bytes/d.vectorBytes()/rows)))
}
