package convnd

import (
	"context"
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/tensor"
)

// A filter extends its input by the boundary rule, and then convolves. So its
// adjoint correlates onto the extended input, and then folds what fell outside
// back onto the samples that it stood for.

func (e *engine[T]) adjoint() (operator[T], error) {
	l := &layout[T]{set: e.set, axes: slices.Clone(e.axes), finite: e.finite}
	if l.set.nan == Interpolate {
		l.set.nan = Propagate
	}
	l.set.correlate, l.set.normalize, l.set.fill = true, false, 0
	l.set.tuning = Tuning{} // its blocks are for the other direction
	folds := e.turn(l)

	var inner *engine[T]
	var err error
	if e.kernels == nil {
		inner, err = e.conjugate(l)
	} else {
		inner, err = e.replan(l, folds != nil)
	}
	if err != nil {
		return nil, err
	}
	if folds == nil {
		return &transposed[T]{inner, e}, nil
	}
	return &transposed[T]{newFolder[T](inner, e.set.workers, folds), e}, nil
}

// turn gives l the geometry and the boundary of the correlation. If that has
// to be folded, turn returns how its output lies on the input.
func (e *engine[T]) turn(l *layout[T]) []reach {
	rule := e.set.boundary
	periodic := rule == Wrap && !slices.ContainsFunc(e.axes, func(a axis) bool { return a.convolved && a.in != a.out })
	extends := rule != Zero && rule != Constant && !periodic
	if !periodic {
		l.set.boundary = Zero
	}
	folds, needed := make([]reach, len(e.axes)), false
	for i, a := range e.axes {
		t, f := &l.axes[i], &folds[i]
		t.in, t.out, t.origin = a.out, a.in, a.taps-1-a.origin
		switch {
		case !a.convolved: // an input that was broadcast gets the sum
			t.out, f.rule = a.out, Nearest
		case extends:
			f.base, f.rule = -t.origin, rule
			t.out, t.origin = max(a.in, a.origin+a.out)+t.origin, 0
		}
		f.n, f.length, f.live = a.in, t.out, t.out
		needed = needed || t.out != a.in
	}
	if !needed {
		return nil
	}
	return folds
}

// conjugate builds the correlation from the spectra of a circular convolution.
func (e *engine[T]) conjugate(l *layout[T]) (*engine[T], error) {
	c, err := e.convolver.(*fourier[T]).conjugate()
	if err != nil {
		return nil, err
	}
	l.choice, l.side, l.inner = e.choice, e.side, e.inner
	l.grid = slices.Clone(e.grid)
	for a := range l.grid {
		l.grid[a].shift = l.axes[a].origin
	}
	return l.start(c, 1), nil
}

// replan builds the correlation from the kernel.
func (e *engine[T]) replan(l *layout[T], folded bool) (*engine[T], error) {
	n, err := tensor.Size[T](l.axes.outputShape()...)
	if err != nil {
		return nil, fmt.Errorf("convnd: the extended input: %w", err)
	}
	if bytes := int64(n * number.Size[T]()); folded && l.set.memory > 0 {
		if l.set.memory -= bytes; l.set.memory <= 0 {
			return nil, fmt.Errorf("convnd: the adjoint needs more than %d bytes, and the memory cap is %d", bytes, e.set.memory)
		}
	}
	l.kernels = slices.Clone(e.kernels)
	if err := l.decide(); err != nil {
		return nil, err
	}
	return l.build(context.Background())
}

// transposed is an adjoint that remembers what it is the adjoint of.
type transposed[T tensor.Elem] struct {
	applier[T]
	forward operator[T]
}

type applier[T tensor.Elem] interface {
	apply(ctx context.Context, dst, src *tensor.Tensor[T]) error
}

func (t *transposed[T]) adjoint() (operator[T], error) { return t.forward, nil }

// foldChunk is the elements that one task of a fold adds, at least.
const foldChunk = 1 << 14

// A folder correlates onto the extended input, and folds that into the output.
type folder[T tensor.Elem] struct {
	correlation applier[T]
	workers     int
	shape       []int // of the extended input
	folds       []reach
	strides     []int    // of that, and last its size
	pleats      []pleats // one for each phase
	phases      []sched.Phase
	jobs        sched.Pool[foldJob[T]]
}

