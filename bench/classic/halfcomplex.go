package classic

import (
	"math/cmplx"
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

// A halfComplex transform is a complex one with passes around it. An even
// length is taken as half as many complex numbers, whose spectrum is untangled.
// An odd length gets imaginary parts of zero.
type halfComplex[F stage.Float] struct {
	order order
	n     int
	root  func() func(int) complex128
}

func newHalfComplex[F stage.Float](o order, n int) *halfComplex[F] {
	return &halfComplex[F]{o, n, sync.OnceValue(func() func(int) complex128 { return roots(n) })}
}

// complexLength is the size of the complex transform behind n real numbers.
func complexLength(n int) int { return n / gcd(n, 2) }

// places returns where frequency k ≤ n/2 is stored. One that is real has no second place.
func (h *halfComplex[F]) places(k int) (re, im int) {
	if re, im = k, h.n-k; h.order == fftpackOrder {
		re, im = max(2*k-1, 0), 2*k
	}
	if k == 0 || 2*k == h.n {
		im = -1
	}
	return re, im
}

func (h *halfComplex[F]) get(data []F, k int) complex128 {
	re, im := h.places(k)
	if im < 0 {
		return complex(float64(data[re]), 0)
	}
	return complex(float64(data[re]), float64(data[im]))
}

func (h *halfComplex[F]) set(data []F, k int, z complex128) {
	re, im := h.places(k)
	if data[re] = F(real(z)); im >= 0 {
		data[im] = F(imag(z))
	}
}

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
	if h.n%2 == 1 {
		widen := loop("packing", h.n, func(dst, src array[F], lo, hi int) {
			for i := lo; i < hi; i++ {
				dst.set(i, complex(float64(src.data[i]), 0))
			}
		})
		return append(append(widen, e.compile(f, site{})...), loop("packing", h.n/2+1, func(dst, src array[F], lo, hi int) {
			for k := lo; k < hi; k++ {
				h.set(dst.data, k, src.get(k))
			}
		})...)
	}
	m := h.n / 2
	return append(e.compile(f, site{zippedIn: true}), loop("packing", m/2+1, func(dst, src array[F], lo, hi int) {
		root := h.root()
		for k := lo; k < hi; k++ {
			z, mirror := src.get(k), cmplx.Conj(src.get((m-k)%m))
			even, odd := times(z+mirror, 0.5), times(timesI(mirror-z), 0.5)*root(k)
			h.set(dst.data, k, even+odd)
			h.set(dst.data, m-k, cmplx.Conj(even-odd))
		}
	})...)
}

// inverse takes the conjugate transform, and divides by n.
func (h *halfComplex[F]) inverse(e *executor[F], f formula) []pass[F] {
	scale := 1 / float64(h.n)
	if h.n%2 == 1 {
		mirror := loop("packing", h.n/2+1, func(dst, src array[F], lo, hi int) {
			for k := lo; k < hi; k++ {
				z := times(h.get(src.data, k), scale)
				dst.set(k, z)
				dst.set((h.n-k)%h.n, cmplx.Conj(z))
			}
		})
		return append(append(mirror, e.compile(f, site{})...), loop("packing", h.n, func(dst, src array[F], lo, hi int) {
			copy(dst.data[lo:hi], src.data[lo:hi])
		})...)
	}
	m := h.n / 2
	return append(loop("packing", m/2+1, func(dst, src array[F], lo, hi int) {
		root := h.root()
		for k := lo; k < hi; k++ {
			x, mirror := h.get(src.data, k), cmplx.Conj(h.get(src.data, m-k))
			even, odd := times(x+mirror, scale), times(timesI(x-mirror), scale)*cmplx.Conj(root(k))
			dst.set(k, even+odd)
			dst.set((m-k)%m, cmplx.Conj(even-odd))
		}
	}), e.compile(f, site{zippedOut: true})...)
}

// product multiplies by a spectrum in the same order.
func (h *halfComplex[F]) product(spectrum *[]F) []pass[F] {
	p := loop("product", h.n/2+1, func(dst, src array[F], lo, hi int) {
		for k := lo; k < hi; k++ {
			h.set(dst.data, k, h.get(src.data, k)*h.get(*spectrum, k))
		}
	})
	p[0].inPlace = true
	return p
}
