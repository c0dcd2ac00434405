package convnd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/tensor"
)

const (
	// A rival must take at most winMargin of the time in all but one of so many rounds.
	winMargin, duelRounds = 0.98, 5
	// leastSample is long enough for the clock, and short enough that noise meets both sides of a round.
	leastSample = 300 * time.Microsecond
	// hopeless is the modelled cost, over the least, of a rival that is not worth timing.
	hopeless = 2.5
)

// Tune times other methods and blockings for the filter's job on this machine, with the filter's
// workers, and returns the fastest for [WithTuning]. The filter itself does not change.
//
// It keeps a method that the options name, and keeps within their memory cap. It stops when it
// has tried everything or the budget is spent, which it checks between convolutions.
// It needs the memory of an input, an output and two more filters.
func (f *Filter[T]) Tune(ctx context.Context, budget time.Duration) (Tuning, error) {
	switch {
	case f == nil || f.op == nil:
		return Tuning{}, errNilFilter
	case ctx == nil:
		return Tuning{}, errNilContext
	case budget <= 0:
		return Tuning{}, fmt.Errorf("convnd: the budget of %v for tuning is not above zero", budget)
	}
	switch op := f.op.(type) {
	case *engine[T]:
		return op.tune(ctx, time.Now().Add(budget))
	case *spectral[T]:
		t := Tuning{Version: tuningVersion, Shape: slices.Clone(f.in), Method: FFT, Block: slices.Clone(op.grid), Step: slices.Clone(f.in)}
		var err error
		t.Plan, err = plan.Measure[T](ctx, op.grid, op.set.forPlan(slices.Sorted(slices.Values(op.axes))), op.set.workers, budget)
		return t, err
	}
	return Tuning{}, errors.New("convnd: an adjoint cannot be tuned: tune the filter that it came from")
}

// tune spends up to half of its time on methods and blocks, and the rest within the winner's transform.
func (e *engine[T]) tune(ctx context.Context, deadline time.Time) (Tuning, error) {
	best, shape := e, e.axes.inputShape()
	if e.kernels != nil { // otherwise the job is one circular transform as it stands
		var err error
		if best, err = e.tuneBlocks(ctx, time.Now().Add(time.Until(deadline)/2)); err != nil {
			return Tuning{}, err
		}
	}
	t := best.tuning(shape)
	if best.recipe == nil || time.Until(deadline) <= 0 {
		return t, ctx.Err()
	}
	block, axes := best.grid.forPlan()
	measured, o := t, e.set.forPlan(axes)
	o.Tuning = t.Plan
	var err error
	if measured.Plan, err = plan.Measure[T](ctx, block, o, best.inner, max(1, time.Until(deadline))); err != nil {
		return Tuning{}, err
	}
	if _, err := e.under(measured); err == nil { // it may break the memory cap
		t = measured
	}
	return t, nil
}

// under lays the job out again with a tuning.
func (l *layout[T]) under(t Tuning) (*layout[T], error) {
	other := *l
	other.set.tuning, other.kernels = t, slices.Clone(l.kernels)
	return &other, other.decide()
}

// rivals returns the ways that might be faster than the chosen one, best first by the model.
func (l *layout[T]) rivals() ([]choice, error) {
	set := l.set
	set.tuning = Tuning{}
	m, err := newModel[T](l.axes, &set, 1)
	if err != nil {
		return nil, err
	}
	var list []choice
	if set.method != Direct {
		list = m.transformChoices()
	}
	if set.method == Direct || set.method == Auto && m.directFloor() < hopeless*l.cost.time {
		list = append(list, m.directChoices(stencils(l.axes, l.kernels))...)
	}
	slices.SortStableFunc(list, func(a, b choice) int { return cmp.Compare(a.cost.time, b.cost.time) })
	return slices.DeleteFunc(list, func(c choice) bool {
		return c.cost.time > hopeless*l.cost.time || c.cost.memory(1, 1) > max(m.budget, l.cost.memory(1, 1)) ||
			c.method == l.method && slices.Equal(c.grid, l.grid)
	}), nil
}

// tuneBlocks returns the fastest of e and the rivals that there is time for.
func (e *engine[T]) tuneBlocks(ctx context.Context, deadline time.Time) (*engine[T], error) {
	rivals, err := e.rivals()
	if err != nil {
		return nil, err
	}
	d := duel[T]{deadline: deadline, repeats: 1 + int(float64(leastSample)/e.cost.time)}
	if d.src, err = tensor.New[T](e.axes.inputShape()...); err != nil {
		return nil, err
	}
	if d.dst, err = tensor.New[T](e.axes.outputShape()...); err != nil {
		return nil, err
	}
	clear(d.src.Data()) // pages that were never written are all one page, and always in cache
	best := e
	for _, c := range rivals {
		if !time.Now().Before(deadline) {
			break
		}
		l, err := e.under(c.tuning(d.src.Shape()))
		if err != nil {
			continue // it breaks the memory cap
		}
		rival, err := l.build(ctx)
		if err != nil {
			return nil, err
		}
		if best, err = d.winner(ctx, best, rival); err != nil {
			return nil, err
		}
	}
	return best, nil
}

// A duel times two engines in turns.
type duel[T tensor.Elem] struct {
	dst, src *tensor.Tensor[T]
	deadline time.Time
	repeats  int // applications in a sample
}

// winner allows the rival one loss, since its first round also makes its work arrays.
func (d *duel[T]) winner(ctx context.Context, champion, rival *engine[T]) (*engine[T], error) {
	losses := 0
	for range duelRounds {
		var seconds [2]float64
		for i, e := range []*engine[T]{champion, rival} {
			start := time.Now()
			if !start.Before(d.deadline) {
				return champion, nil
			}
			for range d.repeats {
				if err := e.apply(ctx, d.dst, d.src); err != nil {
					return nil, err
				}
			}
			seconds[i] = time.Since(start).Seconds()
		}
		if seconds[1] > winMargin*seconds[0] {
			if losses++; losses > 1 {
				return champion, nil
			}
		}
	}
	return rival, nil
}
