package plan

import "github.com/kronconv/kronconv/stage"

// The model counts processor cycles for each split vector of data, in one direction.
// Its figures are a rounded fit to 3,500 timings of random recipes with AVX2 on a Zen 3,
// but for the floors, which matter only with wider vectors and are estimates.
const (
	cyclesPerNanosecond = 3.3

	callCycles = 80.0 // to start a kernel
	loopCycles = 8.0  // to start its innermost loop
	runCycles  = 50.0 // to start on a row of a tile
	copyCycles = 80.0 // to start copying a row that is padded

	// A cache line's way in and out again, from the level 2 cache, level 3, and memory.
	l2Cycles, l3Cycles, memoryCycles = 0.55, 1.1, 7.0
	// That is what arithmetic leaves unhidden. However little of it a pass has, a line takes this long.
	l2Floor, l3Floor, memoryFloor = 2.0, 5.0, 11.0
	// Streams that fall into one cache set: as many as it has ways, and more.
	fullCycles, conflictCycles = 0.3, 5.0
	// scratchCycles is for each line of a tile, because its loads and stores do not overlap.
	scratchCycles = 1.6
	// filterShare is the part of a trip that a filter costs: it serves both directions, and is never written.
	filterShare = 0.3

	transposeCycles, shuffleCycles, twistCycles = 4.6, 0.1, 3.1 // shuffles are for each lane
	tableCycles                                 = 0.6           // to read a twiddle that is used once
	zipLegCycles                                = 0.05          // for each leg of a stage that also interleaves, and so spills sooner
	untangleCycles                              = 6.5

	loopedCycles  = 13.0 // for the looped kernel of a prime radix, beside loopedLegCycles
	permuteCycles = 10.0 // for a copy that reorders rows
)

var (
	// What fusing a stage with an end saves.
	savings = [...]float64{zipFirst: 4.8, centreLast: 2.8, crossLast: 1.3}

	// A twiddled stage by radix, with 16 vector registers. Radix 1 is a copy.
	fewRegisters = radixCosts{1: 4.4, 4.6, 6.2, 4.9, 7.4, 7.2, 8.6, 6.6, 10.0, 9.5, 12.5, 13: 15.0, 16: 8.5, 15.5, 19: 17.5, 23: 21}
	// With 32 registers. These are estimates: the large radices no longer spill.
	manyRegisters = radixCosts{1: 4.4, 4.6, 6.2, 5.0, 7.4, 7.0, 8.2, 6.4, 9.3, 8.8, 12.0, 13: 14.0, 16: 7.8, 15, 19: 17, 23: 20}
)

const (
	// A tile's scratch and the leaf's take these shares of the level 2 and level 1 caches.
	tileShare, roundShare = 4, 4
	// Addresses this far apart share a set of the level 1 cache, which has this many ways.
	setPeriod, ways = 4096, 8
	cacheLine       = 64
)

type radixCosts [largestGenerated + 1]float64

func stageCosts(isa stage.ISA) *radixCosts {
	if isa == stage.AVX2 || isa == stage.Go {
		return &fewRegisters
	}
	return &manyRegisters
}

// loopedLegCycles returns what each leg adds to the looped kernel. The portable one reuses no loads.
func loopedLegCycles(isa stage.ISA) float64 {
	if isa == stage.Go {
		return 0.85
	}
	return 0.6
}

func (d *designer) lines() float64 { return float64(d.vectorBytes()) / cacheLine }

// trip returns the cost of bringing a vector into the innermost cache, from a working set of so many points.
func (d *designer) trip(points int) float64 {
	return d.traffic(points, l2Cycles, l3Cycles, memoryCycles)
}

