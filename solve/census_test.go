package solve

import (
	"math"
	"testing"

	"github.com/kronconv/kronconv/stage"
)

func TestCensusSumsAndSeesLargeSamples(t *testing.T) {
	const limit = 1e100
	for _, isa := range stage.Supported() {
		kernels, err := stage.For[float64](isa)
		if err != nil {
			t.Fatal(err)
		}
		c := newCensus(kernels, limit)
		for _, n := range []int{chunk, chunk - 3} {
			x := make([]float64, n)
			for i := range x {
				x[i] = float64(i)
			}
			if sum, large := c.take(x); sum != float64(n*(n-1)/2) || large {
				t.Errorf("%v, %d samples: sum %v, large %v", isa, n, sum, large)
			}
			// These two cancel, and meet in one lane.
			x[5], x[5+c.width] = limit, -limit
			if sum, large := c.take(x); !finite(sum) || !large {
				t.Errorf("%v, %d samples, two at the limit: sum %v, large %v", isa, n, sum, large)
			}
			x[n-1] = math.NaN()
			if sum, _ := c.take(x); !math.IsNaN(sum) {
				t.Errorf("%v, %d samples with a NaN: sum %v", isa, n, sum)
			}
		}
	}
}
