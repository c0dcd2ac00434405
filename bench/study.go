package bench

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/pbnjay/memory"

	"github.com/kronconv/kronconv/bench/classic"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// Engine is the name of the library's own algorithm.
const Engine = "engine"

const (
	defaultRepeats = 9
	// defaultCeiling is a little under the 461 GB/s peak of twelve channels of DDR5-4800.
	defaultCeiling = 400e9
	// mostWorkers is more than any machine has.
	mostWorkers = 4096
)

// A Study is every combination of its lists. Only Shapes is required.
type Study struct {
	Shapes [][]int
	// Types are float32, float64, complex64 or complex128. The default is
	// complex128, or float64 if one of the algorithms takes only real data.
	Types []string
	// Workers defaults to the powers of two below GOMAXPROCS, and GOMAXPROCS.
	// One worker is always measured, because speed-up refers to it.
	Workers []int
	// ISAs defaults to the best one.
	ISAs []stage.ISA
	// Blocks are sizes in bytes that replace that of the level 2 cache, from
	// which the engine sizes its tiles and blocks. Zero is the detected size.
	Blocks []int
	// Algorithms are [Engine], which is the default, or names from package classic.
	Algorithms []string
	// Strong scaling keeps the shape. Weak scaling multiplies its slowest axis
	// by the number of workers. If neither is set, Strong is.
	Strong, Weak bool

	// Repeats is the number of samples behind each median. The default is 9.
	Repeats int
	// Memory caps the bytes in use at one time. The default is half of the machine's, and the most is all.
	Memory int64

	// Predict lists the worker counts for which to predict strong scaling.
	Predict []int
	// Ceiling is the memory bandwidth in bytes a second that predictions assume. The default is 400e9.
	Ceiling float64

	// Trace receives a Go execution trace of one call for each row, made after all timing.
	Trace io.Writer
	// Progress is called before the first timing and between samples, with the
	// result so far and the fraction that is done. An error ends the study.
	Progress func(r *Result, done float64) error
}

// A variant is one way to convolve.
type variant struct {
	algorithm string
	isa       stage.ISA
	block     int
}

// A curve is one variant on one problem, at every worker count.
type curve struct {
	variant
	element *element
	base    []int
	weak    bool
}

func (c curve) shape(workers int) []int {
	shape := slices.Clone(c.base)
	if c.weak {
		shape[len(shape)-1] *= workers
	}
	return shape
}

// A heat is curves that share their arrays, and are timed in the same rounds.
type heat []curve

// Check returns the error with which [Study.Run] would refuse the study. It allocates no arrays.
func (s Study) Check() error {
	_, err := s.arrange()
	return err
}

// arrange fills in the defaults, and divides the study into heats that fit in memory.
func (s *Study) arrange() (heats []heat, err error) {
	if err := s.settle(); err != nil {
		return nil, fmt.Errorf("bench: %w", err)
	}
	for _, weak := range []bool{false, true} {
		if weak && !s.Weak || !weak && !s.Strong {
			continue
		}
		for _, shape := range s.Shapes {
			for _, name := range s.Types {
				more, err := s.pack(curve{element: elements[name], base: shape, weak: weak})
				if err != nil {
					return nil, fmt.Errorf("bench: %w", err)
				}
				heats = append(heats, more...)
			}
		}
	}
	return heats, nil
}

func (s *Study) settle() error {
	if len(s.Workers) == 0 {
		s.Workers = []int{runtime.GOMAXPROCS(0)}
		for n := 2; n < s.Workers[0]; n *= 2 {
			s.Workers = append(s.Workers, n)
		}
	}
	s.Workers = slices.Compact(slices.Sorted(slices.Values(slices.Concat(s.Workers, []int{1}))))
	s.Predict = slices.Compact(slices.Sorted(slices.Values(s.Predict)))
	s.Algorithms = distinct(s.Algorithms, Engine)
	s.Blocks, s.ISAs = distinct(s.Blocks, 0), distinct(s.ISAs, stage.Auto)
	s.Strong = s.Strong || !s.Weak
	s.Repeats, s.Ceiling = cmp.Or(s.Repeats, defaultRepeats), cmp.Or(s.Ceiling, defaultCeiling)
	installed := cmp.Or(int64(memory.TotalMemory()), math.MaxInt64)
	s.Memory = min(cmp.Or(s.Memory, installed/2), installed)
	for i, isa := range s.ISAs {
		var err error
		if s.ISAs[i], err = isa.Resolve(); err != nil {
			return err
		}
	}
	s.ISAs = distinct(s.ISAs, stage.Auto)
	for _, name := range s.Algorithms {
		if known := algorithmNames(); !slices.Contains(known, name) {
			return fmt.Errorf("unknown algorithm %q: choose from %s", name, strings.Join(known, ", "))
		}
	}
	for _, name := range s.Types {
		if elements[name] == nil {
			return fmt.Errorf("unknown type %q: choose from float32, float64, complex64, complex128", name)
		}
	}
	for _, n := range slices.Concat(s.Workers, s.Predict) {
		if n < 1 || n > mostWorkers {
			return fmt.Errorf("%d workers: the range is 1 to %d", n, mostWorkers)
		}
	}
	var shapes [][]int
	for _, shape := range s.Shapes {
		if !slices.ContainsFunc(shapes, func(other []int) bool { return slices.Equal(other, shape) }) {
			shapes = append(shapes, shape)
		}
	}
	switch s.Shapes = shapes; {
	case len(shapes) == 0:
		return errors.New("the study has no shape")
	case slices.ContainsFunc(shapes, func(shape []int) bool { return len(shape) == 0 }):
		return errors.New("a shape has no axis")
	case s.Repeats < 1:
		return fmt.Errorf("%d repeats: there must be at least one", s.Repeats)
	case slices.Min(s.Blocks) < 0:
		return errors.New("a block size is negative")
	case slices.Max(s.Blocks) > 0 && !slices.Contains(s.Algorithms, Engine):
		return errors.New("block sizes apply only to the engine, which is not among the algorithms")
	case !(s.Ceiling > 0) || math.IsInf(s.Ceiling, 0):
		return fmt.Errorf("the bandwidth ceiling is %v: it must be positive and finite", s.Ceiling)
	case len(s.Predict) > 0 && !s.Strong:
		return errors.New("predictions are of strong scaling, which the study leaves out")
	}
	s.Types = distinct(s.Types, s.defaultType())
	return nil
}

