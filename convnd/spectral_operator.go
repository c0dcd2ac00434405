package convnd

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/tensor"
)

// errNotReal ends an attempt to store a response as real.
var errNotReal = errors.New("convnd: the spectrum is not real")

// spectral applies a response, scalar or matrix, on a domain. It is immutable but for its pool.
type spectral[T tensor.Elem] struct {
	spectralMap[T]
	calls sched.Pool[spectralCall[T]]
}

// A spectralMap is the part of a spectral operator that its adjoint starts from.
type spectralMap[T tensor.Elem] struct {
	*domain
	response
	plan          *plan.Plan[T]
	finite        func([]T) bool
	source, sink  []reach
	stored        []*plan.Spectrum[T] // the distinct gains, or nil if they are not stored
	mixing        []*plan.Spectrum[T] // those by entry
	isReal        bool                // whether the stored gains are
	takeConjugate bool                // of gains that are not stored
}

func newSpectral[T tensor.Elem](ctx context.Context, d *domain, r *response) (*spectral[T], error) {
	op := &spectral[T]{spectralMap: spectralMap[T]{domain: d, response: *r, source: d.reaches(d.set.boundary), sink: d.reaches(Zero)}}
	var err error
	if op.finite, err = finiteScan[T](d.set.isa); err != nil {
		return nil, err
	}
	o := d.set.forPlan(slices.Sorted(slices.Values(d.axes)))
	if d.set.boundary == Zero {
		o.Width = d.shape[0]
	}
	if op.plan, err = plan.New[T](d.grid, o); err != nil {
		return nil, err
	}
	if d.set.unstored {
		if err := op.fits(); err != nil {
			return nil, err
		}
		return op, nil
	}
	// Most complex spectra show it in their first block, so the attempt costs little.
	if err = op.store(ctx, true); errors.Is(err, errNotReal) {
		err = op.store(ctx, false)
	}
	if err != nil {
		return nil, err
	}
	op.spread()
	return op, nil
}

// fits checks the memory cap.
func (op *spectral[T]) fits() error {
	r := op.plan.Recipe()
	need := r.TableBytes + int64(op.set.workers)*r.ScratchBytes
	if fields := max(op.inputs, op.outputs); fields > 1 || !r.InPlace || !slices.Equal(op.shape, op.grid) {
		need += int64(fields) * r.WorkBytes
	}
	switch {
	case op.set.unstored:
	case op.isReal:
		need += int64(op.count) * r.SpectrumBytes / 2
	default:
		need += int64(op.count) * r.SpectrumBytes
	}
	if op.set.memory > 0 && need > op.set.memory {
		return fmt.Errorf("convnd: the filter needs %d bytes, and the memory cap is %d", need, op.set.memory)
	}
	return nil
}

func (op *spectral[T]) store(ctx context.Context, asReal bool) (err error) {
	op.isReal = asReal
	if err := op.fits(); err != nil {
		return err
	}
	var rooms sched.Pool[responseRoom]
	op.stored, err = op.plan.Sample(ctx, op.set.workers, op.count, asReal, func(p *plan.Points) error {
		room := rooms.Get()
		defer rooms.Put(room)
		return op.gainsAt(p, p.Out, room, asReal)
	})
	return err
}

// spread lists the stored gains by entry.
func (op *spectral[T]) spread() {
	op.mixing = make([]*plan.Spectrum[T], len(op.entries))
	for e, n := range op.entries {
		if n >= 0 {
			op.mixing[e] = op.stored[n]
		}
	}
}

// gainsAt evaluates the response, and checks that T can hold it.
func (op *spectral[T]) gainsAt(p *plan.Points, gains [][]complex128, room *responseRoom, wantReal bool) error {
	op.fill(p, gains, room)
	limit := math.MaxFloat64
	if number.IsSingle[T]() {
		limit = math.MaxFloat32
	}
	for _, list := range gains {
		for i, g := range list {
			if !(math.Abs(real(g)) <= limit && math.Abs(imag(g)) <= limit) {
				index := make([]int, len(p.Freq))
				for a := range index {
					index[a] = p.Freq[a][i]
				}
				return fmt.Errorf("convnd: the gain at frequency index %v, or at its mirror image, is not a finite %T", index, T(0))
			}
			if wantReal && imag(g) != 0 {
				return errNotReal
			}
		}
	}
	return nil
}

// filter presents an operator with one input and one output, or nil, as a Filter.
func (op *spectral[T]) filter() *Filter[T] {
	if op == nil {
		return nil
	}
	return &Filter[T]{in: op.shape, out: op.shape, op: op}
}

func (op *spectral[T]) apply(ctx context.Context, dst, src *tensor.Tensor[T]) error {
	return op.applyAll(ctx, []*tensor.Tensor[T]{dst}, []*tensor.Tensor[T]{src})
}

