package convnd

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/kronconv/kronconv/tensor"
)

// A tally is a context that counts how often it is asked whether it has ended.
type tally struct {
	context.Context
	looks atomic.Int64
}

func (c *tally) Err() error {
	c.looks.Add(1)
	return nil
}

// A call can stop only when it looks at its context. Modelled time stands in for the clock.
func TestCallsLookAtTheContextEveryFewMilliseconds(t *testing.T) {
	const longest = 5e6 // nanoseconds, a tenth of what is promised
	rng := seeded(1)
	for _, c := range []struct {
		method        Method
		shape, kernel []int
	}{
		{Direct, []int{1 << 15}, []int{1 << 14}},
		{Direct, []int{256, 256}, []int{90, 90}},
		{FFT, []int{1 << 22}, []int{5}},
		{FFT, []int{160, 160, 160}, []int{3, 3, 3}},
		{Blocks, []int{2048, 2048}, []int{9, 9}},
	} {
		if testing.Short() && c.method != Blocks {
			continue
		}
		x, ctx := must(tensor.New[float32](c.shape...)), &tally{Context: t.Context()}
		f := must(NewFilter(randomTensor[float32](rng, c.kernel...), c.shape, WithMode(Same), WithMethod(c.method), WithWorkers(1)))
		succeed(t, f.Apply(ctx, x, x))
		if work := f.op.(*engine[float32]).cost.time; work/float64(ctx.looks.Load()) > longest {
			t.Errorf("%v on shape %v: %d looks in %.0f ms", c.method, c.shape, ctx.looks.Load(), work/1e6)
		}
	}
}
