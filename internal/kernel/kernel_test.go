package kernel

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/internal/format"
)

func array(shape ...int) format.Header { return format.Header{Type: format.Float32, Shape: shape} }

func picture(axes string) format.Header {
	return format.Header{Type: format.Uint8, Shape: slices.Repeat([]int{3}, len(axes)), Axes: axes}
}

func parse(t *testing.T, spec string) *Kernel {
	t.Helper()
	k, err := Parse(spec, format.Limits{}, 1<<30)
	if err != nil {
		t.Fatal(err)
	}
	return k
}

func zeros(shape ...int) *Kernel {
	return FromArray(&format.Array{Head: array(shape...), Data: make([]byte, array(shape...).Bytes())})
}

func TestBuiltinWeights(t *testing.T) {
	const fifth = 1.0 / 5
	for _, c := range []struct {
		spec  string
		input format.Header
		want  []float64
	}{
		// scipy.ndimage.gaussian_filter1d of an impulse.
		{"gaussian:0.5", array(9), []float64{2.6386508273735414e-4, 0.10645077197359151, 0.7865707258873422, 0.10645077197359151, 2.6386508273735414e-4}},
		{"gaussian:0", array(9, 9), []float64{1}},
		{"box:2", array(9, 9), []float64{0.25, 0.25, 0.25, 0.25}},
		{"disk:1", array(9, 9, 9), []float64{0, fifth, 0, fifth, fifth, fifth, 0, fifth, 0}},
	} {
		k, err := parse(t, c.spec).Fit(c.input, nil)
		if err != nil {
			t.Fatal(err)
		}
		got, _ := Tensor[float64](k)
		if !slices.EqualFunc(got.Data(), c.want, func(a, b float64) bool { return math.Abs(a-b) < 1e-15 }) {
			t.Errorf("%s is %v, want %v", c.spec, got.Data(), c.want)
		}
	}
	// The numbers of lattice points in a circle and in a sphere.
	for spec, points := range map[string]float64{"disk:5": 81, "disk:13": 529, "ball:3": 123} {
		k, _ := parse(t, spec).Fit(array(9, 9, 9), nil)
		w, _ := Tensor[float64](k)
		if sum, _ := k.Sums(); slices.Max(w.Data()) != 1/points || math.Abs(real(sum)-1) > 1e-13 {
			t.Errorf("%s has %v points and sums to %v, want %v and 1", spec, 1/slices.Max(w.Data()), sum, points)
		}
	}
}

func TestFit(t *testing.T) {
	for i, c := range []struct {
		kernel              *Kernel
		input               format.Header
		chosen, shape, axes []int
	}{
		{parse(t, "box:5"), picture("TZCYX"), nil, []int{1, 5, 1, 5, 5}, []int{1, 3, 4}},
		{parse(t, "box:5"), picture("YXS"), nil, []int{5, 5}, []int{0, 1}},
		{parse(t, "box:2,4"), picture("ZYX"), nil, []int{1, 2, 4}, []int{1, 2}},
		{parse(t, "box:2,4"), array(9, 9, 9), []int{-1, 0}, []int{4, 1, 2}, []int{2, 0}},
		{parse(t, "box:5"), picture("TYX"), []int{0}, []int{5, 1, 1}, []int{0}},
		{zeros(2, 4), picture("ZCYXS"), nil, []int{1, 1, 2, 4}, []int{2, 3}},
		{zeros(2, 4, 6), picture("ZCYX"), nil, []int{2, 1, 4, 6}, []int{0, 2, 3}},
		{zeros(2, 4), array(9, 9, 3), []int{1, 0}, []int{2, 4, 1}, []int{1, 0}},
		{zeros(5, 1), array(9), nil, []int{5}, []int{0}},
		{zeros(5, 1), picture("YX"), nil, []int{5, 1}, []int{0, 1}},
		{zeros(7, 3), array(7, 9), []int{1}, []int{7, 3}, []int{1}},
	} {
		k, err := c.kernel.Fit(c.input, c.chosen)
		if err != nil || !slices.Equal(k.Head.Shape, c.shape) || !slices.Equal(k.Axes, c.axes) {
			t.Errorf("case %d: got %+v, %v; want shape %v on axes %v", i, k, err, c.shape, c.axes)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, spec := range []string{"gaussian", "gaussian:", "gaussian:-1", "gaussian:nan", "gaussian:inf", "box:0", "box:2.5", "disk:1,2,3", "gauss:2", ""} {
		if _, err := Parse(spec, format.Limits{}, 1<<30); !errors.As(err, new(SyntaxError)) {
			t.Errorf("%q gave %v", spec, err)
		}
	}
	fit := func(k *Kernel, h format.Header, axes ...int) error {
		_, err := k.Fit(h, axes)
		return err
	}
	for cause, err := range map[string]error{
		"memory budget":       fit(parse(t, "gaussian:1e300"), array(9, 9)),
		"has 3 parameters":    fit(parse(t, "gaussian:1,2,2"), picture("YXS")),
		"only 2 axes":         fit(zeros(3, 3, 3), picture("CYX")),
		"names axis 2, but s": fit(zeros(3), array(9, 9), 2),
		"twice":               fit(zeros(3), array(9, 9), 1, -1),
		"one by one":          fit(zeros(3), picture("YXS"), 2),
		"must match or be 1":  fit(zeros(3, 3), array(9, 9), 1),
	} {
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error with %q", err, cause)
		}
	}
}
