package classic

import (
	"fmt"
	"slices"
	"testing"

	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// A problem is an input and a kernel with their right results.
type problem struct {
	shape                        []int
	x, spectrum, kernel, product []complex128
}

func newProblem(shape []int, realInput, realKernel, withSpectrum bool) *problem {
	n := product(shape)
	p := &problem{shape: shape, x: noise(1, n, realInput), kernel: fewTaps(n, realKernel)}
	if p.product = directSum(p.x, p.kernel, shape); withSpectrum {
		p.spectrum = definition(p.x, shape)
	}
	return p
}

// forEach checks every algorithm that takes a shape.
func forEach(t *testing.T, shape []int, withSpectrum bool, check func(t *testing.T, a algorithm, p *problem)) {
	problems := map[[2]bool]*problem{}
	for _, a := range algorithms {
		if a.admits(shape, a.Real) != nil {
			continue
		}
		key := [2]bool{a.Real, a.Real || a.Inputs == 2}
		if problems[key] == nil {
			problems[key] = newProblem(shape, key[0], key[1], withSpectrum)
		}
		t.Run(fmt.Sprint(a.Name, shape), func(t *testing.T) { check(t, a, problems[key]) })
	}
}

// frequencies returns the frequency that each place of an unordered spectrum
// holds. A spectrum's value at an impulse in place 1 of an axis gives it away.
func frequencies(t *testing.T, name string, shape []int, o Options) []int {
	f, err := NewTransform[complex128](t.Context(), name, shape, o)
	must(t, err)
	held, step := make([]int, product(shape)), 1
	for _, n := range shape {
		if n == 1 {
			continue
		}
		x := tensorOf[complex128](t, nil, shape)
		x.Data()[step] = 1
		must(t, f.Forward(t.Context(), 1, x, x))
		for i, z := range x.Data() {
			held[i] += turns(z, n) * step
		}
		step *= n
	}
	if len(slices.Compact(slices.Sorted(slices.Values(held)))) != len(held) {
		t.Fatalf("the spectrum is no permutation of the frequencies: %v", held)
	}
	return held
}

func checkTransform[T tensor.Elem](t *testing.T, a algorithm, p *problem, o Options) {
	want := p.spectrum
	if a.Real {
		want = stored(a.Name, want)
	} else if a.Unordered {
		want = nil
		for _, k := range frequencies(t, a.Name, p.shape, o) {
			want = append(want, p.spectrum[k])
		}
	}
	f, err := NewTransform[T](t.Context(), a.Name, p.shape, o)
	must(t, err)
	y := tensorOf[T](t, nil, p.shape)
	must(t, f.Forward(t.Context(), 1, y, tensorOf[T](t, p.x, p.shape)))
	near(t, fmt.Sprintf("%+v: spectrum", o), y, want)
	must(t, f.Inverse(t.Context(), 2, y, y))
	near(t, fmt.Sprintf("%+v: inverse", o), y, p.x)
}

func checkConvolution[T tensor.Elem](t *testing.T, a algorithm, p *problem, o Options) {
	c, err := NewConvolution(t.Context(), a.Name, tensorOf[T](t, p.kernel, p.shape), o)
	must(t, err)
	x, y := tensorOf[T](t, p.x, p.shape), tensorOf[T](t, nil, p.shape)
	must(t, c.Apply(t.Context(), 1, y, x))
	near(t, fmt.Sprintf("%+v: convolution", o), y, p.product)
	// This call also finds the work arrays dirty, and shows that the first left its input alone.
	must(t, c.Apply(t.Context(), 3, x, x))
	if !slices.Equal(x.Data(), y.Data()) {
		t.Errorf("%+v: three workers in place give other bits than one", o)
	}
}

type checker = func(t *testing.T, a algorithm, p *problem, o Options)

// rotate deals out options and precisions, because all combinations would take minutes.
// The checkers are for complex128, complex64, float64 and float32.
func rotate(checkers [4]checker) func(*testing.T, algorithm, *problem) {
	turn, isas, radices := 0, stage.Supported(), []int{4, 2, 8, 4, 10}
	return func(t *testing.T, a algorithm, p *problem) {
		turn++
		which := turn % 3 / 2
		if a.Real {
			which += 2
		}
		checkers[which](t, a, p, Options{Radix: radices[turn%5], ISA: isas[turn%7%len(isas)], Workers: 1 + turn%4})
	}
}

func TestAgainstTheDefinition(t *testing.T) {
	shapes := [][]int{{1}, {2}, {15}, {64}, {360}, {16, 8}, {4, 6, 5}}
	if !testing.Short() {
		shapes = append(shapes, [][]int{
			{3}, {4}, {6}, {8}, {13}, {16}, {32}, {143}, {128}, {512}, {1000}, {1001}, {2048},
			{1, 8}, {8, 1, 2}, {2, 64}, {64, 64}, {12, 40}, {22, 26}, {16, 16, 32}, {2, 3, 4, 8},
		}...)
	}
	check := rotate([4]checker{checkTransform[complex128], checkTransform[complex64], checkTransform[float64], checkTransform[float32]})
	for _, shape := range shapes {
		forEach(t, shape, true, check)
	}
}

// The larger shapes have many tiles, and sub-transforms beyond maxBlock.
func TestConvolutionIsTheDirectSum(t *testing.T) {
	shapes := [][]int{{1}, {45}, {256}, {8, 12}}
	if !testing.Short() {
		shapes = append(shapes, [][]int{{2}, {1 << 16}, {20160}, {16875}, {128, 128}, {2, 1 << 14}, {1 << 14, 2}, {24, 20, 36}}...)
	}
	check := rotate([4]checker{checkConvolution[complex128], checkConvolution[complex64], checkConvolution[float64], checkConvolution[float32]})
	for _, shape := range shapes {
		forEach(t, shape, false, check)
	}
}
