package bench

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

const (
	// taps is enough for every frequency to have a gain of its own.
	taps = 4
	// slack is the error allowed, in units of ε·log₂ 2N. Sound transforms stay below 1.
	slack = 4
)

// A sparse kernel has a few random weights at random places. It costs a transform as
// much as any kernel does, and its direct sum is cheap enough to check every output.
type sparse[T tensor.Elem, F stage.Float] struct {
	shape   []int
	weights [taps]T
	places  [taps]int
}

func newSparse[T tensor.Elem, F stage.Float](shape []int) *sparse[T, F] {
	k := &sparse[T, F]{shape: shape}
	randomize[T, F](k.weights[:], -1)
	k.weights[0] += 2 // outweighs the rest, so that no output is small by cancellation
	random := rand.New(rand.NewPCG(2, 3))
	for i := range k.places {
		k.places[i] = random.IntN(points(shape))
	}
	return k
}

// makeReal clears the imaginary parts of complex weights.
func (k *sparse[T, F]) makeReal() {
	for i := range k.weights {
		stage.Cast[F](k.weights[i : i+1])[1] = 0
	}
}

// spread writes the kernel as a dense array.
func (k *sparse[T, F]) spread(dense []T) {
	clear(dense)
	for i, place := range k.places {
		dense[place] += k.weights[i]
	}
}

// source returns the input that a tap takes to an output, and how many more follow both in step.
func (k *sparse[T, F]) source(output, place int) (input, run int) {
	stride := 1
	for axis, n := range k.shape {
		to := output / stride % n
		from := (to - place/stride%n + n) % n
		if axis == 0 {
			run = n - max(to, from)
		}
		input, stride = input+from*stride, stride*n
	}
	return input, run
}

// check returns the relative error of y, in the 2-norm, as the kernel's circular
// convolution with x. It fails if that is more than rounding explains. It overwrites y.
func (k *sparse[T, F]) check(ctx context.Context, workers int, y, x []T) (float64, error) {
	sums := make([][2]float64, (len(y)+chunk-1)/chunk)
	err := sched.For(ctx, workers, len(sums), func(_, task int) error {
		lo, hi := task*chunk, min((task+1)*chunk, len(y))
		sums[task][0] = squares(stage.Cast[F](y[lo:hi]))
		for i, weight := range k.weights {
			for at := lo; at < hi; {
				from, run := k.source(at, k.places[i])
				for _, v := range x[from:][:min(run, hi-at)] {
					y[at] -= weight * v
					at++
				}
			}
		}
		sums[task][1] = squares(stage.Cast[F](y[lo:hi]))
		return nil
	})
	if err != nil {
		return 0, err
	}
	var whole, wrong float64
	for _, s := range sums {
		whole, wrong = whole+s[0], wrong+s[1]
	}
	epsilon := 0x1p-52
	if _, single := any(F(0)).(float32); single {
		epsilon = 0x1p-23
	}
	relative, limit := math.Sqrt(wrong/whole), slack*epsilon*math.Log2(2*float64(len(y)))
	if !(relative <= limit) {
		return relative, fmt.Errorf("the result is wrong: its relative error is %.2g, and rounding explains %.2g", relative, limit)
	}
	return relative, nil
}

func squares[F stage.Float](x []F) (sum float64) {
	for _, v := range x {
		sum += float64(v) * float64(v)
	}
	return sum
}
