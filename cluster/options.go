package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/stage"
)

// Options are the settings of a filter. Each means what the option of that name
// does in package convnd, and a zero field is the default. Only Workers and
// Memory may differ between ranks.
type Options struct {
	Mode     convnd.Mode
	Boundary convnd.Boundary
	Fill     complex128
	// Axes are the convolved axes, and Origin has an index into the kernel for each.
	Axes, Origin         []int
	Correlate, Normalize bool
	// Method Direct or Blocks makes even a circular filter exchange halos.
	Method convnd.Method
	// NaN is the policy for NaN and infinite samples. Under Propagate, a circular filter
	// need not look for them, and one may then spoil the whole volume. Mode Same
	// with boundary Wrap and an origin of zeros is the same filter, and does look.
	NaN convnd.NaNPolicy
	ISA stage.ISA
	// Workers is the most goroutines on this rank. By default, ranks that may
	// run on the same cores divide those among them.
	Workers int
	// Memory caps the bytes that this rank needs beside its slabs.
	Memory int64
}

// shared describes the options on which the ranks must agree.
func (o Options) shared() string {
	return fmt.Sprintf("mode %v, boundary %v, fill %v, axes %v, origin %v, correlate %v, normalize %v, method %v, NaN policy %v",
		o.Mode, o.Boundary, o.Fill, o.Axes, o.Origin, o.Correlate, o.Normalize, o.Method, o.NaN)
}

// local returns the options for convnd, which also checks them.
func (o Options) local() []convnd.Option {
	opts := []convnd.Option{
		convnd.WithMode(o.Mode), convnd.WithMethod(o.Method), convnd.WithNaN(o.NaN), convnd.WithISA(o.ISA), convnd.WithWorkers(o.Workers),
	}
	add := func(wanted bool, opt convnd.Option) {
		if wanted {
			opts = append(opts, opt)
		}
	}
	add(o.Boundary != convnd.Zero, convnd.WithBoundary(o.Boundary))
	add(o.Fill != 0, convnd.WithFill(o.Fill))
	add(o.Axes != nil, convnd.WithAxes(o.Axes...))
	add(o.Origin != nil, convnd.WithOrigin(o.Origin...))
	add(o.Correlate, convnd.WithCorrelation())
	add(o.Normalize, convnd.WithNormalize())
	return opts
}

// settle fills in the defaults for a volume with so many axes, of which a kernel has so many.
func (o *Options) settle(c *Comm, rank, kernelRank int) error {
	o.Workers = cmp.Or(o.Workers, c.workers)
	if o.Fill != 0 && o.Boundary == convnd.Zero {
		o.Boundary = convnd.Constant
	}
	if o.Axes, o.Origin = slices.Clone(o.Axes), slices.Clone(o.Origin); o.Axes == nil {
		for axis := range min(rank, kernelRank) {
			o.Axes = append(o.Axes, axis)
		}
	}
	switch {
	case o.Workers < 1:
		return fmt.Errorf("%d workers: there must be at least one", o.Workers)
	case o.Memory < 0:
		return fmt.Errorf("the memory cap of %d bytes is negative", o.Memory)
	case len(o.Axes) == 0:
		return errors.New("the list of axes is empty")
	}
	for i, axis := range o.Axes {
		if axis < 0 || axis >= rank || slices.Contains(o.Axes[:i], axis) {
			return fmt.Errorf("the axes %v must differ, and lie from 0 to %d", o.Axes, rank-1)
		}
	}
	return nil
}

// needsHalos names what rules out the all-to-all method for a circular filter, if anything does.
func (o Options) needsHalos(shape, kernel []int) string {
	switch {
	case o.Method != convnd.Auto && o.Method != convnd.FFT:
		return "method " + o.Method.String()
	case o.NaN != convnd.Propagate && o.NaN != convnd.Reject:
		return "NaN policy " + o.NaN.String()
	case planeSize(shape) == 1:
		return "a volume whose planes are single points"
	case !slices.Contains(o.Axes, len(shape)-1):
		return "a slowest axis that is not convolved"
	}
	for axis, n := range kernel {
		if n > 1 && !slices.Contains(o.Axes, axis) {
			return fmt.Sprintf("a kernel that varies along axis %d, which is not convolved", axis)
		}
	}
	return ""
}

// requireAllToAll checks the options of a filter that cannot exchange halos.
func (o Options) requireAllToAll(shape, kernel []int) error {
	obstacle := o.needsHalos(shape, kernel)
	switch {
	case o.Mode != convnd.Circular && o.Mode != convnd.Full: // which is the zero value
		obstacle = "mode " + o.Mode.String()
	case o.Boundary != convnd.Zero && o.Boundary != convnd.Wrap:
		obstacle = "boundary " + o.Boundary.String()
	case o.Fill != 0:
		obstacle = "a fill value"
	case obstacle == "":
		return nil
	}
	return fmt.Errorf("this filter is circular and works by all-to-all exchanges, which rules out %s", obstacle)
}

// afford checks the memory cap.
func (o Options) afford(bytes int64) error {
	if o.Memory > 0 && bytes > o.Memory {
		return fmt.Errorf("the filter needs %d bytes beside the slabs, and the memory cap is %d: use more ranks", bytes, o.Memory)
	}
	return nil
}
