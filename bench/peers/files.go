package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// A workspace is a folder with input files, a kernel, and the kronconv command to run on them.
type workspace struct {
	job
	dir, command string
	py           *interpreter
}

// newWorkspace builds the command and has Python write the inputs.
func (s *runner) newWorkspace(ctx context.Context, f *field, j job, request string, args ...any) (*workspace, error) {
	w := &workspace{job: j, command: filepath.Join(s.scratch, "kronconv")}
	root, err := exec.CommandContext(ctx, "go", "list", "-m", "-f", "{{.Dir}}", "github.com/kronconv/kronconv").Output()
	if err != nil {
		return nil, fmt.Errorf("this suite builds kronconv, so run it in bench/peers: %w", err)
	}
	build := exec.CommandContext(ctx, "go", "build", "-C", strings.TrimSpace(string(root)), "-o", w.command, "./cmd/kronconv")
	if out, err := build.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("building kronconv: %w\n%s", err, out)
	}
	if w.dir, err = s.folder(f); err != nil {
		return nil, err
	}
	if w.py, err = s.startPython(ctx, f, 1); err != nil {
		return nil, err
	}
	return w, w.py.call(nil, append([]any{request, w.dir, j.forNumPy()}, args...)...)
}

func (w *workspace) convolve(ctx context.Context, input, output string, flags ...string) *exec.Cmd {
	args := []string{
		"convolve", input, "-k", "kernel.npy", "-o", output,
		"--workers", strconv.Itoa(w.Workers), "--isa", w.ISA.String(),
	}
	cmd := exec.CommandContext(ctx, w.command, append(args, flags...)...)
	cmd.Dir = w.dir
	return cmd
}

// compare returns the largest relative L2 difference between two files, or two folders of them.
func (w *workspace) compare(a, b string) (difference float64, err error) {
	err = w.py.call(&difference, "compare", filepath.Join(w.dir, a), filepath.Join(w.dir, b))
	return difference, err
}

// afresh gives every run an empty output folder, and a disk that is done with the run before.
func (w *workspace) afresh(s side) side {
	once, dir := s.run, filepath.Join(w.dir, s.name)
	s.run = func(times int) (total time.Duration, err error) {
		for range times {
			if err := errors.Join(os.RemoveAll(dir), os.Mkdir(dir, 0o700)); err != nil {
				return 0, err
			}
			syscall.Sync()
			elapsed, err := once(1)
			if err != nil {
				return 0, err
			}
			total += elapsed
		}
		return total, nil
	}
	return s
}

// batchSides races the whole command, start-up included, against pools whose imports are done.
func (s *runner) batchSides(ctx context.Context, j job, against []string) (*field, error) {
	f := &field{}
	if j.Type != "uint16" || len(j.Shape) != 2 {
		return f, errors.New("the pictures must be uint16, with two axes")
	}
	w, err := s.newWorkspace(ctx, f, j, "write_pictures", j.Files)
	if err != nil {
		return f, err
	}
	const ours = "kronconv"
	f.sides = append(f.sides, w.afresh(side{name: ours, run: timed(nil, func() error {
		_, err := output(w.convolve(ctx, "in", ours))
		return err
	})}))
	for _, name := range against {
		if !slices.Contains(poolSides, name) {
			return f, fmt.Errorf("%s does not work on files", name)
		}
		_, pool, err := s.pythonSide(ctx, f, name, w.dir, j)
		if err != nil {
			return f, err
		}
		pool.differ = func() (float64, error) { return w.compare(ours, name) }
		f.sides = append(f.sides, w.afresh(pool))
	}
	return f, nil
}

func (s *runner) streamTable(ctx context.Context, _ suite, jobs []job) error {
	s.printHeader("Case", "Budget, MiB", "Peak, MiB", "Peak ÷ budget", "Seconds", "In memory: peak, MiB", "Seconds", "Difference")
	for _, j := range jobs {
		if err := s.streamRow(ctx, j); err != nil {
			return fmt.Errorf("%s: %w", j.name(), err)
		}
	}
	return nil
}

func (s *runner) streamRow(ctx context.Context, j job) error {
	if j.Type != "float32" {
		return errors.New("the volume must be float32")
	}
	f := &field{}
	defer f.close()
	w, err := s.newWorkspace(ctx, f, j, "write_volume")
	if err != nil {
		return err
	}
	const leastBudget = 64 << 20 // the program itself needs some of it
	size := 4 * j.points()
	budgets := [2]int{max(size/8, leastBudget), 4*size + leastBudget}
	names := [2]string{"streamed.npy", "whole.npy"}
	var peaks, seconds [2]float64
	for i, budget := range budgets {
		cmd := w.convolve(ctx, "in.npy", names[i], "--memory", fmt.Sprintf("%dMiB", budget>>20))
		start := time.Now()
		if _, peaks[i], err = peakOf(cmd); err != nil {
			return err
		}
		seconds[i] = time.Since(start).Seconds()
	}
	difference, err := w.compare(names[1], names[0])
	if err != nil {
		return err
	}
	if difference > j.tolerance() {
		return fmt.Errorf("the two results disagree: relative difference %.2g", difference)
	}
	s.printRow(j.name(), mebibytes(float64(budgets[0])), mebibytes(peaks[0]), figure(peaks[0]/float64(budgets[0])),
		figure(seconds[0]), mebibytes(peaks[1]), figure(seconds[1]), fmt.Sprintf("%.0e", difference))
	return nil
}
