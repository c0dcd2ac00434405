package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/kronconv/kronconv/bench/peers/internal/fftw"
)

//go:embed peers.py
var script []byte

// mklSpin is the default time for which Intel's OpenMP threads wait actively, and a margin.
const mklSpin = 220 * time.Millisecond

// An interpreter runs peers.py, whose docstring describes the requests.
type interpreter struct {
	requests *json.Encoder
	replies  *json.Decoder
	name     string
}

// startPython starts an interpreter that lives until the field closes.
func (s *runner) startPython(ctx context.Context, f *field, workers int) (*interpreter, error) {
	path := filepath.Join(s.scratch, "peers.py")
	if err := os.WriteFile(path, script, 0o600); err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(ctx, s.python, path)
	threads := strconv.Itoa(workers)
	cmd.Env = append(os.Environ(), "MKL_NUM_THREADS="+threads, "OMP_NUM_THREADS="+threads, "OPENBLAS_NUM_THREADS=1")
	cmd.Stderr = os.Stderr
	in, errIn := cmd.StdinPipe()
	out, errOut := cmd.StdoutPipe()
	if err := errors.Join(errIn, errOut); err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, fmt.Errorf("%w; name an interpreter with --python", err)
	}
	f.onClose(func() {
		_ = in.Close()
		_ = cmd.Wait() // a failure has shown itself as a missing reply
	})
	return &interpreter{json.NewEncoder(in), json.NewDecoder(out), s.python}, nil
}

// call sends a request and decodes the answer into reply, which may be nil.
func (py *interpreter) call(reply any, request ...any) error {
	if reply == nil {
		reply = new(any)
	}
	err := py.requests.Encode(request)
	if err == nil {
		err = py.replies.Decode(reply)
	}
	if err != nil {
		return fmt.Errorf("%s stopped (%w); has it the packages of bench/peers/requirements.txt?", py.name, err)
	}
	return nil
}

// pythonSide starts the named side of peers.py on the data in dir.
func (s *runner) pythonSide(ctx context.Context, f *field, name, dir string, j job) (*interpreter, side, error) {
	py, err := s.startPython(ctx, f, j.Workers)
	if err != nil {
		return nil, side{}, err
	}
	var versions []string
	if err := py.call(&versions, "prepare", name, dir, j.forNumPy()); err != nil {
		return nil, side{}, err
	}
	for _, version := range versions {
		s.versions[version] = true
	}
	result := side{name: name, run: func(times int) (time.Duration, error) {
		var elapsed time.Duration
		err := py.call(&elapsed, "run", times)
		return elapsed, err
	}}
	if name == "mkl" && j.Workers > 1 {
		result.spin = mklSpin
	}
	return py, result, nil
}

// forNumPy returns the fields of Job in peers.py.
func (j job) forNumPy() map[string]any {
	shape, kernel := slices.Clone(j.Shape), slices.Clone(or(j.Kernel, j.Shape))
	slices.Reverse(shape)
	slices.Reverse(kernel)
	return map[string]any{"shape": shape, "kernel": kernel, "dtype": j.Type, "workers": j.Workers, "iterations": j.Iterations}
}

// folder returns a new folder that is removed when the field closes.
func (s *runner) folder(f *field) (string, error) {
	dir, err := os.MkdirTemp(s.scratch, "")
	f.onClose(func() { os.RemoveAll(dir) })
	return dir, err
}

// python hands the problem to a side in peers.py.
func (p problem[T]) python(ctx context.Context, s *runner, f *field, name string) (e entrant[T], err error) {
	dir, err := s.folder(f)
	if err != nil {
		return e, err
	}
	x, kernel, y := filepath.Join(dir, "x"), filepath.Join(dir, "kernel"), filepath.Join(dir, "y")
	// Files go as soon as they are read, so that no write to disk runs during the race.
	defer os.Remove(x)
	defer os.Remove(kernel)
	err = errors.Join(os.WriteFile(x, fftw.Bytes(p.x.Data()), 0o600), os.WriteFile(kernel, fftw.Bytes(p.kernel.Data()), 0o600))
	if err != nil {
		return e, err
	}
	var py *interpreter
	py, e.side, err = s.pythonSide(ctx, f, name, dir, p.job)
	e.result = func() ([]T, error) {
		if err := py.call(nil, "save", y); err != nil {
			return nil, err
		}
		defer os.Remove(y)
		file, err := os.Open(y)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		values := make([]T, p.points())
		_, err = io.ReadFull(file, fftw.Bytes(values))
		return values, err
	}
	return e, err
}
