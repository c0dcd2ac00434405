package tiff

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/kronconv/kronconv/internal/format"
)

// Tags, from TIFF 6.0 and its supplements.
const (
	tagSubfileType    = 254
	tagWidth          = 256
	tagHeight         = 257
	tagBits           = 258
	tagCompression    = 259
	tagPhotometric    = 262
	tagFillOrder      = 266
	tagDescription    = 270
	tagStripOffsets   = 273
	tagOrientation    = 274
	tagSamples        = 277
	tagRowsPerStrip   = 278
	tagStripCounts    = 279
	tagXResolution    = 282
	tagYResolution    = 283
	tagPlanar         = 284
	tagResolutionUnit = 296
	tagPredictor      = 317
	tagColorMap       = 320
	tagTileWidth      = 322
	tagTileHeight     = 323
	tagTileOffsets    = 324
	tagTileCounts     = 325
	tagSubDirectories = 330
	tagExtraSamples   = 338
	tagSampleFormat   = 339
	tagDepth          = 32997
	tagMetaMorph      = 33629
	tagZeissLSM       = 34412
	tagProfile        = 34675
)

// Field types.
const (
	typeASCII     = 2
	typeShort     = 3
	typeLong      = 4
	typeRational  = 5
	typeUndefined = 7
	typeLong8     = 16
)

// typeSize is the size in bytes of one value of each field type, or 0 for an unknown one.
var typeSize = [...]uint64{1: 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 16: 8, 8, 8}

// A container is the structure of a TIFF file: a chain of directories of tagged fields.
type container struct {
	r     io.ReaderAt
	size  uint64
	order binary.ByteOrder
	word  uint64 // bytes in an offset: 4, or 8 in BigTIFF
	// allowance is how much more structure may be read. Directories can overlap and
	// share fields, so without it a small file could cost quadratic time and memory.
	allowance uint64
	// window is the piece of the file read last. A directory and its fields are
	// neighbours, so one system call usually serves them all.
	window      []byte
	windowStart uint64
}

const windowSize = 4096

// openContainer reads the header, and returns the offset of the first directory.
func openContainer(r io.ReaderAt, size int64) (*container, uint64, error) {
	c := &container{r: r, size: uint64(size), order: binary.LittleEndian, word: 4, allowance: 2*uint64(size) + 1<<20}
	head, err := c.read(0, 8)
	if err != nil {
		return nil, 0, err
	}
	if !sniff(head) {
		return nil, 0, errors.New("not a TIFF file")
	}
	if head[0] == 'M' {
		c.order = binary.BigEndian
	}
	if c.order.Uint16(head[2:]) == 43 {
		c.word = 8
	}
	first, err := c.read(c.word, c.word)
	if err != nil {
		return nil, 0, err
	}
	return c, c.unsigned(first), nil
}

func sniff(head []byte) bool {
	switch string(head[:min(4, len(head))]) {
	case "II*\x00", "MM\x00*", "II+\x00", "MM\x00+":
		return true
	}
	return false
}

// holds fails unless the file has n bytes at offset.
func (c *container) holds(offset, n uint64) error {
	if offset > c.size || n > c.size-offset {
		return fmt.Errorf("%w: it has %d bytes, but refers to %d bytes at offset %d", format.ErrTruncated, c.size, n, offset)
	}
	return nil
}

// read returns a piece of the file's structure.
func (c *container) read(offset, n uint64) ([]byte, error) {
	if err := c.holds(offset, n); err != nil {
		return nil, err
	}
	if n > format.MaxMetadata {
		return nil, fmt.Errorf("a field of %d bytes is over the limit of %d", n, format.MaxMetadata)
	}
	if n > c.allowance {
		return nil, errors.New("the directories claim more fields than the file can hold")
	}
	c.allowance -= n
	b := make([]byte, n)
	if n > windowSize {
		return b, format.ReadFull(c.r, b, int64(offset))
	}
	if offset < c.windowStart || offset+n > c.windowStart+uint64(len(c.window)) {
		c.window, c.windowStart = resize(c.window, int64(min(windowSize, c.size-offset))), offset
		if err := format.ReadFull(c.r, c.window, int64(offset)); err != nil {
			c.window = nil
			return nil, err
		}
	}
	copy(b, c.window[offset-c.windowStart:])
	return b, nil
}

// unsigned decodes an integer of 1, 2, 4 or 8 bytes.
func (c *container) unsigned(b []byte) uint64 {
	switch len(b) {
	case 1:
		return uint64(b[0])
	case 2:
		return uint64(c.order.Uint16(b))
	case 4:
		return uint64(c.order.Uint32(b))
	}
	return c.order.Uint64(b)
}

