package batch

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/kernel"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// Convolution is the [Operator] that convolves or correlates with a kernel.
type Convolution struct {
	Kernel *kernel.Kernel
	// Axes and Origin are in NumPy's order, and may be empty. A single origin serves all axes.
	Axes, Origin         []int
	Mode                 convnd.Mode
	Boundary             convnd.Boundary // ignored in modes that have none
	Fill                 complex128
	Correlate, Normalize bool
	Method               convnd.Method
	NaN                  convnd.NaNPolicy
	ISA                  stage.ISA

	// bindings are shared by inputs of any size, so that each does not hold a copy of the kernel.
	bindings map[string]*Binding
}

// Fit lines the kernel up with an input, and checks what convnd would
// otherwise report with the axes in tensor order.
func (c *Convolution) Fit(h format.Header) (*kernel.Fitted, error) {
	k, err := c.Kernel.Fit(h, c.Axes)
	if err != nil {
		return nil, err
	}
	if n := len(c.Origin); n > 1 && n != len(k.Axes) {
		return nil, fmt.Errorf("--origin has %d values, but the convolved axes are %v", n, k.Axes)
	}
	var longer, shorter bool
	for i, axis := range k.Axes {
		taps := k.Head.Shape[axis]
		longer, shorter = longer || taps > h.Shape[axis], shorter || taps < h.Shape[axis]
		if len(c.Origin) > 0 && (c.origin(i) < 0 || c.origin(i) >= taps) {
			return nil, fmt.Errorf("--origin %d is outside the kernel, whose length on axis %d is %d", c.origin(i), axis, taps)
		}
	}
	if c.Mode == convnd.Valid && longer && shorter {
		return nil, fmt.Errorf("in mode valid the input (%s) or the kernel (%s) must be at least as large as the other on every convolved axis",
			format.ShapeString(planeShape(h)), format.ShapeString(k.Head.Shape))
	}
	return k, nil
}

func (c *Convolution) origin(i int) int { return c.Origin[min(i, len(c.Origin)-1)] }

func (c *Convolution) hasBoundary() bool { return c.Mode == convnd.Same || c.Mode == convnd.Full }

// Options returns the settings as options of convnd, for the kernel that Fit returned.
func (c *Convolution) Options(k *kernel.Fitted) []convnd.Option {
	var axes, origin []int
	for axis, rank := 0, len(k.Head.Shape); axis < rank; axis++ {
		if i := slices.Index(k.Axes, rank-1-axis); i >= 0 {
			axes = append(axes, axis)
			if len(c.Origin) > 0 {
				origin = append(origin, c.origin(i))
			}
		}
	}
	opts := []convnd.Option{
		convnd.WithMode(c.Mode), convnd.WithAxes(axes...), convnd.WithMethod(c.Method), convnd.WithNaN(c.NaN), convnd.WithISA(c.ISA),
	}
	if origin != nil {
		opts = append(opts, convnd.WithOrigin(origin...))
	}
	if c.hasBoundary() {
		opts = append(opts, convnd.WithBoundary(c.Boundary))
		if c.Boundary == convnd.Constant {
			opts = append(opts, convnd.WithFill(c.Fill))
		}
	}
	if c.Correlate {
		opts = append(opts, convnd.WithCorrelation())
	}
	if c.Normalize {
		opts = append(opts, convnd.WithNormalize())
	}
	return opts
}

// Bind implements [Operator].
func (c *Convolution) Bind(h format.Header) (*Binding, error) {
	k, err := c.Fit(h)
	if err != nil {
		return nil, err
	}
	alpha := h.Alpha != format.NoAlpha
	key := fmt.Sprint(k.Head.Shape, k.Axes, alpha)
	if c.bindings == nil {
		c.bindings = map[string]*Binding{}
	}
	if c.bindings[key] == nil {
		c.bindings[key], err = c.bind(k, alpha)
	}
	return c.bindings[key], err
}

