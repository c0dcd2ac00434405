// Command peers races kronconv against other libraries and prints the results
// as Markdown tables. It needs Linux, a C compiler and FFTW; some suites also
// need Python with the packages in requirements.txt.
//
//	go -C bench/peers run . --help
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/kronconv/kronconv/stage"
	"github.com/spf13/pflag"
)

// A runner holds the flags of the command, and where it writes.
type runner struct {
	shapes, kernels, types, against []string
	workers                         []int
	isa                             stage.ISA
	match                           *regexp.Regexp
	budget                          time.Duration
	rounds, files, iterations       int
	quick                           bool
	python, wisdom, scratch         string

	out      io.Writer
	versions map[string]bool // of the peers that ran
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	var err error
	if spec := os.Getenv(childVariable); spec != "" {
		err = memoryChild(ctx, spec)
	} else {
		err = run(ctx, os.Args[1:], os.Stdout)
	}
	stop()
	if err != nil && !errors.Is(err, pflag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "peers:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out io.Writer) error {
	s := &runner{out: out, versions: map[string]bool{}}
	chosen, err := s.parse(args)
	if err != nil {
		return err
	}
	if s.scratch, err = os.MkdirTemp("", "kronconv-peers-"); err != nil {
		return err
	}
	defer os.RemoveAll(s.scratch)
	if s.quick {
		s.wisdom = s.scratch // plans from a busy machine must not reach the cache
	}
	ran := false
	for _, suite := range chosen {
		tables, err := s.tables(suite)
		if err != nil {
			return fmt.Errorf("%s: %w", suite.name, err)
		}
		for _, jobs := range tables {
			ran = true
			fmt.Fprintf(out, "### %s: %s\n\n%s.\n\n", suite.name, jobs[0].setting(), suite.about)
			measure := suite.measure
			if measure == nil {
				measure = (*runner).raceTable
			}
			if err := measure(s, ctx, suite, jobs); err != nil {
				return fmt.Errorf("%s: %w", suite.name, err)
			}
			fmt.Fprintln(out)
		}
	}
	if !ran {
		return fmt.Errorf("no case matches %q", s.match)
	}
	s.printSetup()
	return nil
}

func (s *runner) parse(args []string) ([]suite, error) {
	python := os.Getenv("KRONCONV_PYTHON")
	if python == "" {
		python = "python3"
	}
	flags := pflag.NewFlagSet("peers", pflag.ContinueOnError)
	flags.SortFlags = false
	flags.StringSliceVar(&s.shapes, "shapes", nil, "shapes in place of the suite's, slowest axis first: 2^20,1080x1920")
	flags.StringSliceVar(&s.kernels, "kernels", nil, "kernel shapes of linear jobs; one number stands for every axis: 15,3x63")
	flags.StringSliceVar(&s.types, "types", nil, "float32, float64, complex64, complex128")
	flags.IntSliceVar(&s.workers, "workers", nil, "numbers of workers, the same on all sides")
	flags.StringSliceVar(&s.against, "against", nil, "the other sides: "+strings.Join(sideNames(), ", "))
	flags.TextVar(&s.isa, "isa", stage.Auto, "our instruction `set`: auto, avx512, avx2, neon or go")
	match := flags.String("match", "", "only the cases whose name matches this `regexp`")
	flags.DurationVar(&s.budget, "time", 2*time.Second, "time for each case, after preparation")
	flags.IntVar(&s.rounds, "rounds", 5, "least number of samples from each side")
	flags.IntVar(&s.files, "files", 200, "number of pictures in the batch suite")
	flags.IntVar(&s.iterations, "iterations", 3, "length of a run in the lucy suite; our checks of the input are paid once in each")
	flags.BoolVar(&s.quick, "quick", false, "shrink every job and take one sample: tests the setup, measures nothing")
	flags.StringVar(&s.python, "python", python, "Python `interpreter`; also read from $KRONCONV_PYTHON")
	flags.StringVar(&s.wisdom, "wisdom", "", "`folder` of FFTW's plans (default: kronconv-peers in the user's cache)")
	flags.Usage = func() {
		fmt.Fprint(s.out, "Usage: peers [flags] SUITE...\n\nSuites (\"all\" runs them all):\n")
		for _, suite := range suites() {
			fmt.Fprintf(s.out, "  %-10s %s\n", suite.name, suite.about)
		}
		fmt.Fprintf(s.out, "\nFlags:\n%s\nFFTW plans a new shape for up to minutes and keeps the plan, so start on an idle machine.\n",
			flags.FlagUsages())
	}
	err := flags.Parse(args)
	if err != nil {
		return nil, err
	}
	if s.match, err = regexp.Compile(*match); err != nil {
		return nil, fmt.Errorf("--match: %w", err)
	}
	if slices.Min(append([]int{s.rounds, s.files, s.iterations}, s.workers...)) < 1 {
		return nil, errors.New("--workers, --rounds, --files and --iterations must be at least 1")
	}
	for _, name := range s.against {
		if !slices.Contains(sideNames(), name) {
			return nil, fmt.Errorf("--against: no side is called %q", name)
		}
	}
	if s.quick {
		s.budget, s.rounds, s.files = 0, 1, min(s.files, 3)
	} else if s.wisdom == "" {
		cache, err := os.UserCacheDir()
		if err != nil {
			return nil, fmt.Errorf("give --wisdom: %w", err)
		}
		s.wisdom = filepath.Join(cache, "kronconv-peers")
	}
	return chooseSuites(flags.Args())
}

func chooseSuites(names []string) ([]suite, error) {
	if len(names) == 0 {
		return nil, errors.New("name a suite; --help lists them")
	}
	var chosen []suite
	for _, name := range names {
		before := len(chosen)
		for _, suite := range suites() {
			if name == suite.name || name == "all" {
				chosen = append(chosen, suite)
			}
		}
		if len(chosen) == before {
			return nil, fmt.Errorf("no suite is called %q; --help lists them", name)
		}
	}
	return chosen, nil
}
