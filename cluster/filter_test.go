package cluster

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/kronconv/kronconv/cluster/internal/mpitest"
	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/tensor"
)

// A trial is one rank's view of a test. All ranks draw the same random numbers, so each can work out the whole result.
type trial struct {
	*testing.T
	*rand.Rand
	comm *Comm
	name string
}

func newTrial(t *testing.T, c *Comm, err error) *trial {
	if err != nil {
		t.Fatal(err)
	}
	return &trial{T: t, Rand: rand.New(rand.NewPCG(1, uint64(c.Size()))), comm: c}
}

func join(t *testing.T) *trial {
	c, err := Init()
	return newTrial(t, c, err)
}

func (t *trial) ok(err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("rank %d: %s: %v", t.comm.Rank(), t.name, err)
	}
}

func noise[T tensor.Elem](t *trial, shape ...int) *tensor.Tensor[T] {
	x, err := tensor.New[T](shape...)
	t.ok(err)
	for i := range x.Data() {
		x.Data()[i] = number.Of[T](complex(t.Float64()-0.25, t.Float64()-0.5))
	}
	return x
}

// slabOf returns a copy of this rank's part of a volume.
func slabOf[T tensor.Elem](t *trial, whole *tensor.Tensor[T]) *tensor.Tensor[T] {
	slab, err := NewSlab[T](t.comm, whole.Shape()...)
	t.ok(err)
	lo, _ := t.comm.Slab(planesOf(whole.Shape()))
	copy(dataOf(slab), whole.Data()[lo*planeSize(whole.Shape()):])
	return slab
}

// compare applies a filter apart and then in place, and compares it with one on a single machine.
func compare[T tensor.Elem](t *trial, f *Filter[T], single *convnd.Filter[T], x *tensor.Tensor[T]) []T {
	t.Helper()
	if !slices.Equal(f.OutputShape(), single.OutputShape()) {
		t.Fatalf("%s: shape %v, want %v", t.name, f.OutputShape(), single.OutputShape())
	}
	want := noise[T](t, single.OutputShape()...)
	src, dst := slabOf(t, x), slabOf(t, want)
	t.ok(single.Apply(t.Context(), want, x))
	t.ok(f.Apply(t.Context(), dst, src))
	tolerance, size := 1e-14, 1.0
	if number.IsSingle[T]() {
		tolerance = 5e-6
	}
	for _, v := range want.Data() {
		if v == v {
			size = max(size, cmplx.Abs(number.Wide(v)))
		}
	}
	for i, v := range dataOf(slabOf(t, want)) {
		if got := dst.Data()[i]; (got != got) != (v != v) || cmplx.Abs(number.Wide(got-v)) > tolerance*size {
			t.Fatalf("rank %d: %s: element %d is %v, want %v", t.comm.Rank(), t.name, i, got, v)
		}
	}
	if checksum(dataOf(src)) != checksum(dataOf(slabOf(t, x))) {
		t.Fatalf("%s: the input was changed", t.name)
	}
	if x.HasShape(f.OutputShape()...) {
		t.ok(f.Apply(t.Context(), src, src))
		if !slices.EqualFunc(dataOf(src), dataOf(dst), func(a, b T) bool { return a == b || a != a && b != b }) {
			t.Fatalf("%s: the result differs in place", t.name)
		}
	}
	return dataOf(dst)
}

// draw returns a shape, a kernel's shape and options that agree with each other.
func (t *trial) draw(mode convnd.Mode) (shape, taps []int, o Options) {
	// Small grains give small volumes many pieces and strips.
	t.comm.grain = []grain{defaultGrain, {1, 1, 1}, {4096, 2048, 8192}}[t.IntN(3)]
	o = Options{Mode: mode, Correlate: t.IntN(2) == 0, Workers: 1 + (t.IntN(3)+t.comm.Rank())%3}
	rank, batches, shifted := 1+t.IntN(4), t.IntN(3) == 0, t.IntN(2) == 0
	for axis := range rank {
		n := 1 + t.IntN([]int{60, 40, 17, 7}[rank-1])
		if axis == rank-1 && t.IntN(2) == 0 {
			n = 20 + t.IntN(60)
		}
		k := 1 + t.IntN([]int{3, 5, n + 4}[t.IntN(3)])
		switch {
		case batches && t.IntN(2) == 0 && (axis < rank-1 || o.Axes != nil):
			if k = []int{1, 1, n}[t.IntN(3)]; t.IntN(4) == 0 {
				n = 1
			}
		case mode == convnd.Valid:
			k = min(k, n)
			fallthrough
		default:
			if o.Axes = append(o.Axes, axis); shifted {
				o.Origin = append(o.Origin, t.IntN(k))
			}
		}
		shape, taps = append(shape, n), append(taps, k)
	}
	if mode == convnd.Same || mode == convnd.Full {
		if o.Boundary = convnd.Boundary(t.IntN(6)); o.Boundary == convnd.Constant {
			o.Fill = 1.5
		}
	}
	return shape, taps, o
}

