package convnd

import (
	"context"
	"slices"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/tensor"
)

// An engine runs a layout: for each block it aims a window at the input and one
// at each output, and hands them to a convolver. It is immutable but for its pool.
type engine[T tensor.Elem] struct {
	layout[T]
	convolver convolver[T]
	phase     [1]sched.Phase
	calls     sched.Pool[call[T]]

	// If the job is just one of a plan's own convolutions, contiguous tensors go straight to it.
	plan     *plan.Plan[T]
	spectrum *plan.Spectrum[T]
}

// A convolver convolves one block.
type convolver[T tensor.Elem] interface {
	// convolve reads the desk's source and writes its sinks, with the given variant of each kernel.
	// If the source turns out dirty, the sinks are left to be written again, and the input is intact.
	convolve(ctx context.Context, workers int, d *desk[T], variant int) error
}

// A desk is what one block in progress needs.
type desk[T tensor.Elem] struct {
	source  window[T]
	sinks   []window[T]
	outputs []int   // the shape of the part that is wanted
	reaches []reach // room for aiming
	sweep   sweep[T]

	straight bool   // whether the input is contiguous, and apart from the outputs
	interior []bool // for each axis, whether the block lies within the input

	fields  []plan.Field[T] // for transforms
	buffers [3][]T          // for direct sums
	repair  *repair[T]
}

func newDesk[T tensor.Elem](rank, sinks int) *desk[T] {
	d := &desk[T]{
		sinks:    make([]window[T], sinks),
		outputs:  make([]int, rank),
		interior: make([]bool, rank),
		reaches:  make([]reach, rank),
		fields:   make([]plan.Field[T], 1+sinks),
	}
	for i := range d.sinks {
		d.sinks[i].hold = &d.source.dirty
	}
	return d
}

// release lets go of the user's arrays.
func (d *desk[T]) release() {
	d.source.data = nil
	for i := range d.sinks {
		d.sinks[i].data = nil
	}
	clear(d.fields)
}

func prepare[T tensor.Elem](ctx context.Context, kernels []*tensor.Tensor[T], shape []int, s settings) (*engine[T], error) {
	l, err := layOut(ctx, kernels, shape, s)
	if err != nil {
		return nil, err
	}
	return l.build(ctx)
}

// build prepares the kernels for the chosen method.
func (l *layout[T]) build(ctx context.Context) (*engine[T], error) {
	// The adjoint needs the kernel later, unless the spectrum will do.
	keep := l.method == Direct || !l.axes.conjugates(l.grid)
	if keep || l.edited() {
		if err := l.own(); err != nil {
			return nil, err
		}
	}
	var c convolver[T]
	var err error
	if l.method == Direct {
		c, err = newDirect(l)
	} else {
		c, err = newFourier(ctx, l)
	}
	if err != nil {
		return nil, err
	}
	e := l.start(c, len(l.kernels))
	if e.stencils = nil; !keep {
		e.kernels = nil
	}
	return e, nil
}

// start returns an engine for a convolver that has this many kernels.
func (l *layout[T]) start(c convolver[T], kernels int) *engine[T] {
	e := &engine[T]{layout: *l, convolver: c}
	e.phase[0] = sched.Phase{Name: "blocks", Tasks: int(l.grid.blocks())}
	if f, ok := c.(*fourier[T]); ok && kernels == 1 && !l.set.checked && l.grid.blocks() == 1 && l.axes.plain(l.grid) {
		e.plan, e.spectrum = f.plan, f.spectra[0]
	}
	return e
}

func (e *engine[T]) apply(ctx context.Context, dst, src *tensor.Tensor[T]) error {
	if e.plan != nil && dst.Contiguous() && src.Contiguous() {
		return e.plan.Convolve(ctx, e.set.workers, plan.Field[T]{Data: dst.Data()}, plan.Field[T]{Data: src.Data()}, e.spectrum)
	}
	return e.applyAll(ctx, []*tensor.Tensor[T]{dst}, src)
}

// applyAll writes one output for each kernel.
func (e *engine[T]) applyAll(ctx context.Context, dst []*tensor.Tensor[T], src *tensor.Tensor[T]) error {
	c := e.calls.Get()
	if c.engine == nil {
		c.engine, c.desks, c.shape = e, make([]*desk[T], e.side), e.axes.inputShape()
		c.whole.finite = e.finite
	}
	c.dst, c.src = append(c.dst[:0], dst...), src
	err := c.run(ctx)
	clear(c.dst)
	c.src, c.whole.data = nil, nil
	for _, d := range c.desks {
		if d != nil {
			d.release()
		}
	}
	e.calls.Put(c)
	return err
}

