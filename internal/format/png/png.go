// Package png reads and writes PNG pictures.
//
// The standard library decodes the pixels. The chunks around them are read here,
// for the colour space and to refuse a false size before anything is allocated.
// Writing is done here too, because image/png cannot store grey with alpha, and
// drops an alpha channel that happens to be opaque.
package png

import (
	"bytes"
	"encoding/binary"

	"github.com/kronconv/kronconv/internal/format"
)

// Format is PNG.
var Format = format.Format{
	Name:       "PNG",
	Extensions: []string{".png"},
	Match:      func(head []byte) bool { return bytes.HasPrefix(head, []byte(signature)) },
	Open:       open,
	Types:      types,
	Check:      check,
	Create:     create,
}

const signature = "\x89PNG\r\n\x1a\n"

var (
	types = []format.Type{format.Uint8, format.Uint16, format.Bool}
	be    = binary.BigEndian
)

// Colour types.
const (
	grey      = 0
	rgb       = 2
	paletted  = 3
	greyAlpha = 4
	rgbAlpha  = 6
)

type chunk struct {
	name string
	data []byte
}

// colourChunks describe a colour space without a profile. They are carried over as they are.
type colourChunks []chunk
