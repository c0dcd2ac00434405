package plan_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/cmplx"

	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/tensor"
)

// Find the two tones in one second of a signal.
func ExampleFFT() {
	const rate = 1000
	signal, err := tensor.New[float64](rate)
	if err != nil {
		log.Fatal(err)
	}
	for i := range signal.Data() {
		turn := 2 * math.Pi * float64(i) / rate
		signal.Data()[i] = 3*math.Sin(50*turn) + math.Cos(120*turn)
	}
	fft, err := plan.NewFFT[float64, complex128](signal.Shape(), plan.Options{})
	if err != nil {
		log.Fatal(err)
	}
	spectrum, err := tensor.New[complex128](fft.SpectrumShape()...)
	if err != nil {
		log.Fatal(err)
	}
	if err := fft.Forward(context.Background(), 1, spectrum, signal); err != nil {
		log.Fatal(err)
	}
	for hertz, v := range spectrum.Data() {
		if amplitude := 2 * cmplx.Abs(v) / rate; amplitude > 0.01 {
			fmt.Printf("%d Hz: %.2f\n", hertz, amplitude)
		}
	}
	// Output:
	// 50 Hz: 3.00
	// 120 Hz: 1.00
}
