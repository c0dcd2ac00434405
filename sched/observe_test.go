package sched_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"runtime/trace"
	"sync/atomic"
	"testing"

	"github.com/kronconv/kronconv/sched"
)

// An observer sees what a call would run.
func ExampleWithObserver() {
	ctx := sched.WithObserver(context.Background(), func(ctx context.Context, workers int, job sched.Job) error {
		fmt.Println(job.Phases()[0].Tasks, "tasks for", workers, "workers")
		return sched.Run(ctx, workers, job)
	})
	fmt.Println(sched.For(ctx, 4, 100, func(_, _ int) error { return nil }))
	// Output:
	// 100 tasks for 4 workers
	// <nil>
}

// nesting has two phases, whose tasks each start a job of three tasks.
type nesting struct{ done atomic.Int64 }

func (*nesting) Phases() []sched.Phase {
	return []sched.Phase{{Name: "there", Tasks: 5}, {Name: "and back", Tasks: 2}}
}

func (n *nesting) Do(ctx context.Context, _, _, _ int) error {
	return sched.For(ctx, 1, 3, func(_, _ int) error {
		n.done.Add(1)
		return nil
	})
}

func TestObserverSeesOnlyTheOuterJob(t *testing.T) {
	seen, verdict := 0, errors.New("the observer's own")
	ctx := sched.WithObserver(t.Context(), func(ctx context.Context, workers int, job sched.Job) error {
		seen++
		return errors.Join(sched.Run(ctx, workers, job), verdict)
	})
	var job nesting
	if err := sched.Run(ctx, 2, &job); !errors.Is(err, verdict) || seen != 1 || job.done.Load() != 21 {
		t.Errorf("error %v, %d jobs seen, %d tasks done", err, seen, job.done.Load())
	}
}

func TestTraceNamesThePhases(t *testing.T) {
	for _, workers := range []int{1, 2} {
		var file bytes.Buffer
		if err := trace.Start(&file); err != nil {
			t.Skip("the test itself is being traced")
		}
		var job nesting
		err := sched.Run(t.Context(), workers, &job)
		trace.Stop()
		if err != nil || job.done.Load() != 21 {
			t.Errorf("%d workers: error %v, %d tasks done", workers, err, job.done.Load())
		}
		for _, phase := range job.Phases() {
			if !bytes.Contains(file.Bytes(), []byte(phase.Name)) {
				t.Errorf("%d workers: no region %q", workers, phase.Name)
			}
		}
	}
}
