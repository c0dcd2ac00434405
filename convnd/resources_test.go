package convnd

import (
	"context"
	"errors"
	"runtime"
	"runtime/debug"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// allocations counts those of a call after the first.
func allocations(t *testing.T, call func() error) float64 {
	return testing.AllocsPerRun(3, func() { succeed(t, call()) })
}

func TestApplyAllocatesNothing(t *testing.T) {
	rng, ctx := seeded(1), t.Context()
	x, kernel := randomTensor[float32](rng, 201, 150), drawKernel[float32](rng, []int{7, 5}, true)
	view, bad := must(x.Slice(0, 1, 201)), randomTensor[float32](rng, 200, 150)
	spoilSome(rng, bad)
	for _, method := range everyMethod {
		for name, opts := range map[string][]Option{
			"circular":    {WithMode(Circular)},
			"reflect":     {WithMode(Same), WithBoundary(Reflect)},
			"interpolate": {WithMode(Same), WithNaN(Interpolate)},
		} {
			opts = append(opts, WithMethod(method), WithWorkers(1))
			f, y, z := must(NewFilter(kernel, view.Shape(), opts...)), must(view.Clone()), must(view.Clone())
			adjoint, bank := must(f.Adjoint()), must(NewBank([]*tensor.Tensor[float32]{kernel, kernel}, view.Shape(), opts...))
			for use, call := range map[string]func() error{
				"dense":    func() error { return f.Apply(ctx, y, z) },
				"view":     func() error { return f.Apply(ctx, y, view) },
				"in place": func() error { return f.Apply(ctx, y, y) },
				"NaN":      func() error { return f.Apply(ctx, y, bad) },
				"adjoint":  func() error { return adjoint.Apply(ctx, y, view) },
				"bank":     func() error { return bank.Apply(ctx, []*tensor.Tensor[float32]{y, z}, view) },
			} {
				if n := allocations(t, call); n != 0 {
					t.Errorf("%v, %s, %s: %v allocations", method, name, use, n)
				}
			}
		}
		s := must(NewStream(randomTensor[float32](rng, 99), 1000, WithMethod(method), WithWorkers(1), WithNaN(Reject)))
		room := make([]float32, 0, 2*x.Len())
		if n := allocations(t, func() error { return second(s.Push(ctx, room, x.Data())) }); n != 0 {
			t.Errorf("%v, stream: %v allocations", method, n)
		}
	}
}

func TestWorkersAllocateAFewObjectsAtAnySize(t *testing.T) {
	if testing.Short() {
		t.Skip("the short tests run under the race detector, whose pools drop what they are given")
	}
	kernel := randomTensor[float32](seeded(1), 9, 9)
	for _, method := range everyMethod {
		for _, n := range []int{512, 1024} {
			x, y := must(tensor.New[float32](n, n)), must(tensor.New[float32](n, n))
			f := must(NewFilter(kernel, x.Shape(), WithMode(Circular), WithMethod(method), WithWorkers(2)))
			succeed(t, f.Apply(t.Context(), y, x))
			if got := allocations(t, func() error { return f.Apply(t.Context(), y, x) }); got > 24 {
				t.Errorf("%v on %d²: %v allocations", method, n, got)
			}
		}
	}
}

func TestSameBitsForAnyWorkers(t *testing.T) {
	rng := seeded(2)
	for _, shapes := range [][2][]int{{{400000}, {65}}, {{640, 500}, {9, 7}}, {{70, 64, 60}, {5, 3, 4}}, {{3, 400, 300}, {1, 5, 5}}} {
		if testing.Short() && len(shapes[0]) != 2 {
			continue
		}
		x, kernel := randomTensor[float32](rng, shapes[0]...), drawKernel[float32](rng, shapes[1], true)
		x.Data()[x.Len()/3] = notANumber[float32]()
		for _, method := range everyMethod {
			var first []*tensor.Tensor[float32]
			boundary := pick(rng, Zero, Reflect, Wrap)
			for _, workers := range []int{1, 2, 7, 64} {
				f := must(NewFilter(kernel, shapes[0], WithMode(Same), WithBoundary(boundary), WithMethod(method), WithWorkers(workers)))
				for i, f := range []*Filter[float32]{f, must(f.Adjoint())} {
					y := must(x.Clone())
					if succeed(t, f.Apply(t.Context(), y, y)); workers == 1 {
						first = append(first, y)
					} else if !sameBits(y, first[i]) {
						t.Errorf("shape %v, %v, %v: %d workers differ from one", shapes[0], method, boundary, workers)
					}
				}
			}
		}
	}
}

func TestALongPrimeAxisIsPadded(t *testing.T) {
	for _, n := range []int{10007, 100003, 1000003} {
		kernel := must(tensor.New[complex128](n))
		l := must(layOut(t.Context(), []*tensor.Tensor[complex128]{kernel}, []int{n}, must(configure([]Option{WithMode(Circular), WithMethod(FFT)}))))
		// Without vectors there are no lanes to leave idle, and either way may win.
		if l.set.isa != stage.Go && l.grid[0].length == n {
			t.Errorf("length %d is transformed as it is:\n%v", n, l.describe())
		}
	}
}

func TestLinearJobsPlanLittleMemory(t *testing.T) {
	for _, shapes := range [][2][]int{
		{{256, 256, 256}, {31, 31, 31}}, {{10_000_000}, {4097}}, {{100_000_000}, {4097}},
		{{4000, 3000}, {3, 3}}, {{4000, 3000}, {127, 127}}, {{3, 4000, 3000}, {1, 31, 31}},
	} {
		kernel := randomTensor[float64](seeded(3), shapes[1]...)
		r := must(Explain(kernel, shapes[0], WithMode(Same), WithWorkers(2)))
		if float64(r.Memory) > 8*product(shapes[0]) {
			t.Errorf("shape %v needs more than half as much again as its input and output:\n%v", shapes[0], r)
		}
	}
}

// allocated returns the bytes that a call takes from the heap.
func allocated(call func()) int64 {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	call()
	runtime.ReadMemStats(&after)
	return int64(after.TotalAlloc - before.TotalAlloc)
}

// retained returns the bytes that the result of a call keeps alive.
func retained(call func() any) int64 {
	live := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // a sync.Pool lasts through one
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before, result := live(), call()
	defer runtime.KeepAlive(result)
	return live() - before
}

func TestMemoryIsAsExplained(t *testing.T) {
	const planning = 64 << 10 // the plan's small structures
	rng := seeded(4)
	x, kernel := randomTensor[float64](rng, 1024, 768), randomTensor[float64](rng, 5, 21)
	y := must(x.Clone())
	for _, method := range everyMethod {
		for _, mode := range []Mode{Same, Circular} {
			for _, limit := range []int64{0, 600 << 10} {
				if method == FFT && limit > 0 {
					continue
				}
				opts := []Option{WithMode(mode), WithMethod(method), WithMemory(limit), WithWorkers(1)}
				r := must(Explain(kernel, x.Shape(), opts...))
				used := retained(func() any {
					f := must(NewFilter(kernel, x.Shape(), opts...))
					succeed(t, f.Apply(t.Context(), y, x))
					return f
				})
				if used > r.Memory+r.Memory/8+planning || used < r.Memory*3/4-planning || limit > 0 && r.Memory > limit {
					t.Errorf("%v, cap %d: %d bytes are in use for\n%v", mode, limit, used, r)
				}
			}
		}
	}
}

func TestCircularInPlaceNeedsOnlyTheSpectrum(t *testing.T) {
	if testing.Short() {
		t.Skip("large arrays")
	}
	x := randomTensor[complex128](seeded(5), 128, 128, 64)
	kernel, size := must(x.Clone()), int64(16*x.Len())
	line := must(x.Reshape(x.Len()))
	for _, isa := range []stage.ISA{stage.Auto, stage.Go} {
		for _, pair := range [][2]*tensor.Tensor[complex128]{{x, kernel}, {line, must(kernel.Reshape(x.Len()))}} {
			x, kernel := pair[0], pair[1]
			used := allocated(func() {
				succeed(t, must(NewFilter(kernel, x.Shape(), WithMode(Circular), WithWorkers(1), WithISA(isa))).Apply(t.Context(), x, x))
			})
			if used > size+size/4 || x != line && used > size+size/8 {
				t.Errorf("%v, shape %v: %d bytes were allocated for data of %d", isa, x.Shape(), used, size)
			}
		}
	}
}

// A fuse is a context that ends after it has been asked a number of times.
type fuse struct {
	context.Context
	left atomic.Int64
}

func (f *fuse) Err() error {
	if f.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationPartWayLeavesTheFilterUsable(t *testing.T) {
	rng := seeded(6)
	x, kernel := randomTensor[float64](rng, 700, 600), randomTensor[float64](rng, 11, 11)
	x.Data()[0] = notANumber[float64]()
	for _, method := range everyMethod {
		opts := []Option{WithMode(Same), WithMethod(method), WithWorkers(1)}
		f, y := must(NewFilter(kernel, x.Shape(), opts...)), must(tensor.New[float64](700, 600))
		for _, looks := range []int64{1, 2, 4} {
			ctx := &fuse{Context: t.Context()}
			ctx.left.Store(looks)
			if err := f.Apply(ctx, y, x); !errors.Is(err, context.Canceled) || slices.Max(y.Data()[y.Len()-9:]) != 0 {
				t.Errorf("%v: a call that was cancelled after %d looks ran on, and gave error %v", method, looks, err)
			}
		}
		if succeed(t, f.Apply(t.Context(), y, x)); !sameBits(y, must(Convolve(t.Context(), x, kernel, opts...))) {
			t.Errorf("%v: the next call is wrong", method)
		}
	}
}
