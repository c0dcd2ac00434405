package solve

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/tensor"
)

func must[V any](v V, err error) V {
	if err != nil {
		panic(err)
	}
	return v
}

func errorOf[V any](_ V, err error) error { return err }

func sampled[T Real](shape []int, at func(index []int) float64) *tensor.Tensor[T] {
	t, index := must(tensor.New[T](shape...)), make([]int, len(shape))
	for i := range t.Data() {
		unravel(index, shape, i)
		t.Data()[i] = T(at(index))
	}
	return t
}

func constant(v float64, shape ...int) *tensor.Tensor[float64] {
	return sampled[float64](shape, func([]int) float64 { return v })
}

// uniform returns samples from 1 to 2.
func uniform[T Real](seed uint64, shape ...int) *tensor.Tensor[T] {
	r := rand.New(rand.NewPCG(seed, 1))
	return sampled[T](shape, func([]int) float64 { return 1 + r.Float64() })
}

func with(t *tensor.Tensor[float64], v float64, index ...int) *tensor.Tensor[float64] {
	t = must(t.Clone())
	t.Set(v, index...)
	return t
}

func distance[T, U Real](got *tensor.Tensor[T], want *tensor.Tensor[U]) (worst float64) {
	for i, v := range got.Data() {
		worst = max(worst, math.Abs(float64(v)-float64(want.Data()[i])))
	}
	return worst
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s: got %.15g, want %.15g within %.1g", what, got, want, tolerance)
	}
}

func refused(t *testing.T, cases map[string]error) {
	t.Helper()
	for want, err := range cases {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

// The shape is large enough for every worker to get a share.
var roomy = []int{64, 56, 40}

// runs has one whole use of each solver.
var runs = map[string]func(context.Context, Control) ([]float64, error){
	"periodic": func(ctx context.Context, c Control) ([]float64, error) {
		return runPoisson(ctx, PoissonOptions{Control: c})
	},
	"free": func(ctx context.Context, c Control) ([]float64, error) {
		return runPoisson(ctx, PoissonOptions{Control: c, Free: true})
	},
	"conductivity": func(ctx context.Context, c Control) ([]float64, error) {
		e, err := Conductivity(ctx, uniform[float64](1, roomy...), HomogenizeOptions{Control: c, Tolerance: 1e-3})
		if err != nil {
			return nil, err
		}
		return slices.Concat(e.Tensor...), nil
	},
	"field": func(ctx context.Context, c Control) ([]float64, error) {
		x := constant(0, 300, 200)
		f, err := NewField[float64](ctx, x.Shape(), FieldOptions{Control: c, Length: []float64{5}})
		if err != nil {
			return nil, err
		}
		return x.Data(), f.Sample(ctx, x, 7)
	},
	"lucy": func(ctx context.Context, c Control) ([]float64, error) {
		x := uniform[float64](1, roomy...)
		d, err := NewDeconvolver(ctx, uniform[float64](2, 5, 4, 3), roomy, DeconvolveOptions{Control: c, Iterations: 2})
		if err != nil {
			return nil, err
		}
		return x.Data(), errorOf(d.Apply(ctx, x, x))
	},
}

func runPoisson(ctx context.Context, o PoissonOptions) ([]float64, error) {
	p, err := NewPoisson[float64](ctx, roomy, o)
	if err != nil {
		return nil, err
	}
	x := uniform[float64](1, roomy...)
	mean, err := p.Solve(ctx, x, x)
	return append(x.Data(), mean), err
}

func TestSameBitsOnAnyWorkers(t *testing.T) {
	for name, run := range runs {
		if !slices.Equal(must(run(t.Context(), Control{Workers: 1})), must(run(t.Context(), Control{Workers: 3}))) {
			t.Errorf("%s differs", name)
		}
	}
}

func TestCancelFromProgress(t *testing.T) {
	for name, run := range runs {
		ctx, cancel := context.WithCancel(t.Context())
		if name == "periodic" { // its one step is its last
			cancel()
		}
		reports := 0
		_, err := run(ctx, Control{Progress: func(context.Context, Progress) {
			reports++
			cancel()
		}})
		if cancel(); !errors.Is(err, context.Canceled) || reports > 1 {
			t.Errorf("%s: error %v after %d reports", name, err, reports)
		}
	}
}

func allocatedBy(do func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	do()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestIterationsAllocateNoArrays(t *testing.T) {
	if testing.Short() {
		t.Skip("it prepares every solver")
	}
	ctx, x, serial := t.Context(), uniform[float64](1, roomy...), Control{Workers: 1}
	y, limit := must(x.Clone()), uint64(x.Len())*8/20
	poisson := must(NewPoisson[float64](ctx, roomy, PoissonOptions{Control: serial, Free: true}))
	field := must(NewField[float64](ctx, roomy, FieldOptions{Control: serial, Length: []float64{2}}))
	lucy := must(NewDeconvolver(ctx, uniform[float64](2, 5, 4, 3), roomy, DeconvolveOptions{Control: serial, Iterations: 3}))
	m := material{shape: roomy, direct: x.Data(), scale: 1, reference: law{direct: 1.5}}
	cell := must(newCell(ctx, &m, HomogenizeOptions{Control: serial, Tolerance: 1e-3}))
	for name, do := range map[string]func() error{
		"poisson": func() error { return errorOf(poisson.Solve(ctx, y, x)) },
		"field":   func() error { return field.Sample(ctx, y, 1) },
		"lucy":    func() error { return errorOf(lucy.Apply(ctx, y, x)) },
		"cell": func() error {
			_, _, err := cell.solve(ctx, 0)
			return err
		},
	} {
		err := do()
		if bytes := allocatedBy(func() { err = errors.Join(err, do()) }); err != nil || bytes > limit {
			t.Errorf("%s: error %v, and %d bytes allocated", name, err, bytes)
		}
	}
}
