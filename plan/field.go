package plan

import "github.com/kronconv/kronconv/tensor"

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

func (f *Field[T]) read(dst []T, stride int, r Region) {
	if f.Window != nil {
		f.Window.Read(dst, stride, r)
		return
	}
	for i := range r.Rows {
		copy(dst[i*stride:][:r.Len], f.Data[r.Start+i*r.Step:])
	}
}

func (f *Field[T]) write(src []T, stride int, r Region) {
	if f.Window != nil {
		f.Window.Write(src, stride, r)
		return
	}
	for i := range r.Rows {
		copy(f.Data[r.Start+i*r.Step:][:r.Len], src[i*stride:])
	}
}
