package main

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/bench"
	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
)

func fileText(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(name)
	must(t, err)
	return string(data)
}

func TestScaleWritesItsFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	stdout, stderr := kronconv(t, cli.ExitOK, "scale --shape 4x2^6 --workers 2 --algorithm engine,stockham --repeats 1 --memory 8MiB --predict 8 --bandwidth 50GB/s --trace -o out")
	contains(t, stdout, "Measured: 4x64, complex128, stockham", "Karp-Flatt", "PREDICTED", "50 GB/s")
	contains(t, stderr, "warning: there are too few repeats", "scaling.svg, scaling.trace in out")
	contains(t, fileText(t, "out/scaling.csv"), ",workers,", ",seconds,", ",speedup,efficiency,", "strong,4x64,complex128,engine")
	contains(t, fileText(t, "out/scaling.svg"), "</svg>")
	var r bench.Result
	must(t, json.Unmarshal([]byte(fileText(t, "out/scaling.json")), &r))
	if entries, _ := os.ReadDir("out"); len(entries) != 4 || !r.Complete || len(r.Rows) != 4 || r.Machine.Cores < 1 {
		t.Errorf("the folder holds %v, and the result is %+v", entries, r)
	}
}

func TestScaleRunsThePaper(t *testing.T) {
	t.Chdir(t.TempDir())
	stdout, _ := kronconv(t, cli.ExitOK, "scale --paper --shape 8x8 --radix 8 --repeats 1 -o out")
	contains(t, stdout, "8x8", "permutation-avoiding")
	contains(t, fileText(t, "out/paper.csv"), "permutation-avoiding")
	contains(t, fileText(t, "out/paper.json"), `"complete": true`)
}

func TestScaleRefusesWrongCalls(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("file", nil, 0o600))
	for flags, cause := range map[string]string{
		"--shape 128^3":                      "128x128x128",
		"--shape 2^99":                       "at most 62",
		"--shape 64,64":                      "twice",
		"--shape 8192x8192x8192":             "does not fit in memory",
		"--shape 1024x1024 --memory 16MiB":   "does not fit in memory",
		"--workers 1,0":                      "positive",
		"--workers 1 2":                      "commas",
		"--dtype uint8":                      "complex128",
		"--algorithm magic":                  "stockham",
		"--isa avx2,neon":                    "not supported",
		"--block 512":                        "1KiB",
		"--predict 8 --bandwidth 400":        "unit",
		"--bandwidth 1GB/s":                  "--predict",
		"--weak --predict 8":                 "strong",
		"--radix 4":                          "--paper",
		"--paper --weak":                     "--weak",
		"--paper --workers 1,2":              "one",
		"--paper --shape 8192x8192x8192":     "memory",
		"--shape 8 --memory 1MiB -o file/in": "cannot write",
	} {
		stdout, stderr := kronconv(t, cli.ExitUsage, "scale -o out "+flags)
		if contains(t, stderr, cause); stdout != "" || files.Exists("out") {
			t.Errorf("%s gave a result", flags)
		}
	}
}

// A cancelling context ends once a file exists.
type cancelling struct {
	context.Context
	file string
}

func (c cancelling) Err() error {
	if files.Exists(c.file) {
		return context.Canceled
	}
	return nil
}

func TestInterruptedScaleKeepsItsRows(t *testing.T) {
	t.Chdir(t.TempDir())
	var out bytes.Buffer
	root := newRoot()
	root.SetArgs(strings.Fields("scale --shape 8,16 --workers 1 --repeats 1 --memory 1MiB --trace -o out"))
	root.SetOut(&out)
	root.SetErr(io.Discard)
	if status := cli.Execute(cancelling{t.Context(), "out/scaling.csv"}, root); status != cli.ExitInterrupted {
		t.Fatalf("exit status %d", status)
	}
	contains(t, out.String(), "Measured: 8,")
	contains(t, fileText(t, "out/scaling.json"), `"complete": false`)
	if entries, _ := os.ReadDir("out"); len(entries) != 3 || strings.Count(fileText(t, "out/scaling.csv"), "\n") != 2 {
		t.Errorf("the folder holds %v:\n%s", entries, fileText(t, "out/scaling.csv"))
	}
}

func TestScaleShapesAreSlowestFirst(t *testing.T) {
	for text, want := range map[string][]int{"2^10": {1024}, "4x2^22": {1 << 22, 4}, "2^2x2^3x5": {5, 8, 4}} {
		if got, err := parseShape(text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s is %v, want %v (error: %v)", text, got, want, err)
		}
	}
}