// pleats are the folds along one axis. A task folds some columns of some slabs.
type pleats struct {
	axis           int
	runs           []segment // positions outside, and those inside to which they go
	columns, slabs int       // of one task
}

func newFolder[T tensor.Elem](correlation applier[T], workers int, folds []reach) *folder[T] {
	f := &folder[T]{correlation: correlation, workers: workers, folds: folds}
	for _, r := range folds {
		f.shape = append(f.shape, r.length)
	}
	f.strides = denseStrides(append(slices.Clip(f.shape), 1))
	for a, r := range slices.Backward(folds) {
		if r.length == r.n {
			continue
		}
		p := pleats{axis: a}
		for at := 0; at < r.length; {
			index, step, count := r.run(at)
			if i := at + r.base; i < 0 {
				count = min(count, -i)
			}
			if to := int(index) - r.base; to != at {
				p.runs = append(p.runs, segment{at: at, end: at + count, from: int64(to), step: step})
			}
			at += count
		}
		row, outside := f.strides[a], r.length-r.n
		p.columns = min(row, foldChunk/8)
		p.slabs = ceilDiv(foldChunk, p.columns*outside)
		tasks := ceilDiv(row, p.columns) * ceilDiv(f.strides[len(folds)]/f.strides[a+1], p.slabs)
		f.pleats, f.phases = append(f.pleats, p), append(f.phases, sched.Phase{Name: "fold", Tasks: tasks})
	}
	return f
}

// A foldJob is one application of a folder.
type foldJob[T tensor.Elem] struct {
	*folder[T]
	extended *tensor.Tensor[T]
	reaches  []reach
	output   window[T]
	sweep    sweep[T]
}

func (f *folder[T]) apply(ctx context.Context, dst, src *tensor.Tensor[T]) (err error) {
	j := f.jobs.Get()
	defer f.jobs.Put(j)
	if j.extended == nil {
		j.folder, j.reaches = f, slices.Clone(f.folds)
		if j.extended, err = tensor.New[T](f.shape...); err != nil {
			return err
		}
	}
	if err := f.correlation.apply(ctx, j.extended, src); err != nil {
		return err
	}
	workers := min(f.workers, ceilDiv(j.extended.Len(), sweepChunk*sweepShare))
	if err := sched.Run(ctx, workers, j); err != nil {
		return err
	}
	for a := range j.reaches {
		j.reaches[a].stride, j.reaches[a].rule = dst.Stride(a), Zero
	}
	j.output.aim(dst.Data(), j.reaches)
	_, err = j.sweep.run(ctx, workers, &j.output, writing, j.extended.Data())
	j.output.data = nil
	return err
}

func (j *foldJob[T]) Phases() []sched.Phase { return j.phases }

func (j *foldJob[T]) Do(_ context.Context, _, phase, task int) error {
	p, data := &j.pleats[phase], j.extended.Data()
	row, slab := j.strides[p.axis], j.strides[p.axis+1]
	across := ceilDiv(row, p.columns)
	left, first := task%across*p.columns, task/across*p.slabs
	width := min(p.columns, row-left)
	for s := first; s < min(first+p.slabs, len(data)/slab); s++ {
		if !j.inside(p.axis+1, s) {
			continue
		}
		part := data[s*slab+left:]
		for _, run := range p.runs {
			to := int(run.from)
			for at := run.at; at < run.end; at++ {
				if row == 1 {
					part[to] += part[at]
				} else {
					add(part[to*row:][:width], part[at*row:])
				}
				to += run.step
			}
		}
	}
	return nil
}

// inside reports whether a slab, numbered over the axes from a on, lies within
// the input. The others have been folded already.
func (f *folder[T]) inside(a, slab int) bool {
	for _, r := range f.folds[a:] {
		if i := slab%r.length + r.base; i < 0 || i >= r.n {
			return false
		}
		slab /= r.length
	}
	return true
}

func add[T tensor.Elem](dst, src []T) {
	for ; len(dst) >= 4 && len(src) >= 4; dst, src = dst[4:], src[4:] {
		dst[0], dst[1], dst[2], dst[3] = dst[0]+src[0], dst[1]+src[1], dst[2]+src[2], dst[3]+src[3]
	}
	for i := range dst {
		dst[i] += src[i]
	}
}
