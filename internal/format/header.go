package format

import (
	"encoding/binary"
	"math"
	"strconv"
	"strings"
)

var (
	le = binary.LittleEndian
	be = binary.BigEndian
)

// A Header describes an array without its samples.
type Header struct {
	Type Type
	// Shape has the slowest axis first, and at least one axis.
	Shape []int
	// Axes has one letter per axis, as in tifffile, and is empty for a plain
	// array, whose axes are all spatial. X, Y and Z are space, and so are I and Q
	// (pages of unknown meaning). S holds the samples of a pixel, such as RGB.
	// C (channel), T (time) and every other letter are not space.
	Axes string
	// Bits is the number of bits in use, where that is fewer than Type has. Else it is 0.
	Bits int
	// Alpha says whether the last sample on axis S is opacity.
	Alpha Alpha
	// Spacing is the distance between samples, in Unit, by axis letter. It may be nil.
	Spacing map[byte]float64
	// Unit is the unit of length, such as "inch", "cm" or "um". Empty means unknown.
	Unit string
	// Profile is the ICC colour profile, or nil.
	Profile []byte
	// Native is whatever else a reader wants the writer of the same format to
	// carry over. The shape and the type may have changed in between.
	Native any
}

// Alpha is the way in which a picture stores opacity.
type Alpha uint8

// With Straight alpha colour is independent of opacity. Premultiplied colour is already weighted by it.
const (
	NoAlpha Alpha = iota
	Straight
	Premultiplied
)

// IsPicture reports whether the axes have a meaning, as they do in all formats but NumPy's and text.
func (h Header) IsPicture() bool { return h.Axes != "" }

// IsSpatial reports whether a kernel applies along an axis by default.
func (h Header) IsSpatial(axis int) bool {
	return h.Axes == "" || strings.IndexByte("XYZIQ", h.Axes[axis]) >= 0
}

// Dim returns the length of the axis with this letter, or 1 if there is none.
func (h Header) Dim(letter byte) int {
	if axis := strings.IndexByte(h.Axes, letter); axis >= 0 {
		return h.Shape[axis]
	}
	return 1
}

// Len returns the number of samples. It cannot overflow once [Limits.Check] has passed.
func (h Header) Len() int64 {
	n := int64(1)
	for _, d := range h.Shape {
		n *= int64(d)
	}
	return n
}

// Bytes returns the length of the stream of samples.
func (h Header) Bytes() int64 { return h.Len() * int64(h.Type.Size()) }

// White returns the value of full brightness and full opacity.
func (h Header) White() float64 {
	switch {
	case !h.Type.IsInteger():
		return 1
	case h.Bits > 0:
		return math.Ldexp(1, h.Bits) - 1
	}
	_, hi := h.Type.Range()
	return hi
}

// ShapeString writes a shape as the command line takes it, such as "64x512x512".
func ShapeString(shape []int) string {
	parts := make([]string, len(shape))
	for i, d := range shape {
		parts[i] = strconv.Itoa(d)
	}
	return strings.Join(parts, "x")
}
