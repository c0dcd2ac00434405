package batch

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/kernel"
	"github.com/kronconv/kronconv/solve"
	"github.com/kronconv/kronconv/tensor"
)

// Deconvolution is the [Operator] that undoes the blur of a point spread function.
type Deconvolution struct {
	PSF *kernel.Kernel
	// Axes and Origin are as in [Convolution].
	Axes, Origin []int
	// Options has the other settings. Its origin, workers and progress are ignored.
	Options solve.DeconvolveOptions
}

// Bind implements [Operator].
func (d *Deconvolution) Bind(h format.Header) (*Binding, error) {
	blur := &Convolution{Kernel: d.PSF, Axes: d.Axes, Origin: d.Origin, Mode: convnd.Same}
	k, err := blur.Fit(h)
	if err != nil {
		return nil, err
	}
	if h.Type.IsComplex() || k.Head.Type.IsComplex() {
		return nil, errors.New("deconvolution needs a real image and a real PSF")
	}
	// Transparent pixels were never measured, which neither method can express.
	if h.Alpha != format.NoAlpha {
		return nil, errors.New("deconvolution takes no picture with an alpha channel: flatten it first")
	}
	o := d.Options
	o.Origin = nil
	for axis, n := range slices.Backward(k.Head.Shape) {
		i := slices.Index(k.Axes, axis)
		switch {
		case i < 0 && n > 1:
			return nil, fmt.Errorf("the PSF has length %d on axis %d, which is not among --axes: one PSF serves all images", n, axis)
		case len(d.Origin) == 0:
		case i < 0:
			o.Origin = append(o.Origin, 0)
		default:
			o.Origin = append(o.Origin, blur.origin(i))
		}
	}
	b := &Binding{Finite: true, Memory: k.Head.Bytes(), Batch: slices.Min(k.Axes)}
	b.Plan = func(r Request) (*Plan, error) {
		if r.Type == format.Float32 {
			return planDeconvolution[float32](k, o, r)
		}
		return planDeconvolution[float64](k, o, r)
	}
	return b, nil
}

func planDeconvolution[T solve.Real](k *kernel.Fitted, o solve.DeconvolveOptions, r Request) (*Plan, error) {
	shape := files.Reversed(r.Shape)
	psf, err := kernel.Tensor[T](k)
	if err != nil {
		return nil, err
	}
	// The axes that a request lacks have length 1 in the PSF.
	if psf, err = psf.Reshape(psf.Shape()[:len(shape)]...); err != nil {
		return nil, err
	}
	o.Origin, o.Workers = o.Origin[:min(len(o.Origin), len(shape))], r.Workers
	o.Progress = func(ctx context.Context, p solve.Progress) {
		ReporterOf(ctx).Progress(float64(p.Done) / float64(p.Total))
	}
	memory, err := solve.DeconvolverMemory(psf, shape, o)
	if err != nil {
		return nil, SolverError(err)
	}
	return &Plan{OutputShape: r.Shape, Memory: memory, Prepare: func() (any, error) {
		d, err := solve.NewDeconvolver(context.Background(), psf, shape, o)
		return deconvolver[T]{d}, SolverError(err)
	}}, nil
}

type deconvolver[T solve.Real] struct{ solver *solve.Deconvolver[T] }

func (d deconvolver[T]) Apply(ctx context.Context, dst, src *tensor.Tensor[T]) error {
	clipped, err := d.solver.Apply(ctx, dst, src)
	if clipped > 0 {
		ReporterOf(ctx).Warn("negative samples were read as zero: Richardson-Lucy treats samples as counts")
	}
	return SolverError(err)
}

// SolverError words an error of package solve for the command line, with any index in NumPy's order.
func SolverError(err error) error {
	var bad *solve.ValueError
	if errors.As(err, &bad) {
		index := strings.ReplaceAll(strings.Trim(fmt.Sprint(files.Reversed(bad.Index)), "[]"), " ", ", ")
		return fmt.Errorf("the %s is %g at index (%s): %s", bad.Input, bad.Value, index, bad.Reason)
	}
	if err != nil && strings.HasPrefix(err.Error(), "solve: ") {
		return errors.New(strings.TrimPrefix(err.Error(), "solve: "))
	}
	return err
}
