package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/kronconv/kronconv/bench/peers/internal/fftw"
	"github.com/kronconv/kronconv/solve"
	"github.com/kronconv/kronconv/tensor"
)

// The values of job.Solver.
const periodicPoisson, freePoisson, richardsonLucy = "periodic", "free", "lucy"

func solverSuites() []suite {
	double, sides := []string{"float64"}, (*runner).solverSides
	return []suite{{
		name: "poisson", about: "A periodic Poisson solve in place, with a real spectrum prepared on both sides",
		cases: []string{"256x256x256"}, types: double, solver: periodicPoisson, against: []string{"fftw"}, sides: sides,
	}, {
		name: "free", about: "A free-space Poisson solve, against FFTW on the doubled grid, with a real spectrum prepared on both sides",
		cases: []string{"128x128x128"}, types: double, solver: freePoisson, against: []string{"fftw"}, sides: sides,
	}, {
		name: "lucy", about: "Richardson-Lucy with a zero boundary, with our PSF prepared",
		cases: []string{"64x512x512 by 15x31x31"}, types: []string{"float32"}, solver: richardsonLucy, against: []string{"skimage"}, sides: sides,
	}, {
		name: "footprint", about: "Peak memory of a periodic Poisson solve in place, beside its data and its real spectrum",
		cases: []string{"512x512x512"}, types: double, workers: []int{2}, solver: periodicPoisson, measure: (*runner).memoryTable,
	}}
}

func (s *runner) solverSides(ctx context.Context, j job, against []string) (*field, error) {
	f, lucy := &field{}, j.Solver == richardsonLucy
	switch {
	case !slices.Equal(against, []string{map[bool]string{false: "fftw", true: "skimage"}[lucy]}):
		return f, fmt.Errorf("%v: this side does not do this kind of job", against)
	case lucy && j.Type == "float32":
		return f, lucySides[float32](ctx, s, f, j)
	case lucy && j.Type == "float64":
		return f, lucySides[float64](ctx, s, f, j)
	case !lucy && j.Type == "float64" && len(j.Shape) == 3:
		return f, s.poissonSides(ctx, f, j)
	}
	return f, errors.New("the Poisson suites take float64 with three axes, and lucy takes real types")
}

func (j job) control() solve.Control { return solve.Control{Workers: j.Workers, ISA: j.ISA} }

// newPoisson gives the longest wave a gain of 1, so that repeated solves stay in range.
func newPoisson(ctx context.Context, j job) (*solve.Poisson[float64], error) {
	return solve.NewPoisson[float64](ctx, j.Shape, solve.PoissonOptions{
		Control: j.control(), Spacing: []float64{2 * math.Pi / float64(slices.Max(j.Shape))}, Free: j.Solver == freePoisson,
	})
}

func (s *runner) poissonSides(ctx context.Context, f *field, j job) error {
	solver, errSolver := newPoisson(ctx, j)
	source, errSource := newInput[float64](j)
	u, errResult := tensor.New[float64](j.Shape...)
	if err := errors.Join(errSolver, errSource, errResult); err != nil {
		return err
	}
	free, shape := j.Solver == freePoisson, [3]int(j.Shape)
	// FFTW gets our response to an impulse. The solver's own tests show that this is right.
	u.Data()[0] = 1
	if _, err := solver.Solve(ctx, u, u); err != nil {
		return err
	}
	grid, green := shape, u.Data()
	if free {
		grid, green = doubled(u)
	}
	peer, err := fftw.NewPoisson(grid, green, j.Workers, s.wisdom)
	if err != nil {
		return err
	}
	f.onClose(peer.Close)
	s.versions[fftw.Version()] = true

	from, reset, result := source, func() {}, make([]float64, j.points())
	theirs := side{name: "fftw", differ: func() (float64, error) {
		if !free {
			peer.Store(result)
		}
		return distance(u.Data(), result)
	}}
	theirs.run = func(times int) (time.Duration, error) { return peer.Free(times, shape, result, source.Data()), nil }
	if !free {
		from, reset = u, func() { copy(u.Data(), source.Data()) }
		theirs.run = func(times int) (time.Duration, error) {
			peer.Load(source.Data())
			return peer.Periodic(times), nil
		}
	}
	if j.Workers > 1 {
		theirs.spin = fftw.Spin
	}
	f.sides = []side{{name: "kronconv", run: timed(reset, func() error {
		_, err := solver.Solve(ctx, u, from)
		return err
	})}, theirs}
	return nil
}

// doubled continues a function of distance evenly onto a periodic grid of twice the size.
func doubled(corner *tensor.Tensor[float64]) (grid [3]int, values []float64) {
	var folded [3][]int
	for axis, n := range corner.Shape() {
		grid[axis] = 2 * n
		for i := range 2 * n {
			folded[axis] = append(folded[axis], min(i, 2*n-i, n-1)) // distance n is never used
		}
	}
	values = make([]float64, 0, product(grid[:]))
	for _, z := range folded[2] {
		for _, y := range folded[1] {
			for _, x := range folded[0] {
				values = append(values, corner.At(x, y, z))
			}
		}
	}
	return grid, values
}

func lucySides[T solve.Real](ctx context.Context, s *runner, f *field, j job) error {
	p, err := newProblem[T](j)
	if err != nil {
		return err
	}
	var sum float64
	for _, v := range p.kernel.Data() {
		sum += math.Abs(float64(v))
	}
	for i, v := range p.kernel.Data() {
		p.kernel.Data()[i] = T(math.Abs(float64(v)) / sum)
	}
	// scikit-image does not correct for the light lost at the edges, so keep the light away from them.
	for i := range p.x.Data() {
		p.x.Data()[i] += 2
		for axis, rest := 0, i; axis < len(j.Shape); axis++ {
			n := j.Shape[axis]
			if at := rest % n; min(at, n-1-at) < j.Kernel[axis]-1 {
				p.x.Data()[i] = 0
			}
			rest /= n
		}
	}
	d, err := solve.NewDeconvolver(ctx, p.kernel, j.Shape, solve.DeconvolveOptions{Control: j.control(), Iterations: j.Iterations})
	if err != nil {
		return err
	}
	y, err := tensor.New[T](j.Shape...)
	if err != nil {
		return err
	}
	ours := entrant[T]{side{name: "kronconv", run: timed(nil, func() error {
		_, err := d.Apply(ctx, y, p.x)
		return err
	})}, func() ([]T, error) { return y.Data(), nil }}
	theirs, err := p.python(ctx, s, f, "skimage")
	f.sides = []side{ours.side, checked(theirs, ours)}
	return err
}

// poissonInPlace prepares the call whose memory the footprint suite measures.
func poissonInPlace(ctx context.Context, j job, x any) (func() error, error) {
	u, ok := x.(*tensor.Tensor[float64])
	if !ok {
		return nil, errors.New("the Poisson suites take float64")
	}
	solver, err := newPoisson(ctx, j)
	return func() error {
		_, err := solver.Solve(ctx, u, u)
		return err
	}, err
}
