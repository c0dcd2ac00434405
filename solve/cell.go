package solve

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/poisson"
	"github.com/kronconv/kronconv/tensor"
)

const (
	defaultTolerance     = 1e-8
	defaultMaxIterations = 10000
	// leastFlux is the share of the flux of a uniform gradient against which the residual
	// is measured when the true flux is smaller. A cell that insulates has none at all.
	leastFlux = 1e-4
	// roundingFloor is the share of that same flux below which an imbalance is only rounding.
	roundingFloor = 1e-15
)

// A vector has one field for each component of a gradient.
type vector struct {
	fields []*tensor.Tensor[float64]
	data   [][]float64
}

// A cell solves Γ(C·e) = 0 for the gradient e with a given mean. That is Moulinec and
// Suquet's equation, and on fluctuations ΓC is symmetric and positive in the reference
// medium's energy, so conjugate gradients apply, as Zeman et al. observed.
type cell struct {
	*material
	HomogenizeOptions
	operator *convnd.Matrix[float64]
	reducer  reducer

	gradient, residual, direction, flux vector
}

func (m *material) homogenize(ctx context.Context, o HomogenizeOptions) (*Effective, error) {
	c, err := newCell(ctx, m, o)
	if err != nil {
		return nil, err
	}
	count := m.components()
	e := &Effective{Tensor: make([][]float64, count), Iterations: make([]int, count), Residuals: make([]float64, count)}
	e.Differences = m.differences
	for load := range count {
		if e.Iterations[load], e.Residuals[load], err = c.solve(ctx, load); err != nil {
			return nil, err
		}
		if e.Tensor[load], err = c.meanFlux(ctx, load); err != nil {
			return nil, err
		}
		if err := c.giveFields(ctx, load); err != nil {
			return nil, err
		}
	}
	// The two estimates of an entry differ by about the tolerance.
	for i, row := range e.Tensor {
		for j := range i {
			mean := row[j]/2 + e.Tensor[j][i]/2
			row[j], e.Tensor[j][i] = mean, mean
		}
	}
	return e, nil
}

func newCell(ctx context.Context, m *material, o HomogenizeOptions) (*cell, error) {
	o.Tolerance, o.MaxIterations = cmp.Or(o.Tolerance, defaultTolerance), cmp.Or(o.MaxIterations, defaultMaxIterations)
	if !(o.Tolerance > 0 && o.Tolerance < 1) {
		return nil, fmt.Errorf("solve: the tolerance is %g: it must be between 0 and 1", o.Tolerance)
	}
	if o.MaxIterations < 0 {
		return nil, fmt.Errorf("solve: the limit is %d iterations: it must be positive", o.MaxIterations)
	}
	spacing, err := poisson.PerAxis("spacing", o.Spacing, len(m.shape))
	if err != nil {
		return nil, fmt.Errorf("solve: %w", err)
	}
	c := &cell{material: m, HomogenizeOptions: o}
	if c.operator, err = convnd.NewSymbolMatrix[float64](ctx, m.green(spacing), m.shape, o.options()...); err != nil {
		return nil, err
	}
	for _, v := range []*vector{&c.gradient, &c.residual, &c.direction, &c.flux} {
		v.fields = make([]*tensor.Tensor[float64], m.components())
		if err := allocate(v.fields, m.shape); err != nil {
			return nil, err
		}
		for _, field := range v.fields {
			v.data = append(v.data, field.Data())
		}
	}
	return c, nil
}

// mean sums over the chunks of the cell, and divides by its number of voxels.
func (c *cell) mean(ctx context.Context, part func(lo, hi int) float64) (float64, error) {
	sum, err := c.reducer.sum(ctx, c.workers(), len(c.direct), part)
	return sum / float64(len(c.direct)), err
}

