// Mpi races package cluster against FFTW-MPI, and measures a rank's peak memory.
//
//	go -C bench/peers build -o race ./mpi
//	mpirun -n 2 bench/peers/race --shape 256x256x256 --type complex128
//
// Every rank has one thread. FFTW runs both in place and out of place, and the faster counts.
package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unsafe"

	"github.com/spf13/pflag"

	"github.com/kronconv/kronconv/bench/internal/timing"
	"github.com/kronconv/kronconv/cluster"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

func main() {
	if err := run(); err != nil {
		// Leaving without closing the communicator makes the launcher end the other ranks.
		fmt.Fprintln(os.Stderr, "mpi:", err)
		os.Exit(1)
	}
}

// A race is one shape and type on the ranks of a job.
type race struct {
	comm   *cluster.Comm
	shape  []int // in tensor order
	rounds int
	alone  bool
}

func run() (err error) {
	var r race
	shape := pflag.String("shape", "256x256x256", "the volume, slowest axis first")
	element := pflag.String("type", "complex128", "float32, float64, complex64 or complex128")
	pflag.IntVar(&r.rounds, "rounds", 11, "samples of each side")
	pflag.BoolVar(&r.alone, "alone", false, "leave FFTW out")
	pflag.Parse()
	for _, field := range slices.Backward(strings.Split(*shape, "x")) {
		n, _ := strconv.Atoi(field) // 0 is refused below
		r.shape = append(r.shape, n)
	}
	start := map[string]func(race) error{
		"float32": runAs[float32, float32], "float64": runAs[float64, float64],
		"complex64": runAs[complex64, float32], "complex128": runAs[complex128, float64],
	}[*element]
	if start == nil || r.rounds < 1 || len(r.shape) < 2 || slices.Min(r.shape) < 2 {
		return errors.New("give one of the four types, at least one round, and two or more lengths above 1, such as 64x128")
	}
	if r.comm, err = cluster.Init(); err != nil {
		return err
	}
	if r.shape[len(r.shape)-1]%r.comm.Size() != 0 {
		return errors.New("the ranks must divide the slowest axis, or FFTW's slabs would differ from ours")
	}
	r.print("%s %s on %d ranks\n", *shape, *element, r.comm.Size())
	if err := start(r); err != nil {
		return err
	}
	return r.comm.Close()
}

func (r race) print(format string, args ...any) {
	if r.comm.Rank() == 0 {
		fmt.Printf(format, args...)
	}
}

// noise fills one plane with values that depend only on the seed and its index.
func noise[F stage.Float](plane []F, seed uint64, index int, size float64) {
	source := rand.New(rand.NewPCG(seed, uint64(index)))
	for i := range plane {
		plane[i] = F(size * (2*source.Float64() - 1))
	}
}

func runAs[T tensor.Elem, F stage.Float](r race) error {
	slab, err := cluster.NewSlab[T](r.comm, r.shape...)
	if err != nil {
		return err
	}
	data, planes := slab.Data(), r.shape[len(r.shape)-1]
	lo, hi := r.comm.Slab(planes)
	size := len(data) / (hi - lo)
	input := func(plane []T, index int) error {
		noise(stage.Cast[F](plane), 1, index, 1)
		return nil
	}
	// A shifted impulse plus a little noise is dense, and keeps repeated results within range.
	kernel := func(plane []T, index int) error {
		if noise(stage.Cast[F](plane), 2, index, 0.01/math.Sqrt(float64(size*planes))); index == planes/3 {
			plane[size/3]++
		}
		return nil
	}
	fill := func(dst []T, source func([]T, int) error) []T {
		for index := lo; index < hi; index++ {
			_ = source(dst[(index-lo)*size:][:size], index) // neither can fail
		}
		return dst
	}

	// The slab is in use from the start, so the peak covers preparing the filter beside it.
	fill(data, input)
	ctx := context.Background()
	filter, err := cluster.NewLargeFilter(ctx, r.comm, r.shape, kernel, r.shape, cluster.Options{Workers: 1})
	if err != nil {
		return err
	}
	names, sides := []string{"ours"}, []func() error{func() error { return filter.Apply(ctx, slab, slab) }}
	if err := sides[0](); err != nil {
		return err
	}
	if err := r.printPeak(len(data) * int(unsafe.Sizeof(data[0]))); err != nil {
		return err
	}
	for _, name := range []string{"FFTW in place", "FFTW out of place"} {
		if r.alone {
			break
		}
		p, err := newPeer[T](r.shape, len(data), len(sides) == 1)
		if err != nil {
			return err
		}
		defer p.close()
		theirs := make([]T, len(data))
		p.load(fill(theirs, kernel))
		p.keep(size * planes)
		p.load(fill(theirs, input))
		if err := p.apply(); err != nil {
			return err
		}
		p.store(theirs)
		if err := r.compare(name, distance(stage.Cast[F](data), stage.Cast[F](theirs)), unsafe.Sizeof(F(0)) == 4); err != nil {
			return err
		}
		names, sides = append(names, name), append(sides, p.apply)
	}
	return r.time(names, sides)
}

// printPeak prints the largest resident size that any rank has had, with the program and MPI itself.
func (r race) printPeak(slabBytes int) error {
	status, err := os.ReadFile("/proc/self/status")
	match := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if match == nil {
		return errors.Join(errors.New("cannot find the peak resident size"), err)
	}
	kib, err := strconv.ParseFloat(string(match[1]), 64)
	kib = largest(kib)
	r.print("peak of a rank: %.0f MiB, %.2f times its slab\n", kib/1024, kib*1024/float64(slabBytes))
	return err
}

// distance returns |a − b| / |a| in the L2 norm, or infinity if that is no number.
func distance[F stage.Float](a, b []F) float64 {
	var apart, norm float64
	for i, v := range a {
		apart, norm = apart+float64((v-b[i])*(v-b[i])), norm+float64(v*v)
	}
	if math.IsNaN(apart / norm) {
		return math.Inf(1)
	}
	return math.Sqrt(apart / norm)
}

func (r race) compare(name string, distance float64, single bool) error {
	tolerance := 1e-14
	if single {
		tolerance = 5e-6
	}
	if distance = largest(distance); distance > tolerance {
		return fmt.Errorf("%s disagrees with us: relative difference %.2g", name, distance)
	}
	r.print("%s differs from ours by %.1e\n", name, distance)
	return nil
}

// time lets the sides take turns. A sample is the time of the slowest rank.
func (r race) time(names []string, sides []func() error) error {
	samples := make([][]float64, len(sides))
	for round := range r.rounds {
		for turn := range sides {
			i := (round + turn) % len(sides) // nobody always goes first
			largest(0)
			start := time.Now()
			if err := sides[i](); err != nil {
				return err
			}
			samples[i] = append(samples[i], largest(time.Since(start).Seconds()))
		}
	}
	ours := timing.Summarize(samples[0]).Median
	for i, name := range names {
		s := timing.Summarize(samples[i])
		r.print("%-18s %8.1f ms (quartiles %.1f to %.1f)  %.2f times ours\n", name, 1e3*s.Median, 1e3*s.Low, 1e3*s.High, s.Median/ours)
	}
	return nil
}
