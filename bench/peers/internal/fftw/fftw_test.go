package fftw

import (
	"os"
	"strings"
	"testing"
)

// An odd row has one real of padding and an even row two.
func TestImpulseShiftsAndScales(t *testing.T) {
	for _, width := range []int{4, 5} {
		const height = 3
		f, err := New[float64]([]int{width, height}, 2, t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		x, y := make([]float64, width*height), make([]float64, width*height)
		x[width+1] = 3
		f.SetKernel(x)
		for i := range x {
			x[i] = float64(i)
		}
		f.Load(x)
		f.Apply(2)
		f.Store(y)
		f.Close()
		for i, v := range x {
			if d := y[(i/width+2)%height*width+(i+2)%width] - 9*v; !(d*d < 1e-24) {
				t.Fatalf("width %d: element %d is off by %g", width, i, d)
			}
		}
	}
}

func TestWisdomIsKeptAndChecked(t *testing.T) {
	dir := t.TempDir()
	plan := func() error {
		f, err := New[complex64]([]int{64}, 1, dir)
		if err == nil {
			f.Close()
		}
		return err
	}
	if err := plan(); err != nil {
		t.Fatal(err)
	}
	path := wisdomPath(dir, true)
	if text, err := os.ReadFile(path); err != nil || !strings.Contains(string(text), "fftwf_codelet") {
		t.Fatalf("saved %q, %v", text, err)
	}
	if err := os.WriteFile(path, []byte("(damaged"), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := plan(); err == nil || !strings.Contains(err.Error(), path) {
		t.Errorf("got %v, want an error that names %s", err, path)
	}
}
