package solve

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/kronconv/kronconv/tensor"
)

func mapped(t *tensor.Tensor[float64], f func(float64) float64) *tensor.Tensor[float64] {
	return sampled[float64](t.Shape(), func(index []int) float64 { return f(t.At(index...)) })
}

func meanOf(t *tensor.Tensor[float64]) float64 { return total(t.Data()) / float64(t.Len()) }

func harmonicMean(t *tensor.Tensor[float64]) float64 {
	return 1 / meanOf(mapped(t, func(v float64) float64 { return 1 / v }))
}

// layers varies along one axis only, at random, and so has a Nyquist term.
func layers(seed uint64, shape []int, axis int) *tensor.Tensor[float64] {
	profile := uniform[float64](seed, shape[axis]).Data()
	return sampled[float64](shape, func(index []int) float64 { return math.Pow(profile[index[axis]], 8) })
}

func twoPhases(low, high float64, shape ...int) *tensor.Tensor[float64] {
	r := rand.New(rand.NewPCG(1, 2))
	return sampled[float64](shape, func([]int) float64 { return []float64{low, high}[r.IntN(2)] })
}

func inclusion(n int, inside float64) *tensor.Tensor[float64] {
	return sampled[float64]([]int{n, n}, func(index []int) float64 {
		if slices.Min(index) >= n/4 && slices.Max(index) < 3*n/4 {
			return inside
		}
		return 1
	})
}

var cellShapes = [][]int{{8, 6}, {7, 9}, {6, 4, 8}, {5, 6, 7}}

func TestLaminates(t *testing.T) {
	for _, shape := range cellShapes {
		for across := range shape {
			k := layers(1, shape, across)
			for i, row := range must(Conductivity(t.Context(), k, HomogenizeOptions{})).Tensor {
				want := make([]float64, len(shape))
				if want[i] = meanOf(k); i == across {
					want[i] = harmonicMean(k)
				}
				for j, got := range row {
					near(t, fmt.Sprint(shape, across, i, j), got, want[j], 1e-10)
				}
			}
		}
	}
}

// Layers at a slant test the off-diagonal entries, and the spacing.
func TestSlantedLaminate(t *testing.T) {
	const n = 9
	profile := uniform[float64](1, n).Data()
	k := sampled[float64]([]int{n, n}, func(index []int) float64 { return math.Pow(profile[(index[0]+index[1])%n], 4) })
	normal := []float64{2 / math.Sqrt(5), 1 / math.Sqrt(5)}
	for i, row := range must(Conductivity(t.Context(), k, HomogenizeOptions{Spacing: []float64{1, 2}})).Tensor {
		want := []float64{0, 0}
		want[i] = meanOf(k)
		for j, got := range row {
			near(t, fmt.Sprint(i, j), got, want[j]+(harmonicMean(k)-meanOf(k))*normal[i]*normal[j], 1e-7)
		}
	}
}

// Backus's averages give the stiffness of a laminate.
func TestElasticLaminates(t *testing.T) {
	for _, shape := range cellShapes {
		for across := range shape {
			bulk, shear := layers(1, shape, across), layers(2, shape, across)
			average := func(f func(lambda, mu float64) float64) float64 {
				return meanOf(sampled[float64](shape, func(i []int) float64 { return f(bulk.At(i...)-2*shear.At(i...)/3, shear.At(i...)) }))
			}
			normal := 1 / average(func(l, m float64) float64 { return 1 / (l + 2*m) })
			coupling := average(func(l, m float64) float64 { return l / (l + 2*m) })
			sideways := average(func(l, m float64) float64 { return 2 * m * l / (l + 2*m) }) + coupling*coupling*normal
			for i, row := range must(Stiffness(t.Context(), bulk, shear, HomogenizeOptions{})).Tensor {
				for j, got := range row {
					pair, want := pairs[len(shape)][i], 0.0
					switch sheared := max(i, j) >= len(shape); {
					case sheared && i != j:
					case sheared && slices.Contains(pair[:], across):
						want = harmonicMean(shear)
					case sheared:
						want = meanOf(shear)
					case i == across && j == across:
						want = normal
					case i == across || j == across:
						want = coupling * normal
					case i == j:
						want = sideways + 2*meanOf(shear)
					default:
						want = sideways
					}
					near(t, fmt.Sprint(shape, across, i, j), got, want, 1e-6)
				}
			}
		}
	}
}

