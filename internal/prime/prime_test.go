package prime

import (
	"slices"
	"testing"
)

func TestFactors(t *testing.T) {
	for n, want := range map[int][]int{1: nil, 2: {2}, 49: {7, 7}, 360: {2, 2, 2, 3, 3, 5}, 2000006: {2, 1000003}} {
		if got := Factors(n); !slices.Equal(got, want) {
			t.Errorf("Factors(%d) = %v, want %v", n, got, want)
		}
	}
}

func TestPowersSkipRootsThatAreNotPrimitive(t *testing.T) {
	for p, want := range map[int][]int{3: {1, 2}, 5: {1, 2, 4, 3}, 7: {1, 3, 2, 6, 4, 5}} {
		if got := Powers(p); !slices.Equal(got, want) {
			t.Errorf("Powers(%d) = %v, want %v", p, got, want)
		}
	}
}
