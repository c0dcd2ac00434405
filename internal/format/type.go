package format

import (
	"fmt"
	"math"
	"strings"
)

// Type is the type of a stored sample. The zero value is no type.
type Type uint8

// The sample types, named as in NumPy. A Bool is one byte, 0 or 1.
const (
	Bool Type = iota + 1
	Uint8
	Uint16
	Uint32
	Uint64
	Int8
	Int16
	Int32
	Int64
	Float16
	Float32
	Float64
	Complex64
	Complex128
)

var types = [...]struct {
	name string
	size int
}{
	{"none", 0}, {"bool", 1},
	{"uint8", 1}, {"uint16", 2}, {"uint32", 4}, {"uint64", 8},
	{"int8", 1}, {"int16", 2}, {"int32", 4}, {"int64", 8},
	{"float16", 2}, {"float32", 4}, {"float64", 8},
	{"complex64", 8}, {"complex128", 16},
}

func (t Type) String() string { return types[t].name }

// Size returns the bytes in one sample.
func (t Type) Size() int { return types[t].size }

// IsInteger reports whether t holds whole numbers. Bool does.
func (t Type) IsInteger() bool { return Bool <= t && t <= Int64 }

// IsComplex reports whether t has a real and an imaginary part.
func (t Type) IsComplex() bool { return t >= Complex64 }

// Range returns the smallest and the largest whole number of an integer type
// that a float64 holds exactly.
func (t Type) Range() (lo, hi float64) {
	span := 2 * float64(uint64(1)<<(8*min(t.Size(), 8)-1))
	switch {
	case t == Bool:
		span = 2
	case t >= Int8:
		span /= 2
		lo = -span
	}
	return lo, math.Floor(math.Nextafter(span, 0))
}

// MarshalText returns the name of the type.
func (t Type) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText sets the type from its name.
func (t *Type) UnmarshalText(text []byte) error {
	var names []string
	for known := Bool; known <= Complex128; known++ {
		if known.String() == string(text) {
			*t = known
			return nil
		}
		names = append(names, known.String())
	}
	return fmt.Errorf("unknown sample type %q: choose from %s", text, strings.Join(names, ", "))
}

// SwapBytes changes the byte order of the samples in b.
func (t Type) SwapBytes(b []byte) {
	size := t.Size()
	if t.IsComplex() {
		size /= 2
	}
	switch size {
	case 2:
		for ; len(b) >= 8; b = b[8:] {
			const even = 0x00ff00ff00ff00ff
			v := le.Uint64(b)
			le.PutUint64(b, v&even<<8|v>>8&even)
		}
		for ; len(b) >= 2; b = b[2:] {
			b[0], b[1] = b[1], b[0]
		}
	case 4:
		for ; len(b) >= 4; b = b[4:] {
			le.PutUint32(b, be.Uint32(b))
		}
	case 8:
		for ; len(b) >= 8; b = b[8:] {
			le.PutUint64(b, be.Uint64(b))
		}
	}
}

// CopyStrided copies n samples, which lie dstStride and srcStride samples apart.
func (t Type) CopyStrided(dst []byte, dstStride int, src []byte, srcStride, n int) {
	size := t.Size()
	to, from := dstStride*size, srcStride*size
	switch size {
	case 1:
		for i := range n {
			dst[i*to] = src[i*from]
		}
	case 2:
		for i := range n {
			le.PutUint16(dst[i*to:], le.Uint16(src[i*from:]))
		}
	case 4:
		for i := range n {
			le.PutUint32(dst[i*to:], le.Uint32(src[i*from:]))
		}
	default:
		for word := 0; word < size; word += 8 {
			for i := range n {
				le.PutUint64(dst[i*to+word:], le.Uint64(src[i*from+word:]))
			}
		}
	}
}
