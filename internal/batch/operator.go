package batch

import (
	"context"
	"strings"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/tensor"
)

// An Operator is what a batch does to each input: a convolution, a deconvolution.
//
// It sees one colour channel at a time, so the shapes that it is given lack axis S.
type Operator interface {
	// Bind is called once for each kind of input, with axis S last if there is one.
	// Calls are never concurrent.
	Bind(h format.Header) (*Binding, error)
}

// A Binding is an operator applied to one kind of input.
type Binding struct {
	// Batch is the number of leading axes whose items are all treated alike and apart.
	Batch int
	// Complex says that a real input gives a complex result.
	Complex bool
	// Pointwise says that no two pixels are mixed, so colour needs no weighting by alpha.
	Pointwise bool
	// Finite says that NaN and Inf in the input are an error.
	Finite bool
	// Gain bounds the result for inputs of magnitude 1. It decides the warning
	// that integers may be rounded, and 0 never warns.
	Gain float64
	// Memory is what the binding itself holds.
	Memory int64
	// Plan works out a filter without building it. Calls for one kind of input are never concurrent.
	Plan func(Request) (*Plan, error)
}

// A Request asks for a filter on part of an input.
type Request struct {
	// Shape, in NumPy's order, is that of one item, or of a slab of one item
	// (a shorter first axis), or of a group of items (one more leading axis).
	Shape []int
	// Type is Float32, Float64, Complex64 or Complex128, and the same for one kind of input.
	Type    format.Type
	Workers int
	// Memory caps [Plan.Memory], unless it is 0.
	Memory int64
}

// A Plan is a filter that is not built yet.
type Plan struct {
	// OutputShape is in NumPy's order.
	OutputShape []int
	// Memory is what the filter needs beside its input and output.
	Memory int64
	// Halo is nil if an item cannot be cut into slabs.
	Halo *Halo
	// Description is for people.
	Description string
	// Prepare returns a [Filter] of the requested type.
	Prepare func() (any, error)
	// PrepareAlpha returns the [Filter] for opacity, which runs from 0 to 1. If it is nil, the one above serves.
	PrepareAlpha func() (any, error)
}

// A Halo says that output i on the first axis of an item depends only on inputs i-Before to i+After.
type Halo struct {
	Before, After int
	// Wraps says that the axis is periodic. Otherwise the filter's own rule applies at its ends.
	Wraps bool
}

// A Filter is shared by the goroutines of a batch. It must not change src.
type Filter[T tensor.Elem] interface {
	Apply(ctx context.Context, dst, src *tensor.Tensor[T]) error
}

// A Reporter lets a [Filter] speak about the file that it is working on, from the goroutine that called it.
type Reporter interface {
	// Warn adds a warning to the file's result, unless it has that one already.
	Warn(message string)
	// Progress tells what fraction of the current call is done.
	Progress(fraction float64)
}

type reporterKey struct{}

// ReporterOf returns the reporter in the context that a batch passed to a [Filter].
func ReporterOf(ctx context.Context) Reporter { return ctx.Value(reporterKey{}).(Reporter) }

// planeShape returns the shape of one colour channel.
func planeShape(h format.Header) []int {
	if strings.HasSuffix(h.Axes, "S") {
		return h.Shape[:len(h.Shape)-1]
	}
	return h.Shape
}

func count(shape []int) int64 { return format.Header{Shape: shape}.Len() }
