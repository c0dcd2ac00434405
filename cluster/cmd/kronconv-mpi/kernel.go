package main

import (
	"context"
	"fmt"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/kronconv/kronconv/cluster"
	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/batch"
	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/kernel"
	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/tensor"
)

// A kernelSource is what -k named. It is loaded whole only if it cannot be read a plane at a time.
type kernelSource struct {
	settings *batch.Convolution
	path     string
	file     *files.File // if its planes may serve
	load     func() error
}

func openKernel(flags *cli.ConvolveFlags, resources *cli.ResourceFlags) (*kernelSource, error) {
	c, err := flags.Convolution(nil)
	if err != nil {
		return nil, err
	}
	k := &kernelSource{settings: c}
	k.load = sync.OnceValue(func() (err error) {
		if c.Kernel, err = resources.Kernel(flags.Kernel); err == nil {
			k.path = c.Kernel.Path
		}
		return err
	})
	if c.Mode == convnd.Circular && c.Axes == nil && (c.Method == convnd.Auto || c.Method == convnd.FFT) {
		// Whatever is wrong with the file, loading will name it.
		if k.file, _ = files.Open(flags.Kernel, resources.Limits()); k.file != nil && isNPY(k.file.Format) {
			k.path = flags.Kernel
			return k, nil
		}
		k.close()
	}
	return k, k.load()
}

func (k *kernelSource) close() {
	if k.file != nil {
		k.file.Close()
		k.file = nil
	}
}

// inPlanes reports whether the kernel can be read a plane at a time for an input.
// Where that has NaN, the transform spreads them everywhere, which must then be right.
func (k *kernelSource) inPlanes(h format.Header, dirty bool) bool {
	if k.file == nil {
		return false
	}
	taps, origins := k.file.Header().Shape, len(k.settings.Origin)
	if len(taps) != len(h.Shape) || taps[0] == 1 || h.Len() == int64(h.Shape[0]) || origins > 1 && origins != len(taps) {
		return false
	}
	covers := slices.EqualFunc(taps, h.Shape, func(k, n int) bool { return k >= n })
	return !dirty || covers && k.settings.NaN == convnd.Propagate
}

// check reports whether the result is complex, or why the kernel does not fit an input.
func (k *kernelSource) check(h format.Header) (isComplex bool, err error) {
	if k.inPlanes(h, false) {
		return k.file.Header().Type.IsComplex(), nil
	}
	if err := k.load(); err != nil {
		return false, err
	}
	b, err := k.settings.Bind(h)
	return err == nil && b.Complex, err
}

// options returns the library's settings for these convolved axes, in NumPy's order, of so many.
func (k *kernelSource) options(axes []int, rank int) cluster.Options {
	c := k.settings
	o := cluster.Options{Mode: c.Mode, Correlate: c.Correlate, Normalize: c.Normalize, Method: c.Method, ISA: c.ISA}
	if c.Mode == convnd.Same || c.Mode == convnd.Full {
		o.Boundary, o.Fill = c.Boundary, c.Fill
	}
	if c.NaN == convnd.Interpolate { // the command looks for errors itself
		o.NaN = c.NaN
	}
	for i, axis := range axes {
		if o.Axes = append(o.Axes, rank-1-axis); len(c.Origin) > 0 {
			o.Origin = append(o.Origin, c.Origin[min(i, len(c.Origin)-1)])
		}
	}
	return o
}

// prepare returns the filter for an input, which is dirty if it has NaN, and the kernel's gain as in [batch.Binding].
func prepare[T tensor.Elem](ctx context.Context, s *session, k *kernelSource, h format.Header, dirty bool, room int64) (*cluster.Filter[T], float64, error) {
	inPlanes := k.inPlanes(h, dirty)
	if err := s.same("whether the kernel is read in planes", fmt.Sprint(inPlanes)); err != nil {
		return nil, 0, err
	}
	if inPlanes {
		return prepareInPlanes[T](ctx, s, k, h, room)
	}
	weights, axes, gain, err := whole[T](k, h)
	if err := s.agree(err); err != nil {
		return nil, 0, err
	}
	o := k.options(axes, len(h.Shape))
	o.Workers, o.Memory = s.workers, room
	switch {
	case o.Mode != convnd.Circular:
	case !dirty:
		o.NaN = convnd.Propagate // there is nothing to interpolate
	default: // the same filter, but it keeps NaN where they belong
		if o.Mode, o.Boundary = convnd.Same, convnd.Wrap; o.Origin == nil {
			o.Origin = make([]int, len(axes))
		}
	}
	filter, err := cluster.NewFilter(ctx, s.comm, weights, files.Reversed(h.Shape), o)
	return filter, gain, err
}

func whole[T tensor.Elem](k *kernelSource, h format.Header) (weights *tensor.Tensor[T], axes []int, gain float64, err error) {
	if err := k.load(); err != nil {
		return nil, nil, 0, err
	}
	b, err := k.settings.Bind(h)
	if err != nil {
		return nil, nil, 0, err
	}
	fitted, err := k.settings.Fit(h)
	if err != nil {
		return nil, nil, 0, err
	}
	weights, err = kernel.Tensor[T](fitted)
	return weights, fitted.Axes, b.Gain, err
}

func prepareInPlanes[T tensor.Elem](ctx context.Context, s *session, k *kernelSource, h format.Header, room int64) (*cluster.Filter[T], float64, error) {
	taps := files.Reversed(k.file.Header().Shape)
	sums := make([]float64, 3) // of real parts, imaginary parts and magnitudes
	planes := func(dst []T, index int) error {
		err := files.ReadSamples(dst, k.file, int64(index)*int64(len(dst)))
		if err == nil {
			err = requireFinite(dst, index*len(dst), taps)
		}
		if err != nil {
			return fmt.Errorf("kernel %s: %w", k.path, err)
		}
		for i := 0; h.Type.IsInteger() && i < len(dst); i++ { // only they need the gain
			w := number.Wide(dst[i])
			sums[0], sums[1], sums[2] = sums[0]+real(w), sums[1]+imag(w), sums[2]+cmplx.Abs(w)
		}
		return nil
	}
	axes := make([]int, len(taps))
	for i := range axes {
		axes[i] = i
	}
	o := k.options(axes, len(axes))
	o.Workers, o.Memory, o.NaN = s.workers, room, convnd.Propagate
	filter, err := cluster.NewLargeFilter(ctx, s.comm, taps, planes, files.Reversed(h.Shape), o)
	if err == nil {
		err = s.world.Sum(sums)
	}
	if sum := cmplx.Abs(complex(sums[0], sums[1])); o.Normalize && sum > 0 {
		sums[2] /= sum
	}
	return filter, sums[2], err
}
