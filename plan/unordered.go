package plan

import (
	"context"
	"fmt"

	"github.com/kronconv/kronconv/stage"
)

// Len returns the number of slots in an unordered spectrum. Each holds a
// complex number: one element for complex data, and two for real data.
// Some slots may be padding.
func (p *Plan[T]) Len() int { return p.geometry.blocks * p.geometry.blockSlots() }

// Frequency is the index map of an unordered spectrum. It sets freq, which
// needs an entry for each axis, to the frequency in a slot, as in [Points].
// If the slot is padding or out of range, ok is false.
func (p *Plan[T]) Frequency(slot int, freq []int) (paired, ok bool) {
	g, d := p.geometry, p.digits
	if slot < 0 || slot >= p.Len() || len(freq) < len(p.recipe.Shape) {
		return false, false
	}
	round := slot / g.roundSlots()
	point, row := slot%g.roundSlots()/g.width, round%g.rounds*g.width+slot%g.width
	if point >= g.points || row >= g.rows {
		return false, false
	}
	b := p.blocks[round/g.rounds]
	clear(freq)
	d.all.add(freq, (b.row*g.rows+row)*g.points+point)
	return b.paired(), true
}

// ForwardUnordered sets dst to the Fourier transform of src, in the plan's
// own order: see [Plan.Len] and [Plan.Frequency]. Padding is set to zero.
// The two must not overlap.
func (p *Plan[T]) ForwardUnordered(ctx context.Context, workers int, dst []T, src Field[T]) error {
	if err := p.checkUnordered(dst, src); err != nil {
		return err
	}
	return p.run(ctx, workers, nil, []Field[T]{src}, nil, middle[T]{kind: export, flat: dst})
}

// InverseUnordered undoes [Plan.ForwardUnordered], and leaves src as it is.
func (p *Plan[T]) InverseUnordered(ctx context.Context, workers int, dst Field[T], src []T) error {
	if err := p.checkUnordered(src, dst); err != nil {
		return err
	}
	return p.run(ctx, workers, []Field[T]{dst}, nil, nil, middle[T]{kind: restore, flat: src})
}

func (p *Plan[T]) checkUnordered(spectrum []T, f Field[T]) error {
	if p == nil || p.recipe == nil {
		return errNoPlan
	}
	if want := 2 * p.Len() / p.recipe.element.floats; len(spectrum) != want {
		return fmt.Errorf("plan: the unordered spectrum has %d elements, but needs %d", len(spectrum), want)
	}
	if f.Window == nil && stage.Overlap(spectrum, f.Data) {
		return errOverlap
	}
	return nil
}
