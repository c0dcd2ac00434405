package convnd

import (
	"math"
	"math/bits"

	"github.com/kronconv/kronconv/plan"
)

// The cost model, in nanoseconds on one core. It was fitted on an AVX2 processor,
// and only the ratios matter.
const (
	blockCost   = 120   // to aim the windows of a block
	lineCost    = 14    // to find a line of a block, in reading and in writing
	moveCost    = 0.07  // for each byte read or written through a window
	restartCost = 0.06  // more for each byte of the first page of a line, until prefetching catches up
	gatherCost  = 0.7   // for each element of a line that is not contiguous
	freshCost   = 0.3   // for each byte of new memory
	tableCost   = 1.0   // for each byte of a plan's tables
	planCost    = 150e3 // to search for blocks and compile a plan
	searchCost  = 80e3  // to weigh the blocks of one axis, which a direct sum can be spared
	cutCost     = 450   // more for each pair of ways to cut its transform
	factorCost  = 50    // to see whether one weight is a product
	factorBytes = 40    // and the memory for that
	tapCost     = 0.35  // for one vector multiply-add of a direct sum
	rotateCost  = 0.8   // to multiply an element by i
	callCost    = 25    // to start a direct sum on one run
	stageCost   = 1.05  // for one vector in one radix-2 stage, forward and back
	threadCost  = 60e3  // the least work that repays the start of a worker
	passTaps    = 3     // the taps that cost as much as one more pass of a direct sum
	otherEffort = 12    // typical radix-2 stages of a block beside those of one axis

	// overBudget is the factor by which a plan must be faster to be allowed more than the usual memory.
	overBudget = 2
	// freeMemory is the memory that any job may use.
	freeMemory = 16 << 20
)

// effort returns the work of a transform for each point, in radix-2 stages,
// and the number of the length's divisors that are products of its radices.
func effort(length int) (stages float64, divisors int) {
	twos := bits.TrailingZeros(uint(length))
	sum, rest := float64(twos), length>>twos
	divisors = twos + 1
	for _, p := range [...]struct {
		radix  int
		effort float64
	}{{3, 2.1}, {5, 2.8}, {7, 3.4}, {11, 6}, {13, 7}} {
		for before := divisors; rest%p.radix == 0; rest /= p.radix {
			sum, divisors = sum+p.effort, divisors+before
		}
	}
	if rest > 1 {
		sum += 3 * math.Log2(float64(rest)) // a large prime
	}
	return sum, divisors
}

// An estimate is the modelled time and memory of a job.
type estimate struct {
	time      float64 // of one application
	setup     float64 // of the preparation
	shared    float64 // bytes for the whole call
	perBlock  float64 // bytes for each block in progress
	perWorker float64
	repair    float64 // bytes more for each block in progress, if it has a NaN
}

func (e estimate) memory(blocks, workers int) float64 {
	return e.shared + float64(blocks)*e.perBlock + float64(workers)*e.perWorker
}

// A model prices the ways to do one job. It does not know the number of workers,
// so that the choice, and with it every bit of the result, cannot depend on that.
type model struct {
	axes    geometry
	set     *settings
	kind    numberKind
	vector  float64 // bytes in a vector register
	kernels float64 // in the bank
	large   bool    // whether the input is beyond the L2 cache
	huge    bool    // whether the outputs are beyond every cache
	small   bool    // whether the job is too short for a long search, and needs no care for memory
	kept    float64 // bytes of the copies of the kernels
	budget  float64 // the usual memory: half as much again as the job's own arrays

	probed float64 // the products for each output of a direct sum, if a probe could tell

	// For a direct sum: the work of the pass that starts at each axis, as a mean over the slices.
	products, passes []float64
	imaginary        bool
}

// score ranks an estimate. It is infinite if the memory cap is broken.
func (m *model) score(e estimate) float64 {
	memory := e.memory(1, 1)
	cost := e.time + e.setup + memory*freshCost
	switch {
	case !m.withinCap(e):
		return math.Inf(1)
	case memory > m.budget:
		return cost * overBudget
	}
	return cost
}

func (m *model) withinCap(e estimate) bool {
	return m.set.memory == 0 || e.memory(1, 1)+e.repair <= float64(m.set.memory)
}

