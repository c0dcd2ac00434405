package classic

import (
	"fmt"
	"math/cmplx"
	"testing"
)

// reversed is P·x, straight from the digits of each index.
func reversed(x []complex128, shape []int, radix int) []complex128 {
	y := make([]complex128, len(x))
	for i := range y {
		from, step := 0, 1
		for _, n := range shape {
			mirror := 0
			for power := 1; power < n; power *= radix {
				mirror = mirror*radix + i/step/power%radix
			}
			from, step = from+mirror*step, step*n
		}
		y[i] = x[from]
	}
	return y
}

func backward(x []complex128, shape []int) []complex128 {
	conjugate := func(x []complex128, scale float64) (y []complex128) {
		for _, z := range x {
			y = append(y, times(cmplx.Conj(z), scale))
		}
		return y
	}
	return conjugate(definition(conjugate(x, 1), shape), 1/float64(len(x)))
}

func TestProceduresAreThePapers(t *testing.T) {
	var procedures []Procedure
	for p := Reversal; p <= PrimeFactorConvolution; p++ {
		procedures = append(procedures, p)
	}
	for _, radix := range []int{2, 4, 8} {
		for _, shape := range [][]int{{64}, {64, radix}, {radix, radix * radix, radix}} {
			p := newProblem(shape, false, false, true)
			permuted := reversed(p.x, shape, radix)
			want := map[Procedure][]complex128{
				Reversal: permuted, TableReversal: permuted,
				UnorderedForward: definition(permuted, shape), Forward: p.spectrum,
				UnorderedBackward: backward(permuted, shape), Backward: backward(p.x, shape),
			}
			e, err := NewExperiment(t.Context(), procedures, tensorOf[complex128](t, p.kernel, shape), Options{Radix: radix})
			must(t, err)
			for _, procedure := range procedures {
				if want[procedure] == nil {
					want[procedure] = p.product
				}
				x := tensorOf[complex128](t, p.x, shape)
				must(t, e.Apply(t.Context(), 2, procedure, x, x))
				near(t, fmt.Sprintf("procedure %d of %v at radix %d", procedure, shape, radix), x, want[procedure])
			}
		}
	}
}
