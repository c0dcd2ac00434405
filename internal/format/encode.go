package format

import (
	"math"

	"github.com/x448/float16"

	"github.com/kronconv/kronconv/tensor"
)

// Encode stores src in dst as samples of type t, and returns how many did not
// fit. Integers are rounded to nearest, ties to even, and clamped; NaN becomes 0
// and counts as not fitting. A float that is too large becomes infinite.
// Encoding complex numbers as real samples keeps their real parts.
func Encode[T tensor.Elem](dst []byte, src []T, t Type) (clipped int) {
	switch src := any(src).(type) {
	case []float32:
		return encodeReal(dst, src, t)
	case []float64:
		return encodeReal(dst, src, t)
	case []complex64:
		return encodeComplex(dst, src, t)
	case []complex128:
		return encodeComplex(dst, src, t)
	}
	return 0
}

func encodeComplex[C complex64 | complex128](dst []byte, src []C, t Type) (clipped int) {
	var buf [partsLen]float64
	part, per := t.parts()
	for len(src) > 0 {
		n := min(len(src), partsLen/per)
		for i, v := range src[:n] {
			buf[per*i+per-1] = imag(complex128(v))
			buf[per*i] = real(complex128(v))
		}
		clipped += encodeReal(dst, buf[:n*per], part)
		dst, src = dst[n*t.Size():], src[n:]
	}
	return clipped
}

func encodeReal[F float](dst []byte, src []F, t Type) (clipped int) {
	// After a sample that does not fit, this many go the slow way, so that many such stay cheap.
	const slowRun = 16
	for len(src) > 0 {
		done := encodeCommon(dst, src, t)
		end := min(done+slowRun, len(src))
		if !t.isCommon() {
			end = len(src)
		}
		clipped += encodeAny(dst[done*t.Size():], src[done:end], t)
		dst, src = dst[end*t.Size():], src[end:]
	}
	return clipped
}

func encodeAny[F float](dst []byte, src []F, t Type) (clipped int) {
	size := t.Size()
	dst = dst[:len(src)*size]
	if t.IsInteger() {
		return encodeInteger(dst, src, t)
	}
	if t.IsComplex() {
		clear(dst)
	}
	switch part, _ := t.parts(); part {
	case Float16:
		for i, v := range src {
			half := float16.Fromfloat32(roundToOdd(float64(v)))
			if half.IsInf(0) && v-v == 0 {
				clipped++
			}
			le.PutUint16(dst[2*i:], half.Bits())
		}
	case Float32:
		for i, v := range src {
			bits := math.Float32bits(float32(v))
			if bits<<1 == 0xff<<24 && v-v == 0 {
				clipped++
			}
			le.PutUint32(dst[size*i:], bits)
		}
	default:
		for i, v := range src {
			le.PutUint64(dst[size*i:], math.Float64bits(float64(v)))
		}
	}
	return clipped
}

// roundToOdd narrows v so that rounding the result again equals rounding v once.
func roundToOdd(v float64) float32 {
	f := float32(v)
	if float64(f) == v || math.IsNaN(v) {
		return f
	}
	bits := math.Float32bits(f)
	if math.Abs(float64(f)) > math.Abs(v) {
		bits--
	}
	return math.Float32frombits(bits | 1)
}

func encodeInteger[F float](dst []byte, src []F, t Type) (clipped int) {
	lo, hi := t.Range()
	size := t.Size()
	for i, f := range src {
		v := math.RoundToEven(float64(f))
		var bits uint64
		switch {
		case v > hi:
			clipped++
			bits = uint64(hi) | uint64(hi)>>32 // fills the low bits that a float64 lacks
		case v >= 0:
			bits = uint64(v)
		case v >= lo:
			bits = uint64(int64(v))
		case v < lo:
			clipped++
			bits = uint64(int64(lo))
		default:
			clipped++
		}
		switch size {
		case 1:
			dst[i] = byte(bits)
		case 2:
			le.PutUint16(dst[2*i:], uint16(bits))
		case 4:
			le.PutUint32(dst[4*i:], uint32(bits))
		default:
			le.PutUint64(dst[8*i:], bits)
		}
	}
	return clipped
}
