package format

import (
	"bytes"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/tensor"
)

func stored[T tensor.Elem](values []T, t Type) (back []T, clipped int) {
	raw := make([]byte, len(values)*t.Size())
	clipped = Encode(raw, values, t)
	back = make([]T, len(values))
	Decode(back, raw, t)
	return back, clipped
}

func exact[T tensor.Elem](t *testing.T, kind Type, values ...T) {
	t.Helper()
	values = slices.Repeat(values, 301) // past the unrolled loops and the buffer of parts
	if back, clipped := stored(values, kind); !slices.Equal(back, values) || clipped != 0 {
		t.Errorf("%T as %s came back as %v, with %d clipped", values, kind, back[:5], clipped)
	}
}

func TestExactValues(t *testing.T) {
	for kind := Uint8; kind <= Complex128; kind++ {
		exact[float32](t, kind, 0, 1, 127)
		exact[float64](t, kind, 0, 1, 127)
		exact[complex64](t, kind, 0, 1, 127)
		exact[complex128](t, kind, 0, 1, 127)
		if kind.IsInteger() {
			lo, hi := kind.Range()
			exact(t, kind, lo, hi, 5)
		}
	}
	exact[complex64](t, Complex128, 1+2i, -3i, 4)
	exact[complex128](t, Complex64, 1+2i, -3i, 4)
}

func TestRoundingAndClamping(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, c := range []struct {
		kind     Type
		in, want []float64
		clipped  int
	}{
		{Uint8, []float64{-0.5, 0.5, 1.5, 2.5, 254.6, 255.49, 3, 4}, []float64{0, 0, 2, 2, 255, 255, 3, 4}, 0},
		{Uint8, []float64{-0.6, 255.5, nan, inf, -inf, 1e30, 7, 8}, []float64{0, 255, 0, 255, 0, 255, 7, 8}, 6},
		{Uint16, []float64{-0.5, 0.5, 1.5, 65535.25, 1, 2, 3, 65535.5, 9}, []float64{0, 0, 2, 65535, 1, 2, 3, 65535, 9}, 1},
		{Uint16, []float64{-1, 1, 2, 3, nan, 1, 2, 3, 1 << 32, 1, 2, 3, 1 << 23, -(1 << 23)}, []float64{0, 1, 2, 3, 0, 1, 2, 3, 65535, 1, 2, 3, 65535, 0}, 5},
		{Int8, []float64{-128.5, -129, 127.5, -1.5}, []float64{-128, -128, 127, -2}, 2},
		{Int16, []float64{-32768.5, -32769, 32767.5, -1.5, -1, 0, 1, 32767}, []float64{-32768, -32768, 32767, -2, -1, 0, 1, 32767}, 2},
		{Bool, []float64{0.4, 0.6, 2}, []float64{0, 1, 1}, 1},
		{Int64, []float64{1e30, -1e30}, []float64{1 << 63, -(1 << 63)}, 2},
		{Float16, []float64{1e5, inf, 1 + 1.0/2048}, []float64{inf, inf, 1}, 1},
	} {
		if got, clipped := stored(c.in, c.kind); !slices.Equal(got, c.want) || clipped != c.clipped {
			t.Errorf("%v as %s is %v with %d clipped, want %v with %d", c.in, c.kind, got, clipped, c.want, c.clipped)
		}
		single := make([]float32, len(c.in))
		for i, v := range c.in {
			single[i] = float32(v)
		}
		got, clipped := stored(single, c.kind)
		if !slices.EqualFunc(got, c.want, func(a float32, b float64) bool { return float64(a) == b }) || clipped != c.clipped {
			t.Errorf("float32 %v as %s is %v with %d clipped, want %v with %d", c.in, c.kind, got, clipped, c.want, c.clipped)
		}
	}
	if got, _ := stored([]float64{1 + 1.0/2048 + 1e-12}, Float16); got[0] != 1+1.0/1024 {
		t.Errorf("just above a tie, float16 was rounded twice, to %v", got[0])
	}
	if got, clipped := stored([]float64{1e300}, Float32); got[0] != inf || clipped != 1 {
		t.Errorf("1e300 as float32 is %v, with %d clipped", got[0], clipped)
	}
	raw := make([]byte, 8)
	if Encode(raw, []float64{1e30}, Int64); le.Uint64(raw) != math.MaxInt64 {
		t.Errorf("int64 is clamped to %d", le.Uint64(raw))
	}
}

