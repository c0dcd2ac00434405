package tensor

import (
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestNewIsZeroedAndAligned(t *testing.T) {
	for _, n := range []int{1, 3, 17, 1000, 1 << 20} {
		x, err := New[complex64](n, 2)
		if err != nil {
			t.Fatal(err)
		}
		if address(x.Data())%64 != 0 || len(x.Data()) != 2*n || slices.ContainsFunc(x.Data(), func(v complex64) bool { return v != 0 }) {
			t.Errorf("%d×2: address %x, %d elements", n, address(x.Data()), len(x.Data()))
		}
	}
}

func TestBadShapesNameTheCause(t *testing.T) {
	cases := map[string][]int{
		"at least one axis":    {},
		"axis 1 of shape":      {2, 0, 4},
		"negative":             {-2, -2},
		"the limit is":         {math.MaxInt/2 + 1, 4},
		"more than the limit ": slices.Repeat([]int{1}, MaxRank+1),
	}
	if runtime.GOOS == "linux" && math.MaxInt > math.MaxInt32 {
		cases["this machine has"] = []int{1 << 21, 1 << 22}
	}
	for want, shape := range cases {
		if _, err := New[float64](shape...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("New(%v): %v, want %q", shape, err, want)
		}
	}
	if _, err := Wrap(make([]float32, 5), 2, 3); err == nil || !strings.Contains(err.Error(), "needs 6") {
		t.Errorf("Wrap: %v", err)
	}
}

func TestSizePast32Bits(t *testing.T) {
	n, err := Size[complex128](1292, 1292, 1292)
	if math.MaxInt > math.MaxInt32 && (err != nil || int64(n) != 2156689088) {
		t.Errorf("got %d, %v", n, err)
	}
}

func TestAxisZeroIsFastest(t *testing.T) {
	x, _ := Wrap([]float64{0, 1, 2, 3, 4, 5}, 3, 2)
	x.Shape()[0] = 9
	if x.At(1, 0) != 1 || x.At(0, 1) != 3 || !x.HasShape(3, 2) {
		t.Errorf("At gives %v and %v in shape %v", x.At(1, 0), x.At(0, 1), x.Shape())
	}
	defer func() {
		if recover() == nil {
			t.Error("index (3, 0) did not panic")
		}
	}()
	x.At(3, 0)
}

func TestViewsCloneAndOverlapExactly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		shape := rapid.SliceOfN(rapid.IntRange(1, 5), 1, 4).Draw(t, "shape")
		x, _ := New[float64](shape...)
		for i := range x.Data() {
			x.Data()[i] = float64(i)
		}
		draw := func() (*Tensor[float64], []float64) {
			v := x
			for a, n := range shape {
				lo := rapid.IntRange(0, n-1).Draw(t, "lo")
				v, _ = v.Slice(a, lo, rapid.IntRange(lo+1, n).Draw(t, "hi"))
			}
			c, _ := v.Clone()
			if _, err := v.Reshape(v.Len()); (err == nil) != slices.Equal(c.Data(), v.Data()) {
				t.Fatalf("Reshape of %v: %v", v.Shape(), err)
			}
			return v, c.Data()
		}
		a, inA := draw()
		b, inB := draw()
		want := slices.ContainsFunc(inA, func(v float64) bool { return slices.Contains(inB, v) })
		if Overlap(a, b) != want || Same(a, b) != slices.Equal(inA, inB) {
			t.Fatalf("%v and %v: Overlap %v, Same %v", inA, inB, Overlap(a, b), Same(a, b))
		}
	})
}

func TestCopyRefusesPartialOverlap(t *testing.T) {
	data := []float32{1, 2, 3, 4}
	a, _ := Wrap(data[:3], 3)
	b, _ := Wrap(data[1:], 3)
	if err := Copy(a, b); err == nil || data[0] != 1 {
		t.Errorf("error %v, data %v", err, data)
	}
}

func TestEmptyIsAlignedAndItsOwn(t *testing.T) {
	for _, n := range []int{1, 3, 17, 1000, 1 << 20} {
		x, errX := Empty[float32](n, 2)
		y, errY := Empty[float32](n, 2)
		if errX != nil || errY != nil {
			t.Fatal(errX, errY)
		}
		if address(x.Data())%64 != 0 || cap(x.Data()) != 2*n || !x.HasShape(n, 2) || Overlap(x, y) {
			t.Errorf("%d×2: address %x, room for %d elements", n, address(x.Data()), cap(x.Data()))
		}
	}
	if _, err := Empty[float32](2, 0); err == nil {
		t.Error("an empty axis was accepted")
	}
}
