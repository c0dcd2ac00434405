// Package mpi binds the few calls of the system's MPI that package cluster needs.
//
// The goroutine that gets a [Comm] is locked to its thread, and calls from any other
// are refused. Every return code is checked. After a failed call MPI's state is
// undefined, so the Comm returns that error from then on, and closing it ends the job.
package mpi

/*
#cgo !nopkgconfig pkg-config: mpi-c
#include <mpi.h>
#include <pthread.h>

// Handles are macros, and their types differ between libraries.
static MPI_Fint world(void) { return MPI_Comm_c2f(MPI_COMM_WORLD); }
static int is_null(MPI_Comm c) { return c == MPI_COMM_NULL || c == (MPI_Comm)0; }
static MPI_Comm from_fortran(MPI_Fint handle) { return MPI_Comm_f2c(handle); }
static int return_errors(MPI_Comm c) { return MPI_Comm_set_errhandler(c, MPI_ERRORS_RETURN); }
static int is_this_thread(pthread_t t) { return pthread_equal(t, pthread_self()); }
*/
import "C"

import (
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"
)

// largestMessage is in bytes. MPI counts in a C int, so longer messages are split.
const largestMessage = 1 << 30

var (
	errClosed = errors.New("mpi: the communicator is closed")
	errThread = errors.New("mpi: a communicator may be used only by the goroutine that made it")
)

// A Comm is a private copy of a communicator, so its messages never meet the caller's.
type Comm struct {
	handle     C.MPI_Comm
	thread     C.pthread_t
	rank, size int
	limit      int  // bytes in one message
	started    bool // whether MPI itself ends with this Comm
	closed     atomic.Bool
	broken     error
}

// Init starts MPI and returns all ranks of the job. Closing the result ends MPI.
func Init() (*Comm, error) {
	if started, _, err := state(); err != nil {
		return nil, err
	} else if started {
		return nil, errors.New("mpi: MPI has been started already, and a process can do so only once")
	}
	runtime.LockOSThread() // MPI remembers this thread
	defer runtime.UnlockOSThread()
	var level C.int
	if err := failure("MPI_Init_thread", C.MPI_Init_thread(nil, nil, C.MPI_THREAD_FUNNELED, &level)); err != nil {
		return nil, err
	}
	c, err := Adopt(int(C.world()))
	if err == nil {
		c.started = true
	}
	return c, err
}

// Adopt copies the communicator that has this Fortran handle. All its ranks must call it.
func Adopt(handle int) (_ *Comm, err error) {
	runtime.LockOSThread()
	defer func() {
		if err != nil {
			runtime.UnlockOSThread()
		}
	}()
	if err := checkThread(); err != nil {
		return nil, err
	}
	theirs := C.from_fortran(C.MPI_Fint(handle))
	if int(C.MPI_Fint(handle)) != handle || C.is_null(theirs) != 0 {
		return nil, fmt.Errorf("mpi: %d is not the Fortran handle of a communicator", handle)
	}
	var inter, rank, size C.int
	if err := failure("MPI_Comm_test_inter", C.MPI_Comm_test_inter(theirs, &inter)); err != nil {
		return nil, err
	}
	if inter != 0 {
		return nil, errors.New("mpi: it is an intercommunicator: merge its groups first")
	}
	var ours C.MPI_Comm
	if err := failure("MPI_Comm_dup", C.MPI_Comm_dup(theirs, &ours)); err != nil {
		return nil, err
	}
	err = errors.Join(
		failure("MPI_Comm_set_errhandler", C.return_errors(ours)),
		failure("MPI_Comm_rank", C.MPI_Comm_rank(ours, &rank)),
		failure("MPI_Comm_size", C.MPI_Comm_size(ours, &size)))
	if err != nil {
		return nil, err
	}
	return &Comm{handle: ours, thread: C.pthread_self(), rank: int(rank), size: int(size), limit: largestMessage}, nil
}

func state() (started, ended bool, err error) {
	var a, b C.int
	err = errors.Join(failure("MPI_Initialized", C.MPI_Initialized(&a)), failure("MPI_Finalized", C.MPI_Finalized(&b)))
	return a != 0, b != 0, err
}

// checkThread reports why this thread may not call MPI.
func checkThread() error {
	if started, ended, err := state(); err != nil {
		return err
	} else if !started || ended {
		return errors.New("mpi: MPI is not running")
	}
	var level, isMain C.int
	err := errors.Join(failure("MPI_Query_thread", C.MPI_Query_thread(&level)), failure("MPI_Is_thread_main", C.MPI_Is_thread_main(&isMain)))
	switch {
	case err != nil:
		return err
	case level < C.MPI_THREAD_FUNNELED:
		return errors.New("mpi: a Go program has threads, so start MPI with MPI_Init_thread and at least MPI_THREAD_FUNNELED")
	case level == C.MPI_THREAD_FUNNELED && isMain == 0:
		return errors.New("mpi: under MPI_THREAD_FUNNELED only the thread that started MPI may call it: see runtime.LockOSThread")
	}
	return nil
}

// failure returns the error for a return code, or nil.
func failure(call string, code C.int) error {
	if code == C.MPI_SUCCESS {
		return nil
	}
	var text [C.MPI_MAX_ERROR_STRING]C.char
	var length C.int
	if C.MPI_Error_string(code, &text[0], &length) != C.MPI_SUCCESS {
		return fmt.Errorf("mpi: %s failed with code %d", call, code)
	}
	return fmt.Errorf("mpi: %s failed: %s", call, C.GoStringN(&text[0], length))
}

// check is failure for calls that break the communicator.
func (c *Comm) check(call string, code C.int) error {
	if err := failure(call, code); err != nil {
		c.broken = fmt.Errorf("rank %d: %w", c.rank, err)
	}
	return c.broken
}

// Ready reports why the calling goroutine cannot use c.
func (c *Comm) Ready() error {
	switch {
	case c.closed.Load(): // first, since closing lets the goroutine leave its thread
		return errClosed
	case C.is_this_thread(c.thread) == 0:
		return errThread
	}
	return c.broken
}

// Rank returns this process's number, from 0.
func (c *Comm) Rank() int { return c.rank }

// Size returns the number of ranks.
func (c *Comm) Size() int { return c.size }

// Handle returns the Fortran handle, for [Adopt].
func (c *Comm) Handle() (int, error) {
	if err := c.Ready(); err != nil {
		return 0, err
	}
	return int(C.MPI_Comm_c2f(c.handle)), nil
}

// Close frees the communicator, and ends MPI if [Init] made it. All ranks must call it.
func (c *Comm) Close() error {
	err := c.Ready()
	if errors.Is(err, errThread) || errors.Is(err, errClosed) {
		return err
	}
	if err != nil {
		// The other ranks may be waiting for this one.
		return errors.Join(err, failure("MPI_Abort", C.MPI_Abort(c.handle, 1)))
	}
	defer runtime.UnlockOSThread()
	c.closed.Store(true)
	handle := c.handle
	err = failure("MPI_Comm_free", C.MPI_Comm_free(&handle))
	if c.started {
		err = errors.Join(err, failure("MPI_Finalize", C.MPI_Finalize()))
	}
	return err
}
