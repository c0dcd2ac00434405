package jpeg

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/formattest"
	"github.com/kronconv/kronconv/internal/format/picture"
)

func TestOracle(t *testing.T) { formattest.Oracle(t, Format) }

// twoTone is 8 pixels wide and 16 high, black above and white below, which JPEG keeps exactly.
func twoTone(samples int) *format.Array {
	h := picture.Header(format.Uint8, 8, 16, samples)
	picture.SetDensity(&h, 300, 150, "inch")
	return &format.Array{Head: h, Data: append(make([]byte, 64*samples), bytes.Repeat([]byte{255}, 64*samples)...)}
}

func TestRoundTrip(t *testing.T) {
	for _, samples := range []int{1, 3} {
		a := twoTone(samples)
		a.Head.Profile = formattest.Noise(picture.Header(format.Uint8, profilePart+1, 2, 1)).Data
		formattest.RoundTrip(t, Format, a)
	}
}

// turned returns a file whose EXIF data says to turn it clockwise.
func turned(t testing.TB) []byte {
	const exif = "\xff\xe1\x00\x22Exif\x00\x00MM\x00*\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00\x06\x00\x00\x00\x00\x00\x00"
	return slices.Insert(formattest.Write(t, Format, twoTone(1)), 2, []byte(exif)...)
}

func TestPhotoComesOutUpright(t *testing.T) {
	a := formattest.Read(t, Format, turned(t), "")
	if !slices.Equal(a.Head.Shape, []int{8, 16}) || a.Data[0] != 255 || a.Data[15] != 0 || a.Head.Spacing['X'] != 1.0/150 {
		t.Errorf("read %+v, want a landscape that is white on the left", a)
	}
}

func TestRefused(t *testing.T) {
	file := formattest.Write(t, Format, twoTone(3))
	frame := bytes.Index(file, []byte{0xff, baselineFrame})
	changed := func(at int, to ...byte) []byte { return slices.Replace(slices.Clone(file), at, at+len(to), to...) }
	formattest.Refused(t, Format, changed(frame+5, 0xff, 0xff, 0xff, 0xff), "--max-expansion")
	formattest.Refused(t, Format, changed(frame+5, 0x20, 0, 0x20, 0), "cannot hold")
	formattest.Refused(t, Format, changed(frame+5, 1, 0, 1, 0), "cannot be decoded")
	formattest.Refused(t, Format, changed(frame+4, 12), "12-bit")
	formattest.Refused(t, Format, changed(frame+1, 0xc9), "arithmetic")
	formattest.Refused(t, Format, slices.Insert(slices.Clone(file), len(file)-2, bytes.Repeat([]byte{0xff, startOfScan, 0, 2}, maxScans)...), "scans")
	for n := range file {
		formattest.Refused(t, Format, file[:n], "truncated")
	}
}

func TestCannotHold(t *testing.T) {
	for cause, h := range map[string]format.Header{
		"transparency":  picture.Header(format.Uint8, 2, 2, 4),
		"uint16":        picture.Header(format.Uint16, 2, 2, 1),
		"pixels a side": picture.Header(format.Uint8, 70000, 2, 1),
	} {
		if _, err := Format.Check(h); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%+v gave %v, want an error with %q", h, err, cause)
		}
	}
}

func Fuzz(f *testing.F) {
	colour := twoTone(3)
	colour.Head.Profile = []byte("a profile")
	formattest.Fuzz(f, Format, false, turned(f), formattest.Write(f, Format, colour))
}
