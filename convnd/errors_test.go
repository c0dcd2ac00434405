package convnd

import (
	"context"
	"encoding"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

func mentions(t *testing.T, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("got error %v, want one that mentions %q", err, word)
		}
	}
}

func second[V any](_ V, err error) error { return err }

func TestBadOptions(t *testing.T) {
	kernel, shape := must(tensor.Wrap([]float64{1, -1, 2, -2, 3, -3}, 2, 3)), []int{8, 9}
	for _, c := range []struct {
		words string
		opts  []Option
	}{
		{"circular reflect", []Option{WithMode(Circular), WithBoundary(Reflect)}},
		{"circular zero", []Option{WithMode(Circular), WithBoundary(Zero)}},
		{"circular fill", []Option{WithMode(Circular), WithFill(1)}},
		{"valid mirror", []Option{WithMode(Valid), WithBoundary(Mirror)}},
		{"fill nearest", []Option{WithFill(1), WithBoundary(Nearest)}},
		{"fill policy error", []Option{WithFill(complex(math.NaN(), 0)), WithNaN(Reject)}},
		{"fill complex real", []Option{WithFill(1i)}},
		{"fft memory 100", []Option{WithMethod(FFT), WithMemory(100)}},
		{"memory negative", []Option{WithMemory(-1)}},
		{"0 workers", []Option{WithWorkers(0)}},
		{"mode 9", []Option{WithMode(9)}},
		{"boundary -1", []Option{WithBoundary(-1)}},
		{"method 4", []Option{WithMethod(4)}},
		{"policy 3", []Option{WithNaN(3)}},
		{"option 1 nil", []Option{WithMode(Same), nil}},
		{"axes empty", []Option{WithAxes()}},
		{"axis 2", []Option{WithAxes(2)}},
		{"axis -1", []Option{WithAxes(-1)}},
		{"axis 1 twice", []Option{WithAxes(1, 1)}},
		{"batch axis 1 9 3", []Option{WithAxes(0)}},
		{"origin 1 2", []Option{WithOrigin(0)}},
		{"origin 3 outside", []Option{WithOrigin(0, 3)}},
		{"origin -1 outside", []Option{WithOrigin(-1, 0)}},
		{"zero normalised", []Option{WithNormalize()}},
		{"zero interpolate", []Option{WithNaN(Interpolate)}},
	} {
		mentions(t, second(NewFilter(kernel, shape, c.opts...)), strings.Fields(c.words)...)
		mentions(t, second(Explain(kernel, shape, c.opts...)), strings.Fields(c.words)...)
	}
	for _, isa := range []stage.ISA{stage.AVX2, stage.AVX512, stage.NEON} {
		if !slices.Contains(stage.Supported(), isa) {
			mentions(t, second(NewFilter(kernel, shape, WithISA(isa))), isa.String())
		}
	}
}

func TestBadShapesAndKernels(t *testing.T) {
	kernel, ctx := must(tensor.New[float64](2, 3)), t.Context()
	mentions(t, second(NewFilter(kernel, []int{2, 0, 4})), "axis 1", "empty")
	mentions(t, second(NewFilter(kernel, nil)), "at least one axis")
	mentions(t, second(NewFilter(kernel, []int{math.MaxInt, math.MaxInt})), "too large")
	mentions(t, second(NewFilter(kernel, []int{tensor.MaxBytes / 8, 1})), "output", "too large")
	mentions(t, second(NewFilter(kernel, []int{9})), "more axes")
	mentions(t, second(NewFilter(kernel, []int{9, 2}, WithMode(Valid))), "valid", "longer on axis 1", "shorter on axis 0")
	mentions(t, second(NewFilter(kernel, []int{1, 2}, WithMode(Valid), WithOrigin(0, 0))), "valid", "origin")
	mentions(t, second(NewFilter[float64](nil, []int{9})), "kernel", "nil")
	mentions(t, second(Convolve(ctx, nil, kernel)), "input", "nil")
	mentions(t, second(Correlate(ctx, kernel, new(tensor.Tensor[float64]))), "kernel", "no axes")
	mentions(t, second(Convolve(noContext, kernel, kernel)), "context")
	mentions(t, second(NewBank[float64](nil, []int{9})), "no kernels")
	mentions(t, second(NewBank([]*tensor.Tensor[float64]{kernel, line(1.0)}, []int{9, 9})), "kernel 1", "[1]", "[2 3]")
	mentions(t, second(NewStream(kernel, 0)), "one axis")
	mentions(t, second(NewStream(line(1.0), -1)), "piece")
	mentions(t, second(NewStream(line(1.0), 0, WithMode(Circular))), "circular", "stream")
	mentions(t, second(NewStream(line(1.0), 0, WithBoundary(Wrap))), "wrap", "stream")
	mentions(t, second(NewStream(line(1.0), 0, WithAxes(1))), "axis 1")
	kernel.Set(math.Inf(-1), 1, 2)
	mentions(t, second(NewFilter(kernel, []int{9, 9})), "kernel", "-Inf", "[1 2]")
}

