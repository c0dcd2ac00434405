package convnd

import (
	"context"
	"errors"

	"github.com/kronconv/kronconv/tensor"
)

type engine[T tensor.Elem] struct {
	operator[T]
	axes geometry
}

func prepare[T tensor.Elem](context.Context, []*tensor.Tensor[T], []int, settings) (*engine[T], error) {
	return nil, errors.ErrUnsupported
}

// A Report describes the plan for a job.
type Report struct {
	OutputShape []int
	Method      Method
	Memory      int64
	Origin      []int
}

func (r *Report) String() string { return r.Method.String() }

// Explain plans a job without running it.
func Explain[T tensor.Elem](*tensor.Tensor[T], []int, ...Option) (*Report, error) {
	return nil, errors.ErrUnsupported
}
