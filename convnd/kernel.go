package convnd

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/tensor"
)

// weights is a kernel with one axis for each of the input's.
//
// A kernel that has batch axes is a stack of slices, one for each position on them.
type weights[T tensor.Elem] struct {
	data           []T
	shape, strides []int
}

// layAlong views a kernel with its axes laid along the given ones of the input.
func layAlong[T tensor.Elem](kernel *tensor.Tensor[T], along []int, rank int) weights[T] {
	k := weights[T]{kernel.Data(), slices.Repeat([]int{1}, rank), make([]int, rank)}
	for i, a := range along {
		k.shape[a], k.strides[a] = kernel.Dim(i), kernel.Stride(i)
	}
	return k
}

func denseStrides(shape []int) []int {
	strides, n := make([]int, len(shape)), 1
	for a, length := range shape {
		strides[a], n = n, n*length
	}
	return strides
}

func dot(index, strides []int) (sum int) {
	for a, i := range index {
		sum += i * strides[a]
	}
	return sum
}

// copyTo returns a dense copy that has the kernel shape of g, so a longer axis wraps around.
// If flip is set, the copy is of the kernel flipped and conjugated.
func (k weights[T]) copyTo(g geometry, flip bool) (weights[T], error) {
	c := weights[T]{shape: g.kernelShape()}
	c.strides = denseStrides(c.shape)
	if err := ensure(&c.data, int(product(c.shape))); err != nil {
		return c, err
	}
	first, strides := 0, slices.Clone(k.strides)
	for a := range g {
		if flip && g[a].convolved {
			first, strides[a] = first+(k.shape[a]-1)*strides[a], -strides[a]
		}
	}
	for index := make([]int, len(g)); ; {
		from, to := first+dot(index, strides), 0
		for a, i := range index {
			to += i % c.shape[a] * c.strides[a]
		}
		for left := k.shape[0]; left > 0; left -= c.shape[0] {
			line := c.data[to:][:min(left, c.shape[0])]
			for i := range line {
				line[i] += k.data[from]
				from += strides[0]
			}
		}
		if !advance(index[1:], k.shape[1:]) {
			break
		}
	}
	if flip && !number.IsReal[T]() {
		for i, v := range c.data {
			c.data[i] = number.Of[T](cmplx.Conj(number.Wide(v)))
		}
	}
	return c, nil
}

// eachSlice calls fn for each slice in column-major order, with the offsets of its taps in data.
func (k weights[T]) eachSlice(g geometry, fn func(data []T, offsets []int) error) error {
	taps := g.each(func(a axis) int { return a.taps })
	offsets := make([]int, 0, int(product(taps)))
	for index, more := make([]int, len(g)), true; more; more = advance(index, taps) {
		offsets = append(offsets, dot(index, k.strides))
	}
	stack := g.each(func(a axis) int { return a.kernels })
	for index, more := make([]int, len(g)), true; more; more = advance(index, stack) {
		if err := fn(k.data[dot(index, k.strides):], offsets); err != nil {
			return err
		}
	}
	return nil
}

// A mass is the sum of one slice of a kernel, and the sum of its magnitudes.
type mass struct {
	sum       complex128
	magnitude float64
}

// weigh returns the mass of a slice. It fails if the sum is zero to rounding.
func weigh[T tensor.Elem](data []T, offsets []int, purpose string) (mass, error) {
	var m mass
	var lost complex128 // Kahan's compensation: a long kernel must still sum to 1 within rounding
	for _, at := range offsets {
		v := number.Wide(data[at])
		sum := m.sum + (v - lost)
		m.sum, lost = sum, (sum-m.sum)-(v-lost)
		m.magnitude += math.Abs(real(v)) + math.Abs(imag(v))
	}
	if !(cmplx.Abs(m.sum) > number.Epsilon[T]()*m.magnitude) {
		return m, errors.New("convnd: the kernel sums to zero, so " + purpose)
	}
	return m, nil
}

// normalize scales each slice, in place, to sum to 1.
func (k weights[T]) normalize(g geometry) error {
	return k.eachSlice(g, func(data []T, offsets []int) error {
		m, err := weigh(data, offsets, "it cannot be normalised")
		if err == nil {
			for _, at := range offsets {
				data[at] = number.Of[T](number.Wide(data[at]) / m.sum)
			}
		}
		return err
	})
}
