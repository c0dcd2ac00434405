package tensor

import (
	"errors"
	"fmt"
	"math"
	"unsafe"
)

const (
	// MaxRank is the largest number of axes.
	MaxRank = 32
	// MaxBytes is the largest size of a tensor: 64 TiB, or 1 GiB where int has 32 bits.
	MaxBytes = min(1<<46, math.MaxInt/2+1)
)

// Size returns the number of elements in a shape, without allocating them.
// It fails if there is no axis, if an axis is empty or negative, or if the
// shape passes [MaxRank] or [MaxBytes].
func Size[T Elem](shape ...int) (int, error) {
	if len(shape) == 0 {
		return 0, errors.New("tensor: a shape needs at least one axis")
	}
	if len(shape) > MaxRank {
		return 0, fmt.Errorf("tensor: %d axes are more than the limit of %d", len(shape), MaxRank)
	}
	for a, d := range shape {
		if d == 0 {
			return 0, fmt.Errorf("tensor: axis %d of shape %v is empty", a, shape)
		}
		if d < 0 {
			return 0, fmt.Errorf("tensor: axis %d of shape %v has a negative length", a, shape)
		}
	}
	n, limit := 1, MaxBytes/elemSize[T]()
	for _, d := range shape {
		if d > limit/n {
			return 0, fmt.Errorf("tensor: shape %v is too large: the limit is %d bytes", shape, MaxBytes)
		}
		n *= d
	}
	return n, nil
}

func elemSize[T Elem]() int {
	var zero T
	return int(unsafe.Sizeof(zero))
}
