package convnd

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// failer is what testing.T and rapid.T have in common.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must[V any](v V, err error) V {
	if err != nil {
		panic(err)
	}
	return v
}

func succeed(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func line[T tensor.Elem](values ...T) *tensor.Tensor[T] {
	return must(tensor.Wrap(values, len(values)))
}

func eachIndex(shape []int, fn func(index []int)) {
	for index, more := make([]int, len(shape)), true; more; more = advance(index, shape) {
		fn(index)
	}
}

func randomTensor[T tensor.Elem](rng *rand.Rand, shape ...int) *tensor.Tensor[T] {
	x := must(tensor.New[T](shape...))
	for i := range x.Data() {
		x.Data()[i] = number.Of[T](complex(rng.NormFloat64(), rng.NormFloat64()))
	}
	return x
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

// values returns the elements in column-major order.
func values[T tensor.Elem](x *tensor.Tensor[T]) []complex128 {
	list := make([]complex128, x.Len())
	for i, v := range must(x.Clone()).Data() {
		list[i] = number.Wide(v)
	}
	return list
}

func sameBits[T tensor.Elem](a, b *tensor.Tensor[T]) bool {
	words := func(x *tensor.Tensor[T]) []float32 { return stage.Cast[float32](must(x.Clone()).Data()) }
	return slices.EqualFunc(words(a), words(b), func(x, y float32) bool { return math.Float32bits(x) == math.Float32bits(y) })
}

// A job is a convolution in full, with the kernel at the input's rank.
type job struct {
	shape, kernel []int
	axes, origin  []int // origin is nil for the default
	mode          Mode
	boundary      Boundary
	fill          complex128
	nan           NaNPolicy

	correlate, normalize bool
}

func (j job) options() []Option {
	opts := []Option{WithMode(j.mode), WithAxes(j.axes...), WithBoundary(j.boundary), WithNaN(j.nan)}
	if j.origin != nil {
		opts = append(opts, WithOrigin(j.origin...))
	}
	if j.boundary == Constant {
		opts = append(opts, WithFill(j.fill))
	}
	if j.correlate {
		opts = append(opts, WithCorrelation())
	}
	if j.normalize {
		opts = append(opts, WithNormalize())
	}
	return opts
}

// inside folds an index into 0..n-1 one step at a time, or returns -1 for the fill value.
func inside(i, n int, b Boundary) int {
	for i < 0 || i >= n {
		switch {
		case b == Zero || b == Constant:
			return -1
		case b == Nearest || n == 1:
			return min(max(i, 0), n-1)
		case b == Wrap:
			return (i%n + n) % n
		case b == Reflect && i < 0:
			i = -1 - i
		case b == Reflect:
			i = 2*n - 1 - i
		case i < 0:
			i = -i
		default:
			i = 2*n - 2 - i
		}
	}
	return i
}

// extents returns the output's shape, and the taps and the origin on each axis.
func (j job) extents() (out, taps, origin []int) {
	for a, n := range j.shape {
		k, at := j.kernel[a], slices.Index(j.axes, a)
		length, o := n, 0
		switch {
		case at < 0:
			length, k = max(n, k), 1
		case j.mode == Full:
			length = n + k - 1
		case j.mode == Same:
			o = (k - 1) / 2
		case j.mode == Valid && k > n:
			length, o = k-n+1, n-1
		case j.mode == Valid:
			length, o = n-k+1, k-1
		}
		if at >= 0 && j.origin != nil {
			o = j.origin[at]
		}
		out, taps, origin = append(out, length), append(taps, k), append(origin, o)
	}
	return out, taps, origin
}

// An expected output has a gain: the factor by which interpolation magnified its rounding error.
type expected struct {
	value complex128
	gain  float64
}

// sum is the definition of convolution, one product at a time. It shares no code with the package.
// The scale is what rounding errors are proportional to.
func sum[T tensor.Elem](j job, x, kernel *tensor.Tensor[T]) (want []expected, scale float64) {
	out, taps, origin := j.extents()
	xs, hs := values(x), values(kernel)
	largest := cmplx.Abs(j.fill)
	for _, v := range xs {
		if !cmplx.IsNaN(v) && !cmplx.IsInf(v) {
			largest = max(largest, cmplx.Abs(v))
		}
	}
	eachIndex(out, func(i []int) {
		var y, total, kept complex128
		magnitude, touched := 0.0, false
		eachIndex(taps, func(tap []int) {
			xAt, hAt, outside := 0, 0, false
			for a := len(i) - 1; a >= 0; a-- {
				xi, hi := i[a]%j.shape[a], i[a]%j.kernel[a]
				if slices.Contains(j.axes, a) {
					if xi, hi = inside(i[a]-tap[a]+origin[a], j.shape[a], j.boundary), tap[a]; j.correlate {
						hi = taps[a] - 1 - hi
					}
				}
				xAt, hAt, outside = xAt*j.shape[a]+xi, hAt*j.kernel[a]+hi, outside || xi < 0
			}
			v, h := j.fill, hs[hAt]
			if !outside {
				v = xs[xAt]
			}
			if j.correlate {
				h = cmplx.Conj(h)
			}
			if total, magnitude = total+h, magnitude+cmplx.Abs(h); cmplx.IsNaN(v) || cmplx.IsInf(v) {
				touched = true
			} else {
				y, kept = y+h*v, kept+h
			}
		})
		e := expected{y, 1}
		switch {
		case touched && (j.nan == Propagate || kept == 0):
			e.value = cmplx.NaN()
		case touched:
			e = expected{y * total / kept, 3 * magnitude / cmplx.Abs(kept)}
		}
		if j.normalize {
			e.value, magnitude = e.value/total, magnitude/cmplx.Abs(total)
		}
		want, scale = append(want, e), max(scale, magnitude*largest)
	})
	return want, scale
}

// agree fails unless got is the direct sum, to rounding, with NaN in the same places.
func agree[T tensor.Elem](t failer, j job, got, x, kernel *tensor.Tensor[T]) {
	t.Helper()
	if out, _, _ := j.extents(); !got.HasShape(out...) {
		t.Fatalf("the output has shape %v, want %v", got.Shape(), out)
	}
	want, scale := sum(j, x, kernel)
	for i, v := range values(got) {
		w := want[i]
		if cmplx.IsNaN(w.value) && cmplx.IsNaN(v) {
			continue
		}
		if !(cmplx.Abs(v-w.value) <= 12*number.Epsilon[T]()*scale*w.gain) {
			t.Fatalf("output %d of shape %v is %v, want %v (scale %.3g)", i, got.Shape(), v, w.value, scale)
		}
	}
}
