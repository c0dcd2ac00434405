package classic

import (
	"fmt"
	"math"
	"slices"

	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
)

// An array is complex numbers: in two planes, or interleaved if step is 2.
type array[F stage.Float] struct {
	data     []F
	im, step int
}

func interleaved[F stage.Float](data []F) array[F] { return array[F]{data, 1, 2} }

func (a array[F]) get(i int) complex128 {
	return complex(float64(a.data[i*a.step]), float64(a.data[i*a.step+a.im]))
}

func (a array[F]) set(i int, z complex128) {
	a.data[i*a.step], a.data[i*a.step+a.im] = F(real(z)), F(imag(z))
}

// view starts at an element. Kernels take interleaved numbers as two vectors in a row.
func (a array[F]) view(i, lanes int, swap bool) stage.View[F] {
	re, im := i, i+a.im
	if a.step == 2 {
		re, im = 2*i, 2*i+lanes
	}
	if swap {
		re, im = im, re
	}
	return stage.Split(a.data, re, im)
}

// A pass is one trip through the data, as independent tasks.
type pass[F stage.Float] struct {
	sched.Phase
	inPlace bool
	tables  []*table[F]
	do      func(w *worker[F], dst, src array[F], task int)
}

// A site says where passes run.
type site struct {
	zippedIn, zippedOut bool // the first one reads, or the last one writes, interleaved numbers
	depth               int  // 1 inside a block
}

// compile turns a formula into passes. It allocates no tables.
func (e *executor[F]) compile(f formula, at site) (passes []pass[F]) {
	if len(f.sweeps) == 0 {
		f.sweeps = [][]factor{nil} // the identity is a copy
	}
	for i, sweep := range f.sweeps {
		for more := true; more; more = len(sweep) > 0 {
			if len(sweep) > 0 && sweep[0].kind == lookup {
				passes, sweep = append(passes, e.lookup(f.n, sweep[0])), sweep[1:]
				continue
			}
			var s *nest
			s, sweep = trace(f.n, sweep)
			last := i == len(f.sweeps)-1 && len(sweep) == 0
			passes = append(passes, e.tiled(s, site{at.zippedIn && len(passes) == 0, at.zippedOut && last, at.depth}))
		}
	}
	return passes
}

// The arrays of a task. Tiles in scratch alternate between the first two.
const (
	inputSlot = 2 + iota
	outputSlot
	slots
)

// An action is a compiled step.
type action[F stage.Float] struct {
	step
	op       *stage.Op[F]
	body     []pass[F] // in place of op, for a block
	src, dst int       // slots
	lanes    int
	table    *table[F]
	stream   int // which of a task's offsets is the table's
}

// tiled makes a pass with a task for each tile of a nest.
func (e *executor[F]) tiled(s *nest, at site) pass[F] {
	t := newTiling(s, e.vector.Lanes())
	p := pass[F]{Phase: sched.Phase{Name: s.name(), Tasks: t.size(t.outer)}, inPlace: s.inPlace()}
	e.scratch[at.depth] = max(e.scratch[at.depth], t.size(t.tile))
	streams := []layout{t.src, t.dst}
	var actions []action[F]
	slot := inputSlot
	for _, step := range t.steps(at.zippedIn, at.zippedOut) {
		a := e.action(t, step, slot)
		if a.table != nil {
			a.stream, streams, p.tables = len(streams), append(streams, t.pack(step.weights.order)), append(p.tables, a.table)
		}
		for _, inner := range a.body {
			p.tables = append(p.tables, inner.tables...)
		}
		actions, slot = append(actions, a), a.dst
	}
	p.do = func(w *worker[F], dst, src array[F], task int) {
		var offsets [4]int // of the input, the output and two tables
		for _, d := range t.outer {
			n := t.digits[d].n
			for i, l := range streams {
				offsets[i] += task % n * l[d]
			}
			task /= n
		}
		arrays := [slots]array[F]{w.scratch[at.depth][0], w.scratch[at.depth][1], src, dst}
		starts := [slots]int{inputSlot: offsets[0], outputSlot: offsets[1]}
		for i := range actions {
			a := &actions[i]
			a.run(w, &arrays, &starts, offsets[a.stream])
		}
	}
	return p
}

