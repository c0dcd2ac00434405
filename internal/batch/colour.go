package batch

import (
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
)

// colour maps pixels to the values that are filtered, and back. In between,
// colour keeps the scale of the input, and opacity runs from 0 to 1.
type colour struct {
	channels int
	colours  int // the channels before alpha
	alpha    format.Alpha
	weighted bool // colour is multiplied by opacity while it is filtered
	linear   bool
	white    float64   // full brightness in the input
	scale    float64   // from the input's brightness to the output's
	opaque   float64   // full opacity in the output
	faint    float64   // opacity below which colour is only rounding error
	table    []float64 // linear light for each value of a small unsigned type
}

func newColour(k *kind, target *format.Format, linear bool) (*colour, error) {
	c := &colour{channels: k.channels, colours: k.channels, alpha: k.in.Alpha, linear: linear, white: k.in.White(), scale: 1}
	picture, out := files.HoldsPictures(target), k.output(k.in)
	shallow := k.in.Type == format.Bool || k.in.Type == format.Uint8 && k.in.Bits > 0
	if shallow && picture && k.stored == format.Uint8 {
		c.scale = out.White() / c.white // a blur of black and white needs the greys between
	}
	if c.alpha == format.NoAlpha && !linear && c.scale == 1 {
		return nil, nil
	}
	if k.compute.IsComplex() {
		return nil, errors.New("alpha and --linear-light need a real picture and a real kernel")
	}
	if c.alpha != format.NoAlpha {
		c.colours--
	}
	c.weighted = c.alpha == format.Premultiplied || c.alpha == format.Straight && !k.Pointwise
	c.opaque, c.faint = c.white, 1e-12
	if picture && (c.alpha == format.Straight || c.scale != 1) {
		c.opaque = out.White()
	}
	if k.stored.IsInteger() {
		c.faint = max(c.faint, 0.5/c.opaque)
	}
	if k.compute == format.Float32 {
		c.faint = max(c.faint, 1e-5)
	}
	if table := linearTables[c.white]; linear && table != nil && (k.in.Type == format.Uint8 || k.in.Type == format.Uint16) {
		c.table = table()
	}
	return c, nil
}

// linearTables give linear light for each level of 8 and 16 bits, by the level of white.
var linearTables = map[float64]func() []float64{math.MaxUint8: linearTable(math.MaxUint8), math.MaxUint16: linearTable(math.MaxUint16)}

func linearTable(white float64) func() []float64 {
	return sync.OnceValue(func() []float64 {
		table := make([]float64, int(white)+1)
		for i := range table {
			table[i] = white * toLinear(float64(i)/white)
		}
		return table
	})
}

// toLinear and fromLinear are the sRGB curve of IEC 61966-2-1.
func toLinear(v float64) float64 {
	if v <= 0.04045 {
		return v / 12.92
	}
	return math.Pow((v+0.055)/1.055, 2.4)
}

func fromLinear(v float64) float64 {
	if v <= 0.04045/12.92 {
		return v * 12.92
	}
	root := math.Cbrt(v) // 1/2.4 is 1/3 + 1/12, and roots are faster than Pow
	return 1.055*root*math.Sqrt(math.Sqrt(root)) - 0.055
}

// forward maps stored pixels in place.
func (c *colour) forward(samples []float64) {
	for pixel := range slices.Chunk(samples, c.channels) {
		if c.alpha != format.NoAlpha {
			pixel[c.colours] /= c.white
		}
		a := c.weight(pixel)
		for i, v := range pixel[:c.colours] {
			switch {
			case c.alpha == format.Premultiplied:
				if c.linear && a > 0 {
					v = a * c.white * toLinear(v/(a*c.white))
				}
			case a == 0:
				v = 0
			case c.table != nil:
				v = a * c.table[int(v)]
			case c.linear:
				v = a * c.white * toLinear(v/c.white)
			default:
				v *= a
			}
			pixel[i] = v
		}
	}
}

// inverse maps filtered pixels in place.
func (c *colour) inverse(samples []float64) {
	for pixel := range slices.Chunk(samples, c.channels) {
		a := c.weight(pixel)
		for i, v := range pixel[:c.colours] {
			switch {
			case c.alpha == format.Premultiplied:
				if c.linear && a >= c.faint {
					v = a * c.white * fromLinear(v/(a*c.white))
				}
			case a < c.faint:
				v = 0
			case c.linear:
				v = c.white * fromLinear(v/(a*c.white))
			default:
				v /= a
			}
			pixel[i] = v * c.scale
		}
		if c.alpha != format.NoAlpha {
			pixel[c.colours] *= c.opaque
		}
	}
}

// weight returns the factor on a pixel's colour while it is filtered.
func (c *colour) weight(pixel []float64) float64 {
	if c.weighted {
		return pixel[c.colours]
	}
	return 1
}
