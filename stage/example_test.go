package stage_test

import (
	"fmt"
	"log"

	"github.com/kronconv/kronconv/stage"
)

// One radix-4 butterfly is a whole transform of four points.
func Example() {
	kernels, err := stage.For[float64](stage.Go)
	if err != nil {
		log.Fatal(err)
	}
	op, err := kernels.Compile(stage.Spec{Kind: stage.DFT, Radix: 4, Leg: stage.Strides{Dst: 2, Src: 2}})
	if err != nil {
		log.Fatal(err)
	}
	// With one lane, a split vector is an ordinary complex number.
	x := []complex128{1, 2, 3, 4}
	view := stage.Split(stage.Cast[float64](x), 0, 1)
	op.Run(new(stage.State), view, view, nil)
	fmt.Println(x)
	// Output: [(10+0i) (-2+2i) (-2+0i) (-2-2i)]
}
