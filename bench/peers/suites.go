package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/kronconv/kronconv/stage"
)

// A suite is a list of cases and the sides that run them. It gives one table
// for each type and number of workers.
type suite struct {
	name, about string
	cases       []string // as parseJob reads them
	types       []string
	workers     []int // default: one
	isa         stage.ISA
	reuse       bool   // see job.Reuse
	batch       bool   // each case is --files inputs
	solver      string // see job.Solver
	against     []string

	// The rest is optional.

	// sides prepares a job's contestants. The default is arraySides.
	sides func(s *runner, ctx context.Context, j job, against []string) (*field, error)
	// skip leaves a side out of a job, unless --against asks for it.
	skip func(j job, side string) bool
	// verdict replaces the column that compares us with the fastest other side.
	verdict *verdict
	// footnote is printed under the table.
	footnote func(rows []row) string
	// measure prints a table of another kind than a race.
	measure func(s *runner, ctx context.Context, suite suite, jobs []job) error
}

// A verdict is a column that sums up a row.
type verdict struct {
	title string
	of    func(ours float64, others []float64) float64
}

func suites() []suite {
	var (
		nine = []string{
			"2^16", "2^20", "2^24", "256x256", "1024x1024", "4096x4096",
			"64x64x64", "128x128x128", "256x256x256",
		}
		five     = []string{"2^20", "1024x1024", "4096x4096", "128x128x128", "256x256x256"}
		complexD = []string{"complex128"}
		realD    = []string{"float64"}
		realS    = []string{"float32"}
		bothD    = []string{"complex128", "float64"}
		fftw     = []string{"fftw"}
		cores    = []int{runtime.GOMAXPROCS(0)}
	)
	return append([]suite{{
		name: "complex", about: "Circular, in place, with plans and the filter's spectrum prepared on all sides",
		cases: nine, types: complexD, workers: []int{1, 2}, against: fftw,
	}, {
		name: "real", about: "Circular, against FFTW's r2c and c2r",
		cases: five, types: realD, against: fftw,
	}, {
		name: "single", about: "Circular in single precision, also against ourselves in double",
		cases: five, types: realS, against: []string{"fftw", "double"}, verdict: &verdict{},
	}, {
		name: "smooth", about: "Circular, on lengths with small factors",
		cases: []string{"240x240x240", "250x250x250", "1000x1000", "1080x1920", "3x1024x1024", "1024x1024x3"},
		types: bothD, against: fftw,
	}, {
		name: "prime", about: "Circular, on prime lengths",
		cases: []string{"251x251x251", "1000003"}, types: bothD, against: fftw,
	}, {
		name: "small", about: "Circular, on shapes that fit in cache",
		cases: []string{"64", "128", "256", "512", "1024", "2048", "4096", "16x16", "32x32", "16x16x16"},
		types: complexD, against: fftw,
	}, {
		name: "sweep", about: "Circular, on every cube from 64 to 320, with FFTW on some",
		cases: series("%[1]dx%[1]dx%[1]d", 64, 320), types: bothD, against: fftw, footnote: cliffs,
		// FFTW would plan for an hour. These mix smooth lengths, medium factors and primes.
		skip: func(j job, _ string) bool {
			return !slices.Contains([]int{81, 97, 100, 127, 128, 150, 187, 210, 240, 250, 251, 256, 289, 320}, j.Shape[0])
		},
	}, {
		name: "libraries", about: "Circular, against the fastest libraries",
		cases: nine, types: complexD, workers: []int{1, 2}, against: []string{"fftw", "mkl", "ducc0"},
	}, {
		name: "avx2", about: "Circular, held to AVX2",
		cases: nine, types: complexD, isa: stage.AVX2, against: fftw,
	}, {
		name: "portable", about: "Circular without assembly, against gonum's FFT axis by axis",
		cases: nine, types: complexD, isa: stage.Go, against: []string{"gonum"},
	}, {
		name: "threads", about: "Circular, against ourselves on one worker",
		cases: append([]string{"32x32", "4096", "128x128"}, nine...),
		types: complexD, workers: []int{2}, against: []string{"serial"},
	}, {
		name: "prepare", about: "Applying a circular filter, against making it from a kernel as large as the data",
		cases: nine, types: complexD, against: []string{"prepare"},
	}, {
		name: "limit", about: "Circular, against 3.5 read-write sweeps of the data and our arithmetic at its in-cache rate",
		cases: []string{"256x256x256", "512x512x512"}, types: complexD, against: []string{"sweeps", "arithmetic"},
		verdict: &verdict{"Ours ÷ limit", func(ours float64, others []float64) float64 { return ours / slices.Max(others) }},
	}, {
		name: "volume", about: "Mode same, with preparation and a new output",
		cases: []string{"256x256x256 by 31"}, types: realD, against: []string{"fftconvolve"},
	}, {
		name: "signal", about: "Mode same on a long signal, with preparation and a new output",
		cases: []string{"10^7 by 4097"}, types: realD, against: []string{"oaconvolve"},
	}, {
		name: "picture", about: "Mode same at every kernel size, with preparation, into an existing output",
		cases: series("3000x4000 by %d", 3, 127), types: realS, reuse: true, against: []string{"opencv"},
	}, {
		name: "methods", about: "Mode same with preparation: the automatic choice against each method",
		cases: slices.Concat(
			cross([]string{"10^7"}, strings.Fields("3 15 31 63 127 511 4097 65537")),
			cross([]string{"256x256", "3000x4000"}, strings.Fields("3 5 7 9 11 15 31 63 127")),
			cross([]string{"64x64x64", "256x256x256"}, strings.Fields("3 5 7 15 31"))),
		types: []string{"float32", "float64"}, reuse: true, against: []string{"direct", "fft", "blocks"},
		// A direct sum of more terms takes seconds, and cannot win.
		skip: func(j job, side string) bool {
			return side == "direct" && float64(j.points())*float64(product(j.Kernel)) > 2e10
		},
		verdict: &verdict{"Auto ÷ best", func(ours float64, others []float64) float64 { return ours / slices.Min(others) }},
	}, {
		name: "batch", about: "The command on a folder of uncompressed TIFFs, against Python process pools with tifffile",
		cases: []string{"2048x2048 by 31"}, types: []string{"uint16"}, workers: cores, batch: true,
		against: poolSides, sides: (*runner).batchSides,
	}, {
		name: "memory", about: "Peak memory of a circular filter in place, beside its data and spectrum",
		cases: []string{"256x256x256", "512x512x512"}, types: bothD, workers: []int{1, 2},
		measure: (*runner).memoryTable,
	}, {
		name: "growth", about: "Peak memory and time of mode same beside its input and output, also at ten times the size",
		cases: slices.Concat(
			cross([]string{"256x256x256", "2560x256x256"}, []string{"31"}),
			cross([]string{"10^7", "10^8"}, []string{"4097"}),
			cross([]string{"3000x4000", "10000x12000"}, []string{"3", "15", "127"})),
		types: []string{"float32", "float64"}, measure: (*runner).memoryTable,
	}, {
		name: "stream", about: "The command on a .npy file with a budget of an eighth of its size, and in memory",
		cases: []string{"1024x1024x1024 by 15"}, types: realS, workers: cores, measure: (*runner).streamTable,
	}}, solverSuites()...)
}

