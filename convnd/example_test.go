package convnd_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"math"
	"time"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/tensor"
)

func check[V any](v V, err error) V {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

// The product of two polynomials is the convolution of their coefficients.
func ExampleConvolve() {
	p := check(tensor.Wrap([]float64{1, 2, 3}, 3))
	q := check(tensor.Wrap([]float64{4, 5}, 2))
	fmt.Printf("%.0f\n", check(convnd.Convolve(context.Background(), p, q)).Data())
	// Output: [4 13 22 15]
}

// A moving average that bridges a missing reading.
func ExampleConvolve_interpolate() {
	readings := check(tensor.Wrap([]float64{3, 6, math.NaN(), 12, 15}, 5))
	box := check(tensor.Wrap([]float64{1, 1, 1}, 3))
	smooth := check(convnd.Convolve(context.Background(), readings, box, convnd.WithMode(convnd.Same),
		convnd.WithBoundary(convnd.Nearest), convnd.WithNormalize(), convnd.WithNaN(convnd.Interpolate)))
	fmt.Printf("%.1f\n", smooth.Data())
	// Output: [4.0 4.5 9.0 13.5 14.0]
}

// The correlation peaks where the pattern starts.
func ExampleCorrelate() {
	signal := check(tensor.Wrap([]float64{1, 1, 1, 3, 2, 1}, 6))
	pattern := check(tensor.Wrap([]float64{1, 3, 2}, 3))
	score := check(convnd.Correlate(context.Background(), signal, pattern, convnd.WithMode(convnd.Valid)))
	fmt.Printf("%.0f\n", score.Data())
	// Output: [6 10 14 11]
}

// Heat spreads around a ring, one step in place at a time.
func ExampleFilter() {
	ring := check(tensor.Wrap([]float64{65, 1, 1, 1, 1, 1}, 6))
	step := check(tensor.Wrap([]float64{0.25, 0.5, 0.25}, 3))
	f := check(convnd.NewFilter(step, ring.Shape(), convnd.WithMode(convnd.Circular), convnd.WithOrigin(1)))
	for range 3 {
		if err := f.Apply(context.Background(), ring, ring); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Printf("%.0f\n", ring.Data())
	// Output: [21 16 7 3 7 16]
}

// The adjoint applied to ones says how much each sample counts in the output.
func ExampleFilter_Adjoint() {
	kernel := check(tensor.Wrap([]float64{1, 10, 100}, 3))
	f := check(convnd.NewFilter(kernel, []int{4}, convnd.WithMode(convnd.Same), convnd.WithBoundary(convnd.Nearest)))
	weight := check(tensor.Wrap([]float64{1, 1, 1, 1}, 4))
	if err := check(f.Adjoint()).Apply(context.Background(), weight, weight); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f\n", weight.Data())
	// Output: [210 111 111 12]
}

// The two halves of a Haar transform, from one reading of the signal.
func ExampleBank() {
	signal := check(tensor.Wrap([]float32{1, 4, 9, 16}, 4))
	kernels := []*tensor.Tensor[float32]{check(tensor.Wrap([]float32{1, 1}, 2)), check(tensor.Wrap([]float32{1, -1}, 2))}
	bank := check(convnd.NewBank(kernels, signal.Shape(), convnd.WithMode(convnd.Valid)))
	sums, differences := check(tensor.New[float32](bank.OutputShape()...)), check(tensor.New[float32](bank.OutputShape()...))
	if err := bank.Apply(context.Background(), []*tensor.Tensor[float32]{sums, differences}, signal); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f %.0f\n", sums.Data(), differences.Data())
	// Output: [5 13 25] [3 5 7]
}

// An echo, added to a signal that arrives in parts.
func ExampleStream() {
	ctx := context.Background()
	s := check(convnd.NewStream(check(tensor.Wrap([]float64{1, 0, 0.5}, 3)), 2))
	for _, part := range [][]float64{{2, 4, 6}, {8}, {10}} {
		fmt.Printf("%.0f\n", check(s.Push(ctx, nil, part)))
	}
	fmt.Printf("%.0f\n", check(s.Flush(ctx, nil)))
	// Output:
	// [2 4]
	// [7 10]
	// []
	// [13 4 5]
}

func ExampleExplain() {
	sobel := check(tensor.Wrap([]float32{1, 0, -1, 2, 0, -2, 1, 0, -1}, 3, 3))
	report := check(convnd.Explain(sobel, []int{4000, 3000}, convnd.WithMode(convnd.Valid)))
	fmt.Println(report.OutputShape, report.Method)
	// Output: [3998 2998] direct
}

// Measure once, save the result, and pass it back in later runs.
func ExampleFilter_Tune() {
	kernel := check(tensor.Wrap([]float32{1, 4, 6, 4, 1}, 5))
	shape := []int{4096}
	tuning := check(check(convnd.NewFilter(kernel, shape)).Tune(context.Background(), 20*time.Millisecond))
	saved := check(json.Marshal(tuning))

	var loaded convnd.Tuning
	if err := json.Unmarshal(saved, &loaded); err != nil {
		log.Fatal(err)
	}
	fmt.Println(check(convnd.NewFilter(kernel, shape, convnd.WithTuning(loaded))).OutputShape())
	// Output: [4100]
}
