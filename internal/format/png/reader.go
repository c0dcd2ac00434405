package png

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"slices"

	"github.com/bep/imagemeta"
	"github.com/klauspost/compress/zlib"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/picture"
)

// deflateRatio is the most bytes that one byte of deflate can stand for.
const deflateRatio = 1032

// contents is what a walk over the chunks finds.
type contents struct {
	metadata   map[string][]byte
	compressed int64 // bytes of pixel data
	hasEXIF    bool
}

func walk(src io.ReaderAt, size int64) (contents, error) {
	c := contents{metadata: map[string][]byte{}}
	var head [8]byte
	for at := int64(len(signature)); ; {
		if err := format.ReadFull(src, head[:], at); err != nil {
			return c, err
		}
		name, length := string(head[4:]), int64(be.Uint32(head[:]))
		start := at + int64(len(head))
		if at = start + length + 4; at > size {
			return c, fmt.Errorf("%w: chunk %q of %d bytes passes its end", format.ErrTruncated, name, length)
		}
		switch name {
		case "IEND":
			return c, nil
		case "IDAT":
			c.compressed += length
		case "eXIf":
			c.hasEXIF = length <= format.MaxMetadata
		case "IHDR", "tRNS", "acTL", "iCCP", "pHYs", "sRGB", "gAMA", "cHRM", "cICP":
			if _, seen := c.metadata[name]; seen {
				continue
			}
			if length > format.MaxMetadata {
				return c, fmt.Errorf("chunk %q of %d bytes is over the limit of %d", name, length, format.MaxMetadata)
			}
			c.metadata[name] = make([]byte, length)
			if err := format.ReadFull(src, c.metadata[name], start); err != nil {
				return c, err
			}
		}
	}
}

func open(src io.ReaderAt, size int64, opts format.ReadOptions) (format.Reader, error) {
	if opts.Member != "" {
		return nil, fmt.Errorf("a PNG file holds one picture, and has no member %q", opts.Member)
	}
	c, err := walk(src, size)
	if err != nil {
		return nil, err
	}
	stored, err := c.header(opts.Limits, size)
	if err != nil {
		return nil, err
	}
	var orientation picture.Orientation
	if c.hasEXIF {
		orientation = picture.ReadOrientation(src, size, imagemeta.PNG)
	}
	// image/png holds four samples for every pixel but a plain grey one, and
	// interlacing or turning the picture takes as much again.
	decoded := stored.Bytes()
	if samples := int64(stored.Dim('S')); samples > 1 {
		decoded = decoded / samples * 4
	}
	memory := stored.Bytes() + decoded
	if interlaced := c.metadata["IHDR"][12] != 0; interlaced || orientation > 1 {
		memory += decoded
	}
	return format.Deferred(orientation.Header(stored), memory, func() ([]byte, error) {
		m, err := png.Decode(bufio.NewReaderSize(io.NewSectionReader(src, 0, size), 64<<10))
		if err != nil {
			return nil, fmt.Errorf("the picture is damaged: %w", err)
		}
		samples, err := extract(m, stored)
		if err != nil {
			return nil, err
		}
		return orientation.Apply(stored, samples), nil
	}), nil
}

func (c contents) header(limits format.Limits, size int64) (format.Header, error) {
	ihdr := c.metadata["IHDR"]
	if len(ihdr) != 13 {
		return format.Header{}, errors.New("its header chunk is missing or damaged")
	}
	width, height := int(min(be.Uint32(ihdr), math.MaxInt32)), int(min(be.Uint32(ihdr[4:]), math.MaxInt32))
	depth, colourType := int64(ihdr[8]), ihdr[9]
	storedSamples := map[byte]int{grey: 1, rgb: 3, paletted: 1, greyAlpha: 2, rgbAlpha: 4}[colourType]
	if storedSamples == 0 || !slices.Contains([]int64{1, 2, 4, 8, 16}, depth) {
		return format.Header{}, fmt.Errorf("colour type %d with %d bits does not exist", colourType, depth)
	}
	if frames := c.metadata["acTL"]; len(frames) >= 4 && be.Uint32(frames) > 1 {
		return format.Header{}, fmt.Errorf("it is an animation of %d frames; save them as a TIFF stack or as single pictures", be.Uint32(frames))
	}
	samples, kind := storedSamples, format.Uint8
	if colourType == paletted {
		samples = 3
	}
	if _, keyed := c.metadata["tRNS"]; keyed && samples%2 == 1 {
		samples++
	}
	if depth == 16 {
		kind = format.Uint16
	}
	h := picture.Header(kind, width, height, samples)
	if err := limits.Check(h, size); err != nil {
		return h, err
	}
	if need := int64(width) * int64(height) * int64(storedSamples) * depth / 8; need/deflateRatio > c.compressed {
		return h, fmt.Errorf("its %d bytes of pixel data cannot hold the %s samples that it claims", c.compressed, format.ShapeString(h.Shape))
	}
	if samples%2 == 0 {
		h.Alpha = format.Straight
	}
	return h, c.describe(&h)
}

