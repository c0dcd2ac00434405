package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/cluster/internal/mpitest"
	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/solve"
	"github.com/kronconv/kronconv/tensor"
)

// pidFolder names the variable that makes each rank leave its process number in a folder.
const pidFolder = "TEST_PID_FOLDER"

// Under mpirun, the test binary is the command.
func TestMain(m *testing.M) {
	if !mpitest.Inside() {
		os.Exit(m.Run())
	}
	if folder := os.Getenv(pidFolder); folder != "" {
		must(os.WriteFile(filepath.Join(folder, os.Getenv("OMPI_COMM_WORLD_RANK")), []byte(strconv.Itoa(os.Getpid())), 0o600))
	}
	main()
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}

// A folder holds a test's files. In a command, @ stands for its path, and " : " starts other ranks' command.
type folder struct {
	*testing.T
	path string
}

func newFolder(t *testing.T) folder {
	t.Parallel()
	return folder{t, t.TempDir() + "/"}
}

func (f folder) args(command string) (args []string) {
	for word := range strings.FieldsSeq(command) {
		args = append(args, strings.NewReplacer("@", f.path, "PROGRAM", os.Args[0]).Replace(word))
	}
	return args
}

func (f folder) mpirun(command string) (out string, status int) {
	out, err := mpitest.Start(f.T, f.args(command)...)()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return out, exit.ExitCode()
	}
	must(err)
	return out, 0
}

// noise writes an array, of a shape in NumPy's order, whose first samples are given.
func (f folder) noise(name string, t format.Type, shape []int, first ...complex128) {
	x, err := tensor.New[complex128](files.Reversed(shape)...)
	must(err)
	random := rand.New(rand.NewPCG(1, uint64(x.Len())))
	for i := range x.Data() {
		x.Data()[i] = complex(100*random.Float64(), 100*random.Float64())
	}
	copy(x.Data(), first)
	_, err = files.Save(f.path+name, x, format.Header{Type: t})
	must(err)
}

func read[T tensor.Elem](f folder, name string) (*tensor.Tensor[T], format.Type) {
	file, err := files.Open(f.path+name, format.Limits{})
	must(err)
	defer file.Close()
	x, err := files.Load[T](file)
	must(err)
	return x, file.Header().Type
}

func (f folder) wantEqual(gotName, wantName string) {
	f.Helper()
	got, gotType := read[complex128](f, gotName)
	want, wantType := read[complex128](f, wantName)
	if gotType != wantType || !got.HasShape(want.Shape()...) {
		f.Fatalf("%s is %v of %s, want %v of %s", gotName, got.Shape(), gotType, want.Shape(), wantType)
	}
	tolerance, size := 1e-14, 0.0
	if wantType == format.Float32 || wantType == format.Complex64 {
		tolerance = 5e-6
	}
	for _, v := range want.Data() {
		if !cmplx.IsNaN(v) {
			size = max(size, cmplx.Abs(v))
		}
	}
	for i, v := range want.Data() {
		if g := got.Data()[i]; cmplx.IsNaN(g) != cmplx.IsNaN(v) || cmplx.Abs(g-v) > tolerance*size {
			f.Fatalf("%s: sample %d is %v, want %v", gotName, i, g, v)
		}
	}
}

// onOneMachine runs kronconv's convolve.
func (f folder) onOneMachine(command string) {
	cmd := &cobra.Command{}
	convolve, batch := cli.AddConvolveFlags(cmd), cli.AddBatchFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, inputs []string) error {
		k, err := batch.Kernel(convolve.Kernel)
		must(err)
		op, err := convolve.Convolution(k)
		must(err)
		return batch.Run(cmd, inputs, op)
	}
	cmd.SetArgs(f.args(command))
	cmd.SetErr(io.Discard)
	must(cmd.ExecuteContext(f.Context()))
}

func TestConvolveEqualsKronconv(t *testing.T) {
	cases := []struct {
		ranks int
		flags string
	}{
		{3, "-k @large.npy --mode circular --correlate --normalize --origin 1,2,3"},
		{5, "-k gaussian:1,0.5,2"},
		{2, "-k @small.npy --mode circular --nan interpolate"},
		{1, "-k @large.npy --mode circular"},
		{2, "-k @complex.npy --mode full --fill 2 --axes 2,0 --origin 1,0 --precision double"},
		{3, "-k @small.npy --mode valid --method direct --workers 2 --memory 1GiB"},
		{5, "-k box:3 --mode circular --sync"},
	}
	if testing.Short() {
		cases = cases[:2]
	}
	for _, c := range cases {
		t.Run(fmt.Sprint(c.ranks), func(t *testing.T) {
			f := newFolder(t)
			f.noise("large.npy", format.Float64, []int{13, 10, 12})
			f.noise("small.npy", format.Float64, []int{2, 3, 4})
			f.noise("complex.npy", format.Complex64, []int{4, 3})
			f.noise("in/a.npy", format.Float64, []int{13, 10, 12})
			f.noise("in/b.npy", format.Complex64, []int{3, 9, 8})
			f.noise("in/c.npy", format.Uint8, []int{40, 5, 6})
			f.noise("in/d.npy", format.Float32, []int{13, 10, 12}, 1, cmplx.NaN())
			f.noise("in/e.npy", format.Float32, []int{30, 11, 12}, 1, cmplx.NaN())
			f.onOneMachine("@in -o @want " + c.flags)
			out, status := f.mpirun(fmt.Sprintf("-n %d PROGRAM convolve @in -o @got %s", c.ranks, c.flags))
			if status != 0 || strings.Count(out, "5 written") != 1 {
				t.Fatalf("%s: status %d\n%s", c.flags, status, out)
			}
			for _, name := range "abcde" {
				f.wantEqual(fmt.Sprintf("got/%c.npy", name), fmt.Sprintf("want/%c.npy", name))
			}
		})
	}
}

