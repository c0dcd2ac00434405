package plan

import (
	"context"
	"errors"
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/tensor"
)

// Complex is the set of element types of an ordered spectrum.
type Complex interface{ complex64 | complex128 }

// An FFT transforms arrays of T to spectra of C in natural order, and back, with
// NumPy's conventions: X[k] = Σ x[j]·exp(−2πi·jk/n), and 1/n in the inverse.
//
// For real T the spectrum keeps only indices 0 to n/2 of the fastest transformed
// axis, as numpy.fft.rfftn does with the last axis of a C-order array.
//
// Ordering costs more than the transform. To filter, use [Plan.Convolve], which needs none.
// Any number of goroutines may share an FFT.
type FFT[T tensor.Elem, C Complex] struct {
	shape, spectrum []int
	strides         []int  // of the spectrum
	transformed     []bool // by axis
	halved          int    // the axis, or -1 for complex data

	plan  *Plan[T]
	chirp *chirp[T, C] // in place of the plan
	calls sched.Pool[orderedCall[T, C]]
}

// NewFFT prepares transforms of this shape, over the axes that o names.
// The arithmetic has the precision of T, and C must have the same.
func NewFFT[T tensor.Elem, C Complex](shape []int, o Options) (*FFT[T, C], error) {
	isReal, err := pairing[T, C]()
	if err != nil {
		return nil, err
	}
	recipe, err := Design[T](shape, o)
	if err != nil {
		return nil, err
	}
	f := &FFT[T, C]{shape: slices.Clone(shape), spectrum: slices.Clone(shape), halved: -1}
	stride := 1
	for axis, n := range shape {
		f.transformed = append(f.transformed, o.Axes == nil || slices.Contains(o.Axes, axis))
		if isReal && f.halved < 0 && f.transformed[axis] {
			f.halved, f.spectrum[axis] = axis, n/2+1
		}
		f.strides = append(f.strides, stride)
		stride *= f.spectrum[axis]
	}
	if f.chirp, err = newChirp(f, o, recipe.Cost); err == nil && f.chirp == nil {
		f.plan, err = New[T](shape, o)
	}
	if err != nil {
		return nil, err
	}
	return f, nil
}

// pairing reports whether T is real, or that C has another precision.
func pairing[T tensor.Elem, C Complex]() (isReal bool, err error) {
	_, single := any(C(0)).(complex64)
	switch any(T(0)).(type) {
	case C:
		return false, nil
	case float32:
		isReal = single
	case float64:
		isReal = !single
	}
	if !isReal {
		return false, fmt.Errorf("plan: %T data has no %T spectrum: their precisions differ", T(0), C(0))
	}
	return true, nil
}

// SpectrumShape returns the shape of the spectrum.
func (f *FFT[T, C]) SpectrumShape() []int { return slices.Clone(f.spectrum) }

// Forward sets dst to the spectrum of src. Both must be contiguous. For complex data dst may be src.
func (f *FFT[T, C]) Forward(ctx context.Context, workers int, dst *tensor.Tensor[C], src *tensor.Tensor[T]) error {
	if _, err := f.check(src, dst); err != nil {
		return err
	}
	if f.chirp != nil {
		return f.chirp.run(ctx, workers, src.Data(), dst.Data(), false)
	}
	c := f.begin(src.Data(), dst.Data())
	defer f.end(c)
	return f.plan.Visit(ctx, workers, nil, c.field[:], c.scatter)
}

// Inverse sets dst to the array whose spectrum is src. Both must be contiguous. For complex
// data dst may be src. For real data, the part of src that no real array has is dropped, as in NumPy.
func (f *FFT[T, C]) Inverse(ctx context.Context, workers int, dst *tensor.Tensor[T], src *tensor.Tensor[C]) error {
	same, err := f.check(dst, src)
	if err != nil {
		return err
	}
	if f.chirp != nil {
		return f.chirp.run(ctx, workers, dst.Data(), src.Data(), true)
	}
	c := f.begin(dst.Data(), src.Data())
	defer f.end(c)
	if same { // the plan works in dst while it still gathers from src
		if c.spare == nil {
			if c.spare, err = tensor.New[C](f.spectrum...); err != nil {
				return err
			}
		}
		c.spectrum = c.spare.Data()
		copy(c.spectrum, src.Data())
	}
	return f.plan.Visit(ctx, workers, c.field[:], nil, c.gather)
}

