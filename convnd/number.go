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

// A courier copies runs of an array that is too large for the caches, as the methods of [stage.Kernels] do.
type courier[T tensor.Elem] interface {
	fetch(dst, src []T, ahead int)
	deliver(dst, src []T)
	Fence()
}

type courierAs[T tensor.Elem, F stage.Float] struct {
	*stage.Kernels[F]
	parts int
}

func (c *courierAs[T, F]) fetch(dst, src []T, ahead int) {
	c.CopyAhead(stage.Cast[F](dst), stage.Cast[F](src), ahead*c.parts)
}

func (c *courierAs[T, F]) deliver(dst, src []T) { c.Bypass(stage.Cast[F](dst), stage.Cast[F](src)) }

func newCourier[T tensor.Elem](isa stage.ISA) (courier[T], error) {
	kind := kindOf[T]()
	if kind.single() {
		k, err := stage.For[float32](isa)
		return &courierAs[T, float32]{k, kind.parts}, err
	}
	k, err := stage.For[float64](isa)
	return &courierAs[T, float64]{k, kind.parts}, err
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
