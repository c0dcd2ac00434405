package classic

import (
	"math/cmplx"
	"slices"
	"sync"

	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
)

// An order is a way to store the spectrum of n real numbers in n real numbers.
type order int

const (
	gslOrder     order = iota + 1 // r₀ r₁ r₂ … i₂ i₁
	fftpackOrder                  // r₀ r₁ i₁ r₂ i₂ …
)

// places says where frequency k lies, for 0 < k < n/2. The real frequency 0
// is always first, and the real frequency n/2 is where its real part would be.
type places struct{ re, reStep, im, imStep int }

func (o order) places(n int) places {
	if o == gslOrder {
		return places{0, 1, n, -1}
	}
	return places{-1, 2, 0, 2}
}

func unpack[F stage.Float](p places, data []F, k int) complex128 {
	return complex(float64(data[p.re+k*p.reStep]), float64(data[p.im+k*p.imStep]))
}

func pack[F stage.Float](p places, data []F, k int, z complex128) {
	data[p.re+k*p.reStep], data[p.im+k*p.imStep] = F(real(z)), F(imag(z))
}

// A halfComplex transform is a complex one with passes around it. An even
// length is taken as half as many complex numbers, whose spectrum is untangled.
// An odd length gets imaginary parts of zero.
type halfComplex[F stage.Float] struct {
	places
	n, nyquist int
	root       func() func(int) complex128
}

func newHalfComplex[F stage.Float](o order, n int) *halfComplex[F] {
	p := o.places(n)
	return &halfComplex[F]{p, n, p.re + n/2*p.reStep, sync.OnceValue(func() func(int) complex128 { return roots(n) })}
}

// complexLength is the size of the complex transform behind n real numbers.
func complexLength(n int) int { return n / gcd(n, 2) }

// loop makes a pass over so many indices.
func loop[F stage.Float](name string, n int, do func(dst, src array[F], lo, hi int)) []pass[F] {
	return []pass[F]{{
		Phase: sched.Phase{Name: name, Tasks: (n + wideTile - 1) / wideTile},
		do: func(_ *worker[F], dst, src array[F], task int) {
			do(dst, src, task*wideTile, min((task+1)*wideTile, n))
		},
	}}
}

func times(z complex128, x float64) complex128 { return complex(real(z)*x, imag(z)*x) }

func timesI(z complex128) complex128 { return complex(-imag(z), real(z)) }

func (h *halfComplex[F]) forward(e *executor[F], f formula) []pass[F] {
	p, m := h.places, h.n/2
	if h.n%2 == 1 {
		widen := loop("packing", h.n, func(dst, src array[F], lo, hi int) {
			for i := lo; i < hi; i++ {
				dst.set(i, complex(float64(src.data[i]), 0))
			}
		})
		return slices.Concat(widen, e.compile(f, site{}), loop("packing", m+1, func(dst, src array[F], lo, hi int) {
			if lo == 0 {
				dst.data[0] = src.data[0]
			}
			for k := max(lo, 1); k < hi; k++ {
				pack(p, dst.data, k, src.get(k))
			}
		}))
	}
	return append(e.compile(f, site{zippedIn: true}), loop("packing", m/2+1, func(dst, src array[F], lo, hi int) {
		if lo == 0 {
			z := src.get(0)
			dst.data[0], dst.data[h.nyquist] = F(real(z)+imag(z)), F(real(z)-imag(z))
		}
		for k, root := max(lo, 1), h.root(); k < hi; k++ {
			z, mirror := src.get(k), cmplx.Conj(src.get(m-k))
			even, odd := times(z+mirror, 0.5), times(timesI(mirror-z), 0.5)*root(k)
			pack(p, dst.data, k, even+odd)
			pack(p, dst.data, m-k, cmplx.Conj(even-odd))
		}
	})...)
}

// inverse takes the conjugate transform, and divides by n.
func (h *halfComplex[F]) inverse(e *executor[F], f formula) []pass[F] {
	p, m, scale := h.places, h.n/2, 1/float64(h.n)
	if h.n%2 == 1 {
		mirror := loop("packing", m+1, func(dst, src array[F], lo, hi int) {
			if lo == 0 {
				dst.set(0, complex(float64(src.data[0])*scale, 0))
			}
			for k := max(lo, 1); k < hi; k++ {
				z := times(unpack(p, src.data, k), scale)
				dst.set(k, z)
				dst.set(h.n-k, cmplx.Conj(z))
			}
		})
		return slices.Concat(mirror, e.compile(f, site{}), loop("packing", h.n, func(dst, src array[F], lo, hi int) {
			copy(dst.data[lo:hi], src.data[lo:hi])
		}))
	}
	return append(loop("packing", m/2+1, func(dst, src array[F], lo, hi int) {
		if lo == 0 {
			first, last := float64(src.data[0]), float64(src.data[h.nyquist])
			dst.set(0, times(complex(first+last, first-last), scale))
		}
		for k, root := max(lo, 1), h.root(); k < hi; k++ {
			x, mirror := unpack(p, src.data, k), cmplx.Conj(unpack(p, src.data, m-k))
			even, odd := times(x+mirror, scale), times(timesI(x-mirror), scale)*cmplx.Conj(root(k))
			dst.set(k, even+odd)
			dst.set(m-k, cmplx.Conj(even-odd))
		}
	}), e.compile(f, site{zippedOut: true})...)
}

// product multiplies, in place, by a spectrum in the same order.
func (h *halfComplex[F]) product(spectrum *[]F) []pass[F] {
	passes := loop("product", (h.n+1)/2, func(dst, _ array[F], lo, hi int) {
		p, x, g := h.places, dst.data, *spectrum
		if lo == 0 {
			if x[0] *= g[0]; h.n%2 == 0 {
				x[h.nyquist] *= g[h.nyquist]
			}
		}
		for k := max(lo, 1); k < hi; k++ {
			re, im := p.re+k*p.reStep, p.im+k*p.imStep
			x[re], x[im] = x[re]*g[re]-x[im]*g[im], x[re]*g[im]+x[im]*g[re]
		}
	})
	passes[0].inPlace = true
	return passes
}
