package convnd

import (
	"slices"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/tensor"
)

// separableSlack is how far, in epsilons of relative L2 error, a kernel may be from the
// product of its factors. Rounding alone puts an exact product about half an epsilon away.
const separableSlack = 2

// A factor is a kernel for one pass of a direct sum.
type factor struct {
	axis    int   // the fastest axis that it spans
	shape   []int // one length for each axis of the input
	weights []complex128
}

// products returns the multiplications for each output: one for each part that is not zero.
func (f factor) products() (n int) {
	for _, w := range f.weights {
		if real(w) != 0 {
			n++
		}
		if imag(w) != 0 {
			n++
		}
	}
	return n
}

func (f factor) imaginary() bool {
	return slices.ContainsFunc(f.weights, func(w complex128) bool { return imag(w) != 0 })
}

// slowest returns the slowest axis that the factor spans.
func (f factor) slowest() int {
	a := len(f.shape) - 1
	for a > f.axis && f.shape[a] == 1 {
		a--
	}
	return a
}

// A stencil is one slice of a kernel, as the factors that make it, slowest axis first.
type stencil []factor

// stencils returns the slices of every kernel, with the kernels of one slice together.
func stencils[T tensor.Elem](g geometry, kernels []weights[T]) []stencil {
	shape := g.each(func(a axis) int { return a.taps })
	first := max(0, slices.IndexFunc(shape, func(k int) bool { return k > 1 }))
	all := make([]stencil, len(kernels)*g.slices())
	for i, k := range kernels {
		_ = k.eachSlice(g, func(data []T, offsets []int) error { // fn never fails
			whole := factor{first, shape, make([]complex128, len(offsets))}
			for j, at := range offsets {
				whole.weights[j] = number.Wide(data[at])
			}
			all[i] = separate(whole, number.Epsilon[T]())
			i += len(kernels)
			return nil
		})
	}
	return all
}

// separate splits a kernel into one factor for each axis, if it is their product and that saves work.
func separate(whole factor, epsilon float64) stencil {
	// The factors are the lines through the largest weight.
	peak := 0
	for j, w := range whole.weights {
		if squared(w) > squared(whole.weights[peak]) {
			peak = j
		}
	}
	pivot := whole.weights[peak]
	var parts stencil
	outer, work := []complex128{1}, 0
	for a, stride := range denseStrides(whole.shape) {
		k := whole.shape[a]
		if k == 1 {
			continue
		}
		if k == len(whole.weights) || pivot == 0 {
			return stencil{whole}
		}
		f := factor{a, slices.Repeat([]int{1}, len(whole.shape)), make([]complex128, k)}
		f.shape[a] = k
		next := make([]complex128, 0, k*len(outer))
		for j := range k {
			if f.weights[j] = whole.weights[peak+(j-peak/stride%k)*stride]; len(parts) > 0 {
				f.weights[j] /= pivot
			}
			for _, w := range outer {
				next = append(next, w*f.weights[j])
			}
		}
		parts, outer, work = append(parts, f), next, work+f.products()+passTaps
	}
	var residual, norm float64
	for j, w := range whole.weights[:len(outer)] {
		residual, norm = residual+squared((w-outer[j])/pivot), norm+squared(w/pivot)
	}
	slack := separableSlack * epsilon
	if len(parts) == 0 || work >= whole.products()+passTaps || !(residual <= slack*slack*norm) {
		return stencil{whole}
	}
	slices.Reverse(parts)
	return parts
}

func squared(c complex128) float64 { return real(c)*real(c) + imag(c)*imag(c) }