func tryKernel[T tensor.Elem](t *trial, mode convnd.Mode) {
	shape, taps, o := t.draw(mode)
	x, kernel := noise[T](t, shape...), noise[T](t, taps...)
	if t.IntN(4) == 0 {
		for i := range kernel.Data() {
			kernel.Data()[i]++ // far from a sum of zero
		}
		if o.Normalize = true; t.IntN(2) == 0 {
			o.NaN = convnd.Interpolate
		}
	}
	if t.IntN(3) == 0 && (mode != convnd.Circular || o.NaN == convnd.Interpolate) {
		x.Data()[t.IntN(x.Len())] = number.Of[T](cmplx.NaN())
	}
	t.name = fmt.Sprintf("%T %v * %v, %+v, %+v", T(0), shape, taps, o, t.comm.grain)
	single, err := convnd.NewFilter(kernel, shape, o.local()...)
	t.ok(err)
	f, err := NewFilter(t.Context(), t.comm, kernel, shape, o)
	t.ok(err)
	first := compare(t, f, single, x)

	o.Workers = o.Workers%3 + 1
	f, err = NewFilter(t.Context(), t.comm, kernel, shape, o)
	t.ok(err)
	if checksum(compare(t, f, single, x)) != checksum(first) {
		t.Fatalf("%s: the bits depend on the workers", t.name)
	}
}

func trySymbol[T tensor.Elem](t *trial) {
	shape, _, o := t.draw(convnd.Circular)
	if o.needsHalos(shape, nil) != "" {
		return
	}
	o = Options{Axes: o.Axes, Workers: o.Workers}
	t.Shuffle(len(o.Axes), func(i, j int) { o.Axes[i], o.Axes[j] = o.Axes[j], o.Axes[i] })
	symbol := []convnd.Symbol{
		func(k []float64) complex128 { return complex(math.Exp(-k[0]*k[0]), 0) },
		func(k []float64) complex128 { return complex(k[0]+1, k[len(k)-1]+k[0]*k[0]/3) }, // odd, and not Hermitian
	}[t.IntN(2)]
	t.name = fmt.Sprintf("%T %v, symbol, %+v", T(0), shape, o)
	single, err := convnd.NewSymbolFilter[T](t.Context(), symbol, shape, convnd.WithAxes(o.Axes...))
	t.ok(err)
	f, err := NewSymbolFilter[T](t.Context(), t.comm, symbol, shape, o)
	t.ok(err)
	compare(t, f, single, noise[T](t, shape...))
}

// tryLarge uses a kernel of the volume's shape, of which a rank may be asked only for its own planes.
func tryLarge[T tensor.Elem](t *trial, shape ...int) {
	t.comm.grain, t.name = defaultGrain, fmt.Sprintf("%T %v, large", T(0), shape)
	kernel, calls := noise[T](t, shape...), 0
	own := slabOf(t, kernel)
	lo, hi := t.comm.Slab(planesOf(shape))
	f, err := NewLargeFilter(t.Context(), t.comm, shape, func(dst []T, index int) error {
		calls++
		copy(dst, own.Data()[(index-lo)*len(dst):][:len(dst)])
		return nil
	}, shape, Options{})
	if t.ok(err); calls != hi-lo {
		t.Fatalf("%s: %d calls for %d planes", t.name, calls, hi-lo)
	}
	single, err := convnd.NewFilter(kernel, shape, convnd.WithMode(convnd.Circular))
	t.ok(err)
	compare(t, f, single, noise[T](t, shape...))
}

func tryAll[T tensor.Elem](t *trial) {
	rounds := 4
	if testing.Short() {
		rounds = 1
	} else {
		tryLarge[T](t, 96, 80, 37) // messages too long to be sent eagerly
	}
	tryLarge[T](t, 9, 7, 2) // more ranks than planes
	for range rounds {
		for _, mode := range []convnd.Mode{convnd.Circular, convnd.Circular, convnd.Same, convnd.Same, convnd.Full, convnd.Valid} {
			tryKernel[T](t, mode)
		}
		trySymbol[T](t)
	}
}

func TestEqualsOneProcess(test *testing.T) {
	if mpitest.Spawn(test, 1, 2, 3, 5) {
		return
	}
	t := join(test)
	tryAll[float32](t)
	tryAll[float64](t)
	tryAll[complex64](t)
	tryAll[complex128](t)
	t.ok(t.comm.Close())
}

func TestAdopt(test *testing.T) {
	if mpitest.Spawn(test, 3) {
		return
	}
	handle, end := mpitest.Host()
	c, err := Adopt(handle)
	t := newTrial(test, c, err)
	if c.Size() > 2 {
		t.Fatalf("%d ranks in half of 3", c.Size())
	}
	tryLarge[float64](t, 12, 10, 4+c.Size()) // the halves do different jobs
	t.ok(c.Close())
	end()
}

func TestSplit(t *testing.T) {
	for _, s := range []split{{7, 3}, {2, 5}, {1 << 40, 1000}} {
		next := 0
		for rank := range s.ranks {
			lo, hi := s.of(rank)
			if lo != next || hi-lo > ceilDiv(s.n, s.ranks) || lo < hi && (s.owner(lo) != rank || s.owner(hi-1) != rank) {
				t.Fatalf("%v: rank %d has %d to %d", s, rank, lo, hi)
			}
			next = hi
		}
		if next != s.n {
			t.Errorf("%v ends at %d", s, next)
		}
	}
	if got := scale(1<<40, 3<<38, 1<<40); got != 3<<38 {
		t.Errorf("scale overflows: %d", got)
	}
}
