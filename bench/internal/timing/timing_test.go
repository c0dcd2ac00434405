package timing

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestSummarize(t *testing.T) {
	s := Summarize([]float64{100, 3, 4, 1, 5})
	if s.Median != 4 || s.Low != 3 || s.High != 5 || s.Spread != 0.5 || s.Samples[0] != 100 {
		t.Errorf("got %+v", s)
	}
	if s := Summarize([]float64{2, 4}); s.Median != 3 {
		t.Errorf("the median of 2 and 4 is %v", s.Median)
	}
}

// The clock in these tests is synctest's, so they are exact.
func TestRaceInterleavesAndBatches(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var turns []time.Duration
		sleeper := func(d time.Duration) func(context.Context) error {
			return func(context.Context) error {
				turns = append(turns, d)
				time.Sleep(d)
				return nil
			}
		}
		const slow, fast = time.Second, leastSample / 2
		got, err := Race(t.Context(), 2, []func(context.Context) error{sleeper(slow), sleeper(fast)})
		if err != nil || got[0].Median != slow.Seconds() || got[1].Median != fast.Seconds() {
			t.Fatalf("got %v, %v", got, err)
		}
		if want := []time.Duration{slow, slow, fast, fast, slow, fast, fast, fast, fast, slow}; !slices.Equal(turns, want) {
			t.Errorf("the calls were %v, want %v", turns, want)
		}
	})
}

func TestRaceKeepsWholeRounds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// The warm-up takes 4 seconds and each round 2, so this ends inside the third.
		ctx, cancel := context.WithTimeout(t.Context(), 8500*time.Millisecond)
		defer cancel()
		call := func(context.Context) error {
			time.Sleep(time.Second)
			return nil
		}
		got, err := Race(ctx, 9, []func(context.Context) error{call, call})
		if !errors.Is(err, context.DeadlineExceeded) || len(got) != 2 || len(got[0].Samples) != 2 || len(got[1].Samples) != 2 {
			t.Errorf("got %v, %v", got, err)
		}
	})
}
