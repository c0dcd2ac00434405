// Package npy reads and writes NumPy's .npy files and .npz archives.
//
// It reads header versions 1 to 3, both byte orders, and C and Fortran order.
// It writes little-endian samples in C order. Nothing is ever unpickled.
package npy

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/kronconv/kronconv/internal/format"
)

const (
	magic = "\x93NUMPY"
	// maxHeader is far more than the header of any array of plain numbers needs.
	maxHeader = 1 << 20
	// align is the multiple of bytes at which NumPy starts the samples.
	align = 64
)

// Format is the .npy format.
var Format = format.Format{
	Name:       "NPY",
	Extensions: []string{".npy"},
	Match:      func(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) },
	Open: func(src io.ReaderAt, size int64, opts format.ReadOptions) (format.Reader, error) {
		if opts.Member != "" {
			return nil, fmt.Errorf("a .npy file holds one array, and has no member %q", opts.Member)
		}
		return open(src, size, size, opts.Limits, nil)
	},
	Check: func(format.Header) (int64, error) { return 0, nil },
	Create: func(dst io.Writer, h format.Header, _ format.WriteOptions) (io.WriteCloser, error) {
		_, err := dst.Write(Preamble(h))
		return format.Counted(dst, h, nil), err
	},
}

// Preamble returns all that precedes the samples in a .npy file. Several
// writers can each put their part of the stream of samples behind it.
func Preamble(h format.Header) []byte {
	order := "<"
	if h.Type.Size() == 1 {
		order = "|"
	}
	shape := strings.ReplaceAll(format.ShapeString(h.Shape), "x", ", ")
	if len(h.Shape) == 1 {
		shape += ","
	}
	dict := fmt.Sprintf("{'descr': '%s%s', 'fortran_order': False, 'shape': (%s), }", order, typeCode(h.Type), shape)
	const prefix = len(magic) + 4
	dict += strings.Repeat(" ", align-1-(prefix+len(dict))%align) + "\n"
	return append(binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(dict))), dict...)
}

// open reads the header of an array of size bytes, which take stored bytes on disk.
func open(src io.ReaderAt, size, stored int64, limits format.Limits, native any) (format.Reader, error) {
	text, start, err := readHeader(src, size)
	if err != nil {
		return nil, err
	}
	d, err := parseDict(text)
	if err != nil {
		return nil, err
	}
	r := &reader{src: src, start: start, head: format.Header{Shape: d.shape, Native: native}}
	if r.head.Type, r.swap, err = parseDescr(d.descr); err != nil {
		return nil, err
	}
	if len(d.shape) == 0 {
		r.head.Shape = []int{1}
	}
	// A short file is reported as such, before the limit on expansion can be blamed.
	sizeOnly := format.Limits{MaxSamples: limits.MaxSamples, MaxExpansion: 1 << 62}
	if err := sizeOnly.Check(r.head, stored); err != nil {
		return nil, err
	}
	if r.head.Bytes() > size-start {
		return nil, fmt.Errorf("%w: shape %s of %s needs %d bytes, and %d are there",
			format.ErrTruncated, format.ShapeString(r.head.Shape), r.head.Type, r.head.Bytes(), size-start)
	}
	if err := limits.Check(r.head, stored); err != nil {
		return nil, err
	}
	if d.fortran {
		return fromFortran(r, fortranWindow), nil
	}
	return r, nil
}

// readHeader returns the text of the header and the offset of the samples.
func readHeader(src io.ReaderAt, size int64) (string, int64, error) {
	var fixed [len(magic) + 2]byte
	if err := format.ReadFull(src, fixed[:], 0); err != nil {
		return "", 0, err
	}
	if string(fixed[:len(magic)]) != magic {
		return "", 0, errors.New("it is not a NumPy array")
	}
	var field [4]byte
	width := len(field)
	switch major, minor := fixed[6], fixed[7]; {
	case major < 1 || major > 3 || minor != 0:
		return "", 0, fmt.Errorf(".npy version %d.%d is not supported", major, minor)
	case major == 1:
		width = 2
	}
	if err := format.ReadFull(src, field[:width], int64(len(fixed))); err != nil {
		return "", 0, err
	}
	at, length := int64(len(fixed)+width), int64(binary.LittleEndian.Uint32(field[:]))
	if length > size-at {
		return "", 0, fmt.Errorf("%w: its header claims %d bytes", format.ErrTruncated, length)
	}
	if length > maxHeader {
		return "", 0, fmt.Errorf("its header has %d bytes, more than the limit of %d", length, maxHeader)
	}
	text := make([]byte, length)
	err := format.ReadFull(src, text, at)
	return string(text), at + length, err
}

// reader gives the samples in the order in which they are stored.
type reader struct {
	src   io.ReaderAt
	start int64
	head  format.Header
	swap  bool
}

func (r *reader) Header() format.Header { return r.head }

func (r *reader) Memory() int64 { return 0 }

func (r *reader) ReadAt(p []byte, off int64) (int, error) {
	left := r.head.Bytes() - off
	if off < 0 || left <= 0 {
		return 0, io.EOF
	}
	if int64(len(p)) > left {
		n, err := r.ReadAt(p[:left], off)
		return n, cmp.Or(err, io.EOF)
	}
	size := int64(r.head.Type.Size())
	if skip := off % size; r.swap && (skip != 0 || int64(len(p))%size != 0) {
		whole := make([]byte, (skip+int64(len(p))+size-1)/size*size)
		if _, err := r.ReadAt(whole, off-skip); err != nil {
			return 0, err
		}
		return copy(p, whole[skip:]), nil
	}
	if err := format.ReadFull(r.src, p, r.start+off); err != nil {
		return 0, err
	}
	if r.swap {
		r.head.Type.SwapBytes(p)
	}
	return len(p), nil
}