// solve finds the gradient whose mean is 1 in one component.
func (c *cell) solve(ctx context.Context, load int) (iterations int, residual float64, err error) {
	stage := fmt.Sprintf("load %d of %d", load+1, c.components())
	if err := sweep(ctx, c.workers(), len(c.direct), func(lo, hi int) {
		for _, g := range c.gradient.data {
			clear(g[lo:hi])
		}
		fill(c.gradient.data[load][lo:hi], 1)
	}); err != nil {
		return 0, 0, err
	}
	uniform, before := 0.0, math.Inf(1)
	// The recurrences drift, so only a residual computed afresh may end the work.
	for {
		energy, imbalance, err := c.restart(ctx)
		if err != nil {
			return 0, 0, err
		}
		uniform = max(uniform, energy)
		size := func() float64 { return math.Sqrt(imbalance * (c.reference.direct + max(c.reference.trace, 0))) }
		measure := func() float64 { return size() / max(energy, leastFlux*uniform) }
		if residual = measure(); residual <= c.Tolerance {
			return iterations, residual, nil
		}
		if iterations == c.MaxIterations {
			return 0, 0, fmt.Errorf("solve: %w: %s has residual %.1e after %d iterations, and the tolerance is %g: allow more iterations, loosen the tolerance or lower the contrast",
				ErrNotConverged, stage, residual, iterations, c.Tolerance)
		}
		if !(residual < before/2) {
			return 0, 0, fmt.Errorf("solve: %w: rounding holds the residual of %s at %.1e after %d iterations, and the tolerance is %g: loosen it or lower the contrast",
				ErrNotConverged, stage, residual, iterations, c.Tolerance)
		}
		before = residual
		for keep := 0.0; measure() > c.Tolerance && size() > roundingFloor*uniform && iterations < c.MaxIterations; {
			step, next, err := c.iterate(ctx, keep, imbalance)
			if err != nil {
				return 0, 0, err
			}
			energy, keep, imbalance = energy-step*imbalance, next/imbalance, next
			iterations++
			c.report(ctx, Progress{Stage: stage, Done: iterations, Residual: measure()})
		}
	}
}

// restart computes the residual of the gradient. It returns the gradient's energy, and the
// residual's in the reference medium.
func (c *cell) restart(ctx context.Context) (energy, imbalance float64, err error) {
	energy, err = c.mean(ctx, func(lo, hi int) float64 {
		for _, p := range c.direction.data {
			clear(p[lo:hi])
		}
		return c.respond(c.residual.data, c.gradient.data, lo, hi)
	})
	if err != nil {
		return 0, 0, err
	}
	if err := c.operator.Apply(ctx, c.residual.fields, c.residual.fields); err != nil {
		return 0, 0, err
	}
	imbalance, err = c.mean(ctx, func(lo, hi int) float64 { return c.referenceEnergy(c.residual.data, lo, hi) })
	return energy, imbalance, err
}

// iterate takes one step of conjugate gradients, keeping a share of the last direction.
// It returns the length of the step and the new imbalance.
func (c *cell) iterate(ctx context.Context, keep, imbalance float64) (step, next float64, err error) {
	curvature, err := c.mean(ctx, func(lo, hi int) float64 {
		for i, field := range c.direction.data {
			p, r := field[lo:hi], c.residual.data[i][lo:hi]
			for j := range p {
				p[j] = keep*p[j] - r[j]
			}
		}
		return c.respond(c.flux.data, c.direction.data, lo, hi)
	})
	if err != nil {
		return 0, 0, err
	}
	if err := c.operator.Apply(ctx, c.flux.fields, c.flux.fields); err != nil {
		return 0, 0, err
	}
	step = imbalance / curvature
	next, err = c.mean(ctx, func(lo, hi int) float64 {
		for i, field := range c.gradient.data {
			g, p, r, w := field[lo:hi], c.direction.data[i][lo:hi], c.residual.data[i][lo:hi], c.flux.data[i][lo:hi]
			for j := range g {
				g[j] += step * p[j]
				r[j] += step * w[j]
			}
		}
		return c.referenceEnergy(c.residual.data, lo, hi)
	})
	return step, next, err
}

// meanFlux sets the flux of a solved load, and returns its column of the effective tensor.
func (c *cell) meanFlux(ctx context.Context, load int) ([]float64, error) {
	energy, err := c.mean(ctx, func(lo, hi int) float64 { return c.respond(c.flux.data, c.gradient.data, lo, hi) })
	if err != nil {
		return nil, err
	}
	column := make([]float64, c.components())
	for i, flux := range c.flux.data {
		// On the diagonal the energy equals the mean flux, and has only the square of its error.
		mean := energy
		if i != load {
			if mean, err = c.mean(ctx, func(lo, hi int) float64 { return total(flux[lo:hi]) }); err != nil {
				return nil, err
			}
		}
		column[i] = mean / (c.mandel(i) * c.mandel(load)) / c.scale
		if !finite(column[i]) {
			return nil, overflow[float64]()
		}
	}
	return column, nil
}

// giveFields hands over the local fields in the caller's units and Voigt's notation, which spoils them.
func (c *cell) giveFields(ctx context.Context, load int) error {
	if c.Fields == nil {
		return nil
	}
	if err := sweep(ctx, c.workers(), len(c.direct), func(lo, hi int) {
		for i, gradient := range c.gradient.data {
			toStrain, toStress := c.mandel(i)/c.mandel(load), 1/(c.mandel(i)*c.mandel(load))
			for j := lo; j < hi; j++ {
				gradient[j] *= toStrain
				c.flux.data[i][j] *= toStress / c.scale
			}
		}
	}); err != nil {
		return err
	}
	return c.Fields(load, c.gradient.fields, c.flux.fields)
}
