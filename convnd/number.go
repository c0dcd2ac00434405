package convnd

import (
	"math"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// A numberKind describes an element type.
type numberKind struct {
	bytes int
	parts int // 1 for real numbers and 2 for complex ones
}

func kindOf[T tensor.Elem]() numberKind {
	return numberKind{number.Size[T](), number.Parts[T]()}
}

func notANumber[T tensor.Elem]() T { return number.Of[T](complex(math.NaN(), math.NaN())) }

func isFinite[T tensor.Elem](v T) bool { return v*0 == 0 }

// finiteScan returns a vectorised test that a slice is free of NaN and infinities.
func finiteScan[T tensor.Elem](isa stage.ISA) (func([]T) bool, error) {
	if number.IsSingle[T]() {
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
	if number.IsSingle[T]() {
		k, err := stage.For[float32](isa)
		return &courierAs[T, float32]{k, number.Parts[T]()}, err
	}
	k, err := stage.For[float64](isa)
	return &courierAs[T, float64]{k, number.Parts[T]()}, err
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
