package png

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/formattest"
	"github.com/kronconv/kronconv/internal/format/picture"
)

func TestOracle(t *testing.T) { formattest.Oracle(t, Format) }

func everyKind() []*format.Array {
	var arrays []*format.Array
	for _, kind := range []format.Type{format.Uint8, format.Uint16} {
		for samples := 1; samples <= 4; samples++ {
			h := picture.Header(kind, 5, 3, samples)
			h.Profile = []byte("a profile")
			picture.SetDensity(&h, 118, 59, "cm")
			if samples%2 == 0 {
				h.Alpha = format.Straight
			}
			arrays = append(arrays, formattest.Noise(h))
		}
	}
	return arrays
}

func TestRoundTrip(t *testing.T) {
	for _, a := range everyKind() {
		formattest.RoundTrip(t, Format, a)
	}
}

func palettedFile(t testing.TB) []byte {
	m := image.NewPaletted(image.Rect(0, 0, 2, 1), color.Palette{color.NRGBA{255, 0, 0, 0}, color.NRGBA{1, 2, 3, 255}})
	m.Pix[1] = 1
	var file bytes.Buffer
	if err := png.Encode(&file, m); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestPaletteKeepsHiddenColour(t *testing.T) {
	a := formattest.Read(t, Format, palettedFile(t), "")
	if !bytes.Equal(a.Data, []byte{255, 0, 0, 0, 1, 2, 3, 255}) || a.Head.Alpha != format.Straight {
		t.Errorf("read %+v", a)
	}
}

// claiming makes a grey picture's header, followed by other chunks.
func claiming(side uint32, chunks ...chunk) []byte {
	ihdr := append(be.AppendUint32(be.AppendUint32(nil, side), side), 8, grey, 0, 0, 0)
	file := bytes.NewBufferString(signature)
	for _, c := range slices.Concat([]chunk{{"IHDR", ihdr}}, chunks, []chunk{{"IEND", nil}}) {
		_, _ = chunkWriter{file, c.name}.Write(c.data) // a bytes.Buffer cannot fail
	}
	return file.Bytes()
}

func TestRefused(t *testing.T) {
	idat := func(n int) chunk { return chunk{"IDAT", make([]byte, n)} }
	formattest.Refused(t, Format, claiming(1e9, idat(10)), "--max-samples")
	formattest.Refused(t, Format, claiming(20000, idat(400000)), "--max-expansion")
	formattest.Refused(t, Format, claiming(10000, idat(10)), "cannot hold")
	formattest.Refused(t, Format, claiming(0, idat(10)), "empty")
	formattest.Refused(t, Format, claiming(2, idat(10)), "damaged")

	h := picture.Header(format.Uint8, 1, 1, 1)
	h.Profile = make([]byte, format.MaxMetadata+1)
	formattest.Refused(t, Format, formattest.Write(t, Format, formattest.Noise(h)), "colour profile")

	file := palettedFile(t)
	for n := range file {
		formattest.Refused(t, Format, file[:n], "truncated")
	}
}

func TestCannotHold(t *testing.T) {
	for cause, h := range map[string]format.Header{
		"one picture": {Type: format.Uint8, Shape: []int{3, 4, 5}, Axes: "ZYX"},
		"4 channels":  picture.Header(format.Uint8, 2, 2, 5),
		"float32":     picture.Header(format.Float32, 2, 2, 1),
	} {
		if _, err := Format.Check(h); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%+v gave %v, want an error with %q", h, err, cause)
		}
	}
}

func Fuzz(f *testing.F) {
	exif := chunk{"eXIf", []byte("MM\x00*\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00\x06\x00\x00\x00\x00\x00\x00")}
	seeds := [][]byte{palettedFile(f), claiming(1, exif, chunk{"IDAT", []byte("\x78\x9c\x63\x60\x00\x00\x00\x02\x00\x01")})}
	for _, a := range everyKind() {
		seeds = append(seeds, formattest.Write(f, Format, a))
	}
	formattest.Fuzz(f, Format, true, seeds...)
}