func series(format string, first, last int) (cases []string) {
	for n := first; n <= last; n++ {
		cases = append(cases, fmt.Sprintf(format, n))
	}
	return cases
}

func cross(shapes, kernels []string) (cases []string) {
	for _, shape := range shapes {
		for _, kernel := range kernels {
			cases = append(cases, shape+" by "+kernel)
		}
	}
	return cases
}

// or returns the first list that is not empty.
func or[T any](lists ...[]T) []T {
	for _, list := range lists {
		if len(list) > 0 {
			return list
		}
	}
	return nil
}

// cases puts the shapes and kernels of the flags in place of the suite's.
func (s *runner) cases(suite suite) ([]string, error) {
	var cases []string
	for _, text := range suite.cases {
		shape, kernel, linear := strings.Cut(text, " by ")
		shapes := or(s.shapes, []string{shape})
		switch {
		case linear:
			cases = append(cases, cross(shapes, or(s.kernels, []string{kernel}))...)
		case len(s.kernels) > 0:
			return nil, errors.New("--kernels does not apply: a circular job's kernel has the shape of its data")
		default:
			cases = append(cases, shapes...)
		}
	}
	return cases, nil
}

// tables lists the jobs of each table.
func (s *runner) tables(suite suite) ([][]job, error) {
	cases, err := s.cases(suite)
	if err != nil {
		return nil, err
	}
	var jobs []job
	for _, text := range cases {
		j, err := parseJob(text)
		if err != nil {
			return nil, err
		}
		if suite.solver == richardsonLucy {
			j.Iterations = s.iterations
		}
		if suite.batch {
			j.Files = s.files
		}
		if !s.match.MatchString(j.name()) {
			continue
		}
		if s.quick {
			j = j.shrunk()
		}
		if !slices.ContainsFunc(jobs, func(k job) bool { return k.name() == j.name() }) {
			j.ISA, j.Reuse, j.Solver = cmp.Or(s.isa, suite.isa), suite.reuse, suite.solver
			jobs = append(jobs, j)
		}
	}
	if len(jobs) == 0 {
		return nil, nil
	}
	if s.quick {
		jobs = jobs[:min(len(jobs), 9)]
	}
	var tables [][]job
	for _, typ := range or(s.types, suite.types) {
		for _, workers := range or(s.workers, suite.workers, []int{1}) {
			table := slices.Clone(jobs)
			for i := range table {
				table[i].Type, table[i].Workers = typ, workers
			}
			tables = append(tables, table)
		}
	}
	return tables, nil
}
