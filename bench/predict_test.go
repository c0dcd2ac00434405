package bench

import (
	"slices"
	"testing"
	"time"

	"github.com/kronconv/kronconv/sched"
)

func TestReplay(t *testing.T) {
	ones := func(n int) []float64 { return slices.Repeat([]float64{1}, n) }
	job := func(workers int, phases ...[]float64) script { return script{jobs: []scriptedJob{{workers, phases}}} }
	for name, c := range map[string]struct {
		script
		wake, sweep, want float64
	}{
		"one worker takes the sum":             {job(1, ones(5), ones(3)), 9, 0, 8},
		"equal tasks divide":                   {job(4, ones(8), ones(16)), 0, 0, 6},
		"one task more is a round more":        {job(128, ones(129)), 0, 0, 2},
		"the others steal from a slow worker":  {job(2, []float64{5, 1, 1, 1, 1, 1}), 0, 0, 5},
		"a late worker does less":              {job(2, ones(10)), 4, 0, 7},
		"a worker that is too late costs none": {job(2, ones(3)), 100, 0, 3},
		"three phases move seven arrays":       {job(4, ones(4), ones(4), ones(4)), 0, 10, 70},
		"serial work adds":                     {script{outside: 2, jobs: job(2, ones(2), nil).jobs}, 0, 0, 3},
	} {
		if got := c.replay(c.wake, c.sweep); got != c.want {
			t.Errorf("%s: %v seconds, want %v", name, got, c.want)
		}
	}
}

func TestProfileDividesTheTime(t *testing.T) {
	const s = time.Second
	var p profile
	p.add(recording{jobs: []*recorder{{
		phases: []sched.Phase{{Name: "a", Tasks: 2}, {Name: "b", Tasks: 1}}, workers: 2, elapsed: 4 * s,
		tasks: [][]interval{{{0, s}, {0, 3 * s}}, {{3 * s, 4 * s}}},
	}}})
	row := Row{Seconds: 8}
	p.divide(&row)
	// Two workers for four seconds, of which tasks fill five.
	if want := []PhaseTime{{"a", 2, 6}, {"b", 1, 2}}; !slices.Equal(row.Phases, want) || row.Waiting != 3 || row.Used != 2 {
		t.Errorf("phases %v, waiting %v, %d workers", row.Phases, row.Waiting, row.Used)
	}
}
