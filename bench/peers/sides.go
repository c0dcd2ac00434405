package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/kronconv/kronconv/bench/peers/internal/fftw"
	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/tensor"
)

// The names of the other sides, by the kind of job that they can do.
var (
	circularSides = []string{"fftw", "mkl", "ducc0", "scipy", "gonum", "prepare", "sweeps", "arithmetic"}
	linearSides   = []string{"fftconvolve", "oaconvolve", "opencv"}
	ownSides      = []string{"serial", "double", "direct", "fft", "blocks"} // ourselves, with one setting changed
	poolSides     = []string{"scipy-pool", "opencv-pool"}
)

func sideNames() []string { return slices.Concat(circularSides, linearSides, ownSides, poolSides) }

// arraySides prepares the sides of a job in memory. Close the field even after an error.
func (s *runner) arraySides(ctx context.Context, j job, against []string) (*field, error) {
	f := &field{}
	switch j.Type {
	case "float32":
		return f, enter[float32](ctx, s, f, j, against)
	case "float64":
		return f, enter[float64](ctx, s, f, j, against)
	case "complex64":
		return f, enter[complex64](ctx, s, f, j, against)
	case "complex128":
		return f, enter[complex128](ctx, s, f, j, against)
	}
	return f, unknownType(j)
}

// A problem is a job with its data.
type problem[T tensor.Elem] struct {
	job
	x, kernel *tensor.Tensor[T]
}

func newProblem[T tensor.Elem](j job) (p problem[T], err error) {
	p.job = j
	if p.x, err = newInput[T](j); err == nil {
		p.kernel, err = newKernel[T](j)
	}
	return p, err
}

// An entrant is a side whose result, if it has one, is an array.
type entrant[T tensor.Elem] struct {
	side
	result func() ([]T, error)
}

// checked returns the side with its check against our result.
func checked[T, U tensor.Elem](e entrant[U], ours entrant[T]) side {
	if e.result != nil {
		e.differ = func() (float64, error) {
			want, errOurs := ours.result()
			got, err := e.result()
			if err := errors.Join(errOurs, err); err != nil {
				return 0, err
			}
			return distance(want, got)
		}
	}
	return e.side
}

func enter[T tensor.Elem](ctx context.Context, s *runner, f *field, j job, names []string) error {
	p, err := newProblem[T](j)
	if err != nil {
		return err
	}
	ours, err := p.ours(ctx)
	if err != nil {
		return err
	}
	ours.name = "kronconv"
	f.sides = append(f.sides, ours.side)
	for _, name := range names {
		var other side
		switch {
		case name == "double" && j.Type == "float32":
			other, err = inDouble[float64](ctx, j, ours)
		case name == "double" && j.Type == "complex64":
			other, err = inDouble[complex128](ctx, j, ours)
		default:
			var e entrant[T]
			e, err = p.other(ctx, s, f, name)
			other = checked(e, ours)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		other.name = name
		f.sides = append(f.sides, other)
	}
	return nil
}

func inDouble[D, T tensor.Elem](ctx context.Context, j job, ours entrant[T]) (side, error) {
	p, err := newProblem[D](j)
	if err != nil {
		return side{}, err
	}
	e, err := p.ours(ctx)
	return checked(e, ours), err
}

func (p problem[T]) other(ctx context.Context, s *runner, f *field, name string) (entrant[T], error) {
	able := linearSides
	if p.circular() {
		able = circularSides
	}
	if !slices.Contains(able, name) && !slices.Contains(ownSides, name) || name == "double" {
		return entrant[T]{}, errors.New("this side does not do this kind of job")
	}
	switch name {
	case "serial":
		p.Workers = 1
		return p.ours(ctx)
	case "direct":
		return p.ours(ctx, convnd.WithMethod(convnd.Direct))
	case "fft":
		return p.ours(ctx, convnd.WithMethod(convnd.FFT))
	case "blocks":
		return p.ours(ctx, convnd.WithMethod(convnd.Blocks))
	case "prepare":
		return entrant[T]{side: side{run: collected(timed(nil, func() error {
			_, err := convnd.NewFilter(p.kernel, p.Shape, p.options()...)
			return err
		}))}}, nil
	case "sweeps":
		return p.sweeps()
	case "arithmetic":
		return p.arithmetic(ctx)
	case "gonum":
		return p.gonum(s)
	case "fftw":
		return p.fftw(s, f)
	}
	return p.python(ctx, s, f, name)
}

func (j job) options() []convnd.Option {
	mode := convnd.Same
	if j.circular() {
		mode = convnd.Circular
	}
	return []convnd.Option{convnd.WithMode(mode), convnd.WithWorkers(j.Workers), convnd.WithISA(j.ISA)}
}

// ours times Apply for a circular job, and everything for a linear one.
func (p problem[T]) ours(ctx context.Context, extra ...convnd.Option) (e entrant[T], err error) {
	options := append(p.options(), extra...)
	var y *tensor.Tensor[T]
	e.result = func() ([]T, error) { return y.Data(), nil }
	if !p.circular() && !p.Reuse {
		e.run = collected(timed(nil, func() (err error) {
			y, err = convnd.Convolve(ctx, p.x, p.kernel, options...)
			return err
		}))
		return e, nil
	}
	if y, err = tensor.New[T](p.Shape...); err != nil {
		return e, err
	}
	if !p.circular() {
		e.run = collected(timed(nil, func() error {
			filter, err := convnd.NewFilter(p.kernel, p.Shape, options...)
			if err != nil {
				return err
			}
			return filter.Apply(ctx, y, p.x)
		}))
		return e, nil
	}
	filter, err := convnd.NewFilter(p.kernel, p.Shape, options...)
	e.run = timed(func() { copy(y.Data(), p.x.Data()) }, func() error { return filter.Apply(ctx, y, y) })
	return e, err
}

// collected keeps the garbage of a run from being collected in another side's turn.
func collected(run func(int) (time.Duration, error)) func(int) (time.Duration, error) {
	return func(times int) (time.Duration, error) {
		defer runtime.GC()
		return run(times)
	}
}

func (p problem[T]) fftw(s *runner, f *field) (e entrant[T], err error) {
	filter, err := fftw.New[T](p.Shape, p.Workers, s.wisdom)
	if err != nil {
		return e, err
	}
	f.onClose(filter.Close)
	s.versions[fftw.Version()] = true
	filter.SetKernel(p.kernel.Data())
	e.run = func(times int) (time.Duration, error) {
		filter.Load(p.x.Data())
		return filter.Apply(times), nil
	}
	e.result = func() ([]T, error) {
		y := make([]T, p.points())
		filter.Store(y)
		return y, nil
	}
	if p.Workers > 1 {
		e.spin = fftw.Spin
	}
	return e, nil
}