func (e *executor[F]) action(t *tiling, s step, slot int) action[F] {
	a := action[F]{step: s, src: slot, dst: 0, lanes: t.width(s)}
	if s.role == transforming && t.core.kind == block {
		a.body, a.dst = e.compile(t.body(s), site{depth: 1}), slot
		for _, p := range a.body {
			if !p.inPlace {
				a.dst = 1 - a.dst
			}
		}
		return a
	}
	switch {
	case s.to.memory:
		a.dst = outputSlot
	case slot != inputSlot && slices.Equal(s.from.layout, s.to.layout):
		a.dst = slot
	case slot != inputSlot:
		a.dst = 1 - slot
	}
	if s.weights != nil {
		a.table = e.weights(t, s.weights, s.conj)
	}
	kernels := e.vector
	if a.lanes == 1 {
		kernels = e.scalar
	}
	var err error
	if a.op, err = kernels.Compile(t.spec(s, a.lanes)); err != nil {
		e.err = err
	}
	return a
}

func (a *action[F]) run(w *worker[F], arrays *[slots]array[F], starts *[slots]int, entry int) {
	if a.body != nil {
		slot := a.src
		for i := range a.body {
			p, from := &a.body[i], slot
			if !p.inPlace {
				slot = 1 - slot
			}
			for task := range p.Tasks {
				p.do(w, arrays[slot], arrays[from], task)
			}
		}
		return
	}
	dst := arrays[a.dst].view(starts[a.dst], a.lanes, a.conj)
	src := arrays[a.src].view(starts[a.src], a.lanes, a.conj || a.role == zipping)
	switch {
	case a.table == nil:
		a.op.Run(w.state, dst, src, nil)
	case a.weights.broadcast:
		a.op.Run(w.state, dst, src, a.table.data[2*entry:])
	default:
		a.op.RunWith(w.state, dst, src, a.table.view(entry, a.lanes, false), nil)
	}
}

// lookup makes a pass that fetches each element, or each run of f.right, from where a table says.
func (e *executor[F]) lookup(n int, f factor) pass[F] {
	if f.n > math.MaxInt32 {
		e.err = fmt.Errorf("a permutation of %d elements is too large for its table", f.n)
	}
	t, rows := e.indices(f), max(wideTile/f.right, 1)
	p := pass[F]{Phase: sched.Phase{Name: "permutation", Tasks: (n/f.right + rows - 1) / rows}, tables: []*table[F]{t}}
	p.do = func(_ *worker[F], dst, src array[F], task int) {
		for row, end := task*rows, min((task+1)*rows, n/f.right); row < end; {
			i := row % f.n
			indices := t.indices[i:min(f.n, i+end-row)]
			fetch(dst, src, row*f.right, (row-i)*f.right, f.right, indices)
			row += len(indices)
		}
	}
	return p
}

// fetch copies the runs that the indices select, counted from src[base], to dst[to] onwards.
func fetch[F stage.Float](dst, src array[F], to, base, run int, indices []int32) {
	xr, yr := src.data[base*src.step:], dst.data[to*dst.step:]
	xi, yi, j := xr[src.im:], yr[dst.im:], 0
	if run == 1 {
		for _, index := range indices {
			i := int(index) * src.step
			yr[j], yi[j] = xr[i], xi[i]
			j += dst.step
		}
		return
	}
	for _, index := range indices {
		for k := range run {
			i := (int(index)*run + k) * src.step
			yr[j], yi[j] = xr[i], xi[i]
			j += dst.step
		}
	}
}
