package solve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

const (
	defaultIterations = 10
	defaultNoise      = 1e-2
)

// DeconvolveOptions describes a blur and how to undo it. The zero value is ten
// iterations of Richardson-Lucy, with zeros outside the image.
type DeconvolveOptions struct {
	Control
	// Wiener chooses Wiener's linear filter in place of Richardson-Lucy.
	Wiener bool
	// Iterations is for Richardson-Lucy. Zero means 10.
	Iterations int
	// Noise is the ratio of noise power to signal power, for Wiener's filter. Zero means 0.01.
	Noise float64
	// Boundary is what the image is outside its extent. It must not be [convnd.Constant].
	Boundary convnd.Boundary
	// Origin is the index of the PSF's centre on each of its axes. Empty means (length − 1)/2.
	Origin []int
	// OriginAtPeak takes the PSF's largest sample as its centre.
	OriginAtPeak bool
}

// A Deconvolver undoes the blur of one point spread function (PSF) on images of one shape.
type Deconvolver[T Real] struct {
	control     Control
	shape, item []int // item is one image: shape with 1 on the axes that are not blurred
	method      restorer[T]
	kernels     *stage.Kernels[T]
	workspaces  sched.Pool[workspace[T]]
}

// A restorer sets dst, which may be the image, to its estimate. It calls step after each of its steps.
type restorer[T Real] interface {
	restore(ctx context.Context, w *workspace[T], dst, image *tensor.Tensor[T], step func()) (clipped int, err error)
	steps() int
}

// A workspace holds the arrays of one call, each the size of one image.
type workspace[T Real] struct {
	reducer
	gathered [1]*tensor.Tensor[T]
	arrays   [3]*tensor.Tensor[T]
}

// NewDeconvolver prepares a PSF for images of this shape. It works on a copy, scaled to sum to 1.
// Along axes that the PSF lacks, or on which it has length 1, images are restored one by one.
func NewDeconvolver[T Real](ctx context.Context, psf *tensor.Tensor[T], shape []int, o DeconvolveOptions) (*Deconvolver[T], error) {
	b, err := newBlur(psf, shape, o)
	if err != nil {
		return nil, err
	}
	d := &Deconvolver[T]{control: o.Control, shape: slices.Clone(shape), item: b.shape, kernels: b.kernels}
	if o.Wiener {
		d.method, err = newWiener(ctx, b)
	} else {
		d.method, err = newLucy(ctx, b)
	}
	if err != nil {
		return nil, err
	}
	return d, nil
}

// DeconvolverMemory checks its arguments as [NewDeconvolver] does, and returns
// about how many bytes the deconvolver would need beside its input and output.
func DeconvolverMemory[T Real](psf *tensor.Tensor[T], shape []int, o DeconvolveOptions) (int64, error) {
	b, err := newBlur(psf, shape, o)
	if err != nil {
		return 0, err
	}
	if o.Wiener {
		return wienerMemory(b)
	}
	return lucyMemory(b)
}

// Apply sets dst to the restored image. It may be the image itself.
//
// Richardson-Lucy treats samples as counts. It reads a negative one as zero, and
// Apply returns how many there were.
func (d *Deconvolver[T]) Apply(ctx context.Context, dst, image *tensor.Tensor[T]) (clipped int, err error) {
	if err := checkPair(dst, image, "image", d.shape); err != nil {
		return 0, err
	}
	w := d.workspaces.Get()
	defer d.workspaces.Put(w)
	if ok, err := allFinite(ctx, d.control.workers(), d.kernels, image.Data()); err != nil || !ok {
		return 0, cmp.Or(err, firstNotFinite("image", image))
	}
	batch, index := make([]int, len(d.shape)), make([]int, len(d.shape))
	for axis, n := range d.shape {
		batch[axis] = n / d.item[axis]
	}
	items := int(volume(batch))
	progress := Progress{Stage: "deconvolve", Total: items * d.method.steps()}
	step := func() {
		progress.Done++
		d.control.report(ctx, progress)
	}
	for item := range items {
		unravel(index, batch, item)
		n, err := d.restoreItem(ctx, w, dst, image, index, step)
		if err != nil {
			return 0, err
		}
		clipped += n
	}
	return clipped, checkResult(ctx, d.control.workers(), d.kernels, dst.Data())
}

// restoreItem restores the image that starts at an index.
func (d *Deconvolver[T]) restoreItem(ctx context.Context, w *workspace[T], dst, src *tensor.Tensor[T], index []int, step func()) (clipped int, err error) {
	for axis, i := range index {
		if dst, err = dst.Slice(axis, i, i+d.item[axis]); err != nil {
			return 0, err
		}
		if src, err = src.Slice(axis, i, i+d.item[axis]); err != nil {
			return 0, err
		}
	}
	if dst.Contiguous() {
		return d.method.restore(ctx, w, dst, src, step)
	}
	if err := allocate(w.gathered[:], d.item); err != nil {
		return 0, err
	}
	if err := tensor.Copy(w.gathered[0], src); err != nil {
		return 0, err
	}
	if clipped, err = d.method.restore(ctx, w, w.gathered[0], w.gathered[0], step); err != nil {
		return 0, err
	}
	return clipped, tensor.Copy(dst, w.gathered[0])
}

// withDefaults checks the options that do not depend on the PSF.
func (o DeconvolveOptions) withDefaults() (DeconvolveOptions, error) {
	switch {
	case o.Wiener && o.Iterations != 0:
		return o, errors.New("solve: a number of iterations contradicts Wiener's filter, which does not iterate")
	case !o.Wiener && o.Noise != 0:
		return o, errors.New("solve: a noise ratio contradicts Richardson-Lucy: it is for Wiener's filter")
	case o.Iterations < 0:
		return o, fmt.Errorf("solve: %d iterations: there must be at least one", o.Iterations)
	case o.Noise < 0 || !finite(o.Noise):
		return o, fmt.Errorf("solve: the noise ratio is %g: it must be positive and finite", o.Noise)
	case o.Boundary == convnd.Constant:
		return o, errors.New("solve: deconvolution takes no constant boundary: subtract the background and use boundary zero")
	case o.OriginAtPeak && len(o.Origin) > 0:
		return o, errors.New("solve: an origin contradicts taking the origin at the peak")
	}
	o.Iterations, o.Noise = cmp.Or(o.Iterations, defaultIterations), cmp.Or(o.Noise, defaultNoise)
	return o, nil
}
