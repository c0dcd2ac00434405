package convnd

import (
	"math"
	"testing"

	"github.com/kronconv/kronconv/tensor"
)

func TestOnlyAKernelThatMayBeCheapIsFactored(t *testing.T) {
	const n = 61
	gaussian, diagonal := must(tensor.New[float32](n, n)), must(tensor.New[float32](n, n))
	for i := range n {
		for j := range n {
			gaussian.Set(float32(math.Exp(-(math.Pow(float64(i-n/2), 2)+math.Pow(float64(j-n/2), 2))/8)), i, j)
		}
		diagonal.Set(1, i, i)
	}
	for name, c := range map[string]struct {
		kernel   *tensor.Tensor[float32]
		factored bool
	}{"dense": {randomTensor[float32](seeded(1), n, n), false}, "gaussian": {gaussian, true}, "diagonal": {diagonal, true}} {
		l := must(layOut(t.Context(), []*tensor.Tensor[float32]{c.kernel}, []int{128, 128}, must(configure([]Option{WithMode(Same)}))))
		if factored := l.stencils != nil; factored != c.factored {
			t.Errorf("%s: factored is %v, and the method %v", name, factored, l.method)
		}
	}
}
