package bench

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/trace"
	"slices"
	"time"

	"github.com/kronconv/kronconv/bench/internal/timing"
)

const (
	// noisy is the spread above which a row earns a warning.
	noisy = 0.10
	// fewRepeats is the most samples whose quartiles say little.
	fewRepeats = 2
	// sweepsOfTraffic is the least that a large convolution moves, in arrays:
	// three trips that read and write the data, and one that reads the filter.
	sweepsOfTraffic = 7
)

// Run checks the study, and then measures it. Nothing else should run meanwhile.
//
// If it is cancelled or fails after the check, it returns what it has with the
// error. The last rows may then have fewer samples than were asked for.
func (s Study) Run(ctx context.Context) (*Result, error) {
	if ctx == nil {
		return nil, errors.New("bench: the context is nil")
	}
	heats, err := s.arrange()
	if err != nil {
		return nil, err
	}
	r := &runner{Study: &s, Result: &Result{Version: resultVersion, Started: time.Now().UTC().Truncate(time.Second), Machine: thisMachine()}}
	if err := r.run(ctx, heats); err != nil {
		return r.Result, fmt.Errorf("bench: %w", err)
	}
	r.Complete = true
	return r.Result, nil
}

// A runner is a study in progress.
type runner struct {
	*Study
	*Result
	done, steps int     // each row takes a check, a warm-up and its repeats
	wake        float64 // seconds to start one worker
}

func (r *runner) run(ctx context.Context, heats []heat) error {
	for _, h := range heats {
		r.steps += len(h) * len(r.Workers) * (2 + r.Repeats)
	}
	if most := slices.Max(r.Workers); most > r.Machine.Cores {
		r.warn("there are more workers (%d) than cores (%d): rows beyond the cores show the cost of sharing them, not scaling", most, r.Machine.Cores)
	}
	if r.Repeats <= fewRepeats {
		r.warn("there are too few repeats (%d) to tell whether the run is noisy", r.Repeats)
	}
	if err := r.report(); err != nil {
		return err
	}
	if err := r.measureLimits(ctx); err != nil {
		return err
	}
	if len(r.Predict) > 0 {
		var err error
		if r.wake, err = r.wakeTime(ctx); err != nil {
			return err
		}
	}
	for _, h := range heats {
		if err := r.measure(ctx, h); err != nil {
			return err
		}
	}
	if r.Trace == nil {
		return nil
	}
	if err := trace.Start(r.Trace); err != nil {
		return err
	}
	defer trace.Stop()
	for _, h := range heats {
		if err := r.trace(ctx, h); err != nil {
			return err
		}
	}
	return nil
}

func (r *runner) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

func (r *runner) report() error {
	if r.Progress == nil {
		return nil
	}
	return r.Progress(r.Result, float64(r.done)/float64(r.steps))
}

func (r *runner) step() error {
	r.done++
	return r.report()
}

// An entrant is a curve at one worker count.
type entrant struct {
	curve
	*subject
	workers int
}

func (e entrant) run(ctx context.Context) error { return e.call(ctx, e.workers) }

func (e entrant) String() string {
	return fmt.Sprintf("%s, %s", e.series().label(allTraits), counted(e.workers, "worker"))
}

// enter prepares a heat. Each curve's entrants are together, and the first has one worker.
func (r *runner) enter(ctx context.Context, h heat) (entrants []entrant, err error) {
	runtime.GC() // the budget has no room for the arrays of the heat before
	most := slices.Max(r.Workers)
	arenas := map[*element]arena{}
	for _, c := range h {
		stored := c.stored()
		if arenas[stored] == nil {
			if arenas[stored], err = stored.newArena(ctx, points(c.shape(most)), most); err != nil {
				return nil, err
			}
		}
		e, capacities := entrant{curve: c}, r.capacities(c)
		for i, workers := range r.Workers {
			if e.workers = workers; i < len(capacities) {
				if e.subject, err = arenas[stored].prepare(ctx, c.variant, c.shape(workers), capacities[i]); err != nil {
					return nil, fmt.Errorf("%v: %w", e, err)
				}
			}
			entrants = append(entrants, e)
		}
	}
	return entrants, nil
}

