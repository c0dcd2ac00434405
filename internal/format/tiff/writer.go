package tiff

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/picture"
)

// A layout is a file to be written: the header and the first directory, all
// samples in one uncompressed run, and then the other directories. So the
// samples pass straight through, and other programs can map them into memory.
type layout struct {
	geometry
	pages  int64
	word   uint64
	common []field // in every directory
	first  []field // in the first only
}

// A field is a tag with its values in little-endian order.
type field struct {
	tag, kind uint16
	data      []byte
}

func integerField(tag, kind uint16, values ...uint64) field {
	f := field{tag: tag, kind: kind}
	for _, v := range values {
		f.data = appendInteger(f.data, v, typeSize[kind])
	}
	return f
}

func appendInteger(b []byte, v, size uint64) []byte {
	return le.AppendUint64(b, v)[:len(b)+int(size)]
}

// writeBuffer gathers directories, or packed rows, into writes of a useful size.
const writeBuffer = 64 << 10

func check(h format.Header) (int64, error) {
	_, err := pageGeometry(h)
	return writeBuffer + 2*int64(len(h.Profile)), err
}

// pageGeometry takes the fastest axes of h for a page.
func pageGeometry(h format.Header) (geometry, error) {
	g := geometry{planes: 1, samples: 1, kind: h.Type, bits: 8 * h.Type.Size()}
	if h.Type == format.Bool {
		g.bits = 1
	}
	shape := slices.Concat([]int{1}, h.Shape)
	if n := len(h.Axes); n >= 3 && h.Axes[n-3:n-1] == "YX" {
		g.samples, shape = shape[len(shape)-1], shape[:len(shape)-1]
	} else if strings.HasSuffix(h.Axes, "SYX") {
		g.planes = shape[len(shape)-3]
	}
	g.height, g.width = shape[len(shape)-2], shape[len(shape)-1]
	if max(g.width, g.height) >= math.MaxInt32 || g.planes*g.samples > math.MaxUint16 {
		return g, fmt.Errorf("a TIFF page cannot be %s; write .npy", g)
	}
	return g, nil
}

func create(dst io.Writer, h format.Header, _ format.WriteOptions) (io.WriteCloser, error) {
	l, err := newLayout(h)
	if err != nil {
		return nil, err
	}
	if _, err := dst.Write(l.head()); err != nil {
		return nil, err
	}
	tail := bufio.NewWriterSize(dst, writeBuffer)
	if h.Type == format.Bool {
		dst = &bitWriter{dst: tail, row: l.width * l.samples}
	}
	return format.Counted(dst, h, func() error { return l.writeTail(tail) }), nil
}

func newLayout(h format.Header) (*layout, error) {
	g, err := pageGeometry(h)
	if err != nil {
		return nil, err
	}
	samples := g.planes * g.samples
	l := &layout{geometry: g, word: 4, pages: h.Len() / (int64(g.width) * int64(g.height) * int64(samples))}
	source, _ := h.Native.(native)
	sampleFormat := unsignedSamples
	for code, types := range typesByFormat {
		if slices.Contains(types, h.Type) {
			sampleFormat = code
		}
	}
	perSample := func(v int) []uint64 { return slices.Repeat([]uint64{uint64(v)}, samples) }
	l.common = slices.Concat(colourFields(h, source, samples), resolutionFields(h), []field{
		integerField(tagWidth, typeLong, uint64(g.width)),
		integerField(tagHeight, typeLong, uint64(g.height)),
		integerField(tagRowsPerStrip, typeLong, uint64(g.height)),
		integerField(tagCompression, typeShort, compressionNone),
		integerField(tagSamples, typeShort, uint64(samples)),
		integerField(tagPlanar, typeShort, uint64(min(g.planes, 2))),
		integerField(tagBits, typeShort, perSample(g.bits)...),
		integerField(tagSampleFormat, typeShort, perSample(sampleFormat)...),
	})
	if source.Orientation > 1 && source.Orientation <= 8 {
		l.common = append(l.common, integerField(tagOrientation, typeShort, uint64(source.Orientation)))
	}

	var description string
	if source.convention != nil && source.axes == h.Axes {
		description = source.convention.describe(h)
	}
	description = cmp.Or(description, shaped{}.describe(h))
	l.first = []field{{tagDescription, typeASCII, []byte(description + "\x00")}}
	if h.Profile != nil {
		l.first = append(l.first, field{tagProfile, typeUndefined, h.Profile})
	}
	if _, _, end := l.places(); end > math.MaxUint32 {
		l.word = 8
	}
	return l, nil
}

// colourFields say what the samples of a pixel mean.
func colourFields(h format.Header, source native, samples int) []field {
	var fields []field
	photometric := blackIsZero
	if source.samples == samples {
		photometric = source.photometric
	} else if h.Dim('S') >= 3 {
		photometric = rgb
	}
	colours := cmp.Or(map[int]int{rgb: 3, inks: 4}[photometric], 1)
	// ImageJ keeps its table of 256 colours here for every type, but only 8 bits make it a palette.
	table := len(source.colourMap) == 3*256 && samples == 1
	if table {
		fields = append(fields, integerField(tagColorMap, typeShort, source.colourMap...))
	}
	if colours > samples || photometric == paletted && (!table || h.Type != format.Uint8) {
		photometric, colours = blackIsZero, 1
	}
	if extra := make([]uint64, samples-colours); len(extra) > 0 {
		extra[len(extra)-1] = map[format.Alpha]uint64{format.Premultiplied: 1, format.Straight: 2}[h.Alpha]
		fields = append(fields, integerField(tagExtraSamples, typeShort, extra...))
	}
	return append(fields, integerField(tagPhotometric, typeShort, uint64(photometric)))
}

