package batch

import (
	"fmt"
	"iter"
	"math/bits"
	"slices"
	"sort"

	"github.com/dustin/go-humanize"
)

// These sizes do not depend on the number of workers, so neither do the results.
const (
	// groupSamples is how many samples of small items are filtered in one call: enough for many workers.
	groupSamples = 4 << 20
	// An item of several times slabSamples is cut even if it fits: reading then
	// overlaps writing, progress shows, and far fewer pages are faulted in.
	slabSamples = 64 << 20
	// slabOverlaps is the least thickness of such a slab in halos, which bounds the repeated work.
	slabOverlaps = 16
)

// A layout cuts an input into windows of one shape, so that one filter serves
// them all. The input is items × rows × the rest of shape.
type layout struct {
	*kind
	items         int64
	rows, outRows int
	shape         []int // of a window, which has shape[0] rows
	halo          Halo
	limit         int64 // the cap on the filter's memory, or 0
	filter        *Plan
	work          int64 // bytes for the windows and the filter
}

// A slab is one position of the window.
type slab struct {
	start    int // its first input row, which may be out of range if the axis wraps
	from, to int // the output rows that it yields
}

// slabs covers one item by overlap-save. A window never reaches past an end
// that does not wrap, so there the filter's own boundary rule applies.
func (l *layout) slabs() iter.Seq[slab] {
	return func(yield func(slab) bool) {
		window := l.shape[0]
		for from := 0; from < l.outRows; {
			s := slab{start: from - l.halo.Before, from: from}
			if !l.halo.Wraps {
				s.start = max(0, min(s.start, l.rows-window))
			}
			s.to = min(s.start+min(window-l.halo.After, l.filter.OutputShape[0]), l.outRows)
			if !l.halo.Wraps && s.start+window == l.rows {
				s.to = l.outRows
			}
			if !yield(s) {
				return
			}
			from = s.to
		}
	}
}

// fit returns the layout with the best windows whose work fits in room bytes.
// If none does, it returns the smallest.
func (k *kind) fit(room int64, workers int) (*layout, error) {
	plane := planeShape(k.in)
	items, item := count(plane[:k.Batch]), plane[k.Batch:]
	for group := min(items, groupSamples/count(item)); group > 1; group /= 2 {
		l, err := k.try(layout{items: 1, rows: int(items), outRows: int(items), shape: slices.Concat([]int{even(int(items), int(group))}, item)}, workers)
		if err == nil && l.work <= room {
			return l, nil
		}
	}
	base := layout{items: items, rows: item[0], outRows: k.outputShape[k.Batch], shape: item}
	if k.halo != nil && !k.halo.Wraps {
		overlap := k.halo.Before + k.halo.After
		if rows := max(slabOverlaps*overlap, int(slabSamples/count(item[1:])), 1); 2*rows <= base.rows {
			cut := base
			cut.halo, cut.shape = *k.halo, slices.Concat([]int{overlap + even(base.outRows, rows-overlap)}, item[1:])
			if l, err := k.try(cut, workers); err == nil && l.work <= room {
				return l, nil
			}
		}
	}
	whole, err := k.try(base, workers)
	if err != nil || whole.work <= room {
		return whole, err
	}
	// A tighter cap could push the filter to a far slower method than cutting does.
	if base.limit = room - (whole.work - whole.filter.Memory); base.limit >= room/4 && base.limit > 0 {
		if capped, err := k.try(base, workers); err == nil && capped.work <= room {
			return capped, nil
		}
	}
	if k.halo == nil {
		return whole, nil
	}
	base.halo, base.limit = *k.halo, max(room/4, 0)
	return k.cut(base, whole, room, workers)
}

// cut searches for the longest slabs that fit.
func (k *kind) cut(base layout, whole *layout, room int64, workers int) (*layout, error) {
	overlap := base.halo.Before + base.halo.After
	// A boundary rule folds this many rows back into the window.
	least := overlap + 1 + max(0, base.outRows+base.halo.After-base.rows-overlap)
	if least >= base.rows {
		return whole, nil
	}
	slabOf := func(rows int) (*layout, error) {
		l := base
		l.shape = slices.Concat([]int{rows}, base.shape[1:])
		if capped, err := k.try(l, workers); err == nil {
			return capped, nil
		}
		l.limit = 0
		return k.try(l, workers)
	}
	fits := func(rows int) bool {
		l, err := slabOf(rows)
		return err == nil && l.work <= room
	}
	if !fits(least) {
		l, err := slabOf(least)
		if err != nil || l.work < whole.work {
			return l, err
		}
		return whole, nil
	}
	rows := least + sort.Search(base.rows-least-1, func(extra int) bool { return !fits(least + extra + 1) })
	better := overlap + even(base.outRows, rows-overlap)
	if base.halo.Wraps {
		// The window may be transformed as it is, so avoid large primes.
		better = rows &^ (1<<max(bits.Len(uint(rows))-3, 0) - 1)
	}
	if better >= least && fits(better) {
		rows = better
	}
	return slabOf(rows)
}

// even returns the smallest step that covers n in as few steps as most does.
func even(n, most int) int {
	steps := (n + most - 1) / most
	return (n + steps - 1) / steps
}

// try completes a layout with its filter and its memory. Equal layouts are the same pointer.
func (k *kind) try(l layout, workers int) (_ *layout, err error) {
	key := fmt.Sprint(l.shape, l.limit)
	if known := k.layouts[key]; known != nil {
		return known, nil
	}
	if l.filter, err = k.plan(l.shape, workers, l.limit); err != nil {
		return nil, err
	}
	l.kind = k
	samples := (count(l.shape) + count(l.filter.OutputShape)) * int64(k.channels)
	l.work = samples*int64(k.compute.Size()) + l.filter.Memory + k.Memory + 2*l.converterBytes()
	k.layouts[key] = &l
	return &l, nil
}

// tooLarge is the error for a job that needs more room than the budget leaves.
func tooLarge(need, budget int64) error {
	const mib = 1 << 20
	enough := need
	for enough-reserve(enough) < need {
		enough += mib + (need-(enough-reserve(enough)))&^(mib-1)
	}
	return fmt.Errorf("it needs at least --memory %dMiB, and the budget is %s", (enough+mib-1)/mib, humanize.IBytes(uint64(budget)))
}

// reserve is the part of a budget that is left to garbage and to the program itself.
func reserve(budget int64) int64 { return budget/16 + min(budget/8, 16<<20) }
