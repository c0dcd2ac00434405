package mpi

/*
#include <mpi.h>

static int least(long long *v, MPI_Comm c) { return MPI_Allreduce(MPI_IN_PLACE, v, 1, MPI_LONG_LONG, MPI_MIN, c); }
static int gather(double *all, int each, MPI_Comm c) {
	return MPI_Allgather(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, all, each, MPI_DOUBLE, c);
}
static int broadcast(void *data, int bytes, int root, MPI_Comm c) { return MPI_Bcast(data, bytes, MPI_BYTE, root, c); }
*/
import "C"

import (
	"fmt"
	"math"
	"slices"
	"unsafe"
)

// All ranks must make the calls of this file together.

// Least returns the least of the ranks' values.
func (c *Comm) Least(value int) (int, error) {
	if err := c.Ready(); err != nil {
		return 0, err
	}
	v := C.longlong(value)
	err := c.check("MPI_Allreduce", C.least(&v, c.handle))
	return int(v), err
}

// Gather returns every rank's value, by rank.
func (c *Comm) Gather(value float64) ([]float64, error) {
	if err := c.Ready(); err != nil {
		return nil, err
	}
	all := make([]float64, c.size)
	all[c.rank] = value
	return all, c.check("MPI_Allgather", C.gather((*C.double)(&all[0]), 1, c.handle))
}

// Sum replaces each value by its sum over the ranks. Unlike a reduction, it gives all of them the same bits.
func (c *Comm) Sum(values []float64) error {
	for i, value := range values {
		all, err := c.Gather(value)
		if err != nil {
			return err
		}
		values[i] = 0
		for _, v := range all {
			values[i] += v
		}
	}
	return nil
}

// Broadcast returns the text that one rank passes.
func (c *Comm) Broadcast(root int, text string) (string, error) {
	length := math.MaxInt
	if c.rank == root {
		length = len(text)
	}
	length, err := c.Least(length)
	if err != nil {
		return "", err
	}
	data := make([]byte, length)
	copy(data, text)
	for part := range slices.Chunk(data, c.limit) {
		if err := c.check("MPI_Bcast", C.broadcast(unsafe.Pointer(&part[0]), C.int(len(part)), C.int(root), c.handle)); err != nil {
			return "", err
		}
	}
	return string(data), nil
}

// A RankError is the error of one rank, as all ranks get it.
type RankError struct {
	Rank int
	Text string
	// own is the error itself, on the ranks that had one with this text.
	own error
}

func (e *RankError) Error() string { return fmt.Sprintf("rank %d: %s", e.Rank, e.Text) }

func (e *RankError) Unwrap() error { return e.own }

// Agree returns nil if no rank passes an error, and otherwise that of the first such rank.
// A step that can fail on one rank alone must end with it, or the others would wait for ever.
func (c *Comm) Agree(own error) error {
	first, text := c.size, ""
	if own != nil {
		first, text = c.rank, own.Error()
	}
	first, err := c.Least(first)
	if err != nil || first == c.size {
		return err
	}
	e := &RankError{Rank: first}
	if e.Text, err = c.Broadcast(first, text); err != nil {
		return err
	}
	if e.Text == text {
		e.own = own
	}
	return e
}

// Same fails unless all ranks pass the same text. The error calls it what.
func (c *Comm) Same(what, text string) error {
	first, err := c.Broadcast(0, text)
	if err != nil {
		return err
	}
	if text != first {
		err = fmt.Errorf("the ranks disagree about %s: this one has %s, and rank 0 has %s", what, text, first)
	}
	return c.Agree(err)
}
