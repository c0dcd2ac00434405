package format

import "math"

// The loops here convert the common types four samples at a time, and leave
// the rest to the plain loops. They avoid the instructions that convert
// between integers and floats, which are several times slower than this:
// near 1.5·2^23 a float32 counts in ones, so adding that number rounds to
// nearest even and leaves the integer in the low bits. Likewise for float64.
const (
	shift32, shift32Bits = 3 << 22, 0x4b400000
	shift64, shift64Bits = 3 << 51, 0x4338000000000000
)

func (t Type) isCommon() bool {
	return t == Uint8 || t == Uint16 || t == Int16 || t == Float32 || t == Float64
}

// fromSmall converts an integer of at most 22 bits.
func fromSmall[F float](n int32) F {
	return F(math.Float32frombits(uint32(shift32Bits+n)) - shift32)
}

// decodeCommon returns how many samples it converted.
func decodeCommon[F float](dst []F, src []byte, t Type) int {
	n := len(dst) &^ 3
	switch t {
	case Uint8:
		for i := 0; i < n; i += 4 {
			d, s := dst[i:i+4:i+4], src[i:i+4:i+4]
			d[0], d[1] = fromSmall[F](int32(s[0])), fromSmall[F](int32(s[1]))
			d[2], d[3] = fromSmall[F](int32(s[2])), fromSmall[F](int32(s[3]))
		}
	case Uint16:
		for i := 0; i < n; i += 4 {
			d, s := dst[i:i+4:i+4], src[2*i:2*i+8:2*i+8]
			d[0], d[1] = fromSmall[F](int32(le.Uint16(s))), fromSmall[F](int32(le.Uint16(s[2:])))
			d[2], d[3] = fromSmall[F](int32(le.Uint16(s[4:]))), fromSmall[F](int32(le.Uint16(s[6:])))
		}
	case Int16:
		for i := 0; i < n; i += 4 {
			d, s := dst[i:i+4:i+4], src[2*i:2*i+8:2*i+8]
			d[0], d[1] = fromSmall[F](int32(int16(le.Uint16(s)))), fromSmall[F](int32(int16(le.Uint16(s[2:]))))
			d[2], d[3] = fromSmall[F](int32(int16(le.Uint16(s[4:])))), fromSmall[F](int32(int16(le.Uint16(s[6:]))))
		}
	case Float32:
		for i := 0; i < n; i += 4 {
			d, s := dst[i:i+4:i+4], src[4*i:4*i+16:4*i+16]
			d[0], d[1] = F(math.Float32frombits(le.Uint32(s))), F(math.Float32frombits(le.Uint32(s[4:])))
			d[2], d[3] = F(math.Float32frombits(le.Uint32(s[8:]))), F(math.Float32frombits(le.Uint32(s[12:])))
		}
	case Float64:
		for i := 0; i < n; i += 4 {
			d, s := dst[i:i+4:i+4], src[8*i:8*i+32:8*i+32]
			d[0], d[1] = F(math.Float64frombits(le.Uint64(s))), F(math.Float64frombits(le.Uint64(s[8:])))
			d[2], d[3] = F(math.Float64frombits(le.Uint64(s[16:]))), F(math.Float64frombits(le.Uint64(s[24:])))
		}
	default:
		return 0
	}
	return n
}

// rounded returns v rounded to nearest even, plus bias. The result is small
// only if that sum is small and not negative.
func rounded[F float](v F, bias uint64) uint64 {
	if F(1<<24)+1 == 1<<24 { // F is float32, which the compiler knows
		return uint64(math.Float32bits(float32(v)+shift32) - (shift32Bits - uint32(bias)))
	}
	return math.Float64bits(float64(v)+shift64) - (shift64Bits - bias)
}

// encodeCommon returns how many samples it converted. It stops short of any that do not fit.
func encodeCommon[F float](dst []byte, src []F, t Type) (i int) {
	if single, ok := any(src).([]float32); ok {
		i = encodeVector(dst, single, t)
	}
	n := len(src) &^ 3
	switch t {
	case Uint8:
		for ; i < n; i += 4 {
			s := src[i : i+4 : i+4]
			a, b, c, d := rounded(s[0], 0), rounded(s[1], 0), rounded(s[2], 0), rounded(s[3], 0)
			if a|b|c|d > math.MaxUint8 {
				break
			}
			le.PutUint32(dst[i:i+4:i+4], uint32(a|b<<8|c<<16|d<<24))
		}
	case Uint16, Int16:
		var bias uint64
		if t == Int16 {
			bias = 1 << 15
		}
		for signs := bias * 0x0001000100010001; i < n; i += 4 {
			s := src[i : i+4 : i+4]
			a, b, c, d := rounded(s[0], bias), rounded(s[1], bias), rounded(s[2], bias), rounded(s[3], bias)
			if a|b|c|d > math.MaxUint16 {
				break
			}
			le.PutUint64(dst[2*i:2*i+8:2*i+8], (a|b<<16|c<<32|d<<48)^signs)
		}
	case Float32:
		for ; i < n; i += 4 {
			d, s := dst[4*i:4*i+16:4*i+16], src[i:i+4:i+4]
			w, x, y, z := float32(s[0]), float32(s[1]), float32(s[2]), float32(s[3])
			if sum := (w + x) + (y + z); sum-sum != 0 {
				break
			}
			le.PutUint32(d, math.Float32bits(w))
			le.PutUint32(d[4:], math.Float32bits(x))
			le.PutUint32(d[8:], math.Float32bits(y))
			le.PutUint32(d[12:], math.Float32bits(z))
		}
	case Float64:
		for ; i < n; i += 4 {
			d, s := dst[8*i:8*i+32:8*i+32], src[i:i+4:i+4]
			le.PutUint64(d, math.Float64bits(float64(s[0])))
			le.PutUint64(d[8:], math.Float64bits(float64(s[1])))
			le.PutUint64(d[16:], math.Float64bits(float64(s[2])))
			le.PutUint64(d[24:], math.Float64bits(float64(s[3])))
		}
	}
	return i
}
