package main

import (
	"bytes"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
)

// kronconv runs a command line, whose words hold no spaces, and checks its exit status.
func kronconv(t *testing.T, status int, line string, more ...string) (stdout, stderr string) {
	t.Helper()
	var out, messages bytes.Buffer
	root := newRoot()
	root.SetArgs(append(strings.Fields(line), more...))
	root.SetOut(&out)
	root.SetErr(&messages)
	if got := cli.Execute(t.Context(), root); got != status {
		t.Fatalf("kronconv %s %s: exit status %d, want %d\n%s", line, more, got, status, &messages)
	}
	return out.String(), messages.String()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

// putArray writes a file, repeating the values until the shape is full.
func putArray[T float64 | complex128](t *testing.T, path string, h format.Header, values ...T) {
	t.Helper()
	a := &format.Array{Head: h, Data: make([]byte, h.Bytes())}
	format.Encode(a.Data, slices.Repeat(values, int(h.Len())/len(values)), h.Type)
	f, err := files.ByExtension(path)
	must(t, err)
	must(t, files.Write(path, false, func(w io.Writer) error { return a.Write(w, *f, format.WriteOptions{}) }))
}

func plain(t format.Type, shape ...int) format.Header { return format.Header{Type: t, Shape: shape} }

func pictured(t format.Type, axes string, shape ...int) format.Header {
	return format.Header{Type: t, Shape: shape, Axes: axes}
}

func getArray(t *testing.T, name string) (format.Header, []float64) {
	t.Helper()
	f, err := files.Open(name, format.Limits{})
	must(t, err)
	defer f.Close()
	x, err := files.Load[float64](f)
	must(t, err)
	return f.Header(), x.Data()
}

// holds checks the samples of a file, to rounding.
func holds(t *testing.T, name string, want ...float64) format.Header {
	t.Helper()
	h, got := getArray(t, name)
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
		t.Errorf("%s holds %v, want %v", name, got[:min(len(got), 40)], want[:min(len(want), 40)])
	}
	return h
}

// sharedFiles returns the folder of real files beside the repository.
func sharedFiles(t *testing.T) string {
	t.Helper()
	folder, err := filepath.Abs("../../../shared/files")
	if err != nil || !files.Exists(folder) {
		t.Skip("there is no folder ../shared/files beside the repository")
	}
	return folder
}

func TestWrongCallsExitWith2(t *testing.T) {
	t.Chdir(t.TempDir())
	putArray(t, "x.npy", plain(format.Float64, 4), 1.0)
	const base = "convolve x.npy -k box:3 -o y.npy "
	for line, cause := range map[string]string{
		"convolv":                                     "Did you mean",
		"convolve -k box:3 -o y.npy":                  "INPUT",
		"convolve x.npy -o y.npy":                     `"kernel"`,
		"convolve x.npy -k box:3":                     `"output"`,
		"convolve x.npy -k box:3 -o x.npy":            "--force",
		"convolve x.npy -k box:3 -o -":                "standard output",
		"convolve x.npy -k gauss:3 -o y.npy":          "gaussian:SIGMA",
		base + "--bogus":                              "--bogus",
		base + "--mode half":                          "same, full, valid, circular",
		base + "--mode valid --boundary reflect":      "--boundary reflect contradicts --mode valid",
		base + "--mode circular --fill 1":             "--fill contradicts --mode circular",
		base + "--fill 1 --boundary wrap":             "--fill contradicts --boundary wrap",
		base + "--axes 0 --origin 1,1":                "--origin has 2 values and --axes has 1",
		base + "--force --skip-existing":              "--force contradicts --skip-existing",
		base + "--shard 2/2":                          "from 0 to N-1",
		base + "--workers 0":                          "--workers",
		base + "--memory lots":                        "512MiB",
		"explain":                                     "--shape",
		"explain --shape 2x0x4":                       "positive",
		"explain --shape 9 -k box:3 --kernel-shape 3": "kernel-shape",
	} {
		stdout, stderr := kronconv(t, cli.ExitUsage, line)
		contains(t, stderr, cause, "--help")
		if stdout != "" || files.Exists("y.npy") {
			t.Errorf("%s gave a result", line)
		}
	}
}

func TestVersionAndCompletion(t *testing.T) {
	for line, want := range map[string]string{
		"--version":                          "kronconv version ",
		"completion bash":                    "__start_kronconv",
		"__complete convolve --boundary m":   "mirror\n",
		"__complete convolve x.png -k gauss": "gaussian:\n",
	} {
		stdout, _ := kronconv(t, cli.ExitOK, line)
		contains(t, stdout, want)
	}
}

func TestInfo(t *testing.T) {
	t.Chdir(t.TempDir())
	stdout, _ := kronconv(t, cli.ExitOK, "info")
	contains(t, stdout, "workers:", "isa:", "budget")
	putArray(t, "x.npy", plain(format.Float32, 2, 2), -1, 4, math.NaN(), 0)
	stdout, stderr := kronconv(t, cli.ExitFailed, "info gone\x1b.npy x.npy")
	contains(t, stdout, "2x2", "float32", "-1 to 4", "mean:      1\n", "1 samples")
	contains(t, stderr, `gone\x1b.npy: `)
}

func TestExplain(t *testing.T) {
	stdout, _ := kronconv(t, cli.ExitOK, "explain --shape 10x200x300 --kernel-shape 3x5 --mode full --dtype float32")
	contains(t, stdout, "input:   10x200x300 float32", "output:  10x202x304 float32", "memory:")
	stdout, _ = kronconv(t, cli.ExitOK, "explain --shape 64x128x256 --dtype complex128")
	contains(t, stdout, "windows: 1 of 64x128x256 complex128", "transform of 64x128x256 complex128")
	if first := strings.Index(stdout, "axis "); strings.Contains(stdout, "fastest") || !strings.HasPrefix(stdout[max(first, 0):], "axis 0 ") {
		t.Errorf("the plan does not start with axis 0, the slowest:\n%s", stdout)
	}
	stdout, _ = kronconv(t, cli.ExitOK, "explain --shape 1024x1024x1024 --dtype float32 -k box:15 --memory 1TiB")
	contains(t, stdout, "windows: 5 of 219x1024x1024")
	// More than 2^31 samples, which are never allocated.
	stdout, _ = kronconv(t, cli.ExitOK, "explain --shape 1292x1292x1292 --dtype float32 -k box:15 --memory 1GiB")
	contains(t, stdout, "output:  1292x1292x1292", "x1292x1292 float32\nmemory:")
	_, stderr := kronconv(t, cli.ExitFailed, "explain --shape 1292x1292x1292 -k box:15 --memory 64MiB")
	contains(t, stderr, "needs at least")
}
