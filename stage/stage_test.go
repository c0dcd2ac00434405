package stage

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"
)

func TestRoot(t *testing.T) {
	for _, c := range []struct {
		k, n int
		want complex128
	}{
		{0, 5, 1}, {1, 4, -1i}, {-1, 4, 1i}, {1 << 29, 1 << 30, -1},
		{3, 8, complex(-math.Sqrt2/2, -math.Sqrt2/2)},
	} {
		if got := Root(c.k, c.n); got != c.want {
			t.Errorf("Root(%d, %d) = %v, want %v", c.k, c.n, got, c.want)
		}
	}
	const n = 1000
	for k := range n {
		got := Root(k+7*n, n)
		if cmplx.Abs(got-cmplx.Rect(1, -2*math.Pi*float64(k)/n)) > 2e-15 || got != cmplx.Conj(Root(-k, n)) {
			t.Errorf("Root(%d, %d) = %v", k, n, got)
		}
	}
	if got := Root(1, 12); math.Abs(imag(got)+0.5) > 6e-17 || math.Abs(real(got)-math.Sqrt(3)/2) > 1.2e-16 {
		t.Errorf("Root(1, 12) = %v", got)
	}
}

func TestInstructionSetsByName(t *testing.T) {
	for isa := Auto; isa <= NEON; isa++ {
		var back ISA
		if err := back.UnmarshalText([]byte(strings.ToUpper(isa.String()))); err != nil || back != isa {
			t.Errorf("%v came back as %v, %v", isa, back, err)
		}
		_, err := For[float64](isa)
		if runs := isa == Auto || slices.Contains(Supported(), isa); runs != (err == nil) {
			t.Errorf("%v: %v", isa, err)
		} else if !runs && !strings.Contains(err.Error(), isa.String()+" is not supported") {
			t.Errorf("%v: %v", isa, err)
		}
	}
	if err := new(ISA).UnmarshalText([]byte("sse")); err == nil || !strings.Contains(err.Error(), `"sse"`) {
		t.Error(err)
	}
}
