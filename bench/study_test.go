package bench

import (
	"bytes"
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/stage"
)

// testMemory keeps the test of bandwidth short.
const testMemory = 24 << 20

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-9*max(math.Abs(a), math.Abs(b)) }

func mustContain(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func TestStudyGivesConsistentRows(t *testing.T) {
	var trace bytes.Buffer
	var done []float64
	many := runtime.GOMAXPROCS(0) + 1
	r, err := Study{
		Shapes: [][]int{{256, 192}}, Workers: []int{many}, Strong: true, Weak: many < 6, Repeats: 1,
		Memory: testMemory, Predict: []int{4}, Trace: &trace,
		Progress: func(_ *Result, fraction float64) error { done = append(done, fraction); return nil },
	}.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if !r.Complete || len(r.Limits) != 2 || len(r.Rows) < 2 || len(r.Predictions) != 1 {
		t.Fatalf("%+v", r)
	}
	for i, row := range r.Rows {
		base, workers, grown := r.Rows[i&^1], []int{1, many}[i%2], 1
		if row.Scaling == "weak" {
			grown = workers
		}
		if row.Shape != "192x256" || row.Workers != workers || row.Points != 192*256*grown || !(row.Error > 0 && row.Error < 1e-14) {
			t.Errorf("row %d is %+v", i, row)
		}
		n := float64(row.Points)
		if !near(row.GFLOPS*1e9*row.Seconds, n*(10*math.Log2(n)+6)) || !near(row.Efficiency*float64(workers), row.Speedup) ||
			!near(row.OfCacheRate*r.Limits[i%2].GFLOPS, row.GFLOPS) || grown == 1 && !near(row.Speedup*row.Seconds, base.Seconds) {
			t.Errorf("the figures of row %d contradict each other: %+v", i, row)
		}
		if (row.KarpFlatt != nil) != (i == 1) || row.phase("blocks") == nil {
			t.Errorf("row %d has Karp-Flatt %v and phases %v", i, row.KarpFlatt, row.Phases)
		}
	}
	if f := *r.Rows[1].KarpFlatt; !near(1/(f+(1-f)/float64(many)), r.Rows[1].Speedup) {
		t.Errorf("Amdahl's law with serial fraction %v does not give %v", f, r.Rows[1].Speedup)
	}
	if !slices.IsSorted(done) || done[0] != 0 || done[len(done)-1] != 1 {
		t.Errorf("the progress was %v", done)
	}
	mustContain(t, strings.Join(r.Warnings, "\n"), "more workers", "too few repeats")
	for _, name := range []string{"forward", "blocks", "inverse", "192x256, complex128"} {
		if !bytes.Contains(trace.Bytes(), []byte(name)) {
			t.Errorf("the trace does not name %q", name)
		}
	}
}

func TestInterruptedStudyKeepsItsRows(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := Study{
		Shapes: [][]int{{8}, {16}, {32}}, Workers: []int{1}, Repeats: 2, Memory: 1 << 20,
		Progress: func(_ *Result, done float64) error {
			// Each shape takes four steps, so the seventh is the first sample of the second.
			if done > 6.5/12 {
				cancel()
			}
			return nil
		},
	}.Run(ctx)
	if !errors.Is(err, context.Canceled) || r.Complete || len(r.Rows) != 2 || len(r.Rows[0].Samples) != 2 || len(r.Rows[1].Samples) != 1 {
		t.Fatalf("error %v and rows %+v", err, r.Rows)
	}
	mustContain(t, strings.Join(r.Warnings, "\n"), "1 of their 2 repeats")
}

func TestWrongStudiesAreRefusedBeforeTiming(t *testing.T) {
	line := [][]int{{64}}
	for cause, s := range map[string]Study{
		"no shape":                        {},
		"no axis":                         {Shapes: [][]int{{}}, Weak: true},
		"shape 0x4":                       {Shapes: [][]int{{4, 0}}},
		`"int8"`:                          {Shapes: line, Types: []string{"int8"}},
		`"magic": choose from engine`:     {Shapes: line, Algorithms: []string{"magic"}},
		"0 workers":                       {Shapes: line, Workers: []int{0}},
		"5000 workers":                    {Shapes: line, Predict: []int{5000}},
		"-1 repeats":                      {Shapes: line, Repeats: -1},
		"negative":                        {Shapes: line, Blocks: []int{-1}},
		"only to the engine":              {Shapes: line, Blocks: []int{4096}, Algorithms: []string{"stockham"}},
		"convolves real data":             {Shapes: line, Types: []string{"complex64"}, Algorithms: []string{"two-real"}},
		"NaN":                             {Shapes: line, Ceiling: math.NaN()},
		"strong scaling":                  {Shapes: line, Weak: true, Predict: []int{8}},
		"is not supported":                {Shapes: line, ISAs: []stage.ISA{stage.AVX2, stage.NEON}},
		"1024x1024 of complex128 does no": {Shapes: [][]int{{64}, {1024, 1024}}, Memory: 40 << 20},
		"4096x256 of complex128 does not": {Shapes: [][]int{{256, 256}}, Weak: true, Workers: []int{16}, Memory: 40 << 20},
		"shape 8192x8192x8192":            {Shapes: [][]int{{8192, 8192, 8192}}, Memory: math.MaxInt64},
	} {
		s.Progress = func(*Result, float64) error { return errors.New("it started") }
		r, err := s.Run(t.Context())
		if r != nil || err == nil || !strings.Contains(err.Error(), cause) || s.Check() == nil {
			t.Errorf("got %v, want a refusal with %q", err, cause)
		}
	}
}

func TestVariantsThatDoNotFitTogetherTakeTurns(t *testing.T) {
	// The arrays take 32 MiB, and each plan a little over 32 MiB more.
	for memory, want := range map[int64]int{80 << 20: 3, 110 << 20: 2, 150 << 20: 1} {
		s := Study{Shapes: [][]int{{1024, 1024}}, Workers: []int{1}, Blocks: []int{128 << 10, 256 << 10, 512 << 10}, Memory: memory}
		if heats, err := s.arrange(); err != nil || len(heats) != want || len(slices.Concat(heats...)) != 3 {
			t.Errorf("%d MiB: %d heats, want %d (error: %v)", memory>>20, len(heats), want, err)
		}
	}
}

// Every algorithm passes the check that precedes its timing, in the type that it gets by default.
func TestEveryAlgorithmCanEnter(t *testing.T) {
	for _, name := range algorithmNames() {
		var s Study
		var heats []heat
		var err error
		for _, shape := range [][]int{{16, 16}, {240}, {256}} {
			s = Study{Shapes: [][]int{shape}, Workers: []int{2}, Algorithms: []string{name, Engine}}
			if heats, err = s.arrange(); err == nil {
				break
			}
		}
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		entrants, err := (&runner{Study: &s}).enter(t.Context(), heats[0])
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		for _, e := range entrants {
			if _, err := e.verify(t.Context(), e.workers); err != nil {
				t.Errorf("%v: %v", e, err)
			}
		}
	}
}

func TestCheckFindsOneWrongOutput(t *testing.T) {
	const width, height = 7, 5
	k := newSparse[complex128, float64]([]int{width, height})
	x, dense, y := make([]complex128, width*height), make([]complex128, width*height), make([]complex128, width*height)
	randomize[complex128, float64](x, 1)
	k.spread(dense)
	for i := range x {
		for j, weight := range dense {
			y[(i+j)%width+(i/width+j/width)%height*width] += weight * x[i]
		}
	}
	if _, err := k.check(t.Context(), 2, slices.Clone(y), x); err != nil {
		t.Fatal(err)
	}
	for i := range y {
		for _, fault := range []complex128{1e-11i, complex(math.NaN(), 0)} {
			wrong := slices.Clone(y)
			wrong[i] += fault
			if _, err := k.check(t.Context(), 2, wrong, x); err == nil {
				t.Errorf("output %d is off by %v, and passed", i, fault)
			}
		}
	}
	if _, err := k.check(t.Context(), 2, make([]complex128, len(y)), x); err == nil {
		t.Error("an output that was never written passed")
	}
}

func TestNoisyRowsEarnAWarning(t *testing.T) {
	e := entrant{curve: curve{element: elements["float32"], base: []int{8}}, workers: 2}
	for spread, want := range map[float64]int{0.05: 0, 0.3: 1} {
		r := runner{Study: &Study{}, Result: &Result{}}
		if r.add([]Row{{Spread: 0.01}, {Spread: spread}}, []entrant{e, e}); len(r.Warnings) != want {
			t.Errorf("spread %v: warnings %q", spread, r.Warnings)
		}
	}
}