// traffic prices a vector of such a working set, given the cycles for a line from each level.
func (d *designer) traffic(points int, l2, l3, memory float64) float64 {
	bytes := float64(points) * float64(2*d.element.size)
	// A cache starts to miss when the data fills half of it, and always misses at twice its size.
	misses := func(size int) float64 { return min(max(4.0/3*(1-float64(size)/2/bytes), 0), 1) }
	return d.lines() * (l2*misses(d.caches.L1) + (l3-l2)*misses(d.caches.L2) + (memory-l3)*misses(d.caches.L3/2))
}

// calls returns the cost of starting so many kernels on so many points.
func (d *designer) calls(count, points int) float64 {
	return callCycles * float64(count*d.lanes) / float64(points)
}

// conflict returns the cost of legs, so many points apart, that evict each other from the innermost cache.
func (d *designer) conflict(legs, apart int) float64 {
	stride := apart * 2 * d.element.size
	switch streams := legs * min(stride&-stride, setPeriod) / setPeriod; {
	case streams > ways:
		return conflictCycles
	case streams == ways:
		return fullCycles
	}
	return 0
}

// A tally sums up the stages between two cuts.
type tally struct {
	cost      float64
	conflicts float64 // if they run in place
	rim       float64 // the conflicts of the first and the last alone
	count     int
	fused     bool
}

// tally takes the points in a row at the lower cut.
func (d *designer) tally(lo, hi cut, e end, row int) (t tally) {
	apart, first, last := hi.size/lo.size*row, 0.0, 0.0
	t.fused = d.walk(lo, hi, e, func(axis int, radices []int, cost float64) {
		if radices == nil {
			apart /= d.length(lo, hi, axis)
		}
		for _, r := range radices {
			apart /= r
			if last = d.conflict(min(r, 16), apart); t.count == 0 {
				first = last
			}
			t.conflicts, t.count = t.conflicts+last, t.count+1
			// A loop of one turn costs nothing: the next one takes its place.
			if turns := apart / d.lanes; turns > 1 {
				t.cost += loopCycles / float64(r*turns)
			}
		}
		t.cost += cost
	})
	t.rim = (first + last) / 2
	return t
}

// packed returns the complex columns of a pass whose rows have so many points.
func (t *Tuning) packed(points int) int {
	if t.Half {
		return ceilDiv(points, 2)
	}
	return points
}

// share returns the split vectors of a pass for each that complex data would have.
func (t *Tuning) share() float64 { return float64(t.packed(2)) / 2 }

// tileCost is the cost of a pass over rows of so many columns, in a working set of so many points.
func (d *designer) tileCost(s tally, rows, columns, set int, t *Tuning) float64 {
	width := d.tile(rows, ceilDiv(columns, d.lanes), t.TileBytes)
	points := rows * width * d.lanes
	cost := s.cost + s.rim + d.trip(set) + d.calls(s.count, points)
	if s.count > 1 {
		cost += float64(s.count)*d.trip(2*points) + scratchCycles*d.trip(set)/memoryCycles + runCycles/float64(width)
	}
	return max(cost, d.traffic(set, l2Floor, l3Floor, memoryFloor)) * t.share()
}

// passCost is the cost of a pass after the first.
func (d *designer) passCost(lo, hi cut, t *Tuning) float64 {
	s := d.tally(lo, hi, plain, t.packed(lo.size))
	if s.count == 0 {
		return d.calls(1, lo.size)
	}
	return d.tileCost(s, hi.size/lo.size, t.packed(lo.size), hi.size, t) + d.calls(1, lo.size)
}

// rimCost is the cost of a first pass down to a cut, given the cuts of the leaf and the panel.
func (d *designer) rimCost(lo, leaf, panel cut, t *Tuning) float64 {
	whole, copyCost := d.whole(), d.radices.costs[1]
	rows, columns := whole.size/lo.size, t.packed(lo.size)
	padded := padRow(d.kept(leaf), panel.size/leaf.size, d.lanes, t.Half)
	s := d.tally(lo, whole, d.rimEnd(), columns)
	extra := func(cost float64) { s.cost, s.count = s.cost+cost, s.count+1 }
	if s.count == 0 || d.element.floats == 2 && !s.fused {
		extra(savings[zipFirst])
	}
	if padded != leaf.size || d.element.floats == 1 && !t.Half {
		extra(copyCost + d.trip(rows*columns)/2)
	}
	if padded != leaf.size {
		s.cost += copyCycles * float64(d.lanes) / float64(t.packed(padded))
	}
	return float64(padded) / float64(leaf.size) * d.tileCost(s, rows, columns, rows*columns, t)
}

