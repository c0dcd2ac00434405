package bench_test

import (
	"context"
	"fmt"
	"log"

	"github.com/kronconv/kronconv/bench"
)

func ExampleStudy() {
	study := bench.Study{Shapes: [][]int{{256, 128}}, Workers: []int{1, 2}, Repeats: 1, Memory: 16 << 20}
	result, err := study.Run(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	for _, row := range result.Rows {
		// The times, such as row.Seconds and row.Speedup, differ from run to run.
		fmt.Println(row.Shape, row.Type, "workers:", row.Workers, "exact to rounding:", row.Error < 1e-14)
	}
	// Output:
	// 128x256 complex128 workers: 1 exact to rounding: true
	// 128x256 complex128 workers: 2 exact to rounding: true
}