var noContext context.Context

func TestRefusedCallsLeaveTheOutputUntouched(t *testing.T) {
	rng, ctx := seeded(1), t.Context()
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	for _, method := range everyMethod {
		for _, mode := range []Mode{Same, Circular} {
			all, x := randomTensor[float32](rng, 300, 251), randomTensor[float32](rng, 300, 250)
			before, y, shifted := must(all.Clone()), must(all.Slice(1, 0, 250)), must(all.Slice(1, 1, 251))
			kernel, opts := randomTensor[float32](rng, 3, 3), []Option{WithMode(mode), WithMethod(method)}
			f := must(NewFilter(kernel, x.Shape(), opts...))
			mentions(t, f.Apply(ctx, y, all), "input", "[300 251]", "[300 250]")
			mentions(t, f.Apply(ctx, all, x), "output", "[300 251]", "[300 250]")
			mentions(t, f.Apply(ctx, y, nil), "input", "nil")
			mentions(t, f.Apply(ctx, nil, x), "output", "nil")
			mentions(t, f.Apply(ctx, y, shifted), "overlap")
			mentions(t, f.Apply(noContext, y, x), "context")
			if err := f.Apply(cancelled, y, x); !errors.Is(err, context.Canceled) {
				t.Errorf("a cancelled call gave %v", err)
			}

			bank := must(NewBank([]*tensor.Tensor[float32]{kernel, kernel}, x.Shape(), opts...))
			mentions(t, bank.Apply(ctx, []*tensor.Tensor[float32]{y}, x), "1 outputs", "2 kernels")
			mentions(t, bank.Apply(ctx, []*tensor.Tensor[float32]{y, y}, x), "overlap")
			mentions(t, bank.Apply(ctx, []*tensor.Tensor[float32]{y, nil}, x), "nil")

			x.Set(float32(math.NaN()), 7, 249)
			x.Set(float32(math.Inf(1)), 299, 240)
			err := must(NewFilter(kernel, x.Shape(), append(opts, WithNaN(Reject))...)).Apply(ctx, y, x)
			if bad, ok := errors.AsType[*NonFiniteError](err); !ok || !slices.Equal(bad.Index, []int{299, 240}) {
				t.Errorf("got error %v, want the first index", err)
			}
			if !sameBits(all, before) {
				t.Errorf("%v, %v: a refused call wrote to its output", method, mode)
			}
		}
	}
}

func TestZeroValuesAreRefused(t *testing.T) {
	x, ctx := line(1.0), t.Context()
	for _, f := range []*Filter[float64]{nil, {}} {
		mentions(t, f.Apply(ctx, x, x), "nil")
		mentions(t, second(f.Adjoint()), "nil")
	}
	for _, b := range []*Bank[float64]{nil, {}} {
		mentions(t, b.Apply(ctx, nil, x), "nil")
	}
	for _, s := range []*Stream[float64]{nil, {}} {
		mentions(t, second(s.Push(ctx, nil, nil)), "nil")
		mentions(t, second(s.Flush(ctx, nil)), "nil")
	}
}

func TestStreamSurvivesARejectedPart(t *testing.T) {
	s, ctx := must(NewStream(line(1.0, 10), 2, WithNaN(Reject), WithMethod(Direct))), t.Context()
	y := must(s.Push(ctx, nil, []float64{1, 2, 3}))
	y, err := s.Push(ctx, y, []float64{4, math.NaN()})
	mentions(t, err, "NaN", "[4]")
	if y = must(s.Flush(ctx, must(s.Push(ctx, y, []float64{4})))); !slices.Equal(y, []float64{1, 12, 23, 34, 40}) {
		t.Errorf("got %v", y)
	}
	if y = must(s.Flush(ctx, nil)); len(y) != 0 {
		t.Errorf("an empty signal gave %v", y)
	}
}

func roundTrip[E interface {
	~int
	fmt.Stringer
	encoding.TextMarshaler
}, P interface {
	*E
	encoding.TextUnmarshaler
}](t *testing.T, words ...string) {
	var e E
	for i, word := range words {
		succeed(t, P(&e).UnmarshalText([]byte(word)))
		if e != E(i) || e.String() != word || string(must(e.MarshalText())) != word {
			t.Errorf("%q reads as %d and prints as %v", word, int(e), e)
		}
	}
	mentions(t, P(&e).UnmarshalText([]byte("other")), append(words, `"other"`)...)
	mentions(t, second(E(len(words)).MarshalText()), "unknown")
}

func TestWords(t *testing.T) {
	roundTrip[Mode](t, "full", "same", "valid", "circular")
	roundTrip[Boundary](t, "zero", "constant", "nearest", "reflect", "mirror", "wrap")
	roundTrip[Method](t, "auto", "direct", "fft", "blocks")
	roundTrip[NaNPolicy](t, "propagate", "error", "interpolate")
}
