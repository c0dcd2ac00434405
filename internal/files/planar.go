package files

import (
	"io"
	"slices"
	"strings"

	"github.com/kronconv/kronconv/internal/format"
)

// moveSamples returns h with axis S at another position.
func moveSamples(h format.Header, to int) format.Header {
	from := strings.IndexByte(h.Axes, 'S')
	h.Shape = slices.Insert(slices.Delete(slices.Clone(h.Shape), from, from+1), to, h.Shape[from])
	h.Axes = string(slices.Insert(slices.Delete([]byte(h.Axes), from, from+1), to, 'S'))
	return h
}

// page describes the block that starts at axis S of a planar file.
type page struct {
	t                format.Type
	channels, pixels int
}

func pageOf(planar format.Header) page {
	axis := strings.IndexByte(planar.Axes, 'S')
	return page{planar.Type, planar.Shape[axis], int(format.Header{Shape: planar.Shape[axis+1:]}.Len())}
}

func (p page) planeBytes() int { return p.pixels * p.t.Size() }

func (p page) bytes() int { return p.channels * p.planeBytes() }

// interleave returns a reader whose axis S is last, and where that axis was, or -1.
func interleave(r format.Reader) (format.Reader, int) {
	h := r.Header()
	axis := strings.IndexByte(h.Axes, 'S')
	if axis < 0 || axis == len(h.Axes)-1 {
		return r, -1
	}
	return &interleaved{planar: r, page: pageOf(h), head: moveSamples(h, len(h.Axes)-1), held: -1}, axis
}

type interleaved struct {
	page
	planar      format.Reader
	head        format.Header
	held        int64 // the number of the page in data
	data, plane []byte
}

func (r *interleaved) Header() format.Header { return r.head }

func (r *interleaved) Memory() int64 { return r.planar.Memory() + int64(r.bytes()+r.planeBytes()) }

func (r *interleaved) ReadAt(p []byte, off int64) (n int, err error) {
	for n < len(p) {
		at, size := off+int64(n), int64(r.bytes())
		if err := r.load(at / size); err != nil {
			return n, err
		}
		n += copy(p[n:], r.data[at%size:])
	}
	return n, nil
}

func (r *interleaved) load(number int64) error {
	if number == r.held {
		return nil
	}
	if r.data == nil {
		r.data, r.plane = make([]byte, r.bytes()), make([]byte, r.planeBytes())
	}
	r.held = -1
	for c := range r.channels {
		if err := format.ReadFull(r.planar, r.plane, number*int64(r.bytes())+int64(c*r.planeBytes())); err != nil {
			return err
		}
		r.t.CopyStrided(r.data[c*r.t.Size():], r.channels, r.plane, 1, r.pixels)
	}
	r.held = number
	return nil
}

// Planar returns a variant of f that takes samples with axis S last, and stores that axis at this position.
func Planar(f *format.Format, axis int) *format.Format {
	variant := *f
	variant.Check = func(h format.Header) (int64, error) {
		h = moveSamples(h, axis)
		memory, err := f.Check(h)
		return memory + int64(pageOf(h).bytes()+pageOf(h).planeBytes()), err
	}
	variant.Create = func(dst io.Writer, h format.Header, opts format.WriteOptions) (io.WriteCloser, error) {
		h = moveSamples(h, axis)
		w, err := f.Create(dst, h, opts)
		if err != nil {
			return nil, err
		}
		p := pageOf(h)
		return &separated{WriteCloser: w, page: p, data: make([]byte, 0, p.bytes()), plane: make([]byte, p.planeBytes())}, nil
	}
	return &variant
}

type separated struct {
	io.WriteCloser
	page
	data, plane []byte
}

func (w *separated) Write(p []byte) (n int, err error) {
	for n < len(p) {
		take := min(len(p)-n, w.bytes()-len(w.data))
		w.data = append(w.data, p[n:n+take]...)
		n += take
		if len(w.data) < w.bytes() {
			break
		}
		for c := range w.channels {
			w.t.CopyStrided(w.plane, 1, w.data[c*w.t.Size():], w.channels, w.pixels)
			if _, err := w.WriteCloser.Write(w.plane); err != nil {
				return n, err
			}
		}
		w.data = w.data[:0]
	}
	return n, nil
}
