package plan

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

const (
	// shortestChirp is the length below which a plan is quick whatever its factors.
	shortestChirp = 64
	// chirpPiece is the number of samples in a task: long enough to repay a worker.
	chirpPiece = 1 << 14
)

// A chirp is Bluestein's transform of one long axis. With w[j] = exp(−πi·j²/n),
//
//	X[k] = w[k] · Σ x[j]·w[j] · conj(w[k−j]),
//
// a convolution that may be padded to any length, and so can use every lane and worker.
type chirp[T tensor.Elem, C Complex] struct {
	n, kept       int // the axis's length in the array and in the spectrum
	stride, lines int
	padded        int
	w             []C
	plan          *Plan[C]
	kernel        *Spectrum[C]
	calls         sched.Pool[chirpCall[T, C]]
}

// newChirp returns nil unless a chirp would beat a plan whose convolution has this cost.
func newChirp[T tensor.Elem, C Complex](f *FFT[T, C], o Options, planCost float64) (*chirp[T, C], error) {
	c := &chirp[T, C]{lines: 1}
	for axis, n := range f.shape {
		switch {
		case !f.transformed[axis] || n == 1:
			c.lines *= n
		case c.n != 0:
			return nil, nil // the other axis fills the lanes
		default:
			c.n, c.kept, c.stride = n, f.spectrum[axis], f.strides[axis]
		}
	}
	if c.n < shortestChirp || len(Lengths(c.n, c.n)) > 0 {
		return nil, nil
	}
	o = Options{ISA: o.ISA, Caches: o.Caches}
	least, cost := 2*c.n-1, math.Inf(1)
	for _, m := range Lengths(least, least+least/4) {
		if r, err := Design[C]([]int{m}, o); err == nil && r.Cost < cost {
			c.padded, cost = m, r.Cost
		}
	}
	// A plan would run half of its convolution.
	if float64(c.lines)*cost >= planCost/2 {
		return nil, nil
	}
	return c, c.prepare(o)
}

func (c *chirp[T, C]) prepare(o Options) (err error) {
	if c.plan, err = New[C]([]int{c.padded}, o); err != nil {
		return err
	}
	kernel, err := tensor.New[C](c.padded)
	if err != nil {
		return err
	}
	c.w = make([]C, c.n)
	taps := kernel.Data()
	for j := range c.w {
		high, low := bits.Mul64(uint64(j), uint64(j))
		w := stage.Root(int(bits.Rem64(high, low, 2*uint64(c.n))), 2*c.n)
		c.w[j], taps[j], taps[(c.padded-j)%c.padded] = C(w), C(cmplx.Conj(w)), C(cmplx.Conj(w))
	}
	c.kernel, err = c.plan.Spectrum(context.Background(), 1, Field[C]{Data: taps})
	return err
}

// A chirpCall is the job of moving one line into the padded array, or out of it.
// The inverse is the conjugate of the transform of the conjugate.
type chirpCall[T tensor.Elem, C Complex] struct {
	*chirp[T, C]
	work             []C
	x                []T // from the start of the line
	spectrum         []C // likewise
	inverse, leaving bool
	phase            [1]sched.Phase
}

// run transforms x into spectrum, or back.
func (c *chirp[T, C]) run(ctx context.Context, workers int, x []T, spectrum []C, inverse bool) error {
	call := c.calls.Get()
	defer func() {
		call.x, call.spectrum = nil, nil
		c.calls.Put(call)
	}()
	if call.work == nil {
		work, err := tensor.New[C](c.padded)
		if err != nil {
			return fmt.Errorf("plan: the chirp's work array: %w", err)
		}
		call.chirp, call.work = c, work.Data()
	}
	call.inverse = inverse
	field := Field[C]{Data: call.work}
	for line := range c.lines {
		inner, outer := line%c.stride, line/c.stride*c.stride
		call.x, call.spectrum = x[inner+outer*c.n:], spectrum[inner+outer*c.kept:]
		if err := call.move(ctx, workers, false, c.padded); err != nil {
			return err
		}
		if err := c.plan.Convolve(ctx, workers, field, field, c.kernel); err != nil {
			return err
		}
		if err := call.move(ctx, workers, true, c.n); err != nil {
			return err
		}
	}
	return nil
}

func (c *chirpCall[T, C]) move(ctx context.Context, workers int, leaving bool, samples int) error {
	c.leaving, c.phase[0] = leaving, sched.Phase{Name: "chirp", Tasks: (samples + chirpPiece - 1) / chirpPiece}
	return sched.Run(ctx, workers, c)
}

func (c *chirpCall[T, C]) Phases() []sched.Phase { return c.phase[:] }

func (c *chirpCall[T, C]) Do(_ context.Context, _, _, task int) error {
	lo, end := task*chirpPiece, min((task+1)*chirpPiece, c.padded)
	hi := max(lo, min(end, c.n))
	if c.leaving {
		c.leave(lo, hi)
	} else {
		c.enter(lo, hi)
		clear(c.work[hi:end])
	}
	return nil
}

func (c *chirpCall[T, C]) enter(lo, hi int) {
	for j := lo; j < hi; j++ {
		switch {
		case !c.inverse:
			c.work[j] = C(number.Wide(c.x[j*c.stride])) * c.w[j]
		case j < c.kept:
			c.work[j] = C(cmplx.Conj(complex128(c.spectrum[j*c.stride]))) * c.w[j]
		default:
			c.work[j] = c.spectrum[(c.n-j)*c.stride] * c.w[j]
		}
	}
}

func (c *chirpCall[T, C]) leave(lo, hi int) {
	if !c.inverse {
		for k := lo; k < min(hi, c.kept); k++ {
			c.spectrum[k*c.stride] = c.work[k] * c.w[k]
		}
		return
	}
	scale := 1 / float64(c.n)
	for j := lo; j < hi; j++ {
		v := complex128(c.work[j]) * complex128(c.w[j])
		c.x[j*c.stride] = number.Of[T](complex(scale*real(v), -scale*imag(v)))
	}
}