func TestPoissonEqualsKronconv(t *testing.T) {
	for _, ranks := range []int{1, 2, 3, 5} {
		if testing.Short() && ranks != 3 {
			continue
		}
		t.Run(fmt.Sprint(ranks), func(t *testing.T) {
			f := newFolder(t)
			f.noise("f.npy", format.Float64, []int{4, 15, 16})
			u, _ := read[float64](f, "f.npy")
			solver, err := solve.NewPoisson[float64](t.Context(), u.Shape(), solve.PoissonOptions{Spacing: []float64{1, 2, 0.5}})
			must(err)
			mean, err := solver.Solve(t.Context(), u, u)
			must(err)
			_, err = files.Save(f.path+"want.npy", u, format.Header{Type: format.Float64})
			must(err)
			out, status := f.mpirun(fmt.Sprintf("-n %d PROGRAM poisson @f.npy --bc periodic --spacing 0.5,2,1 -o @got.npy", ranks))
			if want := fmt.Sprintf("removed the source's mean: %.9g\n", mean); status != 0 || out != want {
				t.Fatalf("status %d, want %q\n%s", status, want, out)
			}
			f.wantEqual("got.npy", "want.npy")
		})
	}
}

// wantOld checks that the output still has what it had before a job that failed.
func (f folder) wantOld() {
	f.Helper()
	if text, err := os.ReadFile(f.path + "out/y.npy"); err != nil || string(text) != "old" {
		f.Errorf("the output has changed: %d bytes, %v", len(text), err)
	}
}

func (f folder) writeOld() {
	must(os.Mkdir(f.path+"out", 0o700))
	must(os.WriteFile(f.path+"out/y.npy", []byte("old"), 0o600))
}

func TestFailures(t *testing.T) {
	const convolve = " PROGRAM convolve -o @out/y.npy -k box:3 "
	cases := []struct {
		name, command, message string
		status                 int
	}{
		{"shapes", "-n 2" + convolve + "@x.npy : -n 1" + convolve + "@other.npy",
			"rank 2: the ranks disagree about the input: this one has shape 7x4x5 of float64, and rank 0 has shape 6x4x5 of float64", 1},
		{"truncated", "-n 3" + convolve + "@short.npy", "short.npy: the file is truncated", 1},
		{"missing on one rank", "-n 1" + convolve + "@x.npy : -n 1" + convolve + "@none.npy", "rank 1: no such file", 1},
		{"wrong call on one rank", "-n 1" + convolve + "@x.npy : -n 1" + convolve + "@x.npy --mood", "rank 1: it did not start the job: unknown flag: --mood", 2},
		{"flags", "-n 1" + convolve + "@x.npy : -n 1" + convolve + "@x.npy --correlate", "disagree about the command", 1},
		{"NaN", "-n 3" + convolve + "@nan.npy --nan error", "rank 1: the sample at index (2, 0, 1) is NaN", 1},
		{"memory", "-n 2" + convolve + "@x.npy --memory 1MiB", "use more ranks", 1},
		{"free space", "-n 2 PROGRAM poisson @x.npy --bc free -o @out/y.npy", "--bc free is not distributed", 2},
	}
	if testing.Short() {
		cases = cases[:2]
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			f := newFolder(t)
			f.writeOld()
			f.noise("x.npy", format.Float64, []int{6, 4, 5})
			f.noise("other.npy", format.Float64, []int{7, 4, 5})
			f.noise("nan.npy", format.Float64, []int{6, 4, 5}, append(make([]complex128, 41), complex(math.NaN(), 0))...)
			f.noise("short.npy", format.Float64, []int{6, 4, 5})
			must(os.Truncate(f.path+"short.npy", 1000))
			// All ranks end by themselves, so the launcher need not give them time.
			out, status := f.mpirun("--mca odls_base_sigkill_timeout 0 " + c.command)
			if status != c.status || strings.Count(out, c.message) != 1 {
				t.Errorf("status %d, want %d and %q once\n%s", status, c.status, c.message, out)
			}
			if left, _ := os.ReadDir(f.path + "out"); len(left) != 1 {
				t.Errorf("files are left: %v", left)
			}
			f.wantOld()
		})
	}
}

func TestKilledRank(t *testing.T) {
	f := newFolder(t)
	f.writeOld()
	// Direct sums with a dense kernel of this size take many seconds.
	f.noise("x.npy", format.Float64, []int{128, 96, 96})
	f.noise("k.npy", format.Float64, []int{64, 64, 64})
	wait := mpitest.Start(t, f.args("-n 3 -x "+pidFolder+"=@ PROGRAM convolve @x.npy -k @k.npy --method direct -o @out/y.npy")...)
	hidden := func() bool {
		entries, _ := os.ReadDir(f.path + "out")
		return slices.ContainsFunc(entries, func(e os.DirEntry) bool { return e.Name() != "y.npy" })
	}
	for deadline := time.Now().Add(time.Minute); !hidden(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal(wait())
		}
	}
	text, err := os.ReadFile(f.path + "1")
	must(err)
	pid, err := strconv.Atoi(string(text))
	must(err)
	must(syscall.Kill(pid, syscall.SIGKILL))
	if out, err := wait(); err == nil || !strings.Contains(out, "rank 1") || !strings.Contains(out, "signal 9") {
		t.Errorf("%v\n%s", err, out)
	} else {
		t.Log(out)
	}
	f.wantOld()

	if out, status := f.mpirun("-n 2 PROGRAM convolve @k.npy -k box:3 -o @out/y.npy"); status != 0 || hidden() {
		t.Errorf("status %d, or the next run left the hidden file\n%s", status, out)
	}
}
