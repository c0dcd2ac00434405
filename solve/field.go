package solve

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/poisson"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/tensor"
)

const (
	// embeddingTolerance bounds the error in any covariance, as a share of the variance,
	// that comes of dropping negative eigenvalues. Rounding alone makes some negative.
	embeddingTolerance = 1e-10
	// embeddingGrowth is the factor by which a failed embedding is widened.
	embeddingGrowth = 1.25
	// By default an embedding may take the larger of these: a number of points
	// (1 GiB of float64), and a multiple of the smallest embedding.
	defaultMaxPoints, defaultMaxGrowth = 1 << 27, 8
)

// ErrEmbedding is wrapped by the error of a field for which no embedding within the limit is non-negative.
var ErrEmbedding = errors.New("no embedding fits")

// FieldOptions describes a stationary Gaussian random field of mean zero.
type FieldOptions struct {
	Control
	Covariance Covariance
	// Length is the correlation length in samples: one value, or one for each axis. It is required.
	Length []float64
	// Smoothness is the ν of the [Matern] covariance, at most 100. Zero means 3/2.
	Smoothness float64
	// Variance is that of each sample. Zero means 1.
	Variance float64
	// MaxPoints limits the growth of the embedding. Zero means 2²⁷ points, or eight
	// times the smallest embedding if that is more.
	MaxPoints int
}

// A Field draws samples of one random field by circulant embedding: it filters
// white noise on a larger periodic grid, and keeps a corner. Samples are not periodic.
type Field[T Real] struct {
	control          Control
	shape, embedding []int
	filter           *convnd.Filter[T]
	noise            sched.Pool[[1]*tensor.Tensor[T]]
}

// NewField prepares fields of this shape. It widens the embedding until its
// eigenvalues are non-negative, and fails if that would pass o.MaxPoints.
func NewField[T Real](ctx context.Context, shape []int, o FieldOptions) (*Field[T], error) {
	if _, err := tensor.Size[T](shape...); err != nil {
		return nil, err
	}
	if len(o.Length) == 0 {
		return nil, errors.New("solve: the correlation length is missing")
	}
	lengths, err := poisson.PerAxis("correlation length", o.Length, len(shape))
	if err != nil {
		return nil, fmt.Errorf("solve: %w", err)
	}
	variance := cmp.Or(o.Variance, 1)
	if !(variance > 0) || !finite(float64(T(variance))) || T(variance) == 0 {
		return nil, fmt.Errorf("solve: the variance is %g: it must be positive and fit in %T", variance, T(0))
	}
	if o.MaxPoints < 0 {
		return nil, fmt.Errorf("solve: the limit on the embedding is %d points: it must be positive", o.MaxPoints)
	}
	correlation, err := o.Covariance.correlation(o.Smoothness, 1/slices.Max(lengths))
	if err != nil {
		return nil, err
	}
	period, eigenvalues, err := embed(ctx, o, shape, lengths, correlation)
	if err != nil {
		return nil, err
	}
	roots, deviation := eigenvalues.Data(), math.Sqrt(variance)
	for i, v := range roots {
		roots[i] = deviation * math.Sqrt(max(v, 0))
	}
	filter, err := convnd.NewSymbolFilter[T](ctx, evenSymbol(eigenvalues, period), period, o.options()...)
	if err != nil {
		return nil, err
	}
	return &Field[T]{control: o.Control, shape: slices.Clone(shape), embedding: period, filter: filter}, nil
}

