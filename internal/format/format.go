// Package format is what the file formats have in common.
//
// Whatever a file stores, its samples are handed over as one stream of bytes:
// little-endian values of [Header.Type], in C order of [Header.Shape], with no
// gaps. A [Reader] gives any range of that stream, and a writer takes all of it
// in order, in pieces of any size. So a slab is a range of bytes, and an
// uncompressed file is never held in memory. [Decode] and [Encode] turn the
// bytes into numbers and back.
//
// Shapes in this package and below it are in NumPy's order, slowest axis first.
// Errors name the cause, and the caller adds the name of the file.
package format

import "io"

// A Format reads and writes one kind of file.
type Format struct {
	// Name is how messages call it.
	Name string
	// Extensions choose it for output. They are in lower case, with the dot.
	Extensions []string
	// Match reports whether a file that starts with head is of this format.
	// head has MagicLen bytes, or fewer if the file does.
	Match func(head []byte) bool
	// Open reads and checks the header, without decoding or allocating the samples.
	Open func(src io.ReaderAt, size int64, opts ReadOptions) (Reader, error)
	// Types are the sample types that Create accepts. Nil means all.
	Types []Type
	// Check says why Create would refuse h, or else how many bytes the writer would hold.
	Check func(h Header) (memory int64, err error)
	// Create starts a file. The writer takes exactly h.Bytes() of samples.
	// Closing it finishes the file, and leaves dst open.
	Create func(dst io.Writer, h Header, opts WriteOptions) (io.WriteCloser, error)
}

// MagicLen is the number of bytes by which a format is recognised.
const MagicLen = 16

// A Reader gives the samples of one file, to one goroutine at a time.
type Reader interface {
	Header() Header
	// Memory is the most bytes that the reader holds while it decodes.
	Memory() int64
	// ReadAt fills p from the stream of samples. Callers mostly go forward in
	// pieces of some hundred KiB, so a decoder keeps the unit it decoded last.
	io.ReaderAt
}

// ReadOptions steer [Format.Open].
type ReadOptions struct {
	Limits Limits
	// Member is the text after the colon in "file.npz:name" or "file.tif:2", or empty.
	Member string
}

// WriteOptions steer [Format.Create].
type WriteOptions struct {
	// Quality is for lossy formats, from 1 to 100. Zero means the format's default.
	Quality int
}
