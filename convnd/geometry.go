package convnd

import (
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/tensor"
)

// An axis is one axis of y[i] = Σ kernel[j]·x[i−j+origin].
type axis struct {
	in, out   int
	taps      int // the kernel's length on a convolved axis, and 1 on a batch axis
	kernels   int // the kernel's length on a batch axis, and 1 on a convolved axis
	origin    int
	convolved bool
}

// A geometry is the axes of a job, fastest first.
type geometry []axis

// each returns one number for each axis.
func (g geometry) each(number func(axis) int) []int {
	list := make([]int, len(g))
	for i, a := range g {
		list[i] = number(a)
	}
	return list
}

func (g geometry) inputShape() []int  { return g.each(func(a axis) int { return a.in }) }
func (g geometry) outputShape() []int { return g.each(func(a axis) int { return a.out }) }
func (g geometry) kernelShape() []int { return g.each(func(a axis) int { return a.taps * a.kernels }) }

// slices returns the number of positions on the kernel's batch axes.
func (g geometry) slices() int { return int(product(g.each(func(a axis) int { return a.kernels }))) }

// conjugates reports whether transforms of these blocks are a circular convolution of
// the input as it stands, so that the conjugate spectrum gives the adjoint.
func (g geometry) conjugates(blocks grid) bool {
	for i := range blocks {
		t, a := &blocks[i], &g[i]
		if a.in != a.out || t.step != t.length || t.shift != a.origin {
			return false
		}
	}
	return true
}

// plain reports whether, besides, each block is one run of a contiguous array.
func (g geometry) plain(blocks grid) bool {
	cut := false
	for i := range blocks {
		t := &blocks[i]
		if cut && t.length > 1 || t.count*t.length != g[i].in {
			return false
		}
		cut = cut || t.count > 1
	}
	return g.conjugates(blocks)
}

// convolvedAxes returns the convolved axes in the user's order, and for each axis
// of the kernel the axis of the input that it lies along.
func convolvedAxes(s *settings, shape, kernel []int) (axes, along []int, err error) {
	if len(kernel) > len(shape) {
		return nil, nil, fmt.Errorf("convnd: the kernel of shape %v has more axes than the input of shape %v", kernel, shape)
	}
	for a := range kernel {
		along = append(along, a)
	}
	if s.axes == nil {
		return along, along, nil
	}
	for i, a := range s.axes {
		if a < 0 || a >= len(shape) {
			return nil, nil, fmt.Errorf("convnd: the input of shape %v has no axis %d", shape, a)
		}
		if slices.Contains(s.axes[:i], a) {
			return nil, nil, fmt.Errorf("convnd: axis %d is named twice", a)
		}
	}
	if len(kernel) < len(shape) && len(kernel) == len(s.axes) {
		along = s.axes
	}
	return s.axes, along, nil
}

// measure works out the geometry for an input and a kernel of one rank.
func measure[T tensor.Elem](s *settings, shape, kernel, axes []int) (geometry, error) {
	g := make(geometry, len(shape))
	longer, shorter := -1, -1 // an axis on which the kernel is so
	for i, n := range shape {
		k := kernel[i]
		if !slices.Contains(axes, i) {
			if n != k && n != 1 && k != 1 {
				return nil, fmt.Errorf("convnd: batch axis %d has length %d in the input and %d in the kernel: "+
					"they must be equal, or one must be 1", i, n, k)
			}
			g[i] = axis{in: n, out: max(n, k), taps: 1, kernels: k}
			continue
		}
		g[i] = axis{in: n, out: n, taps: k, kernels: 1, convolved: true}
		switch s.mode {
		case Full:
			g[i].out = n + k - 1
		case Same:
			g[i].origin = (k - 1) / 2
		case Valid:
			g[i].out, g[i].origin = max(n, k)-min(n, k)+1, min(n, k)-1
		}
		if k > n {
			longer = i
		} else if k < n {
			shorter = i
		}
	}
	if s.mode == Valid && longer >= 0 {
		if shorter >= 0 {
			return nil, fmt.Errorf("convnd: mode valid needs the input %v or the kernel %v to be at least as large on every "+
				"convolved axis, but the kernel is longer on axis %d and shorter on axis %d", shape, kernel, longer, shorter)
		}
		if s.origin != nil {
			return nil, fmt.Errorf("convnd: an origin contradicts mode valid with a kernel %v larger than the input %v", kernel, shape)
		}
	}
	if _, err := tensor.Size[T](g.outputShape()...); err != nil {
		return nil, fmt.Errorf("convnd: the output: %w", err)
	}
	return g, g.setOrigin(s.origin, axes)
}

func (g geometry) setOrigin(origin, axes []int) error {
	if origin != nil && len(origin) != len(axes) {
		return fmt.Errorf("convnd: the origin has %d indices for %d convolved axes", len(origin), len(axes))
	}
	for i, o := range origin {
		a := &g[axes[i]]
		if o < 0 || o >= a.taps {
			return fmt.Errorf("convnd: origin %d is outside the kernel, which has length %d on that axis", o, a.taps)
		}
		a.origin = o
	}
	return nil
}

// product returns the product of the lengths as a float, which cannot overflow.
func product(lengths []int) float64 {
	p := 1.0
	for _, n := range lengths {
		p *= float64(n)
	}
	return p
}

// advance moves an index to the next element of a shape, and reports whether there is one.
func advance(index, shape []int) bool {
	for a := range index {
		if index[a]++; index[a] < shape[a] {
			return true
		}
		index[a] = 0
	}
	return false
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// mod is the remainder that is never negative.
func mod(a, n int) int {
	if a %= n; a < 0 {
		a += n
	}
	return a
}
