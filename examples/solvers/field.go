package main

import (
	"context"
	"fmt"
	"io"

	"github.com/kronconv/kronconv/solve"
)

// field draws one seed with each covariance, from the roughest to the smoothest.
func field(ctx context.Context, out io.Writer) (panels []panel, err error) {
	const length, seed = 12, 1
	for _, covariance := range []solve.Covariance{solve.Exponential, solve.Matern, solve.Gaussian} {
		sample := zeros()
		f, err := solve.NewField[float64](ctx, sample.Shape(), solve.FieldOptions{Covariance: covariance, Length: []float64{length}})
		if err != nil {
			return nil, err
		}
		if err := f.Sample(ctx, sample, seed); err != nil {
			return nil, err
		}
		if _, err := fmt.Fprintf(out, "field: %v: embedding %v\n", covariance, f.Embedding()); err != nil {
			return nil, err
		}
		panels = append(panels, panel{covariance.String(), sample, -3, 3})
	}
	return panels, nil
}
