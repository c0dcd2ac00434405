package bench

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/bench/classic"
)

func TestPaperCoversEachRankAtEachRadix(t *testing.T) {
	bouts, err := (&Paper{}).arrange()
	if err != nil {
		t.Fatal(err)
	}
	covered, primes := map[[2]int]bool{}, 0
	for _, b := range bouts {
		if slices.Contains(b.procedures(), classic.PrimeFactorConvolution) {
			primes++
			continue
		}
		covered[[2]int{len(b.shape), b.options.Radix}] = true
		for number := range classic.Procedure(7) {
			if !slices.Contains(b.procedures(), number+1) {
				t.Errorf("%v lacks Algorithm %d", b, number+1)
			}
		}
	}
	if len(covered) != 9 || primes != 1 {
		t.Errorf("got ranks and radices %v, and %d bouts of prime factors", covered, primes)
	}
}

func TestPaperRefuses(t *testing.T) {
	for want, p := range map[string]Paper{
		"radix 3":       {Radices: []int{3}},
		"radix -2":      {Radices: []int{-2}},
		"-1 workers":    {Workers: -1},
		"-1 repeats":    {Repeats: -1},
		"empty":         {Shapes: [][]int{{4, 0}}},
		"not all power": {Shapes: [][]int{{32}}, Radices: []int{4, 8}},
		"factor 17":     {Shapes: [][]int{{34}}},
		"memory":        {Shapes: [][]int{{8192, 8192, 8192}}},
		"budget is 5.0": {Shapes: [][]int{{1 << 16}}, Memory: 5 << 20},
	} {
		p.Progress = func(*PaperResult, float64) error { return errors.New("started") }
		r, err := p.Run(t.Context())
		if r != nil || err == nil || !strings.Contains(err.Error(), want) || fmt.Sprint(p.Check()) != err.Error() {
			t.Errorf("%q: got %v, %v", want, r, err)
		}
	}
}

func TestPaperChecksTimesAndWrites(t *testing.T) {
	r, err := Paper{Shapes: [][]int{{8, 64}, {60}}, Radices: []int{8}, Repeats: 1}.Run(t.Context())
	if err != nil || !r.Complete || len(r.Rows) != len(radixTrials)+len(primeTrials) {
		t.Fatalf("got %+v, %v", r, err)
	}
	for _, row := range r.Rows {
		base := r.Rows[slices.IndexFunc(r.Rows, func(b PaperRow) bool { return b.Shape == row.Shape && b.Procedure == row.Base })]
		if row.Ratio != row.Seconds/base.Seconds || !(row.Error > 0 && row.Error < 1e-14) {
			t.Errorf("got %+v against %+v", row, base)
		}
	}
	lines, err := csv.NewReader(strings.NewReader(written(t, r.WriteCSV))).ReadAll()
	if err != nil || len(lines) != 1+len(r.Rows) || lines[2][0] != "64x8" || lines[2][5] != "1 permutation, by table" {
		t.Errorf("got %q, %v", lines, err)
	}
	var back PaperResult
	if err := json.Unmarshal([]byte(written(t, r.WriteJSON)), &back); err != nil || !reflect.DeepEqual(&back, r) {
		t.Errorf("got %+v, %v", back, err)
	}
	if table := written(t, r.WriteTable); !strings.Contains(table, "\n64x8 at radix 8\n") || !strings.Contains(table, "\n60 at radix 8\n") {
		t.Error(table)
	}
}

func TestInterruptedPaperKeepsItsRows(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := Paper{Shapes: [][]int{{6}, {10}}, Repeats: 1, Progress: func(r *PaperResult, _ float64) error {
		if len(r.Rows) > 0 {
			cancel()
		}
		return nil
	}}.Run(ctx)
	if !errors.Is(err, context.Canceled) || r.Complete || len(r.Rows) != len(primeTrials) {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestPaperNoticesAWrongResult(t *testing.T) {
	s, err := newRing(t.Context(), bout{shape: []int{16}, options: classic.Options{Workers: 1}, trials: radixTrials})
	if err != nil {
		t.Fatal(err)
	}
	unsorted := []classic.Procedure{classic.UnorderedForward}
	if err := s.convolve(t.Context(), unsorted, []classic.Procedure{classic.Backward}); err != nil {
		t.Fatal(err)
	}
	if _, err := s.kernel.check(t.Context(), 1, s.y.Data(), s.x.Data()); err == nil {
		t.Error("a transform without its permutation passed")
	}
	s.kernel.weights[1] += 1e-9
	if err := s.verify(t.Context(), classic.AvoidingConvolution, map[classic.Procedure]float64{}); err == nil {
		t.Error("a convolution with another kernel passed")
	}
}
