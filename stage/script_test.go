package stage

import (
	"slices"
	"testing"
)

func TestScriptRunsLikeItsOpsAndChecksArraysFirst(t *testing.T) {
	k, _ := For[float64](Auto)
	w, state := k.Lanes(), new(State)
	plain, _ := k.Compile(Spec{Kind: TwiddleDFT, Radix: 4, Leg: Strides{Dst: 2 * w, Src: 2 * w}})
	nested, _ := k.Compile(Spec{Radix: 29, Leg: Strides{Dst: 2 * w, Src: 2 * w}})
	table, x := []float64{1, 0, 2, 3, 4, 5, 6, 7}, make([]float64, 60*w)
	for i := range x {
		x[i] = float64(i * i % 11)
	}
	got, want := make([]float64, 58*w), make([]float64, 58*w)
	src, dst := Split(x, 0, w), Split(want, 0, w)
	plain.Run(state, dst.At(4*w), src.At(52*w).Swap(), table)
	nested.Run(state, dst.Swap(), dst, nil)

	var s Script[float64]
	s.Add(plain, Operand{Offset: 4 * w}, Operand{5, 52 * w, true}, Operand{}, table)
	s.Add(nested, Operand{Swapped: true}, Operand{}, Operand{}, nil)
	arrays := func(dst, src []float64) *[6]View[float64] {
		return &[6]View[float64]{Split(dst, 0, w), 5: Split(src, 0, w)}
	}
	expectPanics(t, map[string]func(){
		"short dst":       func() { s.Run(state, arrays(got[1:], x)) },
		"short src":       func() { s.Run(state, arrays(got, x[1:])) },
		"no state":        func() { s.Run(nil, arrays(got, x)) },
		"short table":     func() { s.Add(plain, Operand{}, Operand{}, Operand{}, table[1:]) },
		"negative offset": func() { s.Add(plain, Operand{Offset: -1}, Operand{}, Operand{}, table) },
		"no such array":   func() { s.Add(plain, Operand{Array: 6}, Operand{}, Operand{}, table) },
	})
	if slices.Max(got) != 0 {
		t.Error("a refused run wrote to its output")
	}
	if s.Run(state, arrays(got, x)); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
