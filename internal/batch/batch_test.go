package batch

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/kernel"
	"github.com/kronconv/kronconv/tensor"
)

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func noise(seed uint64, shape ...int) *format.Array {
	random := rand.New(rand.NewPCG(seed, 0))
	values := make([]float64, count(shape))
	for i := range values {
		values[i] = random.NormFloat64()
	}
	a := &format.Array{Head: format.Header{Type: format.Float64, Shape: shape}, Data: make([]byte, 8*len(values))}
	format.Encode(a.Data, values, format.Float64)
	return a
}

func saveArray(t *testing.T, path string, a *format.Array) {
	t.Helper()
	f, err := files.ByExtension(path)
	succeed(t, err)
	succeed(t, files.Write(path, false, func(w io.Writer) error { return a.Write(w, *f, format.WriteOptions{}) }))
}

func loadTensor(t *testing.T, path string) *tensor.Tensor[float64] {
	t.Helper()
	f, err := files.Open(path, format.Limits{})
	succeed(t, err)
	defer f.Close()
	x, err := files.Load[float64](f)
	succeed(t, err)
	return x
}

// tally is a Progress that counts.
type tally struct {
	total, done atomic.Int64
	finished    func(Result)
}

func (p *tally) Start(n int64)   { p.total.Store(n) }
func (p *tally) Advance(n int64) { p.done.Add(n) }
func (p *tally) Finish(r Result) {
	if p.finished != nil {
		p.finished(r)
	}
}

// spy counts what a batch asks of an operator, and adds to the memory of every plan.
type spy struct {
	Operator
	prepared atomic.Int64
	rows     atomic.Int64 // of the window that was prepared last
	ballast  func(Request) int64
}

func (s *spy) Bind(h format.Header) (*Binding, error) {
	b, err := s.Operator.Bind(h)
	if err != nil {
		return nil, err
	}
	plan := b.Plan
	b = new(*b) // a binding may be shared
	b.Plan = func(r Request) (*Plan, error) {
		r.Memory = 0
		p, err := plan(r)
		if err != nil {
			return nil, err
		}
		if s.ballast != nil {
			p.Memory += s.ballast(r)
		}
		prepare := p.Prepare
		p.Prepare = func() (any, error) {
			s.prepared.Add(1)
			s.rows.Store(int64(r.Shape[0]))
			return prepare()
		}
		return p, nil
	}
	return b, nil
}

const ample = 1 << 30

// atMost makes every window with more than this many samples too large for an ample budget.
func atMost(samples int64) func(Request) int64 {
	return func(r Request) int64 { return max(0, count(r.Shape)-samples) * ample }
}

func TestWindowsEqualTheWhole(t *testing.T) {
	dir := t.TempDir()
	in, out := filepath.Join(dir, "in.npz"), filepath.Join(dir, "out.npy")
	random := rand.New(rand.NewPCG(4, 2))
	for i := range 300 {
		taps := 1 + random.IntN(6)
		c := &Convolution{
			Mode: convnd.Mode(random.IntN(4)), Boundary: convnd.Boundary(random.IntN(6)), Fill: 2.5, Correlate: random.IntN(2) == 0,
			Kernel: kernel.FromArray(noise(1, taps, 2)), NaN: convnd.Propagate,
		}
		window := taps + random.IntN(8)
		if c.Mode != convnd.Valid && random.IntN(2) == 0 {
			c.Origin = []int{random.IntN(taps), 1}
			window += c.Origin[0]
		}
		shape := []int{1 + random.IntN(7), window + 1 + random.IntN(20), 3}
		samples, wantRows := int64(window*3), window
		if i%4 == 0 { // groups of whole items
			samples, wantRows = int64(3*shape[1]*3), max(3, shape[1])
		}
		x := noise(2, shape...)
		saveArray(t, in, x)
		op, progress := &spy{Operator: c, ballast: atMost(samples)}, &tally{}
		results := Run(t.Context(), []Job{{Input: in, Output: out}}, Options{Operator: op, Workers: 2, Memory: ample}, progress)
		name := fmt.Sprintf("%+v with %d taps on %v in windows of %d", *c, taps, shape, op.rows.Load())
		if results[0].Status != Written || op.rows.Load() > int64(wantRows) {
			t.Fatalf("%s: %+v", name, results[0])
		}

		k, err := c.Fit(x.Head)
		succeed(t, err)
		weights, _ := kernel.Tensor[float64](k)
		whole, _ := files.Load[float64](x)
		want, err := convnd.Convolve(t.Context(), whole, weights, c.Options(k)...)
		succeed(t, err)
		got := loadTensor(t, out)
		if !got.HasShape(want.Shape()...) || !slices.EqualFunc(got.Data(), want.Data(), func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
			t.Fatalf("%s differs from the whole", name)
		}
		if n := int64(got.Len()); progress.total.Load() != n || progress.done.Load() != n {
			t.Fatalf("%s: progress reached %d of %d, for %d samples", name, progress.done.Load(), progress.total.Load(), n)
		}
	}
}

func blur() *Convolution {
	return &Convolution{Kernel: kernel.FromArray(noise(1, 5, 3)), Mode: convnd.Same, Boundary: convnd.Reflect}
}

// someJobs makes n inputs, which take these shapes in turn.
func someJobs(t *testing.T, n int, shapes ...[]int) (jobs []Job) {
	t.Chdir(t.TempDir())
	for i := range n {
		jobs = append(jobs, Job{Input: fmt.Sprintf("in/%d.npy", i), Output: fmt.Sprintf("out/%d.npy", i)})
		saveArray(t, jobs[i].Input, noise(uint64(i), shapes[i%len(shapes)]...))
	}
	return jobs
}

