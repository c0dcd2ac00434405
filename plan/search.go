package plan

import (
	"cmp"
	"math"
	"slices"
)

// A descent is the cheapest way found to take a block at some cut down to its leaves.
type descent struct {
	cost float64
	next int // the cut after its pass, or −1 if the block is a panel
	// The cuts above and below its panel's stages.
	panel, leaf int
}

// search returns a tuning for each possible first pass, cheapest first by the model.
func (d *designer) search() []Tuning {
	type candidate struct {
		cost         float64
		cut          int
		below        []descent
		half, joined bool
	}
	var candidates []candidate
	t := Tuning{Version: tuningVersion, TileBytes: ceilDiv(d.caches.L2, tileShare), RoundBytes: ceilDiv(d.caches.L1, roundShare)}
	whole := d.whole()
	for _, half := range []bool{false, true} {
		if t.Half = half; half && d.element.floats == 2 {
			break
		}
		below := d.descents(&t)
		for i, c := range d.cuts {
			if !c.divides(whole) {
				continue
			}
			if math.IsInf(below[i].cost, 1) {
				continue
			}
			rim := d.rimCost(c, d.cuts[below[i].leaf], d.cuts[below[i].panel], &t)
			candidates = append(candidates, candidate{rim + below[i].cost, i, below, half, false})
			if half || whole.size > d.largestPanel() {
				continue
			}
			joined := descent{cost: math.Inf(1), next: -1}
			for j, leaf := range d.cuts[:i+1] {
				if leaf.divides(c) {
					if cost := d.rimCost(c, leaf, c, &t) + d.panelCost(leaf, c, whole, &t); cost < joined.cost {
						joined.cost, joined.leaf = cost, j
					}
				}
			}
			candidates = append(candidates, candidate{joined.cost, i, slices.Repeat([]descent{joined}, i+1), false, true})
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.cost, b.cost) })
	tunings := make([]Tuning, min(len(candidates), shortlist))
	for k := range tunings {
		c := candidates[k]
		t.Half, t.Joined = c.half, c.joined
		path := []cut{d.cuts[c.cut], whole}
		for at := c.below[c.cut].next; at >= 0; at = c.below[at].next {
			path = slices.Insert(path, 0, d.cuts[at])
		}
		tunings[k] = t.along(slices.Insert(path, 0, d.cuts[c.below[c.cut].leaf]))
	}
	return tunings
}

// shortlist is how many tunings a search returns.
const shortlist = 6

// descents finds the best descent from every cut, each from those of the cuts below it.
func (d *designer) descents(t *Tuning) []descent {
	best := make([]descent, len(d.cuts))
	for i, hi := range d.cuts {
		b := descent{cost: math.Inf(1)}
		for j, lo := range d.cuts[:i+1] {
			if !lo.divides(hi) {
				continue
			}
			// A block too large for a panel is one all the same if nothing lies between.
			fits := hi.size <= min(d.largestPanel(), panelPoints) || j == i || lo.axis != hi.axis && lo.part == d.shape[lo.axis]
			if fits && (!t.Half || d.canHalve(hi)) {
				if cost := d.panelCost(lo, hi, hi, t); cost < b.cost {
					b = descent{cost, -1, i, j}
				}
			}
			if j < i && (hi.size/lo.size <= mostRows || hi.axis == lo.axis || j == i-1 || lo.part == d.shape[lo.axis]) {
				if cost := d.keptShare(d.cuts[best[j].leaf])*d.passCost(lo, hi, t) + best[j].cost; cost < b.cost {
					b = descent{cost, j, best[j].panel, best[j].leaf}
				}
			}
		}
		best[i] = b
	}
	return best
}

// mostRows prunes the search: a pass with more has rows too short to stream.
const mostRows = 1024

// panelPoints bounds a panel whatever the cache holds. Each is one task, and a large team needs hundreds.
const panelPoints = 1 << 15

// largestPanel prunes the search to panels that fit the level 2 cache. It is in points.
func (d *designer) largestPanel() int { return d.caches.L2 / (2 * d.element.size) }
