package npy

import (
	"io"

	"github.com/kronconv/kronconv/internal/format"
)

const (
	// fortranWindow is how much of a Fortran-order array is reordered per pass over the file.
	fortranWindow = 64 << 20
	// fortranPiece is read at a time, and fits in a core's cache.
	fortranPiece = 256 << 10
)

// fortranReader gives a Fortran-order array in C order. Axis 0 varies fastest
// in the file, so a range of it takes a short run from every column.
type fortranReader struct {
	stored   *reader
	shape    []int // without axes of length 1
	row      int   // samples per index of axis 0, which is also the number of columns
	rows     int   // indices of axis 0 in the window
	window   []byte
	from, to int64 // the bytes of the stream that window holds
}

func fromFortran(r *reader, window int) format.Reader {
	var shape []int
	for _, d := range r.head.Shape {
		if d > 1 {
			shape = append(shape, d)
		}
	}
	if len(shape) < 2 {
		return r
	}
	row := int(r.head.Len() / int64(shape[0]))
	return &fortranReader{stored: r, shape: shape, row: row, rows: min(shape[0], max(1, window/(row*r.head.Type.Size())))}
}

func (f *fortranReader) Header() format.Header { return f.stored.head }

func (f *fortranReader) rowBytes() int64 { return int64(f.row) * int64(f.stored.head.Type.Size()) }

func (f *fortranReader) Memory() int64 { return int64(f.rows)*f.rowBytes() + fortranPiece }

func (f *fortranReader) ReadAt(p []byte, off int64) (n int, err error) {
	for n < len(p) {
		at := off + int64(n)
		if at < 0 || at >= f.stored.head.Bytes() {
			return n, io.EOF
		}
		if at < f.from || at >= f.to {
			if err := f.fill(int(at / f.rowBytes())); err != nil {
				return n, err
			}
		}
		n += copy(p[n:], f.window[at-f.from:f.to-f.from])
	}
	return n, nil
}

// fill loads the window that holds this index of axis 0, reading the file forward only.
func (f *fortranReader) fill(index int) error {
	if f.window == nil {
		f.window = make([]byte, int64(f.rows)*f.rowBytes())
	}
	f.to = f.from
	t := f.stored.head.Type
	size, height := t.Size(), f.shape[0]
	lo := index / f.rows * f.rows
	hi := min(lo+f.rows, height)
	piece := make([]byte, min(fortranPiece, f.stored.head.Bytes()))
	var start, end int64 // the samples of the file that piece holds
	for column := range f.row {
		place := f.place(column)
		for i := lo; i < hi; {
			at := int64(column)*int64(height) + int64(i)
			if at >= end {
				start, end = at, min(at+int64(len(piece)/size), f.stored.head.Len())
				if _, err := f.stored.ReadAt(piece[:int(end-start)*size], start*int64(size)); err != nil {
					return err
				}
			}
			n := min(hi-i, int(end-at))
			t.CopyStrided(f.window[((i-lo)*f.row+place)*size:], f.row, piece[int(at-start)*size:], 1, n)
			i += n
		}
	}
	f.from, f.to = int64(lo)*f.rowBytes(), int64(hi)*f.rowBytes()
	return nil
}

// place returns where a column of the file lies within a row in C order.
func (f *fortranReader) place(column int) (place int) {
	for _, d := range f.shape[1:] {
		place = place*d + column%d
		column /= d
	}
	return place
}