// measure adds the rows and the predictions of a heat.
func (r *runner) measure(ctx context.Context, h heat) error {
	entrants, err := r.enter(ctx, h)
	if err != nil {
		return err
	}
	rows := make([]Row, len(entrants))
	profiles := make([]profile, len(entrants))
	calls := make([]func(context.Context) error, len(entrants))
	for i, e := range entrants {
		if rows[i].Error, err = e.verify(ctx, e.workers); err != nil {
			return fmt.Errorf("%v: %w", e, err)
		}
		if profiles[i], err = profileOf(ctx, e.run); err != nil {
			return err
		}
		if err := r.step(); err != nil {
			return err
		}
		calls[i] = e.run
	}
	runtime.GC() // now, and not during the rounds
	times, err := timing.Watch(ctx, r.Repeats, calls, r.step)
	for i, t := range times {
		r.complete(&rows[i], entrants[i], t, &rows[i-i%len(r.Workers)])
		profiles[i].divide(&rows[i])
	}
	r.add(rows[:len(times)], entrants)
	if err != nil {
		return err
	}
	if err := r.report(); err != nil || h[0].weak || len(r.Predict) == 0 {
		return err
	}
	for i := 0; i < len(entrants); i += len(r.Workers) {
		if err := r.predict(ctx, entrants[i], rows[i].Seconds); err != nil {
			return err
		}
	}
	return r.report()
}

// complete works out a row's figures. The row of one worker is its own base.
func (r *runner) complete(row *Row, e entrant, t timing.Summary, base *Row) {
	for i := range t.Samples {
		t.Samples[i] /= float64(e.inputs())
	}
	t = timing.Summarize(t.Samples)
	shape, p := e.shape(e.workers), float64(e.workers)
	row.Series, row.Workers, row.Points = e.series(), e.workers, points(shape)
	row.Seconds, row.Low, row.High, row.Spread, row.Samples = t.Median, t.Low, t.High, t.Spread, t.Samples
	row.GFLOPS = e.element.flops(shape) / row.Seconds / 1e9
	row.Speedup = row.GFLOPS / base.GFLOPS
	row.Efficiency = row.Speedup / p
	if p > 1 && !e.weak {
		row.KarpFlatt = new((1/row.Speedup - 1/p) / (1 - 1/p))
	}
	limit := r.Limits[slices.IndexFunc(r.Limits, func(l Limit) bool {
		return l.Workers == row.Workers && l.Type == row.Type && l.ISA == row.ISA
	})]
	row.OfCacheRate = row.GFLOPS / limit.GFLOPS
	row.OfLimit = row.OfCacheRate
	if bytes := r.uncachedBytes(e); bytes > 0 {
		row.OfBandwidth = new(sweepsOfTraffic * bytes / row.Seconds / limit.Bandwidth)
		row.OfLimit = max(row.OfLimit, *row.OfBandwidth)
	}
}

// uncachedBytes returns the size of one array, or 0 if input, output and filter fit the last cache together.
func (r *runner) uncachedBytes(e entrant) float64 {
	bytes := float64(points(e.shape(e.workers))) * float64(e.element.bytes)
	if 3*bytes <= float64(r.Machine.L3) {
		return 0
	}
	return bytes
}

// add keeps the rows of a heat, and warns of the noisiest.
func (r *runner) add(rows []Row, entrants []entrant) {
	r.Rows = append(r.Rows, rows...)
	worst, count := 0, 0
	for i, row := range rows {
		if row.Spread > noisy {
			count++
		}
		if row.Spread > rows[worst].Spread {
			worst = i
		}
	}
	if count > 0 {
		r.warn("the run is noisy: the spread is above %.0f%% in %d of %d rows, and %.0f%% for %v",
			100*noisy, count, len(rows), 100*rows[worst].Spread, entrants[worst])
	}
	if len(rows) > 0 && len(rows[0].Samples) < r.Repeats {
		r.warn("the last %d rows have %d of their %d repeats", len(rows), len(rows[0].Samples), r.Repeats)
	}
}

// trace makes one warm call for each row of a heat, as a task of the execution trace.
func (r *runner) trace(ctx context.Context, h heat) error {
	setUp, task := trace.NewTask(ctx, "set-up and warm-up")
	defer task.End()
	entrants, err := r.enter(setUp, h)
	if err != nil {
		return err
	}
	for _, e := range entrants {
		if err := e.run(setUp); err != nil {
			return err
		}
		ctx, task := trace.NewTask(ctx, e.String())
		err := e.run(ctx)
		task.End()
		if err != nil {
			return err
		}
	}
	return nil
}
