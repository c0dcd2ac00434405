package tiff

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kronconv/kronconv/internal/format"
)

// Values of tagPhotometric.
const (
	whiteIsZero = 0
	blackIsZero = 1
	rgb         = 2
	paletted    = 3
	inks        = 5
)

// Values of tagSampleFormat.
const (
	unsignedSamples  = 1
	signedSamples    = 2
	floatSamples     = 3
	undefinedSamples = 4
	complexSamples   = 6
)

// Values of tagPredictor.
const (
	noPredictor      = 1
	integerPredictor = 2
	floatPredictor   = 3
)

// typesByFormat lists the types of each sample format, narrowest first.
var typesByFormat = map[int][]format.Type{
	unsignedSamples: {format.Uint8, format.Uint16, format.Uint32, format.Uint64},
	signedSamples:   {format.Int8, format.Int16, format.Int32, format.Int64},
	floatSamples:    {format.Float16, format.Float32, format.Float64},
	complexSamples:  {format.Complex64, format.Complex128},
}

// A geometry is what all pages of a stack have in common.
type geometry struct {
	width, height int
	// A pixel has planes × samples values: planar pages have one sample in each plane.
	planes, samples int
	bits            int
	kind            format.Type
	photometric     int
}

func (g geometry) String() string {
	return fmt.Sprintf("%dx%d with %d %s per pixel", g.height, g.width, g.planes*g.samples, g.kind)
}

// shape returns the axes of one page.
func (g geometry) shape() ([]int, string) {
	switch {
	case g.planes > 1:
		return []int{g.planes, g.height, g.width}, "SYX"
	case g.samples > 1:
		return []int{g.height, g.width, g.samples}, "YXS"
	}
	return []int{g.height, g.width}, "YX"
}

// packed reports whether samples have fewer bits in the file than in memory.
func (g geometry) packed() bool { return g.bits != 8*g.kind.Size() }

// storedRow returns the bytes in a row of pixels, which starts on a whole byte.
func (g geometry) storedRow(pixels int) int64 {
	return (int64(pixels)*int64(g.samples)*int64(g.bits) + 7) / 8
}

// A page is a checked directory: all its chunks lie in the file, and are large
// enough to hold what it claims.
type page struct {
	geometry
	dir                     *directory
	codec                   codec
	predictor               int
	reversedBits            bool
	tiled                   bool
	chunkWidth, chunkHeight int
	offsets, counts         []uint64
	palette                 *palette // nil unless indices are to become colours
}

func readPage(d *directory, limits format.Limits) (*page, error) {
	p := &page{dir: d}
	err := p.readGeometry()
	if err == nil {
		err = p.readCoding()
	}
	if err == nil {
		err = p.readChunks(limits)
	}
	if d.err != nil { // an unreadable field is the cause of whatever followed
		return nil, d.err
	}
	return p, err
}

func (p *page) readGeometry() error {
	d := p.dir
	p.geometry = geometry{
		width: d.integer(tagWidth, 0), height: d.integer(tagHeight, 0),
		planes: 1, samples: d.integer(tagSamples, 1),
		bits: d.integer(tagBits, 1), photometric: d.integer(tagPhotometric, blackIsZero),
	}
	switch {
	case p.width == 0 || p.height == 0:
		return errors.New("its width or height is missing or zero")
	case max(p.width, p.height) == math.MaxInt32:
		return fmt.Errorf("it claims more than %d pixels a side", math.MaxInt32-1)
	case p.samples == 0 || p.samples > math.MaxUint16:
		return fmt.Errorf("it claims %d samples per pixel", p.samples)
	case d.integer(tagDepth, 1) > 1 || d.has(tagMetaMorph) || d.has(tagZeissLSM):
		// Read as plain TIFF, these would lose slices or mix time with depth.
		return errors.New("SGI volumes, MetaMorph STK and Zeiss LSM are not supported; save the stack as ImageJ TIFF or OME-TIFF")
	}
	if d.integer(tagPlanar, 1) == 2 {
		p.planes, p.samples = p.samples, 1
	}
	sampleFormat := d.integer(tagSampleFormat, unsignedSamples)
	if sampleFormat == undefinedSamples {
		sampleFormat = unsignedSamples
	}
	types := typesByFormat[sampleFormat]
	i := slices.IndexFunc(types, func(t format.Type) bool {
		return p.bits == 8*t.Size() || t.IsInteger() && 0 < p.bits && p.bits < 8*t.Size()
	})
	if i < 0 {
		return fmt.Errorf("%d-bit samples of sample format %d are not supported", p.bits, sampleFormat)
	}
	if p.kind = types[i]; p.kind == format.Uint8 && p.bits == 1 {
		p.kind = format.Bool
	}
	return nil
}

