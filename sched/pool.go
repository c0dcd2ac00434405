package sched

import (
	"sync"
	"sync/atomic"
)

// A Pool lends out workspaces. Unlike a [sync.Pool] it keeps one of them
// through garbage collections, so a loop of calls never allocates a second.
// The zero value is an empty pool.
type Pool[T any] struct {
	kept atomic.Pointer[T]
	// The runtime holds on to a sync.Pool for two collections, and so to whatever it is a field of.
	spare atomic.Pointer[sync.Pool]
}

// Get returns a workspace that was put back earlier, or else a zero one.
func (p *Pool[T]) Get() *T {
	if w := p.kept.Swap(nil); w != nil {
		return w
	}
	if spare := p.spare.Load(); spare != nil {
		if w, ok := spare.Get().(*T); ok {
			return w
		}
	}
	return new(T)
}

// Put gives a workspace back.
func (p *Pool[T]) Put(w *T) {
	if p.kept.CompareAndSwap(nil, w) {
		return
	}
	if p.spare.Load() == nil {
		p.spare.CompareAndSwap(nil, new(sync.Pool))
	}
	p.spare.Load().Put(w)
}