// check tests the arguments of a transform, and reports whether they are one array.
func (f *FFT[T, C]) check(x *tensor.Tensor[T], spectrum *tensor.Tensor[C]) (same bool, err error) {
	switch {
	case x == nil || spectrum == nil:
		return false, errors.New("plan: the array or its spectrum is nil")
	case !x.HasShape(f.shape...):
		return false, fmt.Errorf("plan: the array has shape %v, and the FFT needs %v", x.Shape(), f.shape)
	case !spectrum.HasShape(f.spectrum...):
		return false, fmt.Errorf("plan: the spectrum has shape %v, and the FFT needs %v", spectrum.Shape(), f.spectrum)
	case !x.Contiguous() || !spectrum.Contiguous():
		return false, errors.New("plan: an FFT needs contiguous tensors: use a Clone of a view")
	}
	z, isComplex := any(x).(*tensor.Tensor[C])
	if !isComplex || !tensor.Overlap(z, spectrum) {
		return false, nil
	}
	if !tensor.Same(z, spectrum) {
		return false, errors.New("plan: the spectrum partly overlaps the array: they must be the same or apart")
	}
	return true, nil
}

// An orderedCall holds what one transform needs, so that a repeated one allocates nothing.
type orderedCall[T tensor.Elem, C Complex] struct {
	*FFT[T, C]
	field           [1]Field[T]
	spectrum        []C
	spare           *tensor.Tensor[C]
	scatter, gather func(*Points) error
}

func (f *FFT[T, C]) begin(x []T, spectrum []C) *orderedCall[T, C] {
	c := f.calls.Get()
	if c.FFT == nil {
		c.FFT, c.scatter, c.gather = f, c.store, c.load
	}
	c.field[0].Data, c.spectrum = x, spectrum
	return c
}

func (f *FFT[T, C]) end(c *orderedCall[T, C]) {
	c.field[0].Data, c.spectrum = nil, nil
	f.calls.Put(c)
}

// located is how many points have their offsets worked out together, axis by axis.
const located = 64

// locate sets the offsets in the spectrum of the points from first on, and for real data those of their mirror images.
func (f *FFT[T, C]) locate(p *Points, first int, places, mirrors []int) {
	clear(places)
	clear(mirrors)
	for axis, stride := range f.strides {
		freq := p.Freq[axis][first:][:len(places)]
		for i, k := range freq {
			places[i] += k * stride
		}
		if f.halved < 0 {
			continue
		}
		n, turned := f.shape[axis], f.transformed[axis]
		for i, k := range freq {
			if k != 0 && turned {
				k = n - k
			}
			mirrors[i] += k * stride
		}
	}
}

// kept reports whether a real array's spectrum has index k of its halved axis, and whether it has the mirror image.
func kept(k, n int) (itself, image bool) { return 2*k <= n, k == 0 || 2*k >= n }

func (c *orderedCall[T, C]) store(p *Points) error {
	var places, mirrors [located]int
	spectrum := c.spectrum
	for first := 0; first < len(p.In[0]); first += located {
		values := p.In[0][first:min(first+located, len(p.In[0]))]
		c.locate(p, first, places[:len(values)], mirrors[:len(values)])
		if c.halved < 0 {
			for i, v := range values {
				spectrum[places[i]] = C(v)
			}
			continue
		}
		freq, n := p.Freq[c.halved][first:], c.shape[c.halved]
		for i, v := range values {
			itself, image := kept(freq[i], n)
			if image && p.Paired {
				spectrum[mirrors[i]] = C(cmplx.Conj(v))
			}
			if itself {
				spectrum[places[i]] = C(v)
			}
		}
	}
	return nil
}

func (c *orderedCall[T, C]) load(p *Points) error {
	var places, mirrors [located]int
	spectrum := c.spectrum
	for first := 0; first < len(p.Out[0]); first += located {
		out := p.Out[0][first:min(first+located, len(p.Out[0]))]
		c.locate(p, first, places[:len(out)], mirrors[:len(out)])
		if c.halved < 0 {
			for i := range out {
				out[i] = complex128(spectrum[places[i]])
			}
			continue
		}
		freq, n := p.Freq[c.halved][first:], c.shape[c.halved]
		for i := range out {
			switch itself, image := kept(freq[i], n); {
			case !image:
				out[i] = complex128(spectrum[places[i]])
			case !itself:
				out[i] = cmplx.Conj(complex128(spectrum[mirrors[i]]))
			default:
				out[i] = (complex128(spectrum[places[i]]) + cmplx.Conj(complex128(spectrum[mirrors[i]]))) * 0.5
			}
		}
	}
	return nil
}
