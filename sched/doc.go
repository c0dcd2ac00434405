// Package sched runs phases of independent tasks on a group of workers, and
// reports the cache sizes from which tasks are sized. It knows nothing of FFTs.
//
// One call of [Run] starts its workers once, however many phases the job has.
// No goroutine outlives the call, and the package keeps no pool of threads.
//
// In a Go execution trace, each worker's part of a phase is a region with the
// phase's name. An [Observer] can look at single tasks.
package sched
