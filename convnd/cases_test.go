package convnd

import (
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/kronconv/kronconv/tensor"
)

var everyMethod = []Method{Auto, Direct, FFT, Blocks}

func TestKnownValues(t *testing.T) {
	type list = []complex128
	five, even := list{1, 2, 3, 4, 5}, list{1, 10, 100, 1000}
	three, nine := list{1, 2, 3}, list{1, 2, 3, 4, 5, 6, 7, 8, 9}
	same, valid, correlate := WithMode(Same), WithMode(Valid), WithCorrelation()
	for name, c := range map[string]struct {
		x, kernel, want list
		opts            []Option
	}{
		"full by default":     {three, list{1, 10}, list{1, 12, 23, 30}, nil},
		"even kernel":         {five, even, list{12, 123, 1234, 2345, 3450}, []Option{same}},
		"even kernel, origin": {five, even, list{123, 1234, 2345, 3450, 4500}, []Option{same, WithOrigin(2)}},
		"not a correlation":   {list{0, 1, 0}, three, three, []Option{same}},
		"swapped sizes":       {list{1, 2}, list{1, 2, 3, 4}, list{11, 8, 5}, []Option{valid, correlate}},
		"input as it is":      {list{1i}, list{3}, list{3i}, []Option{correlate}},
		"kernel conjugated":   {list{3}, list{1i}, list{-3i}, []Option{correlate}},
		"long, wrap":          {three, nine, list{93, 84, 93}, []Option{same, WithBoundary(Wrap)}},
		"long, reflect":       {three, nine, list{101, 92, 81}, []Option{same, WithBoundary(Reflect)}},
		"long, mirror":        {three, nine, list{85, 94, 95}, []Option{same, WithBoundary(Mirror)}},
		"long, nearest":       {three, nine, list{61, 70, 81}, []Option{same, WithBoundary(Nearest)}},
		"long, circular":      {list{1, 0, 0}, nine, list{12, 15, 18}, []Option{WithMode(Circular)}},
		"fill alone":          {three, list{1, 1}, list{11, 3, 5, 13}, []Option{WithFill(10)}},
	} {
		for _, method := range everyMethod {
			y := must(Convolve(t.Context(), line(c.x...), line(c.kernel...), append(c.opts, WithMethod(method))...))
			if !slices.EqualFunc(y.Data(), c.want, func(a, b complex128) bool { return cmplx.Abs(a-b) < 1e-11 }) {
				t.Errorf("%s, %v: got %v, want %v", name, method, y.Data(), c.want)
			}
		}
	}
}

func TestKernelOfLowerRank(t *testing.T) {
	rng := seeded(1)
	x, kernel := randomTensor[float64](rng, 3, 20, 30), randomTensor[float64](rng, 4, 5)
	j := job{shape: x.Shape(), kernel: []int{4, 5, 1}, axes: []int{0, 1}}
	agree(t, j, must(Convolve(t.Context(), x, kernel)), x, kernel)
	j.kernel, j.axes = []int{1, 4, 5}, []int{1, 2}
	agree(t, j, must(Convolve(t.Context(), x, kernel, WithAxes(1, 2))), x, kernel)
}

func TestBothSidesOfEverySwitchOver(t *testing.T) {
	rng := seeded(2)
	n := 6000
	if testing.Short() {
		n = 1500
	}
	x := randomTensor[float64](rng, n)
	seen, last := map[Method]bool{}, Direct
	for k := 2; k <= n; k += 1 + k/16 {
		method := must(Explain(randomTensor[float64](rng, k), x.Shape(), WithMode(Same))).Method
		if !seen[method] && method != last {
			for _, k := range []int{k - 1 - k/16, k} {
				j, kernel := job{shape: x.Shape(), kernel: []int{k}, axes: []int{0}, mode: Same}, randomTensor[float64](rng, k)
				agree(t, j, must(Convolve(t.Context(), x, kernel, WithMode(Same))), x, kernel)
			}
		}
		seen[method], last = true, method
	}
	if !seen[Direct] || !seen[FFT] {
		t.Errorf("kernels of every size met only the methods %v", seen)
	}
}

func TestOneNaNStaysInItsWindow(t *testing.T) {
	x, kernel := line(slices.Repeat([]float64{1}, 1000)...), line(slices.Repeat([]float64{1}, 51)...)
	x.Set(math.NaN(), 300)
	for _, method := range everyMethod {
		opts := []Option{WithMode(Same), WithMethod(method), WithBoundary(Nearest)}
		for i, v := range must(Convolve(t.Context(), x, kernel, opts...)).Data() {
			if math.IsNaN(v) != (275 <= i && i <= 325) {
				t.Fatalf("%v: output %d is %v", method, i, v)
			}
		}
		for i, v := range must(Convolve(t.Context(), x, kernel, append(opts, WithNaN(Interpolate))...)).Data() {
			if !(math.Abs(v-51) < 1e-12) {
				t.Fatalf("%v: interpolated output %d is %v", method, i, v)
			}
		}
	}
}