func (c *Convolution) bind(k *kernel.Fitted, alpha bool) (*Binding, error) {
	sum, gain := k.Sums()
	if math.IsNaN(gain) || math.IsInf(gain, 0) {
		return nil, errors.New("the kernel has a weight that is NaN or infinite")
	}
	if c.Normalize && sum != 0 {
		sum, gain = 1, gain/cmplx.Abs(sum)
	}
	b := &Binding{
		Complex:   k.Head.Type.IsComplex() || imag(c.Fill) != 0,
		Pointwise: k.Head.Len() == 1,
		Finite:    c.NaN == convnd.Reject,
		Gain:      gain,
		Memory:    k.Head.Bytes(),
	}
	for k.Head.Shape[b.Batch] == 1 && !slices.Contains(k.Axes, b.Batch) {
		b.Batch++
	}
	bound := &boundConvolution{Convolution: c, kernel: k, first: b.Batch}
	if alpha && (cmplx.Abs(sum-1) > unitSum || c.hasBoundary() && c.Boundary == convnd.Constant) {
		bound.alpha = alphaKernel(k, cmplx.Abs(sum) <= unitSum*gain)
	}
	planners := map[format.Type]func(Request) (*Plan, error){
		format.Float32: planFor[float32](bound), format.Float64: planFor[float64](bound),
		format.Complex64: planFor[complex64](bound), format.Complex128: planFor[complex128](bound),
	}
	b.Plan = func(r Request) (*Plan, error) { return planners[r.Type](r) }
	return b, nil
}

// unitSum is how near a sum must be to 1, or to 0, to count as that: single-precision rounding.
const unitSum = 1e-6

// alphaKernel returns the weights that average opacity. An edge detector has
// no mean, and would make every picture transparent, so its magnitudes serve.
func alphaKernel(k *kernel.Fitted, sumsToZero bool) *kernel.Fitted {
	if !sumsToZero {
		return k
	}
	weights := make([]float64, k.Head.Len())
	format.Decode(weights, k.Data, k.Head.Type)
	for i, w := range weights {
		weights[i] = max(w, -w)
	}
	a := &format.Array{Head: format.Header{Type: format.Float64, Shape: k.Head.Shape}, Data: make([]byte, len(weights)*format.Float64.Size())}
	format.Encode(a.Data, weights, format.Float64)
	return &kernel.Fitted{Array: a, Axes: k.Axes}
}

type boundConvolution struct {
	*Convolution
	kernel, alpha *kernel.Fitted
	first         int // the first axis of an item
}

func planFor[T tensor.Elem](c *boundConvolution) func(Request) (*Plan, error) {
	load := sync.OnceValues(func() (*tensor.Tensor[T], error) { return kernel.Tensor[T](c.kernel) })
	return func(r Request) (*Plan, error) {
		shape := files.Reversed(r.Shape)
		weights, err := load()
		if err != nil {
			return nil, err
		}
		// The axes that a request lacks have length 1 in the kernel.
		if weights, err = weights.Reshape(weights.Shape()[:len(shape)]...); err != nil {
			return nil, err
		}
		resources := []convnd.Option{convnd.WithWorkers(r.Workers)}
		if r.Memory > 0 {
			resources = append(resources, convnd.WithMemory(r.Memory))
		}
		opts := append(c.Options(c.kernel), resources...)
		report, err := convnd.Explain(weights, shape, opts...)
		if err != nil {
			return nil, err
		}
		p := &Plan{
			OutputShape: files.Reversed(report.OutputShape),
			Memory:      report.Memory + int64(weights.Len()*r.Type.Size()),
			Halo:        c.halo(report.Origin),
			Description: report.String(),
			Prepare:     func() (any, error) { return convnd.NewFilter(weights, shape, opts...) },
		}
		if c.alpha != nil {
			p.Memory *= 2
			p.PrepareAlpha = func() (any, error) { return alphaFilter[T](c, weights.Shape(), shape, resources) }
		}
		return p, nil
	}
}

// alphaFilter averages opacity whatever the kernel's gain, and takes a constant fill as opaque.
func alphaFilter[T tensor.Elem](c *boundConvolution, kernelShape, shape []int, resources []convnd.Option) (any, error) {
	weights, err := kernel.Tensor[T](c.alpha)
	if err != nil {
		return nil, err
	}
	if weights, err = weights.Reshape(kernelShape...); err != nil {
		return nil, err
	}
	settings := *c.Convolution
	settings.Normalize, settings.Fill = true, 1
	return convnd.NewFilter(weights, shape, append(settings.Options(c.alpha), resources...)...)
}

// halo takes the origins of the convolved axes in tensor order.
func (c *boundConvolution) halo(origins []int) *Halo {
	if !slices.Contains(c.kernel.Axes, c.first) {
		return nil
	}
	origin := origins[len(origins)-1]
	return &Halo{
		Before: c.kernel.Head.Shape[c.first] - 1 - origin,
		After:  origin,
		Wraps:  c.Mode == convnd.Circular || c.hasBoundary() && c.Boundary == convnd.Wrap,
	}
}
