package plan

import "github.com/kronconv/kronconv/stage"

// The model counts processor cycles for each split vector of data, in one direction.
const (
	cyclesPerNanosecond = 2.5
	// A tile's scratch and the leaf's take these shares of the level 2 and level 1 caches.
	tileShare, roundShare = 4, 4

	callCycles = 60.0 // to start a kernel
	runCycles  = 60.0 // to start on a row of a tile that is not in cache, or to copy one
	// A cache line's way in and out again, from the level 2 cache, level 3, and memory.
	l2Cycles, l3Cycles, memoryCycles = 1.2, 4.0, 12.0
	// Legs a multiple of this apart fall into at most two cache sets, which have this many ways.
	conflictStride, ways = 2048, 8
)

// stageCosts returns the cost of a twiddled stage by radix. Radix 1 is a copy.
func stageCosts(isa stage.ISA) *[17]float64 {
	if isa == stage.AVX2 || isa == stage.Go {
		return &fewRegisters
	}
	return &manyRegisters
}

var (
	fewRegisters  = [17]float64{1: 2.2, 2.4, 2.9, 2.9, 3.6, 3.5, 4.6, 3.9, 5.0, 4.8, 7.5, 13: 8.8, 16: 5.6}
	manyRegisters = [17]float64{1: 2.2, 2.4, 2.9, 2.9, 3.5, 3.4, 4.3, 3.7, 4.6, 4.4, 6.8, 13: 7.8, 16: 4.9}
)

// trip returns the cost of bringing a vector into the innermost cache, from a working set of so many points.
func (d *designer) trip(points int) float64 {
	bytes, lines := points*2*d.element.size, float64(d.vectorBytes())/64
	switch {
	case bytes <= d.caches.L1*3/4:
		return 0
	case bytes <= d.caches.L2*3/4:
		return lines * l2Cycles
	case bytes <= d.caches.L3/4:
		return lines * l3Cycles
	}
	return lines * memoryCycles
}

// A tally sums up the stages between two cuts.
type tally struct {
	cost          float64
	count, widest int
	fused         bool
}

func (d *designer) tally(lo, hi cut, e end) (t tally) {
	t.fused = d.walk(lo, hi, e, func(_ int, radices []int, cost float64) {
		t.cost, t.count = t.cost+cost, t.count+len(radices)
		for _, r := range radices {
			t.widest = max(t.widest, r)
		}
	})
	return t
}

// calls returns the cost of starting so many kernels on so many points.
func (d *designer) calls(count, points int) float64 {
	return callCycles * float64(count*d.lanes) / float64(points)
}

// conflict returns the cost of a stage in place whose legs, so many points apart, evict each other.
func (d *designer) conflict(radix, leg int, planar bool) float64 {
	stride := leg * 2 * d.element.size
	if planar {
		radix, stride = 2*radix, stride/2
	}
	if stride%conflictStride != 0 || radix*min(stride/conflictStride, 2) <= 2*ways {
		return 0
	}
	return 2 * d.trip(d.caches.L2/4/d.element.size)
}

// tileCost is the cost of a pass over rows of so many columns.
func (d *designer) tileCost(s tally, rows, columns int, planar bool, t *Tuning) float64 {
	width := d.tile(rows, ceilDiv(columns, d.lanes), t.TileBytes)
	points := rows * width * d.lanes
	cost := s.cost + d.trip(rows*columns) + d.calls(s.count, points)
	if s.count <= 1 {
		return cost + d.conflict(s.widest, columns, planar)
	}
	return cost + float64(s.count)*d.trip(points) + runCycles/float64(width)
}

// passCost is the cost of a pass after the first.
func (d *designer) passCost(lo, hi cut, t *Tuning) float64 {
	s := d.tally(lo, hi, plain)
	if s.count == 0 {
		return d.calls(1, lo.size)
	}
	return d.tileCost(s, hi.size/lo.size, lo.size, t.Half, t)
}