func TestSquareInclusion(t *testing.T) {
	e := must(Conductivity(t.Context(), inclusion(256, 10), HomogenizeOptions{}))
	near(t, "Obnosov's value", e.Tensor[0][0], math.Sqrt(31.0/13), 1e-3)
	near(t, "isotropy", e.Tensor[1][1], e.Tensor[0][0], 1e-12)
	near(t, "off the diagonal", e.Tensor[0][1], 0, 1e-12)
}

func TestHillsBulkModulus(t *testing.T) {
	const mu = 1.5
	for _, shape := range [][]int{{8, 6, 10}, {7, 9, 5}} {
		bulk := twoPhases(1, 40, shape...)
		c := must(Stiffness(t.Context(), bulk, constant(mu, shape...), HomogenizeOptions{})).Tensor
		got := (total(c[0][:3]) + total(c[1][:3]) + total(c[2][:3])) / 9
		near(t, fmt.Sprint(shape), got, harmonicMean(mapped(bulk, func(k float64) float64 { return k + 4*mu/3 }))-4*mu/3, 1e-7)
	}
}

func TestHighContrast(t *testing.T) {
	for _, inside := range []float64{1000, 1e-3, 0} {
		e := must(Conductivity(t.Context(), inclusion(64, inside), HomogenizeOptions{}))
		near(t, fmt.Sprint("conductivity ", inside), e.Tensor[0][0], math.Sqrt((1+3*inside)/(3+inside)), 0.01)
		near(t, "residual", slices.Max(e.Residuals), 0, defaultTolerance)
	}
	stiff := twoPhases(1, 1000, 8, 8, 7)
	e := must(Stiffness(t.Context(), stiff, stiff, HomogenizeOptions{}))
	if got := e.Tensor[3][3]; !(got > harmonicMean(stiff) && got < meanOf(stiff)) {
		t.Errorf("shear modulus %g is outside Voigt's and Reuss's bounds", got)
	}
}

func TestDifferences(t *testing.T) {
	o := HomogenizeOptions{Differences: true}
	e := must(Conductivity(t.Context(), inclusion(128, 10), o))
	near(t, "Obnosov's value", e.Tensor[0][0], math.Sqrt(31.0/13), 1e-3)
	k := layers(1, []int{6, 4, 8}, 2)
	e = must(Conductivity(t.Context(), k, o))
	near(t, "across", e.Tensor[2][2], harmonicMean(k), 1e-10)
	near(t, "along", e.Tensor[1][1], meanOf(k), 1e-10)
}

// Hashin and Shtrikman's upper bound is close to the bulk modulus of a lattice of round pores.
func TestElasticPore(t *testing.T) {
	solid := sampled[float64]([]int{20, 20, 20}, func(i []int) float64 {
		if math.Hypot(math.Hypot(float64(i[0])-9.5, float64(i[1])-9.5), float64(i[2])-9.5) < 6 {
			return 0
		}
		return 1
	})
	e := must(Stiffness(t.Context(), solid, solid, HomogenizeOptions{}))
	if !e.Differences {
		t.Error("voids did not choose finite differences")
	}
	share := meanOf(solid)
	near(t, "bulk modulus", total(e.Tensor[0][:3])/3, 4*share/(3*(1-share)+4), 0.02)
}

func TestInsulatingLayer(t *testing.T) {
	k := sampled[float64]([]int{8, 8}, func(index []int) float64 { return float64(min(index[0], 1)) })
	e := must(Conductivity(t.Context(), k, HomogenizeOptions{}))
	near(t, "across", e.Tensor[0][0], 0, 1e-15)
	near(t, "along", e.Tensor[1][1], 7.0/8, 1e-15)
}

