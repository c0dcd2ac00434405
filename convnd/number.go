package convnd

import (
	"math"

	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// A numberKind describes an element type.
type numberKind struct {
	bytes   int
	parts   int     // 1 for real numbers and 2 for complex ones
	epsilon float64 // the gap between 1 and the next number
}

func kindOf[T tensor.Elem]() numberKind {
	switch any((*T)(nil)).(type) {
	case *float32:
		return numberKind{4, 1, 0x1p-23}
	case *float64:
		return numberKind{8, 1, 0x1p-52}
	case *complex64:
		return numberKind{8, 2, 0x1p-23}
	default:
		return numberKind{16, 2, 0x1p-52}
	}
}

func (k numberKind) single() bool { return k.bytes/k.parts == 4 }

func widen[T tensor.Elem](v T) complex128 {
	switch v := any(v).(type) {
	case float32:
		return complex(float64(v), 0)
	case float64:
		return complex(v, 0)
	case complex64:
		return complex128(v)
	default:
		return v.(complex128)
	}
}

// narrow drops the imaginary part if T is real.
func narrow[T tensor.Elem](c complex128) (v T) {
	switch p := any(&v).(type) {
	case *float32:
		*p = float32(real(c))
	case *float64:
		*p = real(c)
	case *complex64:
		*p = complex64(c)
	case *complex128:
		*p = c
	}
	return v
}

func notANumber[T tensor.Elem]() T { return narrow[T](complex(math.NaN(), math.NaN())) }

func isFinite[T tensor.Elem](v T) bool { return v*0 == 0 }

// finiteScan returns a vectorised test that a slice is free of NaN and infinities.
func finiteScan[T tensor.Elem](isa stage.ISA) (func([]T) bool, error) {
	if kindOf[T]().single() {
		return finiteScanAs[T, float32](isa)
	}
	return finiteScanAs[T, float64](isa)
}

func finiteScanAs[T tensor.Elem, F stage.Float](isa stage.ISA) (func([]T) bool, error) {
	k, err := stage.For[F](isa)
	return func(x []T) bool { return k.Finite(stage.Cast[F](x)) }, err
}

// A bypass writes past the caches, which saves reading the destination first.
type bypass[T tensor.Elem] interface {
	copy(dst, src []T)
	fence()
}

type bypassAs[T tensor.Elem, F stage.Float] struct{ *stage.Kernels[F] }

func (b bypassAs[T, F]) copy(dst, src []T) { b.Bypass(stage.Cast[F](dst), stage.Cast[F](src)) }
func (b bypassAs[T, F]) fence()            { b.Fence() }

func newBypass[T tensor.Elem](isa stage.ISA) (bypass[T], error) {
	if kindOf[T]().single() {
		k, err := stage.For[float32](isa)
		return bypassAs[T, float32]{k}, err
	}
	k, err := stage.For[float64](isa)
	return bypassAs[T, float64]{k}, err
}

// ensure makes *buffer hold n aligned elements, unless it does already.
func ensure[T tensor.Elem](buffer *[]T, n int) error {
	if len(*buffer) == n {
		return nil
	}
	t, err := tensor.New[T](n)
	if err == nil {
		*buffer = t.Data()
	}
	return err
}
