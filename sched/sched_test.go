package sched

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"weak"

	"pgregory.net/rapid"
)

type funcJob struct {
	phases []Phase
	do     func(worker, phase, task int) error
}

func (j *funcJob) Phases() []Phase { return j.phases }

func (j *funcJob) Do(_ context.Context, worker, phase, task int) error {
	return j.do(worker, phase, task)
}

func TestEveryTaskRunsOnceAndPhasesKeepTheirOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		workers := rapid.SampledFrom([]int{1, 2, 7, 64}).Draw(t, "workers")
		job := &funcJob{}
		var runs [][]int
		for _, n := range rapid.SliceOfN(rapid.IntRange(0, 200), 0, 5).Draw(t, "tasks") {
			job.phases = append(job.phases, Phase{Tasks: n})
			runs = append(runs, make([]int, n))
		}
		busy := make([]atomic.Bool, workers)
		job.do = func(worker, phase, task int) error {
			if busy[worker].Swap(true) {
				return fmt.Errorf("worker %d runs twice at once", worker)
			}
			defer busy[worker].Store(false)
			runtime.Gosched()
			for _, earlier := range runs[:phase] {
				for _, n := range earlier {
					if n != 1 {
						return fmt.Errorf("phase %d started early", phase)
					}
				}
			}
			runs[phase][task]++
			return nil
		}
		if err := Run(context.Background(), workers, job); err != nil {
			t.Fatal(err)
		}
		for p := range runs {
			for task, n := range runs[p] {
				if n != 1 {
					t.Fatalf("task %d of phase %d ran %d times", task, p, n)
				}
			}
		}
	})
}

func TestFailureStopsTheJobAndLeavesNoGoroutine(t *testing.T) {
	before := runtime.NumGoroutine()
	for _, workers := range []int{1, 2, 64} {
		ctx, cancel := context.WithCancel(t.Context())
		for want, fault := range map[string]func() error{
			"disk full":        func() error { return errors.New("disk full") },
			"panicked: ouch":   func() error { panic("ouch") },
			"context canceled": func() error { cancel(); return nil },
		} {
			var late atomic.Bool
			job := &funcJob{phases: []Phase{{Tasks: 100}, {Tasks: 100}}, do: func(_, phase, task int) error {
				if phase == 1 {
					late.Store(true)
				} else if task == 70 {
					return fault()
				}
				return nil
			}}
			runCtx := t.Context()
			if want == "context canceled" {
				runCtx = ctx
			}
			if err := Run(runCtx, workers, job); err == nil || !strings.Contains(err.Error(), want) || late.Load() {
				t.Errorf("%d workers: error %v, want %q; second phase ran: %v", workers, err, want, late.Load())
			}
		}
		cancel()
	}
	// A goroutine is still counted for a moment after it has told its group that it is done.
	for i := 0; runtime.NumGoroutine() > before; i++ {
		if i == 5000 {
			t.Fatalf("%d goroutines, had %d", runtime.NumGoroutine(), before)
		}
		time.Sleep(time.Millisecond)
	}
}

func TestIdleWorkerStealsFromAStuckOne(t *testing.T) {
	var done atomic.Int64
	rest := make(chan struct{})
	err := For(t.Context(), 2, 100, func(_, task int) error {
		if task == 0 {
			<-rest
		} else if done.Add(1) == 99 {
			close(rest)
		}
		return nil
	})
	if err != nil || done.Load() != 99 {
		t.Fatal(err, done.Load())
	}
}

func TestBadCallsAreRefused(t *testing.T) {
	do := func(int, int) error { return nil }
	if err := For(t.Context(), 0, 1, do); err == nil || !strings.Contains(err.Error(), "0 workers") {
		t.Error(err)
	}
	if err := For(t.Context(), 1, -1, do); err == nil || !strings.Contains(err.Error(), "-1 tasks") {
		t.Error(err)
	}
}

func TestUnknownCachesGetDefaults(t *testing.T) {
	if got, want := (Caches{L1: 1024, L3: -1}).or(typical), (Caches{1024, typical.L2, typical.L3}); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
	if c := (Caches{}).OrDetected(); min(c.L1, c.L2, c.L3) <= 0 {
		t.Errorf("detected %v", c)
	}
}

func TestPoolKeepsOneWorkspaceThroughCollections(t *testing.T) {
	var pool Pool[[100]int]
	w := pool.Get()
	pool.Put(w)
	runtime.GC()
	runtime.GC()
	if pool.Get() != w || pool.Get() == w {
		t.Error("the workspace must come back, and only once")
	}
}

func TestPoolDoesNotKeepItsOwnerAlive(t *testing.T) {
	type owner struct {
		pool  Pool[int]
		table [1000]int
	}
	o := &owner{table: [1000]int{1}}
	first, second := o.pool.Get(), o.pool.Get()
	o.pool.Put(first)
	o.pool.Put(second)
	seen := weak.Make(o)
	runtime.GC()
	if seen.Value() != nil {
		t.Error("one collection must free an owner that was dropped")
	}
}