// survivors returns the share of the panels below a cut that real data computes.
func (d *designer) survivors(lo cut) float64 {
	rows, selfs := d.whole().size/lo.size, 1
	for axis := lo.axis; axis < len(d.shape); axis++ {
		if n := d.length(lo, d.whole(), axis); d.batch[axis] {
			selfs *= n
		} else {
			selfs *= 2 - n%2
		}
	}
	return float64(rows+selfs) / float64(2*rows)
}

// panelCost is the cost of the stages from a cut down, on panels that reach up to the cut top.
func (d *designer) panelCost(leaf, hi, top cut, t *Tuning) float64 {
	rows, padded := top.size/leaf.size, roundUp(d.kept(leaf), d.lanes)
	span := max(padded, leaf.size)
	width := d.group(rows, span, t.RoundBytes) * d.lanes
	round, growth := width*span, float64(padded)/float64(leaf.size)

	s := d.tally(leaf, hi, crossLast, padded)
	if s.fused {
		s.cost, s.count = s.cost-savings[crossLast], s.count-1
	} else {
		s.conflicts += d.conflict(d.lanes, padded) / 2
	}
	panel := s.cost + s.conflicts + float64(s.count+1)*d.trip(top.size+round) + d.calls(s.count+1, top.size)
	if rows%d.lanes != 0 {
		panel += d.radices.costs[1]*float64(d.lanes)/float64(rows) + d.calls(2, top.size)
	}
	transpose := transposeCycles + shuffleCycles*float64(d.lanes)
	// With one row or one column there is no twist, but then the tables are as large as the axis.
	twists := leaf.size > 1 && rows > 1 || d.shape[leaf.axis] > d.largestPanel()
	if twists && leaf.part < d.shape[leaf.axis] && !d.batch[leaf.axis] {
		transpose += twistCycles + d.trip(2*top.size+round)
		// Each panel has twiddles of its own: one for each row, and one for each point of a row.
		panel += float64(d.lanes) * (1/float64(rows) + 1/float64(leaf.size)) * (tableCycles + d.trip(d.shape[leaf.axis]))
	}

	s = d.tally(d.cuts[0], leaf, centreLast, width)
	if !s.fused {
		s.cost += savings[centreLast]
	}
	inner := s.cost + s.conflicts + growth*transpose + float64(s.count)*d.trip(2*round) + d.calls(s.count+2, round)
	filter := d.trip(t.packed(d.whole().size)) * filterShare
	cost := growth*panel + (inner+filter)*float64(roundUp(rows, d.lanes))/float64(rows)
	if t.Half {
		return (cost + growth*(untangleCycles+d.trip(2*top.size)) + d.calls(1, top.size)) * d.survivors(top)
	}
	return cost
}

// cost returns the time in nanoseconds of a convolution whose digits are cut along a path.
func (d *designer) cost(path []cut, t *Tuning) float64 {
	top := path[1]
	if t.Joined {
		top = d.whole()
	}
	below := d.panelCost(path[0], path[1], top, t)
	for i := 1; i < len(path)-2; i++ {
		below += d.keptShare(path[0]) * d.passCost(path[i], path[i+1], t)
	}
	rim := d.rimCost(path[len(path)-2], path[0], path[1], t)
	return 2 * (rim + below) * float64(d.whole().size) / float64(d.lanes) / cyclesPerNanosecond
}
