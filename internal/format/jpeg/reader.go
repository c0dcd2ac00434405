package jpeg

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"image/jpeg"
	"io"
	"math"
	"slices"

	"github.com/bep/imagemeta"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/picture"
)

// maxScans is ten times what encoders use. Each scan, however short, costs a pass over the picture.
const maxScans = 100

// contents is what a walk over the segments finds.
type contents struct {
	frame       []byte
	progressive bool
	scans       int
	jfif        []byte
	profile     [256][]byte // its parts, by number
}

// nextMarker skips coded data, in which a zero or a restart follows every 0xff.
func nextMarker(r *bufio.Reader) (byte, error) {
	for {
		_, err := r.ReadSlice(0xff)
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		marker := byte(0xff)
		for err == nil && marker == 0xff {
			marker, err = r.ReadByte()
		}
		if err != nil || marker != 0 && (marker < firstRestart || marker > startOfImage) {
			return marker, err
		}
	}
}

func (c *contents) walk(r *bufio.Reader) error {
	for {
		marker, err := nextMarker(r)
		if err != nil || marker == endOfImage {
			return err
		}
		head, err := r.Peek(2)
		if err != nil {
			return err
		}
		segment, err := r.Peek(max(int(be.Uint16(head)), 2))
		if err != nil {
			return err
		}
		if err := c.note(marker, segment[2:]); err != nil {
			return err
		}
		if _, err := r.Discard(len(segment)); err != nil {
			return err
		}
	}
}

func (c *contents) note(marker byte, data []byte) error {
	switch marker {
	case baselineFrame, extendedFrame, progressiveFrame:
		if c.frame != nil {
			return errors.New("it has two frame headers")
		}
		c.frame, c.progressive = append([]byte{}, data...), marker == progressiveFrame
	case 0xc3, 0xc5, 0xc6, 0xc7, 0xc9, 0xca, 0xcb, 0xcd, 0xce, 0xcf:
		return errors.New("lossless, hierarchical and arithmetic-coded JPEG are not supported")
	case startOfScan:
		if c.scans++; c.scans > maxScans {
			return fmt.Errorf("it has more than the limit of %d scans", maxScans)
		}
	case jfifSegment:
		if rest, ok := bytes.CutPrefix(data, []byte(jfifName)); ok {
			c.jfif = slices.Clone(rest)
		}
	case profileSegment:
		if rest, ok := bytes.CutPrefix(data, []byte(profileName)); ok && len(rest) > 2 {
			c.profile[rest[0]] = slices.Clone(rest[2:])
		}
	}
	return nil
}

func open(src io.ReaderAt, size int64, opts format.ReadOptions) (format.Reader, error) {
	if opts.Member != "" {
		return nil, fmt.Errorf("a JPEG file holds one picture, and has no member %q", opts.Member)
	}
	stream := func() *bufio.Reader { return bufio.NewReaderSize(io.NewSectionReader(src, 0, size), math.MaxUint16) }
	var c contents
	if err := c.walk(stream()); errors.Is(err, io.EOF) {
		return nil, format.ErrTruncated
	} else if err != nil {
		return nil, err
	}
	stored, err := c.header(opts.Limits, size)
	if err != nil {
		return nil, err
	}
	orientation := picture.ReadOrientation(src, size, imagemeta.JPEG)
	return format.Deferred(orientation.Header(stored), c.memory(stored, orientation), func() ([]byte, error) {
		m, err := jpeg.Decode(stream())
		if err != nil {
			return nil, fmt.Errorf("the picture cannot be decoded: %w", err)
		}
		samples := extract(m)
		if int64(len(samples)) != stored.Bytes() {
			return nil, errors.New("the picture does not match its frame header")
		}
		return orientation.Apply(stored, samples), nil
	}), nil
}

func (c *contents) components() int { return int(c.frame[5]) }

func (c *contents) header(limits format.Limits, size int64) (format.Header, error) {
	switch {
	case len(c.frame) < 6 || c.scans == 0:
		return format.Header{}, errors.New("it holds no picture")
	case c.frame[0] != 8:
		return format.Header{}, fmt.Errorf("%d-bit JPEG is not supported", c.frame[0])
	case !slices.Contains([]int{1, 3, 4}, c.components()):
		return format.Header{}, fmt.Errorf("JPEG with %d components is not supported", c.components())
	}
	height, width := int(be.Uint16(c.frame[1:])), int(be.Uint16(c.frame[3:]))
	h := picture.Header(format.Uint8, width, height, min(c.components(), 3))
	if err := limits.Check(h, size); err != nil {
		return h, err
	}
	// Every block of 64 pixels takes at least one bit.
	if int64(width)*int64(height)/64 > 8*size {
		return h, fmt.Errorf("its %d bytes cannot hold the %dx%d pixels that it claims", size, height, width)
	}
	if c.components() < 4 { // a CMYK profile would be wrong for the RGB that is read
		h.Profile = slices.Concat(c.profile[:]...)
	}
	if len(c.jfif) >= 7 {
		unit := map[byte]string{1: "inch", 2: "cm"}[c.jfif[2]]
		if x, y := be.Uint16(c.jfif[3:]), be.Uint16(c.jfif[5:]); unit != "" || x != y {
			picture.SetDensity(&h, float64(x), float64(y), unit)
		}
	}
	return h, nil
}

// memory counts the decoder's planes and the samples, and what some files need besides.
func (c *contents) memory(h format.Header, orientation picture.Orientation) int64 {
	planes := int64(h.Dim('X')+32) * int64(h.Dim('Y')+32) * int64(c.components())
	memory := 2*planes + h.Bytes()
	if c.progressive {
		memory += 4 * planes // every coefficient, as int32
	}
	if orientation > 1 {
		memory += h.Bytes()
	}
	return memory
}
