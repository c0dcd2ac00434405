package cli

import (
	"bytes"
	"regexp"
	"slices"
	"testing"
)

func TestPrintableKeepsTextAndDisarmsControls(t *testing.T) {
	got := Printable("zelle ä 細胞 \"a\\b\" \x1b[2J\n\u202e\xff")
	if want := `zelle ä 細胞 "a\b" \x1b[2J\n\u202e\xff`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestSizeAndShape(t *testing.T) {
	for text, want := range map[string]Size{"512MiB": 512 << 20, "1.5 gib": 3 << 29, "2GB": 2e9, "4096": 4096, "0": 0, "-1G": 0, "much": 0, "99EiB": 0} {
		var got Size
		if err := got.Set(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("size %q is %d (error: %v), want %d", text, got, err, want)
		}
	}
	for text, want := range map[string]Shape{"7": {7}, "2x3X4": {2, 3, 4}, "2,3": {2, 3}, "2x0": nil, "2x": nil, "1000000000x1000000000": nil} {
		var got Shape
		if err := got.Set(text); !slices.Equal(got, want) || (err != nil) != (want == nil) {
			t.Errorf("shape %q is %v (error: %v), want %v", text, got, err, want)
		}
	}
}

func TestBudgetFollowsMachineOrContainer(t *testing.T) {
	const gib = 1 << 30
	for _, c := range [][3]uint64{{2 * gib, 0, gib}, {64 * gib, gib, gib / 4 * 3}, {2 * gib, 64 * gib, gib}, {0, gib, gib / 4 * 3}} {
		if got := budgetFor(c[0], c[1]); got != int64(c[2]) {
			t.Errorf("machine %d and container %d give %d, want %d", c[0], c[1], got, c[2])
		}
	}
}

func TestMeterWritesPlainLinesToALog(t *testing.T) {
	var log bytes.Buffer
	m := NewMeter(&log, 400, "steps")
	m.Add(50)
	m.Label("1/4 files")
	m.start, m.last = m.start.Add(-lineInterval), m.last.Add(-lineInterval)
	m.Add(50)
	m.Add(300)
	m.Close()
	if !regexp.MustCompile(`^25% 1/4 files, [\d.]+ steps/s, \w+ left\n$`).Match(log.Bytes()) {
		t.Errorf("the log is %q", log.String())
	}
}
