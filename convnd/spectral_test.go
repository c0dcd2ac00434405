package convnd

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/tensor"
)

// A spectralCase is where a spectrum lives. A nil grid is the shape, and nil axes are all.
type spectralCase struct {
	shape, axes, grid []int
	boundary          Boundary
}

var spectralCases = []spectralCase{
	{shape: []int{1}}, {shape: []int{2}}, {shape: []int{9}}, {shape: []int{16}}, {shape: []int{34}},
	{shape: []int{6, 8}}, {shape: []int{7, 4}}, {shape: []int{4, 5, 6}},
	{shape: []int{8, 3}, axes: []int{0}}, {shape: []int{3, 8}, axes: []int{1}}, {shape: []int{4, 2, 6}, axes: []int{2, 0}},
	{shape: []int{5, 4}, grid: []int{10, 9}}, {shape: []int{3, 2, 3}, axes: []int{2, 0}, grid: []int{6, 4}},
	{shape: []int{5, 4}, grid: []int{12, 5}, boundary: Reflect}, {shape: []int{3, 4}, grid: []int{11, 4}, boundary: Mirror},
	{shape: []int{5, 4}, grid: []int{8, 7}, boundary: Nearest}, {shape: []int{5}, grid: []int{8}, boundary: Wrap},
}

func (c spectralCase) layout() (axes, period []int, opts []Option) {
	if axes, period = c.axes, slices.Clone(c.shape); axes != nil {
		opts = append(opts, WithAxes(axes...))
	}
	for a := 0; c.axes == nil && a < len(c.shape); a++ {
		axes = append(axes, a)
	}
	if c.grid != nil {
		opts = append(opts, WithGrid(c.grid...), WithBoundary(c.boundary))
	}
	for i, n := range c.grid {
		period[axes[i]] = n
	}
	return axes, period, slices.Clip(opts)
}

// lopsided has no symmetry at all, and differs for each seed.
func lopsided(seed float64) Symbol {
	return func(k []float64) complex128 {
		g := complex(seed, 0.5)
		for c, v := range k {
			g += complex(math.Cos(seed*v+float64(c+1))+0.1*v*k[0], math.Sin(0.3*v*v+v+seed))
		}
		return g
	}
}

// tabulate returns a symbol in natural order, with length 1 on batch axes.
func (c spectralCase) tabulate(symbol Symbol) *tensor.Tensor[complex128] {
	axes, period, _ := c.layout()
	shape := slices.Repeat([]int{1}, len(period))
	for _, a := range axes {
		shape[a] = period[a]
	}
	table := must(tensor.New[complex128](shape...))
	var mean func(index []int, k []float64) complex128
	mean = func(index []int, k []float64) complex128 {
		if len(k) == len(axes) {
			return symbol(k)
		}
		j, n := index[axes[len(k)]], period[axes[len(k)]]
		if 2*j == n {
			return (mean(index, append(k, math.Pi)) + mean(index, append(k, -math.Pi))) / 2
		}
		return mean(index, append(k, math.Remainder(2*math.Pi*float64(j)/float64(n), 2*math.Pi)))
	}
	eachIndex(shape, func(index []int) { table.Set(mean(index, nil), index...) })
	return table
}

// filtered applies a spectrum by the sums that define it.
func filtered[T tensor.Elem](c spectralCase, table *tensor.Tensor[complex128], x *tensor.Tensor[T]) (y []complex128) {
	_, period, _ := c.layout()
	kernel := must(tensor.New[complex128](table.Shape()...))
	eachIndex(table.Shape(), func(lag []int) {
		var sum complex128
		eachIndex(table.Shape(), func(j []int) {
			turn := 0.0
			for a, n := range period {
				turn += float64(lag[a]*j[a]%n) / float64(n)
			}
			sum += table.At(j...) * cmplx.Rect(1/float64(table.Len()), 2*math.Pi*turn)
		})
		kernel.Set(sum, lag...)
	})
	from := make([]int, len(period))
	eachIndex(c.shape, func(at []int) {
		var sum complex128
		eachIndex(kernel.Shape(), func(lag []int) {
			for a, n := range period {
				margin := (n - c.shape[a]) / 2
				if from[a] = inside(mod(at[a]-lag[a]+margin, n)-margin, c.shape[a], c.boundary); from[a] < 0 {
					return
				}
			}
			sum += kernel.At(lag...) * number.Wide(x.At(from...))
		})
		y = append(y, number.Wide(number.Of[T](sum)))
	})
	return y
}

func nearly[T tensor.Elem](t *testing.T, what string, got *tensor.Tensor[T], want []complex128) {
	t.Helper()
	var miss, size float64
	for i, v := range values(got) {
		miss, size = math.Hypot(miss, cmplx.Abs(v-want[i])), math.Hypot(size, cmplx.Abs(want[i]))
	}
	if !(miss <= 30*number.Epsilon[T]()*max(size, 1)) {
		t.Errorf("%s, %T: off by %.2g of %.2g", what, T(0), miss, size)
	}
}

