package convnd

import (
	"fmt"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/tensor"
)

func TestMatrix(t *testing.T) {
	for _, c := range spectralCases {
		if c.boundary != Zero {
			continue
		}
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			// Entries are seeds of symbols, and 0 is no entry.
			for _, seeds := range [][][]float64{{{1, 2, 0}, {3, 0, 4}}, {{1}, {0}, {2}}, {{1, 2}, {2, 3}}} {
				matrixAgrees[float64](t, c, seeds)
				matrixAgrees[complex64](t, c, seeds)
			}
		})
	}
}

func matrixAgrees[T tensor.Elem](t *testing.T, c spectralCase, seeds [][]float64) {
	ctx, outputs, inputs := t.Context(), len(seeds), len(seeds[0])
	_, _, opts := c.layout()
	x, y := several[T](1, inputs, c.shape), several[T](2, outputs, c.shape)
	spectra, want := make([][]*tensor.Tensor[complex128], outputs), make([][]complex128, outputs)
	for i, row := range seeds {
		spectra[i], want[i] = make([]*tensor.Tensor[complex128], inputs), make([]complex128, x[0].Len())
		for j, seed := range row {
			if seed != 0 {
				spectra[i][j] = c.tabulate(lopsided(seed))
				add(want[i], filtered(c, spectra[i][j], x[j]))
			}
		}
	}
	symbol := MatrixSymbol{Outputs: outputs, Inputs: inputs, Symmetric: outputs == inputs, At: func(k []float64, g []complex128) {
		for e := range g {
			if seed := seeds[e/inputs][e%inputs]; seed != 0 {
				g[e] += lopsided(seed)(k)
			}
		}
	}}
	for name, m := range map[string]*Matrix[T]{
		"symbol":           must(NewSymbolMatrix[T](ctx, symbol, c.shape, opts...)),
		"unstored symbol":  must(NewSymbolMatrix[T](ctx, symbol, c.shape, append(opts, WithUnstored())...)),
		"spectra":          must(NewSpectrumMatrix[T](ctx, spectra, c.shape, opts...)),
		"unstored spectra": must(NewSpectrumMatrix[T](ctx, spectra, c.shape, append(opts, WithUnstored())...)),
	} {
		ax, ay := several[T](3, outputs, c.shape), several[T](4, inputs, c.shape)
		succeed(t, m.Apply(ctx, ax, x))
		succeed(t, must(m.Adjoint()).Apply(ctx, ay, y))
		requireAdjoint(t, name, ax, y, x, ay)
		// In place, with the outputs one further along than the inputs.
		shared := several[T](1, max(inputs, outputs+1), c.shape)
		succeed(t, m.Apply(ctx, shared[1:1+outputs], shared[:inputs]))
		for i := range want {
			nearly(t, name, ax[i], want[i])
			nearly(t, name+" in place", shared[1+i], want[i])
		}
	}
}

// The shape is large enough to be cut into blocks, and the outputs swap places with the inputs.
func TestMatrixInBlocks(t *testing.T) {
	ctx, shape := t.Context(), []int{64, 48, 40}
	symbol := MatrixSymbol{Outputs: 2, Inputs: 2, At: func(_ []float64, g []complex128) { copy(g, []complex128{1, 2, 3, 4}) }}
	var want [2][]complex128
	x := several[float64](1, 2, shape)
	for i, a := range x[0].Data() {
		b := x[1].Data()[i]
		want[0], want[1] = append(want[0], complex(a+2*b, 0)), append(want[1], complex(3*a+4*b, 0))
	}
	for _, opts := range [][]Option{{WithWorkers(3)}, {WithWorkers(3), WithUnstored()}} {
		x = several[float64](1, 2, shape)
		swapped := []*tensor.Tensor[float64]{x[1], x[0]}
		succeed(t, must(NewSymbolMatrix[float64](ctx, symbol, shape, opts...)).Apply(ctx, swapped, x))
		nearly(t, "first", swapped[0], want[0])
		nearly(t, "second", swapped[1], want[1])
	}
	m := must(NewSymbolMatrix[float64](ctx, symbol, shape, WithWorkers(1)))
	if n := testing.AllocsPerRun(1, func() { succeed(t, m.Apply(ctx, x, x)) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestMatrixRefusals(t *testing.T) {
	type list = []*tensor.Tensor[float64]
	ctx, shape, at := t.Context(), []int{4}, func([]float64, []complex128) {}
	symbol := func(s MatrixSymbol, opts ...Option) error {
		_, err := NewSymbolMatrix[float64](ctx, s, shape, opts...)
		return err
	}
	spectra := func(rows ...list) error {
		_, err := NewSpectrumMatrix[float64](ctx, rows, shape)
		return err
	}
	square := MatrixSymbol{Outputs: 2, Inputs: 2, At: at}
	m, x := must(NewSymbolMatrix[float64](ctx, square, shape)), several[float64](1, 2, shape)
	for want, err := range map[string]error{
		"0 outputs":           symbol(MatrixSymbol{Inputs: 1, At: at}),
		"symbol is nil":       symbol(MatrixSymbol{Outputs: 1, Inputs: 1}),
		"cannot be symmetric": symbol(MatrixSymbol{Outputs: 1, Inputs: 2, Symmetric: true, At: at}),
		"boundary reflect":    symbol(square, WithGrid(8), WithBoundary(Reflect)),
		"no spectra":          spectra(),
		"row 1 has 1":         spectra(x, x[:1]),
		"are nil":             spectra(list{nil}),
		"shapes [4] and [3]":  spectra(list{x[0], line[float64](1, 2, 3)}),
		"1 outputs":           m.Apply(ctx, x[:1], x),
		"two outputs overlap": m.Apply(ctx, list{x[0], x[0]}, x),
		"input is nil":        m.Apply(ctx, x, list{x[0], nil}),
		"filter is nil":       new(Matrix[float64]).Apply(ctx, x, x),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
