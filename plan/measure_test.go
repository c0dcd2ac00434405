package plan

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"time"
)

func TestMeasuredTuningSurvivesJSON(t *testing.T) {
	for _, shape := range [][]int{{1}, {64}, {30, 17, 4}, {64, 64}} {
		found, err := Measure[float32](t.Context(), shape, Options{}, 2, 20*time.Millisecond)
		if err != nil {
			t.Fatal(err)
		}
		text, err := json.Marshal(found)
		if err != nil {
			t.Fatal(err)
		}
		var loaded Tuning
		if err := json.Unmarshal(text, &loaded); err != nil {
			t.Fatal(err)
		}
		a, errA := Design[float32](shape, Options{Tuning: found})
		b, errB := Design[float32](shape, Options{Tuning: loaded})
		if err := errors.Join(errA, errB); err != nil || loaded.Version != 1 || a.String() != b.String() {
			t.Errorf("shape %v, tuning %s: got %v, want %v (%v)", shape, text, b, a, err)
		}
	}
}

// Users keep this text, so every later release must read it.
func TestVersion1TuningStillLoads(t *testing.T) {
	var saved Tuning
	text := `{"version":1,"rows":[8,4],"panel":4,"leaf":32,"tileBytes":65536,"roundBytes":8192,"half":true}`
	if err := json.Unmarshal([]byte(text), &saved); err != nil {
		t.Fatal(err)
	}
	r, err := Design[float64]([]int{64, 64}, Options{Tuning: saved})
	if err != nil {
		t.Fatal(err)
	}
	if len(r.Passes) != 2 || product(r.Passes[0].Stages) != 8 || product(r.Panel) != 4 || product(r.Leaf) != 32 || !r.Half {
		t.Errorf("got %v", r)
	}
}

func TestMeasureRefuses(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for want, call := range map[string]func() (Tuning, error){
		"0 workers": func() (Tuning, error) { return Measure[float64](t.Context(), []int{8}, Options{}, 0, time.Second) },
		"for 0s":    func() (Tuning, error) { return Measure[float64](t.Context(), []int{8}, Options{}, 1, 0) },
		"axis 1":    func() (Tuning, error) { return Measure[float64](t.Context(), []int{8, 0}, Options{}, 1, time.Second) },
		"canceled":  func() (Tuning, error) { return Measure[float64](cancelled, []int{8}, Options{}, 1, time.Second) },
		"version 9": func() (Tuning, error) {
			return Measure[float64](t.Context(), []int{8}, Options{Tuning: Tuning{Version: 9}}, 1, time.Second)
		},
	} {
		if _, err := call(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
