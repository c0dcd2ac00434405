// Package number looks at elements whose type may be real or complex.
package number

import (
	"slices"

	"github.com/kronconv/kronconv/tensor"
)

// Wide returns an element as a complex128.
func Wide[T tensor.Elem](v T) complex128 {
	switch v := any(v).(type) {
	case float32:
		return complex(float64(v), 0)
	case float64:
		return complex(v, 0)
	case complex64:
		return complex128(v)
	}
	return any(v).(complex128)
}

// Of rounds z to an element. A real one takes the real part.
func Of[T tensor.Elem](z complex128) (v T) {
	switch p := any(&v).(type) {
	case *float32:
		*p = float32(real(z))
	case *float64:
		*p = real(z)
	case *complex64:
		*p = complex64(z)
	case *complex128:
		*p = z
	}
	return v
}

// IsReal reports whether T has no imaginary part.
func IsReal[T tensor.Elem]() bool { return Of[T](1i) == 0 }

// IsSingle reports whether T has single precision.
func IsSingle[T tensor.Elem]() bool { return Of[T](1+0x1p-40) == 1 }

// Parts returns the floats in a T.
func Parts[T tensor.Elem]() int {
	if IsReal[T]() {
		return 1
	}
	return 2
}

// Size returns the bytes in a T.
func Size[T tensor.Elem]() int {
	if IsSingle[T]() {
		return 4 * Parts[T]()
	}
	return 8 * Parts[T]()
}

// Epsilon returns the gap between 1 and the next T.
func Epsilon[T tensor.Elem]() float64 {
	if IsSingle[T]() {
		return 0x1p-23
	}
	return 0x1p-52
}

// FirstNonFinite returns the index, fastest axis first, of the first NaN or infinity
// in data, or nil. The data starts at this offset in a column-major array of this shape.
func FirstNonFinite[T tensor.Elem](data []T, offset int, shape []int) []int {
	at := slices.IndexFunc(data, func(v T) bool { return v*0 != 0 })
	if at < 0 {
		return nil
	}
	at += offset
	index := make([]int, len(shape))
	for axis, n := range shape {
		index[axis], at = at%n, at/n
	}
	return index
}
