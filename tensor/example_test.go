package tensor_test

import (
	"fmt"
	"log"

	"github.com/kronconv/kronconv/tensor"
)

func Example() {
	// A picture three pixels wide and two high, stored row after row.
	picture, err := tensor.Wrap([]float32{1, 2, 3, 4, 5, 6}, 3, 2)
	if err != nil {
		log.Fatal(err)
	}
	right, err := picture.Slice(0, 1, 3)
	if err != nil {
		log.Fatal(err)
	}
	right.Set(50, 0, 1)
	fmt.Println(right.Shape(), picture.Data())
	// Output: [2 2] [1 2 3 4 50 6]
}
