package mpi

import (
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/cluster/internal/mpitest"
)

func start(t *testing.T) *Comm {
	c, err := Init()
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got %v, want an error with %q", err, text)
	}
}

func TestBinding(t *testing.T) {
	if mpitest.Spawn(t, 3) {
		return
	}
	_, err := Adopt(0)
	wantError(t, err, "not running")
	c := start(t)
	_, err = Init()
	wantError(t, err, "only once")
	_, err = Adopt(12345)
	wantError(t, err, "not the Fortran handle")

	// Messages are split, even in the middle of a number.
	c.limit = 12
	numbers := func(rank int) []complex128 { return []complex128{complex(float64(rank), 1), 2i, 3, 4 + 5i} }
	got, transfer := make([]complex128, 4), c.NewTransfer()
	Receive(transfer, (c.Rank()+2)%3, got)
	Send(transfer, (c.Rank()+1)%3, numbers(c.Rank()))
	if len(transfer.requests) != 12 {
		t.Errorf("%d requests, want 12", len(transfer.requests))
	}
	transfer.Poll()
	if err := transfer.Wait(); err != nil || !slices.Equal(got, numbers((c.Rank()+2)%3)) {
		t.Fatal(got, err)
	}

	sums := []float64{1, float64(c.Rank())}
	if err := c.Sum(sums); err != nil || !slices.Equal(sums, []float64{3, 3}) {
		t.Fatal(sums, err)
	}
	err = c.Agree([]error{nil, io.ErrUnexpectedEOF, io.ErrClosedPipe}[c.Rank()])
	if wantError(t, err, "rank 1: unexpected EOF"); errors.Is(err, io.ErrUnexpectedEOF) != (c.Rank() == 1) {
		t.Error("the error must unwrap on its own rank only")
	}
	wantError(t, c.Same("tea", []string{"green", "green", "black"}[c.Rank()]), "rank 2: the ranks disagree about tea: this one has black, and rank 0 has green")

	elsewhere := make(chan error)
	go func() { elsewhere <- c.Agree(nil) }()
	wantError(t, <-elsewhere, "only by the goroutine")
	if err := c.Close(); err != nil {
		t.Fatal(err)
	}
	go func() { elsewhere <- c.Agree(nil) }()
	wantError(t, <-elsewhere, "closed")
}

func TestMessageBeyondAnInt(t *testing.T) {
	if os.Getenv("KRONCONV_HUGE") == "" {
		t.Skip("sends 2 GiB, which is slow: set KRONCONV_HUGE=1")
	}
	if mpitest.Spawn(t, 2) {
		return
	}
	c := start(t)
	const n = 1<<28 + 3 // of 8 bytes each
	marks := []int{0, 1<<27 - 1, 1 << 27, 1 << 28, n - 1}
	data, transfer := make([]float64, n), c.NewTransfer()
	if c.Rank() == 0 {
		for _, i := range marks {
			data[i] = float64(i + 1)
		}
		Send(transfer, 1, data)
	} else {
		Receive(transfer, 0, data)
	}
	if err := errors.Join(transfer.Wait(), c.Close()); err != nil {
		t.Fatal(err)
	}
	for _, i := range marks {
		if data[i] != float64(i+1) {
			t.Errorf("element %d is %g", i, data[i])
		}
	}
}

func TestFailedCallEndsTheJob(t *testing.T) {
	if !mpitest.Inside() {
		out, err := mpitest.Start(t, "-n", "2", os.Args[0], "-test.run=^"+t.Name()+"$")()
		if err == nil || !strings.Contains(out, "rank 0: mpi: MPI_Isend failed: MPI_ERR_RANK") {
			t.Fatalf("%v\n%s", err, out)
		}
		return
	}
	c := start(t)
	if c.Rank() == 0 {
		Send(c.NewTransfer(), 7, []float32{1})
	}
	// Rank 1 waits here for a rank that will never come.
	println(c.Agree(nil).Error())
	t.Error(c.Close())
}
