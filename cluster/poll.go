package cluster

import (
	"context"

	"github.com/kronconv/kronconv/cluster/internal/mpi"
	"github.com/kronconv/kronconv/sched"
)

// polling returns a context under which jobs keep transfers moving. Worker 0 of a job
// is its caller, so it is on MPI's thread, and no core is lost to a thread that only polls.
func polling(ctx context.Context, transfers ...*mpi.Transfer) context.Context {
	return sched.WithObserver(ctx, func(ctx context.Context, workers int, job sched.Job) error {
		return sched.Run(ctx, workers, &pollingJob{job, transfers})
	})
}

type pollingJob struct {
	sched.Job
	transfers []*mpi.Transfer
}

func (j *pollingJob) Do(ctx context.Context, worker, phase, task int) error {
	if worker == 0 {
		for _, t := range j.transfers {
			t.Poll()
		}
	}
	return j.Job.Do(ctx, worker, phase, task)
}
