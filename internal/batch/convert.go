package batch

import (
	"io"

	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/tensor"
)

// A converter moves pixels between a file and one plane per channel, a
// cache-sized piece at a time. It serves one goroutine.
type converter[T tensor.Elem] struct {
	*kind
	pixels  int       // in a piece
	raw     []byte    // a piece as it is in the file
	channel []byte    // one channel of a piece
	values  []float64 // a piece while its colour is mapped
	peak    float64   // the largest magnitude read, if it is watched
	clipped int64
}

// widest returns the most bytes that a sample takes in a piece.
func (k *kind) widest() int {
	size := max(k.in.Type.Size(), k.stored.Size())
	if k.colour != nil || k.exactLimit() > 0 {
		size = max(size, format.Float64.Size())
	}
	return size
}

func (l *layout) piecePixels() int {
	return int(max(1, min(count(l.shape), int64(files.PieceBytes/(l.channels*l.widest())))))
}

// converterBytes bounds the three buffers of a converter.
func (l *layout) converterBytes() int64 { return 3 * int64(l.piecePixels()*l.channels*l.widest()) }

func newConverter[T tensor.Elem](l *layout) *converter[T] {
	c := &converter[T]{kind: l.kind, pixels: l.piecePixels()}
	c.raw = make([]byte, c.pixels*l.channels*l.widest())
	if l.channels > 1 {
		c.channel = make([]byte, c.pixels*l.widest())
	}
	if l.colour != nil || l.exactLimit() > 0 {
		c.values = make([]float64, c.pixels*l.channels)
	}
	return c
}

// read fills the planes from index at with n pixels of r, starting at pixel first. n is at most a piece.
func (c *converter[T]) read(planes []*tensor.Tensor[T], at int, r format.Reader, first int64, n int) error {
	t, samples := c.in.Type, n*c.channels
	if err := format.ReadFull(r, c.raw[:samples*t.Size()], first*int64(c.channels*t.Size())); err != nil {
		return files.Cause(err)
	}
	if c.values != nil {
		values := c.values[:samples]
		format.Decode(values, c.raw, t)
		for _, v := range values {
			if v > c.peak || -v > c.peak {
				c.peak = max(v, -v)
			}
		}
		if c.colour != nil {
			c.colour.forward(values)
			t = format.Float64
			format.Encode(c.raw, values, t)
		}
	}
	for i, plane := range planes {
		src := c.raw
		if c.channels > 1 {
			src = c.channel
			t.CopyStrided(src, 1, c.raw[i*t.Size():], c.channels, n)
		}
		format.Decode(plane.Data()[at:at+n], src, t)
	}
	return nil
}

// write writes n pixels of the planes, from index at. n is at most a piece.
func (c *converter[T]) write(w io.Writer, planes []*tensor.Tensor[T], at, n int) error {
	t, samples := c.stored, n*c.channels
	if c.colour != nil {
		t = format.Float64
	}
	for i, plane := range planes {
		if c.channels == 1 {
			c.clipped += int64(format.Encode(c.raw, plane.Data()[at:at+n], t))
			break
		}
		c.clipped += int64(format.Encode(c.channel, plane.Data()[at:at+n], t))
		t.CopyStrided(c.raw[i*t.Size():], c.channels, c.channel, 1, n)
	}
	if c.colour != nil {
		values := c.values[:samples]
		format.Decode(values, c.raw, t)
		c.colour.inverse(values)
		c.clipped += int64(format.Encode(c.raw, values, c.stored))
	}
	_, err := w.Write(c.raw[:samples*c.stored.Size()])
	return err
}
