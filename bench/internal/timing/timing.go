// Package timing compares running times on a machine whose speed drifts.
package timing

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"
)

// leastSample is long against the clock's step and a thread's wake-up. Shorter calls are timed in batches.
const leastSample = 10 * time.Millisecond

// A Summary describes the seconds that one call takes.
type Summary struct {
	// Low and High are the quartiles.
	Median, Low, High float64
	// Spread is High − Low as a fraction of Median.
	Spread float64
	// Samples are in the order in which they were taken.
	Samples []float64
}

// Summarize describes samples, of which there must be at least one.
func Summarize(samples []float64) Summary {
	sorted := slices.Sorted(slices.Values(samples))
	n := len(sorted)
	s := Summary{
		Median:  (sorted[(n-1)/2] + sorted[n/2]) / 2,
		Low:     stat.Quantile(0.25, stat.Empirical, sorted, nil),
		High:    stat.Quantile(0.75, stat.Empirical, sorted, nil),
		Samples: samples,
	}
	if s.Median > 0 {
		s.Spread = (s.High - s.Low) / s.Median
	}
	return s
}

// Race warms each contender up, and then takes so many rounds of one sample
// from each, so that a slow spell falls on all of them alike.
//
// If it fails or is cancelled after a round, it returns the summaries of the
// whole rounds with the error.
func Race(ctx context.Context, repeats int, contenders []func(context.Context) error) ([]Summary, error) {
	return Watch(ctx, repeats, contenders, func() error { return nil })
}

// Watch is [Race] with a call of step, off the clock, after each warm-up and each sample.
func Watch(ctx context.Context, repeats int, contenders []func(context.Context) error, step func() error) ([]Summary, error) {
	if repeats < 1 {
		return nil, fmt.Errorf("%d repeats: there must be at least one", repeats)
	}
	batches := make([]int, len(contenders))
	for i, call := range contenders {
		var err error
		if batches[i], err = warmUp(ctx, call); err != nil {
			return nil, err
		}
		if err := step(); err != nil {
			return nil, err
		}
	}
	samples := make([][]float64, len(contenders))
	for round := range repeats {
		for turn := range contenders {
			// Odd rounds run backwards, so that nobody always follows the same neighbour.
			i := turn
			if round%2 == 1 {
				i = len(contenders) - 1 - turn
			}
			elapsed, err := batch(ctx, batches[i], contenders[i])
			if err == nil {
				err = step()
			}
			if err != nil {
				return summaries(samples, round), err
			}
			samples[i] = append(samples[i], elapsed.Seconds()/float64(batches[i]))
		}
	}
	return summaries(samples, repeats), nil
}

func summaries(samples [][]float64, rounds int) (all []Summary) {
	if rounds == 0 {
		return nil
	}
	for _, s := range samples {
		all = append(all, Summarize(s[:rounds]))
	}
	return all
}

// warmUp returns the number of calls in a sample.
func warmUp(ctx context.Context, call func(context.Context) error) (int, error) {
	// The first call allocates and faults in memory, so its time says little.
	if _, err := batch(ctx, 1, call); err != nil {
		return 0, err
	}
	for calls := 1; ; calls *= 4 {
		elapsed, err := batch(ctx, calls, call)
		if err != nil {
			return 0, err
		}
		if elapsed >= leastSample/4 {
			return int(math.Ceil(float64(calls) * float64(leastSample) / float64(elapsed))), nil
		}
	}
}

func batch(ctx context.Context, calls int, call func(context.Context) error) (time.Duration, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	start := time.Now()
	for range calls {
		if err := call(ctx); err != nil {
			return 0, err
		}
	}
	return time.Since(start), nil
}
