package convnd

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/tensor"
)

const (
	// sweepChunk is the elements in one task of a sweep: some tens of microseconds.
	sweepChunk = 1 << 16
	// sweepShare is the fewest tasks that repay the start of a worker.
	sweepShare = 4
)

// A sweep applies one action to the whole of a window, in parallel and with cancellation.
type sweep[T tensor.Elem] struct {
	window *window[T]
	act    action
	buffer []T
	phase  [1]sched.Phase
	found  atomic.Bool
}

// run reports whether the action found what it looks for.
func (s *sweep[T]) run(ctx context.Context, workers int, w *window[T], act action, buffer []T) (bool, error) {
	tasks := ceilDiv(w.size(), sweepChunk)
	s.window, s.act, s.buffer, s.phase[0] = w, act, buffer, sched.Phase{Name: "sweep", Tasks: tasks}
	s.found.Store(false)
	err := sched.Run(ctx, min(workers, ceilDiv(tasks, sweepShare)), s)
	s.buffer = nil
	return s.found.Load(), err
}

func (s *sweep[T]) Phases() []sched.Phase { return s.phase[:] }

func (s *sweep[T]) Do(_ context.Context, _, _, task int) error {
	start, buffer := task*sweepChunk, s.buffer
	if buffer != nil {
		buffer = buffer[start:]
	}
	if !s.found.Load() && s.window.walk(s.act, buffer, start, min(sweepChunk, s.window.size()-start)) {
		s.found.Store(true)
	}
	return nil
}

// requireFinite fails if a window on the whole of an array shows NaN or an infinity.
func (s *sweep[T]) requireFinite(ctx context.Context, workers int, w *window[T], role string, shape []int) error {
	found, err := s.run(ctx, workers, w, scanning, nil)
	if err != nil || !found {
		return err
	}
	for start := 0; start < w.size(); start += sweepChunk {
		n := min(sweepChunk, w.size()-start)
		if w.walk(scanning, nil, start, n) {
			chunk := make([]T, n)
			w.walk(reading, chunk, start, n)
			i := slices.IndexFunc(chunk, func(v T) bool { return !isFinite(v) })
			index, rest := make([]int, len(shape)), start+i
			for a, length := range shape {
				index[a], rest = rest%length, rest/length
			}
			return &NonFiniteError{Index: index, what: fmt.Sprintf("the %s has %v", role, chunk[i])}
		}
	}
	return nil
}

// A NonFiniteError locates the first NaN or infinity in a kernel, or in an input under [Reject].
type NonFiniteError struct {
	Index []int // fastest axis first
	what  string
}

func (e *NonFiniteError) Error() string {
	return fmt.Sprintf("convnd: %s at index %v, and must be finite", e.what, e.Index)
}