func (op *spectral[T]) adjoint() (operator[T], error) {
	turned, err := op.conjugateTranspose()
	if err != nil {
		return nil, err
	}
	if !op.folds() {
		return &transposed[T]{turned, op}, nil
	}
	turned.sink = make([]reach, len(op.grid))
	for a, n := range op.grid {
		turned.sink[a] = reach{n: n, length: n, live: n}
	}
	return &transposed[T]{newFolder[T](turned, op.set.workers, op.source), op}, nil
}

// conjugateTranspose returns the adjoint, but for any folding of the boundary.
func (op *spectral[T]) conjugateTranspose() (*spectral[T], error) {
	t := &spectral[T]{spectralMap: op.spectralMap}
	t.source, t.inputs, t.outputs, t.takeConjugate = op.sink, op.outputs, op.inputs, !op.takeConjugate
	t.entries = make([]int, len(op.entries))
	for e, n := range op.entries {
		t.entries[e%op.inputs*op.outputs+e/op.inputs] = n
	}
	if op.stored == nil {
		return t, nil
	}
	t.stored = slices.Clone(op.stored)
	for n := 0; n < len(t.stored) && !op.isReal; n++ {
		var err error
		if t.stored[n], err = op.stored[n].Conj(); err != nil {
			return nil, err
		}
	}
	t.spread()
	return t, nil
}

// A spectralCall holds what one application needs, so that a repeated one allocates nothing.
type spectralCall[T tensor.Elem] struct {
	*spectral[T]
	windows []window[T] // the inputs, then the outputs
	fields  []plan.Field[T]
	reaches []reach
	sweep   sweep[T]
	rooms   sched.Pool[responseRoom]
	visit   func(*plan.Points) error
}

func (op *spectral[T]) applyAll(ctx context.Context, dst, src []*tensor.Tensor[T]) error {
	c := op.calls.Get()
	if c.spectral == nil {
		fields := op.inputs + op.outputs
		c.spectral, c.visit = op, c.mix
		c.windows, c.fields, c.reaches = make([]window[T], fields), make([]plan.Field[T], fields), make([]reach, len(op.grid))
	}
	err := c.run(ctx, dst, src)
	for i := range c.windows {
		c.windows[i].data, c.fields[i] = nil, plan.Field[T]{}
	}
	op.calls.Put(c)
	return err
}

func (c *spectralCall[T]) run(ctx context.Context, dst, src []*tensor.Tensor[T]) error {
	workers := c.set.workers
	for i, t := range src {
		if w := &c.windows[i]; c.set.nan == Reject {
			w.corner(t, c.shape)
			w.finite = c.finite
			err := c.sweep.requireFinite(ctx, workers, w, "input", c.shape)
			if w.finite = nil; err != nil {
				return err
			}
		}
		c.show(i, t, c.source)
	}
	for i, t := range dst {
		c.show(len(src)+i, t, c.sink)
	}
	in, out := c.fields[:len(src)], c.fields[len(src):]
	switch {
	case c.stored == nil:
		return c.plan.Visit(ctx, workers, out, in, c.visit)
	case len(c.mixing) == 1:
		return c.plan.Convolve(ctx, workers, out[0], in[0], c.mixing[0])
	}
	return c.plan.Mix(ctx, workers, out, in, c.mixing)
}

// show makes a tensor field number i of the plan.
func (c *spectralCall[T]) show(i int, t *tensor.Tensor[T], how []reach) {
	for a, r := range how {
		r.stride = t.Stride(a)
		c.reaches[a] = r
	}
	w := &c.windows[i]
	w.fill = number.Of[T](c.set.fill)
	w.aim(t.Data(), c.reaches)
	c.fields[i] = w.field()
}

// mix multiplies one block by gains that are worked out on the spot.
func (c *spectralCall[T]) mix(p *plan.Points) error {
	room := c.rooms.Get()
	defer c.rooms.Put(room)
	if room.gains == nil {
		room.gains = make([][]complex128, c.count)
	}
	points := len(p.In[0])
	for n, list := range room.gains {
		room.gains[n] = slices.Grow(list[:0], points)[:points]
	}
	if err := c.gainsAt(p, room.gains, room, false); err != nil {
		return err
	}
	for n := 0; n < c.count && c.takeConjugate; n++ {
		for i, g := range room.gains[n] {
			room.gains[n][i] = cmplx.Conj(g)
		}
	}
	for row, out := range p.Out {
		clear(out)
		for column, in := range p.In {
			if n := c.entries[row*c.inputs+column]; n >= 0 {
				for i, g := range room.gains[n] {
					out[i] += g * in[i]
				}
			}
		}
	}
	return nil
}
