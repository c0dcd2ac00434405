package tiff

import (
	"errors"
	"fmt"
	"io"
	"math/bits"
	"slices"

	"github.com/kronconv/kronconv/internal/format"
)

// A reader gives the samples of a stack of checked pages.
type reader struct {
	head format.Header
	// pages may be one contiguous page that stands for all, which follow it in the file.
	pages []*page
	// direct says for each page that its samples need at most a change of byte order.
	direct    []bool
	pageBytes int64

	band                 []byte // the band decoded last
	bandStart            int64  // its place in the stream of samples
	stored, chunk, spare []byte
	expander             expander
}

func newReader(h format.Header, pages []*page) *reader {
	g := pages[0].result()
	r := &reader{head: h, pages: pages, pageBytes: rowBytes(g, g.width) * int64(g.height) * int64(g.planes)}
	for _, p := range pages {
		r.direct = append(r.direct, p.codec.expand == nil && p.chunkWidth == p.width &&
			!p.packed() && !p.reversedBits && p.predictor == noPredictor && p.palette == nil)
		if r.direct[len(r.direct)-1] && p.contiguous() {
			// Many writers cut strips of 8 KiB. As one, they take fewer system calls.
			for plane := range p.planes {
				p.offsets[plane] = p.offsets[plane*p.bands()]
			}
			p.chunkHeight, p.offsets, p.counts = p.height, slices.Clone(p.offsets[:p.planes]), nil
		}
	}
	return r
}

// rowBytes returns the bytes in a decoded row of pixels.
func rowBytes(g geometry, pixels int) int64 {
	return int64(pixels) * int64(g.samples) * int64(g.kind.Size())
}

func (r *reader) Header() format.Header { return r.head }

func (r *reader) Memory() int64 {
	var index, buffers int64
	for i, p := range r.pages {
		const pageOverhead = 320 // the page and directory structures
		index += pageOverhead + int64(len(p.dir.entries)+16*len(p.offsets))
		if !r.direct[i] {
			band := rowBytes(p.result(), p.width) * int64(p.chunkHeight)
			chunk := p.storedRow(p.chunkWidth) * int64(p.chunkHeight)
			need := band + chunk + rowBytes(p.geometry, p.chunkWidth) + int64(slices.Max(p.counts))
			buffers = max(buffers, need+p.codec.state)
		}
	}
	return index + buffers
}

func (r *reader) ReadAt(dst []byte, off int64) (int, error) {
	if off < 0 {
		return 0, errors.New("negative offset")
	}
	done, end := 0, r.head.Bytes()
	for done < len(dst) {
		if off >= end {
			return done, io.EOF
		}
		n, err := r.readBand(dst[done:], off)
		if err != nil {
			return done, fmt.Errorf("page %d: %w", off/r.pageBytes, err)
		}
		done, off = done+n, off+int64(n)
	}
	return done, nil
}

// readBand fills dst from off up to, at most, the end of the band that holds off.
func (r *reader) readBand(dst []byte, off int64) (int, error) {
	index, shift := off/r.pageBytes, int64(0)
	if len(r.pages) == 1 {
		index, shift = 0, index*r.pages[0].storedSize()
	}
	p := r.pages[index]
	rowSize := rowBytes(p.result(), p.width)
	row := off % r.pageBytes / rowSize
	plane, y := int(row/int64(p.height)), int(row%int64(p.height))
	band := y / p.chunkHeight
	within := int64(y%p.chunkHeight)*rowSize + off%rowSize
	size := int64(p.rows(band)) * rowSize
	first := (plane*p.bands() + band) * p.across()
	dst = dst[:min(int64(len(dst)), size-within)]

	if r.direct[index] {
		return p.readDirect(dst, int64(p.offsets[first])+shift, within)
	}
	if len(r.band) == 0 || r.bandStart != off-within {
		r.band, r.bandStart = resize(r.band, size), off-within
		for column := range p.across() {
			if err := r.decodeChunk(p, first+column, shift, p.rows(band)); err != nil {
				r.band = r.band[:0]
				return 0, fmt.Errorf("%s %d (%s) is damaged: %w", p.chunkName(), first+column, p.codec.name, err)
			}
		}
	}
	return copy(dst, r.band[within:]), nil
}

// readDirect reads from within bytes into the strip at start. It may stop short.
func (p *page) readDirect(dst []byte, start, within int64) (int, error) {
	if p.dir.order == le {
		return len(dst), format.ReadFull(p.dir.r, dst, start+within)
	}
	// Only whole samples can be swapped, so part of one is read on the side.
	size := p.kind.Size()
	skip := within % int64(size)
	whole := dst[:len(dst)-len(dst)%size]
	partial := skip > 0 || len(whole) == 0
	if partial {
		whole = make([]byte, size)
	}
	err := format.ReadFull(p.dir.r, whole, start+within-skip)
	p.kind.SwapBytes(whole)
	if partial {
		return copy(dst, whole[skip:]), err
	}
	return len(whole), err
}

// decodeChunk decodes the top rows of a chunk into their place in the band.
func (r *reader) decodeChunk(p *page, index int, shift int64, rows int) error {
	r.stored = resize(r.stored, int64(p.counts[index]))
	if err := format.ReadFull(p.dir.r, r.stored, int64(p.offsets[index])+shift); err != nil {
		return err
	}
	if p.reversedBits {
		for i, b := range r.stored {
			r.stored[i] = bits.Reverse8(b)
		}
	}
	chunk, storedRow := r.stored, p.storedRow(p.chunkWidth)
	if p.codec.expand != nil {
		r.chunk = resize(r.chunk, storedRow*int64(rows))
		chunk = r.chunk
		if err := p.codec.expand(&r.expander, chunk, r.stored); err != nil {
			return err
		}
	}
	r.spare = resize(r.spare, rowBytes(p.geometry, p.chunkWidth))
	g, left := p.result(), index%p.across()*p.chunkWidth
	for y := range int64(rows) {
		samples := p.restoreRow(chunk[y*storedRow:][:storedRow], r.spare)
		dst := r.band[y*rowBytes(g, p.width)+rowBytes(g, left):][:rowBytes(g, min(p.chunkWidth, p.width-left))]
		if p.palette != nil {
			p.palette.paint(dst, samples, p.kind.Size())
		} else {
			copy(dst, samples)
		}
	}
	return nil
}

// resize returns n bytes of any content, in b if they fit.
func resize(b []byte, n int64) []byte {
	if int64(cap(b)) < n {
		return make([]byte, n)
	}
	return b[:n]
}