// requireAdjoint checks that ⟨Ax, y⟩ = ⟨x, A*y⟩.
func requireAdjoint[T tensor.Elem](t *testing.T, what string, ax, y, x, ay []*tensor.Tensor[T]) {
	t.Helper()
	var size float64
	inner := func(a, b []*tensor.Tensor[T]) (sum complex128) {
		for field := range a {
			right := values(b[field])
			for i, v := range values(a[field]) {
				sum, size = sum+v*cmplx.Conj(right[i]), size+cmplx.Abs(v*right[i])
			}
		}
		return sum
	}
	if left, right := inner(ax, y), inner(x, ay); !(cmplx.Abs(left-right) <= 8*number.Epsilon[T]()*size) {
		t.Errorf("%s, %T: ⟨Ax, y⟩ = %v and ⟨x, A*y⟩ = %v", what, T(0), left, right)
	}
}

func several[T tensor.Elem](seed uint64, n int, shape []int) (list []*tensor.Tensor[T]) {
	for rng := seeded(seed); len(list) < n; {
		list = append(list, randomTensor[T](rng, shape...))
	}
	return list
}

func TestSpectralFilters(t *testing.T) {
	for _, c := range spectralCases {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			onlyReal := func(k []float64) complex128 { return complex(real(lopsided(2)(k)), 0) }
			for _, symbol := range []Symbol{lopsided(1), onlyReal} {
				spectralAgrees[float32](t, c, symbol)
				spectralAgrees[float64](t, c, symbol)
				spectralAgrees[complex64](t, c, symbol)
				spectralAgrees[complex128](t, c, symbol)
			}
		})
	}
}

func spectralAgrees[T tensor.Elem](t *testing.T, c spectralCase, symbol Symbol) {
	ctx, table := t.Context(), c.tabulate(symbol)
	_, _, opts := c.layout()
	v := several[T](1, 4, c.shape)
	x, y, ax, ay := v[0], v[1], v[2], v[3]
	want := filtered(c, table, x)
	for name, f := range map[string]*Filter[T]{
		"symbol":            must(NewSymbolFilter[T](ctx, symbol, c.shape, opts...)),
		"unstored symbol":   must(NewSymbolFilter[T](ctx, symbol, c.shape, append(opts, WithUnstored())...)),
		"spectrum":          must(NewSpectrumFilter[T](ctx, table, c.shape, opts...)),
		"unstored spectrum": must(NewSpectrumFilter[T](ctx, table, c.shape, append(opts, WithUnstored())...)),
	} {
		succeed(t, f.Apply(ctx, ax, x))
		nearly(t, name, ax, want)
		succeed(t, must(f.Adjoint()).Apply(ctx, ay, y))
		requireAdjoint(t, name, v[2:3], v[1:2], v[:1], v[3:])

		roomy := slices.Clone(c.shape)
		roomy[0] += 2
		view := must(must(tensor.New[T](roomy...)).Slice(0, 1, 1+c.shape[0]))
		succeed(t, tensor.Copy(view, x))
		succeed(t, f.Apply(ctx, view, view))
		nearly(t, name+" in place on a view", view, want)
	}
}

func TestHalfSpectrum(t *testing.T) {
	hermitian := func(k []float64) complex128 { return complex(math.Cos(k[0]+2*k[len(k)-1]), k[0]-k[len(k)-1]/3) }
	for _, c := range spectralCases {
		axes, period, opts := c.layout()
		table, x := c.tabulate(hermitian), randomTensor[float64](seeded(1), c.shape...)
		want, fastest := filtered(c, table, x), slices.Min(axes)
		half := must(table.Slice(fastest, 0, period[fastest]/2+1))
		succeed(t, must(NewSpectrumFilter[float64](t.Context(), half, c.shape, opts...)).Apply(t.Context(), x, x))
		nearly(t, fmt.Sprint(c), x, want)
	}
}

func TestSpectrumForEachBatchItem(t *testing.T) {
	gains := must(tensor.Wrap([]float32{2, 2, 2, 2, 0, 1, 1, 1}, 4, 2)) // doubles a row, and takes the other's mean away
	x := must(tensor.Wrap([]float64{1, 2, 3, 4, 5, 6, 7, 10}, 4, 2))
	succeed(t, must(NewSpectrumFilter[float64](t.Context(), gains, x.Shape(), WithAxes(0))).Apply(t.Context(), x, x))
	nearly(t, "two rows", x, []complex128{2, 4, 6, 8, -2, -1, 0, 3})
}

func TestNyquistDerivatives(t *testing.T) {
	nyquistDerivatives[float64](t)
	nyquistDerivatives[complex128](t)
}

