package plan

import (
	"context"
	"errors"
	"fmt"

	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// A Spectrum is a filter in the order and layout of the plan that made it,
// with the 1/N of the inverse transform folded in.
type Spectrum[T tensor.Elem] struct {
	plan   *Plan[T]
	data   []T // only as memory: it holds split vectors
	isReal bool
}

// spectrumLen returns the elements that hold a spectrum.
func (p *Plan[T]) spectrumLen(isReal bool) int {
	floats := p.Len()
	if !isReal {
		floats *= 2
	}
	return ceilDiv(floats, p.recipe.element.floats)
}

func (p *Plan[T]) newSpectrum(isReal bool, allocate func(...int) (*tensor.Tensor[T], error)) (*Spectrum[T], error) {
	if p == nil || p.recipe == nil {
		return nil, errNoPlan
	}
	t, err := allocate(p.spectrumLen(isReal))
	if err != nil {
		return nil, fmt.Errorf("plan: spectrum: %w", err)
	}
	return &Spectrum[T]{plan: p, data: t.Data(), isReal: isReal}, nil
}

// Spectrum transforms a kernel into a filter. That takes about half the time of [Plan.Convolve].
func (p *Plan[T]) Spectrum(ctx context.Context, workers int, kernel Field[T]) (*Spectrum[T], error) {
	s, err := p.newSpectrum(false, tensor.Empty[T])
	if err != nil {
		return nil, err
	}
	if err := p.run(ctx, workers, nil, []Field[T]{kernel}, []*Spectrum[T]{s}, middle[T]{kind: keep}); err != nil {
		return nil, err
	}
	return s, nil
}

// Conj returns the conjugate spectrum, whose convolution is the adjoint of this one's.
func (s *Spectrum[T]) Conj() (*Spectrum[T], error) {
	if s == nil || s.plan == nil {
		return nil, errNoSpectrum
	}
	if s.isReal {
		return s, nil
	}
	c, err := s.plan.newSpectrum(false, tensor.Empty[T])
	if err != nil {
		return nil, err
	}
	copy(c.data, s.data)
	if s.plan.single != nil {
		s.plan.single.conjugate(stage.Cast[float32](c.data))
	} else {
		s.plan.double.conjugate(stage.Cast[float64](c.data))
	}
	return c, nil
}

func (p *program[F]) conjugate(spectrum []F) {
	for block := range p.blocks {
		im := p.filterAt(spectrum, false, block, 0).Im()
		for at := 0; at < p.unit*p.blockSlots(); at += p.unit * p.lanes {
			for i, v := range im[at : at+p.lanes] {
				im[at+i] = -v
			}
		}
	}
}

var errNoSpectrum = errors.New("plan: the spectrum is nil")

// Convolve sets dst to the circular convolution of src with a filter. They may be the same array.
func (p *Plan[T]) Convolve(ctx context.Context, workers int, dst, src Field[T], g *Spectrum[T]) error {
	if g == nil {
		return errNoSpectrum
	}
	// Anything doubtful takes the long way, which names what is wrong.
	if p != nil && p.scripted && g.plan == p && workers > 0 && ctx != nil && ctx.Err() == nil &&
		dst.Window == nil && src.Window == nil && len(dst.Data) == p.elements && len(src.Data) == p.elements &&
		(&dst.Data[0] == &src.Data[0] || !stage.Overlap(dst.Data, src.Data)) {
		if p.single != nil {
			return p.single.play(dst.Data, src.Data, g)
		}
		return p.double.play(dst.Data, src.Data, g)
	}
	return p.run(ctx, workers, []Field[T]{dst}, []Field[T]{src}, []*Spectrum[T]{g}, middle[T]{})
}

// Mix sets dst[i] to the sum over j of src[j] convolved with g[i*len(src)+j],
// in which nil is zero. It transforms each field once, and mixes them in cache.
// Any destination may be one of the sources.
func (p *Plan[T]) Mix(ctx context.Context, workers int, dst, src []Field[T], g []*Spectrum[T]) error {
	if len(g) == 0 || len(g) != len(dst)*len(src) {
		return fmt.Errorf("plan: %d spectra cannot take %d sources to %d destinations", len(g), len(src), len(dst))
	}
	return p.run(ctx, workers, dst, src, g, middle[T]{})
}
