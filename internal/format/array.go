package format

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// An Array is a header with all its samples in memory. It is a [Reader].
type Array struct {
	Head Header
	Data []byte
}

// Header returns a.Head.
func (a *Array) Header() Header { return a.Head }

// Memory returns the size of the samples.
func (a *Array) Memory() int64 { return int64(len(a.Data)) }

// ReadAt copies samples.
func (a *Array) ReadAt(p []byte, off int64) (int, error) {
	return bytes.NewReader(a.Data).ReadAt(p, off)
}

// ReadAll reads every sample of r.
func ReadAll(r Reader) (*Array, error) {
	a := &Array{Head: r.Header(), Data: make([]byte, r.Header().Bytes())}
	if err := ReadFull(r, a.Data, 0); err != nil {
		return nil, err
	}
	return a, nil
}

// ReadFull fills p from src at off. If src ends first, the error is [ErrTruncated].
func ReadFull(src io.ReaderAt, p []byte, off int64) error {
	n, err := src.ReadAt(p, off)
	switch {
	case n == len(p) && (err == nil || errors.Is(err, io.EOF)):
		return nil
	case err == nil || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return ErrTruncated
	}
	return err
}

// Write writes the array to dst as a whole file.
func (a *Array) Write(dst io.Writer, f Format, opts WriteOptions) error {
	w, err := f.Create(dst, a.Head, opts)
	if err != nil {
		return err
	}
	if _, err := w.Write(a.Data); err != nil {
		return err
	}
	return w.Close()
}

// Deferred returns a Reader for a format that decodes only as a whole. It calls
// decode, which needs memory bytes with its result, at the first read.
func Deferred(h Header, memory int64, decode func() ([]byte, error)) Reader {
	return &deferred{Array: Array{Head: h}, memory: memory, decode: decode}
}

type deferred struct {
	Array
	memory int64
	decode func() ([]byte, error)
	err    error
}

func (d *deferred) Memory() int64 { return d.memory }

func (d *deferred) ReadAt(p []byte, off int64) (int, error) {
	if d.decode != nil {
		d.Data, d.err = d.decode()
		d.decode = nil
	}
	if d.err != nil {
		return 0, d.err
	}
	return d.Array.ReadAt(p, off)
}

// Buffered returns a writer for a format that encodes only as a whole. It
// collects h.Bytes() of samples, and calls encode when it is closed.
func Buffered(h Header, encode func(samples []byte) error) io.WriteCloser {
	buf := bytes.NewBuffer(make([]byte, 0, h.Bytes()))
	return Counted(buf, h, func() error { return encode(buf.Bytes()) })
}

// Counted returns a writer that passes exactly h.Bytes() of samples on to dst,
// and refuses more or fewer. Closing it calls finish, unless that is nil.
func Counted(dst io.Writer, h Header, finish func() error) io.WriteCloser {
	return &counted{dst: dst, left: h.Bytes(), finish: finish}
}

type counted struct {
	dst    io.Writer
	left   int64
	finish func() error
}

func (c *counted) Write(p []byte) (int, error) {
	if int64(len(p)) > c.left {
		return 0, errors.New("more samples were written than the shape holds")
	}
	n, err := c.dst.Write(p)
	c.left -= int64(n)
	return n, err
}

func (c *counted) Close() error {
	if c.left > 0 {
		return fmt.Errorf("%d bytes of samples were never written", c.left)
	}
	if c.finish == nil {
		return nil
	}
	return c.finish()
}
