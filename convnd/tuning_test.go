package convnd

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/kronconv/kronconv/tensor"
)

// Whichever tuning wins, it must survive JSON, be followed, and give the right result.
func TestTuningIsSavedAndFollowed(t *testing.T) {
	rng, ctx := seeded(1), t.Context()
	x, kernel := randomTensor[float32](rng, 72, 40), randomTensor[float32](rng, 5, 4)
	for _, mode := range []Mode{Same, Circular} {
		for _, method := range everyMethod {
			opts := []Option{WithMode(mode), WithMethod(method)}
			tuning := must(must(NewFilter(kernel, x.Shape(), opts...)).Tune(ctx, 15*time.Millisecond))
			var saved Tuning
			succeed(t, json.Unmarshal(must(json.Marshal(tuning)), &saved))
			f, y := must(NewFilter(kernel, x.Shape(), append(opts, WithTuning(saved))...)), must(x.Clone())
			if followed := f.op.(*engine[float32]).tuning(x.Shape()); !reflect.DeepEqual(followed, tuning) {
				t.Errorf("%v, %v: the filter follows %+v, and was given %+v", mode, method, followed, tuning)
			}
			succeed(t, f.Apply(ctx, y, x))
			agree(t, job{shape: x.Shape(), kernel: kernel.Shape(), axes: []int{0, 1}, mode: mode,
				boundary: map[Mode]Boundary{Circular: Wrap}[mode]}, y, x, kernel)
			mentions(t, second(must(f.Adjoint()).Tune(ctx, time.Second)), "adjoint")
		}
	}
}

func TestTuningOfASymbolFilter(t *testing.T) {
	ctx, x := t.Context(), randomTensor[float64](seeded(2), 48, 32)
	double := func([]float64) complex128 { return 2 }
	tuning := must(must(NewSymbolFilter[float64](ctx, double, x.Shape())).Tune(ctx, 10*time.Millisecond))
	f, y := must(NewSymbolFilter[float64](ctx, double, x.Shape(), WithTuning(tuning))), must(x.Clone())
	succeed(t, f.Apply(ctx, y, x))
	if !slices.EqualFunc(y.Data(), x.Data(), func(y, x float64) bool { return math.Abs(y-2*x) < 1e-13 }) {
		t.Error("the tuned filter does not double its input")
	}
	if got := f.op.(*spectral[float64]).plan.Recipe().Tuning; !reflect.DeepEqual(got, tuning.Plan) {
		t.Errorf("the filter follows %+v, and was given %+v", got, tuning.Plan)
	}
	mentions(t, second(NewSymbolFilter[float64](ctx, double, []int{48, 30}, WithTuning(tuning))), "tuning")
}

func TestBadTunings(t *testing.T) {
	kernel, shape := must(tensor.New[float64](9)), []int{1000}
	for words, change := range map[string]func(*Tuning){
		"version 2":    func(t *Tuning) { t.Version = 2 },
		"version 0":    func(t *Tuning) { t.Version = 0 },
		"method auto":  func(t *Tuning) { t.Method = Auto },
		"shape [999]":  func(t *Tuning) { t.Shape[0] = 999 },
		"steps of [0]": func(t *Tuning) { t.Step[0] = 0 },
		"of [57]":      func(t *Tuning) { t.Step[0] = 57 },
		"of []":        func(t *Tuning) { t.Step = nil },
		"shape [8]":    func(t *Tuning) { t.Block[0], t.Step[0] = 8, 1 },
		"shape [-64]":  func(t *Tuning) { t.Block[0] = -64 },
		"shape [63]":   func(t *Tuning) { t.Block[0], t.Method = 63, Direct },
		"not made for": func(t *Tuning) { t.Plan.Version, t.Plan.Leaf = 1, 7 },
	} {
		tuning := Tuning{Version: 1, Shape: []int{1000}, Method: Blocks, Block: []int{64}, Step: []int{56}}
		succeed(t, second(NewFilter(kernel, shape, WithTuning(tuning))))
		change(&tuning)
		mentions(t, second(NewFilter(kernel, shape, WithTuning(tuning))), "tuning", words)
	}
	tuned := WithTuning(Tuning{Version: 1, Shape: shape, Method: FFT, Block: []int{1024}, Step: []int{1008}})
	mentions(t, second(NewFilter(kernel, shape, tuned, WithMethod(Direct))), "method direct", "tuning", "fft")
	mentions(t, second(NewFilter(kernel, shape, tuned, WithMemory(5000))), "tuning", "memory cap")
	mentions(t, second(NewStream(kernel, 0, tuned)), "tuning", "stream")

	f := must(NewFilter(kernel, shape, tuned, WithTuning(Tuning{})))
	mentions(t, second(f.Tune(t.Context(), 0)), "budget")
	mentions(t, second(f.Tune(noContext, time.Second)), "context")
	mentions(t, second(new(Filter[float64]).Tune(t.Context(), time.Second)), "nil")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := f.Tune(ctx, time.Hour); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled tuning gave error %v", err)
	}
}
