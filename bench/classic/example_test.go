package classic_test

import (
	"context"
	"fmt"
	"log"

	"github.com/kronconv/kronconv/bench/classic"
	"github.com/kronconv/kronconv/tensor"
)

func wrap[T tensor.Elem](data ...T) *tensor.Tensor[T] {
	t, err := tensor.Wrap(data, len(data))
	if err != nil {
		log.Fatal(err)
	}
	return t
}

// With a real kernel, the real and the imaginary part of the input are two convolutions.
func ExampleNewConvolution() {
	ctx := context.Background()
	echo, err := classic.NewConvolution(ctx, "two-real", wrap[complex128](1, 0.5, 0, 0), classic.Options{})
	if err != nil {
		log.Fatal(err)
	}
	stereo := wrap(2+2i, 4+2i, 6+2i, 8+2i)
	if err := echo.Apply(ctx, 1, stereo, stereo); err != nil {
		log.Fatal(err)
	}
	fmt.Println(stereo.Data())
	// Output: [(6+3i) (5+3i) (8+3i) (11+3i)]
}

// The spectrum of 1, 2, 4, 8 is 15, −3+6i, −5, −3−6i.
func ExampleTransform() {
	ctx := context.Background()
	for _, name := range []string{"halfcomplex-gsl", "halfcomplex-fftpack"} {
		fft, err := classic.NewTransform[float64](ctx, name, []int{4}, classic.Options{})
		if err != nil {
			log.Fatal(err)
		}
		x := wrap(1.0, 2, 4, 8)
		if err := fft.Forward(ctx, 1, x, x); err != nil {
			log.Fatal(err)
		}
		fmt.Println(name, x.Data())
	}
	// Output:
	// halfcomplex-gsl [15 -3 -5 6]
	// halfcomplex-fftpack [15 -3 6 -5]
}
