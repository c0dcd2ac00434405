package tiff

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/formattest"
)

func TestOracle(t *testing.T) { formattest.Oracle(t, Format) }

// dataOffset is where build puts its data.
const dataOffset = 8

func long(tag uint16, values ...uint64) field { return integerField(tag, typeLong, values...) }

func description(s string) field { return field{tagDescription, typeASCII, []byte(s + "\x00")} }

// build makes a file with one directory for each list of fields. Unless they
// say otherwise, a page is 2x2 bytes in one strip, which is all of data.
func build(data []byte, pages ...[]field) []byte {
	file := append(le.AppendUint32([]byte("II*\x00"), uint32(dataOffset+len(data))), data...)
	for i, fields := range pages {
		fields = slices.Clone(fields)
		for _, f := range []field{
			long(tagWidth, 2), long(tagHeight, 2), long(tagBits, 8),
			long(tagStripOffsets, dataOffset), long(tagStripCounts, uint64(len(data))),
		} {
			if !slices.ContainsFunc(fields, func(g field) bool { return g.tag == f.tag }) {
				fields = append(fields, f)
			}
		}
		var next uint64
		if i < len(pages)-1 {
			next = uint64(len(file) + len(encodeDirectory(fields, 4, 0, 0)))
		}
		file = append(file, encodeDirectory(fields, 4, uint64(len(file)), next)...)
	}
	return file
}

// stack makes n pages of one pixel each, whose value is the page's number.
func stack(n int, text string) []byte {
	data, pages := make([]byte, n), make([][]field, n)
	for i := range pages {
		data[i] = byte(i)
		pages[i] = []field{long(tagWidth, 1), long(tagHeight, 1), long(tagStripOffsets, uint64(dataOffset+i))}
	}
	pages[0] = append(pages[0], description(text))
	return build(data, pages...)
}

func omeXML(images ...string) string {
	s := `<OME UUID="here">`
	for _, image := range images {
		s += `<Image><Pixels DimensionOrder="XYZCT" SizeT="1" ` + image + `</Pixels></Image>`
	}
	return s + "</OME>"
}

var readable = []struct {
	name, member string
	file         []byte
	head         string
	samples      []byte
}{
	{"ImageJ stack with one directory", "", build([]byte{1, 2, 3, 4, 5, 6, 7, 8}, []field{description("ImageJ=1.5\nimages=2\n")}),
		"uint8 [2 2 2] IYX", []byte{1, 2, 3, 4, 5, 6, 7, 8}},
	{"ImageJ hyperstack", "", stack(4, "ImageJ=1.5\nimages=4\nchannels=2\nframes=2\nunit=\\u00B5m\n"), "uint8 [2 2 1 1] TCYX", []byte{0, 1, 2, 3}},
	{"one page of a hyperstack", "2", stack(4, "ImageJ=1.5\nimages=4\nchannels=4\n"), "uint8 [1 1] YX", []byte{2}},
	{"appended arrays", "", stack(4, `{"shape":[2,1,1],"axes":"CYX"}`), "uint8 [2 2 1 1] ICYX", []byte{0, 1, 2, 3}},
	{"description from before cropping", "", build([]byte{1, 2, 3, 4}, []field{description(`{"shape":[5,5]}`)}), "uint8 [2 2] YX", []byte{1, 2, 3, 4}},
	{"OME planes out of order", "", stack(3, omeXML(`SizeZ="3" SizeC="1"><TiffData IFD="0" FirstZ="2"/><TiffData IFD="1" PlaneCount="2"/>`)),
		"uint8 [3 1 1] ZYX", []byte{1, 2, 0}},
	{"OME with a file per channel", "", stack(2, omeXML(`SizeZ="2" SizeC="2"><TiffData PlaneCount="2"><UUID>there</UUID></TiffData>`+
		`<TiffData FirstC="1" PlaneCount="2"><UUID>here</UUID></TiffData>`)), "uint8 [2 1 1] ZYX", []byte{0, 1}},
	{"second OME image", "1", stack(3, omeXML(`SizeZ="1" SizeC="1"><TiffData IFD="0"/>`, `SizeZ="1" SizeC="2"><TiffData IFD="1" PlaneCount="2"/>`)),
		"uint8 [2 1 1] CYX", []byte{1, 2}},
	{"strips out of order", "", build([]byte{3, 4, 1, 2}, []field{long(tagRowsPerStrip, 1), long(tagStripOffsets, 10, 8), long(tagStripCounts, 2, 2)}),
		"uint8 [2 2] YX", []byte{1, 2, 3, 4}},
	{"tiles", "", build([]byte{1, 3, 2, 4}, []field{long(tagTileWidth, 1), long(tagTileHeight, 2), long(tagTileOffsets, 8, 10), long(tagTileCounts, 2, 2)}),
		"uint8 [2 2] YX", []byte{1, 2, 3, 4}},
	{"signed 4 bits", "", build([]byte{0x7f, 0x80}, []field{long(tagBits, 4), long(tagSampleFormat, signedSamples)}),
		"int8 [2 2] YX", []byte{7, 0xff, 0xf8, 0}},
	{"24 bits", "", build([]byte{1, 2, 3}, []field{long(tagBits, 24), long(tagWidth, 1), long(tagHeight, 1)}), "uint32 [1 1] YX", []byte{1, 2, 3, 0}},
	{"60 bits", "", build([]byte{0x80, 0, 0, 0, 0, 0, 0, 0x10}, []field{long(tagBits, 60), long(tagWidth, 1), long(tagHeight, 1)}),
		"uint64 [1 1] YX", []byte{1, 0, 0, 0, 0, 0, 0, 8}},
	{"64-bit predictor", "", build([]byte{0xff, 8: 2, 15: 0}, []field{long(tagBits, 64), long(tagHeight, 1), long(tagPredictor, integerPredictor)}),
		"uint64 [1 2] YX", []byte{0xff, 8: 1, 1, 15: 0}},
	{"float predictor", "", build([]byte{0x3c, 4, 0xc0, 1}, []field{
		long(tagBits, 16), long(tagHeight, 1), long(tagSampleFormat, floatSamples), long(tagPredictor, floatPredictor),
	}), "float16 [1 2] YX", []byte{0, 0x3c, 1, 0x40}},
	{"lowest bit first", "", build([]byte{1, 2}, []field{long(tagBits, 1), long(tagFillOrder, 2)}), "bool [2 2] YX", []byte{1, 0, 0, 1}},
	{"1-bit palette", "", build([]byte{0x40}, []field{
		long(tagBits, 1), long(tagHeight, 1), long(tagPhotometric, paletted), long(tagColorMap, 0xffff, 0, 0, 0x8080, 0, 0x100),
	}), "uint8 [1 2 3] YXS", []byte{255, 0, 0, 0, 128, 1}},
	{"PackBits", "", build([]byte{0x80, 0xfe, 7, 0, 9}, []field{long(tagCompression, 32773)}), "uint8 [2 2] YX", []byte{7, 7, 7, 9}},
	{"LZW", "", build([]byte{0x80, 0x01, 0xe0, 0x40, 0x98, 0x08}, []field{long(tagCompression, 5)}), "uint8 [2 2] YX", []byte{7, 7, 7, 9}},
	{"deflate", "", build(deflated([]byte{1, 2, 3, 4}), []field{long(tagCompression, 8)}), "uint8 [2 2] YX", []byte{1, 2, 3, 4}},
	{"zstd", "", build([]byte("\x28\xb5\x2f\xfd\x20\x04\x23\x00\x00\x07"), []field{long(tagCompression, 50000)}), "uint8 [2 2] YX", []byte{7, 7, 7, 7}},
}

