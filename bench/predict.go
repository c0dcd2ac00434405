package bench

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/kronconv/kronconv/bench/internal/timing"
	"github.com/kronconv/kronconv/sched"
)

const (
	// unbound is the efficiency from which nothing is named as the bound.
	unbound = 0.9
	// wakeTrials is the number of starts behind the median cost of one.
	wakeTrials = 51
	// wakePatience ends a trial in which no core is free for the second worker.
	wakePatience = time.Millisecond
	// wakeRest is long enough for an idle thread to stop looking for work, and park.
	wakeRest = 300 * time.Microsecond
)

// A script is the tasks of one call with their costs in seconds.
type script struct {
	outside float64
	jobs    []scriptedJob
}

type scriptedJob struct {
	workers int
	phases  [][]float64
}

// predict adds the predictions for the curve of an entrant that has one worker, and took so many seconds.
func (r *runner) predict(ctx context.Context, e entrant, seconds float64) error {
	scripts, err := scriptsOf(ctx, e.subject, slices.Concat([]int{1}, r.Predict))
	if err != nil {
		return err
	}
	serial := scripts[0].replay(0, 0)
	if serial == 0 {
		r.warn("%v: the tasks are too short for this machine's clock, so there is no prediction", e)
		return nil
	}
	// Replays are scaled so that the one of one worker takes the time that was measured.
	scale := serial / seconds
	start, sweep := scale*r.wake/float64(e.inputs()), scale*r.uncachedBytes(e)/r.Ceiling
	for i, workers := range r.Predict {
		s := scripts[i+1]
		p := Prediction{Series: e.series(), Workers: workers, Used: 1, Ceiling: r.Ceiling, Wake: r.wake}
		for _, job := range s.jobs {
			p.Used = max(p.Used, job.workers)
			for _, costs := range job.phases {
				p.Phases, p.FewestTasks = p.Phases+1, min(cmp.Or(p.FewestTasks, len(costs)), len(costs))
			}
		}
		balanced, full := s.replay(0, 0), s.replay(start, sweep)
		p.Balance, p.Seconds, p.Speedup = serial/balanced, full/scale, serial/full
		p.Efficiency = p.Speedup / float64(workers)
		losses := []float64{balanced - serial/float64(workers), s.replay(start, 0) - balanced, s.replay(0, sweep) - balanced}
		if p.Bound = "none"; p.Efficiency < unbound {
			p.Bound = []string{"tasks", "start-up", "bandwidth"}[slices.Index(losses, slices.Max(losses))]
		}
		r.Predictions = append(r.Predictions, p)
	}
	return nil
}

// scriptsOf plans a call for each worker count, and runs its tasks one by one.
// Counts that give the same tasks share their costs, so noise cannot tell them apart.
func scriptsOf(ctx context.Context, s *subject, counts []int) ([]script, error) {
	keys, latest := make([]string, len(counts)), make([]recording, len(counts))
	alike := map[string][]recording{}
	for range observedCalls {
		for i, workers := range counts {
			rec, err := record(ctx, 1, func(ctx context.Context) error { return s.call(ctx, workers) })
			if err != nil {
				return nil, err
			}
			keys[i], latest[i] = "", rec
			for _, job := range rec.jobs {
				keys[i] += fmt.Sprint(job.phases)
			}
			alike[keys[i]] = append(alike[keys[i]], rec)
		}
	}
	scripts := make([]script, len(counts))
	for i, rec := range latest {
		median := func(of func(recording) time.Duration) float64 {
			var samples []float64
			for _, other := range alike[keys[i]] {
				samples = append(samples, of(other).Seconds())
			}
			return timing.Summarize(samples).Median
		}
		scripts[i].outside = median(func(r recording) time.Duration { return r.outside })
		for j, job := range rec.jobs {
			phases := make([][]float64, len(job.tasks))
			for p := range phases {
				for t := range job.tasks[p] {
					phases[p] = append(phases[p], median(func(r recording) time.Duration {
						return r.jobs[j].tasks[p][t].end - r.jobs[j].tasks[p][t].start
					}))
				}
			}
			scripts[i].jobs = append(scripts[i].jobs, scriptedJob{job.workers, phases})
		}
	}
	return scripts, nil
}

// wakeTime measures the seconds from the start of a job until its second worker has a task.
func (r *runner) wakeTime(ctx context.Context) (float64, error) {
	if r.Machine.Cores < 2 {
		return 0, nil
	}
	samples := make([]float64, wakeTrials)
	for i := range samples {
		for start := time.Now(); time.Since(start) < wakeRest; {
			continue // sleeping would park this thread too
		}
		var arrived atomic.Bool
		start := time.Now()
		err := sched.For(ctx, 2, 2, func(worker, _ int) error {
			// The first worker stays busy, or it would take both tasks.
			for worker == 0 && !arrived.Load() && time.Since(start) < wakePatience {
				samples[i] = time.Since(start).Seconds()
			}
			arrived.Store(true)
			return nil
		})
		if err != nil {
			return 0, err
		}
	}
	return timing.Summarize(samples).Median, nil
}

// replay returns the seconds that a script takes. Go wakes its threads in a
// chain, so worker w of each job arrives at w·wake. Each phase reads and writes
// the data, the middle one reads the filter too, and moving one array takes sweep.
func (s script) replay(wake, sweep float64) float64 {
	phases := 0
	for _, job := range s.jobs {
		phases += len(job.phases)
	}
	now, untilFilter := s.outside, phases/2
	for _, job := range s.jobs {
		started := now
		for _, costs := range job.phases {
			free := make([]float64, job.workers)
			for w := range free {
				free[w] = max(now, started+float64(w)*wake)
			}
			traffic := 2 * sweep
			if untilFilter == 0 {
				traffic += sweep
			}
			now, untilFilter = max(lastEnd(costs, free), now+traffic), untilFilter-1
		}
	}
	return now
}

// lastEnd returns when a phase ends if its workers are free from these times. It follows
// package sched: a worker runs its own range, and then steals the far half of the next one.
func lastEnd(costs, free []float64) (end float64) {
	type span struct{ lo, hi int }
	spans, share, extra := make([]span, len(free)), len(costs)/len(free), len(costs)%len(free)
	for w := range spans {
		spans[w] = span{w*share + min(w, extra), (w+1)*share + min(w+1, extra)}
	}
	for range costs {
		w := slices.Index(free, slices.Min(free))
		own := &spans[w]
		for next := w + 1; own.lo == own.hi; next++ {
			victim := &spans[next%len(spans)]
			middle := (victim.lo + victim.hi) / 2
			own.lo, own.hi, victim.hi = middle, victim.hi, middle
		}
		free[w] += costs[own.lo]
		own.lo++
		end = max(end, free[w])
	}
	return end
}
