package convnd

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/tensor"
)

// A default piece is this many kernels long, and at least leastPiece samples:
// enough that the overlap costs little, and that two workers have blocks to share.
const (
	pieceKernels = 32
	leastPiece   = 1 << 16
)

// A Stream filters a 1-D signal that arrives in parts, in memory that does not grow with it.
//
// The outputs, joined, are those of [Convolve] on the whole signal, to rounding, and their
// bits do not depend on how the signal was cut. One exception: in mode [Valid], a signal
// shorter than the kernel gives no output. A Stream is for one goroutine at a time.
type Stream[T tensor.Elem] struct {
	filter  *engine[T] // in mode Valid, from in to out
	in, out *tensor.Tensor[T]
	window  window[T]
	set     settings

	taps, origin int
	extra        int   // the output's length less the signal's
	held         []T   // the samples that are still needed
	next         int   // the index, from held's start, of the next output
	taken        int64 // the samples pushed so far
}

// NewStream prepares a kernel of one axis. Outputs are made in pieces of the given
// length, which bounds the delay; 0 chooses a length for speed.
// Mode [Circular] and boundary [Wrap] need the signal's end first, and are refused.
func NewStream[T tensor.Elem](kernel *tensor.Tensor[T], piece int, opts ...Option) (*Stream[T], error) {
	set, err := configure(opts)
	if err == nil {
		err = present("kernel", kernel)
	}
	switch {
	case err != nil:
		return nil, err
	case kernel.Rank() != 1:
		return nil, fmt.Errorf("convnd: a stream needs a kernel of one axis, and this has shape %v", kernel.Shape())
	case set.mode == Circular:
		return nil, errors.New("convnd: mode circular contradicts a stream, whose end is not known")
	case set.boundary == Wrap:
		return nil, errors.New("convnd: boundary wrap contradicts a stream, whose end is not known")
	case set.tuning.given():
		return nil, errors.New("convnd: a tuning contradicts a stream: it is for inputs of one shape")
	case piece < 0 || piece > tensor.MaxBytes:
		return nil, fmt.Errorf("convnd: a piece of %d samples is out of range", piece)
	case piece == 0:
		piece = max(leastPiece, pieceKernels*kernel.Len())
	}
	s := &Stream[T]{set: set, taps: kernel.Len()}
	n := piece + s.taps - 1
	g, err := measure[T](&set, []int{n}, kernel.Shape(), []int{0})
	if err != nil {
		return nil, err
	}
	s.origin, s.extra, s.window.fill = g[0].origin, g[0].out-n, number.Of[T](set.fill)

	if set.mode, set.boundary, set.origin = Valid, Zero, nil; set.nan == Reject {
		set.nan, set.checked = Propagate, false // Push looks first
	}
	if s.filter, err = prepare(context.Background(), []*tensor.Tensor[T]{kernel}, []int{n}, set); err != nil {
		return nil, err
	}
	if s.in, err = tensor.New[T](n); err != nil {
		return nil, err
	}
	if s.out, err = tensor.New[T](piece); err != nil {
		return nil, err
	}
	if err := ensure(&s.held, n+3*s.taps); err != nil {
		return nil, err
	}
	s.Reset()
	return s, nil
}

// Push takes the next samples, and appends to dst the outputs that are now ready.
// The spare capacity of dst must not overlap src. Push allocates nothing if dst has
// room and there is one worker.
//
// Under [Reject], a bad sample leaves the stream as it was. Cancellation resets it.
func (s *Stream[T]) Push(ctx context.Context, dst, src []T) ([]T, error) {
	if err := s.check(ctx); err != nil {
		return dst, err
	}
	if s.set.nan == Reject && !s.filter.finite(src) {
		i := slices.IndexFunc(src, func(v T) bool { return !isFinite(v) })
		return dst, &NonFiniteError{Index: []int{int(s.taken) + i}, what: fmt.Sprintf("the signal has %v", src[i])}
	}
	s.taken += int64(len(src))
	for piece := s.out.Len(); ; {
		n := min(len(src), cap(s.held)-len(s.held))
		s.held, src = append(s.held, src[:n]...), src[n:]
		// The start's reflection needs a whole kernel's length, however short a piece is.
		if len(s.held) < max(s.next+piece+max(s.origin, -s.extra), s.taps) {
			return dst, nil
		}
		var err error
		if dst, err = s.emit(ctx, dst, piece); err != nil {
			return dst, err
		}
		// If the signal ends here, its reflection can reach back two kernel lengths.
		if drop := s.next + s.origin - 2*s.taps; drop > 0 {
			s.held, s.next = s.held[:copy(s.held, s.held[drop:])], s.next-drop
		}
	}
}

// Flush ends the signal, and appends the remaining outputs to dst.
// The stream is then ready for another signal.
func (s *Stream[T]) Flush(ctx context.Context, dst []T) ([]T, error) {
	err := s.check(ctx)
	for err == nil && len(s.held) > 0 && s.next < len(s.held)+s.extra {
		dst, err = s.emit(ctx, dst, min(s.out.Len(), len(s.held)+s.extra-s.next))
	}
	if err == nil {
		s.Reset()
	}
	return dst, err
}

// Reset forgets the signal so far.
func (s *Stream[T]) Reset() {
	if s != nil {
		s.held, s.next, s.taken = s.held[:0], 0, 0
	}
}

func (s *Stream[T]) check(ctx context.Context) error {
	switch {
	case s == nil || s.filter == nil:
		return errNilFilter
	case ctx == nil:
		return errNilContext
	}
	return nil
}

// emit appends the next n outputs.
func (s *Stream[T]) emit(ctx context.Context, dst []T, n int) ([]T, error) {
	s.window.aim(s.held, []reach{{
		n: len(s.held), stride: 1, base: s.next + s.origin - (s.taps - 1),
		length: s.in.Len(), live: n + s.taps - 1, rule: s.set.boundary,
	}})
	s.window.read(s.in.Data(), 0)
	if err := s.filter.apply(ctx, s.out, s.in); err != nil {
		s.Reset()
		return dst, err
	}
	s.next += n
	return append(dst, s.out.Data()[:n]...), nil
}
