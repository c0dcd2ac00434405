// Solvers runs each solver of package solve on a small problem, prints how close it comes
// to the known answer, and draws the pictures of docs/solvers.md.
//
//	go run ./examples/solvers docs/images
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"path/filepath"

	"github.com/kronconv/kronconv/tensor"
)

// side is the width and height of every problem that is drawn.
const side = 256

type grid = tensor.Tensor[float64]

// An example prints its figures, and returns the panels of its picture.
type example struct {
	name string
	run  func(ctx context.Context, out io.Writer) ([]panel, error)
}

var examples = []example{{"poisson", poisson}, {"homogenize", homogenize}, {"field", field}, {"deconvolve", deconvolve}}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: solvers FOLDER")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1], os.Stdout)
	if stop(); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, folder string, out io.Writer) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	for _, e := range examples {
		panels, err := e.run(ctx, out)
		if err == nil {
			err = save(filepath.Join(folder, e.name+".png"), panels)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", e.name, err)
		}
	}
	return nil
}

// sampled returns a function's values on the grid.
func sampled(at func(x, y float64) float64) *grid {
	t, _ := tensor.New[float64](side, side) // fails only for a bad shape
	for y := range side {
		for x := range side {
			t.Set(at(float64(x), float64(y)), x, y)
		}
	}
	return t
}

func zeros() *grid { return sampled(func(_, _ float64) float64 { return 0 }) }
