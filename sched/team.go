package sched

import (
	"context"
	"errors"
	"runtime"
	"runtime/trace"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// wakeTime is about what it takes to wake a parked thread on a virtual machine. Go
// wakes threads one after another, so a worker polls this long for each member of its
// team before it parks: waiting then costs at most twice what the better choice would have.
const wakeTime = 100 * time.Microsecond

var errExited = errors.New("sched: a task ended its goroutine")

// A team is the shared state of one parallel run. A phase ends when its tasks
// are done, not when all workers arrive, so a late worker delays nobody.
type team struct {
	job     Job
	phases  []Phase
	workers int
	spin    time.Duration
	spans   []span         // one for each phase and worker
	left    []atomic.Int64 // unfinished tasks of each phase
	joined  atomic.Int64
	failed  atomic.Bool
	mutex   sync.Mutex
	changed sync.Cond
	err     error
}

func runTeam(ctx context.Context, workers int, job Job, phases []Phase) error {
	t := &team{
		job: job, phases: phases, workers: workers,
		spans: make([]span, len(phases)*workers),
		left:  make([]atomic.Int64, len(phases)),
	}
	if workers <= runtime.GOMAXPROCS(0) {
		t.spin = time.Duration(workers) * wakeTime
	}
	t.changed.L = &t.mutex
	for p, phase := range phases {
		t.left[p].Store(int64(phase.Tasks))
		share, extra := phase.Tasks/workers, phase.Tasks%workers
		for w := range workers {
			t.spans[p*workers+w].set(w*share+min(w, extra), (w+1)*share+min(w+1, extra))
		}
	}
	t.run(ctx)
	return t.err
}

func (t *team) run(ctx context.Context) {
	var group errgroup.Group
	// Errors go through fail, which also wakes the parked workers.
	defer func() { _ = group.Wait() }()
	join := func() error {
		t.work(ctx, int(t.joined.Add(1)))
		return nil
	}
	for range t.workers - 1 {
		group.Go(join)
	}
	// The runtime keeps the newest goroutine for the caller's thread, and another
	// thread sleeps before it takes that one. So the newest must not be a worker.
	group.Go(func() error { return nil })
	t.work(ctx, 0)
}

func (t *team) work(ctx context.Context, worker int) {
	err := errExited
	defer func() {
		if err != nil {
			t.fail(err)
		}
	}()
	defer catch(&err)
	for p := range t.phases {
		if err := t.drain(ctx, worker, p); err != nil {
			t.fail(err)
		}
		if p+1 < len(t.phases) {
			t.await(ctx, p)
		}
	}
	err = nil
}

// drain runs tasks of a phase until there is none left to start.
func (t *team) drain(ctx context.Context, worker, phase int) error {
	defer trace.StartRegion(ctx, t.phases[phase].Name).End()
	spans := t.spans[phase*t.workers:][:t.workers]
	done := int64(0)
	for !t.failed.Load() {
		task, ok := spans[worker].take()
		if !ok {
			if t.left[phase].Load() > done && refill(spans, worker) {
				continue
			}
			break
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := t.job.Do(ctx, worker, phase, task); err != nil {
			return err
		}
		done++
	}
	if done > 0 && t.left[phase].Add(-done) == 0 {
		t.mutex.Lock()
		t.changed.Broadcast()
		t.mutex.Unlock()
	}
	return nil
}

func refill(spans []span, worker int) bool {
	for i := 1; i < len(spans); i++ {
		if spans[worker].steal(&spans[(worker+i)%len(spans)]) {
			return true
		}
	}
	return false
}

func (t *team) over(phase int) bool { return t.left[phase].Load() == 0 || t.failed.Load() }

// await returns when a phase has ended or the job has failed.
func (t *team) await(ctx context.Context, phase int) {
	defer trace.StartRegion(ctx, "waiting").End()
	for start := time.Now(); time.Since(start) < t.spin; {
		if t.over(phase) {
			return
		}
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for !t.over(phase) {
		t.changed.Wait()
	}
}

func (t *team) fail(err error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.err == nil {
		t.err = err
	}
	t.failed.Store(true)
	t.changed.Broadcast()
}
