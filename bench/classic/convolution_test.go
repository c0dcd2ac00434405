package classic

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/kronconv/kronconv/tensor"
)

func second[A any](_ A, err error) error { return err }

func TestBadCallsNameTheirCause(t *testing.T) {
	ctx, shape := t.Context(), []int{4, 4}
	x := tensorOf[complex128](t, noise(1, 16, false), shape)
	c, err := NewConvolution(ctx, "dit", x, Options{})
	must(t, err)
	e, err := NewExperiment(ctx, []Procedure{Forward}, x, Options{})
	must(t, err)
	gaps, err := tensorOf[complex128](t, nil, []int{8, 4}).Slice(0, 0, 4)
	must(t, err)
	var none context.Context
	for want, err := range map[string]error{
		`unknown algorithm "x"`:    second(Memory[complex128]("x", shape, Options{})),
		"not real":                 second(Memory[float64]("dit", shape, Options{})),
		"not complex":              second(Memory[complex64]("halfcomplex-gsl", []int{8}, Options{})),
		"one axis":                 second(Memory[float32]("halfcomplex-fftpack", shape, Options{})),
		"powers of two":            second(Memory[complex128]("marti-puig-2", []int{12}, Options{})),
		"factor 17":                second(Memory[complex128]("pease", []int{4, 34 * 19}, Options{})),
		"is empty":                 second(Memory[complex128]("dit", []int{4, 0}, Options{})),
		"at least one axis":        second(NewTransform[complex128](ctx, "dit", nil, Options{})),
		"radix 11":                 second(Memory[complex128]("dit", shape, Options{Radix: 11})),
		"-1 workers":               second(Memory[complex128]("dit", shape, Options{Workers: -1})),
		"not supported":            second(Memory[complex128]("dit", shape, Options{ISA: 99})),
		"kernel is nil":            second(NewConvolution[complex128](ctx, "dit", nil, Options{})),
		"real kernel":              second(NewConvolution(ctx, "two-real", x, Options{})),
		"kernel is a view":         second(NewConvolution(ctx, "dit", gaps, Options{})),
		"context is nil":           second(NewConvolution(none, "dit", x, Options{})),
		"has no procedure":         second(NewExperiment(ctx, nil, x, Options{})),
		"no procedure 0":           second(ExperimentMemory([]Procedure{0}, shape, Options{})),
		"not prepared":             e.Apply(ctx, 1, Backward, x, x),
		"input is nil":             c.Apply(ctx, 1, x, nil),
		"output has shape [16]":    c.Apply(ctx, 1, tensorOf[complex128](t, nil, []int{16}), x),
		"output is a view":         c.Apply(ctx, 1, gaps, x),
		"0 workers":                c.Apply(ctx, 0, x, x),
		"not made by its construc": new(Transform[complex128]).Forward(ctx, 1, x, x),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	stopped, cancel := context.WithCancel(ctx)
	cancel()
	if err := c.Apply(stopped, 2, x, x); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	near(t, "the input after all refusals", x, noise(1, 16, false))
}

func TestGoroutinesShareAConvolution(t *testing.T) {
	shape := []int{128, 128}
	x, want := tensorOf[complex64](t, noise(1, 128*128, false), shape), tensorOf[complex64](t, nil, shape)
	c, err := NewConvolution(t.Context(), "vector-radix", x, Options{})
	must(t, err)
	must(t, c.Apply(t.Context(), 1, want, x))
	var group sync.WaitGroup
	for i := range 4 {
		y := tensorOf[complex64](t, nil, shape)
		group.Go(func() {
			if err := c.Apply(t.Context(), 1+i*20, y, x); err != nil || !slices.Equal(y.Data(), want.Data()) {
				t.Errorf("goroutine %d got other bits, or %v", i, err)
			}
		})
	}
	group.Wait()
}

func allocated(do func()) int64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	do()
	runtime.ReadMemStats(&after)
	return int64(after.TotalAlloc - before.TotalAlloc)
}

func TestMemoryIsWhatAConvolutionTakes(t *testing.T) {
	if testing.Short() {
		t.Skip("the arrays must be large against the planner's garbage")
	}
	shape, o := []int{3 << 17}, Options{Workers: 1}
	x, err := tensor.New[complex128](shape...)
	must(t, err)
	for _, name := range []string{"dit", "six-step", "prime-factor"} {
		promised, err := Memory[complex128](name, shape, o)
		must(t, err)
		taken := allocated(func() {
			c, err := NewConvolution(t.Context(), name, x, o)
			must(t, err)
			must(t, c.Apply(t.Context(), 1, x, x))
		})
		if taken < promised || taken > promised+promised/4 {
			t.Errorf("%s: promised %d bytes, and took %d", name, promised, taken)
		}
	}
}

// A study asks before it knows whether a shape fits.
func TestMemoryOfAHugeShapeTakesNone(t *testing.T) {
	const n = tensor.MaxBytes >> 14
	for _, name := range []string{"pease", "multicore", "vector-radix"} {
		taken := allocated(func() {
			if need, err := Memory[complex128](name, []int{n}, Options{}); err != nil || need < 32*n {
				t.Errorf("%s: got %d, %v", name, need, err)
			}
		})
		if taken > 32<<20 {
			t.Errorf("%s: planning took %d bytes", name, taken)
		}
	}
}
