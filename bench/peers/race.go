package main

import (
	"context"
	"fmt"
	"runtime/debug"
	"slices"
	"time"
)

const (
	// sampleTime is long beside the clock's step and the waking of threads,
	// and short beside the slow drift of a shared machine.
	sampleTime = 20 * time.Millisecond
	// maxRepeats keeps data that is filtered over and over within range; see newKernel.
	maxRepeats = 1000
)

// A side is one contestant, prepared for one job.
type side struct {
	name string
	// run starts from the input, does the job some times, and returns how long that took.
	run func(times int) (time.Duration, error)
	// differ returns the relative L2 difference from our result, when both
	// sides have done the job once. It is nil for a side with no result.
	differ func() (float64, error)
	// spin is how long the side's threads keep a core busy after run.
	spin time.Duration
}

// A field is the sides of one job, ours first.
type field struct {
	sides    []side
	cleanups []func()
}

func (f *field) onClose(cleanup func()) { f.cleanups = append(f.cleanups, cleanup) }

func (f *field) close() {
	for _, cleanup := range slices.Backward(f.cleanups) {
		cleanup()
	}
	*f = field{}
	debug.FreeOSMemory()
}

// A row is the outcome of a race.
type row struct {
	job
	ours       float64            // median seconds
	others     map[string]float64 // likewise
	difference float64            // the largest; negative if nothing was compared
}

// race checks that the sides agree, and then times them in turn.
func (s *runner) race(ctx context.Context, j job, sides []side) (row, error) {
	result := row{job: j, others: map[string]float64{}, difference: -1}
	for _, side := range sides {
		if _, err := side.sample(ctx, 1); err != nil {
			return result, err
		}
		if side.differ == nil {
			continue
		}
		difference, err := side.differ()
		if err != nil {
			return result, fmt.Errorf("%s: %w", side.name, err)
		}
		if !(difference <= j.tolerance()) { // NaN fails too
			return result, fmt.Errorf("%s disagrees with us: relative difference %.2g", side.name, difference)
		}
		result.difference = max(result.difference, difference)
	}

	samples := make([][]float64, len(sides))
	repeats := slices.Repeat([]int{1}, len(sides))
	start := time.Now()
	for round := 0; round < s.rounds || time.Since(start) < s.budget; round++ {
		for turn := range sides {
			i := (round + turn) % len(sides) // nobody always goes first
			seconds, err := sides[i].sample(ctx, repeats[i])
			if err != nil {
				return result, err
			}
			samples[i] = append(samples[i], seconds)
			repeats[i] = int(min(max(sampleTime.Seconds()/seconds, 1), maxRepeats))
		}
	}
	result.ours = median(samples[0])
	for i, side := range sides[1:] {
		result.others[side.name] = median(samples[i+1])
	}
	return result, nil
}

// sample returns the seconds that the job takes, as a mean of some repeats.
func (s side) sample(ctx context.Context, repeats int) (float64, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	elapsed, err := s.run(repeats)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", s.name, err)
	}
	time.Sleep(s.spin)
	return elapsed.Seconds() / float64(repeats), nil
}

// timed makes a side's run from an untimed reset, which may be nil, and a step.
func timed(reset func(), step func() error) func(int) (time.Duration, error) {
	return func(times int) (time.Duration, error) {
		if reset != nil {
			reset()
		}
		start := time.Now()
		for range times {
			if err := step(); err != nil {
				return 0, err
			}
		}
		return time.Since(start), nil
	}
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