// rimCost is the cost of a first pass down to a cut, and the share of its rows that go on.
func (d *designer) rimCost(lo, leaf cut, t *Tuning) (cost, share float64) {
	whole, copyCost := d.whole(), d.radices.costs[1]
	s := d.tally(lo, whole, d.rimEnd())
	rows, columns := whole.size/lo.size, lo.size
	padded := padRow(leaf.size, lo.size/leaf.size, d.lanes, t.Half)
	extra := func(cost float64) { s.cost, s.count = s.cost+cost, s.count+1 }
	if s.count == 0 || d.element.floats == 2 && !s.fused {
		extra(copyCost)
	}
	if padded != leaf.size || d.element.floats == 1 && !t.Half {
		extra(copyCost + d.trip(whole.size)/2)
	}
	if padded != leaf.size {
		s.cost += runCycles / 2 * float64(d.lanes) / float64(padded)
	}
	growth := float64(padded) / float64(leaf.size)
	if !t.Half {
		return growth * d.tileCost(s, rows, columns, false, t), 1
	}
	columns = ceilDiv(columns, 2)
	extra(copyCost + callCycles/2/float64(d.tile(rows, ceilDiv(columns, d.lanes), t.TileBytes)))
	selfs := 1
	d.walk(lo, whole, plain, func(axis int, radices []int, _ float64) {
		if n := d.length(lo, whole, axis); radices == nil {
			selfs *= n
		} else {
			selfs *= 2 - n%2
		}
	})
	return growth * d.tileCost(s, rows, columns, false, t) / 2, float64(rows+selfs) / float64(2*rows)
}

// panelCost is the cost of the stages from a cut down, on panels that reach up to the cut top.
func (d *designer) panelCost(leaf, hi, top cut, t *Tuning) float64 {
	copyCost := d.radices.costs[1]
	rows, padded := top.size/leaf.size, roundUp(leaf.size, d.lanes)
	growth := float64(padded) / float64(leaf.size)
	s := d.tally(leaf, hi, plain)
	panel := s.cost + float64(s.count+1)*d.trip(top.size) + d.calls(s.count+1, top.size)
	if s.count > 0 {
		panel += d.conflict(s.widest, hi.size/s.widest, t.Half)
	}

	s = d.tally(d.cuts[0], leaf, centreLast)
	if !s.fused {
		s.cost += copyCost
	}
	transpose := copyCost + 0.1*float64(d.lanes)
	if leaf.size > 1 && leaf.part < d.shape[leaf.axis] && rows > 1 && !d.batch[leaf.axis] {
		transpose += 1 + d.trip(2*top.size)
		// Each panel has twiddles of its own, which come from as far away as the filter does.
		panel += float64(d.lanes) / float64(rows) * (2 + d.trip(d.shape[leaf.axis]))
	}
	round := d.group(rows, padded, t.RoundBytes) * d.lanes * padded
	inner := s.cost + growth*transpose + float64(s.count+1)*d.trip(round*3/2) + d.calls(s.count+2, round)
	if round/s.widestOrOne()*2*d.element.size%conflictStride == 0 {
		inner += d.conflict(s.widest, round/s.widestOrOne(), false)
	}
	if rest := rows % d.lanes; rest > 0 {
		panel += copyCost*float64(d.lanes)/float64(rows) + d.calls(2, top.size)
	}
	filter := d.trip(d.whole().size) / 4 // read once for both directions, and never written
	return growth*panel + (inner+filter)*float64(roundUp(rows, d.lanes))/float64(rows)
}

func (t tally) widestOrOne() int { return max(t.widest, 1) }

// cost returns the time in nanoseconds of a convolution whose digits are cut along a path.
func (d *designer) cost(path []cut, t *Tuning) float64 {
	top := path[1]
	if t.Joined {
		top = d.whole()
	}
	below := d.panelCost(path[0], path[1], top, t)
	for i := 1; i < len(path)-2; i++ {
		below += d.passCost(path[i], path[i+1], t)
	}
	rim, share := d.rimCost(path[len(path)-2], path[0], t)
	return 2 * (rim + share*below) * float64(d.whole().size) / float64(d.lanes) / cyclesPerNanosecond
}
