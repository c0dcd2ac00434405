//go:build unix

package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/npy"
)

// TestChildProcess is the program itself, when another test starts it.
func TestChildProcess(t *testing.T) {
	line := os.Getenv("KRONCONV_TEST_CHILD")
	if line == "" {
		t.Skip("runs only as a child of other tests")
	}
	if os.Getenv("KRONCONV_TEST_FULL") != "" {
		must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 16, Max: 1 << 16}))
	}
	os.Args = strings.Fields("kronconv " + line)
	status := cli.Main(newRoot())
	usage, _ := os.ReadFile("/proc/self/status") // has the peak memory, on Linux
	os.Stderr.Write(usage)
	os.Exit(status)
}

func startChild(t *testing.T, line string, env ...string) (*exec.Cmd, *bytes.Buffer) {
	t.Helper()
	self, err := os.Executable()
	must(t, err)
	child := exec.CommandContext(t.Context(), self, "-test.run=^TestChildProcess$")
	child.Env = append(append(os.Environ(), "KRONCONV_TEST_CHILD="+line), env...)
	var stderr bytes.Buffer
	child.Stderr = &stderr
	if err := child.Start(); err != nil {
		t.Skipf("cannot start the test program again, as under an emulator: %v", err)
	}
	return child, &stderr
}

func pendingFiles() []string {
	names, _ := filepath.Glob("out/.*.part")
	return names
}

func TestSignalsLeaveWholeFilesAndResume(t *testing.T) {
	const inputs, line = 40, "convolve in -k box:9 -o out --workers 1 --skip-existing"
	t.Chdir(t.TempDir())
	for i := range inputs {
		putArray(t, fmt.Sprintf("in/%02d.png", i), pictured(format.Uint8, "YX", 200, 200), 7.0)
	}
	for signal, status := range map[os.Signal]int{os.Interrupt: cli.ExitInterrupted, os.Kill: -1} {
		must(t, os.RemoveAll("out"))
		child, stderr := startChild(t, line)
		for start := time.Now(); len(pendingFiles()) == 0 && time.Since(start) < time.Minute; {
			time.Sleep(100 * time.Microsecond)
		}
		must(t, child.Process.Signal(signal))
		if err := child.Wait(); child.ProcessState.ExitCode() != status {
			t.Fatalf("%v ended it with %v\n%s", signal, err, stderr)
		}
		if signal == os.Interrupt {
			if contains(t, stderr.String(), "interrupted"); len(pendingFiles()) > 0 {
				t.Errorf("an interrupt left %v", pendingFiles())
			}
		}
		kronconv(t, cli.ExitOK, line)
		entries, _ := os.ReadDir("out")
		if len(entries) != inputs {
			t.Errorf("resuming after %v left %d files", signal, len(entries))
		}
		outputs, _ := filepath.Glob("out/*")
		kronconv(t, cli.ExitOK, "info", outputs...) // reads every sample
	}
}

func TestFullDiskKeepsTheOldOutput(t *testing.T) {
	t.Chdir(t.TempDir())
	putArray(t, "in/large.npy", plain(format.Float64, 1<<16), 1.0)
	putArray(t, "in/small.npy", plain(format.Float64, 2), 1.0)
	putArray(t, "out/large.npy", plain(format.Float64, 1), 5.0)
	child, stderr := startChild(t, "convolve in -k box:3 -o out", "KRONCONV_TEST_FULL=1")
	if err := child.Wait(); child.ProcessState.ExitCode() != cli.ExitFailed || len(pendingFiles()) > 0 {
		t.Errorf("it ended with %v and left %v", err, pendingFiles())
	}
	contains(t, stderr.String(), "in/large.npy: writing out/large.npy: file too large")
	holds(t, "out/large.npy", 5)
	holds(t, "out/small.npy", 1, 1)
}

func TestPeakMemoryKeepsToTheBudget(t *testing.T) {
	build, _ := debug.ReadBuildInfo()
	if runtime.GOOS != "linux" || testing.Short() || slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("needs Linux, a second or two, and no race detector")
	}
	const budgetKiB = 128 << 10
	t.Chdir(t.TempDir())
	h := plain(format.Float32, 192, 512, 512)
	must(t, os.WriteFile("x.npy", npy.Preamble(h), 0o600))
	must(t, os.Truncate("x.npy", int64(len(npy.Preamble(h)))+h.Bytes()))
	child, stderr := startChild(t, fmt.Sprintf("convolve x.npy -k ball:3 -o y.npy --memory %dKiB", budgetKiB))
	must(t, child.Wait())
	_, peak, _ := strings.Cut(stderr.String(), "VmHWM:")
	var kib int
	if _, err := fmt.Sscan(peak, &kib); err != nil || kib > budgetKiB*11/10 {
		t.Errorf("the peak is %d KiB, and the budget %d KiB (error: %v)", kib, budgetKiB, err)
	}
}
