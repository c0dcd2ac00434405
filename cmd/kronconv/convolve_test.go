package main

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
)

func TestConvolveFlags(t *testing.T) {
	t.Chdir(t.TempDir())
	putArray(t, "x.npy", plain(format.Int32, 5), 1.0, 2, 3, 4, 5)
	must(t, os.WriteFile("k.txt", []byte("1\n10\n100\n1000\n"), 0o600))
	for flags, want := range map[string][]float64{
		"":                           {2112, 1123, 1234, 2345, 3455},
		"--boundary zero":            {12, 123, 1234, 2345, 3450},
		"--boundary zero --origin 2": {123, 1234, 2345, 3450, 4500},
		"--fill 7 --method fft":      {7712, 7123, 1234, 2345, 3457},
		"--mode full":                {1, 12, 123, 1234, 2345, 3450, 4500, 5000},
		"--mode valid --isa go":      {1234, 2345},
		"--mode valid --correlate":   {4321, 5432},
		"--mode valid --normalize":   {1234.0 / 1111, 2345.0 / 1111},
		"--mode circular":            {3451, 4512, 5123, 1234, 2345},
	} {
		t.Run(flags, func(t *testing.T) {
			kronconv(t, cli.ExitOK, "convolve x.npy -k k.txt -o y.npy "+flags)
			holds(t, "y.npy", want...)
		})
	}
}

func TestAxesAndOriginsAreInNumPyOrder(t *testing.T) {
	t.Chdir(t.TempDir())
	putArray(t, "x.npy", plain(format.Float64, 2, 3), 1.0, 2, 3, 4, 5, 6)
	putArray(t, "line.npy", plain(format.Float64, 2), 1.0, 10)
	putArray(t, "square.npy", plain(format.Float64, 2, 2), 1.0, 0, 0, 0)
	putArray(t, "rows.npy", plain(format.Float64, 2, 1), 1.0, 10)
	for flags, want := range map[string][]float64{
		"-k line.npy":                           {1, 12, 23, 4, 45, 56},
		"-k line.npy --axes 0":                  {1, 2, 3, 14, 25, 36},
		"-k square.npy --origin 1,0":            {4, 5, 6, 0, 0, 0},
		"-k square.npy --origin 1,0 --axes 1,0": {2, 3, 0, 5, 6, 0},
		"-k rows.npy --axes=-1":                 {1, 2, 3, 40, 50, 60},
	} {
		t.Run(flags, func(t *testing.T) {
			kronconv(t, cli.ExitOK, "convolve x.npy -o y.npy --boundary zero "+flags)
			holds(t, "y.npy", want...)
		})
	}
}

func TestOutputTypes(t *testing.T) {
	t.Chdir(t.TempDir())
	putArray(t, "i.npy", plain(format.Complex128, 1), 1i)
	for _, c := range []struct {
		in, flags, out string
		from, want     format.Type
	}{
		{"a.npy", "", "b.npy", format.Float16, format.Float16},
		{"a.npy", "", "b.npz", format.Float32, format.Float32},
		{"a.npy", "", "b.npy", format.Complex64, format.Complex64},
		{"a.npy", "", "b.npy", format.Bool, format.Float64},
		{"a.npy", "", "b.tif", format.Uint8, format.Float64},
		{"a.npy", "", "b.png", format.Uint16, format.Uint16},
		{"a.npy", "--dtype uint8", "b.png", format.Float64, format.Uint8},
		{"a.npy", "-k i.npy", "b.npy", format.Float32, format.Complex64},
		{"a.tif", "", "b.tif", format.Int16, format.Int16},
		{"a.tif", "", "b.npy", format.Float32, format.Float32},
		{"a.png", "", "b.tif", format.Uint16, format.Uint16},
		{"a.png", "", "b.npy", format.Uint8, format.Float64},
	} {
		putArray(t, c.in, pictured(c.from, "YX", 4, 5), 1.0)
		kronconv(t, cli.ExitOK, fmt.Sprintf("convolve %s -k box:3 -o %s %s", c.in, c.out, c.flags))
		if h, _ := getArray(t, c.out); h.Type != c.want || !slices.Equal(h.Shape, []int{4, 5}) {
			t.Errorf("%+v gave %s %v", c, h.Type, h.Shape)
		}
	}
	for flags, cause := range map[string]string{"-k box:3 -o b.png": "--dtype", "-k i.npy -o b.npy --dtype float32": "imaginary"} {
		_, stderr := kronconv(t, cli.ExitFailed, "convolve a.npy "+flags)
		contains(t, stderr, "a.npy: ", cause)
	}
}

