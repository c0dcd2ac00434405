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
func Of[T tensor.Elem](z complex128) T {
	for _, candidate := range [...]any{float32(real(z)), real(z), complex64(z)} {
		if v, ok := candidate.(T); ok {
			return v
		}
	}
	return any(z).(T)
}

// IsReal reports whether T has no imaginary part.
func IsReal[T tensor.Elem]() bool { return Of[T](1i) == 0 }

// IsSingle reports whether T has single precision.
func IsSingle[T tensor.Elem]() bool { return Of[T](1+0x1p-40) == 1 }

// Size returns the bytes in a T.
func Size[T tensor.Elem]() int {
	size := 16
	if IsReal[T]() {
		size /= 2
	}
	if IsSingle[T]() {
		size /= 2
	}
	return size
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
