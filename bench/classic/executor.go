package classic

import (
	"context"
	"slices"

	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

const (
	page = 4096
	// skew puts four planes in different sets of the level 1 cache, whatever their length.
	skew = page/4 + 64
)

// An executor compiles formulas of one size into programs, which share tables and work arrays.
type executor[F stage.Float] struct {
	vector, scalar *stage.Kernels[F]
	floatSize      int64
	n              int    // elements in a work array
	arrays         int    // how many of them the programs need
	scratch        [2]int // elements in the largest tile: of a pass, and of a pass inside a block
	tables         map[string]*table[F]
	err            error
	pool           sched.Pool[workspace[F]]
}

func newExecutor[F stage.Float](isa stage.ISA, n int) (*executor[F], error) {
	e := &executor[F]{n: n, floatSize: 4 * int64(len(stage.Cast[float32](make([]F, 1)))), tables: map[string]*table[F]{}}
	var err error
	if e.vector, err = stage.For[F](isa); err != nil {
		return nil, err
	}
	e.scalar, err = stage.For[F](stage.Go)
	return e, err
}

// A program is passes from an input, through the work arrays, to an output.
type program[F stage.Float] struct {
	passes []pass[F]
	phases []sched.Phase
	route  []int // the slot that each pass reads, and then the output's
}

func (e *executor[F]) link(parts ...[]pass[F]) *program[F] {
	p := &program[F]{passes: slices.Concat(parts...), route: []int{inputSlot}}
	for i, pass := range p.passes {
		slot := p.route[i]
		switch {
		case i == len(p.passes)-1:
			slot = outputSlot
		case i == 0:
			slot = 0
		case !pass.inPlace:
			slot = 1 - slot
		}
		if slot != outputSlot {
			e.arrays = max(e.arrays, slot+1)
		}
		p.phases, p.route = append(p.phases, pass.Phase), append(p.route, slot)
	}
	return p
}

// fill computes the tables that a program still lacks.
func (p *program[F]) fill(ctx context.Context, workers int) error {
	for _, pass := range p.passes {
		for _, t := range pass.tables {
			if t.fill != nil {
				if err := t.fill(ctx, workers); err != nil {
					return err
				}
				t.fill = nil
			}
		}
	}
	return nil
}

// pitch is the floats from one plane of n elements to the next.
func (e *executor[F]) pitch(n int) int64 {
	return ((int64(n)*e.floatSize+page-1)/page*page + skew) / e.floatSize
}

// bytes is the memory of the tables and of one call.
func (e *executor[F]) bytes(workers int) int64 {
	scratch := 4*(e.pitch(e.scratch[0])+e.pitch(e.scratch[1]))*e.floatSize + page
	total := 2*int64(e.arrays)*e.pitch(e.n)*e.floatSize + int64(workers)*scratch
	for _, t := range e.tables {
		total += t.bytes
	}
	return total
}

// allocate makes arrays of n elements.
func (e *executor[F]) allocate(arrays []array[F], n int) error {
	if len(arrays) == 0 {
		return nil
	}
	pitch := int(e.pitch(n))
	store, err := tensor.New[F](pitch, 2*len(arrays))
	if err != nil {
		return err
	}
	for i := range arrays {
		arrays[i] = array[F]{store.Data()[2*i*pitch:][:2*pitch], pitch, 1}
	}
	return nil
}

type worker[F stage.Float] struct {
	state   *stage.State
	scratch [2][2]array[F]
}

// A workspace is the state of one call, and its job.
type workspace[F stage.Float] struct {
	executor *executor[F]
	program  *program[F]
	arrays   [slots]array[F]
	workers  []worker[F]
}

// run applies a program to interleaved numbers. The output may overlap the input.
func (e *executor[F]) run(ctx context.Context, workers int, p *program[F], dst, src []F) error {
	w := e.pool.Get()
	if w.executor == nil {
		if err := e.allocate(w.arrays[:e.arrays], e.n); err != nil {
			return err
		}
		w.executor = e
	}
	defer func() {
		w.arrays[inputSlot], w.arrays[outputSlot] = array[F]{}, array[F]{}
		e.pool.Put(w)
	}()
	widest := slices.MaxFunc(p.phases, func(a, b sched.Phase) int { return a.Tasks - b.Tasks }).Tasks
	workers = min(workers, widest)
	for len(w.workers) < workers {
		w.workers = append(w.workers, worker[F]{})
	}
	if len(p.passes) == 1 && stage.Overlap(dst, src) {
		src = slices.Clone(src)
	}
	w.program, w.arrays[inputSlot], w.arrays[outputSlot] = p, interleaved(src), interleaved(dst)
	return sched.Run(ctx, workers, w)
}

func (w *workspace[F]) Phases() []sched.Phase { return w.program.phases }

func (w *workspace[F]) Do(_ context.Context, worker, phase, task int) error {
	me, p := &w.workers[worker], w.program
	if me.state == nil {
		for depth, n := range w.executor.scratch {
			if err := w.executor.allocate(me.scratch[depth][:], n); err != nil {
				return err
			}
		}
		me.state = new(stage.State)
	}
	p.passes[phase].do(me, w.arrays[p.route[phase+1]], w.arrays[p.route[phase]], task)
	return nil
}
