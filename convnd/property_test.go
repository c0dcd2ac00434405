package convnd

import (
	"context"
	"flag"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// TestMain seeds the property tests. The flags -rapid.seed and -rapid.checks still override it.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "20240607", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

type property func(*rapid.T, stage.ISA)

// forAll checks a property, given for each element type, on every instruction set.
func forAll(t *testing.T, properties ...property) {
	for _, isa := range stage.Supported() {
		for i, name := range []string{"float32", "float64", "complex64", "complex128"} {
			t.Run(isa.String()+"/"+name, func(t *testing.T) {
				rapid.Check(t, func(t *rapid.T) { properties[i](t, isa) })
			})
		}
	}
}

// dice returns random numbers that are spread evenly, where rapid's own favour small ones.
func dice(t *rapid.T) *rand.Rand { return seeded(rapid.Uint64().Draw(t, "seed")) }

func pick[V any](rng *rand.Rand, list ...V) V { return list[rng.IntN(len(list))] }

func drawJob[T tensor.Elem](t *rapid.T, rng *rand.Rand) job {
	rank := rapid.IntRange(1, 4).Draw(t, "rank")
	j := job{mode: Mode(rng.IntN(4)), boundary: Boundary(rng.IntN(6)), correlate: rng.IntN(3) == 0}
	j.axes = rng.Perm(rank)[:pick(rng, rank, 1+rng.IntN(rank))]
	swap := j.mode == Valid && rng.IntN(4) == 0
	long := rng.IntN(rank) // one axis is long enough for vectors
	for a := range rank {
		longest, widest := []int{24, 16, 6, 4}[rank-1], []int{60, 7, 4, 3}[rank-1]
		if a == long {
			longest *= pick(rng, 1, 4, 12)
		}
		n, k := 1+rng.IntN(longest), 1+rng.IntN(widest)
		switch {
		case !slices.Contains(j.axes, a):
			n, k = pick(rng, n, n, n, 1), pick(rng, 1, 1, n)
		case j.mode == Valid && swap == (n > k):
			n, k = k, n
		}
		j.shape, j.kernel = append(j.shape, n), append(j.kernel, k)
	}
	if !swap && rng.IntN(3) == 0 {
		for _, a := range j.axes {
			j.origin = append(j.origin, rng.IntN(j.kernel[a]))
		}
	}
	switch {
	case j.mode == Circular:
		j.boundary = Wrap
	case j.mode == Valid && j.origin == nil:
		j.boundary = Zero
	case j.boundary == Constant:
		j.fill = number.Wide(number.Of[T](complex(rng.NormFloat64(), rng.NormFloat64())))
	}
	return j
}

// drawKernel returns a dense, a sparse or a separable kernel. A positive one is near to no zero sum.
func drawKernel[T tensor.Elem](rng *rand.Rand, shape []int, positive bool) *tensor.Tensor[T] {
	draw := func() complex128 {
		if positive {
			return complex(1+rng.Float64(), rng.Float64()/4)
		}
		return complex(rng.NormFloat64(), rng.NormFloat64())
	}
	factors := make([][]complex128, len(shape))
	for a, n := range shape {
		for range n {
			factors[a] = append(factors[a], number.Wide(number.Of[T](draw())))
		}
	}
	k, kind := must(tensor.New[T](shape...)), pick(rng, "dense", "real", "sparse", "separable")
	eachIndex(shape, func(index []int) {
		v := draw()
		switch {
		case kind == "real":
			v = complex(real(v), 0)
		case kind == "sparse" && !positive && rng.IntN(3) > 0:
			v = 0
		case kind == "separable":
			v = 1
			for a, i := range index {
				v *= factors[a][i]
			}
		}
		k.Set(number.Of[T](v), index...)
	})
	return k
}

// A framed tensor is a view with a margin of guard values around it.
type framed[T tensor.Elem] struct{ view, frame *tensor.Tensor[T] }

const guard = -12345

// frame returns a view of this shape, which half the time has gaps, and is seldom aligned.
func frame[T tensor.Elem](rng *rand.Rand, shape []int) framed[T] {
	outer, gaps := slices.Clone(shape), rng.IntN(2) == 0
	for a := range outer {
		if gaps || a == len(outer)-1 {
			outer[a] += rng.IntN(3)
		}
	}
	data := slices.Repeat([]T{guard}, int(product(outer))+3)[rng.IntN(4):]
	f := framed[T]{frame: must(tensor.Wrap(data[:int(product(outer))], outer...))}
	f.view = f.frame
	for a, n := range shape {
		lo := rng.IntN(outer[a] - n + 1)
		f.view = must(f.view.Slice(a, lo, lo+n))
	}
	return f
}

func frameCopy[T tensor.Elem](t failer, rng *rand.Rand, x *tensor.Tensor[T]) framed[T] {
	f := frame[T](rng, x.Shape())
	succeed(t, tensor.Copy(f.view, x))
	return f
}

func (f framed[T]) checkMargin(t failer) {
	t.Helper()
	left := f.frame.Len() - f.view.Len()
	for _, v := range f.frame.Data() {
		if v == guard {
			left--
		}
	}
	if left != 0 {
		t.Fatalf("%d more elements were written than the view has", left)
	}
}

func spoilSome[T tensor.Elem](rng *rand.Rand, x *tensor.Tensor[T]) {
	for range pick(rng, 1, 2, 1+x.Len()/3) {
		bad := pick(rng, math.NaN(), math.Inf(1), math.Inf(-1))
		v := complex(bad, 0)
		if !number.IsReal[T]() && rng.IntN(2) == 0 {
			v = complex(1, bad)
		}
		x.Data()[rng.IntN(x.Len())] = number.Of[T](v)
	}
}

// drawCase returns a job with its input and a way to draw its kernels.
func drawCase[T tensor.Elem](t *rapid.T, rng *rand.Rand) (job, *tensor.Tensor[T], func() *tensor.Tensor[T]) {
	j := drawJob[T](t, rng)
	j.nan, j.normalize = pick(rng, Propagate, Propagate, Interpolate, Reject), rng.IntN(5) == 0
	x := randomTensor[T](rng, j.shape...)
	if j.nan != Reject && rng.IntN(2) == 0 {
		spoilSome(rng, x)
	}
	t.Logf("%+v", j)
	return j, x, func() *tensor.Tensor[T] { return drawKernel[T](rng, j.kernel, j.normalize || j.nan == Interpolate) }
}

func TestEveryMethodIsTheDirectSum(t *testing.T) {
	forAll(t, methodsAgree[float32], methodsAgree[float64], methodsAgree[complex64], methodsAgree[complex128])
}

func methodsAgree[T tensor.Elem](t *rapid.T, isa stage.ISA) {
	rng := dice(t)
	j, x, kernels := drawCase[T](t, rng)
	kernel, method := kernels(), Method(rng.IntN(4))
	src, k := frameCopy(t, rng, x), frameCopy(t, rng, kernel)
	opts := append(j.options(), WithISA(isa), WithMethod(method), WithWorkers(rapid.IntRange(1, 9).Draw(t, "workers")))
	t.Log(must(Explain(kernel, j.shape, opts...)))
	y, err := Convolve(t.Context(), src.view, k.view, opts...)
	succeed(t, err)
	agree(t, j, y, x, kernel)
	if !sameBits(src.view, x) || !sameBits(k.view, kernel) {
		t.Fatalf("an input was modified")
	}

	f := must(NewFilter(k.view, j.shape, opts...))
	clear(k.frame.Data())
	dst := frame[T](rng, f.OutputShape())
	if y.HasShape(j.shape...) && rng.IntN(2) == 0 {
		dst = src
	}
	succeed(t, f.Apply(t.Context(), dst.view, src.view))
	dst.checkMargin(t)
	if !sameBits(dst.view, y) {
		t.Fatalf("a filter on views differs from Convolve:\n%v\n%v", values(dst.view), values(y))
	}
}

// TestEveryGridIsTheDirectSum draws the blocks too, since the cost model would give small jobs only one.
func TestEveryGridIsTheDirectSum(t *testing.T) {
	forAll(t, gridsAgree[float32], gridsAgree[float64], gridsAgree[complex64], gridsAgree[complex128])
}

func gridsAgree[T tensor.Elem](t *rapid.T, isa stage.ISA) {
	rng := dice(t)
	j, x, draw := drawCase[T](t, rng)
	kernels := []*tensor.Tensor[T]{draw(), draw(), draw()}[:pick(rng, 1, 1, 2, 3)]
	s := must(configure(append(j.options(), WithISA(isa), WithMethod(pick(rng, Direct, Blocks)))))
	s.caches.L1 = pick(rng, 1, s.caches.L1)
	l := must(layOut(t.Context(), kernels, j.shape, s))
	m := must(newModel[T](l.axes, &s, len(kernels)))
	options := m.transformOptions()
	if s.method == Direct {
		options = m.directOptions()
	}
	for a, list := range options {
		l.grid[a] = pick(rng, pick(rng, list...), list[len(list)-1])
	}
	// Any grid can be named by a tuning.
	named := l.tuning(j.shape)
	named.Plan = plan.Tuning{}
	drawn := l.grid
	if l = must(l.under(named)); !slices.Equal(l.grid, drawn) {
		t.Fatalf("the tuning of %+v gives %+v", drawn, l.grid)
	}
	if l.side, l.inner = 1+rng.IntN(3), 1; rng.IntN(2) == 0 {
		l.courier = must(newCourier[T](isa)) // as for arrays beyond the caches
	}
	t.Logf("%v, %d kernels, %+v", s.method, len(kernels), l.grid)
	e := must(l.build(t.Context()))
	bank := &Bank[T]{in: j.shape, out: e.axes.outputShape(), kernels: len(kernels), engine: e}

	src := frameCopy(t, rng, x)
	var frames []framed[T]
	var dst []*tensor.Tensor[T]
	for i := range kernels {
		f := frame[T](rng, bank.OutputShape())
		if i == len(kernels)/2 && f.view.HasShape(j.shape...) && rng.IntN(2) == 0 {
			f = src
		}
		frames, dst = append(frames, f), append(dst, f.view)
	}
	succeed(t, bank.Apply(t.Context(), dst, src.view))
	for i, f := range frames {
		agree(t, j, f.view, x, kernels[i])
		f.checkMargin(t)
	}
}

func TestAdjoint(t *testing.T) {
	forAll(t, adjointHolds[float32], adjointHolds[float64], adjointHolds[complex64], adjointHolds[complex128])
}

func adjointHolds[T tensor.Elem](t *rapid.T, isa stage.ISA) {
	rng := dice(t)
	j := drawJob[T](t, rng)
	j.normalize = rng.IntN(5) == 0
	t.Logf("%+v", j)
	kernel := drawKernel[T](rng, j.kernel, j.normalize)
	f := must(NewFilter(kernel, j.shape, append(j.options(), WithISA(isa), WithMethod(Method(rng.IntN(4))))...))
	adjoint := must(f.Adjoint())
	x, y := randomTensor[T](rng, j.shape...), randomTensor[T](rng, f.OutputShape()...)
	src, dst := frameCopy(t, rng, y), frame[T](rng, adjoint.OutputShape())
	if y.HasShape(j.shape...) && rng.IntN(2) == 0 {
		dst = src
	}
	succeed(t, adjoint.Apply(t.Context(), dst.view, src.view))
	dst.checkMargin(t)

	j.fill = 0
	ax, scale := sum(j, x, kernel)
	var left, right complex128
	for i, v := range values(y) {
		left += ax[i].value * cmplx.Conj(v)
	}
	xs := values(x)
	for i, v := range values(dst.view) {
		right += xs[i] * cmplx.Conj(v)
	}
	if !(cmplx.Abs(left-right) <= 12*number.Epsilon[T]()*scale*math.Sqrt(float64(x.Len()+y.Len()))) {
		t.Fatalf("<Ax, y> = %v, and <x, A*y> = %v", left, right)
	}
	if again := must(adjoint.Adjoint()); again.op != f.op || !slices.Equal(again.OutputShape(), f.OutputShape()) {
		t.Fatalf("the adjoint of the adjoint is not the filter")
	}
}

func TestStreamIsConvolve(t *testing.T) {
	forAll(t, streamAgrees[float32], streamAgrees[float64], streamAgrees[complex64], streamAgrees[complex128])
}

func streamAgrees[T tensor.Elem](t *rapid.T, isa stage.ISA) {
	rng := dice(t)
	n, k := rapid.IntRange(1, 300).Draw(t, "samples"), 1+rng.IntN(30)
	j := job{axes: []int{0}, mode: Mode(rng.IntN(3)), boundary: Boundary(rng.IntN(5)), correlate: rng.IntN(2) == 0}
	if j.nan = pick(rng, Propagate, Interpolate); rng.IntN(2) == 0 {
		j.origin = []int{rng.IntN(k)}
	}
	if j.mode == Valid {
		if n = max(n, k); j.origin == nil {
			j.boundary = Zero
		}
	}
	if j.shape, j.kernel = []int{n}, []int{k}; j.boundary == Constant {
		j.fill = 2
	}
	piece := 1 + rng.IntN(80)
	t.Logf("%+v in pieces of %d", j, piece)
	x, kernel := randomTensor[T](rng, n), drawKernel[T](rng, j.kernel, j.nan == Interpolate)
	if rng.IntN(3) == 0 {
		spoilSome(rng, x)
	}
	s := must(NewStream(kernel, piece, append(j.options(), WithISA(isa), WithMethod(Method(rng.IntN(4))))...))
	run := func(ctx context.Context, longest int) *tensor.Tensor[T] {
		var y []T
		for rest := x.Data(); len(rest) > 0; {
			cut := min(len(rest), rng.IntN(longest+1))
			y, rest = must(s.Push(ctx, y, rest[:cut])), rest[cut:]
		}
		return line(must(s.Flush(ctx, y))...)
	}
	y := run(t.Context(), 3)
	agree(t, j, y, x, kernel)
	if !sameBits(y, run(t.Context(), 2*n)) {
		t.Fatalf("the bits depend on how the signal is cut")
	}
}
