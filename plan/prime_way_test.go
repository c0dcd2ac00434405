package plan

import (
	"testing"

	"github.com/kronconv/kronconv/stage"
)

func TestEachPrimeMethodIsUsedAndNoneIsNested(t *testing.T) {
	f := newFactoring(stage.AVX2)
	// 172 is 4·43, 262 is 2·131, and 20758 is 2·97·107.
	for p, want := range map[int]string{29: singleton, 107: singleton, 97: rader, 173: rader, 263: bluestein, 20759: bluestein} {
		if got := f.way(p).method; got != want {
			t.Errorf("%d takes %s's method, want %s's", p, got, want)
		}
	}
}

func TestEveryStageThatIsNoConvolutionHasAKernel(t *testing.T) {
	for _, isa := range stage.Supported() {
		f, kernels := newFactoring(isa), must(stage.For[float32](isa))(t)
		for n := 2; n < 400; n++ {
			for _, r := range f.of(n).radices {
				if !f.convolves(r) && !kernels.Has(stage.DFT, r) {
					t.Errorf("%v: length %d has radix %d", isa, n, r)
				}
			}
		}
	}
}
