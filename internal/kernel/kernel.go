// Package kernel turns the command line's KERNEL, a file or a built-in, into
// weights that line up with the axes of an input.
//
// Shapes and axes here are in NumPy's order, slowest first.
package kernel

import (
	"errors"
	"fmt"
	"math/cmplx"
	"slices"
	"strings"
	"sync"

	"github.com/dustin/go-humanize"

	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/tensor"
)

// A Kernel is a built-in, whose rank may follow the input, or an array.
type Kernel struct {
	// Path is the file that it came from, or empty.
	Path    string
	array   *format.Array
	builtin *builtin
	params  []float64
	memory  int64
	built   sync.Map // weights by their parameters, since a batch may have thousands of input shapes
}

// A SyntaxError says that the text names neither a built-in nor a file.
type SyntaxError struct{ error }

// Parse returns the kernel that spec names. Its weights may take memory bytes at most.
func Parse(spec string, limits format.Limits, memory int64) (*Kernel, error) {
	name, params, _ := strings.Cut(spec, ":")
	path, _ := files.Split(spec)
	if b := findBuiltin(name); b != nil && !files.Exists(path) {
		values, err := b.parse(params)
		if err != nil {
			return nil, SyntaxError{err}
		}
		return &Kernel{builtin: b, params: values, memory: memory}, nil
	}
	if !files.Exists(path) {
		return nil, SyntaxError{fmt.Errorf("there is no such file, and the built-in kernels are %s", strings.Join(Builtins(), ", "))}
	}
	f, err := files.Open(spec, limits)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if n := f.Header().Dim('S'); n > 1 {
		return nil, fmt.Errorf("it has %d colour channels, and a kernel must be grey", n)
	}
	if err := checkSize(float64(f.Header().Bytes()+f.Memory()), memory); err != nil {
		return nil, err
	}
	a, err := format.ReadAll(f)
	if err != nil {
		return nil, err
	}
	return &Kernel{Path: path, array: a}, nil
}

// FromArray returns the kernel with these weights.
func FromArray(a *format.Array) *Kernel { return &Kernel{array: a} }

func checkSize(bytes float64, memory int64) error {
	if bytes > float64(memory) {
		return fmt.Errorf("the kernel needs %s, and the memory budget is %s", humanize.IBytes(uint64(min(bytes, 1<<63))), humanize.IBytes(uint64(memory)))
	}
	return nil
}

// Fitted is a kernel lined up with one input.
type Fitted struct {
	// Array has as many axes as the input, apart from its colour axis S.
	*format.Array
	// Axes are the convolved axes, in the order in which they were asked for.
	Axes []int
}

// Fit lines the kernel up with an input. Axes may count from the end, as in
// NumPy; without any, the kernel applies to the fastest spatial axes.
func (k *Kernel) Fit(h format.Header, axes []int) (*Fitted, error) {
	chosen := len(axes) > 0
	axes, err := candidates(h, axes)
	if err != nil {
		return nil, err
	}
	rank := len(strings.TrimSuffix(h.Axes, "S"))
	if !h.IsPicture() {
		rank = len(h.Shape)
	}
	a := k.array
	if k.builtin != nil {
		if a, axes, err = k.build(axes); err != nil {
			return nil, err
		}
	}
	shape := a.Head.Shape
	if !chosen || len(shape) != rank {
		if shape = squeeze(shape, len(axes)); len(shape) > len(axes) {
			return nil, fmt.Errorf("the kernel has shape %s, but the input, of shape %s, has only %s to convolve",
				format.ShapeString(a.Head.Shape), format.ShapeString(h.Shape), countAxes(len(axes)))
		}
		onto := fastest(axes, len(shape))
		if !chosen {
			axes = onto
		}
		spread := slices.Repeat([]int{1}, rank)
		for i, axis := range slices.Sorted(slices.Values(onto)) {
			spread[axis] = shape[i]
		}
		shape = spread
	}
	for axis, n := range shape {
		if !slices.Contains(axes, axis) && n != 1 && h.Shape[axis] != 1 && n != h.Shape[axis] {
			return nil, fmt.Errorf("axis %d is not convolved, so its lengths must match or be 1, but the input has %d and the kernel %d", axis, h.Shape[axis], n)
		}
	}
	return &Fitted{&format.Array{Head: format.Header{Type: a.Head.Type, Shape: shape}, Data: a.Data}, axes}, nil
}

// candidates checks the chosen axes, or lists the spatial ones.
func candidates(h format.Header, chosen []int) (axes []int, err error) {
	rank := len(h.Shape)
	for _, axis := range chosen {
		if axis < -rank || axis >= rank {
			return nil, fmt.Errorf("--axes names axis %d, but shape %s has %s", axis, format.ShapeString(h.Shape), countAxes(rank))
		}
		axis = (axis + rank) % rank
		if slices.Contains(axes, axis) {
			return nil, fmt.Errorf("--axes names axis %d twice", axis)
		}
		if h.IsPicture() && h.Axes[axis] == 'S' {
			return nil, fmt.Errorf("--axes names axis %d, but colour channels are filtered one by one", axis)
		}
		axes = append(axes, axis)
	}
	for axis := range rank {
		if len(chosen) == 0 && h.IsSpatial(axis) {
			axes = append(axes, axis)
		}
	}
	if len(axes) == 0 {
		return nil, errors.New("it has no spatial axis: choose some with --axes")
	}
	return axes, nil
}

func countAxes(n int) string {
	if n == 1 {
		return "1 axis"
	}
	return fmt.Sprintf("%d axes", n)
}

// fastest returns the n fastest of axes, in their given order.
func fastest(axes []int, n int) []int {
	first := slices.Sorted(slices.Values(axes))[len(axes)-n]
	return slices.DeleteFunc(slices.Clone(axes), func(axis int) bool { return axis < first })
}

// squeeze drops axes of length 1, slowest first, until at most rank are left.
func squeeze(shape []int, rank int) []int {
	shape = slices.Clone(shape)
	for i := slices.Index(shape, 1); i >= 0 && len(shape) > rank; i = slices.Index(shape, 1) {
		shape = slices.Delete(shape, i, i+1)
	}
	return shape
}

// Sums returns the sum of the weights and the sum of their magnitudes.
func (f *Fitted) Sums() (sum complex128, magnitude float64) {
	var weights [512]complex128
	t := f.Head.Type
	for part := range slices.Chunk(f.Data, len(weights)*t.Size()) {
		format.Decode(weights[:len(part)/t.Size()], part, t)
		for _, w := range weights[:len(part)/t.Size()] {
			sum += w
			magnitude += cmplx.Abs(w)
		}
	}
	return sum, magnitude
}

// Tensor returns the weights in tensor order.
func Tensor[T tensor.Elem](f *Fitted) (*tensor.Tensor[T], error) { return files.Load[T](f.Array) }
