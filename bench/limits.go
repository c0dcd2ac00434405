package bench

import (
	"context"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/kronconv/kronconv/bench/internal/timing"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

const (
	// A sweep covers so many last caches for every so many cores: on a large
	// processor, each group of cores has a cache of the reported size.
	sweepCaches, coresPerCache = 8, 8
	// sweepPiece is the floats in one task of a sweep.
	sweepPiece = 1 << 15
	// A probe of the in-cache rate gives each worker so many tasks of about so many
	// operations, which is some milliseconds in all and hides the workers' start.
	probeTasks, probeFlops = 32, 4e6
)

// probeShapes fit a level 2 cache of 256 KiB with their output and filter.
var probeShapes = [][]int{{32, 32}, {64, 64}, {16, 16, 16}}

// measureLimits finds the machine's limits for every worker count, type and instruction set.
func (r *runner) measureLimits(ctx context.Context) error {
	// More workers than cores cannot raise a limit.
	counts := slices.Clone(r.Workers)
	for i := range counts {
		counts[i] = min(counts[i], r.Machine.Cores)
	}
	counts = slices.Compact(counts)
	bandwidths, err := r.bandwidths(ctx, counts)
	if err != nil {
		return err
	}
	for _, name := range r.Types {
		for _, isa := range r.ISAs {
			rates, err := r.cacheRates(ctx, elements[name], isa, counts)
			if err != nil {
				return err
			}
			for i, workers := range r.Workers {
				i = min(i, len(counts)-1)
				r.Limits = append(r.Limits, Limit{workers, name, isa, bandwidths[i], rates[i]})
			}
		}
	}
	return nil
}

// bandwidths multiplies a large array by 1 in place. It uses a vector kernel, since a loop in Go is slower than memory.
func (r *runner) bandwidths(ctx context.Context, counts []int) (rates []float64, err error) {
	const floatBytes = 8
	bytes := sweepCaches * int64(r.Machine.L3) * int64((r.Machine.Cores+coresPerCache-1)/coresPerCache)
	if bytes > r.Memory {
		r.warn("the memory budget is below the %s that a test of bandwidth needs: caches may inflate that figure", humanize.IBytes(uint64(bytes)))
	}
	pieces := int(max(min(bytes, r.Memory, tensor.MaxBytes)/floatBytes/sweepPiece, 1))
	data, err := tensor.New[float64](sweepPiece, pieces)
	if err != nil {
		return nil, err
	}
	kernels, err := stage.For[float64](stage.Auto)
	if err != nil {
		return nil, err
	}
	step := 2 * kernels.Lanes()
	scale, err := kernels.Compile(stage.Spec{Kind: stage.Scale, Loops: []stage.Loop{{Count: sweepPiece / step, Step: stage.Strides{Dst: step, Src: step}}}})
	if err != nil {
		return nil, err
	}
	states, one := make([]*stage.State, slices.Max(counts)), []float64{1, 0}
	for i := range states {
		states[i] = new(stage.State)
	}
	sweep := func(worker, piece int) error {
		v := stage.Split(data.Data()[piece*sweepPiece:], 0, kernels.Lanes())
		scale.Run(states[worker], v, v, one)
		return nil
	}
	// The first touch places the pages, so all workers make it.
	if err := sched.For(ctx, len(states), pieces, sweep); err != nil {
		return nil, err
	}
	var sweeps []func(context.Context) error
	for _, workers := range counts {
		sweeps = append(sweeps, func(ctx context.Context) error { return sched.For(ctx, workers, pieces, sweep) })
	}
	times, err := timing.Race(ctx, r.Repeats, sweeps)
	for _, t := range times {
		rates = append(rates, 2*floatBytes*float64(data.Len())/t.Low)
	}
	return rates, err
}

// cacheRates returns the engine's best GFLOP/s on small arrays, of which each worker has its own.
func (r *runner) cacheRates(ctx context.Context, e *element, isa stage.ISA, counts []int) ([]float64, error) {
	var probes []func(context.Context) error
	var work []float64
	for _, shape := range probeShapes {
		own := make([]*subject, slices.Max(counts))
		for i := range own {
			a, err := e.newArena(ctx, points(shape), 1)
			if err != nil {
				return nil, err
			}
			if own[i], err = a.prepare(ctx, variant{algorithm: Engine, isa: isa}, shape, 1); err != nil {
				return nil, err
			}
		}
		calls := int(probeFlops / e.flops(shape))
		for _, workers := range counts {
			work = append(work, e.flops(shape)*float64(calls*probeTasks*workers))
			probes = append(probes, func(ctx context.Context) error {
				return sched.For(ctx, workers, probeTasks*workers, func(worker, _ int) (err error) {
					for i := 0; i < calls && err == nil; i++ {
						err = own[worker].call(ctx, 1)
					}
					return err
				})
			})
		}
	}
	times, err := timing.Race(ctx, r.Repeats, probes)
	rates := make([]float64, len(counts))
	for i, t := range times {
		rates[i%len(counts)] = max(rates[i%len(counts)], work[i]/t.Low/1e9)
	}
	return rates, err
}
