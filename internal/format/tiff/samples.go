package tiff

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/kronconv/kronconv/internal/format"
)

var le = binary.LittleEndian

// restoreRow turns a stored row into little-endian samples of whole bytes. The
// result is in row or in spare, which is as long as the result.
func (p *page) restoreRow(row, spare []byte) []byte {
	size := p.kind.Size()
	switch {
	case p.packed():
		p.unpack(spare, row)
		return spare
	case p.predictor == floatPredictor:
		// The row is all the most significant bytes, then all the next, and so on.
		accumulate(row, 1, p.samples)
		n := len(row) / size
		for b := range size {
			for i, v := range row[b*n:][:n] {
				spare[i*size+size-1-b] = v
			}
		}
		return spare
	}
	if p.dir.order != le {
		p.kind.SwapBytes(row)
	}
	if p.predictor == integerPredictor {
		accumulate(row, size, p.samples)
	}
	return row
}

// accumulate adds to each integer of size bytes the one that is distance before it.
func accumulate(row []byte, size, distance int) {
	back := size * distance
	switch size {
	case 1:
		for i := back; i < len(row); i++ {
			row[i] += row[i-back]
		}
	case 2:
		for i := back; i < len(row); i += 2 {
			le.PutUint16(row[i:], le.Uint16(row[i:])+le.Uint16(row[i-back:]))
		}
	case 4:
		for i := back; i < len(row); i += 4 {
			le.PutUint32(row[i:], le.Uint32(row[i:])+le.Uint32(row[i-back:]))
		}
	default:
		for i := back; i < len(row); i += 8 {
			le.PutUint64(row[i:], le.Uint64(row[i:])+le.Uint64(row[i-back:]))
		}
	}
}

// unpack widens samples that are packed with their most significant bit first.
func (p *page) unpack(dst, src []byte) {
	size, signed := p.kind.Size(), p.kind >= format.Int8
	// libtiff stores 24-bit samples, alone among these, in the file's byte order.
	swap := p.bits == 24 && p.dir.order == le
	position := 0
	for sample := range slices.Chunk(dst, size) {
		var v uint64
		for left := p.bits; left > 0; {
			free := 8 - position%8
			n := min(left, free)
			v = v<<n | uint64(src[position/8])>>(free-n)&(1<<n-1)
			position, left = position+n, left-n
		}
		if swap {
			v = v>>16 | v&0xff00 | v&0xff<<16
		}
		if signed {
			v = uint64(int64(v<<(64-p.bits)) >> (64 - p.bits))
		}
		for i := range sample {
			sample[i] = byte(v >> (8 * i))
		}
	}
}

// A palette holds the RGB pixel for each index.
type palette struct {
	kind   format.Type
	pixels []byte
}

// readPalette gives 8-bit colours unless the file's 16-bit ones hold more than that.
func (p *page) readPalette() error {
	colours := p.dir.integers(tagColorMap)
	if p.kind > format.Uint16 || p.planes*p.samples != 1 || len(colours) != 3<<p.bits {
		return errors.New("its palette is missing or does not fit its samples")
	}
	kind, shift := format.Uint8, 8
	if slices.Max(colours) < 256 { // some writers forget to scale to 16 bits
		shift = 0
	} else if slices.ContainsFunc(colours, func(c uint64) bool { return c%256 != 0 && c%257 != 0 }) {
		kind = format.Uint16
	}
	p.palette = &palette{kind: kind}
	n := len(colours) / 3
	for i := range colours {
		if c := colours[i%3*n+i/3]; kind == format.Uint8 {
			p.palette.pixels = append(p.palette.pixels, byte(c>>shift))
		} else {
			p.palette.pixels = le.AppendUint16(p.palette.pixels, uint16(c))
		}
	}
	return nil
}

// paint fills dst with the colours of indices, which have size bytes each.
func (p *palette) paint(dst, indices []byte, size int) {
	pixel := 3 * p.kind.Size()
	for i := range len(dst) / pixel {
		index := int(indices[i*size])
		if size == 2 {
			index = int(le.Uint16(indices[2*i:]))
		}
		copy(dst[i*pixel:][:pixel], p.pixels[index*pixel:])
	}
}
