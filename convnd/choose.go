package convnd

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/tensor"
)

const (
	// longestChunk bounds the step of blocks that need no transform along the axis.
	longestChunk = 1 << 15
	// designCost is roughly the time of plan.Design. A job gets one call for each
	// hundred of these that it takes itself, up to mostDesigns.
	designCost  = 250e3
	mostDesigns = 8
	// doubt is the factor by which a sketch of a transform may be wrong.
	doubt = 1.6
)

// A choice is one way to do a job.
type choice struct {
	method Method
	grid   grid
	recipe *plan.Recipe // nil for a direct sum
	cost   estimate
	score  float64
}

func byScore(a, b choice) int { return cmp.Compare(a.score, b.score) }

// search returns good grids, best first. It adds one axis at a time, and keeps
// the cheapest grid so far in each class of block size.
func (m *model) search(options [][]tiling, price func(grid) estimate) []choice {
	kept := []choice{{}}
	for a, list := range options {
		var next []choice
		slot := map[int]int{}
		trial, toCome := make(grid, a+1), product(m.axes[a+1:].outputShape())
		for _, c := range kept {
			copy(trial, c.grid)
			for _, trial[a] = range list {
				cost := price(trial)
				cost.time *= toCome // they multiply the work, but not the preparation
				score := m.score(cost)
				class := 2 * sizeClass(trial.volume())
				if trial.split() {
					class++
				}
				if i, ok := slot[class]; !ok {
					slot[class] = len(next)
					next = append(next, choice{grid: slices.Clone(trial), cost: cost, score: score})
				} else if score < next[i].score {
					copy(next[i].grid, trial)
					next[i].cost, next[i].score = cost, score
				}
			}
		}
		kept = next
	}
	slices.SortStableFunc(kept, byScore)
	return kept
}

// chunks returns the tilings of an axis along which nothing is transformed.
func (m *model) chunks(a *axis, alone bool) []tiling {
	if a.kernels > 1 && alone {
		return a.evenly(1, 1)
	}
	const cacheLine = 64
	return a.evenly(max(longestChunk, 4*a.taps), cacheLine/m.kind.bytes)
}

// transformOptions returns the tilings of each axis for FFT and Blocks.
func (m *model) transformOptions() [][]tiling {
	// One tap needs no transform, but a plan must have an axis to transform.
	lone := -1
	if !slices.ContainsFunc(m.axes, func(a axis) bool { return a.taps > 1 }) {
		lone = slices.IndexFunc(m.axes, func(a axis) bool { return a.convolved })
	}
	options := make([][]tiling, len(m.axes))
	for i := range m.axes {
		if a := &m.axes[i]; a.taps > 1 || i == lone {
			options[i] = a.transforms(m.set.boundary, m.set.method != FFT)
		} else {
			// Interpolation needs one kernel sum for a whole block.
			options[i] = m.chunks(a, m.set.nan == Interpolate)
		}
	}
	return options
}

// transformChoices returns the ways by FFT and by Blocks that the settings allow, with sketched costs.
func (m *model) transformChoices() []choice {
	list := m.search(m.transformOptions(), m.sketch)
	whole := func(c choice) bool { return !c.grid.split() }
	if m.set.method == Blocks && slices.ContainsFunc(list, func(c choice) bool { return !whole(c) }) {
		list = slices.DeleteFunc(list, whole)
	}
	for i, c := range list {
		if list[i].method = Blocks; whole(c) && m.set.method != Blocks {
			list[i].method = FFT
		}
	}
	return list
}

// directChoice returns the best blocks for a direct sum of these stencils.
func (m *model) directChoice(all []stencil) choice {
	m.products, m.passes = make([]float64, len(m.axes)), make([]float64, len(m.axes))
	for _, s := range all {
		for _, f := range s {
			m.products[f.axis] += float64(f.products()) / float64(len(all))
			m.passes[f.axis] += 1 / float64(len(all))
			m.imaginary = m.imaginary || f.imaginary()
		}
	}
	best := m.search(m.directOptions(), m.direct)[0]
	best.method = Direct
	return best
}

