package stage

import (
	"math"
	"slices"
	"testing"
)

func checkGuarded[F Float](t *testing.T, isa ISA) {
	k, err := For[F](isa)
	if err != nil {
		t.Fatal(err)
	}
	nan := F(math.NaN())
	// Seven values, so that each meets every lane and the tail.
	values, quotients, products := []F{4, 0.5, 0, -2, nan, 1, 0.0625}, []F{0.5, 0, 0, 0, nan, 2, 0}, []F{32, 4, 0, 0, nan, 8, 0}
	same := func(a, b F) bool { return a == b || math.IsNaN(float64(a)) && math.IsNaN(float64(b)) }
	for n := range 120 {
		repeated := func(x ...F) []F { return slices.Repeat(x, n+1)[:n+1] }
		x, y := repeated(values...), repeated(values...)
		k.Divide(x[:n], repeated(2), 0.5)
		k.Multiply(y[:n], repeated(2), repeated(4), 0.5)
		untouched := values[n%len(values)]
		if !slices.EqualFunc(x, append(repeated(quotients...)[:n], untouched), same) ||
			!slices.EqualFunc(y, append(repeated(products...)[:n], untouched), same) {
			t.Fatalf("%v, %d of %T: quotients %v, products %v", isa, n, nan, x, y)
		}
	}
}

func TestGuardedArithmetic(t *testing.T) {
	for _, isa := range Supported() {
		checkGuarded[float32](t, isa)
		checkGuarded[float64](t, isa)
	}
}