func TestRead(t *testing.T) {
	for _, c := range readable {
		t.Run(c.name, func(t *testing.T) {
			a := formattest.Read(t, Format, c.file, c.member)
			if head := fmt.Sprint(a.Head.Type, a.Head.Shape, " ", a.Head.Axes); head != c.head || !bytes.Equal(a.Data, c.samples) {
				t.Errorf("read %s %v, want %s %v", head, a.Data, c.head, c.samples)
			}
		})
	}
}

func TestRoundTrip(t *testing.T) {
	for kind := format.Bool; kind <= format.Complex128; kind++ {
		for _, axes := range []string{"X", "YX", "IYX", "YXS", "SYX", "TZCYX", "ZYXC", "TSYX", "XYZ"} {
			h := format.Header{
				Type: kind, Shape: []int{2, 3, 5, 4, 11}[5-len(axes):], Axes: axes,
				Spacing: map[byte]float64{'X': 0.125, 'Y': 0.25, 'Z': 0.3}, Unit: "um", Profile: []byte("odd profile"),
			}
			if strings.Contains(axes, "S") {
				h.Alpha = format.Straight
			}
			t.Run(kind.String()+axes, func(t *testing.T) { formattest.RoundTrip(t, Format, formattest.Noise(h)) })
		}
	}
}

func TestAxesSurviveANewShapeAndType(t *testing.T) {
	for _, text := range []string{"ImageJ=1.5\nimages=6\nchannels=2\nslices=3\n", omeXML(`SizeZ="3" SizeC="2">`)} {
		for _, kind := range []format.Type{format.Float32, format.Int64} {
			h := formattest.Read(t, Format, stack(6, text), "").Head
			h.Type, h.Shape = kind, []int{4, 5, 6, 7}
			formattest.RoundTrip(t, Format, formattest.Noise(h))
		}
	}
}

func TestRationalComesBack(t *testing.T) {
	for _, f := range [][2]uint32{{300, 1}, {1, 3}, {9233610, 999983}, {math.MaxUint32, 1}, {1, 1 << 31}} {
		b := rational(1 / (float64(f[1]) / float64(f[0])))
		if got := [2]uint32{le.Uint32(b), le.Uint32(b[4:])}; got != f {
			t.Errorf("%v came back as %v", f, got)
		}
	}
}

// A sparseFile keeps only writes that do not start with a zero.
type sparseFile struct {
	size  int64
	parts map[int64][]byte
}