// A call is one application of an engine, and the sched.Job that runs its blocks.
type call[T tensor.Elem] struct {
	*engine[T]
	dst   []*tensor.Tensor[T]
	src   *tensor.Tensor[T]
	desks []*desk[T] // one for each worker

	straight bool // as in a desk
	watch    watch

	shape []int     // of the input
	whole window[T] // on all of it
	sweep sweep[T]
	spare *tensor.Tensor[T] // a copy of it, for work in place
}

func (c *call[T]) run(ctx context.Context) error {
	workers := c.side * c.inner
	if c.set.nan == Reject {
		// Only a scan of its own can promise that nothing was written.
		c.whole.corner(c.src, c.shape)
		if err := c.sweep.requireFinite(ctx, workers, &c.whole, "input", c.shape); err != nil {
			return err
		}
	}
	inPlace := slices.ContainsFunc(c.dst, func(dst *tensor.Tensor[T]) bool { return tensor.Same(dst, c.src) })
	if inPlace && c.grid.split() {
		if err := c.setAside(ctx, workers); err != nil {
			return err
		}
		inPlace = false
	}
	c.straight, c.watch = !inPlace && c.src.Contiguous(), c.watchFor(inPlace)
	return sched.Run(ctx, c.side, c)
}

// setAside replaces the source by a copy, so that no block overwrites its neighbour's input.
func (c *call[T]) setAside(ctx context.Context, workers int) (err error) {
	if c.spare == nil {
		if c.spare, err = tensor.Empty[T](c.shape...); err != nil {
			return err
		}
	}
	c.whole.corner(c.src, c.shape)
	c.src = c.spare
	_, err = c.sweep.run(ctx, workers, &c.whole, reading, c.spare.Data())
	return err
}

func (c *call[T]) Phases() []sched.Phase { return c.phase[:] }

func (c *call[T]) Do(ctx context.Context, worker, _, block int) error {
	d := c.desks[worker]
	if d == nil {
		d = newDesk[T](len(c.axes), len(c.dst))
		c.desks[worker] = d
		d.source.fill, d.source.courier = number.Of[T](c.set.fill), c.courier
		for i := range d.sinks {
			d.sinks[i].courier = c.courier
		}
	}
	if d.source.finite = nil; c.watch == watchInputs {
		d.source.finite = c.finite
	}
	var index [tensor.MaxRank]int
	variant, variants := 0, 1
	for a := range c.grid {
		t := &c.grid[a]
		if t.count > 1 {
			index[a], block = block%t.count, block/t.count
		}
		if c.axes[a].kernels > 1 {
			variant, variants = variant+index[a]*variants, variants*t.count
		}
		r := t.source(&c.axes[a], index[a], c.src.Stride(a), c.set.boundary)
		d.reaches[a], d.interior[a] = r, r.base >= 0 && r.base+r.live <= r.n
	}
	d.straight = c.straight
	d.source.aim(c.src.Data(), d.reaches)
	for i, dst := range c.dst {
		for a := range c.grid {
			d.reaches[a] = c.grid[a].sink(&c.axes[a], index[a], dst.Stride(a))
			d.outputs[a] = d.reaches[a].live
		}
		d.sinks[i].aim(dst.Data(), d.reaches)
	}
	if err := c.convolver.convolve(ctx, c.inner, d, variant); err != nil {
		return err
	}
	if d.source.dirty.Load() || c.watch == watchOutput && !isFinite(d.sinks[0].first()) {
		return c.redo(ctx, d, variant)
	}
	return nil
}

// A watch is a way to notice that a block has a sample that is not finite.
type watch int

const (
	watchNothing watch = iota
	watchInputs        // scan them as they are read
	watchOutput        // look at one: a transform spreads such a sample to all
)

func (e *engine[T]) watchFor(inPlace bool) watch {
	switch {
	case !e.set.checked || e.set.nan == Reject:
		return watchNothing
	// Interpolation expects bad samples, and a scan stops the block early.
	case inPlace || e.method == Direct || e.set.nan == Interpolate || e.grid.batched():
		return watchInputs
	}
	return watchOutput
}