func TestWarnings(t *testing.T) {
	t.Chdir(t.TempDir())
	putArray(t, "k.npy", plain(format.Int64, 2), 1<<26, 1.0)
	for value, warns := range map[float64]bool{1<<28 + 1: true, 1 << 26: false} {
		putArray(t, "x.npy", plain(format.Int64, 3), value)
		if _, stderr := kronconv(t, cli.ExitOK, "convolve x.npy -k k.npy -o y.npy -q"); strings.Contains(stderr, "rounded") != warns {
			t.Errorf("products of %v and 2^26 gave %q", value, stderr)
		}
	}
	putArray(t, "x.png", pictured(format.Uint8, "YX", 1, 3), 0.0, 200, 0)
	putArray(t, "k.npy", plain(format.Float64, 3), -1.0, 2, 0.004)
	_, stderr := kronconv(t, cli.ExitOK, "convolve x.png -k k.npy -o y.png")
	contains(t, stderr, "warning: x.png: 2 samples did not fit uint8")
	holds(t, "y.png", 0, 255, 1)
}

func TestBadFilesDoNotStopABatch(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"a.png", "b.tif", "c.npy", "cut.npy", "cut.png"} {
		putArray(t, "in/"+name, pictured(format.Uint8, "YX", 40, 40), 9.0)
	}
	must(t, os.Truncate("in/cut.npy", 1000))
	must(t, os.Truncate("in/cut.png", 50))
	must(t, os.WriteFile("in/empty.tif", nil, 0o600))
	for _, want := range []string{"written", "skipped"} {
		stdout, stderr := kronconv(t, cli.ExitFailed, "convolve in missing.tif -k box:3 -o out --json --skip-existing")
		contains(t, stderr, "cut.npy: the file is truncated", "empty.tif: the file is empty", "cut.png: ", "missing.tif: ", "3 "+want, "4 failed")
		var summary struct {
			Version, Written, Skipped, Failed int
			Files                             []struct{ Input, Status, Error string }
		}
		must(t, json.Unmarshal([]byte(stdout), &summary))
		if summary.Version != 1 || summary.Written+summary.Skipped != 3 || summary.Failed != 4 || summary.Files[0].Status != want {
			t.Errorf("the summary is %+v", summary)
		}
		if entries, _ := os.ReadDir("out"); len(entries) != 3 {
			t.Errorf("the outputs are %v", entries)
		}
	}
}

func TestWhatAFolderLeavesOutIsNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"a.png", "more/b.png"} {
		putArray(t, "in/"+name, pictured(format.Uint8, "YX", 4, 4), 9.0)
	}
	for _, name := range []string{"c.heic", "d.webp", ".hidden"} {
		must(t, os.WriteFile("in/"+name, nil, 0o600))
	}
	for range 2 { // the second time, the output folder is there and must not count
		_, stderr := kronconv(t, cli.ExitOK, "convolve in -k box:3 -o in/done")
		contains(t, stderr, "c.heic and 1 more: not named as", "more: --recursive")
		if strings.Count(stderr, "and 1 more") != 1 {
			t.Errorf("too much was named:\n%s", stderr)
		}
	}
}

func TestForceReplacesTheInput(t *testing.T) {
	t.Chdir(t.TempDir())
	putArray(t, "x.npy", plain(format.Float64, 3), 0.0, 3, 0)
	kronconv(t, cli.ExitOK, "convolve x.npy -k box:3 -o x.npy --force --sync")
	holds(t, "x.npy", 1, 1, 1)
}

func TestStreamedStackEqualsTheWhole(t *testing.T) {
	t.Chdir(t.TempDir())
	ramp := make([]float64, 40*64*3)
	for i := range ramp {
		ramp[i] = float64(i * i % 1009)
	}
	putArray(t, "x.tif", pictured(format.Float64, "ZYXS", 160, 41, 64, 3), ramp...)
	const job = " x.tif -k gaussian:1 "
	plan, _ := kronconv(t, cli.ExitOK, "explain"+job+"--memory 12MiB")
	if strings.Contains(plan, "of 160x41x64") {
		t.Fatalf("the stack is not streamed:\n%s", plan)
	}
	kronconv(t, cli.ExitOK, "convolve"+job+"-o whole.tif")
	kronconv(t, cli.ExitOK, "convolve"+job+"-o slabs.tif --memory 12MiB")
	_, want := getArray(t, "whole.tif")
	holds(t, "slabs.tif", want...)
	if kronconv(t, cli.ExitFailed, "convolve"+job+"-o no.tif --memory 100KiB"); files.Exists("no.tif") {
		t.Error("a job that cannot fit left an output")
	}
}
