package sched

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"runtime/trace"
)

// A Phase is a set of tasks that may run in any order, and at the same time.
type Phase struct {
	Name  string
	Tasks int
}

// A Job is a list of phases. A phase starts when every task of the one before has ended.
type Job interface {
	// Phases must give the same list throughout a run.
	Phases() []Phase
	// Do runs one task. The worker is a number below the count given to [Run],
	// and no two calls that overlap in time have the same one.
	Do(ctx context.Context, worker, phase, task int) error
}

// Run runs a job on up to this many workers, of which the caller is one.
// Each worker starts on a contiguous range of tasks, in rising order.
//
// The first error stops the job, and so does the end of ctx, which is checked
// between tasks. A panic in a task comes back as an error. With one worker,
// Run allocates nothing.
func Run(ctx context.Context, workers int, job Job) error {
	if ctx == nil {
		return errors.New("sched: the context is nil")
	}
	if workers < 1 {
		return fmt.Errorf("sched: %d workers: there must be at least one", workers)
	}
	phases, widest := job.Phases(), 0
	for _, p := range phases {
		if p.Tasks < 0 || p.Tasks > maxTasks {
			return fmt.Errorf("sched: phase %q has %d tasks: the limit is 0 to %d", p.Name, p.Tasks, maxTasks)
		}
		widest = max(widest, p.Tasks)
	}
	if observe := observerOf(ctx); observe != nil {
		return observe(WithObserver(ctx, nil), workers, job)
	}
	if workers = min(workers, widest); workers > 1 {
		return runTeam(ctx, workers, job, phases)
	}
	if trace.IsEnabled() {
		return runTraced(ctx, job, phases)
	}
	return runSerial(ctx, job, phases, 0)
}

// For runs a job of one phase, in which do is called once for each task.
func For(ctx context.Context, workers, tasks int, do func(worker, task int) error) error {
	return Run(ctx, workers, &loop{phase: [1]Phase{{Name: "loop", Tasks: tasks}}, do: do})
}

type loop struct {
	phase [1]Phase
	do    func(worker, task int) error
}

func (l *loop) Phases() []Phase { return l.phase[:] }

func (l *loop) Do(_ context.Context, worker, _, task int) error { return l.do(worker, task) }

func runSerial(ctx context.Context, job Job, phases []Phase, first int) (err error) {
	defer catch(&err)
	for p := first; p < len(phases); p++ {
		for task := range phases[p].Tasks {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := job.Do(ctx, 0, p, task); err != nil {
				return err
			}
		}
	}
	return nil
}

// catch, when deferred, turns a panic into an error.
func catch(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("sched: a worker panicked: %v\n%s", cause, debug.Stack())
	}
}
