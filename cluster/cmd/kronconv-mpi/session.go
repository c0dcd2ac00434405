package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/kronconv/kronconv/cluster"
	"github.com/kronconv/kronconv/cluster/internal/mpi"
	"github.com/kronconv/kronconv/internal/cli"
)

// A session is one rank's part in a run of the program. Its methods involve all ranks,
// and fail on all of them or on none.
type session struct {
	world *mpi.Comm // for agreeing; filters have their own
	comm  *cluster.Comm
	begun bool
	// Zero leaves these to the library.
	workers int
	memory  int64

	mu      sync.Mutex
	partial string // the hidden name of the output that is being written
}

// ownFlags may differ between ranks. Kernels are compared by their weights.
var ownFlags = []string{"workers", "memory", "kernel"}

// begin checks that all ranks got this far with the same command, and starts to watch
// for signals. It returns the context for the work, and a function to call after it.
func (s *session) begin(cmd *cobra.Command, workers int, memory int64) (ctx context.Context, end func(), err error) {
	s.begun = true
	call := cmd.Name()
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if !slices.Contains(ownFlags, f.Name) {
			call += fmt.Sprintf(" --%s=%s", f.Name, f.Value)
		}
	})
	if cmd.Flags().Changed("workers") {
		s.workers = workers
	}
	if cmd.Flags().Changed("memory") {
		s.memory = memory
	}
	if err = s.agree(nil); err == nil {
		err = s.same("the command", "'"+call+"'")
	}
	stop := context.AfterFunc(cmd.Context(), s.abandon)
	return context.WithoutCancel(cmd.Context()), func() { stop() }, err
}

// abandon ends this rank at once. A signal often means that another rank has died, so there is no agreeing.
func (s *session) abandon() {
	s.mu.Lock() // for good: no file is started after this
	if s.partial != "" {
		os.Remove(s.partial)
	}
	if s.world.Rank() <= 1 { // one of the two is likely to be alive
		fmt.Fprintf(os.Stderr, "%s: rank %d: interrupted, or another rank has died: the unfinished output is discarded\n", program, s.world.Rank())
	}
	os.Exit(cli.ExitInterrupted)
}

func (s *session) agree(err error) error { return plain(s.world.Agree(err)) }

func (s *session) same(what, text string) error { return plain(s.world.Same(what, text)) }

// any reports whether something holds on any rank.
func (s *session) any(holds bool) (bool, error) {
	value := 1
	if holds {
		value = 0
	}
	value, err := s.world.Least(value)
	return value == 0, err
}

// plain names the rank of an error only if it is not rank 0, whose errors are mostly everyone's.
func plain(err error) error {
	e, ok := errors.AsType[*mpi.RankError](err)
	switch {
	case !ok:
		return err
	case e.Rank == 0:
		return errors.New(e.Text)
	}
	return e
}

// programBytes is what a rank has resident before it starts: this program and MPI.
const programBytes = 32 << 20

// room returns the memory cap for a filter beside slabs of so many bytes, or 0 for none.
func (s *session) room(slabs int64) (int64, error) {
	if s.memory == 0 {
		return 0, nil
	}
	if need := slabs + programBytes; need >= s.memory {
		return 0, fmt.Errorf("a rank needs %s for its slabs and the program alone, and --memory is %s: use more ranks",
			humanize.IBytes(uint64(need)), humanize.IBytes(uint64(s.memory)))
	}
	return s.memory - slabs - programBytes, nil
}

// describeShare rewords the help of the flags that mean something else on a cluster.
func describeShare(cmd *cobra.Command) {
	cmd.Flags().Lookup("workers").Usage = "cores for each rank (default its share of those it may run on)"
	cmd.Flags().Lookup("memory").Usage = "refuse a job that needs more than this on any rank, such as 8GiB"
}
