package bench

import (
	"context"
	"slices"
	"time"

	"github.com/kronconv/kronconv/sched"
)

// observedCalls is how many calls with a clock on each task stand behind a profile or a replay.
const observedCalls = 3

// A recording is the jobs that one call gave to the scheduler, in order.
type recording struct {
	jobs []*recorder
	// outside is the time that the call spent in none of them.
	outside time.Duration
}

// A recorder is a job with a clock on each task.
type recorder struct {
	sched.Job
	phases  []sched.Phase
	workers int // that the scheduler would start
	start   time.Time
	elapsed time.Duration
	tasks   [][]interval
}

type interval struct{ start, end time.Duration }

func (r *recorder) Do(ctx context.Context, worker, phase, task int) error {
	start := time.Since(r.start)
	err := r.Job.Do(ctx, worker, phase, task)
	r.tasks[phase][task] = interval{start, time.Since(r.start)}
	return err
}

// record makes a call, whose jobs get at most so many workers whatever they were planned for.
func record(ctx context.Context, most int, call func(context.Context) error) (rec recording, err error) {
	var inside time.Duration
	ctx = sched.WithObserver(ctx, func(ctx context.Context, workers int, job sched.Job) error {
		entered := time.Now()
		r := &recorder{Job: job, phases: slices.Clone(job.Phases()), workers: 1}
		for _, p := range r.phases {
			r.tasks = append(r.tasks, make([]interval, p.Tasks))
			r.workers = max(r.workers, min(workers, p.Tasks))
		}
		r.start = time.Now()
		err := sched.Run(ctx, min(workers, most), r)
		r.elapsed = time.Since(r.start)
		rec.jobs = append(rec.jobs, r)
		inside += time.Since(entered)
		return err
	})
	start := time.Now()
	err = call(ctx)
	rec.outside = time.Since(start) - inside
	return rec, err
}

// A profile sums up where the time of some calls went.
type profile struct {
	used        int
	phases      []PhaseTime
	total, busy float64 // busy is summed over the workers
}

func profileOf(ctx context.Context, call func(context.Context) error) (p profile, err error) {
	for range observedCalls {
		rec, err := record(ctx, mostWorkers, call)
		if err != nil {
			return p, err
		}
		p.add(rec)
	}
	for i := range p.phases {
		p.phases[i].Tasks /= observedCalls
	}
	return p, nil
}

func (p *profile) add(rec recording) {
	// Outside the jobs the caller works, and the others wait.
	p.used, p.total, p.busy = max(p.used, 1), p.total+rec.outside.Seconds(), p.busy+rec.outside.Seconds()
	for _, job := range rec.jobs {
		p.used, p.total = max(p.used, job.workers), p.total+job.elapsed.Seconds()
		var end time.Duration
		for i, phase := range job.phases {
			start := end
			for _, task := range job.tasks[i] {
				end = max(end, task.end)
				p.busy += (task.end - task.start).Seconds()
			}
			at := slices.IndexFunc(p.phases, func(t PhaseTime) bool { return t.Name == phase.Name })
			if at < 0 {
				at, p.phases = len(p.phases), append(p.phases, PhaseTime{Name: phase.Name})
			}
			p.phases[at].Tasks += phase.Tasks
			p.phases[at].Seconds += (end - start).Seconds()
		}
	}
}

// divide shares out a row's time in the profile's proportions.
func (p *profile) divide(row *Row) {
	if row.Used, row.Phases = p.used, p.phases; p.total == 0 {
		return // the calls were shorter than the clock's step
	}
	for i := range row.Phases {
		row.Phases[i].Seconds *= row.Seconds / p.total
	}
	if p.used > 1 {
		row.Waiting = row.Seconds * max(1-p.busy/float64(p.used)/p.total, 0)
	}
}
