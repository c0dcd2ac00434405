//go:build !purego

package format

// Without these loops, converting takes a third of the time of a batch of
// 16-bit pictures. They use only SSE2, which every amd64 processor has, and give
// the same bits as the portable ones. Each returns how many samples it converted.

func decodeVector(dst []float32, src []byte, t Type) int {
	src = src[:len(dst)*t.Size()]
	switch t {
	case Uint8:
		return decodeUint8(dst, src)
	case Uint16:
		return decodeUint16(dst, src)
	case Float32:
		return decodeFloat32(dst, src)
	}
	return 0
}

// encodeVector stops short of any sample that does not fit.
func encodeVector(dst []byte, src []float32, t Type) int {
	dst = dst[:len(src)*t.Size()]
	switch t {
	case Uint8:
		return encodeUint8(dst, src)
	case Uint16:
		return encodeUint16(dst, src)
	case Float32:
		return encodeFloat32(dst, src)
	}
	return 0
}

//go:noescape
func decodeUint8(dst []float32, src []byte) int

//go:noescape
func decodeUint16(dst []float32, src []byte) int

//go:noescape
func decodeFloat32(dst []float32, src []byte) int

//go:noescape
func encodeUint8(dst []byte, src []float32) int

//go:noescape
func encodeUint16(dst []byte, src []float32) int

//go:noescape
func encodeFloat32(dst []byte, src []float32) int
