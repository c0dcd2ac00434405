package bench

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/kronconv/kronconv/bench/classic"
	"github.com/kronconv/kronconv/bench/internal/timing"
	"github.com/kronconv/kronconv/tensor"
)

// Run checks the experiment, and then measures it. Nothing else should run meanwhile.
// If it is cancelled or fails after the check, it returns the rows that it has with the error.
func (p Paper) Run(ctx context.Context) (*PaperResult, error) {
	if ctx == nil {
		return nil, errors.New("bench: the context is nil")
	}
	bouts, err := p.arrange()
	if err != nil {
		return nil, err
	}
	r := &PaperResult{
		Version: resultVersion, Started: time.Now().UTC().Truncate(time.Second),
		Machine: thisMachine(), ISA: p.ISA, Workers: p.Workers,
	}
	if p.Workers > r.Machine.Cores {
		r.warn("there are more workers (%d) than cores (%d)", p.Workers, r.Machine.Cores)
	}
	if p.Repeats <= fewRepeats {
		r.warn("there are too few repeats (%d) to tell whether the run is noisy", p.Repeats)
	}
	done, whole := 0, 0
	for _, b := range bouts {
		whole += points(b.shape)
	}
	report := func() error {
		if p.Progress == nil {
			return nil
		}
		return p.Progress(r, float64(done)/float64(whole))
	}
	err = report()
	for i := 0; i < len(bouts) && err == nil; i++ {
		if err = r.measure(ctx, bouts[i], p.Repeats); err != nil {
			err = fmt.Errorf("%v: %w", bouts[i], err)
		}
		done += points(bouts[i].shape)
		err = errors.Join(err, report())
	}
	if err != nil {
		return r, fmt.Errorf("bench: %w", err)
	}
	r.Complete = true
	return r, nil
}

func (r *PaperResult) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

// measure adds the rows of a bout.
func (r *PaperResult) measure(ctx context.Context, b bout, repeats int) error {
	runtime.GC() // the budget has no room for the arrays of the bout before
	s, err := newRing(ctx, b)
	if err != nil {
		return err
	}
	errs := map[classic.Procedure]float64{}
	var calls []func(context.Context) error
	for _, t := range b.trials {
		if _, checked := errs[t.procedure]; !checked {
			if err := s.verify(ctx, t.procedure, errs); err != nil {
				return fmt.Errorf("%s: %w", t.name, err)
			}
		}
		calls = append(calls, func(ctx context.Context) error { return s.apply(ctx, s.y, s.x, t.procedure) })
	}
	runtime.GC() // now, and not during the rounds
	times, err := timing.Race(ctx, repeats, calls)
	worst := 0.0
	for i, summary := range times {
		t := b.trials[i]
		base := slices.IndexFunc(b.trials, func(other trial) bool { return other.procedure == t.base })
		ratios := slices.Clone(summary.Samples)
		for round := range ratios {
			ratios[round] /= times[base].Samples[round]
		}
		r.Rows = append(r.Rows, PaperRow{
			Shape: shapeText(b.shape), Points: points(b.shape), Radix: b.options.Radix, Procedure: t.name,
			Seconds: summary.Median, Spread: summary.Spread, Samples: summary.Samples,
			Base: b.trials[base].name, Ratio: timing.Summarize(ratios).Median, Error: errs[t.procedure],
		})
		worst = max(worst, summary.Spread)
	}
	if worst > noisy {
		r.warn("the run is noisy: the spread is up to %s for %v", percentText(worst), b)
	}
	if len(times) > 0 && len(times[0].Samples) < repeats {
		r.warn("%v has %d of its %d repeats", b, len(times[0].Samples), repeats)
	}
	return err
}

// A ring is a bout that is ready to run.
type ring struct {
	workers        int
	kernel         *sparse[complex128, float64]
	x, y, spectrum *tensor.Tensor[complex128]
	experiment     *classic.Experiment
	engine         *subject
}

func newRing(ctx context.Context, b bout) (s *ring, err error) {
	s = &ring{workers: b.options.Workers, kernel: newSparse[complex128, float64](b.shape)}
	for _, t := range []**tensor.Tensor[complex128]{&s.x, &s.y, &s.spectrum} {
		if *t, err = tensor.New[complex128](b.shape...); err != nil {
			return nil, err
		}
	}
	randomize[complex128, float64](s.x.Data(), 0)
	s.kernel.spread(s.y.Data())
	if s.experiment, err = classic.NewExperiment(ctx, b.procedures(), s.y, b.options); err != nil {
		return nil, err
	}
	s.engine, err = newSubject(ctx, b.engine(), b.shape, s.workers, s.y.Data(), s.x.Data())
	return s, err
}

// apply runs procedures one after the other. The engine always goes from x to y.
func (s *ring) apply(ctx context.Context, dst, src *tensor.Tensor[complex128], procedures ...classic.Procedure) (err error) {
	for i := 0; i < len(procedures) && err == nil; i++ {
		if procedures[i] == engineProcedure {
			err = s.engine.call(ctx, s.workers)
		} else {
			err = s.experiment.Apply(ctx, s.workers, procedures[i], dst, src)
		}
		src = dst
	}
	return err
}

// roundTrips make a transform and its inverse from the procedures that are not
// convolutions. The convolution theorem then checks all of their outputs.
var roundTrips = []struct{ there, back []classic.Procedure }{
	{[]classic.Procedure{classic.Reversal, classic.UnorderedForward}, []classic.Procedure{classic.Backward}},
	{[]classic.Procedure{classic.Forward}, []classic.Procedure{classic.TableReversal, classic.UnorderedBackward}},
}

// verify compares a convolution that uses a procedure with the direct sum, and notes the error for all that it used.
func (s *ring) verify(ctx context.Context, p classic.Procedure, errs map[classic.Procedure]float64) (err error) {
	clear(s.y.Data())
	used := []classic.Procedure{p}
	run := func() error { return s.apply(ctx, s.y, s.x, p) }
	for _, trip := range roundTrips {
		if all := slices.Concat(trip.there, trip.back); slices.Contains(all, p) {
			used, run = all, func() error { return s.convolve(ctx, trip.there, trip.back) }
		}
	}
	if err := run(); err != nil {
		return err
	}
	relative, err := s.kernel.check(ctx, s.workers, s.y.Data(), s.x.Data())
	for _, p := range used {
		errs[p] = relative
	}
	return err
}

func (s *ring) convolve(ctx context.Context, there, back []classic.Procedure) error {
	s.kernel.spread(s.spectrum.Data())
	if err := s.apply(ctx, s.spectrum, s.spectrum, there...); err != nil {
		return err
	}
	if err := s.apply(ctx, s.y, s.x, there...); err != nil {
		return err
	}
	y := s.y.Data()
	for i, g := range s.spectrum.Data() {
		y[i] *= g
	}
	return s.apply(ctx, s.y, s.y, back...)
}
