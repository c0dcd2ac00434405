package convnd

import (
	"cmp"
	"errors"
	"fmt"
	"math/cmplx"
	"runtime"

	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
)

// An Option changes one setting. Of two for the same setting, the later holds.
// Options that contradict each other give an error that names both.
type Option func(*settings)

// WithMode sets the mode. The default is [Full].
func WithMode(m Mode) Option { return func(s *settings) { s.mode, s.hasMode = m, true } }

// WithWorkers sets the most goroutines that one call uses. The default is
// GOMAXPROCS. Small jobs use fewer.
func WithWorkers(n int) Option { return func(s *settings) { s.workers = n } }

// WithBoundary sets what the input is outside its extent. The default is [Zero].
func WithBoundary(b Boundary) Option {
	return func(s *settings) { s.boundary, s.hasBoundary = b, true }
}

// WithFill sets the value outside the input, and implies the [Constant] boundary.
// For real data its imaginary part must be zero.
func WithFill(value complex128) Option {
	return func(s *settings) { s.fill, s.hasFill = value, true }
}

// WithOrigin replaces the mode's origin, with one index into the kernel for each
// convolved axis. In a correlation the indices are into the flipped kernel.
func WithOrigin(origin ...int) Option {
	origin = append([]int{}, origin...)
	return func(s *settings) { s.origin = origin }
}

// WithAxes names the convolved axes. The default is the fastest ones, as many as
// the kernel has. The other axes are a batch, on which input and kernel broadcast.
//
// A kernel of lower rank than the input that has one axis for each one named is
// laid along them, in the order given.
func WithAxes(axes ...int) Option {
	axes = append([]int{}, axes...)
	return func(s *settings) { s.axes = axes }
}

// WithCorrelation flips the kernel on the convolved axes, and conjugates it.
func WithCorrelation() Option { return func(s *settings) { s.correlate = true } }

// WithNormalize scales the kernel so that it sums to 1 over the convolved axes.
func WithNormalize() Option { return func(s *settings) { s.normalize = true } }

// WithMethod sets the method. The default is [Auto].
func WithMethod(m Method) Option { return func(s *settings) { s.method = m } }

// WithNaN sets the policy for NaN and infinite samples. The default is [Propagate],
// except that a [Circular] filter or bank looks for them only if this option is given.
func WithNaN(p NaNPolicy) Option { return func(s *settings) { s.nan, s.checked = p, true } }

// WithISA sets the instruction set. The default is the best that the processor has.
func WithISA(isa stage.ISA) Option { return func(s *settings) { s.isa = isa } }

// WithMemory caps the bytes that one call needs beside its input and output,
// the prepared kernel included. Zero, the default, sets no cap.
// It is an error if no plan fits. A call in place may also need a copy of the
// input, which counts as its output.
func WithMemory(bytes int64) Option { return func(s *settings) { s.memory = bytes } }

// WithCaches replaces the detected cache sizes, from which blocks are sized.
func WithCaches(c sched.Caches) Option { return func(s *settings) { s.caches = c } }

// settings is what a list of options comes to.
type settings struct {
	mode     Mode
	boundary Boundary
	fill     complex128
	origin   []int // nil for the mode's own
	axes     []int // nil for the kernel's own
	method   Method
	nan      NaNPolicy
	isa      stage.ISA
	caches   sched.Caches
	memory   int64
	workers  int
	tuning   Tuning

	// Only for a filter that is given by its spectrum.
	unstored bool
	period   []int

	correlate, normalize          bool
	checked                       bool // whether to look for NaN at all
	hasMode, hasBoundary, hasFill bool
}

// configure applies the options in order, checks them and fills in the defaults.
func configure(opts []Option) (settings, error) {
	s := settings{workers: runtime.GOMAXPROCS(0)}
	for i, opt := range opts {
		if opt == nil {
			return s, fmt.Errorf("convnd: option %d is nil", i)
		}
		opt(&s)
	}
	if s.hasFill && !s.hasBoundary {
		s.boundary = Constant
	}
	err := cmp.Or(modes.check(s.mode), boundaries.check(s.boundary), methods.check(s.method),
		policies.check(s.nan), s.outOfRange(), s.contradiction(), s.adoptTuning())
	if err != nil {
		return s, err
	}
	switch {
	case s.mode == Circular:
		s.boundary = Wrap
	case s.boundary == Constant && s.fill == 0:
		s.boundary = Zero
	}
	s.checked = s.checked || s.mode != Circular
	s.caches = s.caches.OrDetected()
	s.isa, err = s.isa.Resolve()
	return s, err
}

func (s *settings) outOfRange() error {
	switch {
	case s.workers < 1:
		return fmt.Errorf("convnd: %d workers: there must be at least one", s.workers)
	case s.memory < 0:
		return fmt.Errorf("convnd: the memory cap of %d bytes is negative", s.memory)
	case s.axes != nil && len(s.axes) == 0:
		return errors.New("convnd: the list of axes is empty")
	}
	return nil
}

func (s *settings) contradiction() error {
	outside := "boundary " + s.boundary.String()
	if !s.hasBoundary {
		outside = "a fill value"
	}
	switch {
	case s.hasFill && s.boundary != Constant:
		return fmt.Errorf("convnd: a fill value contradicts %s: it needs boundary constant", outside)
	case s.mode == Circular && (s.hasBoundary || s.hasFill) && s.boundary != Wrap:
		return fmt.Errorf("convnd: mode circular contradicts %s: it always wraps", outside)
	case s.mode == Valid && s.boundary != Zero && s.origin == nil:
		return fmt.Errorf("convnd: mode valid contradicts %s: it reads nothing outside the input", outside)
	case s.nan == Reject && (cmplx.IsNaN(s.fill) || cmplx.IsInf(s.fill)):
		return errors.New("convnd: a fill value that is not finite contradicts NaN policy error")
	}
	return nil
}
