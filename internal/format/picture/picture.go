// Package picture is what the picture formats share: orientation, units of
// length, and the flat upright form that PNG and JPEG store.
package picture

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/internal/format"
)

// Display says how to show samples that a reader left as they were stored.
// A reader embeds it in its [format.Header.Native].
type Display struct {
	WhiteIsZero bool
	Inks        bool // CMYK or other separations
	Orientation Orientation
}

func (d Display) display() Display { return d }

func displayOf(h format.Header) Display {
	if native, ok := h.Native.(interface{ display() Display }); ok {
		return native.display()
	}
	return Display{}
}

// Header describes one picture of the given size.
func Header(t format.Type, width, height, samples int) format.Header {
	if samples == 1 {
		return format.Header{Type: t, Shape: []int{height, width}, Axes: "YX"}
	}
	return format.Header{Type: t, Shape: []int{height, width, samples}, Axes: "YXS"}
}

// Check says why a format that holds one grey or RGB picture, of at most
// maxSide pixels a side, cannot hold h. Else it returns the memory that
// collecting the samples and calling [Flatten] takes.
func Check(h format.Header, name string, types []format.Type, maxSide int) (int64, error) {
	const advice = "write TIFF or .npy"
	d := displayOf(h)
	switch {
	case h.Axes != "YX" && h.Axes != "YXS" || len(h.Axes) != len(h.Shape) || h.Dim('S') > 4:
		return 0, fmt.Errorf("%s holds one picture of up to 4 channels, not shape %s; %s", name, format.ShapeString(h.Shape), advice)
	case !slices.Contains(types, h.Type):
		return 0, fmt.Errorf("%s cannot hold %s samples; %s", name, h.Type, advice)
	case max(h.Dim('X'), h.Dim('Y')) > maxSide:
		return 0, fmt.Errorf("%s holds at most %d pixels a side; %s", name, maxSide, advice)
	case d.Inks:
		return 0, fmt.Errorf("CMYK samples cannot be written as %s; %s", name, advice)
	case d.Orientation.turns():
		return 2 * h.Bytes(), nil
	}
	return h.Bytes(), nil
}

// Flatten makes a picture upright, with black at zero, straight alpha and 8 or
// 16 bits. It may change samples in place.
func Flatten(h format.Header, samples []byte) (format.Header, []byte) {
	d := displayOf(h)
	if h.Type == format.Bool {
		for i, v := range samples {
			samples[i] = -min(v, 1)
		}
		h.Type, h.Bits = format.Uint8, 0
	}
	if d.WhiteIsZero || h.Alpha == format.Premultiplied {
		straighten(h, samples, d.WhiteIsZero)
	}
	return d.Orientation.Header(h), d.Orientation.Apply(h, samples)
}

func straighten(h format.Header, samples []byte, invert bool) {
	size, white := h.Type.Size(), uint64(h.White())
	get := func(b []byte) uint64 {
		if size == 1 {
			return uint64(b[0])
		}
		return uint64(binary.LittleEndian.Uint16(b))
	}
	for pixel := range slices.Chunk(samples, h.Dim('S')*size) {
		colours, alpha := pixel, white
		if h.Alpha != format.NoAlpha {
			colours = pixel[:len(pixel)-size]
		}
		if h.Alpha == format.Premultiplied {
			alpha = max(get(pixel[len(colours):]), 1)
		}
		for colour := range slices.Chunk(colours, size) {
			v := min((get(colour)*white+alpha/2)/alpha, white)
			if invert {
				v = white - v
			}
			colour[size-1], colour[0] = byte(v>>8), byte(v)
		}
	}
}

var metres = map[string]float64{
	"m": 1, "meter": 1, "cm": 1e-2, "mm": 1e-3, "nm": 1e-9, "pm": 1e-12, "Å": 1e-10, "inch": 0.0254, "in": 0.0254,
	"um": 1e-6, "\u00b5m": 1e-6, "\u03bcm": 1e-6, "micron": 1e-6, "microns": 1e-6,
}

// Convert returns a length in another unit, or 0 if either unit is unknown.
func Convert(length float64, from, to string) float64 {
	switch {
	case from == to:
		return length
	case metres[to] == 0:
		return 0
	}
	return length * metres[from] / metres[to]
}

// Density returns the pixels per unit along X and Y, or zeros if h does not tell.
func Density(h format.Header, unit string) (x, y float64) {
	x, y = Convert(h.Spacing['X'], h.Unit, unit), Convert(h.Spacing['Y'], h.Unit, unit)
	if x <= 0 || y <= 0 {
		return 0, 0
	}
	return 1 / x, 1 / y
}

// SetDensity records the pixels per unit along X and Y, unless one is zero.
func SetDensity(h *format.Header, x, y float64, unit string) {
	if x > 0 && y > 0 {
		h.Spacing, h.Unit = map[byte]float64{'X': 1 / x, 'Y': 1 / y}, unit
	}
}
