package convnd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// A layout is everything that is decided about a job before its arrays are made.
type layout[T tensor.Elem] struct {
	choice
	axes        geometry
	set         settings
	origin      []int // as the user would give it
	side, inner int   // blocks in progress at once, and the workers for each
	finite      func([]T) bool
	courier     courier[T] // nil if the arrays may stay in cache

	kernels  []weights[T]
	owned    bool      // whether the kernels are our own copies, with every option applied
	stencils []stencil // nil until a direct sum is considered
	mass     []mass    // for Interpolate
}

// layOut checks a job and plans it.
func layOut[T tensor.Elem](ctx context.Context, kernels []*tensor.Tensor[T], shape []int, s settings) (*layout[T], error) {
	if _, err := tensor.Size[T](shape...); err != nil {
		return nil, fmt.Errorf("convnd: the input: %w", err)
	}
	if s.unstored || s.period != nil {
		return nil, errors.New("convnd: WithUnstored or WithGrid contradicts a filter given by a kernel: they need a spectrum")
	}
	if imag(s.fill) != 0 && number.IsReal[T]() {
		return nil, fmt.Errorf("convnd: the fill value %v is complex, and the data are real", s.fill)
	}
	l := &layout[T]{set: s}
	var err error
	if l.finite, err = finiteScan[T](s.isa); err != nil {
		return nil, err
	}
	if err := l.checkKernels(ctx, kernels); err != nil {
		return nil, err
	}
	axes, along, err := convolvedAxes(&s, shape, kernels[0].Shape())
	if err != nil {
		return nil, err
	}
	for _, k := range kernels {
		l.kernels = append(l.kernels, layAlong(k, along, len(shape)))
	}
	if l.axes, err = measure[T](&s, shape, l.kernels[0].shape, axes); err != nil {
		return nil, err
	}
	for _, i := range axes {
		a := &l.axes[i]
		l.origin = append(l.origin, a.origin)
		if s.boundary == Wrap && a.taps > a.in {
			a.taps, a.origin = a.in, a.origin%a.in // taps a period apart meet the same sample
		}
	}
	// These two can fail, and Explain should say so.
	if s.normalize || s.nan == Interpolate {
		err = l.own()
	}
	if err == nil && s.nan == Interpolate {
		l.mass, err = l.masses()
	}
	if err != nil {
		return nil, err
	}
	return l, l.decide()
}

func (l *layout[T]) checkKernels(ctx context.Context, kernels []*tensor.Tensor[T]) error {
	if len(kernels) == 0 {
		return errors.New("convnd: there are no kernels")
	}
	var scan sweep[T]
	w := window[T]{finite: l.finite}
	for i, k := range kernels {
		role := "kernel"
		if len(kernels) > 1 {
			role = fmt.Sprint("kernel ", i)
		}
		if err := present(role, k); err != nil {
			return err
		}
		shape := k.Shape()
		if !kernels[0].HasShape(shape...) {
			return fmt.Errorf("convnd: kernel %d has shape %v and kernel 0 has %v: they must be equal", i, shape, kernels[0].Shape())
		}
		w.corner(k, shape)
		if err := scan.requireFinite(ctx, l.set.workers, &w, role, shape); err != nil {
			return err
		}
	}
	return nil
}

// decide chooses the method, the blocks and their workers.
func (l *layout[T]) decide() error {
	m, err := newModel[T](l.axes, &l.set, len(l.kernels))
	if err != nil {
		return err
	}
	if len(l.kernels) == 1 && l.axes.slices() == 1 && slices.Equal(l.kernels[0].shape, l.axes.kernelShape()) {
		m.probed = l.kernels[0].probe()
	}
	l.choice, err = choose[T](m, func() ([]stencil, error) {
		if err := l.own(); err != nil {
			return nil, err
		}
		l.stencils = stencils(l.axes, l.kernels)
		return l.stencils, nil
	})
	if err != nil {
		return err
	}
	l.side, l.inner = m.staff(&l.choice)
	if m.huge {
		l.courier, err = newCourier[T](l.set.isa)
	}
	return err
}

func newModel[T tensor.Elem](axes geometry, s *settings, kernels int) (*model, error) {
	vectors, err := stage.For[float64](s.isa)
	if err != nil {
		return nil, err
	}
	m := &model{axes: axes, set: s, kind: kindOf[T](), vector: float64(8 * vectors.Lanes()), kernels: float64(kernels)}
	if s.isa == stage.Go {
		m.vector = float64(m.kind.bytes / m.kind.parts)
	}
	bytes := float64(m.kind.bytes)
	m.large = product(axes.inputShape())*bytes > float64(s.caches.L2)
	m.huge = m.kernels*product(axes.outputShape())*bytes > float64(s.caches.L3)/2
	m.small = s.memory == 0 && m.kernels*product(axes.outputShape())*bytes < freeMemory/4
	m.kept = m.kernels * product(axes.kernelShape()) * bytes
	m.budget = max(freeMemory, (product(axes.inputShape())+m.kernels*product(axes.outputShape()))*bytes/2)
	return m, nil
}

// edited reports whether the kernels differ from the user's.
func (l *layout[T]) edited() bool {
	return l.set.correlate || l.set.normalize || !slices.Equal(l.kernels[0].shape, l.axes.kernelShape())
}

// own replaces the user's kernels by copies to which the options are applied.
func (l *layout[T]) own() (err error) {
	for i := 0; !l.owned && err == nil && i < len(l.kernels); i++ {
		if l.kernels[i], err = l.kernels[i].copyTo(l.axes, l.set.correlate); err == nil && l.set.normalize {
			err = l.kernels[i].normalize(l.axes)
		}
	}
	l.owned = true
	return err
}

// masses returns the mass of each slice, in the order of the stencils.
func (l *layout[T]) masses() ([]mass, error) {
	all := make([]mass, len(l.kernels)*l.axes.slices())
	var failure error
	for i, k := range l.kernels {
		failure = cmp.Or(failure, k.eachSlice(l.axes, func(data []T, offsets []int) (err error) {
			all[i], err = weigh(data, offsets, "NaN policy interpolate has no weight to renormalise by")
			i += len(l.kernels)
			return err
		}))
	}
	return all, failure
}
