package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"slices"
	"syscall"
	"time"

	"github.com/kronconv/kronconv/bench/peers/internal/fftw"
	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/tensor"
)

// childVariable holds a job for a copy of this program, whose peak memory is then that job's alone.
const childVariable = "KRONCONV_PEERS_JOB"

// A usage is what the copy reports.
type usage struct {
	Arrays      float64 // bytes of input and output, or of data and spectrum
	Seconds     float64
	Allocations float64 // objects in each call
}

func (s *runner) memoryTable(ctx context.Context, _ suite, jobs []job) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	s.printHeader("Case", "Two arrays, MiB", "Process's peak, MiB", "Peak ÷ arrays", "Allocations per call", "ms", "ns/point")
	for _, j := range jobs {
		spec, err := json.Marshal(j)
		if err != nil {
			return err
		}
		cmd := exec.CommandContext(ctx, self)
		cmd.Env = append(os.Environ(), childVariable+"="+string(spec))
		out, peak, err := peakOf(cmd)
		if err != nil {
			return fmt.Errorf("%s: %w", j.name(), err)
		}
		var u usage
		if err := json.Unmarshal(out, &u); err != nil {
			return err
		}
		s.printRow(j.name(), mebibytes(u.Arrays), mebibytes(peak), fmt.Sprintf("%.3f", peak/u.Arrays),
			fmt.Sprint(u.Allocations), figure(u.Seconds*1e3), figure(u.Seconds*1e9/float64(j.points())))
	}
	return nil
}

func memoryChild(ctx context.Context, spec string) error {
	var j job
	if err := json.Unmarshal([]byte(spec), &j); err != nil {
		return err
	}
	measure := map[string]func(context.Context, job) (usage, error){
		"float32": use[float32], "float64": use[float64], "complex64": use[complex64], "complex128": use[complex128],
	}[j.Type]
	if measure == nil {
		return unknownType(j)
	}
	u, err := measure(ctx, j)
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(u)
}

// use does a job a few times, holding no array that a user would not.
func use[T tensor.Elem](ctx context.Context, j job) (u usage, err error) {
	x, err := newInput[T](j)
	if err != nil {
		return u, err
	}
	u.Arrays = 2 * float64(len(fftw.Bytes(x.Data())))
	kernelShape := slices.Clone(j.Kernel)
	if j.circular() { // a kernel as large as the data would be a third array
		for _, n := range j.Shape {
			kernelShape = append(kernelShape, min(n, 31))
		}
	}
	kernel, err := noise[T](kernelShape, 2, 1)
	if err != nil {
		return u, err
	}
	call := func() error {
		_, err := convnd.Convolve(ctx, x, kernel, j.options()...)
		return err
	}
	if j.Solver != "" {
		u.Arrays *= 0.75 // the spectrum is real
		if call, err = poissonInPlace(ctx, j, x); err != nil {
			return u, err
		}
	} else if j.circular() {
		filter, err := convnd.NewFilter(kernel, j.Shape, append(j.options(), convnd.WithMethod(convnd.FFT))...)
		if err != nil {
			return u, err
		}
		call = func() error { return filter.Apply(ctx, x, x) }
	}
	var seconds, allocations []float64
	for range 3 {
		if !j.circular() {
			debug.FreeOSMemory() // the output of the call before
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		start := time.Now()
		if err := call(); err != nil {
			return u, err
		}
		elapsed := time.Since(start)
		runtime.ReadMemStats(&after)
		seconds, allocations = append(seconds, elapsed.Seconds()), append(allocations, float64(after.Mallocs-before.Mallocs))
	}
	u.Seconds, u.Allocations = median(seconds), median(allocations)
	return u, nil
}

// peakOf runs a command and returns its output and its peak resident bytes.
func peakOf(cmd *exec.Cmd) (out []byte, peak float64, err error) {
	// Linux starts a child's peak at its parent's, so bring ours down first.
	debug.FreeOSMemory()
	if err := os.WriteFile("/proc/self/clear_refs", []byte("5"), 0); err != nil {
		return nil, 0, fmt.Errorf("resetting the peak of resident memory: %w", err)
	}
	if out, err = output(cmd); err != nil {
		return nil, 0, err
	}
	return out, float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) * 1024, nil
}

// output runs a command, and puts its messages in the error if it fails.
func output(cmd *exec.Cmd) ([]byte, error) {
	var messages bytes.Buffer
	cmd.Stderr = &messages
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s", cmd, err, &messages)
	}
	return out, nil
}

func mebibytes(bytes float64) string { return figure(bytes / (1 << 20)) }