func TestOneFilterPerShapeAndSameBitsForAnyWorkers(t *testing.T) {
	jobs := someJobs(t, 24, []int{20, 30}, []int{31, 7}, []int{2, 9, 9})
	var serial [][]float64
	for _, workers := range []int{1, 7} {
		op := &spy{Operator: blur()}
		for i, r := range Run(t.Context(), jobs, Options{Operator: op, Workers: workers, Memory: ample}, &tally{}) {
			got := loadTensor(t, r.Output).Data()
			if workers == 1 {
				serial = append(serial, got)
			} else if !slices.Equal(got, serial[i]) {
				t.Errorf("%s differs with %d workers", r.Output, workers)
			}
		}
		if n := op.prepared.Load(); n != 3 {
			t.Errorf("%d workers prepared %d filters for 3 shapes", workers, n)
		}
		succeed(t, os.RemoveAll("out"))
	}
}

func TestTooLargeIsRefusedWithWhatItNeeds(t *testing.T) {
	jobs := someJobs(t, 1, []int{20, 20000})
	op := &spy{Operator: blur()}
	opts := Options{Operator: op, Workers: 2, Memory: 1 << 20}
	r := Run(t.Context(), jobs, opts, &tally{})[0]
	_, advice, _ := strings.Cut(r.Error, "--memory ")
	if _, err := fmt.Sscanf(advice, "%dMiB", &opts.Memory); err != nil || op.prepared.Load() != 0 || files.Exists("out") {
		t.Fatalf("got %+v", r)
	}
	opts.Memory <<= 20
	if r := Run(t.Context(), jobs, opts, &tally{})[0]; r.Status != Written {
		t.Errorf("with the budget that was advised: %+v", r)
	}
}

func TestNaNIsNamedInNumPyOrderAcrossSlabs(t *testing.T) {
	jobs := someJobs(t, 1, []int{1})
	x := noise(1, 2, 40, 3)
	format.Encode(x.Data[8*(120+33*3+2):], []float64{math.NaN()}, format.Float64)
	saveArray(t, jobs[0].Input, x)
	c := blur()
	c.NaN = convnd.Reject
	r := Run(t.Context(), jobs, Options{Operator: &spy{Operator: c, ballast: atMost(30)}, Workers: 1, Memory: ample}, &tally{})[0]
	if left, _ := os.ReadDir("out"); r.Error != "the sample at index (1, 33, 2) is NaN" || len(left) != 0 {
		t.Errorf("got %+v, and %v was left", r, left)
	}
}

func TestCancelAndResume(t *testing.T) {
	jobs := someJobs(t, 12, []int{20, 30})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opts := Options{Operator: blur(), Workers: 2, Memory: ample, SkipExisting: true}
	first := Run(ctx, jobs, opts, &tally{finished: func(Result) { cancel() }})
	left, _ := os.ReadDir("out")
	written := 0
	for i, r := range Run(t.Context(), jobs, opts, &tally{}) {
		if want := map[Status]Status{Written: Skipped, Stopped: Written}[first[i].Status]; r.Status != want {
			t.Errorf("%s was %s and then %s", r.Input, first[i].Status, r.Status)
		}
		if first[i].Status == Written {
			written++
		}
	}
	if written == 0 || written == len(jobs) || len(left) != written {
		t.Errorf("%d were written before the stop, and it left %v", written, left)
	}
}

// filterFunc is an Operator of float64 whose filter is the function.
type filterFunc func(ctx context.Context, src []float64) error

func (f filterFunc) Bind(format.Header) (*Binding, error) {
	return &Binding{Plan: func(r Request) (*Plan, error) {
		return &Plan{OutputShape: r.Shape, Memory: ample / 3, Prepare: func() (any, error) { return f, nil }}, nil
	}}, nil
}

func (f filterFunc) Apply(ctx context.Context, _, src *tensor.Tensor[float64]) error {
	return f(ctx, src.Data())
}

func TestLanesShareTheBudgetAndSurvivePanics(t *testing.T) {
	jobs := someJobs(t, 30, []int{50000}, []int{50001}, []int{3})
	var running, excess atomic.Int64
	op := filterFunc(func(ctx context.Context, src []float64) error {
		defer running.Add(-1)
		if running.Add(1) > 2 { // three times a third leaves no room for the arrays
			excess.Add(1)
		}
		if len(src) == 3 {
			panic("odd")
		}
		slices.Sort(slices.Clone(src))
		ReporterOf(ctx).Warn("sorted")
		ReporterOf(ctx).Progress(0.5)
		return nil
	})
	progress := &tally{}
	for i, r := range Run(t.Context(), jobs, Options{Operator: op, Workers: 8, Memory: ample}, progress) {
		if (r.Error == "internal error: odd") != (i%3 == 2) || i%3 != 2 && !slices.Equal(r.Warnings, []string{"sorted"}) {
			t.Errorf("got %+v", r)
		}
	}
	if excess.Load() > 0 || progress.done.Load() != progress.total.Load() {
		t.Errorf("%d filters ran beyond the budget; progress reached %d of %d", excess.Load(), progress.done.Load(), progress.total.Load())
	}
}

func TestInputsOfAnySizeShareOneCopyOfTheKernel(t *testing.T) {
	c := blur()
	small, err := c.Bind(format.Header{Type: format.Uint8, Shape: []int{9, 9}})
	succeed(t, err)
	if large, err := c.Bind(format.Header{Type: format.Float32, Shape: []int{90, 70}}); large != small {
		t.Errorf("the kernel was bound twice (error: %v)", err)
	}
}