func (p *page) readCoding() error {
	d := p.dir
	compression := d.integer(tagCompression, compressionNone)
	var known bool
	if p.codec, known = codecs[compression]; !known {
		return unsupportedCompression(compression)
	}
	if p.photometric > paletted && p.photometric != inks {
		return fmt.Errorf("colour model %d (such as YCbCr, Lab or a camera's mosaic) is not supported; save the file as grey, RGB or CMYK", p.photometric)
	}
	p.reversedBits = d.integer(tagFillOrder, 1) == 2
	p.predictor = max(d.integer(tagPredictor, noPredictor), noPredictor)
	if p.predictor > floatPredictor || p.predictor != noPredictor && (p.packed() || p.kind.IsComplex()) {
		return fmt.Errorf("predictor %d is not supported for %d-bit samples", p.predictor, p.bits)
	}
	return nil
}

func (p *page) readChunks(limits format.Limits) error {
	d := p.dir
	if p.tiled = d.has(tagTileWidth); p.tiled {
		p.chunkWidth, p.chunkHeight = d.integer(tagTileWidth, 0), d.integer(tagTileHeight, 0)
	} else {
		p.chunkWidth, p.chunkHeight = p.width, d.integer(tagRowsPerStrip, p.height)
	}
	if p.chunkWidth == 0 || p.chunkHeight == 0 {
		return fmt.Errorf("its %ss have no pixels", p.chunkName())
	}
	p.chunkHeight = min(p.chunkHeight, p.height) // rows below the picture are never decoded
	decoded := format.Header{Type: p.kind, Shape: []int{p.height, max(p.width, p.chunkWidth), p.planes * p.samples}}
	if err := limits.Check(decoded, int64(d.size)); err != nil {
		return err
	}

	if d.has(tagTileOffsets) {
		p.offsets, p.counts = d.integers(tagTileOffsets), d.integers(tagTileCounts)
	} else {
		p.offsets, p.counts = d.integers(tagStripOffsets), d.integers(tagStripCounts)
	}
	if p.counts == nil && p.codec.expand == nil { // early writers left out what can be computed
		p.counts = make([]uint64, len(p.offsets))
	}
	want := int64(p.planes) * int64(p.bands()) * int64(p.across())
	if have := min(len(p.offsets), len(p.counts)); int64(have) < want {
		return fmt.Errorf("%s needs %d %ss, but it lists %d", p.geometry, want, p.chunkName(), have)
	}
	p.offsets, p.counts = p.offsets[:want], p.counts[:want]
	for i := range p.offsets {
		if err := p.checkChunk(i); err != nil {
			return fmt.Errorf("%s %d: %w", p.chunkName(), i, err)
		}
	}
	return nil
}

func (p *page) checkChunk(i int) error {
	need := uint64(p.storedRow(p.chunkWidth)) * uint64(p.rows(i/p.across()%p.bands()))
	if p.offsets[i] == 0 {
		return errors.New("it was never written")
	}
	if p.codec.expand == nil && (p.counts[i] == 0 || p.counts[i] > need) {
		p.counts[i] = need
	}
	if err := p.dir.holds(p.offsets[i], p.counts[i]); err != nil {
		return err
	}
	if (need-1)/p.codec.ratio >= p.counts[i] {
		return fmt.Errorf("its %d bytes (%s) cannot hold the %d bytes that the directory claims", p.counts[i], p.codec.name, need)
	}
	return nil
}

func (p *page) chunkName() string {
	if p.tiled {
		return "tile"
	}
	return "strip"
}

// across returns the number of chunks in a band.
func (p *page) across() int { return (p.width-1)/p.chunkWidth + 1 }

// bands returns the number of bands in a plane.
func (p *page) bands() int { return (p.height-1)/p.chunkHeight + 1 }

// rows returns the height of a band.
func (p *page) rows(band int) int { return min(p.chunkHeight, p.height-band*p.chunkHeight) }

// contiguous reports whether the rows lie uncompressed and in order in the file.
func (p *page) contiguous() bool {
	for i := 1; i < len(p.offsets); i++ {
		if p.offsets[i] != p.offsets[i-1]+p.counts[i-1] {
			return false
		}
	}
	return p.codec.expand == nil && p.chunkWidth == p.width
}

// storedSize returns the bytes of a contiguous page.
func (p *page) storedSize() int64 { return p.storedRow(p.width) * int64(p.height) * int64(p.planes) }

// result returns the geometry of the decoded page.
func (p *page) result() geometry {
	g := p.geometry
	if p.palette != nil {
		g.samples, g.kind, g.bits, g.photometric = 3, p.palette.kind, 8*p.palette.kind.Size(), rgb
	}
	return g
}
