package solve

import (
	"math"

	"github.com/kronconv/kronconv/convnd"
)

// Conduction and elasticity are one problem here. A gradient is a list of components:
// one for each axis, or a strain in Mandel's notation (normal components first, shear
// ones times √2), in which the plain dot product is the tensor one.

// A law is isotropic: flux = direct·gradient, plus trace·tr(gradient) on normal components.
type law struct{ direct, trace float64 }

// isotropic returns Hooke's law, whose coefficients are 2μ and Lamé's λ.
func isotropic(bulk, shear float64) law { return law{2 * shear, bulk - 2*shear/3} }

// A material is a law at every voxel.
type material struct {
	shape     []int
	direct    []float64 // the conductivity, or the shear modulus
	bulk      []float64 // nil for conduction
	scale     float64   // multiplies both while solving
	reference law       // scaled already

	differences bool // whether gradients are finite differences
}

// pairs lists the two axes of each component of a strain, by rank.
var pairs = [...][][2]int{
	2: {{0, 0}, {1, 1}, {0, 1}},
	3: {{0, 0}, {1, 1}, {2, 2}, {1, 2}, {0, 2}, {0, 1}},
}

func (m *material) elastic() bool { return m.bulk != nil }

func (m *material) components() int {
	if m.elastic() {
		return len(pairs[len(m.shape)])
	}
	return len(m.shape)
}

// mandel is the factor by which a component exceeds its entry in the tensor.
func (m *material) mandel(component int) float64 {
	if component >= len(m.shape) {
		return math.Sqrt2
	}
	return 1
}

// respond sets flux from gradient on a range of voxels, and returns their dot product.
func (m *material) respond(flux, gradient [][]float64, lo, hi int) float64 {
	direct, scale := m.direct[lo:hi], m.scale
	if m.elastic() {
		scale *= 2
	}
	for c := range flux {
		f, g := flux[c][lo:hi], gradient[c][lo:hi]
		for i, v := range direct {
			f[i] = scale * v * g[i]
		}
	}
	if m.elastic() {
		rank := len(m.shape)
		for i := lo; i < hi; i++ {
			pressure := isotropic(m.scale*m.bulk[i], m.scale*m.direct[i]).trace * trace(gradient[:rank], i)
			for _, f := range flux[:rank] {
				f[i] += pressure
			}
		}
	}
	sum := 0.0
	for c := range flux {
		sum += dot(flux[c][lo:hi], gradient[c][lo:hi])
	}
	return sum
}

// referenceEnergy is what respond would return in the reference medium.
func (m *material) referenceEnergy(gradient [][]float64, lo, hi int) float64 {
	var squares, traces float64
	for _, g := range gradient {
		squares += dot(g[lo:hi], g[lo:hi])
	}
	if m.elastic() {
		for i := lo; i < hi; i++ {
			t := trace(gradient[:len(m.shape)], i)
			traces += t * t
		}
	}
	return m.reference.direct*squares + m.reference.trace*traces
}

func trace(normal [][]float64, i int) float64 {
	sum := 0.0
	for _, g := range normal {
		sum += g[i]
	}
	return sum
}

// green returns the Green operator Γ of the reference medium, which turns a flux
// into the gradient that its imbalance drives.
func (m *material) green(spacing []float64) convnd.MatrixSymbol {
	count, rank, ref := m.components(), len(m.shape), m.reference
	symbol := convnd.MatrixSymbol{Outputs: count, Inputs: count, Symmetric: true}
	normal := m.normal
	if m.differences {
		normal = differenceNormal
	}
	symbol.At = func(k []float64, g []complex128) {
		n := normal(k, spacing)
		if !m.elastic() {
			for i := range rank {
				for j := range rank {
					g[i*count+j] = complex(n[i]*n[j]/ref.direct, 0)
				}
			}
			return
		}
		// traction[c] is component c, as a tensor, applied to the normal.
		var traction [6][3]float64
		var along [6]float64
		for c, p := range pairs[rank] {
			weight := m.mandel(c) / 2
			traction[c][p[0]] += weight * n[p[1]]
			traction[c][p[1]] += weight * n[p[0]]
			along[c] = 2 * weight * n[p[0]] * n[p[1]]
		}
		// The acoustic tensor has eigenvalue μ across the normal and λ + 2μ along it.
		transverse, longitudinal := 2/ref.direct, 1/(ref.trace+ref.direct)
		for i := range count {
			for j := range count {
				a, b := &traction[i], &traction[j]
				g[i*count+j] = complex(transverse*(a[0]*b[0]+a[1]*b[1]+a[2]*b[2])+(longitudinal-transverse)*along[i]*along[j], 0)
			}
		}
	}
	return symbol
}

// normal returns the unit vector along a wave, or zero if the wave may not fluctuate.
//
// A Nyquist component has no sign, and conjugate gradients need one direction for both
// signs. The choices below keep the grid's mirror symmetries, and keep laminates exact.
func (m *material) normal(k, spacing []float64) (n [3]float64) {
	var nyquist [3]bool
	count := 0
	for axis, wave := range k {
		if math.Abs(wave) == math.Pi {
			nyquist[axis] = true
			count++
		} else {
			n[axis] = wave / spacing[axis]
		}
	}
	// Stripes one voxel wide face their axis. A chequerboard faces none, but Hill's
	// exact bulk modulus needs a direction for every wave, so there the axes take turns.
	if count == 1 || count > 1 && n == [3]float64{} && m.elastic() {
		axis := 0
		for a := range k {
			if nyquist[a] && !nyquist[(a+2)%3] {
				axis = a
			}
		}
		n = [3]float64{}
		n[axis] = 1
	}
	return unit(n)
}

// differenceNormal is the normal for a gradient that is taken at the centre of a voxel from
// the values at its corners: a difference along one axis, and a mean along the others.
func differenceNormal(k, spacing []float64) [3]float64 {
	var n [3]float64
	fill(n[:len(k)], 1)
	for along, wave := range k {
		sin, cos := math.Sincos(wave / 2)
		if math.Abs(wave) == math.Pi {
			cos = 0
		}
		for axis := range k {
			if axis == along {
				n[axis] *= sin / spacing[axis]
			} else {
				n[axis] *= cos
			}
		}
	}
	return unit(n)
}

// unit scales a vector to length 1, unless it is zero.
func unit(n [3]float64) [3]float64 {
	length := math.Sqrt(n[0]*n[0] + n[1]*n[1] + n[2]*n[2])
	if length == 0 {
		return n
	}
	return [3]float64{n[0] / length, n[1] / length, n[2] / length}
}
