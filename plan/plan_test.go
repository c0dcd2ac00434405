package plan

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// noise returns n numbers that start offset elements into their allocation.
func noise[T tensor.Elem](rng *rand.Rand, n, offset int) []T {
	x := make([]T, n+offset)[offset:]
	for i := range x {
		x[i] = number.Of[T](complex(rng.Float64()-0.5, rng.Float64()-0.5))
	}
	return x
}

// definition transforms the axes by the plain sum, with exp(sign·2πi…).
func definition(x []complex128, shape, axes []int, sign int) []complex128 {
	stride := 1
	for axis, n := range shape {
		if axes == nil || slices.Contains(axes, axis) {
			roots, y := make([]complex128, n), make([]complex128, len(x))
			for k := range roots {
				roots[k] = stage.Root(-sign*k, n)
			}
			for i := range y {
				k := i / stride % n
				for j := range n {
					y[i] += x[i+(j-k)*stride] * roots[j*k%n]
				}
				if sign > 0 {
					y[i] /= complex(float64(n), 0)
				}
			}
			x = y
		}
		stride *= n
	}
	return x
}

func circular[T tensor.Elem](x, kernel []T, shape, axes []int) []complex128 {
	y := slices.Clone(definition(widenAll(x), shape, axes, -1))
	for i, g := range definition(widenAll(kernel), shape, axes, -1) {
		y[i] *= g
	}
	return definition(y, shape, axes, 1)
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must[V any](v V, err error) func(failer) V {
	return func(t failer) V {
		t.Helper()
		succeed(t, err)
		return v
	}
}

func succeed(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// expectClose allows for the rounding of the plain sums, which is larger than the plan's.
func expectClose[T tensor.Elem](t failer, p *Plan[T], what string, got, want []complex128) {
	t.Helper()
	var wrong, size float64
	for i := range want {
		wrong, size = math.Hypot(wrong, cmplx.Abs(got[i]-want[i])), math.Hypot(size, cmplx.Abs(want[i]))
	}
	if limit := map[int]float64{4: 2e-6, 8: 6e-15}[p.recipe.element.size]; !(wrong <= limit*max(size, 1)) {
		t.Fatalf("%s: error %.3g of %.3g in\n%v", what, wrong, size, p)
	}
}

// sparse is a Window that knows where its data is zero.
type sparse[T tensor.Elem] struct {
	Field[T]
	all bool
}

func (s *sparse[T]) Touches(r Region) bool {
	for i := range r.Rows {
		if s.all || slices.ContainsFunc(s.Data[r.Start+i*r.Step:][:r.Len], func(v T) bool { return v != 0 }) {
			return true
		}
	}
	return false
}

func (s *sparse[T]) Read(dst []T, stride int, r Region) {
	for i := range r.Rows {
		copy(dst[i*stride:][:r.Len], s.Data[r.Start+i*r.Step:])
	}
}

func (s *sparse[T]) Write(src []T, stride int, r Region) {
	for i := range r.Rows {
		copy(s.Data[r.Start+i*r.Step:][:r.Len], src[i*stride:])
	}
}

func dense[T tensor.Elem](arrays ...[]T) (fields []Field[T]) {
	for _, x := range arrays {
		fields = append(fields, Field[T]{Data: x})
	}
	return fields
}

// drawPlan draws a shape and any blocking of it, not only one that the model likes.
// If narrow, it draws a width too.
func drawPlan[T tensor.Elem](t *rapid.T, narrow bool) (p *Plan[T], shape, axes []int) {
	lengths := rapid.OneOf(rapid.IntRange(1, 20), rapid.SampledFrom([]int{1, 4, 8, 16, 23, 29, 32, 47, 48, 59, 62, 64, 97, 121, 128, 143, 173, 256, 263, 289, 360}))
	shape = rapid.SliceOfN(lengths, 1, 4).Draw(t, "shape")
	for must(tensor.Size[T](shape...))(t) > 4000 {
		shape = shape[1:]
	}
	if rapid.IntRange(0, 3).Draw(t, "batched") == 0 {
		axes = append([]int{}, rapid.SliceOfDistinct(rapid.IntRange(0, len(shape)-1), rapid.ID).Draw(t, "axes")...)
	}
	o := Options{ISA: rapid.SampledFrom(stage.Supported()).Draw(t, "isa"), Axes: axes}
	if narrow {
		o.Width = rapid.IntRange(1, shape[0]).Draw(t, "width")
	}
	if rapid.IntRange(0, 3).Draw(t, "modelled") == 0 {
		o.Caches = sched.Caches{L1: 1 << rapid.IntRange(0, 15).Draw(t, "L1"), L2: 1 << rapid.IntRange(0, 19).Draw(t, "L2")}
		return must(New[T](shape, o))(t), shape, axes
	}
	d := must(newDesigner[T](shape, o))(t)
	at := d.whole()
	down := func() (rows int) {
		above := at
		unfit := func(c cut) bool { return !c.divides(above) || narrow && c.size < shape[0] }
		at = rapid.SampledFrom(slices.DeleteFunc(slices.Clone(d.cuts), unfit)).Draw(t, "cut")
		return above.size / at.size
	}
	o.Tuning = Tuning{Version: 1, Rows: []int{down()}, TileBytes: 1 << rapid.IntRange(0, 16).Draw(t, "tile"), RoundBytes: 1 << rapid.IntRange(8, 16).Draw(t, "round")}
	for range rapid.IntRange(0, 2).Draw(t, "passes") {
		o.Tuning.Rows = append(o.Tuning.Rows, down())
	}
	o.Tuning.Half = d.canHalve(at) && rapid.IntRange(0, 3).Draw(t, "half") < 3
	o.Tuning.Joined = !o.Tuning.Half && len(o.Tuning.Rows) == 1 && rapid.Bool().Draw(t, "joined")
	o.Tuning.Panel = down()
	o.Tuning.Leaf = at.size
	return must(New[T](shape, o))(t), shape, axes
}

// provoke makes a small plan use all the workers it is given, and leaves NaN in all its buffers.
func provoke[T tensor.Elem](t failer, p *Plan[T], g *Spectrum[T], workers int) {
	if p.single != nil {
		p.single.cost = 1e12
	} else {
		p.double.cost = 1e12
	}
	x := slices.Repeat([]T{number.Of[T](cmplx.NaN())}, p.elements)
	y := Field[T]{Window: &sparse[T]{Field[T]{Data: x}, true}}
	succeed(t, p.Mix(context.Background(), workers, []Field[T]{y, y}, dense(x, x), []*Spectrum[T]{g, g, g, g}))
}

func conform[T tensor.Elem](t *rapid.T) {
	ctx := context.Background()
	p, shape, axes := drawPlan[T](t, false)
	rng, n := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), p.elements
	x, kernel := noise[T](rng, n, rng.IntN(4)), noise[T](rng, n, 0)
	if rapid.Bool().Draw(t, "mostly zero") {
		for i := range x {
			if i%shape[0] > shape[0]/4 {
				x[i] = 0
			}
		}
	}
	g := must(p.Spectrum(ctx, 1, Field[T]{Data: kernel}))(t)
	y := noise[T](rng, n, rng.IntN(4))
	succeed(t, p.Convolve(ctx, 1, Field[T]{Data: y}, Field[T]{Data: x}, g))
	want := circular(x, kernel, shape, axes)
	expectClose(t, p, "Convolve", widenAll(y), want)

	workers := rapid.SampledFrom([]int{1, 2, 7, 64}).Draw(t, "workers")
	provoke(t, p, g, workers)
	inPlace, windowed := slices.Clone(x), slices.Clone(x)
	succeed(t, p.Convolve(ctx, workers, Field[T]{Data: inPlace}, Field[T]{Data: inPlace}, g))
	succeed(t, p.Convolve(ctx, workers, Field[T]{Window: &sparse[T]{Field[T]{Data: windowed}, true}},
		Field[T]{Window: &sparse[T]{Field: Field[T]{Data: windowed}}}, must(p.Spectrum(ctx, workers, Field[T]{Data: kernel}))(t)))
	if !slices.Equal(inPlace, y) || !slices.Equal(windowed, y) {
		t.Fatalf("in place or through a window, %d workers give other bits in\n%v", workers, p)
	}

	// Destinations that are the sources crosswise, a conjugate, a real spectrum and a row of zeros.
	spectrum := definition(widenAll(kernel), shape, axes, -1)
	index := func(freq func(axis int) int) (i int) {
		for axis := len(shape) - 1; axis >= 0; axis-- {
			i = i*shape[axis] + freq(axis)
		}
		return i
	}
	lookUp := func(q *Points, i int) complex128 { return spectrum[index(func(a int) int { return q.Freq[a][i] })] }
	sample := func(isReal bool) *Spectrum[T] {
		return must(p.Sample(ctx, workers, 1, isReal, func(q *Points) error {
			for i := range q.Out[0] {
				q.Out[0][i] = lookUp(q, i)
			}
			return nil
		}))(t)[0]
	}
	provoke(t, p, g, workers)
	a, b, c := slices.Clone(x), slices.Clone(x), slices.Clone(x)
	even := sample(true)
	succeed(t, p.Mix(ctx, workers, dense(b, a, c), dense(a, b), []*Spectrum[T]{sample(false), must(g.Conj())(t), even, even, nil, nil}))
	expectClose(t, p, "g + conj g against 2 Re g", widenAll(b), widenAll(a))
	expectClose(t, p, "a row of nil", widenAll(c), make([]complex128, n))
	succeed(t, p.Convolve(ctx, workers, Field[T]{Data: c}, Field[T]{Data: x}, even))
	for i := range c {
		c[i] *= 2
	}
	expectClose(t, p, "a real spectrum", widenAll(c), widenAll(a))

	provoke(t, p, g, workers)
	succeed(t, p.Visit(ctx, workers, dense(a), dense(x), func(q *Points) error {
		for i, z := range q.In[0] {
			q.Out[0][i] = z * lookUp(q, i)
		}
		return nil
	}))
	expectClose(t, p, "Visit", widenAll(a), want)

	provoke(t, p, g, workers)
	flat := noise[T](rng, 2*p.Len()/p.recipe.element.floats, 0)
	succeed(t, p.ForwardUnordered(ctx, workers, flat, Field[T]{Data: kernel}))
	slots, ordered, freq := widenAll(flat), make([]complex128, n), make([]int, len(shape))
	for slot := range p.Len() {
		z := slots[slot]
		if p.recipe.element.floats == 1 {
			z = slots[2*slot] + 1i*slots[2*slot+1]
		}
		paired, ok := p.Frequency(slot, freq)
		if !ok && z != 0 {
			t.Fatalf("padding holds %v in\n%v", z, p)
		} else if ok {
			ordered[index(func(a int) int { return freq[a] })] += z
		}
		if paired {
			ordered[index(func(a int) int {
				if axes != nil && !slices.Contains(axes, a) {
					return freq[a]
				}
				return (shape[a] - freq[a]) % shape[a]
			})] += cmplx.Conj(z)
		}
	}
	expectClose(t, p, "ForwardUnordered", ordered, spectrum)
	provoke(t, p, g, workers)
	succeed(t, p.InverseUnordered(ctx, workers, Field[T]{Data: a}, flat))
	expectClose(t, p, "InverseUnordered", widenAll(a), widenAll(kernel))
}

func TestEveryRecipeMatchesTheDefinition(t *testing.T) {
	t.Run("float32", rapid.MakeCheck(conform[float32]))
	t.Run("float64", rapid.MakeCheck(conform[float64]))
	t.Run("complex64", rapid.MakeCheck(conform[complex64]))
	t.Run("complex128", rapid.MakeCheck(conform[complex128]))
}

// Rows that are padded are copied, and in an array this large they go past the caches.
func TestLargeOddArrayIsShifted(t *testing.T) {
	if testing.Short() {
		t.Skip("needs 150 MB")
	}
	const width, height = 1875, 1125
	p := must(New[complex128]([]int{width, height}, Options{}))(t)
	x, y := noise[complex128](rand.New(rand.NewPCG(1, 1)), width*height, 1), make([]complex128, width*height)
	y[width] = 1
	g := must(p.Spectrum(t.Context(), 2, Field[complex128]{Data: y}))(t)
	succeed(t, p.Convolve(t.Context(), 2, Field[complex128]{Data: y}, Field[complex128]{Data: x}, g))
	expectClose(t, p, "a shift by one row", y, slices.Concat(x[len(x)-width:], x[:len(x)-width]))
}

func TestOneWorkerAllocatesNothing(t *testing.T) {
	for _, shape := range [][]int{{64}, {30, 17, 9}, {128, 128}} {
		p := must(New[float64](shape, Options{}))(t)
		x := Field[float64]{Data: make([]float64, p.elements)}
		g := must(p.Spectrum(t.Context(), 1, x))(t)
		ctx := t.Context()
		if n := testing.AllocsPerRun(5, func() { succeed(t, p.Convolve(ctx, 1, x, x, g)) }); n != 0 {
			t.Errorf("shape %v: %v allocations", shape, n)
		}
	}
}

func TestBadCallsNameTheCauseAndTouchNothing(t *testing.T) {
	ctx := t.Context()
	p, other := must(New[complex128]([]int{8}, Options{}))(t), must(New[complex128]([]int{8}, Options{}))(t)
	data := noise[complex128](rand.New(rand.NewPCG(1, 1)), 9, 0)
	before, x := slices.Clone(data), Field[complex128]{Data: data[:8]}
	g := must(p.Spectrum(ctx, 1, x))(t)
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	design := func(o Options, shape ...int) error {
		_, err := Design[float32](shape, o)
		return err
	}
	for want, err := range map[string]error{
		"has 9 elements": p.Convolve(ctx, 1, x, Field[complex128]{Data: data}, g),
		"overlaps":       p.Convolve(ctx, 1, x, Field[complex128]{Data: data[1:]}, g),
		"another plan":   other.Convolve(ctx, 1, x, x, g),
		"0 workers":      p.Convolve(ctx, 0, x, x, g),
		"spectrum is":    p.Convolve(ctx, 1, x, x, nil),
		"canceled":       p.Convolve(cancelled, 1, x, x, g),
		"not made by":    new(Plan[complex128]).Convolve(ctx, 1, x, x, g),
		"2 spectra":      p.Mix(ctx, 1, dense(x.Data), dense(x.Data), []*Spectrum[complex128]{g, g}),
		"spectrum has 1": p.InverseUnordered(ctx, 1, x, data[8:]),
		"function is":    p.Visit(ctx, 1, nil, nil, nil),
		"mine":           p.Visit(ctx, 1, nil, dense(x.Data), func(*Points) error { return errors.New("mine") }),
		"panicked":       p.Visit(ctx, 1, nil, dense(x.Data), func(*Points) error { panic("oh") }),
		"axis 1 of":      design(Options{}, 2, 0, 4),
		"no axis 2":      design(Options{Axes: []int{2}}, 4, 4),
		"named twice":    design(Options{Axes: []int{0, 0}}, 4, 4),
		"not supported":  design(Options{ISA: 9}, 4),
		"version 2":      design(Options{Tuning: Tuning{Version: 2}}, 4),
		"not made for":   design(Options{Tuning: Tuning{1, []int{4}, 2, 8, 1, 1, false, false}}, 32),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
	if !slices.Equal(data, before) {
		t.Error("a refused call changed its array")
	}
}

func TestLengths(t *testing.T) {
	if got, want := fmt.Sprint(Lengths(9, 30)), "[9 10 12 14 15 16 18 20 21 24 25 27 28 30]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func widenAll[T tensor.Elem](x []T) []complex128 {
	wide := make([]complex128, len(x))
	for i, v := range x {
		wide[i] = number.Wide(v)
	}
	return wide
}
