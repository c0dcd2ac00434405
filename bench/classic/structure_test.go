package classic

import (
	"slices"
	"testing"
)

var avx2 = machine{radix: 4, cores: 2, lanes: 4, line: 8}

// nests visits the nests of a formula.
func nests(f formula, visit func(*nest)) {
	for _, sweep := range f.sweeps {
		for len(sweep) > 0 {
			var s *nest
			s, sweep = trace(f.n, sweep)
			visit(s)
		}
	}
}

// A right result does not show that an algorithm moves its data as its source says.
func TestPassesOfEachAlgorithm(t *testing.T) {
	const n = 1 << 16
	type passes struct{ butterflies, blocks, permutations int }
	for name, want := range map[string]passes{
		"dit": {8, 0, 1}, "dif": {8, 0, 1}, "pease": {8, 0, 1}, "korn-lambiotte": {8, 0, 1},
		"stockham": {8, 0, 0}, "self-sorting": {8, 0, 0}, "marti-puig-1": {16, 0, 0}, "marti-puig-2": {16, 0, 0},
		"recursive-dit": {2, 1, 0}, "recursive-dif": {2, 1, 0}, "four-step": {0, 2, 1}, "six-step": {0, 2, 3},
		"multicore": {0, 2, 0}, "short-vector": {0, 2, 0}, "vector-recursion": {2, 2, 0}, "permutation-avoiding": {8, 0, 0},
	} {
		a, err := find(name)
		must(t, err)
		counts := map[string]int{}
		nests(a.forward(avx2, []int{n}), func(s *nest) { counts[s.name()]++ })
		if got := (passes{counts["butterflies"], counts["blocks"], counts["permutation"]}); got != want || counts["product"] > 0 {
			t.Errorf("%s: got %v, want %+v", name, counts, want)
		}
	}
}

func TestPermutationsOfEachConvolution(t *testing.T) {
	for _, c := range []struct {
		procedure Procedure
		shape     []int
		want      int
	}{
		{StandardConvolution, []int{256}, 2}, {StandardConvolution, []int{16, 16, 16}, 2}, {TableConvolution, []int{16, 16}, 2},
		{AvoidingConvolution, []int{256}, 0}, {AvoidingConvolution, []int{16, 16, 16}, 0},
		{GoodThomasConvolution, []int{720}, 4}, {PrimeFactorConvolution, []int{720}, 2},
	} {
		r, err := c.procedure.request()
		must(t, err)
		all, err := compileAll[complex128, float64](c.shape, Options{Workers: 1, Radix: 4}, []request{r})
		must(t, err)
		got := 0
		for _, phase := range all.routines[0].main.phases {
			if phase.Name == "permutation" {
				got++
			}
		}
		if got != c.want {
			t.Errorf("procedure %d of %v has %d permutations, not %d", c.procedure, c.shape, got, c.want)
		}
	}
}

// scalarSteps counts the steps of a formula, and of its blocks, that do not use whole vectors.
func scalarSteps(f formula, lanes int, zipped bool) (count int) {
	nests(f, func(s *nest) {
		t := newTiling(s, lanes)
		for _, step := range t.steps(zipped, zipped) {
			if step.role == transforming && s.core.kind == block {
				count += scalarSteps(t.body(step), lanes, false)
			} else if t.width(step) != lanes {
				count++
			}
		}
	})
	return count
}

// The comparison is fair only if no algorithm falls back to scalar code.
func TestPowersOfTwoRunOnVectors(t *testing.T) {
	shapes := [][]int{{1 << 16}, {1 << 21}, {1024, 512}, {64, 64, 64}}
	if testing.Short() {
		shapes = shapes[:1]
	}
	for i, a := range algorithms {
		for j, axes := range shapes {
			for k, lanes := range []int{2, 4, 8, 16} {
				c := machine{radix: 2 << ((i + j + k) % 3), cores: 2, lanes: lanes, line: max(lanes, 8)}
				if n := scalarSteps(a.forward(c, axes), lanes, true); n > 0 {
					t.Errorf("%s of %v on %+v has %d scalar steps", a.Name, axes, c, n)
				}
			}
		}
	}
}

func TestPermutationsFollowThePapers(t *testing.T) {
	for name, c := range map[string]struct {
		f    formula
		want []int
	}{
		"stride":     {stride(6, 2), []int{0, 2, 4, 1, 3, 5}},
		"reversal":   {reversal([]int{2, 2, 2}), []int{0, 4, 2, 6, 1, 5, 3, 7}},
		"by table":   {byTable(reversal([]int{2, 2, 2})), []int{0, 4, 2, 6, 1, 5, 3, 7}},
		"mixed":      {reversal([]int{3, 2}), []int{0, 3, 1, 4, 2, 5}},
		"remainders": {remainders(6), []int{0, 3, 4, 1, 2, 5}},
		// No nest of loops has both of these, so the sweep takes two passes.
		"unfusable": {fuse(kron(eye(2), stride(6, 2)), stride(12, 4)), []int{0, 8, 5, 4, 1, 9, 2, 10, 7, 6, 3, 11}},
	} {
		e, err := newExecutor[float64](0, c.f.n)
		must(t, err)
		p := e.link(e.compile(c.f, site{zippedIn: true, zippedOut: true}))
		must(t, p.fill(t.Context(), 1))
		var x, want []float64
		for i, from := range c.want {
			x, want = append(x, float64(i), 0), append(want, float64(from), 0)
		}
		if must(t, e.run(t.Context(), 1, p, x, x)); !slices.Equal(x, want) {
			t.Errorf("%s: got %v, want %v", name, x, want)
		}
	}
}
