package stage

import (
	"math"
	"math/rand/v2"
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

func checkFinite[F Float](t *testing.T, k *Kernels[F]) {
	x := random[F](t, rand.New(rand.NewPCG(1, 2)), 2*k.lanes+1, true)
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
