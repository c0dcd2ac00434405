// Kronconv-mpi convolves NumPy arrays, and solves Poisson's equation, on the ranks of an MPI job.
//
//	mpirun -n 4 kronconv-mpi convolve volume.npy -k gaussian:2 -o smooth.npy
//
// Each rank reads and writes only its own slab. docs/cluster.md is the manual.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/cluster"
	"github.com/kronconv/kronconv/cluster/internal/mpi"
	"github.com/kronconv/kronconv/internal/cli"
)

const program = "kronconv-mpi"

// garbagePercent is low because the heap is a few large arrays without pointers, which cost little to collect.
const garbagePercent = 5

func main() {
	debug.SetGCPercent(garbagePercent)
	status, err := run()
	if err != nil {
		// A rank that leaves without ending MPI makes the launcher end the others.
		fmt.Fprintf(os.Stderr, "%s: %s\n", program, cli.Printable(err.Error()))
		status = cli.ExitFailed
	}
	os.Exit(status)
}

// run returns the worst exit status of any rank, or an error of MPI itself.
func run() (status int, err error) {
	s := &session{}
	if s.world, err = mpi.Init(); err != nil {
		return 0, err
	}
	handle, err := s.world.Handle()
	if err != nil {
		return 0, err
	}
	if s.comm, err = cluster.Adopt(handle); err != nil {
		return 0, err
	}
	// Rank 0 speaks for all.
	root := newRoot(s)
	var unsaid strings.Builder
	if s.world.Rank() > 0 {
		root.SetOut(io.Discard)
		root.SetErr(&unsaid)
	}
	status = cli.Main(root)
	if !s.begun {
		// Other ranks may have got further, and be waiting in begin.
		reason, _, _ := strings.Cut(strings.TrimPrefix(unsaid.String(), program+": "), "\n")
		_ = s.world.Agree(errors.New("it did not start the job: " + reason)) // never nil
	}
	if status, err = s.world.Least(-status); err != nil {
		return 0, err
	}
	if err := s.comm.Close(); err != nil {
		return 0, err
	}
	return -status, s.world.Close()
}

func newRoot(s *session) *cobra.Command {
	root := &cobra.Command{
		Use:   program,
		Short: "Convolution of arrays larger than one machine, on MPI",
		Long: `Kronconv-mpi is kronconv for .npy files that are too large for one machine.
Start it with mpirun or srun. All ranks must see the same files.
Shapes, axes and origins are in NumPy's order: slowest axis first.`,
		Example: `  mpirun -n 4 kronconv-mpi convolve volume.npy -k gaussian:2 -o smooth.npy
  mpirun -n 4 kronconv-mpi poisson source.npy --bc periodic -o u.npy`,
		Version: cli.Version(),
	}
	root.CompletionOptions.DisableDefaultCmd = true // each key would start MPI
	root.AddCommand(newConvolve(s), newPoisson(s))
	return root
}
