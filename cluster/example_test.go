package cluster_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/cluster"
	"github.com/kronconv/kronconv/cluster/internal/mpitest"
)

// This diffuses a point of heat through a periodic box. Start it with mpirun, on any number of ranks.
func Example() {
	comm, err := cluster.Init()
	if err != nil {
		log.Fatal(err)
	}
	ctx, shape := context.Background(), []int{32, 32, 32}
	heat, err := cluster.NewSlab[float64](comm, shape...)
	if err != nil {
		log.Fatal(err) // the launcher ends the other ranks
	}
	lo, hi := comm.Slab(shape[2])
	hasCentre := lo <= 16 && 16 < hi
	if hasCentre {
		heat.Set(1, 16, 16, 16-lo)
	}

	step, err := cluster.NewSymbolFilter[float64](ctx, comm, func(k []float64) complex128 {
		return complex(math.Exp(-(k[0]*k[0] + k[1]*k[1] + k[2]*k[2])), 0)
	}, shape, cluster.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for range 4 {
		if err := step.Apply(ctx, heat, heat); err != nil {
			log.Fatal(err)
		}
	}
	if hasCentre {
		fmt.Printf("%.6f at the centre\n", heat.At(16, 16, 16-lo))
	}
	if err := comm.Close(); err != nil {
		log.Fatal(err)
	}
}

func TestExample(t *testing.T) {
	if mpitest.Inside() {
		Example()
		return
	}
	out, err := mpitest.Start(t, "-n", "2", os.Args[0], "-test.run=^TestExample$")()
	if want := fmt.Sprintf("%.6f at the centre", math.Pow(16*math.Pi, -1.5)); err != nil || !strings.Contains(out, want) {
		t.Fatalf("want %q: %v\n%s", want, err, out)
	}
}
