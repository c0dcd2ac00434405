package sched

import (
	"context"
	"runtime/trace"
	"sync/atomic"
)

// An Observer is handed a job in place of running it. It usually wraps the job,
// for example to time its tasks, and passes that to [Run] with the same context
// and no more workers. Run returns what the observer returns.
//
// The context that it gets has no observer, so jobs that tasks start are not observed.
type Observer func(ctx context.Context, workers int, job Job) error

type observerKey struct{}

// everObserved spares other programs a search of the context in every call.
var everObserved atomic.Bool

// WithObserver returns a context under which [Run] hands every valid job to o. Nil removes the observer.
func WithObserver(ctx context.Context, o Observer) context.Context {
	everObserved.Store(true)
	return context.WithValue(ctx, observerKey{}, o)
}

func observerOf(ctx context.Context) (o Observer) {
	if everObserved.Load() {
		o, _ = ctx.Value(observerKey{}).(Observer)
	}
	return o
}

// runTraced is runSerial with a region for each phase.
func runTraced(ctx context.Context, job Job, phases []Phase) (err error) {
	for p := 0; p < len(phases) && err == nil; p++ {
		trace.WithRegion(ctx, phases[p].Name, func() { err = runSerial(ctx, job, phases[:p+1], p) })
	}
	return err
}
