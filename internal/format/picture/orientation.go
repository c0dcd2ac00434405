package picture

import (
	"io"
	"slices"

	"github.com/bep/imagemeta"

	"github.com/kronconv/kronconv/internal/format"
)

// Orientation is the EXIF and TIFF code, from 1 to 8, for how a stored picture
// is turned or mirrored. Any other value means upright.
type Orientation int

// ReadOrientation finds the orientation in a file's EXIF data. Like picture
// viewers, it takes a picture with damaged EXIF data to be upright.
func ReadOrientation(src io.ReaderAt, size int64, kind imagemeta.ImageFormat) Orientation {
	var o Orientation
	_, _ = imagemeta.Decode(imagemeta.Options{
		R: io.NewSectionReader(src, 0, size), ImageFormat: kind, Sources: imagemeta.EXIF,
		ShouldHandleTag: func(t imagemeta.TagInfo) bool { return t.Tag == "Orientation" && t.Namespace == "IFD0" },
		HandleTag: func(t imagemeta.TagInfo) error {
			switch v := t.Value.(type) {
			case uint16:
				o = Orientation(v)
			case uint32:
				o = Orientation(v)
			}
			return imagemeta.ErrStopWalking
		},
	})
	return o
}

func (o Orientation) turns() bool      { return 2 <= o && o <= 8 }
func (o Orientation) transposes() bool { return 5 <= o && o <= 8 }

// Header returns the header of the upright picture, given that of the stored one.
func (o Orientation) Header(h format.Header) format.Header {
	if o.transposes() {
		h.Shape = slices.Clone(h.Shape)
		h.Shape[0], h.Shape[1] = h.Shape[1], h.Shape[0]
		if h.Spacing != nil {
			h.Spacing = map[byte]float64{'X': h.Spacing['Y'], 'Y': h.Spacing['X']}
		}
	}
	return h
}

// Apply returns the samples of the upright picture, given the stored one.
func (o Orientation) Apply(h format.Header, samples []byte) []byte {
	if !o.turns() {
		return samples
	}
	height, width, pixel := h.Shape[0], h.Shape[1], h.Dim('S')*h.Type.Size()
	start, across, down := 0, pixel, width*pixel
	if o == 2 || o == 3 || o == 7 || o == 8 {
		start, across = start+(width-1)*across, -across
	}
	if o == 3 || o == 4 || o == 6 || o == 7 {
		start, down = start+(height-1)*down, -down
	}
	if o.transposes() {
		across, down, width, height = down, across, height, width
	}
	upright := make([]byte, len(samples))
	const columns = 64 // so few stored rows at a time stay in cache while transposing
	for left := 0; left < width; left += columns {
		for y := range height {
			for x := left; x < min(left+columns, width); x++ {
				copy(upright[(y*width+x)*pixel:][:pixel], samples[start+y*down+x*across:])
			}
		}
	}
	return upright
}
