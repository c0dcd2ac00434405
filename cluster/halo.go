package cluster

import (
	"cmp"
	"context"
	"slices"

	"github.com/kronconv/kronconv/cluster/internal/mpi"
	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/tensor"
)

// A rim is a small part of the work, so its filter should make do with this share of its window, in bytes.
const rimShare, leastRimMemory = 4, 2 << 20

// halo is the operator that fetches only the planes which the kernel reaches, and leaves the
// arithmetic to convnd. A thick slab is filtered as it stands while the halos travel, and its
// rims are then done again in windows. Any other slab is one window.
type halo[T tensor.Elem] struct {
	rank, points int
	first        int // this rank's first plane of the output
	transfer     *mpi.Transfer
	bulk         *convnd.Filter[T] // nil unless the slab is thick
	windows      []window[T]
	sends        []parcel[T]
	gathers      []parcel[T]
}

// A window is a copy of all the planes that some outputs need. Those outputs come first in its result.
type window[T tensor.Elem] struct {
	span
	in, out *tensor.Tensor[T] // out is nil if the result is exactly the slab
	filter  *convnd.Filter[T]
}

// A parcel is consecutive elements of one rank's slab, on their way to a window.
type parcel[T tensor.Elem] struct {
	peer, at, length int
	data             []T // the part of the window or, for a send, room for a copy
}

func newHalo[T tensor.Elem](c *Comm, kernel *tensor.Tensor[T], in, out []int, o Options) (_ *halo[T], err error) {
	if o.Mode == convnd.Circular {
		o.Mode, o.Boundary = convnd.Same, convnd.Wrap
	}
	if o.NaN == convnd.Reject {
		o.NaN = convnd.Propagate // the filter has looked already
	}
	last := len(in) - 1
	r := reach{in: split{in[last], c.Size()}, out: split{out[last], c.Size()}, boundary: o.Boundary}
	axis := slices.Index(o.Axes, last)
	lo, hi := r.out.of(c.Rank())
	if axis >= 0 {
		r.before, r.after = kernel.Dim(last)-1-o.Origin[axis], o.Origin[axis]
	} else if r.repeats = in[last] < out[last]; kernel.Dim(last) > 1 && lo < hi {
		if kernel, err = kernel.Slice(last, lo, hi); err != nil {
			return nil, err
		}
	}
	h := &halo[T]{rank: c.Rank(), points: planeSize(in), first: lo, transfer: c.mpi.NewTransfer()}
	b := &builder[T]{kernel: kernel, options: o}
	thick, spans := r.windows(h.rank)
	if thick {
		h.bulk = b.filter(withPlanes(in, hi-lo))
	}
	if axis >= 0 {
		b.options.Origin = slices.Clone(o.Origin)
		b.options.Origin[axis] = r.before + r.after
	}
	for _, s := range spans {
		w := window[T]{span: s, in: b.tensor(withPlanes(in, r.inputs(s).len()))}
		if b.err != nil {
			break
		}
		if thick {
			b.thrift = max(leastRimMemory, int64(w.in.Len()*number.Size[T]()/rimShare))
		}
		w.filter = b.filter(w.in.Shape())
		if shape := w.filter.OutputShape(); b.err == nil && planesOf(shape) != hi-lo || thick {
			w.out = b.result(shape)
		}
		h.windows = append(h.windows, w)
		h.route(r, w, number.Of[T](o.Fill))
	}
	for peer := range c.Size() {
		h.offer(r, peer, b)
	}
	return h, b.err
}

// route lists where the planes of a window come from, and sets those that never change.
func (h *halo[T]) route(r reach, w window[T], fill T) {
	rest := w.in.Data()
	for run := range r.runs(w.span) {
		part := rest[:run.planes*h.points]
		if rest = rest[len(part):]; run.owner != nobody {
			h.gathers = append(h.gathers, parcel[T]{run.owner, run.index * h.points, len(part), part})
			continue
		}
		for i := range part {
			part[i] = fill
		}
	}
}

// offer lists what another rank needs from this one, in the order in which it will ask.
func (h *halo[T]) offer(r reach, peer int, b *builder[T]) {
	_, spans := r.windows(peer)
	for _, s := range spans {
		for run := range r.runs(s) {
			if run.owner != h.rank || peer == h.rank {
				continue
			}
			p := parcel[T]{peer: peer, at: run.index * h.points, length: run.planes * h.points}
			if h.bulk != nil { // which may overwrite the slab while this travels
				p.data = dataOf(b.tensor([]int{p.length}))
			}
			h.sends = append(h.sends, p)
		}
	}
}

func (h *halo[T]) apply(ctx context.Context, dst, src *tensor.Tensor[T]) (err error) {
	for _, p := range h.gathers {
		if p.peer == h.rank {
			copy(p.data, src.Data()[p.at:])
		} else {
			mpi.Receive(h.transfer, p.peer, p.data)
		}
	}
	for _, p := range h.sends {
		data := src.Data()[p.at:][:p.length]
		if p.data != nil && tensor.Same(dst, src) {
			data = p.data[:copy(p.data, data)]
		}
		mpi.Send(h.transfer, p.peer, data)
	}
	if h.bulk != nil {
		err = h.bulk.Apply(polling(ctx, h.transfer), dst, src)
	}
	if err = cmp.Or(h.transfer.Wait(), err); err != nil {
		return err
	}
	for _, w := range h.windows {
		if err := w.filter.Apply(ctx, cmp.Or(w.out, dst), w.in); err != nil {
			return err
		}
		if w.out != nil {
			points := planeSize(dst.Shape())
			copy(dst.Data()[(w.lo-h.first)*points:][:w.len()*points], w.out.Data())
		}
	}
	return nil
}

// A builder makes arrays and local filters within the memory cap, until the first error.
type builder[T tensor.Elem] struct {
	kernel  *tensor.Tensor[T]
	options Options
	last    *tensor.Tensor[T] // the latest result
	thrift  int64             // a memory cap for filters that is kept where some plan fits it, or 0
	used    int64
	err     error
}

func (b *builder[T]) spend(bytes int64, err error) bool {
	b.used += bytes
	b.err = cmp.Or(b.err, err, b.options.afford(b.used))
	return b.err == nil
}

func (b *builder[T]) tensor(shape []int) (t *tensor.Tensor[T]) {
	if n, err := tensor.Size[T](shape...); b.spend(int64(n*number.Size[T]()), err) {
		t, b.err = tensor.New[T](shape...)
	}
	return t
}

// result returns an array for a window's result. Windows run in turn, so they share one where they can.
func (b *builder[T]) result(shape []int) *tensor.Tensor[T] {
	if b.last == nil || !b.last.HasShape(shape...) {
		b.last = b.tensor(shape)
	}
	return b.last
}

func (b *builder[T]) filter(shape []int) (f *convnd.Filter[T]) {
	opts := b.options.local()
	if b.options.Memory > 0 {
		// A slab has up to three filters, and the windows' arrays come after the first.
		opts = append(opts, convnd.WithMemory(max(1, (b.options.Memory-b.used)/2)))
	}
	report, err := convnd.Explain(b.kernel, shape, opts...)
	if err == nil && b.thrift > 0 && report.Memory > b.thrift {
		thrifty := append(opts, convnd.WithMemory(b.thrift)) //nolint:gocritic // opts keeps its length
		if smaller, err := convnd.Explain(b.kernel, shape, thrifty...); err == nil {
			report, opts = smaller, thrifty
		}
	}
	if b.spend(0, err) && b.spend(report.Memory, nil) {
		f, b.err = convnd.NewFilter(b.kernel, shape, opts...)
	}
	return f
}