// resolutionFields give the pixels per unit. TIFF names only inches and
// centimetres. ImageJ's and tifffile's descriptions can name any other unit.
func resolutionFields(h format.Header) []field {
	unit := h.Unit
	source, _ := h.Native.(native)
	if _, isOME := source.convention.(*ome); isOME && unit != "inch" && picture.Convert(1, unit, "cm") > 0 {
		unit = "cm"
	}
	code := cmp.Or(map[string]uint64{"inch": 2, "cm": 3}[unit], 1)
	x, y := picture.Density(h, unit)
	if x == 0 {
		x, y, code = 1, 1, 1
	}
	return []field{
		{tagXResolution, typeRational, rational(x)},
		{tagYResolution, typeRational, rational(y)},
		integerField(tagResolutionUnit, typeShort, code),
	}
}

// rational returns a fraction of 32-bit integers close to v, by continued
// fractions. A v that came from such a fraction gets it back.
func rational(v float64) []byte {
	v = min(max(v, 1/float64(math.MaxUint32-1)), math.MaxUint32)
	top, bottom, lastTop, lastBottom := 1.0, 0.0, 0.0, 1.0
	for rest := v; math.Abs(top/bottom-v) > v*1e-15; {
		whole := math.Floor(rest)
		nextTop, nextBottom := whole*top+lastTop, whole*bottom+lastBottom
		if !(max(nextTop, nextBottom) <= math.MaxUint32) {
			break
		}
		top, bottom, lastTop, lastBottom = nextTop, nextBottom, top, bottom
		rest = 1 / (rest - whole)
	}
	return le.AppendUint32(le.AppendUint32(nil, uint32(top)), uint32(bottom))
}

func (l *layout) planeSize() uint64 { return uint64(l.storedRow(l.width)) * uint64(l.height) }

// places returns the offsets of the samples, of the second directory and of the end.
func (l *layout) places() (samples, tail, end uint64) {
	const align = 64
	samples = (2*l.word + uint64(len(l.directory(0, 0, 0, 0))) + align - 1) &^ (align - 1)
	tail = (samples + l.planeSize()*uint64(l.planes)*uint64(l.pages) + 1) &^ 1
	return samples, tail, tail + uint64(l.pages-1)*uint64(len(l.directory(1, 0, 0, 0)))
}

// head returns everything before the samples.
func (l *layout) head() []byte {
	b := []byte("II*\x00")
	if l.word == 8 {
		b = []byte("II+\x00\x08\x00\x00\x00")
	}
	samples, tail, _ := l.places()
	b = append(appendInteger(b, 2*l.word, l.word), l.directory(0, 2*l.word, samples, tail)...)
	return append(b, make([]byte, int(samples)-len(b))...)
}

// writeTail writes everything after the samples. Flush reports any failed write.
func (l *layout) writeTail(w *bufio.Writer) error {
	samples, offset, _ := l.places()
	_, _ = w.Write(make([]byte, offset-samples-l.planeSize()*uint64(l.planes)*uint64(l.pages)))
	size := uint64(len(l.directory(1, 0, 0, 0)))
	for page := int64(1); page < l.pages; page++ {
		_, _ = w.Write(l.directory(page, offset, samples, offset+size))
		offset += size
	}
	return w.Flush()
}

// directory encodes a page's directory, followed by its long values, to be stored at offset.
func (l *layout) directory(page int64, offset, samples, next uint64) []byte {
	kind := uint16(typeLong)
	if l.word == 8 {
		kind = typeLong8
	}
	strips := make([]uint64, l.planes)
	for i := range strips {
		strips[i] = samples + (uint64(page)*uint64(l.planes)+uint64(i))*l.planeSize()
	}
	fields := append(slices.Clone(l.common),
		integerField(tagStripOffsets, kind, strips...),
		integerField(tagStripCounts, kind, slices.Repeat([]uint64{l.planeSize()}, l.planes)...))
	if page == 0 {
		fields = append(fields, l.first...)
	}
	if page == l.pages-1 {
		next = 0
	}
	return encodeDirectory(fields, l.word, offset, next)
}

func encodeDirectory(fields []field, word, offset, next uint64) []byte {
	slices.SortFunc(fields, func(a, b field) int { return cmp.Compare(a.tag, b.tag) })
	countSize, entrySize := directorySizes(word)
	offset += countSize + entrySize*uint64(len(fields)) + word
	b := appendInteger(nil, uint64(len(fields)), countSize)
	var long []byte
	for _, f := range fields {
		b = le.AppendUint16(le.AppendUint16(b, f.tag), f.kind)
		b = appendInteger(b, uint64(len(f.data))/typeSize[f.kind], word)
		if len(f.data) <= int(word) {
			b = append(append(b, f.data...), make([]byte, int(word)-len(f.data))...)
			continue
		}
		b = appendInteger(b, offset+uint64(len(long)), word)
		long = append(append(long, f.data...), make([]byte, len(f.data)%2)...)
	}
	return append(appendInteger(b, next, word), long...)
}

// A bitWriter packs booleans eight to a byte, starting each row on a new one.
type bitWriter struct {
	dst         *bufio.Writer
	row, column int
	pending     byte
}

func (w *bitWriter) Write(p []byte) (int, error) {
	for i, v := range p {
		w.pending |= min(v, 1) << (7 - w.column%8)
		if w.column = (w.column + 1) % w.row; w.column%8 == 0 {
			if err := w.dst.WriteByte(w.pending); err != nil {
				return i, err
			}
			w.pending = 0
		}
	}
	return len(p), nil
}
