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
	doubt = 1.3

	cacheLine = 64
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
		if m.small && m.axes[a].taps > 1 {
			list = thrifty(list)
		}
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

// alone reports whether each position on a batch axis needs blocks of its own.
// Interpolation needs one kernel sum for a whole block.
func (m *model) alone(a *axis, method Method) bool {
	return a.kernels > 1 && (method == Direct || m.set.nan == Interpolate)
}

// chunks returns the tilings of an axis along which nothing is transformed.
func (m *model) chunks(a *axis, method Method) []tiling {
	if m.alone(a, method) {
		return a.evenly(1, 1)
	}
	return a.evenly(max(longestChunk, 4*a.taps), cacheLine/m.kind.bytes)
}

// transformed reports whether FFT and Blocks transform an axis.
// One tap needs no transform, but a plan must have an axis to transform.
func (m *model) transformed(i int) bool {
	return m.axes[i].taps > 1 || !slices.ContainsFunc(m.axes, func(a axis) bool { return a.taps > 1 }) &&
		i == slices.IndexFunc(m.axes, func(a axis) bool { return a.convolved })
}

// transformOptions returns the tilings of each axis for FFT and Blocks.
func (m *model) transformOptions() [][]tiling {
	options := make([][]tiling, len(m.axes))
	unit := cacheLine / m.kind.bytes // so that blocks share no cache line of the output
	for i := range m.axes {
		if a := &m.axes[i]; m.transformed(i) {
			options[i] = a.transforms(m.set.boundary, m.set.method != FFT, unit)
		} else {
			options[i] = m.chunks(a, Blocks)
		}
		unit = ceilDiv(unit, m.axes[i].out)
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

// directChoices returns blocks for a direct sum of these stencils, best first.
func (m *model) directChoices(all []stencil) []choice {
	m.weigh(all)
	list := m.search(m.directOptions(), m.direct)
	for i := range list {
		list[i].method = Direct
	}
	return list
}

// directOptions returns the tilings of each axis for Direct.
func (m *model) directOptions() [][]tiling {
	options := make([][]tiling, len(m.axes))
	for i := range m.axes {
		options[i] = m.chunks(&m.axes[i], Direct)
	}
	// Lines that start on a cache line keep the loads of the slower axes' taps aligned.
	if line := cacheLine / m.kind.bytes; len(m.axes) > 1 && m.axes[0].taps > 1 {
		for i, t := range options[0] {
			if t.length*m.kind.bytes >= shortRun {
				options[0][i].length = ceilDiv(t.length, line) * line
			}
		}
	}
	return options
}

// choose picks the method and its blocks. It calls factors only if a direct sum has a chance.
func choose[T tensor.Elem](m *model, factors func() ([]stencil, error)) (best choice, err error) {
	if m.set.tuning.given() {
		return follow[T](m, factors)
	}
	best.score = math.Inf(1)
	sumIfBelow := func(score float64) error {
		if best.grid != nil || m.set.method != Direct && (m.set.method != Auto || m.directFloor() >= score) {
			return nil
		}
		all, err := factors()
		if err == nil {
			best = m.directChoices(all)[0]
		}
		return err
	}
	// For a small kernel, looking at transforms could take longer than the sum.
	floor := m.transformFloor()
	if err := sumIfBelow(floor); err != nil {
		return best, err
	}
	if m.set.method != Direct && best.score > floor {
		list := m.transformChoices()
		if err := sumIfBelow(list[0].score * doubt); err != nil {
			return best, err
		}
		best, err = refine[T](m, best, list)
	}
	switch {
	case !math.IsInf(best.score, 1):
		return best, nil
	case err != nil:
		return best, fmt.Errorf("convnd: the padded input: %w", err)
	}
	return best, fmt.Errorf("convnd: method %v has no plan for this job within the memory cap of %d bytes", m.set.method, m.set.memory)
}

// refine designs the transforms of those sketches that may repay it, and returns the best
// choice. It fails only if no transform could be designed.
func refine[T tensor.Elem](m *model, best choice, sketches []choice) (choice, error) {
	var failure error
	designed := 0.0
	for _, c := range sketches {
		limit := best.score/doubt - designCost // beyond the job's allowance, only for a clear gain
		if designed+1 <= min(mostDesigns, best.score/designCost/100) {
			limit = best.score * doubt
		} else if designed == 0 {
			limit = best.score
		}
		if c.score > limit {
			break
		}
		if err := design[T](m, &c); err != nil {
			failure = cmp.Or(failure, err)
			continue
		}
		if designed++; c.score < best.score {
			best = c
		}
	}
	if designed > 0 {
		failure = nil
	}
	return best, failure
}

// design gives a choice the recipe for its blocks, and the cost that follows from it.
func design[T tensor.Elem](m *model, c *choice) (err error) {
	shape, axes := c.grid.forPlan()
	if c.recipe, err = plan.Design[T](shape, m.set.forPlan(axes)); err == nil {
		c.cost = m.fourier(c.grid, c.recipe)
		c.score = m.score(c.cost)
	}
	return err
}

func (s *settings) forPlan(axes []int) plan.Options {
	return plan.Options{ISA: s.isa, Caches: s.caches, Axes: axes, Tuning: s.tuning.Plan}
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
