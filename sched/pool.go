package sched

import (
	"sync"
	"sync/atomic"
)

// A Pool lends out workspaces. Unlike a [sync.Pool] it keeps one of them
// through garbage collections, so a loop of calls never allocates a second.
// The zero value is an empty pool.
type Pool[T any] struct {
	kept  atomic.Pointer[T]
	spare sync.Pool
}

// Get returns a workspace that was put back earlier, or else a zero one.
func (p *Pool[T]) Get() *T {
	if w := p.kept.Swap(nil); w != nil {
		return w
	}
	if w, ok := p.spare.Get().(*T); ok {
		return w
	}
	return new(T)
}

// Put gives a workspace back.
func (p *Pool[T]) Put(w *T) {
	if !p.kept.CompareAndSwap(nil, w) {
		p.spare.Put(w)
	}
}
