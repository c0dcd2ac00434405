package format

import (
	"math"

	"github.com/x448/float16"

	"github.com/kronconv/kronconv/tensor"
)

type float interface{ float32 | float64 }

// Decode fills dst from the samples of type t in src.
// Decoding complex samples into real numbers keeps their real parts.
func Decode[T tensor.Elem](dst []T, src []byte, t Type) {
	switch dst := any(dst).(type) {
	case []float32:
		done := decodeVector(dst, src, t)
		decodeReal(dst[done:], src[done*t.Size():], t)
	case []float64:
		decodeReal(dst, src, t)
	case []complex64:
		decodeComplex(dst, src, t)
	case []complex128:
		decodeComplex(dst, src, t)
	}
}

// partsLen is the number of real or imaginary parts converted at a time, on the stack.
const partsLen = 512

// parts returns the real type that t is made of, and how many of it make a sample.
func (t Type) parts() (Type, int) {
	if t.IsComplex() {
		return t - Complex64 + Float32, 2
	}
	return t, 1
}

func decodeComplex[C complex64 | complex128](dst []C, src []byte, t Type) {
	var buf [partsLen]float64
	part, per := t.parts()
	for len(dst) > 0 {
		n := min(len(dst), partsLen/per)
		decodeReal(buf[:n*per], src, part)
		for i := range n {
			if per == 2 {
				dst[i] = C(complex(buf[2*i], buf[2*i+1]))
			} else {
				dst[i] = C(complex(buf[i], 0))
			}
		}
		dst, src = dst[n:], src[n*t.Size():]
	}
}

func decodeReal[F float](dst []F, src []byte, t Type) {
	size := t.Size()
	done := decodeCommon(dst, src[:len(dst)*size], t)
	dst, src = dst[done:], src[done*size:len(dst)*size]
	switch t {
	case Bool:
		for i := range dst {
			dst[i] = F(min(src[i], 1))
		}
	case Uint8:
		for i := range dst {
			dst[i] = F(src[i])
		}
	case Int8:
		for i := range dst {
			dst[i] = F(int8(src[i]))
		}
	case Uint16:
		for i := range dst {
			dst[i] = F(le.Uint16(src[2*i:]))
		}
	case Int16:
		for i := range dst {
			dst[i] = F(int16(le.Uint16(src[2*i:])))
		}
	case Uint32:
		for i := range dst {
			dst[i] = F(le.Uint32(src[4*i:]))
		}
	case Int32:
		for i := range dst {
			dst[i] = F(int32(le.Uint32(src[4*i:])))
		}
	case Uint64:
		for i := range dst {
			dst[i] = F(le.Uint64(src[8*i:]))
		}
	case Int64:
		for i := range dst {
			dst[i] = F(int64(le.Uint64(src[8*i:])))
		}
	case Float16:
		for i := range dst {
			dst[i] = F(float16.Frombits(le.Uint16(src[2*i:])).Float32())
		}
	case Float32, Complex64:
		for i := range dst {
			dst[i] = F(math.Float32frombits(le.Uint32(src[size*i:])))
		}
	case Float64, Complex128:
		for i := range dst {
			dst[i] = F(math.Float64frombits(le.Uint64(src[size*i:])))
		}
	}
}
