// Package poisson describes the equation −∇²u + κ²u = f on a regular grid, so
// that the solver for one machine and the one for a cluster mean the same by it.
package poisson

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Lengths are kept inside this range so that their squares neither overflow nor vanish.
const smallest, largest = 1e-100, 1e100

// An Equation is a checked grid and its screening. Axes are in tensor order, fastest first.
type Equation struct {
	Shape     []int
	Spacing   []float64 // one for each axis
	Screening float64   // κ
}

// New checks an equation. The spacing is empty for 1, one value for all axes, or one for each.
func New(shape []int, spacing []float64, screening float64) (*Equation, error) {
	if len(shape) < 1 || len(shape) > 3 {
		return nil, fmt.Errorf("the source has %d axes: Poisson's equation is solved in 1 to 3", len(shape))
	}
	h, err := PerAxis("spacing", spacing, len(shape))
	if err != nil {
		return nil, err
	}
	if screening != 0 && !usable(screening) {
		return nil, fmt.Errorf("the screening is %g: it must be 0, or from %g to %g", screening, smallest, largest)
	}
	return &Equation{Shape: slices.Clone(shape), Spacing: h, Screening: screening}, nil
}

// PerAxis expands a list of lengths to one for each axis: none means 1, and one serves all.
func PerAxis(name string, lengths []float64, rank int) ([]float64, error) {
	for _, v := range lengths {
		if !usable(v) {
			return nil, fmt.Errorf("the %s is %g: it must be positive, from %g to %g", name, v, smallest, largest)
		}
	}
	switch len(lengths) {
	case 0:
		return slices.Repeat([]float64{1}, rank), nil
	case 1:
		return slices.Repeat(lengths, rank), nil
	case rank:
		return slices.Clone(lengths), nil
	}
	return nil, fmt.Errorf("the %s has %d values for %d axes: give one, or one for each axis", name, len(lengths), rank)
}

func usable(v float64) bool { return v >= smallest && v <= largest }

// Symbol is the periodic solution operator 1/(|k/h|² + κ²) at a wave vector in
// radians per sample. Without screening it is 0 at k = 0, which removes the mean.
// It is real and even on every axis.
func (e *Equation) Symbol(k []float64) complex128 {
	sum := e.Screening * e.Screening
	for axis, h := range e.Spacing {
		wave := k[axis] / h
		sum += wave * wave
	}
	if sum == 0 {
		return 0
	}
	return complex(1/sum, 0)
}

// FitsSingle fails if the least gain, over the points of a doubled grid, is too small for float32.
func (e *Equation) FitsSingle() error {
	const leastNormal = 0x1p-126
	gain := real(e.Symbol(slices.Repeat([]float64{math.Pi}, len(e.Shape)))) / 8
	for _, n := range e.Shape {
		gain /= float64(n)
	}
	if gain < leastNormal {
		return errors.New("the spacing is too small or the screening too large for float32: change the units or use float64")
	}
	return nil
}

// Diagonal returns the length of the diagonal of the grid's box.
func (e *Equation) Diagonal() float64 {
	length := 0.0
	for axis, n := range e.Shape {
		length = math.Hypot(length, float64(n)*e.Spacing[axis])
	}
	return length
}