func algorithmNames() []string {
	names := []string{Engine}
	for _, a := range classic.Algorithms() {
		names = append(names, a.Name)
	}
	return names
}

func (s *Study) defaultType() string {
	for _, a := range classic.Algorithms() {
		if (a.Real || a.Inputs == 2) && slices.Contains(s.Algorithms, a.Name) {
			return "float64"
		}
	}
	return "complex128"
}

// distinct returns a copy of a list without repeats, or the default if it is empty.
func distinct[E comparable](list []E, otherwise E) (kept []E) {
	if len(list) == 0 {
		return []E{otherwise}
	}
	for _, e := range list {
		if !slices.Contains(kept, e) {
			kept = append(kept, e)
		}
	}
	return kept
}

func (s *Study) variants() (all []variant) {
	for _, algorithm := range s.Algorithms {
		blocks := s.Blocks
		if algorithm != Engine {
			blocks = []int{0}
		}
		for _, isa := range s.ISAs {
			for _, block := range blocks {
				all = append(all, variant{algorithm, isa, block})
			}
		}
	}
	return all
}

// pack puts the variants of one problem into as few heats as their order allows.
func (s *Study) pack(c curve) (heats []heat, err error) {
	if _, err := c.element.count(c.base...); err != nil {
		return nil, fmt.Errorf("shape %s: %w", shapeText(c.base), err)
	}
	largest := c.shape(slices.Max(s.Workers))
	n, err := c.element.count(largest...)
	if err != nil {
		return nil, fmt.Errorf("shape %s: %w", shapeText(largest), err)
	}
	arrays, free := 2*int64(n)*int64(c.element.bytes), int64(-1)
	tooLarge := func(need int64) error {
		return fmt.Errorf("shape %s of %s does not fit in memory: it needs at least %s, and the budget is %s",
			shapeText(largest), c.element.name, humanize.IBytes(uint64(need)), humanize.IBytes(uint64(max(s.Memory, 0))))
	}
	if arrays > s.Memory {
		return nil, tooLarge(arrays)
	}
	for _, c.variant = range s.variants() {
		need, err := s.need(c)
		if err != nil {
			return nil, err
		}
		if arrays+need > s.Memory {
			return nil, tooLarge(arrays + need)
		}
		if need > free {
			heats, free = append(heats, nil), s.Memory-arrays
		}
		heats[len(heats)-1], free = append(heats[len(heats)-1], c), free-need
	}
	return heats, nil
}

// capacities returns, for each convolution that a curve prepares, the most workers that it is given.
func (s *Study) capacities(c curve) []int {
	if c.weak {
		return s.Workers
	}
	return []int{slices.Max(slices.Concat(s.Workers, s.Predict))}
}

// need returns the bytes that a curve needs beside the input and output that its heat shares.
func (s *Study) need(c curve) (total int64, err error) {
	if c.inputs() == 2 {
		if !c.element.real {
			return 0, fmt.Errorf("%s convolves real data: choose float32 or float64, not %s", c.algorithm, c.element.name)
		}
		total = 2 * int64(points(c.shape(slices.Max(s.Workers)))) * int64(c.stored().bytes)
	}
	for _, workers := range s.capacities(c) {
		bytes, err := c.stored().memory(c.variant, c.shape(workers), workers)
		if err != nil {
			return 0, fmt.Errorf("shape %s of %s: %w", shapeText(c.shape(workers)), c.element.name, err)
		}
		total += bytes
	}
	return total, nil
}

func shapeText(shape []int) string { return format.ShapeString(files.Reversed(shape)) }

// points returns the number of elements in a shape that has been checked.
func points(shape []int) int {
	n, _ := tensor.Size[float32](shape...)
	return n
}