func nyquistDerivatives[T tensor.Elem](t *testing.T) {
	for name, c := range map[string]struct {
		symbol Symbol
		factor float64
	}{
		"first":  {func(k []float64) complex128 { return complex(0, k[0]) }, 0},
		"second": {func(k []float64) complex128 { return complex(-k[0]*k[0], 0) }, -math.Pi * math.Pi},
		"mixed":  {func(k []float64) complex128 { return complex(-k[0]*k[1], 0) }, 0},
	} {
		for _, turns := range []float64{0, 1, 3} { // along the other axis, where 3 is its Nyquist frequency
			x, want := must(tensor.New[T](8, 6)), []complex128{}
			eachIndex(x.Shape(), func(at []int) {
				v := math.Cos(math.Pi*float64(at[0])) * math.Cos(2*math.Pi*turns*float64(at[1])/6)
				x.Set(number.Of[T](complex(v, 0)), at...)
				want = append(want, complex(c.factor*v, 0))
			})
			succeed(t, must(NewSymbolFilter[T](t.Context(), c.symbol, x.Shape())).Apply(t.Context(), x, x))
			nearly(t, name, x, want)
		}
	}
}

func TestRealSpectrumTakesHalfTheMemory(t *testing.T) {
	shape := []int{64, 64, 16}
	even := func(k []float64) complex128 { return complex(k[0]*k[0], 0) }
	recipe := must(NewSymbolFilter[float64](t.Context(), even, shape)).op.(*spectral[float64]).plan.Recipe()
	limit := recipe.TableBytes + recipe.ScratchBytes + recipe.SpectrumBytes/2
	if !recipe.InPlace {
		limit += recipe.WorkBytes
	}
	if _, err := NewSymbolFilter[float64](t.Context(), even, shape, WithWorkers(1), WithMemory(limit)); err != nil {
		t.Error(err)
	}
	if _, err := NewSymbolFilter[float64](t.Context(), lopsided(1), shape, WithWorkers(1), WithMemory(limit)); err == nil {
		t.Error("a complex spectrum fits as well")
	}
}

// The shape is large enough to be cut into blocks, and shared among workers.
func TestSpectralFilterIsShared(t *testing.T) {
	shape := []int{64, 48, 40}
	x := randomTensor[float64](seeded(1), shape...)
	for _, opts := range [][]Option{{}, {WithUnstored()}} {
		serial, want := must(NewSymbolFilter[float64](t.Context(), lopsided(1), shape, append(opts, WithWorkers(1))...)), must(x.Clone())
		if n := testing.AllocsPerRun(1, func() { succeed(t, serial.Apply(t.Context(), want, x)) }); n > 0 {
			t.Errorf("%v allocations", n)
		}
		f := must(NewSymbolFilter[float64](t.Context(), lopsided(1), shape, append(opts, WithWorkers(3))...))
		var group sync.WaitGroup
		for range 4 {
			group.Go(func() {
				got := must(x.Clone())
				if err := f.Apply(t.Context(), got, got); err != nil || !sameBits(got, want) {
					t.Errorf("the result differs from the serial one (error %v)", err)
				}
			})
		}
		group.Wait()
	}
}

func TestSpectralRefusals(t *testing.T) {
	ctx, shape := t.Context(), []int{4, 6}
	symbol := func(s Symbol, opts ...Option) error {
		_, err := NewSymbolFilter[float32](ctx, s, shape, opts...)
		return err
	}
	spectrum := func(lengths ...int) error {
		_, err := NewSpectrumFilter[complex64](ctx, must(tensor.New[float64](lengths...)), shape)
		return err
	}
	g, x := lopsided(1), must(tensor.New[float32](shape...))
	pole := func(k []float64) complex128 { return complex(1/(k[0]*k[0]+k[1]*k[1]), 0) }
	x.Set(float32(math.NaN()), 1, 2)
	ended, cancel := context.WithCancel(ctx)
	cancel()
	_, stopped := NewSymbolFilter[float32](ended, g, shape)
	_, withKernel := NewFilter(line[float32](1), shape, WithGrid(8))
	for want, err := range map[string]error{
		"symbol is nil":         symbol(nil),
		"index [0 0]":           symbol(pole),
		"not a finite float32":  symbol(func([]float64) complex128 { return 1e60 }),
		"frequency index":       must(NewSymbolFilter[float32](ctx, pole, shape, WithUnstored())).Apply(ctx, must(x.Clone()), x),
		"[1 2]":                 must(NewSymbolFilter[float32](ctx, g, shape, WithNaN(Reject))).Apply(ctx, x, x),
		"mode same":             symbol(g, WithMode(Same)),
		"reflect without":       symbol(g, WithBoundary(Reflect)),
		"an origin":             symbol(g, WithOrigin(0, 0)),
		"method direct":         symbol(g, WithMethod(Direct)),
		"interpolate":           symbol(g, WithNaN(Interpolate)),
		"1 lengths for 2":       symbol(g, WithGrid(8)),
		"smaller than":          symbol(g, WithGrid(8, 5)),
		"length 3 along axis 0": spectrum(3, 6),
		"more axes":             spectrum(4, 6, 1),
		"canceled":              stopped,
		"contradicts":           withKernel,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
