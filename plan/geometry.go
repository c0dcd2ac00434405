package plan

import (
	"reflect"
	"slices"

	"github.com/kronconv/kronconv/stage"
)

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
	// After pass i there are nodes[i] rows of size[i] points. In a joined recipe, that is one row.
	nodes, size []int
	last        int // pass
	blocks      int // panels that are computed: for real data, a little over half of the last pass's rows

	// unit is the floats for each point of a work array or a spectrum's row: 1 for
	// real data, whose spectrum has its real and imaginary parts in two rows, and else 2.
	unit int
}

func ceilDiv(n, d int) int { return (n + d - 1) / d }

func roundUp(n, d int) int { return ceilDiv(n, d) * d }

// padRow returns the distance between leaf rows, of which so many lie in a panel.
func padRow(points, rows, lanes int, half bool) int {
	padded := roundUp(points, lanes)
	if half && rows*padded%(2*lanes) != 0 {
		padded += lanes // real vectors are transformed in pairs
	}
	return padded
}

func newGeometry(r *Recipe) geometry {
	g := geometry{lanes: r.Lanes, points: product(r.Leaf), rows: product(r.Panel), width: r.Group * r.Lanes, unit: 2}
	g.padded, g.last = padRow(r.Width, g.rows, g.lanes, r.Half), len(r.Passes)-1
	var stages []Stage
	for _, p := range r.Passes {
		stages = append(stages, p.Stages...)
		g.nodes = append(g.nodes, product(stages))
	}
	g.blocks = g.nodes[g.last]
	for _, nodes := range g.nodes {
		g.columns = append(g.columns, g.blocks/nodes*g.rows*g.padded)
	}
	g.size = slices.Clone(g.columns)
	if r.Joined {
		g.rows, g.size[0], g.nodes[0], g.blocks = g.rows*g.blocks, g.size[0]*g.blocks, 1, 1
	}
	if r.Half {
		g.blocks, g.unit = (g.blocks+selfConjugates(stages))/2, 1
	}
	g.rounds = ceilDiv(g.rows, g.width)
	return g
}

// nodesAbove returns the rows that a pass is given.
func (g *geometry) nodesAbove(level int) int {
	if level == 0 {
		return 1
	}
	return g.nodes[level-1]
}

// perVector returns the columns in one split vector of a pass.
func (g *geometry) perVector() int { return 2 * g.lanes / g.unit }

// workFloats is the size of one field's work array.
func (g *geometry) workFloats() int { return g.unit * g.nodes[0] * g.size[0] }

// selfConjugates counts the rows of some stages whose frequency is its own negative.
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

// blockSlots is the size of one block of a spectrum. Unlike a panel of a work array, it has whole rounds.
func (g *geometry) blockSlots() int { return g.rounds * g.roundSlots() }

// measure fills in the recipe's memory needs.
func (r *Recipe) measure() {
	g := newGeometry(r)
	size := int64(r.element.size)
	r.InPlace = g.padded == g.points && (r.Half || r.element.floats == 2)
	r.SpectrumBytes = size * int64(2*g.blocks*g.blockSlots())
	r.WorkBytes = size * int64(g.workFloats())
	tile := 0
	for _, p := range r.Passes {
		tile = max(tile, product(p.Stages)*(g.unit*p.Tile+2*r.Lanes))
	}
	if r.Half {
		tile += 2 * g.size[g.last]
	}
	primes, tables := 0, 0
	d := newDigits(r)
	for i, s := range d.all {
		if s.Radix > largestGenerated && !s.Batch {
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
	r.ScratchBytes = size*int64(tile+primes+2*g.roundSlots()+2*g.padded*g.lanes) + int64(reflect.TypeFor[stage.State]().Size())
	r.TableBytes = size * int64(tables)
}
