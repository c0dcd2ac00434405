// Package text reads a kernel from a table of numbers, as people type it or
// spreadsheets save it.
//
// The encoding, the separator and the decimal mark are found from the content.
// Where two readings are possible, the error names the line and how to settle it.
package text

import (
	"fmt"

	"github.com/kronconv/kronconv/internal/format"
)

// MaxSize is the most bytes in a table: room for 800² values at full precision.
const MaxSize = 16 << 20

// Parse reads a table as float64. One row has rank 1. Anything else has rank 2,
// so that a single column stays vertical.
func Parse(data []byte) (*format.Array, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("a table of text may have at most %d MiB; save a larger one as .npy", MaxSize>>20)
	}
	t, err := parse(data)
	if err != nil {
		return nil, err
	}
	h := format.Header{Type: format.Float64, Shape: []int{len(t.values) / t.columns, t.columns}}
	if h.Shape[0] == 1 {
		h.Shape = h.Shape[1:]
	}
	a := &format.Array{Head: h, Data: make([]byte, h.Bytes())}
	format.Encode(a.Data, t.values, h.Type)
	return a, nil
}
