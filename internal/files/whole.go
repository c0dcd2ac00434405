package files

import (
	"fmt"
	"io"
	"slices"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/tensor"
)

// PieceBytes is how much is converted at a time: it stays in a core's cache
// between the system call and the conversion.
const PieceBytes = 256 << 10

// Reversed turns a shape in NumPy's order into one in tensor order, and back.
func Reversed(shape []int) []int {
	shape = slices.Clone(shape)
	slices.Reverse(shape)
	return shape
}

// ReadSamples fills dst from r, starting at the sample with this index.
func ReadSamples[T tensor.Elem](dst []T, r format.Reader, first int64) error {
	t := r.Header().Type
	piece := make([]byte, min(PieceBytes, len(dst)*t.Size()))
	for part := range slices.Chunk(dst, PieceBytes/t.Size()) {
		if err := format.ReadFull(r, piece[:len(part)*t.Size()], first*int64(t.Size())); err != nil {
			return Cause(err)
		}
		format.Decode(part, piece, t)
		first += int64(len(part))
	}
	return nil
}

// WriteSamples writes src as samples of type t, and returns how many did not fit.
func WriteSamples[T tensor.Elem](w io.Writer, src []T, t format.Type) (clipped int, err error) {
	piece := make([]byte, min(PieceBytes, len(src)*t.Size()))
	for part := range slices.Chunk(src, PieceBytes/t.Size()) {
		clipped += format.Encode(piece, part, t)
		if _, err := w.Write(piece[:len(part)*t.Size()]); err != nil {
			return clipped, err
		}
	}
	return clipped, nil
}

// Load reads all of r into a tensor, whose shape is the header's reversed.
// Complex samples lose their imaginary parts if T is real.
func Load[T tensor.Elem](r format.Reader) (*tensor.Tensor[T], error) {
	t, err := tensor.New[T](Reversed(r.Header().Shape)...)
	if err != nil {
		return nil, err
	}
	return t, ReadSamples(t.Data(), r, 0)
}

// Save writes a contiguous tensor in the format that the extension of path
// names. h gives the sample type and the metadata; its shape is ignored.
// Save returns how many samples did not fit the type.
func Save[T tensor.Elem](path string, t *tensor.Tensor[T], h format.Header) (clipped int, err error) {
	f, err := ByExtension(path)
	if err != nil {
		return 0, err
	}
	h.Shape = Reversed(t.Shape())
	if h, _, err = Adapt(f, h); err != nil {
		return 0, err
	}
	Sweep(path)
	err = Write(path, false, func(dst io.Writer) error {
		w, err := f.Create(dst, h, format.WriteOptions{})
		if err != nil {
			return err
		}
		if clipped, err = WriteSamples(w, t.Data(), h.Type); err != nil {
			return err
		}
		return w.Close()
	})
	return clipped, err
}

// HoldsPictures reports whether f records what the axes mean.
func HoldsPictures(f *format.Format) bool { return f.Name != "NPY" && f.Name != "NPZ" }

// Adapt returns the header with which f would store h and the memory that its
// writer needs, or the reason why it cannot.
func Adapt(f *format.Format, h format.Header) (format.Header, int64, error) {
	if f.Types != nil && !slices.Contains(f.Types, h.Type) {
		return h, 0, fmt.Errorf("%s cannot hold %s samples: write another format, or choose a --dtype from %v, which clips values and never rescales them", f.Name, h.Type, f.Types)
	}
	memory, err := f.Check(h)
	if err == nil || h.IsPicture() {
		return h, memory, err
	}
	// The format holds only pictures, so see whether the array can be one.
	switch {
	case len(h.Shape) == 2:
		h.Axes = "YX"
	case len(h.Shape) == 3 && h.Shape[2] <= 4:
		h.Axes = "YXS"
		if h.Shape[2]%2 == 0 {
			h.Alpha = format.Straight
		}
	}
	memory, err = f.Check(h)
	return h, memory, err
}
