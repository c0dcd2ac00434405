package plan

import (
	"context"
	"fmt"

	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

const (
	// workerCost is the least modelled time, in nanoseconds, that is worth waking a worker for.
	workerCost = 100e3
	// tasksPerWorker is how many blocks each worker should get, for the load to even out.
	tasksPerWorker = 4
	// taskPoints bounds a block that is one task, so that cancellation takes some milliseconds at most.
	taskPoints = 1 << 19
)

// An engine runs a program on arrays of one type.
type engine[T tensor.Elem, F stage.Float] struct {
	*program[F]
	calls sched.Pool[call[T, F]]
	lone  sched.Pool[worker[F]]
	// crowd compiles the same arithmetic for a large team, when one first comes.
	crowd func() (*engine[T, F], error)
}

// A call is one run of a program, as a job for the scheduler. Calls are
// pooled, and keep their buffers from one run to the next.
type call[T tensor.Elem, F stage.Float] struct {
	*program[F]
	dst, src []Field[T]
	spectra  []*Spectrum[T]
	middle   middle[T]

	stores  [][]F // the work arrays in use: source i and destination i share one
	work    [][]F // those of our own
	workers []*worker[F]

	phases []sched.Phase
	depth  int // the passes that are phases of their own; the others run depth-first inside tasks
	centre int // the phase that does so
}

func (e *engine[T, F]) run(ctx context.Context, workers int, dst, src []Field[T], spectra []*Spectrum[T], m middle[T]) error {
	workers = min(workers, max(1, int(e.cost*float64(len(dst)+len(src))/(2*workerCost))))
	if workers >= crowdWorkers && e.crowd != nil {
		crowd, err := e.crowd()
		if err != nil {
			return fmt.Errorf("plan: %d workers: %w", workers, err)
		}
		e = crowd
	}
	c := e.calls.Get()
	c.program, c.middle = e.program, m
	c.dst, c.src, c.spectra = append(c.dst[:0], dst...), append(c.src[:0], src...), append(c.spectra[:0], spectra...)
	err := c.prepare(workers)
	if err == nil {
		err = sched.Run(ctx, workers, c)
	}
	// The pool must not keep the caller's arrays alive.
	clear(c.dst)
	clear(c.src)
	clear(c.spectra)
	clear(c.stores)
	c.middle = middle[T]{}
	e.calls.Put(c)
	return err
}

// prepare finds all memory before anything is written.
func (c *call[T, F]) prepare(workers int) error {
	fields := max(len(c.dst), len(c.src))
	c.stores = c.stores[:0]
	for i := range fields {
		s, err := c.store(i)
		if err != nil {
			return fmt.Errorf("plan: work array: %w", err)
		}
		c.stores = append(c.stores, s)
	}
	for i := range workers {
		if i == len(c.workers) {
			c.workers = append(c.workers, new(worker[F]))
		}
		if err := c.equip(c.workers[i], fields, len(c.src)+len(c.dst)); err != nil {
			return fmt.Errorf("plan: scratch: %w", err)
		}
	}
	c.schedule(workers)
	return nil
}

// store chooses the work array of a field: where it can, the memory of the result.
func (c *call[T, F]) store(i int) ([]F, error) {
	if c.middle.kind == keep && c.blockSlots() == c.size[c.last] {
		return stage.Cast[F](c.spectra[0].data), nil
	}
	if c.canWorkIn(i) {
		return stage.Cast[F](c.dst[i].Data), nil
	}
	for len(c.work) <= i {
		c.work = append(c.work, nil)
	}
	if c.work[i] == nil {
		t, err := tensor.Empty[F](c.workFloats())
		if err != nil {
			return nil, err
		}
		c.work[i] = t.Data()
	}
	return c.work[i], nil
}

// canWorkIn reports whether destination i is dense and holds nothing that is still to be read.
func (c *call[T, F]) canWorkIn(i int) bool {
	if !c.inPlace || i >= len(c.dst) || c.dst[i].Window != nil {
		return false
	}
	for j := range c.src {
		if c.src[j].Window != nil || j != i && &c.src[j].Data[0] == &c.dst[i].Data[0] {
			return false
		}
	}
	return true
}

var phaseNames = [2][3]string{{"forward", "forward 2", "forward 3+"}, {"inverse", "inverse 2", "inverse 3+"}}

// schedule lists the phases. Their number changes only who computes what, never the arithmetic.
func (c *call[T, F]) schedule(workers int) {
	c.depth = 1
	for c.depth < len(c.passes) && (c.size[c.depth-1] > taskPoints || workers > 1 && len(c.levels[c.depth-1]) < tasksPerWorker*workers) {
		c.depth++
	}
	c.phases = c.phases[:0]
	tiles := func(direction, level int) {
		tasks := c.passes[level].tiles * c.nodesAbove(level)
		c.phases = append(c.phases, sched.Phase{Name: phaseNames[direction][min(level, 2)], Tasks: tasks})
	}
	for level := 0; level < c.depth && len(c.src) > 0; level++ {
		tiles(0, level)
	}
	c.centre = len(c.phases)
	c.phases = append(c.phases, sched.Phase{Name: "blocks", Tasks: len(c.levels[c.depth-1])})
	for level := c.depth - 1; level >= 0 && len(c.dst) > 0; level-- {
		tiles(1, level)
	}
}

func (c *call[T, F]) Phases() []sched.Phase { return c.phases }

func (c *call[T, F]) Do(_ context.Context, worker, phase, task int) error {
	w := c.workers[worker]
	w.state.Ahead = stage.Prefetch{}
	if phase == c.centre {
		w.visitor.Worker = worker
		w.state.Ahead = c.nextBlock(task)
		return c.descend(w, c.depth-1, task)
	}
	forward, level := phase < c.centre, phase
	if !forward {
		level = len(c.phases) - 1 - phase
	}
	switch tiles := c.passes[level].tiles; {
	case level > 0:
		c.tile(w, level, task/tiles, task%tiles, forward)
	case forward:
		for i := range c.src {
			c.enter(w, i, task)
		}
	default:
		for i := range c.dst {
			c.leave(w, i, task)
		}
	}
	return nil
}
