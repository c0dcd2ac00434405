package plan_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"time"

	"github.com/kronconv/kronconv/plan"
)

// A kernel of two ones adds each sample to the next, around the circle.
func ExamplePlan_Convolve() {
	ctx := context.Background()
	p, err := plan.New[float64]([]int{4}, plan.Options{})
	if err != nil {
		log.Fatal(err)
	}
	g, err := p.Spectrum(ctx, 1, plan.Field[float64]{Data: []float64{1, 1, 0, 0}})
	if err != nil {
		log.Fatal(err)
	}
	x := plan.Field[float64]{Data: []float64{1, 2, 3, 4}}
	if err := p.Convolve(ctx, 1, x, x, g); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f\n", x.Data)
	// Output: [5 3 5 7]
}

// A tuning is measured once, saved, and used by later runs.
func ExampleMeasure() {
	shape := []int{64, 64}
	found, err := plan.Measure[complex128](context.Background(), shape, plan.Options{}, 1, 10*time.Millisecond)
	if err != nil {
		log.Fatal(err)
	}
	saved, err := json.Marshal(found)
	if err != nil {
		log.Fatal(err)
	}

	var o plan.Options
	if err := json.Unmarshal(saved, &o.Tuning); err != nil {
		log.Fatal(err)
	}
	p, err := plan.New[complex128](shape, o)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("version", p.Recipe().Tuning.Version)
	// Output: version 1
}