func TestOnlyACircularFilterSkipsTheCheck(t *testing.T) {
	x, kernel := randomTensor[float64](seeded(3), 64), line(1.0, 2, 3)
	x.Set(math.Inf(1), 63)
	count := func(y *tensor.Tensor[float64]) int {
		return len(slices.DeleteFunc(y.Data(), isFinite[float64]))
	}
	opts := []Option{WithMode(Circular), WithMethod(FFT)}
	if n := count(must(Convolve(t.Context(), x, kernel, opts...))); n != 3 {
		t.Errorf("Convolve spoiled %d outputs, want 3", n)
	}
	for want, opts := range map[int][]Option{64: opts, 3: append(opts, WithNaN(Propagate))} {
		y := must(x.Clone())
		succeed(t, must(NewFilter(kernel, x.Shape(), opts...)).Apply(t.Context(), y, y))
		if n := count(y); n != want {
			t.Errorf("a filter with %d options spoiled %d outputs, want %d", len(opts), n, want)
		}
	}
}

func TestConstantPictureStaysConstant(t *testing.T) {
	x := must(tensor.Wrap(slices.Repeat([]float32{255}, 90*70), 90, 70))
	kernel := drawKernel[float32](seeded(4), []int{9, 12}, true)
	for _, method := range everyMethod {
		y := must(Convolve(t.Context(), x, kernel, WithMode(Same), WithBoundary(Reflect), WithNormalize(), WithMethod(method)))
		if lo, hi := slices.Min(y.Data()), slices.Max(y.Data()); lo < 254.999 || hi > 255.001 {
			t.Errorf("%v: the outputs run from %v to %v", method, lo, hi)
		}
	}
}

func TestAxesOfLengthOneCostNothing(t *testing.T) {
	kernel := randomTensor[float64](seeded(5), 41, 41)
	for _, method := range everyMethod {
		flat := must(Explain(kernel, []int{768, 768}, WithMethod(method), WithWorkers(1)))
		for _, shapes := range [][2][]int{{{768, 768, 1}, {41, 41, 1}}, {{1, 768, 768}, {1, 41, 41}}} {
			r := must(Explain(must(kernel.Reshape(shapes[1]...)), shapes[0], WithMethod(method), WithWorkers(1)))
			if r.Method != flat.Method || r.Memory != flat.Memory {
				t.Errorf("shape %v has the plan\n%v\nand without its idle axis\n%v", shapes[0], r, flat)
			}
		}
	}
}

func TestSizesBeyond32Bits(t *testing.T) {
	if strconv.IntSize < 64 {
		t.Skip("such a shape is refused where int has 32 bits")
	}
	const n = 1292
	kernel := randomTensor[float32](seeded(6), 9, 9, 9)
	whole := must(Explain(kernel, []int{n, n, n}, WithMethod(FFT)))
	if !slices.Equal(whole.OutputShape, []int{1300, 1300, 1300}) || whole.Memory < 2*4*int64(1300*1300)*1300 {
		t.Errorf("output %v, plan:\n%v", whole.OutputShape, whole)
	}
	// The last block of an array this large is beyond 2³¹ elements.
	var w window[float32]
	w.aim(nil, []reach{{n, 1, n - 2, 2, 2, Zero}, {n, n, n - 1, 1, 1, Zero}, {n, n * n, n - 1, 1, 1, Zero}})
	if got := w.lines[0] + w.segments[0].from; got != n*n*n-2 {
		t.Errorf("the last block is at %d", got)
	}
}

func TestSharedFilter(t *testing.T) {
	rng := seeded(7)
	kernel := randomTensor[float64](rng, 5, 7)
	for _, method := range everyMethod {
		f := must(NewFilter(kernel, []int{96, 80}, WithMode(Same), WithBoundary(Mirror), WithMethod(method)))
		for _, f := range []*Filter[float64]{f, must(f.Adjoint())} {
			var group sync.WaitGroup
			for i := range 16 {
				x, want := randomTensor[float64](rng, 96, 80), must(tensor.New[float64](96, 80))
				if i%4 == 0 {
					spoilSome(rng, x)
				}
				succeed(t, f.Apply(t.Context(), want, x))
				group.Go(func() {
					for range 4 {
						y := must(x.Clone())
						if err := f.Apply(t.Context(), y, y); err != nil || !sameBits(y, want) {
							t.Errorf("%v: goroutine %d differs from the serial result (error %v)", method, i, err)
						}
					}
				})
			}
			group.Wait()
		}
	}
}

func TestSmallJobsStaySerial(t *testing.T) {
	x, kernel := randomTensor[float64](seeded(8), 32, 32), randomTensor[float64](seeded(9), 5, 5)
	for _, method := range everyMethod {
		for _, mode := range []Mode{Same, Circular} {
			f, y := must(NewFilter(kernel, x.Shape(), WithMode(mode), WithMethod(method), WithWorkers(64))), must(x.Clone())
			// Starting a goroutine would allocate.
			if n := allocations(t, func() error { return f.Apply(t.Context(), y, x) }); n != 0 {
				t.Errorf("%v, %v: %v allocations with 64 workers", method, mode, n)
			}
		}
	}
}

func TestSeparableKernelsTakeOnePassForEachAxis(t *testing.T) {
	kernel := must(tensor.New[float32](9, 7, 5))
	eachIndex(kernel.Shape(), func(i []int) {
		x, y, z := float64(i[0]-4), float64(i[1]-3), float64(i[2]-2)
		kernel.Set(float32(math.Exp(-(x*x+y*y+z*z)/7)), i...)
	})
	passes := func() int {
		return strings.Count(must(Explain(kernel, []int{64, 64, 64}, WithMethod(Direct))).String(), "\npass ")
	}
	if n := passes(); n != 3 {
		t.Errorf("a Gaussian takes %d passes", n)
	}
	kernel.Data()[0] += 1e-5
	if n := passes(); n != 1 {
		t.Errorf("a kernel that is only near to a Gaussian takes %d passes", n)
	}
}