// describe adds the pixel size and the colour space.
func (c contents) describe(h *format.Header) error {
	if phys := c.metadata["pHYs"]; len(phys) == 9 {
		x, y := float64(be.Uint32(phys)), float64(be.Uint32(phys[4:]))
		if perMetre := phys[8] == 1; perMetre {
			picture.SetDensity(h, x/100, y/100, "cm")
		} else {
			picture.SetDensity(h, x, y, "")
		}
	}
	var colour colourChunks
	for _, name := range []string{"cICP", "sRGB", "gAMA", "cHRM"} {
		if data, ok := c.metadata[name]; ok {
			colour = append(colour, chunk{name, data})
		}
	}
	h.Native = colour

	// The profile follows its name, a zero, and a byte for the method. Viewers ignore a damaged one.
	if _, rest, _ := bytes.Cut(c.metadata["iCCP"], []byte{0}); len(rest) > 1 {
		n, err := inflate(io.Discard, rest[1:])
		if n > format.MaxMetadata {
			return fmt.Errorf("its colour profile is over the limit of %d bytes", format.MaxMetadata)
		}
		var profile bytes.Buffer
		if err == nil {
			_, err = inflate(&profile, rest[1:])
		}
		if err == nil {
			h.Profile = profile.Bytes()
		}
	}
	return nil
}

// inflate stops just past the limit for metadata.
func inflate(dst io.Writer, compressed []byte) (int64, error) {
	r, err := zlib.NewReader(bytes.NewReader(compressed))
	if err != nil {
		return 0, err
	}
	return io.Copy(dst, io.LimitReader(r, format.MaxMetadata+1))
}

// extract takes the samples that h describes from a decoded picture.
func extract(m image.Image, h format.Header) ([]byte, error) {
	var pix []byte
	switch m := m.(type) {
	case *image.Gray:
		pix = m.Pix
	case *image.Gray16:
		pix = m.Pix
	case *image.RGBA: // only ever opaque, so nothing is premultiplied
		pix = m.Pix
	case *image.RGBA64:
		pix = m.Pix
	case *image.NRGBA:
		pix = m.Pix
	case *image.NRGBA64:
		pix = m.Pix
	case *image.Paletted:
		pix = paint(m, h.Dim('S'))
	}
	size, samples := h.Type.Size(), h.Dim('S')
	pixels := h.Dim('X') * h.Dim('Y')
	switch {
	case int64(len(pix)) == h.Bytes():
	case len(pix) == 4*size*pixels && samples > 1:
		for i := range pixels {
			from, to := pix[4*size*i:][:4*size], pix[samples*size*i:][:samples*size]
			if samples == 2 {
				from = from[2*size:] // blue, which is the grey, and alpha
			}
			copy(to, from)
		}
		pix = pix[:h.Bytes()]
	default:
		return nil, errors.New("its chunks are out of order")
	}
	h.Type.SwapBytes(pix)
	return pix, nil
}

func paint(m *image.Paletted, samples int) []byte {
	var colours [256][4]byte
	for i, c := range m.Palette {
		n, _ := color.NRGBAModel.Convert(c).(color.NRGBA)
		colours[i] = [4]byte{n.R, n.G, n.B, n.A}
	}
	pix := make([]byte, len(m.Pix)*samples)
	for i, index := range m.Pix {
		copy(pix[i*samples:][:samples], colours[index][:])
	}
	return pix
}
