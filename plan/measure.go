package plan

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/kronconv/kronconv/tensor"
)

const (
	// A challenger must win by this factor in most of so many rounds, or it may only have been lucky.
	margin, duelRounds = 0.98, 7
	// leastSample is long enough for the clock, and short enough that noise meets both sides of a round.
	leastSample = 300 * time.Microsecond
)

// Measure times blockings of a shape on this machine, and returns the fastest
// for [Options]. It starts from the model's choice, or from o.Tuning, and stops
// when nothing nearby is faster or the budget is spent, which it checks between
// convolutions. It needs the memory of two convolutions.
//
// The blocking decides how results are rounded, so two tunings can differ in the last bits.
func Measure[T tensor.Elem](ctx context.Context, shape []int, o Options, workers int, budget time.Duration) (Tuning, error) {
	if workers < 1 || budget <= 0 {
		return Tuning{}, fmt.Errorf("plan: cannot measure with %d workers for %v: both must be above zero", workers, budget)
	}
	d, err := newDesigner[T](shape, o)
	if err != nil {
		return Tuning{}, err
	}
	c := contest[T]{shape: shape, options: o, workers: workers, deadline: time.Now().Add(budget)}
	waiting := d.search()
	if !o.Tuning.isZero() {
		waiting = slices.Insert(waiting, 0, o.Tuning)
	}
	best, err := c.enter(ctx, waiting[0])
	if err != nil {
		return Tuning{}, err
	}
	tried := map[string]bool{best.plan.String(): true}
	waiting = d.ranked(append(waiting, d.neighbours(best.tuning)...))
	for len(waiting) > 0 && time.Now().Before(c.deadline) {
		t := waiting[0]
		waiting = waiting[1:]
		r, _ := d.recipe(&t) // ranked has checked it
		if tried[r.String()] {
			continue
		}
		tried[r.String()] = true
		other, err := c.enter(ctx, t)
		if err != nil {
			return Tuning{}, err
		}
		wins, err := c.duel(ctx, other, best)
		if err != nil {
			return Tuning{}, err
		}
		if wins {
			best, waiting = other, d.ranked(append(waiting, d.neighbours(t)...))
		}
	}
	return best.tuning, nil
}

// ranked returns the tunings that fit the shape and might win, cheapest first by the model.
func (d *designer) ranked(tunings []Tuning) []Tuning {
	const hopeless = 1.5 // times the least cost
	type entry struct {
		Tuning
		cost float64
	}
	var entries []entry
	for _, t := range tunings {
		if path, err := d.follow(&t); err == nil {
			entries = append(entries, entry{t, d.cost(path, &t)})
		}
	}
	slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(a.cost, b.cost) })
	tunings = nil
	for _, e := range entries {
		if e.cost <= hopeless*entries[0].cost {
			tunings = append(tunings, e.Tuning)
		}
	}
	return tunings
}

// neighbours returns t with one cut moved, added or removed, or one size changed. Some may not fit the shape.
func (d *designer) neighbours(t Tuning) (list []Tuning) {
	path, _ := d.follow(&t)
	add := func(path []cut) { list = append(list, t.along(path)) }
	for i := range len(path) - 1 {
		if len(path) > 3 {
			add(slices.Delete(slices.Clone(path), i, i+1))
		}
		for _, c := range d.cuts {
			if !c.divides(path[i+1]) {
				continue
			}
			if i == 0 || path[i-1].divides(c) {
				add(slices.Replace(slices.Clone(path), i, i+1, c))
			}
			if i > 0 && path[i].divides(c) && c != path[i] && c != path[i+1] {
				add(slices.Insert(slices.Clone(path), i+1, c))
			}
		}
	}
	for _, change := range []func(*Tuning){
		func(t *Tuning) { t.TileBytes *= 2 }, func(t *Tuning) { t.TileBytes /= 2 }, func(t *Tuning) { t.TileBytes /= 8 },
		func(t *Tuning) { t.RoundBytes *= 2 }, func(t *Tuning) { t.RoundBytes /= 2 },
		func(t *Tuning) { t.Joined = !t.Joined }, func(t *Tuning) { t.Half = !t.Half },
	} {
		list = append(list, t)
		change(&list[len(list)-1])
	}
	return list
}

// A contest times plans of one shape. They share the data and the memory of a spectrum, all zeros.
type contest[T tensor.Elem] struct {
	shape          []int
	options        Options
	workers        int
	deadline       time.Time
	data, spectrum []T
	repeats        int // convolutions in a sample
}

type contestant[T tensor.Elem] struct {
	tuning Tuning
	plan   *Plan[T]
}

// enter makes a plan, and runs it once so that its work arrays exist.
func (c *contest[T]) enter(ctx context.Context, t Tuning) (contestant[T], error) {
	c.options.Tuning = t
	p, err := New[T](c.shape, c.options)
	if err != nil {
		return contestant[T]{}, err
	}
	for array, n := range map[*[]T]int{&c.data: p.elements, &c.spectrum: p.spectrumLen(false)} {
		if len(*array) < n {
			fresh, err := tensor.New[T](n)
			if err != nil {
				return contestant[T]{}, fmt.Errorf("plan: measuring: %w", err)
			}
			*array = fresh.Data()
			clear(*array) // pages that were never written are all one page, and always in cache
		}
	}
	if c.repeats == 0 {
		c.repeats = 1 + int(float64(leastSample)/p.recipe.Cost)
	}
	_, err = c.sample(ctx, p)
	return contestant[T]{t, p}, err
}

func (c *contest[T]) sample(ctx context.Context, p *Plan[T]) (float64, error) {
	x, g := Field[T]{Data: c.data}, &Spectrum[T]{plan: p, data: c.spectrum}
	start := time.Now()
	for range c.repeats {
		if err := p.Convolve(ctx, c.workers, x, x, g); err != nil {
			return 0, err
		}
	}
	return time.Since(start).Seconds(), nil
}

// duel reports whether the challenger is faster. The first bad rounds end it, to leave time for others.
func (c *contest[T]) duel(ctx context.Context, challenger, champion contestant[T]) (bool, error) {
	const mostLosses = 2
	losses := 0
	for round := range duelRounds {
		var times [2]float64
		for i, p := range []*Plan[T]{challenger.plan, champion.plan} {
			if !time.Now().Before(c.deadline) {
				return round-losses > mostLosses, nil
			}
			var err error
			if times[i], err = c.sample(ctx, p); err != nil {
				return false, err
			}
		}
		if times[0] >= margin*times[1] {
			if losses++; losses > min(mostLosses, round/2+1) {
				return false, nil
			}
		}
	}
	return true, nil
}
