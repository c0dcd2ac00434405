package convnd

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/tensor"
)

// A Symbol gives a filter's gain on the wave exp(i·k·x), where x counts samples.
//
// The wave vector k has one component for each convolved axis, in radians per sample:
// 2πj/n for index j of the DFT, moved into the range from −π to π. So a first
// derivative is complex(0, k[0]). The function is called from several goroutines
// at once, and must neither change k nor keep it.
//
// At the zero frequency k is exactly 0. The gain there multiplies the mean, and like
// every other it must be finite: a symbol such as 1/|k|² has to choose a value.
//
// At the Nyquist frequency of an even axis, π and −π are the same wave. The symbol is
// called with exactly ±[math.Pi], in every combination, and the results are averaged.
// So odd derivatives of cos(πx) are zero, and even ones keep their factor.
//
// Real data takes the Hermitian part, (g(k) + conj(g(−k)))/2. If the symbol is not
// Hermitian, the result is therefore the real part of what complex data would give.
type Symbol func(k []float64) complex128

// WithUnstored makes a filter that is given by its spectrum work that out block by
// block in every call. It saves the spectrum's memory, and costs time in every call but
// the first. A gain that is not finite is then found only when the output is half written.
func WithUnstored() Option { return func(s *settings) { s.unstored = true } }

// WithGrid sets the period of a filter that is given by its spectrum, with one length
// for each convolved axis. The default is the input's shape. The input is extended to
// the grid by the boundary rule, equally on both sides, and the output is cut back to
// the input's shape. The extended array is never built, and zeros are not transformed.
func WithGrid(lengths ...int) Option {
	lengths = append([]int{}, lengths...)
	return func(s *settings) { s.period = lengths }
}

// NewSymbolFilter prepares the circular filter with this symbol, for inputs of the given
// shape. The symbol is evaluated in parallel, straight into the engine's own order.
// If all its values are real, they are stored and multiplied as real.
//
// All axes are convolved unless [WithAxes] names some. Options about a kernel or
// a mode are refused, and NaN is looked for only under the policy [Reject].
func NewSymbolFilter[T tensor.Elem](ctx context.Context, symbol Symbol, shape []int, opts ...Option) (*Filter[T], error) {
	if symbol == nil {
		return nil, errNilSymbol
	}
	at := func(k []float64, g []complex128) { g[0] = symbol(k) }
	op, err := fromSymbol[T](ctx, MatrixSymbol{Outputs: 1, Inputs: 1, At: at}, shape, opts)
	return op.filter(), err
}

// NewSpectrumFilter prepares the circular filter with this spectrum, which is in natural
// order, as plan.FFT and numpy.fft.fftn give it. It is put into the engine's order once,
// unless [WithUnstored] is given, in which case every call reads it afresh.
//
// The spectrum lies along the input's axes as a kernel does, and broadcasts on batch axes.
// For real data it may have only indices 0 to n/2 of the fastest convolved axis, as from
// rfftn. What [Symbol] says of real data and [NewSymbolFilter] of options holds here too.
func NewSpectrumFilter[T, S tensor.Elem](ctx context.Context, spectrum *tensor.Tensor[S], shape []int, opts ...Option) (*Filter[T], error) {
	if err := present("spectrum", spectrum); err != nil {
		return nil, err
	}
	op, err := fromSpectra[T](ctx, [][]*tensor.Tensor[S]{{spectrum}}, shape, opts)
	return op.filter(), err
}

var errNilSymbol = errors.New("convnd: the symbol is nil")

// A domain is the periodic grid on which a spectrum lives, and how the input lies on it.
type domain struct {
	set         settings
	shape, grid []int
	axes        []int // the convolved ones, in the user's order
	along       []int // the input's axis for each axis of the spectrum
	hermitian   bool  // whether the data are real
}

// newDomain checks the options for a spectrum of the given shape.
func newDomain[T tensor.Elem](ctx context.Context, spectrum, shape []int, opts []Option) (*domain, error) {
	if ctx == nil {
		return nil, errNilContext
	}
	if _, err := tensor.Size[T](shape...); err != nil {
		return nil, fmt.Errorf("convnd: the input: %w", err)
	}
	s, err := configure(opts)
	if err != nil {
		return nil, err
	}
	if option := s.needsKernel(); option != "" {
		return nil, fmt.Errorf("convnd: %s contradicts a filter given by its spectrum", option)
	}
	d := &domain{set: s, shape: slices.Clone(shape), grid: slices.Clone(shape), hermitian: number.IsReal[T]()}
	if d.hermitian && imag(s.fill) != 0 {
		return nil, fmt.Errorf("convnd: the fill value %v is complex, and the data are real", s.fill)
	}
	if len(spectrum) > len(shape) {
		return nil, fmt.Errorf("convnd: the spectrum of shape %v has more axes than the input of shape %v", spectrum, shape)
	}
	if d.axes, d.along, err = convolvedAxes(&s, shape, spectrum); err != nil {
		return nil, err
	}
	if s.period != nil && len(s.period) != len(d.axes) {
		return nil, fmt.Errorf("convnd: the grid has %d lengths for %d convolved axes", len(s.period), len(d.axes))
	}
	for i, n := range s.period {
		if d.grid[d.axes[i]] = n; n < shape[d.axes[i]] {
			return nil, fmt.Errorf("convnd: the grid %v is smaller than the input of shape %v", s.period, shape)
		}
	}
	return d, nil
}

// needsKernel names a setting that has no meaning for a spectrum, if there is one.
func (s *settings) needsKernel() string {
	switch {
	case s.hasMode && s.mode != Circular:
		return "mode " + s.mode.String()
	case s.hasMode && s.period != nil:
		return "mode circular together with a grid"
	case s.period == nil && s.hasFill:
		return "a fill value without a grid"
	case s.period == nil && s.hasBoundary && s.boundary != Wrap:
		return "boundary " + s.boundary.String() + " without a grid"
	case s.origin != nil:
		return "an origin"
	case s.correlate:
		return "correlation (use the adjoint)"
	case s.normalize:
		return "normalising"
	case s.method != Auto && s.method != FFT:
		return "method " + s.method.String()
	case s.nan == Interpolate:
		return "NaN policy interpolate"
	}
	return ""
}

// reaches lays the input on the grid under a rule, without strides.
func (d *domain) reaches(rule Boundary) []reach {
	list := make([]reach, len(d.grid))
	for a, length := range d.grid {
		list[a] = reach{n: d.shape[a], length: length, live: length, rule: rule}
		if d.set.boundary != Zero { // zeros are best kept together, where whole tiles can be skipped
			list[a].base = -(length - d.shape[a]) / 2
		}
	}
	return list
}

// folds reports whether samples outside the input are copies of ones inside it.
func (d *domain) folds() bool {
	return d.set.boundary != Zero && d.set.boundary != Constant && !slices.Equal(d.shape, d.grid)
}
