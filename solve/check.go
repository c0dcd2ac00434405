package solve

import (
	"fmt"

	"github.com/kronconv/kronconv/tensor"
)

// A ValueError reports an element of an input that a solver cannot take.
type ValueError struct {
	Input  string  // such as "conductivity"
	Index  []int   // fastest axis first
	Value  float64 // what stands there
	Reason string  // what is wanted instead
}

func (e *ValueError) Error() string {
	return fmt.Sprintf("solve: the %s is %g at index %v: %s", e.Input, e.Value, e.Index, e.Reason)
}

// newValueError blames the element at an offset of a contiguous tensor.
func newValueError[T Real](input string, t *tensor.Tensor[T], offset int, reason string) error {
	index := make([]int, t.Rank())
	unravel(index, t.Shape(), offset)
	return &ValueError{Input: input, Index: index, Value: float64(t.Data()[offset]), Reason: reason}
}

// unravel sets index to the position of an offset in a column-major shape.
func unravel(index, shape []int, offset int) {
	for axis, n := range shape {
		index[axis], offset = offset%n, offset/n
	}
}

// checkTensor requires a contiguous tensor, and unless shape is nil, that shape.
func checkTensor[T Real](name string, t *tensor.Tensor[T], shape []int) error {
	switch {
	case t == nil || t.Rank() == 0:
		return fmt.Errorf("solve: the %s is missing", name)
	case shape != nil && !t.HasShape(shape...):
		return fmt.Errorf("solve: the %s has shape %v, and must have %v", name, t.Shape(), shape)
	case !t.Contiguous():
		return fmt.Errorf("solve: the %s is a view with gaps: use a Clone of it", name)
	}
	return nil
}

// checkPair requires a destination and a source of one shape that are the same tensor or apart.
func checkPair[T Real](dst, src *tensor.Tensor[T], name string, shape []int) error {
	if err := checkTensor(name, src, shape); err != nil {
		return err
	}
	if err := checkTensor("destination", dst, shape); err != nil {
		return err
	}
	if tensor.Overlap(dst, src) && !tensor.Same(dst, src) {
		return fmt.Errorf("solve: the destination overlaps part of the %s", name)
	}
	return nil
}

// allocate gives each nil tensor of a list this shape.
func allocate[T tensor.Elem](list []*tensor.Tensor[T], shape []int) (err error) {
	for i := range list {
		if list[i] == nil {
			if list[i], err = tensor.New[T](shape...); err != nil {
				return err
			}
		}
	}
	return nil
}