// Whole slices take the vector and unrolled loops, and single samples the plain ones.
func TestFastLoopsEqualThePlainOnes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	inf := float32(math.Inf(1))
	odd := []float32{-0.5, -0.6, 0.5, 2.5, 255.49, 255.5, 32768, 65535.25, 65535.5, 1 << 31, -(1 << 31), 1 << 32, inf, -inf, float32(math.NaN())}
	for _, kind := range []Type{Uint8, Uint16, Int16, Float32} {
		size := kind.Size()
		for round := range 2000 {
			values := make([]float32, 1+round%41)
			for i := range values {
				values[i] = random.Float32() * float32(int(1)<<(8*min(size, 2))-1)
			}
			values[random.IntN(len(values))] = odd[random.IntN(len(odd))]
			// Spare room shows a write past the end.
			got, want := bytes.Repeat([]byte{0xa5}, (len(values)+8)*size), bytes.Repeat([]byte{0xa5}, (len(values)+8)*size)
			back, wantBack := make([]float32, len(values)+8), make([]float32, len(values)+8)
			clipped, wantClipped := Encode(got, values, kind), 0
			Decode(back[:len(values)], got, kind)
			for i := range values {
				wantClipped += Encode(want[i*size:], values[i:i+1], kind)
				Decode(wantBack[i:i+1], want[i*size:], kind)
			}
			sameBits := func(a, b float32) bool { return math.Float32bits(a) == math.Float32bits(b) }
			if !bytes.Equal(got, want) || clipped != wantClipped || !slices.EqualFunc(back, wantBack, sameBits) {
				t.Fatalf("%v as %s is %v with %d clipped, want %v with %d", values, kind, back, clipped, wantBack, wantClipped)
			}
		}
	}
}

func TestSwapAndStride(t *testing.T) {
	for kind := Bool; kind <= Complex128; kind++ {
		size := kind.Size()
		src := make([]byte, 6*size)
		for i := range src {
			src[i] = byte(i)
		}
		part, _ := kind.parts()
		got, want := slices.Clone(src), slices.Clone(src)
		for word := range slices.Chunk(want, part.Size()) {
			slices.Reverse(word)
		}
		if kind.SwapBytes(got); !bytes.Equal(got, want) {
			t.Errorf("%s swapped to %v", kind, got)
		}
		got = make([]byte, 3*size)
		kind.CopyStrided(got, 2, src, 3, 2)
		if !bytes.Equal(got, slices.Concat(src[:size], make([]byte, size), src[3*size:4*size])) {
			t.Errorf("%s copied to %v", kind, got)
		}
	}
}

func TestLimits(t *testing.T) {
	cube := Header{Type: Float32, Shape: []int{1292, 1292, 1292}}
	if err := (Limits{}).Check(cube, 1<<33); err != nil || cube.Len() != 2156689088 || cube.Bytes() != 8626756352 {
		t.Errorf("1292³ has %d samples in %d bytes (error: %v)", cube.Len(), cube.Bytes(), err)
	}
	for cause, err := range map[string]error{
		"--max-samples":   Limits{MaxSamples: 1 << 31}.Check(cube, 1<<33),
		"--max-expansion": Limits{}.Check(cube, 1<<20),
		"--max-pages":     Limits{MaxPages: 3}.CheckPages(4),
		"0 axes":          Limits{}.Check(Header{Type: Uint8}, 1),
	} {
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error with %q", err, cause)
		}
	}
}

func TestCountedWantsEverySample(t *testing.T) {
	w := Counted(io.Discard, Header{Type: Uint16, Shape: []int{2}}, nil)
	if _, err := w.Write(make([]byte, 5)); err == nil {
		t.Error("5 bytes fitted into 4")
	}
	if _, err := w.Write(make([]byte, 3)); err != nil || w.Close() == nil {
		t.Errorf("3 of 4 bytes made a whole file (error: %v)", err)
	}
}

func BenchmarkConvert(b *testing.B) {
	values := make([]float32, 1<<16)
	for i := range values {
		values[i] = float32(i%251) + 0.25
	}
	for _, kind := range []Type{Uint8, Uint16, Int16, Float32} {
		raw := make([]byte, len(values)*kind.Size())
		perSample := func(b *testing.B, work func()) {
			for b.Loop() {
				work()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(values)), "ns/sample")
		}
		b.Run("encode/"+kind.String(), func(b *testing.B) { perSample(b, func() { Encode(raw, values, kind) }) })
		b.Run("decode/"+kind.String(), func(b *testing.B) { perSample(b, func() { Decode(values, raw, kind) }) })
	}
}
