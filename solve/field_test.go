package solve

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
)

func TestMatern(t *testing.T) {
	// At r = 0.02, 0.7 and 3.1, from scipy.special.kv.
	for nu, want := range map[float64][]float64{
		0.1: {0.6193097923243918, 0.2348514927264743, 0.05041726591109089},
		0.5: {math.Exp(-0.02), math.Exp(-0.7), math.Exp(-3.1)},
		1:   {0.9983272503653091, 0.6061478437438632, 0.03536719629926082},
		2.7: {0.9996824746285644, 0.7126901086372054, 0.02254794862832955},
		100: {0.9997980004108911, 0.7810131146257466, 0.008732670805305359},
	} {
		c := matern(nu, 0.02)
		for i, r := range []float64{0.02, 0.7, 3.1} {
			near(t, fmt.Sprint("ν ", nu, ", r ", r), c(r), want[i], 2e-13)
		}
		near(t, "at zero", c(0), 1, 0)
		near(t, "far away", c(1e6), 0, 0)
	}
}

var fieldCases = []struct {
	shape []int
	o     FieldOptions
	model func(r float64) float64
}{
	{[]int{12, 10}, FieldOptions{Length: []float64{3}}, func(r float64) float64 { return math.Exp(-r) }},
	{[]int{9, 7}, FieldOptions{Length: []float64{9, 2}, Variance: 4}, func(r float64) float64 { return 4 * math.Exp(-r) }},
	{[]int{21}, FieldOptions{Covariance: Gaussian, Length: []float64{8}}, func(r float64) float64 { return math.Exp(-r * r / 2) }},
	{[]int{2, 1, 5}, FieldOptions{Covariance: Gaussian, Length: []float64{1.5}}, func(r float64) float64 { return math.Exp(-r * r / 2) }},
	{[]int{6, 5, 4}, FieldOptions{Covariance: Matern, Length: []float64{1.2}}, func(r float64) float64 {
		return (1 + math.Sqrt(3)*r) * math.Exp(-math.Sqrt(3)*r)
	}},
	{[]int{1}, FieldOptions{Length: []float64{3}}, func(r float64) float64 { return math.Exp(-r) }},
}

func lag(index []int, lengths []float64) (r float64) {
	for axis, i := range index {
		r = math.Hypot(r, float64(i)/lengths[axis%len(lengths)])
	}
	return r
}

// The covariance of filtered white noise is the filter applied twice to an impulse.
func TestFieldHasExactCovariance(t *testing.T) {
	for _, c := range fieldCases {
		f := must(NewField[float64](t.Context(), c.shape, c.o))
		x := constant(0, f.Embedding()...)
		x.Data()[0] = 1
		if err := errors.Join(f.filter.Apply(t.Context(), x, x), f.filter.Apply(t.Context(), x, x)); err != nil {
			t.Fatal(err)
		}
		got := sampled[float64](c.shape, func(index []int) float64 { return x.At(index...) })
		want := sampled[float64](c.shape, func(index []int) float64 { return c.model(lag(index, c.o.Length)) })
		near(t, fmt.Sprint(c.shape, " on ", f.Embedding()), distance(got, want), 0, embeddingTolerance*c.model(0))
	}
}

func TestSampledCovariance(t *testing.T) {
	const samples = 2000
	for _, c := range fieldCases {
		f := must(NewField[float32](t.Context(), c.shape, c.o))
		x, products, mean := uniform[float32](1, c.shape...), constant(0, c.shape...), 0.0
		for seed := range uint64(samples) {
			if err := f.Sample(t.Context(), x, seed); err != nil {
				t.Fatal(err)
			}
			for i, v := range x.Data() {
				products.Data()[i] += float64(v*x.Data()[0]) / samples
			}
			mean += float64(x.Data()[0]) / samples
		}
		variance, index := c.model(0), make([]int, len(c.shape))
		near(t, "mean", mean, 0, 4.5*math.Sqrt(variance/samples))
		for i, got := range products.Data() {
			unravel(index, c.shape, i)
			want := c.model(lag(index, c.o.Length))
			near(t, fmt.Sprint(c.shape, " at ", index), got, want, 4.5*math.Hypot(variance, want)/math.Sqrt(samples))
		}
	}
}

func TestNoiseChunksAreIndependent(t *testing.T) {
	first, second := make([]float64, 2*chunk), make([]float64, 2*chunk)
	if err := errors.Join(whiteNoise(t.Context(), 2, first, 0), whiteNoise(t.Context(), 2, second, 1)); err != nil {
		t.Fatal(err)
	}
	streams := slices.Collect(slices.Chunk(slices.Concat(first, second), chunk))
	for i, a := range streams {
		near(t, "variance", dot(a, a)/chunk, 1, 4.5*math.Sqrt(2.0/chunk))
		for _, b := range streams[:i] {
			near(t, "covariance", dot(a, b)/chunk, 0, 4.5/math.Sqrt(chunk))
		}
	}
}

func TestFieldRefusals(t *testing.T) {
	prepare := func(o FieldOptions) error { return errorOf(NewField[float32](t.Context(), []int{8, 8}, o)) }
	one := []float64{1}
	long := prepare(FieldOptions{Length: []float64{1000}, MaxPoints: 5000})
	if !errors.Is(long, ErrEmbedding) {
		t.Errorf("got %v", long)
	}
	refused(t, map[string]error{
		"negative eigenvalues":  long,
		"the smallest has 196":  prepare(FieldOptions{Length: one, MaxPoints: 100}),
		"length is missing":     prepare(FieldOptions{}),
		"length is 0":           prepare(FieldOptions{Length: []float64{0}}),
		"variance is -1":        prepare(FieldOptions{Length: one, Variance: -1}),
		"fit in float32":        prepare(FieldOptions{Length: one, Variance: 1e60}),
		"only matern":           prepare(FieldOptions{Length: one, Smoothness: 2}),
		"smoothness is NaN":     prepare(FieldOptions{Length: one, Covariance: Matern, Smoothness: math.NaN()}),
		"unknown covariance 9":  prepare(FieldOptions{Length: one, Covariance: 9}),
		`covariance "circular"`: new(Covariance).UnmarshalText([]byte("circular")),
	})
}
