package sched_test

import (
	"context"
	"fmt"

	"github.com/kronconv/kronconv/sched"
)

// Each task sums one row of a picture.
func ExampleFor() {
	rows := [][]int{{1, 2}, {3, 4}, {5, 6}}
	sums := make([]int, len(rows))
	err := sched.For(context.Background(), 2, len(rows), func(_, y int) error {
		for _, v := range rows[y] {
			sums[y] += v
		}
		return nil
	})
	fmt.Println(sums, err)
	// Output: [3 7 11] <nil>
}
