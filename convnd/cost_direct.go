package convnd

import (
	"math"

	"github.com/kronconv/kronconv/stage"
)

// The cost of a product that shares its load with another, against one that has its own.
// Along a line, sharing starts with taps that are a vector apart.
const twinShare, wovenShare = 0.68, 0.55

// directFloor is the least that a direct sum can cost unless most taps are zero,
// with the work and memory of finding out whether the kernel is separable.
func (m *model) directFloor() float64 {
	taps := 0.0
	for _, a := range m.axes {
		taps += float64(a.taps - 1)
	}
	taps = max(taps, m.probed)
	vectors := product(m.axes.outputShape()) * float64(m.kind.bytes) / m.vector
	weights := m.kernels * product(m.axes.kernelShape())
	floor := m.kernels*vectors*taps*tapCost*wovenShare + weights*factorCost
	if m.kept+weights*factorBytes > m.budget {
		return floor * overBudget
	}
	return floor
}

// weigh tells the model the stencils that direct is to price.
func (m *model) weigh(all []stencil) {
	m.products, m.passes = make([]float64, len(m.axes)), make([]float64, len(m.axes))
	for _, s := range all {
		for _, f := range s {
			m.products[f.axis] += m.loads(f) / float64(len(all))
			m.passes[f.axis] += 1 / float64(len(all))
			m.imaginary = m.imaginary || f.imaginary()
		}
	}
}

// loads returns the work of a factor for each output, in products that have their own load.
func (m *model) loads(f factor) float64 {
	products, lanes := float64(f.products()), m.vector/float64(m.kind.bytes)
	if m.set.isa == stage.Go {
		return products
	}
	all, across := float64(len(f.weights)), f.slowest()
	if f.imaginary() {
		all *= 2
	}
	taps, row := float64(f.shape[across]), product(m.axes[:across].inputShape())
	if row*float64(m.kind.bytes) >= shortRun || across > f.axis {
		return min(products, all*(twinShare+(1-twinShare)/taps))
	}
	return min(products, all*(wovenShare+(1-wovenShare)*lanes/row/taps))
}

// spill returns the slowdown of work on this many bytes, which grows as they leave each cache.
func (m *model) spill(bytes float64) float64 {
	l2, l3 := float64(m.set.caches.L2), float64(m.set.caches.L3)/2
	return 1 + 0.15*bytes/(bytes+l2) + 0.35*bytes/(bytes+l3)
}

// direct prices a direct sum on the blocks of g.
func (m *model) direct(g grid) estimate {
	e, bytes, volume := m.frame(g), float64(m.kind.bytes), g.volume()
	var work, buffers, passes float64
	for a := range m.axes {
		if m.passes[a] == 0 {
			continue
		}
		// A pass makes runs that span its own axis and all faster ones.
		run, runs, products := 1.0, 1.0, m.products[a]
		for b := range g {
			switch {
			case b < a:
				run *= float64(g[b].length)
			case b == a:
				run *= float64(g[b].step)
			default:
				runs *= float64(g[b].step)
			}
		}
		if run*bytes < shortRun {
			run, runs, buffers, products = volume, 1, 1, products/twinShare
		}
		vectors := run*bytes/m.vector + sumTail
		work += runs * (m.passes[a]*callCost + vectors*(products+m.passes[a]*passTaps)*tapCost)
		passes += m.passes[a]
	}
	buffers = min(3, buffers+math.Ceil(passes))
	if m.imaginary {
		buffers, work = 2*buffers, work+passes*volume*rotateCost
	}
	if buffers > 1 {
		work *= m.spill(2 * buffers * volume * bytes)
	} else {
		e.time /= 2 // one pass reads and writes the arrays themselves, while it sums
	}
	e.time += g.blocks() * m.kernels * work
	e.perBlock += buffers * volume * bytes
	return e
}
