package jpeg

import (
	"bytes"
	"cmp"
	"errors"
	"image"
	"image/jpeg"
	"io"
	"math"
	"slices"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/picture"
)

const (
	// defaultQuality is high because the input has usually been compressed once already.
	defaultQuality = 95
	// maxSide is libjpeg's limit, a little under the format's.
	maxSide = 65500
	// profilePart is how much of a profile fits in one segment.
	profilePart = math.MaxUint16 - 2 - len(profileName) - 2
)

func check(h format.Header) (int64, error) {
	memory, err := picture.Check(h, "JPEG", types, maxSide)
	switch {
	case err != nil:
		return 0, err
	case h.Dim('S')%2 == 0:
		return 0, errors.New("JPEG cannot hold transparency; write PNG or TIFF")
	case len(h.Profile) > math.MaxUint8*profilePart:
		return 0, errors.New("the colour profile is too large for JPEG; write PNG or TIFF")
	}
	return memory + 3*h.Bytes(), nil // four bytes a pixel for the encoder, and its output
}

func create(dst io.Writer, h format.Header, opts format.WriteOptions) (io.WriteCloser, error) {
	if _, err := check(h); err != nil {
		return nil, err
	}
	return format.Buffered(h, func(samples []byte) error {
		flat, samples := picture.Flatten(h, samples)
		var coded bytes.Buffer
		if err := jpeg.Encode(&coded, toImage(flat, samples), &jpeg.Options{Quality: cmp.Or(opts.Quality, defaultQuality)}); err != nil {
			return err
		}
		// Our segments go right after the marker that starts the file.
		if _, err := dst.Write(slices.Concat(coded.Next(2), metadata(flat))); err != nil {
			return err
		}
		_, err := coded.WriteTo(dst)
		return err
	}), nil
}

func toImage(h format.Header, samples []byte) image.Image {
	bounds := image.Rect(0, 0, h.Dim('X'), h.Dim('Y'))
	if h.Dim('S') == 1 {
		return &image.Gray{Pix: samples, Stride: bounds.Dx(), Rect: bounds}
	}
	m := image.NewRGBA(bounds)
	for i := range len(samples) / 3 {
		from, to := samples[3*i:][:3], m.Pix[4*i:][:4]
		to[0], to[1], to[2], to[3] = from[0], from[1], from[2], math.MaxUint8
	}
	return m
}

// metadata returns the segments for the pixel size and the colour profile.
func metadata(h format.Header) []byte {
	var b []byte
	add := func(marker byte, name string, data []byte) {
		b = be.AppendUint16(append(b, 0xff, marker), uint16(2+len(name)+len(data)))
		b = append(append(b, name...), data...)
	}
	unit, code := "inch", byte(1)
	switch h.Unit {
	case "":
		unit, code = "", 0
	case "cm":
		// Densities are whole numbers, and inches round them more finely.
		if x, _ := picture.Density(h, "cm"); math.Abs(x-math.Round(x)) < 1e-6 {
			unit, code = "cm", 2
		}
	}
	x, y := picture.Density(h, unit)
	if min(x, y) < 1 || max(x, y) > math.MaxUint16 {
		x, y, code = 1, 1, 0
	}
	jfif := be.AppendUint16(be.AppendUint16([]byte{1, 2, code}, uint16(math.Round(x))), uint16(math.Round(y)))
	add(jfifSegment, jfifName, append(jfif, 0, 0)) // version 1.2, and no thumbnail

	parts := slices.Collect(slices.Chunk(h.Profile, profilePart))
	for i, part := range parts {
		add(profileSegment, profileName, append([]byte{byte(i + 1), byte(len(parts))}, part...))
	}
	return b
}
