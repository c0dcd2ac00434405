package convnd

import (
	"context"

	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/tensor"
)

// fourier convolves a block circularly, by a plan. The methods FFT and Blocks differ only in their grids.
type fourier[T tensor.Elem] struct {
	plan    *plan.Plan[T]
	spectra []*plan.Spectrum[T] // the kernels of one variant are together
}

func newFourier[T tensor.Elem](ctx context.Context, l *layout[T]) (*fourier[T], error) {
	shape, axes := l.grid.forPlan()
	o := l.set.forPlan(axes)
	o.Tuning = l.recipe.Tuning
	p, err := plan.New[T](shape, o)
	if err != nil {
		return nil, err
	}
	f := &fourier[T]{plan: p}
	variants := make([]int, len(l.axes))
	for a, t := range l.grid {
		if variants[a] = 1; l.axes[a].kernels > 1 {
			variants[a] = t.count
		}
	}
	var w window[T]
	reaches := make([]reach, len(l.axes))
	for index, more := make([]int, len(l.axes)), true; more; more = advance(index, variants) {
		for _, k := range l.kernels {
			for a := range l.grid {
				reaches[a] = l.grid[a].kernel(&l.axes[a], index[a], k.strides[a])
			}
			w.aim(k.data, reaches)
			g, err := p.Spectrum(ctx, l.side*l.inner, w.field())
			if err != nil {
				return nil, err
			}
			f.spectra = append(f.spectra, g)
		}
	}
	return f, nil
}

func (f *fourier[T]) convolve(ctx context.Context, workers int, d *desk[T], variant int) error {
	src, dst := d.fields[:1], d.fields[1:]
	src[0] = d.source.field()
	if src[0].Data != nil && d.source.finite != nil {
		// The plan reads a dense block itself, so nothing would check it on the way.
		if found, err := d.sweep.run(ctx, workers, &d.source, scanning, nil); found || err != nil {
			d.source.dirty.Store(found)
			return err
		}
	}
	for i := range dst {
		dst[i] = d.sinks[i].field()
	}
	if len(dst) == 1 {
		return f.plan.Convolve(ctx, workers, dst[0], src[0], f.spectra[variant])
	}
	return f.plan.Mix(ctx, workers, dst, src, f.spectra[variant*len(dst):][:len(dst)])
}

// conjugate returns the convolver for the flipped and conjugated kernels.
func (f *fourier[T]) conjugate() (*fourier[T], error) {
	c := &fourier[T]{plan: f.plan, spectra: make([]*plan.Spectrum[T], len(f.spectra))}
	for i, g := range f.spectra {
		var err error
		if c.spectra[i], err = g.Conj(); err != nil {
			return nil, err
		}
	}
	return c, nil
}