// A directory describes one page. Its getters give a default for an absent
// field, and keep their first failure in err.
type directory struct {
	*container
	entries []byte
	next    uint64
	err     error
}

func (c *container) directory(offset uint64) (*directory, error) {
	countSize, entrySize := directorySizes(c.word)
	b, err := c.read(offset, countSize)
	if err != nil {
		return nil, err
	}
	count := c.unsigned(b)
	if count == 0 || count > math.MaxUint16 {
		return nil, fmt.Errorf("the directory claims %d fields", count)
	}
	if b, err = c.read(offset+countSize, count*entrySize+c.word); err != nil {
		return nil, err
	}
	return &directory{container: c, entries: b[:count*entrySize], next: c.unsigned(b[count*entrySize:])}, nil
}

// directories follows the chain from its first offset to its end.
func (c *container) directories(offset uint64, limits format.Limits) ([]*directory, error) {
	var chain []*directory
	// Every loop has a step backwards, and most files have none, so only those are remembered.
	for back := map[uint64]bool{}; offset != 0; {
		if err := limits.CheckPages(len(chain) + 1); err != nil {
			return nil, err
		}
		d, err := c.directory(offset)
		if err != nil {
			return nil, fmt.Errorf("page %d: %w", len(chain), err)
		}
		if d.next <= offset {
			if back[d.next] {
				return nil, fmt.Errorf("the directories form a loop at offset %d", d.next)
			}
			back[d.next] = true
		}
		chain, offset = append(chain, d), d.next
	}
	if len(chain) == 0 {
		return nil, errors.New("the file has no pages")
	}
	return chain, nil
}

// directorySizes gives the sizes of a directory's count and of each of its entries.
func directorySizes(word uint64) (count, entry uint64) {
	if word == 8 {
		return 8, 20
	}
	return 2, 12
}

func (d *directory) fail(message string, args ...any) {
	if d.err == nil {
		d.err = fmt.Errorf(message, args...)
	}
}

func (d *directory) entry(tag uint16) []byte {
	_, size := directorySizes(d.word)
	for e := d.entries; len(e) > 0; e = e[size:] {
		if d.order.Uint16(e) == tag {
			return e[:size]
		}
	}
	return nil
}

func (d *directory) has(tag uint16) bool { return d.entry(tag) != nil }

// field returns the bytes of a field and its type.
func (d *directory) field(tag uint16) ([]byte, uint16) {
	e := d.entry(tag)
	if e == nil || d.err != nil {
		return nil, 0
	}
	kind, count, value := d.order.Uint16(e[2:]), d.unsigned(e[4:4+d.word]), e[4+d.word:]
	if int(kind) >= len(typeSize) || typeSize[kind] == 0 {
		d.fail("field %d has unknown type %d", tag, kind)
		return nil, 0
	}
	if count > d.size {
		d.fail("%w: it has %d bytes, but field %d claims %d values", format.ErrTruncated, d.size, tag, count)
		return nil, 0
	}
	n := count * typeSize[kind]
	if n <= d.word {
		return value[:n], kind
	}
	b, err := d.read(d.unsigned(value), n)
	if err != nil {
		d.fail("field %d: %w", tag, err)
		return nil, 0
	}
	return b, kind
}

func (d *directory) integers(tag uint16) []uint64 {
	b, kind := d.field(tag)
	if len(b) == 0 {
		return nil
	}
	size := int(typeSize[kind])
	values := make([]uint64, len(b)/size)
	for i := range values {
		values[i] = d.unsigned(b[i*size:][:size])
	}
	return values
}

// integer reads a field with one value, or with one equal value for each sample.
// A value too large for an int32 saturates.
func (d *directory) integer(tag uint16, absent int) int {
	values := d.integers(tag)
	if len(values) == 0 {
		return absent
	}
	for _, v := range values {
		if v != values[0] {
			d.fail("samples of mixed types are not supported (field %d)", tag)
		}
	}
	return int(min(values[0], math.MaxInt32))
}

func (d *directory) text(tag uint16) string {
	b, _ := d.field(tag)
	s, _, _ := strings.Cut(string(b), "\x00")
	return s
}

// rational returns 0 if the field is not a number.
func (d *directory) rational(tag uint16) float64 {
	b, kind := d.field(tag)
	if kind != typeRational || len(b) < 8 || d.order.Uint32(b[4:]) == 0 {
		return 0
	}
	return float64(d.order.Uint32(b)) / float64(d.order.Uint32(b[4:]))
}
