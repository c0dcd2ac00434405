// Package mpitest runs tests as real MPI jobs, with Open MPI, on shared memory and loopback only.
package mpitest

import (
	"context"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// patience only turns a hang into a failure. It is far more than any job needs.
const patience = 3 * time.Minute

var environment = []string{
	"OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1",
	"OMPI_MCA_pml=ob1", "OMPI_MCA_btl=self,vader", "OMPI_MCA_osc=sm", "OMPI_MCA_oob_tcp_if_include=lo",
	"OMPI_MCA_plm=isolated", // starts nothing on other hosts, and so needs no ssh
	"OMPI_MCA_mpi_yield_when_idle=1",
	"GORACE=atexit_sleep_ms=0",
}

// Start starts mpirun with these arguments. Wait returns all that it printed, and fails the test if it hangs.
func Start(t *testing.T, args ...string) (wait func() (string, error)) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "mpirun", append([]string{"--oversubscribe", "--bind-to", "none"}, args...)...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) } // so that it ends its ranks
	cmd.WaitDelay = 10 * time.Second
	// Jobs that start together would race to make and remove one session folder.
	cmd.Env = append(append(os.Environ(), environment...), "OMPI_MCA_orte_tmpdir_base="+t.TempDir())
	var out strings.Builder
	cmd.Stdout, cmd.Stderr = &out, &out
	if err := cmd.Start(); err != nil {
		t.Fatalf("these tests need Open MPI (on Debian, openmpi-bin): %v", err)
	}
	return func() (string, error) {
		t.Helper()
		err := cmd.Wait()
		if ctx.Err() != nil {
			t.Fatalf("the job hangs: %v\n%s", args, &out)
		}
		return out.String(), err
	}
}

// Inside reports whether this process is a rank.
func Inside() bool { return os.Getenv("OMPI_COMM_WORLD_SIZE") != "" }

// Spawn runs the calling test again on each of these numbers of ranks, and returns true.
// In a rank it returns false, and the test goes on. Its body must not use subtests,
// which would run on another goroutine.
func Spawn(t *testing.T, sizes ...int) bool {
	if Inside() {
		return false
	}
	name := t.Name()
	for _, size := range sizes {
		t.Run(strconv.Itoa(size), func(t *testing.T) {
			out, err := Start(t, "-n", strconv.Itoa(size), os.Args[0], "-test.run=^"+name+"$", "-test.v", "-test.short="+strconv.FormatBool(testing.Short()))()
			if err != nil || strings.Count(out, "--- PASS") != size {
				t.Fatalf("%v\n%s", err, out)
			}
			t.Log(out)
		})
	}
	return true
}
