// Package batch runs an operator over many files within a memory budget.
//
// [Run] first reads every header, which finds bad files and jobs that cannot
// fit before any work starts. Inputs of one kind get a layout, which cuts them
// into windows of one shape: the whole array, groups of its items, or
// overlap-save slabs. Each layout has one prepared filter and some lanes. A lane
// holds its share of the budget and one set of buffers, and takes file after file.
//
// Shapes here are in NumPy's order, slowest axis first.
package batch

import (
	"cmp"
	"context"
	"errors"
	"os"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
)

// Options steer a batch.
type Options struct {
	Operator Operator
	// Type is the sample type of the outputs, or 0 to follow each input.
	Type        format.Type
	Precision   Precision
	LinearLight bool
	// Workers is at least 1, and Memory is the budget in bytes.
	Workers int
	Memory  int64
	Limits  format.Limits
	Write   format.WriteOptions
	// SkipExisting leaves out jobs whose output exists.
	SkipExisting bool
	// Sync flushes each output to the disk before it gets its name.
	Sync bool
}

// Status is what became of a job.
type Status string

// A job is Stopped if the batch was interrupted before it ended.
const (
	Written Status = "written"
	Skipped Status = "skipped"
	Failed  Status = "failed"
	Stopped Status = "stopped"
)

// A Result is the outcome of one job.
type Result struct {
	Input    string   `json:"input"`
	Output   string   `json:"output,omitempty"`
	Status   Status   `json:"status"`
	Error    string   `json:"error,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// Progress follows a batch. Its methods are called from many goroutines.
type Progress interface {
	// Start gives the number of samples to write, once all headers are read.
	Start(samples int64)
	// Advance counts samples that were written, or given up with their file.
	Advance(samples int64)
	// Finish reports a job that was written, skipped or failed.
	Finish(Result)
}

// probers is the least number of headers read at once, since that mostly waits for the disk.
const probers = 8

type runner struct {
	*Options
	progress Progress
}

// Run does the jobs and returns their results, in the same order. A job that
// fails does not stop the others; cancelling ctx does.
func Run(ctx context.Context, jobs []Job, opts Options, progress Progress) []Result {
	r := runner{&opts, progress}
	results := make([]Result, len(jobs))
	groups := groupTasks(r.probe(ctx, jobs, results))
	var samples int64
	tasks := 0
	for _, g := range groups {
		samples += g.samples() * int64(len(g.tasks))
		tasks += len(g.tasks)
	}
	progress.Start(samples)

	room := opts.Memory - reserve(opts.Memory)
	memory := semaphore.NewWeighted(room)
	var lanes errgroup.Group
	lanes.SetLimit(opts.Workers)
	for i, g := range groups {
		groups[i] = nil // its filters go when its lanes end
		side := int(min(int64(min(opts.Workers, tasks)), room/g.memory))
		// A file gets the workers that no other could use, or else its share of the batch.
		share := int(float64(opts.Workers) * float64(g.samples()) / float64(samples) * 1.5)
		workers := min(opts.Workers, max((opts.Workers+side-1)/side, share))
		p, err := g.plan(g.shape, workers, g.limit)
		if err != nil {
			p = g.filter // the plan for all workers is known to fit
		}
		g.prepare = sync.OnceValues(func() (filters, error) { return prepare(p) })
		for range min(side, len(g.tasks)) {
			if memory.Acquire(ctx, g.memory) != nil {
				break
			}
			lanes.Go(func() error {
				defer memory.Release(g.memory)
				r.drain(ctx, g)
				if i < len(groups)-1 && g.memory > room/8 {
					debug.FreeOSMemory() // before the next lane allocates
				}
				return nil
			})
		}
	}
	_ = lanes.Wait() // errors are in the results
	return results
}

// probe fills results with the jobs that need no work, and returns the others.
func (r runner) probe(ctx context.Context, jobs []Job, results []Result) []*task {
	p := newPlanner(r.Options)
	tasks := make([]*task, len(jobs))
	var outputs []string
	var g errgroup.Group
	g.SetLimit(max(r.Workers, probers))
	for i, job := range jobs {
		result := &results[i]
		*result = Result{Input: job.Input, Output: job.Output, Status: Stopped}
		if job.err != nil {
			r.finish(result, job.err)
			continue
		}
		outputs = append(outputs, job.Output)
		g.Go(func() error {
			if info, err := os.Stat(job.Output); r.SkipExisting && err == nil && info.Mode().IsRegular() {
				result.Status = Skipped
				r.progress.Finish(*result)
			} else if ctx.Err() == nil {
				if err := guard(func() (err error) { tasks[i], err = p.probe(result); return err }); err != nil {
					r.finish(result, err)
				}
			}
			return nil
		})
	}
	_ = g.Wait() // errors are in the results
	files.Sweep(outputs...)
	return slices.DeleteFunc(tasks, func(t *task) bool { return t == nil })
}

func (r runner) finish(result *Result, err error) {
	switch {
	case err == nil:
		result.Status = Written
	case errors.Is(err, context.Canceled):
		return
	default:
		result.Status, result.Error, result.Warnings = Failed, err.Error(), nil
	}
	r.progress.Finish(*result)
}

// A group is the tasks of one layout.
type group struct {
	*layout
	tasks   []*task
	next    atomic.Int64
	memory  int64 // of one lane
	prepare func() (filters, error)
}

// groupTasks puts the largest inputs first, so that a batch does not end on one of them alone.
func groupTasks(tasks []*task) (groups []*group) {
	byLayout := map[*layout]*group{}
	for _, t := range tasks {
		g := byLayout[t.layout]
		if g == nil {
			g = &group{layout: t.layout}
			byLayout[t.layout] = g
			groups = append(groups, g)
		}
		g.tasks = append(g.tasks, t)
		g.memory = max(g.memory, t.layout.work+t.memory)
	}
	slices.SortStableFunc(groups, func(a, b *group) int { return cmp.Compare(b.samples(), a.samples()) })
	return groups
}

func (g *group) samples() int64 { return count(g.outputShape) }

func prepare(p *Plan) (f filters, err error) {
	if f.colour, err = p.Prepare(); err == nil && p.PrepareAlpha != nil {
		f.alpha, err = p.PrepareAlpha()
	}
	return f, err
}

// drain is the life of one lane.
func (r runner) drain(ctx context.Context, g *group) {
	open := sync.OnceValues(func() (streamer, error) {
		f, err := g.prepare()
		if err != nil {
			return nil, err
		}
		return newStreamer(g.layout, f)
	})
	for ctx.Err() == nil {
		i := int(g.next.Add(1) - 1)
		if i >= len(g.tasks) {
			return
		}
		t, left := g.tasks[i], g.samples()
		err := guard(func() error {
			s, err := open()
			if err != nil {
				return err
			}
			t.result.Warnings, err = t.run(ctx, s, r.Options, func(n int64) {
				left -= n
				r.progress.Advance(n)
			})
			return err
		})
		if ctx.Err() == nil {
			r.progress.Advance(left)
		}
		r.finish(t.result, err)
	}
}