func TestUnitsAndOrientationDoNotMatter(t *testing.T) {
	k := twoPhases(1, 9, 6, 8, 4)
	want := must(Conductivity(t.Context(), k, HomogenizeOptions{})).Tensor
	for _, unit := range []float64{1e-200, 1e200} {
		turned := sampled[float64]([]int{4, 8, 6}, func(i []int) float64 { return unit * k.At(i[2], i[1], i[0]) })
		for i, row := range must(Conductivity(t.Context(), turned, HomogenizeOptions{})).Tensor {
			for j, got := range row {
				near(t, fmt.Sprint(unit, i, j), got/unit, want[2-i][2-j], 1e-7)
			}
		}
	}
}

func TestLocalFields(t *testing.T) {
	bulk, shear := twoPhases(3, 50, 6, 7), uniform[float64](1, 6, 7)
	var means [][]float64
	e := must(Stiffness(t.Context(), bulk, shear, HomogenizeOptions{Fields: func(load int, strain, stress []*tensor.Tensor[float64]) error {
		want := make([]float64, 3)
		want[load], means = 1, append(means, nil)
		for i := range want {
			near(t, "mean strain", meanOf(strain[i]), want[i], 1e-12)
			means[load] = append(means[load], meanOf(stress[i]))
		}
		k, mu, e0, e1 := bulk.At(2, 3), shear.At(2, 3), strain[0].At(2, 3), strain[1].At(2, 3)
		near(t, "normal stress", stress[0].At(2, 3), (k+4*mu/3)*e0+(k-2*mu/3)*e1, 1e-12)
		near(t, "shear stress", stress[2].At(2, 3), mu*strain[2].At(2, 3), 1e-12)
		return nil
	}}))
	for i, row := range e.Tensor {
		for j, want := range row {
			near(t, "mean stress", means[j][i], want, 1e-6)
		}
	}
}

func TestFromLabels(t *testing.T) {
	got := must(FromLabels(must(tensor.Wrap([]float64{255, 0, -1}, 3)), map[int]float64{-1: 3, 0: 5, 255: 7}))
	if !slices.Equal(got.Data(), []float64{7, 5, 3}) {
		t.Errorf("got %v", got.Data())
	}
}

func TestHomogenizeRefusals(t *testing.T) {
	ctx, k := t.Context(), twoPhases(1, 100, 8, 8)
	conduct := func(k *tensor.Tensor[float64], o HomogenizeOptions) error { return errorOf(Conductivity(ctx, k, o)) }
	var none HomogenizeOptions
	early, tight := conduct(k, HomogenizeOptions{MaxIterations: 3}), conduct(k, HomogenizeOptions{Tolerance: 1e-30})
	if !errors.Is(early, ErrNotConverged) || !errors.Is(tight, ErrNotConverged) {
		t.Errorf("got %v and %v", early, tight)
	}
	refused(t, map[string]error{
		"after 3 iterations":      early,
		"rounding holds":          tight,
		"-1 at index [2 5]":       conduct(with(k, -1, 2, 5), none),
		"NaN at index [0 1]":      conduct(with(k, math.NaN(), 0, 1), none),
		"zero everywhere":         conduct(constant(0, 4, 4), none),
		"2 or 3 axes":             conduct(constant(1, 4), none),
		"tolerance is -1":         conduct(k, HomogenizeOptions{Tolerance: -1}),
		"shear modulus has shape": errorOf(Stiffness(ctx, k, constant(1, 4, 4), none)),
		"bulk modulus is +Inf":    errorOf(Stiffness(ctx, with(k, math.Inf(1), 0, 0), k, none)),
		"no value was given":      errorOf(FromLabels(k, map[int]float64{1: 1})),
		"whole numbers":           errorOf(FromLabels(constant(0.5, 2), map[int]float64{0: 1})),
		"disk full": conduct(k, HomogenizeOptions{Fields: func(int, []*tensor.Tensor[float64], []*tensor.Tensor[float64]) error {
			return errors.New("disk full")
		}}),
	})
}
