package cluster

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/internal/symbol"
	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/tensor"
)

// gains is where a circular filter comes from: a symbol, or else a kernel.
type gains[T tensor.Elem] struct {
	symbol      convnd.Symbol
	kernelShape []int
	planes      func(dst []T, index int) error
}

const (
	// setupBands is how many arrays a rank receives a kernel's transform in. Each is
	// freed as it becomes part of the filter, so the two never exist whole together.
	setupBands = 16
	// worthCollecting is the least such array, in bytes, for which the collector is run.
	worthCollecting = 1 << 20
)

// transform makes the filter from a kernel, by the first half of a convolution.
func (op *circular[T, C]) transform(ctx context.Context, c *Comm, o Options, response *impulse[T]) error {
	bands, err := op.narrowBands()
	if err := c.mpi.Agree(err); err != nil {
		return err
	}
	if err := c.mpi.Agree(op.forward(ctx, bands, response.plane)); err != nil {
		return err
	}
	gain := C(1)
	if o.Normalize {
		sum, err := response.sum(c.mpi)
		if err != nil {
			return err
		}
		gain = C(1 / sum)
	}
	return c.mpi.Agree(op.keep(ctx, ownedBy(bands, op.rank), gain))
}

// narrowBands cuts every rank's band into whole strips, and gives this rank's parts memory of their own.
func (op *circular[T, C]) narrowBands() (bands []*band[C], err error) {
	for _, whole := range op.bands {
		width := op.stripWidth(whole)
		step := ceilDiv(ceilDiv(whole.width(), width), setupBands) * width
		for lo := whole.lo; lo < whole.hi; lo += step {
			bands = append(bands, &band[C]{owner: whole.owner, lo: lo, hi: min(lo+step, whole.hi)})
		}
	}
	for _, b := range ownedBy(bands, op.rank) {
		memory, err := allocate[C](op.planes.n * b.width())
		if err != nil {
			return nil, err
		}
		b.rows = make([][]C, op.planes.n)
		op.place(b, nil, 0, memory)
	}
	return bands, nil
}

// keep turns narrow bands, times a gain, into the filter.
func (op *circular[T, C]) keep(ctx context.Context, bands []*band[C], gain C) error {
	width := op.stripWidth(op.own)
	for _, b := range bands {
		for i := 0; gain != 1 && i < len(b.rows); i++ {
			for j := range b.rows[i] {
				b.rows[i][j] *= gain
			}
		}
		filter := op.filter[(b.lo-op.own.lo)/width:]
		err := sched.For(ctx, op.workers, ceilDiv(b.width(), width), func(_, i int) (err error) {
			filter[i], err = op.along.Spectrum(ctx, 1, plan.Field[C]{Window: &strip[C]{b.rows, i * width, width}})
			return err
		})
		if err != nil {
			return err
		}
		if b.rows = nil; op.planes.n*b.width()*number.Size[C]() >= worthCollecting {
			runtime.GC()
		}
	}
	return nil
}

var errNotReal = errors.New("a gain is not real")

// sample makes the filter from a symbol.
func (op *circular[T, C]) sample(ctx context.Context, shape []int, o Options, at convnd.Symbol) error {
	sampler := symbol.NewSampler(shape, o.Axes, number.IsReal[T](), 1, []int{0}, func(k []float64, g []complex128) { g[0] = at(k) })
	desks := make([]*sampling, op.workers)
	return sched.For(ctx, op.workers, len(op.strips), func(worker, i int) error {
		if desks[worker] == nil {
			desks[worker] = &sampling{Sampler: sampler, single: number.IsSingle[T](), freq: make([][]int, len(shape))}
		}
		s := desks[worker]
		s.columns = s.columns[:0]
		for column := range op.strips[i].width {
			slot, freq := op.own.lo+op.strips[i].first+column, make([]int, len(shape)-1)
			if _, ok := op.plan.Frequency(slot, freq); !ok || slot >= op.own.hi {
				freq = nil
			}
			s.columns = append(s.columns, freq)
		}
		// Most complex symbols show it at once, so the first attempt costs little.
		for s.wantReal = true; ; s.wantReal = false {
			spectra, err := op.along.Sample(ctx, 1, 1, s.wantReal, s.fill)
			if err == nil {
				op.filter[i] = spectra[0]
			}
			if !errors.Is(err, errNotReal) {
				return err
			}
		}
	})
}

// sampling is one worker's state while it evaluates a symbol on a strip.
type sampling struct {
	*symbol.Sampler
	room             symbol.Room
	single, wantReal bool
	columns          [][]int // the frequency within a plane of each column, or nil for padding
	freq             [][]int // of the points in hand, by axis of the volume
}

func (s *sampling) fill(p *plan.Points) error {
	last := len(s.freq) - 1
	for axis := range last {
		s.freq[axis] = s.freq[axis][:0]
		for _, column := range p.Freq[0] {
			f := 0
			if s.columns[column] != nil {
				f = s.columns[column][axis]
			}
			s.freq[axis] = append(s.freq[axis], f)
		}
	}
	s.freq[last] = p.Freq[1]
	s.Fill(s.freq, p.Out, &s.room)
	limit := math.MaxFloat64
	if s.single {
		limit = math.MaxFloat32
	}
	for i, g := range p.Out[0] {
		switch {
		case s.columns[p.Freq[0][i]] == nil:
			p.Out[0][i] = 0
		case !(max(math.Abs(real(g)), math.Abs(imag(g))) <= limit):
			index := append(s.columns[p.Freq[0][i]], p.Freq[1][i]) //nolint:gocritic // the column is not used again
			return fmt.Errorf("the gain at frequency index %v, or at its mirror image, is not finite in this precision", index)
		case s.wantReal && imag(g) != 0:
			return errNotReal
		}
	}
	return nil
}
