package plan

import "slices"

// A geometry is the sizes that follow from a recipe, in points. In work arrays
// each leaf row is padded to whole vectors.
type geometry struct {
	lanes  int
	points int // in a leaf row
	padded int // the distance between leaf rows, which is less if their zeros are left out
	rows   int // leaf rows in a panel
	width  int // leaf rows that are transposed together
	rounds int // of so many rows in a panel; the last may be short

	columns []int // the length of a row of each pass
	blocks  int   // that the first pass yields
	selfs   int   // of those, for real data, the ones that are their own conjugate
	// Each block has nodes[i] blocks of size[i] points after pass i.
	nodes, size []int

	// unit is the floats from one point to the next, on average: 2 where
	// real and imaginary vectors alternate, 1 where a block has a plane of each.
	unit int
}

func ceilDiv(n, d int) int { return (n + d - 1) / d }

func roundUp(n, d int) int { return ceilDiv(n, d) * d }

// padRow returns the distance between leaf rows, of which so many lie in a row of the first pass.
func padRow(points, rows, lanes int, half bool) int {
	padded := roundUp(points, lanes)
	if half && rows*padded%(2*lanes) != 0 {
		padded += lanes // real vectors are transformed in pairs
	}
	return padded
}

func newGeometry(r *Recipe) geometry {
	g := geometry{lanes: r.Lanes, points: product(r.Leaf), rows: product(r.Panel), width: r.Group * r.Lanes, unit: 2}
	below := g.rows
	for _, p := range r.Passes[1:] {
		below *= product(p.Stages)
	}
	g.padded = padRow(r.Width, below, g.lanes, r.Half)
	g.blocks = product(r.Passes[0].Stages)
	columns, nodes := below*g.padded, 1
	for i, p := range r.Passes {
		if i > 0 {
			columns, nodes = columns/product(p.Stages), nodes*product(p.Stages)
		}
		g.columns, g.nodes = append(g.columns, columns), append(g.nodes, nodes)
	}
	g.size = slices.Clone(g.columns)
	if r.Joined {
		g.rows, g.size[0], g.blocks = g.rows*g.blocks, g.size[0]*g.blocks, 1
	}
	if r.Half {
		g.selfs = selfConjugates(r.Passes[0].Stages)
		g.blocks, g.unit = (g.blocks+g.selfs)/2, 1
	}
	g.rounds = ceilDiv(g.rows, g.width)
	return g
}

// selfConjugates counts the rows of a pass whose frequency is its own negative.
func selfConjugates(stages []Stage) int {
	n, even := 1, -1
	for _, s := range stages {
		if s.Batch {
			n *= s.Radix
		} else if s.Radix%2 == 0 && s.Axis != even {
			n, even = 2*n, s.Axis
		}
	}
	return n
}

// span is the points of a row in the leaf's scratch.
func (g *geometry) span() int { return max(g.padded, g.points) }

// roundSlots is the size of one round of the leaf: a slot for each point and lane.
func (g *geometry) roundSlots() int { return g.span() * g.width }

// blockSlots is the size of one block of a spectrum. Unlike a block of a work
// array, it has whole rounds.
func (g *geometry) blockSlots() int { return g.nodes[len(g.nodes)-1] * g.rounds * g.roundSlots() }

// stored returns the floats that one block of so many points takes in an array of our own.
func (g *geometry) stored(points int) int {
	// Planes a multiple of 4 KiB apart would compete for the same cache sets.
	const period, skew = 512, 80
	if g.unit == 1 && points%period == 0 {
		points += skew
	}
	return 2 * points
}

// measure fills in the recipe's memory needs.
func (r *Recipe) measure() {
	g := newGeometry(r)
	size := int64(r.element.size)
	r.InPlace = g.padded == g.points && (r.Half || r.element.floats == 2)
	r.SpectrumBytes = size * int64(g.blocks*g.stored(g.blockSlots()))
	r.WorkBytes = size * int64(g.blocks*g.stored(g.size[0]))
	tile := 0
	for _, p := range r.Passes {
		tile = max(tile, product(p.Stages)*(2*p.Tile+2*r.Lanes))
	}
	primes, tables := 0, 0
	d := newDigits(r)
	for i, s := range d.all {
		if s.Radix > largestGenerated && s.Radix != 16 && !s.Batch {
			primes = max(primes, primeScratch, 8*s.Radix*r.Lanes)
			tables += 16 * s.Radix
		}
		if before, within := d.twiddleDigits(i); d.twiddled(i) {
			tables += 2 * s.Radix * before.count() * within.count()
		}
	}
	if d.twisted() {
		tables += 2 * g.rounds * g.roundSlots()
	}
	r.ScratchBytes = size * int64(tile+primes+2*g.roundSlots()+2*g.padded*g.lanes)
	r.TableBytes = size * int64(tables)
}
