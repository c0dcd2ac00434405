package main

import (
	"encoding/json"
	"math"
	"slices"
	"testing"

	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
)

func TestPoissonCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	// One period of a cosine along the slow axis, whose spacing makes that 2π.
	putArray(t, "f.npy", plain(format.Int16, 4, 2), 4.0, 4, 3, 3, 2, 2, 3, 3)
	stdout, _ := kronconv(t, cli.ExitOK, "poisson f.npy -o u.npy --spacing 1.5707963267948966,9")
	contains(t, stdout, "mean: 3\n")
	if h := holds(t, "u.npy", 1, 1, 0, 0, -1, -1, 0, 0); h.Type != format.Float64 {
		t.Errorf("integers gave %v", h.Type)
	}
	stdout, _ = kronconv(t, cli.ExitOK, "poisson f.npy -o f.npy --force --json --spacing 1.5707963267948966 --screening 1")
	contains(t, stdout, `"removed_mean": 0`)
	holds(t, "f.npy", 3.5, 3.5, 3, 3, 2.5, 2.5, 3, 3)

	// Outside a round charge the potential is Coulomb's. The grid must resolve it, so it is no single sample.
	const sigma = 1.3
	charge := make([]float64, 16*16*16)
	for i := range charge {
		x, y, z := float64(i%16-7), float64(i/16%16-7), float64(i/256-7)
		charge[i] = math.Exp(-(x*x+y*y+z*z)/(2*sigma*sigma)) / math.Pow(2*math.Pi*sigma*sigma, 1.5)
	}
	putArray(t, "q.tif", pictured(format.Float32, "ZYX", 16, 16, 16), charge...)
	kronconv(t, cli.ExitOK, "poisson q.tif -o v.tif --bc free")
	h, v := getArray(t, "v.tif")
	if want := 1 / (4 * math.Pi * 8 * math.Sqrt(3)); h.Type != format.Float32 || math.Abs(v[len(v)-1]/want-1) > 1e-5 {
		t.Errorf("got %v as %v, want %v", v[len(v)-1], h.Type, want)
	}
}

// effective runs homogenize, and checks entries of the result by row and column.
func effective(t *testing.T, line string, want map[[2]int]float64) {
	t.Helper()
	stdout, _ := kronconv(t, cli.ExitOK, "homogenize --json "+line)
	var result struct {
		Effective  [][]float64
		Iterations []int
	}
	must(t, json.Unmarshal([]byte(stdout), &result))
	for at, v := range want {
		if got := result.Effective[at[0]][at[1]]; math.Abs(got-v) > 1e-9 || len(result.Iterations) != len(result.Effective) {
			t.Errorf("%s: entry %v is %v, want %v; iterations %v", line, at, got, v, result.Iterations)
		}
	}
}

func TestHomogenizeCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	// In all of these the layers alternate along the fastest axis.
	putArray(t, "k.npy", plain(format.Float32, 3, 2), 1.0, 9)
	putArray(t, "labels.png", pictured(format.Uint8, "YX", 3, 2), 0.0, 255)
	putArray(t, "cube.npy", plain(format.Float64, 2, 3, 2), 1.0, 9)
	layered := map[[2]int]float64{{0, 0}: 5, {1, 1}: 1.8, {0, 1}: 0}
	effective(t, "k.npy --fields out", layered)
	effective(t, "labels.png --phases 0=1,255=9 --differences", layered)
	holds(t, "out/gradient-1.npy", slices.Concat(make([]float64, 6), slices.Repeat([]float64{1.8, 0.2}, 3))...)
	holds(t, "out/flux-0.npy", slices.Concat(slices.Repeat([]float64{1, 9}, 3), make([]float64, 6))...)

	stiff := map[[2]int]float64{{2, 2}: 1.8 * 7 / 3, {3, 3}: 1.8, {4, 4}: 1.8, {5, 5}: 5}
	effective(t, "cube.npy --shear cube.npy --fields out", stiff)
	effective(t, "cube.npy --phases 1=1:1,9=9:9", stiff)
	effective(t, "cube.npy --phases 1=2.25:0.125,9=20.25:0.125 --young", stiff)
	holds(t, "out/stress-01.npy", slices.Concat(make([]float64, 5*12), slices.Repeat([]float64{1, 9}, 6))...)

	stdout, _ := kronconv(t, cli.ExitOK, "homogenize k.npy")
	contains(t, stdout, "effective conductivity", " 1.8\n", "iterations [0 1]")
}

func TestFieldCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	const line = "field --shape 200x300 --covariance gaussian --length 0.1,6 "
	kronconv(t, cli.ExitOK, line+"--seed 5 --workers 1 -o a.npy")
	kronconv(t, cli.ExitOK, line+"--seed 5 --workers 3 -o b.npy")
	stdout, _ := kronconv(t, cli.ExitOK, line+"--seed 6 --json -o c.npy")
	contains(t, stdout, `"embedding"`)
	h, a := getArray(t, "a.npy")
	_, b := getArray(t, "b.npy")
	_, c := getArray(t, "c.npy")
	if !slices.Equal(h.Shape, []int{200, 300}) || !slices.Equal(a, b) || slices.Equal(a, c) {
		t.Errorf("shape %v; same seed equal %v; other seed equal %v", h.Shape, slices.Equal(a, b), slices.Equal(a, c))
	}
	for lag, want := range map[int]float64{0: 1, 6: math.Exp(-0.5), 300: 0} {
		sum := 0.0
		for i, v := range a[lag:] {
			sum += v * a[i]
		}
		if got := sum / float64(len(a)); math.Abs(got-want) > 0.08 {
			t.Errorf("covariance at %d is %v, want %v", lag, got, want)
		}
	}
}

func TestDeconvolveCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	// The PSF is an impulse that is neither central nor of size 1.
	putArray(t, "psf.npy", plain(format.Float64, 2, 3), 0.0, 0, 0, 0, 0, 7)
	values := []float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}
	putArray(t, "in/a.npy", plain(format.Float64, 2, 2, 3), values...)
	putArray(t, "in/b.png", pictured(format.Uint8, "YXS", 2, 2, 3), values...)
	for _, flags := range []string{"--origin peak", "--origin 1,2 --iterations 3 --boundary zero", "--origin peak --method wiener"} {
		kronconv(t, cli.ExitOK, "deconvolve in -k psf.npy -o out "+flags)
		holds(t, "out/a.npy", values...)
		holds(t, "out/b.png", values...)
	}
	kronconv(t, cli.ExitOK, "convolve in/a.npy -k psf.npy --normalize --boundary wrap --axes 0,2 -o shifted.npy")
	kronconv(t, cli.ExitOK, "deconvolve shifted.npy -k psf.npy --boundary wrap --axes 0,2 -o back.npy")
	holds(t, "back.npy", values...)

	putArray(t, "dark.npy", plain(format.Float64, 2, 3), -1.0, 2, 3)
	_, stderr := kronconv(t, cli.ExitOK, "deconvolve dark.npy -k psf.npy --origin peak -o y.npy")
	contains(t, stderr, "negative samples")
	holds(t, "y.npy", 0, 2, 3, 0, 2, 3)
}

func TestSolverCommandsRefuse(t *testing.T) {
	t.Chdir(t.TempDir())
	putArray(t, "x.npy", plain(format.Float64, 3, 4), 1.0, 2, 3, 9, 5, 70)
	putArray(t, "negative.npy", plain(format.Float64, 2, 3), 1.0, 1, -2)
	putArray(t, "nan.npy", plain(format.Float64, 2, 3), 1, math.NaN(), 1)
	putArray(t, "zero.npy", plain(format.Float64, 3, 3), 0.0)
	putArray(t, "z.npy", plain(format.Complex128, 3, 3), 1i)
	putArray(t, "rgb.png", pictured(format.Uint8, "YXS", 2, 2, 3), 1.0)
	const field, deconvolve = "field --shape 8x8 -o y.npy --length ", "deconvolve x.npy -o y.npy -k "
	for status, cases := range map[int]map[string]string{
		cli.ExitUsage: {
			"poisson -o y.npy":                                  "one SOURCE",
			"poisson x.npy -o x.npy":                            "--force",
			"poisson x.npy -o y.png":                            "write .npy or .tif",
			"poisson x.npy -o y.npy --spacing 0":                "must be positive",
			"poisson x.npy -o y.npy --screening -1":             "screening is -1",
			"homogenize x.npy --phases 1=2,2=3:4":               "write a list",
			"homogenize x.npy --phases 1=2,1=3":                 "twice",
			"homogenize x.npy --phases 1=2:0.5 --young":         "Poisson's ratio",
			"homogenize x.npy --phases 1=2 --shear x.npy":       "--shear contradicts --phases",
			field + "1,2,3":                                     "3 values",
			field + "1 --smoothness 2":                          "--smoothness contradicts --covariance exponential",
			field + "1 --seed -1":                               "whole number",
			field + "1 --variance 0":                            "positive",
			deconvolve + "box:3 --noise 0.1":                    "--noise contradicts --method rl",
			deconvolve + "box:3 --method wiener --iterations 2": "--iterations contradicts",
			deconvolve + "box:3 --origin top":                   "write peak",
		},
		cli.ExitFailed: {
			"poisson nan.npy -o y.npy":               "nan.npy: the source is NaN at index (0, 1)",
			"poisson z.npy -o y.npy":                 "must be real",
			"poisson rgb.png -o y.npy":               "no colours",
			"poisson x.npy -o y.npy --spacing 1,2,3": "3 values for 2 axes",
			"poisson x.npy -o y.npy --memory 10":     "--memory",
			"homogenize negative.npy":                "conductivity is -2 at index (0, 2)",
			"homogenize x.npy --max-iterations 1":    "no convergence",
			"homogenize x.npy --phases 1=2":          "label is 2 at index (0, 1)",
			"homogenize x.npy --shear zero.npy":      "shape differs",
			field + "1000 --memory 1MB":              "negative eigenvalues",
			deconvolve + "zero.npy":                  "PSF is zero everywhere",
			deconvolve + "negative.npy":              "PSF is -2 at index (0, 2)",
			"deconvolve nan.npy -k box:3 -o y.npy":   "index (0, 1) is NaN",
			"deconvolve z.npy -k box:3 -o y.npy":     "real image",
		},
	} {
		for line, cause := range cases {
			stdout, stderr := kronconv(t, status, line)
			contains(t, stderr, cause)
			if stdout != "" || files.Exists("y.npy") {
				t.Errorf("%s gave a result", line)
			}
		}
	}
}