// directOptions returns the tilings of each axis for Direct.
func (m *model) directOptions() [][]tiling {
	options := make([][]tiling, len(m.axes))
	for i := range m.axes {
		options[i] = m.chunks(&m.axes[i], true)
	}
	// Lines that start on a cache line keep the loads of the slower axes' taps aligned.
	if line := 64 / m.kind.bytes; len(m.axes) > 1 && m.axes[0].taps > 1 {
		for i, t := range options[0] {
			if t.length*m.kind.bytes >= shortRun {
				options[0][i].length = ceilDiv(t.length, line) * line
			}
		}
	}
	return options
}

// directFloor is the least that a direct sum can cost unless most taps are zero.
func (m *model) directFloor() float64 {
	taps := 0.0
	for _, a := range m.axes {
		taps += float64(a.taps - 1)
	}
	return m.kernels * product(m.axes.outputShape()) * float64(m.kind.bytes) / m.vector * taps * tapCost
}

// choose picks the method and its blocks. It calls factors only if a direct sum has a chance.
func choose[T tensor.Elem](m *model, factors func() ([]stencil, error)) (choice, error) {
	best := choice{score: math.Inf(1)}
	var list []choice
	if m.set.method != Direct {
		list = m.transformChoices()
	}
	if m.set.method == Direct || m.set.method == Auto && m.directFloor() < list[0].score*doubt {
		all, err := factors()
		if err != nil {
			return best, err
		}
		best = m.directChoice(all)
	}
	var failure error
	designed := 0.0
	for _, c := range list {
		if !math.IsInf(best.score, 1) && (c.score > best.score*doubt && designed == 0 ||
			c.score > list[0].score*doubt || designed >= min(mostDesigns, c.score/designCost/100)) {
			break
		}
		shape, axes := c.grid.forPlan()
		var err error
		if c.recipe, err = plan.Design[T](shape, m.set.forPlan(axes)); err != nil {
			failure = cmp.Or(failure, err)
			continue
		}
		designed++
		c.cost = m.fourier(c.grid, c.recipe)
		if c.score = m.score(c.cost); c.score < best.score {
			best = c
		}
	}
	switch {
	case !math.IsInf(best.score, 1):
		return best, nil
	case failure != nil && designed == 0:
		return best, fmt.Errorf("convnd: the padded input: %w", failure)
	}
	return best, fmt.Errorf("convnd: method %v has no plan for this job within the memory cap of %d bytes", m.set.method, m.set.memory)
}

func (s *settings) forPlan(axes []int) plan.Options {
	return plan.Options{ISA: s.isa, Caches: s.caches, Axes: axes}
}

// staff returns how many blocks run side by side, and how many workers each of them gets.
// Either way the result has the same bits.
func (m *model) staff(c *choice) (side, inner int) {
	workers := int(max(1, min(float64(m.set.workers), c.cost.time/threadCost)))
	fits := func(blocks, workers int) bool {
		memory := c.cost.memory(blocks, workers)
		return m.set.memory == 0 || memory+float64(blocks)*c.cost.repair <= float64(m.set.memory)
	}
	for workers > 1 && !fits(1, workers) {
		workers--
	}
	blocks := c.grid.blocks()
	side = int(min(float64(workers), blocks))
	// A block that is small, or that is summed directly, cannot be shared.
	divisible := c.recipe != nil && c.recipe.Cost > 2*threadCost*float64(min(workers, 4))
	for side > 1 && (!fits(side, side) || divisible && c.cost.memory(side, side) > m.budget) {
		side--
	}
	// Side by side, some workers may idle through the last round.
	const leastUse = 0.85
	if divisible && blocks/math.Ceil(blocks/float64(side)) < leastUse*float64(workers) {
		return 1, workers
	}
	return side, 1
}