// embed returns the first period on which the correlation is non-negative definite,
// and the corner of its eigenvalues.
func embed(ctx context.Context, o FieldOptions, shape []int, lengths []float64, correlation func(float64) float64) ([]int, *tensor.Tensor[float64], error) {
	period := make([]int, len(shape))
	for axis, n := range shape {
		period[axis] = fastLength(max(2*(n-1), 1))
	}
	limit := cmp.Or(float64(o.MaxPoints), max(defaultMaxPoints, defaultMaxGrowth*volume(period)))
	if volume(period) > limit {
		return nil, nil, fmt.Errorf("solve: %w: the smallest has %.0f points, and the limit is %.0f", ErrEmbedding, volume(period), limit)
	}
	if _, err := tensor.Size[float64](period...); err != nil {
		return nil, nil, fmt.Errorf("solve: the embedding: %w", err)
	}
	for try := 1; ; try++ {
		eigenvalues, err := evenDFT(ctx, o.Control, fmt.Sprintf("embedding %d", try), period, corner(period), func(index []int) float64 {
			sum := 0.0
			for axis, i := range index {
				r := float64(i) / lengths[axis]
				sum += r * r
			}
			return correlation(math.Sqrt(sum))
		})
		if err != nil {
			return nil, nil, err
		}
		deficit := negativeShare(eigenvalues, period)
		if deficit <= embeddingTolerance {
			return period, eigenvalues, nil
		}
		wider := widen(period, lengths)
		if volume(wider) > limit {
			return nil, nil, fmt.Errorf("solve: %w: one of %.0f points still has negative eigenvalues (%.1e of the variance), and a wider one would pass the limit of %.0f points: shorten the correlation length or raise the limit",
				ErrEmbedding, volume(period), deficit, limit)
		}
		period = wider
	}
}

// widen grows the axes that are shortest in correlation lengths. An axis of one sample has no lags, and stays.
func widen(period []int, lengths []float64) []int {
	reach := math.Inf(1)
	for axis, n := range period {
		if n > 1 {
			reach = min(reach, embeddingGrowth*float64(n)/lengths[axis])
		}
	}
	wider := slices.Clone(period)
	for axis, n := range period {
		if n > 1 {
			wider[axis] = fastLength(max(n, int(math.Ceil(reach*lengths[axis]))))
		}
	}
	return wider
}

func volume(shape []int) float64 {
	points := 1.0
	for _, n := range shape {
		points *= float64(n)
	}
	return points
}

// negativeShare returns the mean negative part of all the eigenvalues, given their corner.
func negativeShare(eigenvalues *tensor.Tensor[float64], period []int) float64 {
	sum, shape, index := 0.0, eigenvalues.Shape(), make([]int, len(period))
	for offset, v := range eigenvalues.Data() {
		if v >= 0 {
			continue
		}
		unravel(index, shape, offset)
		for axis, i := range index {
			if i > 0 && 2*i < period[axis] {
				v *= 2 // it has a mirror image on this axis
			}
		}
		sum -= v
	}
	return sum / volume(period)
}

// Embedding returns the shape of the periodic grid on which samples are drawn.
func (f *Field[T]) Embedding() []int { return slices.Clone(f.embedding) }

// Sample sets dst to the field that a seed names. Different seeds give independent
// fields. On another processor, or in the other precision, a seed gives the same field to rounding.
func (f *Field[T]) Sample(ctx context.Context, dst *tensor.Tensor[T], seed uint64) error {
	if err := checkTensor("destination", dst, f.shape); err != nil {
		return err
	}
	held := f.noise.Get()
	defer f.noise.Put(held)
	if err := allocate(held[:], f.embedding); err != nil {
		return err
	}
	grid := held[0]
	if err := whiteNoise(ctx, f.control.workers(), grid.Data(), seed); err != nil {
		return err
	}
	f.control.report(ctx, Progress{Stage: "sample", Done: 1, Total: 2})
	err := f.filter.Apply(ctx, grid, grid)
	for axis := 0; axis < len(f.shape) && err == nil; axis++ {
		grid, err = grid.Slice(axis, 0, f.shape[axis])
	}
	if err != nil {
		return err
	}
	f.control.report(ctx, Progress{Stage: "sample", Done: 2, Total: 2})
	return tensor.Copy(dst, grid)
}

// whiteNoise gives each chunk its own stream, keyed by the seed and the chunk's place.
func whiteNoise[T Real](ctx context.Context, workers int, x []T, seed uint64) error {
	var streams sched.Pool[rand.ChaCha8]
	return sweep(ctx, workers, len(x), func(lo, hi int) {
		stream := streams.Get()
		defer streams.Put(stream)
		var key [32]byte
		binary.LittleEndian.PutUint64(key[:], seed)
		binary.LittleEndian.PutUint64(key[8:], uint64(lo))
		stream.Seed(key)
		normal := rand.New(stream)
		for i := lo; i < hi; i++ {
			x[i] = T(normal.NormFloat64())
		}
	})
}
