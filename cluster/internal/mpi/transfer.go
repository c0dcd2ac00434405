package mpi

/*
#include <mpi.h>

// Messages between two ranks arrive in the order in which they were posted, so one tag serves.
static int post(int send, void *data, int bytes, int peer, MPI_Comm c, MPI_Request *r) {
	return send ? MPI_Isend(data, bytes, MPI_BYTE, peer, 0, c, r) : MPI_Irecv(data, bytes, MPI_BYTE, peer, 0, c, r);
}
static int test_all(int n, MPI_Request *r) {
	int done;
	return MPI_Testall(n, r, &done, MPI_STATUSES_IGNORE);
}
static int wait_all(int n, MPI_Request *r) { return MPI_Waitall(n, r, MPI_STATUSES_IGNORE); }
*/
import "C"

import (
	"runtime"
	"slices"
	"sync"
	"unsafe"

	"github.com/kronconv/kronconv/tensor"
)

// A Transfer is a set of messages that travel while the caller computes. Their
// arrays must be left alone until [Transfer.Wait], which also reports any error.
// Two ranks must post the messages between them in the same order, with the same lengths.
type Transfer struct {
	comm     *Comm
	requests []C.MPI_Request
	pins     runtime.Pinner // MPI keeps the pointers after the call that took them
}

// abandoned keeps the arrays of failed transfers alive: MPI may still write to them.
var abandoned sync.Map

// NewTransfer returns an empty transfer, which can be used again after each wait.
func (c *Comm) NewTransfer() *Transfer { return &Transfer{comm: c} }

// Send starts to send data to a rank.
func Send[T tensor.Elem](t *Transfer, peer int, data []T) {
	t.post("MPI_Isend", 1, peer, bytesOf(data))
}

// Receive starts to fill data from a rank.
func Receive[T tensor.Elem](t *Transfer, peer int, data []T) {
	t.post("MPI_Irecv", 0, peer, bytesOf(data))
}

func bytesOf[T tensor.Elem](data []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(data))), len(data)*int(unsafe.Sizeof(data[0])))
}

func (t *Transfer) post(call string, send C.int, peer int, data []byte) {
	c := t.comm
	if len(data) == 0 || c.Ready() != nil {
		return
	}
	t.pins.Pin(&data[0])
	for part := range slices.Chunk(data, c.limit) {
		var none C.MPI_Request
		t.requests = append(t.requests, none)
		code := C.post(send, unsafe.Pointer(&part[0]), C.int(len(part)), C.int(peer), c.handle, &t.requests[len(t.requests)-1])
		if c.check(call, code) != nil {
			return
		}
	}
}

// Poll lets all messages advance: most libraries move data only during a call.
// On any goroutine but the communicator's it does nothing.
func (t *Transfer) Poll() {
	if c := t.comm; c.Ready() == nil && len(t.requests) > 0 {
		_ = c.check("MPI_Testall", C.test_all(C.int(len(t.requests)), &t.requests[0])) // Wait reports it
	}
}

// Wait returns when all messages of the transfer are complete.
func (t *Transfer) Wait() error {
	c := t.comm
	err := c.Ready()
	if len(t.requests) == 0 {
		return err
	}
	if err == nil {
		err = c.check("MPI_Waitall", C.wait_all(C.int(len(t.requests)), &t.requests[0]))
	}
	t.requests = t.requests[:0]
	if err != nil {
		abandoned.Store(t, nil)
		return err
	}
	t.pins.Unpin()
	return nil
}
