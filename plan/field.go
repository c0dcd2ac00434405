package plan

import (
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// A Field is an array of a plan's shape. It is Data, dense and column-major,
// unless it has a Window.
type Field[T tensor.Elem] struct {
	Data   []T
	Window Window[T]
}

// A Region is Rows runs of Len consecutive elements, numbered column-major in
// a plan's shape. Run r starts at Start + r·Step, and may cross the ends of lines.
type Region struct {
	Start, Len, Rows, Step int
}

// A Window lets a plan read or write an array in pieces, so that the array
// need not exist in the plan's shape: it may be padded, cropped or strided.
// Workers call it at the same time on regions that do not overlap. A call has
// read all its sources before it writes to any Window.
type Window[T tensor.Elem] interface {
	// Touches may report false if a source is zero throughout the region, or
	// a destination wants none of it. That saves part of the transform.
	Touches(r Region) bool
	// Read sets dst[i*stride:][:r.Len] to run i, for each run.
	Read(dst []T, stride int, r Region)
	// Write takes run i from src[i*stride:][:r.Len], for each run.
	Write(src []T, stride int, r Region)
}

func (f *Field[T]) touches(r Region) bool { return f.Window == nil || f.Window.Touches(r) }

// bypassBytes is the size from which an array is taken not to be in any cache.
const bypassBytes = 32 << 20

func (c *call[T, F]) distant(f *Field[T]) bool {
	return len(f.Data)*c.element.floats*c.element.size >= bypassBytes
}

func (c *call[T, F]) read(f *Field[T], dst []T, stride int, r Region) {
	if f.Window != nil {
		f.Window.Read(dst, stride, r)
		return
	}
	for i := range r.Rows {
		to, from := dst[i*stride:][:r.Len], f.Data[r.Start+i*r.Step:]
		if c.distant(f) {
			c.kernels.CopyAhead(stage.Cast[F](to), stage.Cast[F](from), r.Step*c.element.floats)
		} else {
			copy(to, from)
		}
	}
}

func (c *call[T, F]) write(f *Field[T], src []T, stride int, r Region) {
	if f.Window != nil {
		f.Window.Write(src, stride, r)
		return
	}
	for i := range r.Rows {
		to, from := f.Data[r.Start+i*r.Step:][:r.Len], src[i*stride:]
		if c.distant(f) {
			c.kernels.Bypass(stage.Cast[F](to), stage.Cast[F](from))
		} else {
			copy(to, from)
		}
	}
}
