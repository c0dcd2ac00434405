package main

import (
	"context"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestMain(m *testing.M) {
	if os.Getenv(childVariable) != "" { // the memory suites start this binary
		main()
		return
	}
	os.Exit(m.Run())
}

func quickRun(t *testing.T, args string) {
	t.Helper()
	var out strings.Builder
	if err := run(t.Context(), strings.Fields("--quick "+args), &out); err != nil {
		t.Fatalf("%v\n%s", err, &out)
	}
	if _, rows, _ := strings.Cut(out.String(), "--: |\n"); !strings.HasPrefix(rows, "| ") {
		t.Errorf("no row of results:\n%s", &out)
	}
}

// A race fails unless its sides agree, so running one checks both of them.
func TestSuites(t *testing.T) {
	for _, name := range strings.Fields("complex real single smooth prime small sweep portable threads prepare limit methods memory growth poisson free footprint") {
		t.Run(name, func(t *testing.T) { quickRun(t, name) })
	}
}

func TestPythonSides(t *testing.T) {
	if os.Getenv("KRONCONV_PYTHON") == "" {
		t.Skip("KRONCONV_PYTHON names no interpreter")
	}
	for _, args := range []string{
		"libraries --shapes 6x9 --types complex128,float32 --workers 1 --against fftw,mkl,ducc0,scipy",
		"volume", "signal", "picture --kernels 3x4", "batch --kernels 3x4", "stream", "lucy",
	} {
		t.Run(args, func(t *testing.T) { quickRun(t, args) })
	}
}

func TestBadCalls(t *testing.T) {
	for args, want := range map[string]string{
		"":                          "name a suite",
		"fast":                      `"fast"`,
		"complex --shapes 4x0":      `"0" is not a length`,
		"complex --shapes 2^99":     `"2^99" is not a length`,
		"complex --types int8":      `"int8"`,
		"complex --workers 0":       "--workers",
		"complex --against matlab":  `"matlab"`,
		"complex --against opencv":  "does not do this kind of job",
		"complex --kernels 3":       "--kernels",
		"complex --match nothing":   "no case matches",
		"picture --kernels 3x3x3":   "differ in rank",
		"signal --python ./missing": "--python",
	} {
		err := run(t.Context(), strings.Fields("--quick "+args), new(strings.Builder))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", args, err, want)
		}
	}
}

func TestShapesAreWrittenSlowestAxisFirst(t *testing.T) {
	j, err := parseJob("10^3x20 by 3")
	if err != nil || !slices.Equal(j.Shape, []int{20, 1000}) || j.name() != "1000x20 by 3x3" {
		t.Errorf("got %v, %q, %v", j.Shape, j.name(), err)
	}
}

// steady is a side that claims a fixed time and difference.
func steady(name string, each time.Duration, difference float64) side {
	return side{
		name:   name,
		run:    func(times int) (time.Duration, error) { return each * time.Duration(times), nil },
		differ: func() (float64, error) { return difference, nil },
	}
}

func TestDisagreementStopsTheRace(t *testing.T) {
	s := &runner{rounds: 1}
	apart, _ := distance([]complex64{3, 4i}, []float64{3, 0})
	if apart != 0.8 {
		t.Errorf("distance is %v, want 0.8", apart)
	}
	for _, difference := range []float64{apart, 1e-9, math.NaN()} {
		_, err := s.race(t.Context(), job{Type: "float64"}, []side{steady("ours", 1, 0), steady("wrong", 1, difference)})
		if err == nil || !strings.Contains(err.Error(), "wrong disagrees") {
			t.Errorf("difference %v: got %v", difference, err)
		}
	}
}

func TestTable(t *testing.T) {
	var out strings.Builder
	s := &runner{rounds: 3, out: &out}
	fixed := suite{against: []string{"a", "b"}, sides: func(_ *runner, _ context.Context, j job, _ []string) (*field, error) {
		a := time.Duration(j.points()) * time.Millisecond
		return &field{sides: []side{steady("ours", time.Millisecond, 0), steady("a", a, 2e-16), steady("b", 5*time.Millisecond, 0)}}, nil
	}}
	if err := s.raceTable(t.Context(), fixed, []job{{Shape: []int{2}}, {Shape: []int{8}}}); err != nil {
		t.Fatal(err)
	}
	const want = `| Case | Ours, ms | ns/point | a, ms | a ÷ ours | b, ms | b ÷ ours | Fastest ÷ ours | Difference |
| --- | --: | --: | --: | --: | --: | --: | --: | --: |
| 2 | 1.00 | 500000 | 2.00 | 2.00 | 5.00 | 5.00 | 2.00 | 2e-16 |
| 8 | 1.00 | 125000 | 8.00 | 8.00 | 5.00 | 5.00 | 5.00 | 2e-16 |
| Geometric mean |  |  |  | 4.00 |  | 5.00 | 3.16 |  |
| Lowest |  |  |  | 2.00 |  | 5.00 | 2.00 |  |
| Highest |  |  |  | 8.00 |  | 5.00 | 5.00 |  |
`
	if out.String() != want {
		t.Errorf("got\n%swant\n%s", &out, want)
	}
}
