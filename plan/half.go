package plan

import "github.com/kronconv/kronconv/stage"

// Real data costs half. The passes take two neighbouring real vectors as one
// complex vector, which is how they already lie in memory. Rows k and −k of
// the last pass then hold row k of the spectrum of both. Untangled into
// scratch, that is a complex panel like any other, and its conjugate is never computed.

// A block is a row that a pass has made. For real data it includes the row of the opposite frequency.
type block struct {
	row, mirror int // for complex data they are the same
	// next is the first of its blocks in the next pass. After the last pass, for
	// real data, it is the row of a spectrum that holds its imaginary parts.
	next int
}

func (b block) paired() bool { return b.mirror != b.row }

// listBlocks returns the blocks after each pass, in rising order.
func listBlocks(r *Recipe, g *geometry, d digits) [][]block {
	levels, above := make([][]block, len(r.Passes)), []block{{}}
	for level := range levels {
		rows, stages := g.nodes[level]/g.nodesAbove(level), d.all[:d.starts[level+1]]
		blocks := make([]block, 0, len(above)*rows)
		for i, parent := range above {
			above[i].next = len(blocks)
			for row := parent.row * rows; row < (parent.row+1)*rows; row++ {
				b := block{row: row, mirror: row}
				if r.Half {
					b.mirror = mirrorRow(stages, row, g.nodes[level])
				}
				if b.mirror >= row {
					blocks = append(blocks, b)
				}
			}
		}
		levels[level], above = blocks, blocks
	}
	spare := g.nodes[len(levels)-1]
	for i, b := range above {
		if above[i].next = b.mirror; !b.paired() {
			above[i].next, spare = spare, spare+1
		}
	}
	return levels
}

// mirrorRow negates the frequency of one of so many rows, on each axis. The first digit of an axis is the least significant.
func mirrorRow(stages digitList, row, rows int) int {
	mirror, borrowed := 0, -1
	for _, d := range stages {
		rows /= d.Radix
		k := row / rows % d.Radix
		switch {
		case d.Batch:
		case borrowed == d.Axis:
			k = d.Radix - 1 - k
		case k > 0:
			k, borrowed = d.Radix-k, d.Axis
		}
		mirror += k * rows
	}
	return mirror
}

// halves moves a block between its two rows and a panel.
type halves[F stage.Float] struct{ untangle, tangle, copyReal *stage.Op[F] }

func (b *builder[F]) halves(points int) halves[F] {
	w := b.lanes
	pairs := points / (2 * w)
	out, back := stage.Strides{Dst: 4 * w, Src: 2 * w, Aux: 2 * w}, stage.Strides{Dst: 2 * w, Src: 4 * w, Aux: 2 * w}
	return halves[F]{
		untangle: b.op(stage.Untangle, 0, stage.Strides{Dst: 2 * w}, repeat(pairs, out)),
		tangle:   b.op(stage.Tangle, 0, stage.Strides{Src: 2 * w}, repeat(pairs, back)),
		copyReal: b.op(stage.DFT, 1, stage.Strides{}, repeat(pairs, back)),
	}
}

// panelOf returns where one field's panel is worked on.
func (c *call[T, F]) panelOf(w *worker[F], field int, b block) stage.View[F] {
	if c.half {
		return w.panels[field]
	}
	return c.rowOf(field, c.last, b.row)
}

// open returns a source's panel, ready for its stages.
func (c *call[T, F]) open(w *worker[F], field int, b block) stage.View[F] {
	panel := c.panelOf(w, field, b)
	if c.half {
		c.halves.untangle.RunWith(w.state, panel, c.rowOf(field, c.last, b.row), c.rowOf(field, c.last, b.mirror), nil)
	}
	return panel
}

// shut gives a destination's panel back to the passes.
func (c *call[T, F]) shut(w *worker[F], field int, b block) {
	if !c.half {
		return
	}
	row, panel := c.rowOf(field, c.last, b.row), w.panels[field]
	if b.paired() {
		c.halves.tangle.RunWith(w.state, row, panel, c.rowOf(field, c.last, b.mirror), nil)
		return
	}
	// The panel is real but for rounding, which must not reach the neighbouring columns.
	c.halves.copyReal.Run(w.state, row, stage.Split(panel.Re(), 0, 2*c.lanes), nil)
}