// planning returns what a transform that takes this long is charged for being planned. A filter may be
// used often, so the charge at most doubles its time. A circular one is for loops, and pays none.
func (m *model) planning(cuts int, time float64) float64 {
	if m.set.mode == Circular {
		return 0
	}
	return min(planCost+cutCost*float64(cuts*cuts), time)
}

// transformFloor is about the least that FFT or Blocks can cost, with the search that would tell.
func (m *model) transformFloor() float64 {
	stages, search := 2.0, 0.0
	for _, a := range m.axes {
		if a.taps > 1 {
			stages += math.Log2(float64(min(a.out, 8*a.taps)))
			search += searchCost
		}
	}
	const overlap = 1.25 // of blocks that are so short, or the padding of one
	bytes := overlap * product(m.axes.outputShape()) * float64(m.kind.bytes)
	time := (1 + m.kernels) / 2 * (bytes/m.vector*stages*stageCost + 2*bytes*moveCost)
	return time + m.planning(0, time)*(1+search/planCost)
}

// frame returns what every method spends on moving blocks and on repairing them.
func (m *model) frame(g grid) estimate {
	volume, width, gather, cell, open := 1.0, 1.0, 0.0, 1.0, true
	broken := false // whether a line is only part of one of the input's
	for a := range g {
		t, length := &g[a], float64(g[a].length)
		volume *= length
		if open && t.length > 1 {
			if width == 1 && cell > 1 {
				gather = gatherCost * min(cell, 8) // each element drags its cache line along
			}
			width, broken = width*length, t.count > 1
			open = t.length == m.axes[a].in && t.step == t.length && gather == 0
		} else if m.axes[a].in > 1 && width > 1 {
			open = false
		}
		cell *= float64(m.axes[a].in)
	}
	bytes, sides := float64(m.kind.bytes), 1+m.kernels
	const lineBytes, maskBytes, pageBytes = 8, 2, 4096
	e := estimate{shared: m.kept, perBlock: sides * volume / width * lineBytes}
	line := float64(lineCost)
	if broken && m.large {
		line += min(width*bytes, pageBytes) * restartCost
	}
	e.time = g.blocks() * sides / 2 * (blockCost + volume*(line/width+2*bytes*moveCost+gather))
	if m.set.checked && m.set.nan != Reject {
		e.repair = volume*(m.kernels*bytes+maskBytes) + e.perBlock
	}
	if m.set.nan == Interpolate {
		e.perBlock, e.repair = e.perBlock+e.repair+volume*m.kernels*bytes, 0
	}
	return e
}

// sketch stands in for plan.Design, which is too slow to call for every grid.
func (m *model) sketch(g grid) estimate {
	stages, batchFirst, promoted := 2.0, false, false
	for a := range g {
		stages += g[a].effort
		promoted = promoted || batchFirst && g[a].transformed
		batchFirst = batchFirst || !g[a].transformed && g[a].length > 1
	}
	bytes := g.volume() * float64(m.kind.bytes)
	if promoted && m.kind.parts == 1 {
		bytes *= 2
	}
	vectors := max(bytes/m.vector, m.vector) // lanes run across lines, so tiny blocks leave them idle
	return m.fourier(g, &plan.Recipe{
		Cost:          blockCost + vectors*stages*stageCost,
		SpectrumBytes: int64(min(bytes, math.MaxInt64/2)),
		WorkBytes:     int64(min(bytes, math.MaxInt64/2)),
		InPlace:       true,
	})
}

// fourier prices transforms of the blocks of g by the given recipe.
func (m *model) fourier(g grid, r *plan.Recipe) estimate {
	e, spectra := m.frame(g), m.kernels*g.variants(m.axes)
	switch {
	case m.kernels > 1:
		e.perBlock += (1 + m.kernels) * float64(r.WorkBytes)
	case m.axes.plain(g) && r.InPlace:
		e.time = g.blocks() * blockCost
	default:
		e.perBlock += float64(r.WorkBytes)
	}
	if m.axes.conjugates(g) {
		e.shared = 0
	}
	e.time += g.blocks() * r.Cost * (1 + m.kernels) / 2
	cuts := 0
	for a := range g {
		cuts += g[a].cuts
	}
	e.setup = spectra*r.Cost/2 + float64(r.TableBytes)*tableCost + m.planning(cuts, e.time)
	e.shared += spectra*float64(r.SpectrumBytes) + float64(r.TableBytes)
	e.perWorker = float64(r.ScratchBytes)
	return e
}
