package convnd

import (
	"encoding/json"
	"math/cmplx"
	"os"
	"os/exec"
	"slices"
	"testing"

	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

type scipyArray struct {
	Shape []int
	Parts []float64
}

func (a scipyArray) values() []complex128 { return stage.Cast[complex128](a.Parts) }

func (a scipyArray) real() bool {
	return !slices.ContainsFunc(a.values(), func(v complex128) bool { return imag(v) != 0 })
}

type scipyCase struct {
	X, Kernel, Y scipyArray
	Mode         Mode
	Boundary     Boundary
	Origin, Axes []int
	Fill         float64
	Call         string // empty for a convolution

	Correlate, Normalize bool
}

func TestAgainstSciPy(t *testing.T) {
	python := os.Getenv("KRONCONV_PYTHON")
	if python == "" {
		t.Skip("set KRONCONV_PYTHON to a Python that has SciPy")
	}
	cmd := exec.CommandContext(t.Context(), python, "testdata/scipy_cases.py")
	cmd.Stderr = os.Stderr
	var cases []scipyCase
	if succeed(t, json.Unmarshal(must(cmd.Output()), &cases)); len(cases) == 0 {
		t.Fatal("there are no cases")
	}
	for _, c := range cases {
		if c.X.real() {
			matchSciPy[float64](t, c)
		} else {
			matchSciPy[complex128](t, c)
		}
	}
}

func matchSciPy[T tensor.Elem](t *testing.T, c scipyCase) {
	opts, run := []Option{WithMode(c.Mode)}, Convolve[T]
	if c.Boundary != Zero {
		opts = append(opts, WithBoundary(c.Boundary))
	}
	if c.Origin != nil {
		opts = append(opts, WithOrigin(c.Origin...))
	}
	if c.Normalize {
		opts = append(opts, WithNormalize())
	}
	if c.Fill != 0 {
		opts = append(opts, WithFill(complex(c.Fill, 0)))
	}
	if c.Axes != nil {
		opts = append(opts, WithAxes(c.Axes...))
	}
	if c.Correlate {
		run = Correlate[T]
	}
	x, kernel := convert[T](c.X.values(), c.X.Shape), convert[T](c.Kernel.values(), c.Kernel.Shape)
	compare := func(what any, shape []int, got []complex128) {
		near := func(a, b complex128) bool { return cmplx.Abs(a-b) < 1e-12 }
		if !slices.Equal(shape, c.Y.Shape) || !slices.EqualFunc(got, c.Y.values(), near) {
			t.Errorf("%v differs from SciPy: shape %v, kernel %v, %v, %v, origin %v, axes %v, correlation %v",
				what, c.X.Shape, c.Kernel.Shape, c.Mode, c.Boundary, c.Origin, c.Axes, c.Correlate)
		}
	}
	switch c.Call {
	case "transform":
		fft := must(plan.NewFFT[T, complex128](c.X.Shape, plan.Options{}))
		y := must(tensor.New[complex128](fft.SpectrumShape()...))
		succeed(t, fft.Forward(t.Context(), 1, y, x))
		compare(c.Call, y.Shape(), y.Data())
	case "spectrum":
		succeed(t, must(NewSpectrumFilter[T](t.Context(), kernel, c.X.Shape)).Apply(t.Context(), x, x))
		compare(c.Call, x.Shape(), values(x))
	default:
		for _, method := range everyMethod {
			y := must(run(t.Context(), x, kernel, append(opts, WithMethod(method))...))
			compare(method, y.Shape(), values(y))
		}
	}
}
