package stage

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func checkSums[F Float](t *testing.T, k *Kernels[F]) {
	rng := rand.New(rand.NewPCG(1, 2))
	offsets, weights := []int{5, 0, 17}, []F{0.5, -2, 3}
	taps := NewTaps(k, offsets, weights)
	for _, n := range []int{1, k.lanes, k.lanes + 1, 7*k.lanes + 1, 8 * k.lanes, 8*k.lanes + 1, 21*k.lanes + 3} {
		for _, atEnd := range []bool{false, true} {
			dst, src := random[F](t, rng, n, atEnd), random[F](t, rng, n+17, atEnd)
			taps.Sum(dst, src)
			for i, got := range dst {
				if want := 0.5*src[i+5] - 2*src[i] + 3*src[i+17]; !(math.Abs(float64(got-want)) <= tolerance[F]()) {
					t.Fatalf("output %d of %d is %v, want %v", i, n, got, want)
				}
			}
		}
	}
}

func TestTapsMatchAPlainSum(t *testing.T) { eachISA(t, checkSums, checkSums) }

// Small integers make every sum exact.
func checkTwins[F Float](t *testing.T, k *Kernels[F]) {
	rng := rand.New(rand.NewPCG(1, 2))
	for round := range 200 {
		const row = 70
		var offsets []int
		var weights []F
		width, height, apart := 1+rng.IntN(row-1), 1+rng.IntN(4), []int{row, row, 0, 3}[round%4]
		for _, i := range rng.Perm(width * height) {
			for range []int{1, 1, 1, 1, 1, 1, 0, 2}[rng.IntN(8)] {
				offsets, weights = append(offsets, i/width*row+i%width), append(weights, F(rng.IntN(9)-4))
			}
		}
		taps, n, atEnd := NewTaps(k, offsets, weights), 1+rng.IntN(30*k.lanes), rng.IntN(2) == 0
		src := random[F](t, rng, n+taps.reach+apart, atEnd)
		for i := range src {
			src[i] = F(rng.IntN(9) - 4)
		}
		single, first, second := random[F](t, rng, n, atEnd), random[F](t, rng, n, atEnd), random[F](t, rng, n, atEnd)
		taps.Sum(single, src[apart:])
		taps.Twin(apart).Sum(first, second, src)
		for i := range n {
			var a, b F
			for j, w := range weights {
				a, b = a+w*src[i+offsets[j]], b+w*src[i+apart+offsets[j]]
			}
			if first[i] != a || second[i] != b || single[i] != b {
				t.Fatalf("round %d, output %d of %d: got %v, %v and %v, want %v and twice %v", round, i, n, first[i], second[i], single[i], a, b)
			}
		}
	}
}

func TestTwinsMatchAPlainSum(t *testing.T) { eachISA(t, checkTwins, checkTwins) }

func checkCopies[F Float](t *testing.T, k *Kernels[F]) {
	rng := rand.New(rand.NewPCG(1, 2))
	for n := 1; n < 80; n++ {
		for _, atEnd := range []bool{false, true} {
			dst, src := random[F](t, rng, n, atEnd), random[F](t, rng, n, !atEnd)
			k.Bypass(dst, src)
			if k.Fence(); !slices.Equal(dst, src) {
				t.Fatalf("Bypass of %d floats differs", n)
			}
			clear(dst)
			if k.CopyAhead(dst, src, n-40); !slices.Equal(dst, src) {
				t.Fatalf("CopyAhead of %d floats differs", n)
			}
		}
	}
}

func TestCopies(t *testing.T) { eachISA(t, checkCopies, checkCopies) }

func checkFinite[F Float](t *testing.T, k *Kernels[F]) {
	x := random[F](t, rand.New(rand.NewPCG(1, 2)), (2*sumVectors+2)*k.lanes+1, true)
	x[0] = math.MaxFloat32
	if !k.Finite(x) || !k.Finite(x[1:]) || !k.Finite(nil) {
		t.Error("finite numbers were refused")
	}
	for i, v := range x {
		for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
			if x[i] = F(bad); k.Finite(x) {
				t.Errorf("missed %v at %d", bad, i)
			}
		}
		x[i] = v
	}
}

func TestFiniteSeesEveryLane(t *testing.T) { eachISA(t, checkFinite, checkFinite) }