func (f *sparseFile) Write(p []byte) (int, error) {
	if p[0] != 0 {
		f.parts[f.size] = slices.Clone(p)
	}
	f.size += int64(len(p))
	return len(p), nil
}

func (f *sparseFile) ReadAt(p []byte, off int64) (int, error) {
	clear(p)
	for start, part := range f.parts {
		if start < off+int64(len(p)) && off < start+int64(len(part)) {
			copy(p[max(start-off, 0):], part[max(off-start, 0):])
		}
	}
	return len(p), nil
}

func TestBigTIFFWhenNeeded(t *testing.T) {
	// The samples of 4095 pages fit below 4 GiB, and so do their directories.
	for pages, magic := range map[int]string{4095: "II*", 4096: "II+", 5000: "II+"} {
		h := format.Header{Type: format.Uint8, Shape: []int{pages, 1024, 1024}, Axes: "ZYX"}
		file := &sparseFile{parts: map[int64][]byte{}}
		var tail bytes.Buffer
		dst := &struct{ io.Writer }{file}
		w, err := create(dst, h, format.WriteOptions{})
		page := make([]byte, 1024*1024)
		for i := 0; i < pages && err == nil; i++ {
			page[0] = byte(i / (pages - 1))
			_, err = w.Write(page)
		}
		if dst.Writer = &tail; err != nil || w.Close() != nil {
			t.Fatal("writing failed: ", err)
		}
		_, _ = file.Write(tail.Bytes())

		r, err := open(file, file.size, format.ReadOptions{})
		if err != nil {
			t.Fatal(err)
		}
		last := make([]byte, 3)
		if err := format.ReadFull(r, last, h.Bytes()-int64(len(page))-1); err != nil || !bytes.Equal(last, []byte{0, 1, 0}) {
			t.Errorf("the last of %d pages starts in %v (error: %v)", pages, last, err)
		}
		if got := string(file.parts[0][:3]); got != magic || !slices.Equal(r.Header().Shape, h.Shape) {
			t.Errorf("%d pages gave a file %q of shape %v, want %q", pages, got, r.Header().Shape, magic)
		}
	}
}

func Fuzz(f *testing.F) {
	seeds := [][]byte{[]byte("MM\x00+\x00\x08\x00\x00\x00\x00\x00\x00\x00\x00\x00\x10")}
	for _, c := range readable {
		seeds = append(seeds, c.file)
	}
	a := formattest.Noise(format.Header{Type: format.Uint16, Shape: []int{1, 2, 2, 2}, Axes: "ZSYX", Alpha: format.Straight})
	l, err := newLayout(a.Head)
	if err != nil {
		f.Fatal(err)
	}
	l.word = 8
	formattest.Fuzz(f, Format, true, append(seeds, formattest.Write(f, Format, a), append(l.head(), a.Data...))...)
}

// FuzzDescription reaches the parsers of descriptions, which a change in length hides from Fuzz.
func FuzzDescription(f *testing.F) {
	f.Add("ImageJ=1.5\nimages=6\nchannels=2\nslices=3\nframes=1\norder=zct\nunit=\\u00B5m\nspacing=0.5\n")
	f.Add(`{"shape":[2,3,1,1],"axes":"TZYX","spacing":2,"unit":"nm"}`)
	f.Add("shape=(6,1,1)")
	f.Add(omeXML(`SizeZ="3" SizeC="2" PhysicalSizeX="0.5"><Channel SamplesPerPixel="1"/><TiffData IFD="0" FirstC="0" PlaneCount="6"><UUID>here</UUID></TiffData>`))
	f.Fuzz(func(t *testing.T, text string) {
		r, err := formattest.Open(Format, stack(6, text), format.ReadOptions{})
		if err != nil {
			return
		}
		a, err := format.ReadAll(r)
		if err != nil || len(a.Data) > 6 || len(a.Head.Axes) != len(a.Head.Shape) {
			t.Fatalf("six pixels were read as %+v (error: %v)", r.Header(), err)
		}
		if again := formattest.Read(t, Format, formattest.Write(t, Format, a), ""); !bytes.Equal(again.Data, a.Data) || again.Head.Axes != a.Head.Axes {
			t.Fatalf("%+v came back as %+v", a, again)
		}
	})
}

// Benchmark compares reading and writing an uncompressed 16-bit picture with copying it.
func Benchmark(b *testing.B) {
	a := formattest.Noise(format.Header{Type: format.Uint16, Shape: []int{2048, 2048}, Axes: "YX"})
	file := formattest.Write(b, Format, a)
	samples := slices.Clone(a.Data)
	for name, work := range map[string]func() error{
		"copy":  func() error { copy(samples, a.Data); return nil },
		"write": func() error { return a.Write(bytes.NewBuffer(file[:0]), Format, format.WriteOptions{}) },
		"read": func() error {
			r, err := formattest.Open(Format, file, format.ReadOptions{})
			if err != nil {
				return err
			}
			return format.ReadFull(r, samples, 0)
		},
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(a.Head.Bytes())
			for b.Loop() {
				if err := work(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
