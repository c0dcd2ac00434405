package solve

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kronconv/kronconv/tensor"
)

// ErrNotConverged is wrapped by the error of a solver that did not reach its tolerance.
var ErrNotConverged = errors.New("no convergence")

// HomogenizeOptions holds the settings of [Conductivity] and [Stiffness].
type HomogenizeOptions struct {
	Control
	// Spacing is the size of a voxel on each axis. Only the ratios matter. Empty means cubes.
	Spacing []float64
	// Differences takes gradients by Willot's finite differences in place of Fourier series.
	// They ring less and need fewer iterations at high contrast. A cell with voids, where a
	// property is zero, always gets them, because Fourier series do not converge there.
	Differences bool
	// Tolerance is the residual at which a load is solved: the root mean square of
	// the flux or stress that is out of balance, over the mean one along the load.
	// Zero means 1e-8.
	Tolerance float64
	// MaxIterations is the limit for each load. Zero means 10000.
	MaxIterations int
	// Fields, if set, is given the local fields of each load when it is solved: the
	// gradient and conductivity times gradient, or the strain and the stress. Load
	// and components are numbered as the rows of [Effective.Tensor]. The tensors are
	// reused after it returns, and an error from it stops the solver.
	Fields func(load int, gradient, flux []*tensor.Tensor[float64]) error
}

// Effective is the uniform material that behaves like a periodic cell.
type Effective struct {
	// Tensor is symmetric. A conductivity has a row for each axis. A stiffness is in
	// Voigt's notation with engineering shear strains, and its rows are the axis pairs
	// 00, 11, 01 in 2-D and 00, 11, 22, 12, 02, 01 in 3-D.
	Tensor [][]float64
	// Iterations and Residuals have one entry for each load, that is, each column of Tensor.
	Iterations []int
	Residuals  []float64
	// Differences says whether finite differences were used.
	Differences bool
}

// Conductivity returns the effective conductivity of a periodic cell with 2 or 3
// axes, given the conductivity of each voxel, which must not be negative.
func Conductivity(ctx context.Context, conductivity *tensor.Tensor[float64], o HomogenizeOptions) (*Effective, error) {
	span, err := checkProperty("conductivity", conductivity, nil)
	if err != nil {
		return nil, err
	}
	m := material{shape: conductivity.Shape(), scale: span.scale(), direct: conductivity.Data()}
	m.reference.direct = span.middle(m.scale)
	m.differences = o.Differences || span.least == 0
	return m.homogenize(ctx, o)
}

// Stiffness returns the effective stiffness of a periodic cell of isotropic elastic
// voxels, given their bulk and shear moduli, which must not be negative.
// A cell with 2 axes is in plane strain, and the moduli are still those of the 3-D material.
func Stiffness(ctx context.Context, bulk, shear *tensor.Tensor[float64], o HomogenizeOptions) (*Effective, error) {
	bulks, err := checkProperty("bulk modulus", bulk, nil)
	if err != nil {
		return nil, err
	}
	shears, err := checkProperty("shear modulus", shear, bulk.Shape())
	if err != nil {
		return nil, err
	}
	m := material{shape: bulk.Shape(), scale: min(bulks.scale(), shears.scale()), direct: shear.Data(), bulk: bulk.Data()}
	m.reference = isotropic(bulks.middle(m.scale), shears.middle(m.scale))
	m.differences = o.Differences || min(bulks.least, shears.least) == 0
	return m.homogenize(ctx, o)
}

// FromLabels returns the field that has values[label] wherever an image has that label.
func FromLabels(labels *tensor.Tensor[float64], values map[int]float64) (*tensor.Tensor[float64], error) {
	if err := checkTensor("label image", labels, nil); err != nil {
		return nil, err
	}
	field, err := tensor.New[float64](labels.Shape()...)
	if err != nil {
		return nil, err
	}
	out := field.Data()
	for i, label := range labels.Data() {
		if label != math.Trunc(label) || math.Abs(label) > math.MaxInt32 {
			return nil, newValueError("label", labels, i, "labels must be whole numbers of at most 31 bits")
		}
		value, ok := values[int(label)]
		if !ok {
			return nil, newValueError("label", labels, i, "no value was given for that phase")
		}
		out[i] = value
	}
	return field, nil
}

// An extent is the range of a material property.
type extent struct{ least, most float64 }

// scale brings the property near 1, so that its units cannot overflow a square.
// It is a power of two, and so rounds nothing.
func (e extent) scale() float64 {
	_, exponent := math.Frexp(e.most)
	return math.Ldexp(1, min(-exponent, 1000))
}

// middle is Moulinec and Suquet's choice of reference medium.
func (e extent) middle(scale float64) float64 { return (e.least*scale + e.most*scale) / 2 }

func checkProperty(name string, t *tensor.Tensor[float64], shape []int) (extent, error) {
	if err := checkTensor(name, t, shape); err != nil {
		return extent{}, err
	}
	if t.Rank() != 2 && t.Rank() != 3 {
		return extent{}, fmt.Errorf("solve: a cell must have 2 or 3 axes, and the %s has %d", name, t.Rank())
	}
	if i := slices.IndexFunc(t.Data(), func(v float64) bool { return v < 0 || !finite(v) }); i >= 0 {
		return extent{}, newValueError(name, t, i, "it must be finite and not negative")
	}
	e := extent{slices.Min(t.Data()), slices.Max(t.Data())}
	if e.most == 0 {
		return extent{}, fmt.Errorf("solve: the %s is zero everywhere", name)
	}
	return e, nil
}
