package sched

import (
	"math"
	"sync/atomic"
)

// maxTasks lets both ends of a span share one atomic word.
const maxTasks = math.MaxInt32

// A span is the tasks of one phase that one worker has yet to start. The
// owner takes from the front. Others steal from the back, so neighbouring
// tasks, which share cache lines and prefetch streams, stay on one core.
type span struct {
	ends atomic.Uint64
	_    [120]byte // keeps spans off each other's pair of cache lines
}

func pack(lo, hi int) uint64 { return uint64(lo)<<32 | uint64(hi) }

func unpack(ends uint64) (lo, hi int) { return int(ends >> 32), int(ends & math.MaxUint32) }

func (s *span) set(lo, hi int) { s.ends.Store(pack(lo, hi)) }

// take removes the first task.
func (s *span) take() (task int, ok bool) {
	for {
		ends := s.ends.Load()
		lo, hi := unpack(ends)
		if lo >= hi {
			return 0, false
		}
		if s.ends.CompareAndSwap(ends, pack(lo+1, hi)) {
			return lo, true
		}
	}
}

// steal moves the far half of another span into s, which must be empty.
func (s *span) steal(from *span) bool {
	for {
		ends := from.ends.Load()
		lo, hi := unpack(ends)
		if lo >= hi {
			return false
		}
		middle := lo + (hi-lo)/2
		if from.ends.CompareAndSwap(ends, pack(lo, middle)) {
			s.set(middle, hi)
			return true
		}
	}
}
