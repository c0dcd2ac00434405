package plan

import "github.com/kronconv/kronconv/stage"

// rowOf returns one of the rows that a pass has made of a field.
func (c *call[T, F]) rowOf(field, level, row int) stage.View[F] {
	return stage.Split(c.stores[field], 0, c.lanes).At(c.unit * row * c.size[level])
}

// tile runs one tile of a pass after the first, on a row of the pass before.
func (c *call[T, F]) tile(w *worker[F], level, row, tile int, forward bool) {
	column, shape := c.passes[level].at(tile)
	if forward {
		for i := range c.src {
			v := c.rowOf(i, level-1, row).At(c.unit * column)
			shape.direct.forward(&w.core, v, w.scratch, v, row)
		}
		return
	}
	for i := range c.dst {
		v := c.rowOf(i, level-1, row).At(c.unit * column)
		shape.direct.inverse(&w.core, v, w.scratch, v, row)
	}
}

// sweep runs a whole pass on a block of the pass before.
func (c *call[T, F]) sweep(w *worker[F], level int, b block, forward bool) {
	for tile := range c.passes[level].tiles {
		c.tile(w, level, b.row, tile, forward)
	}
	if b.paired() {
		c.sweep(w, level, block{row: b.mirror, mirror: b.mirror}, forward)
	}
}

// descend takes block n of a pass through all remaining stages and back, depth-first.
func (c *call[T, F]) descend(w *worker[F], level, n int) error {
	if level == c.last {
		return c.panel(w, n)
	}
	b, end := c.levels[level][n], len(c.levels[level+1])
	if n+1 < len(c.levels[level]) {
		end = c.levels[level][n+1].next
	}
	c.sweep(w, level+1, b, true)
	for child := b.next; child < end; child++ {
		if err := c.descend(w, level+1, child); err != nil {
			return err
		}
	}
	c.sweep(w, level+1, b, false)
	return nil
}

// A round is the rows of a panel that are in the leaf's scratch together.
type round struct {
	block int
	row   int // its first in the panel
	slot  int // its first in the block of a spectrum
}

func (c *call[T, F]) panel(w *worker[F], n int) error {
	b, r := c.levels[c.last][n], round{block: n}
	if c.middle.kind == multiply && len(c.spectra) == 1 && c.spectra[0] != nil {
		g := c.filter(c.spectra[0], &r)
		c.convolve(w, c.open(w, 0, b), g, c.filter(c.spectra[0], &round{block: min(n+1, c.blocks-1)}), b.row)
		c.shut(w, 0, b)
		return nil
	}
	for i := range c.src {
		v := c.open(w, i, b)
		c.inner.forward(&w.core, v, v, v, b.row)
	}
	in, out := w.rounds[:len(c.src)], w.rounds[len(c.src):][:len(c.dst)]
	for ; r.row < c.rows; r.row, r.slot = r.row+c.width, r.slot+c.roundSlots() {
		for i, v := range in {
			c.load(w, v, c.panelOf(w, i, b), b.row, r.row)
			c.leaf.steps.forward(&w.core, v, v, v, b.row)
		}
		if err := c.meet(w, out, in, &r); err != nil {
			return err
		}
		for i, v := range out {
			c.leaf.steps.inverse(&w.core, v, v, v, b.row)
			c.unload(w, c.panelOf(w, i, b), v, b.row, r.row)
		}
	}
	for i := range c.dst {
		v := c.panelOf(w, i, b)
		c.inner.inverse(&w.core, v, v, v, b.row)
		c.shut(w, i, b)
	}
	return nil
}

// convolve is panel for one field and one filter, where the innermost stages can be fused with the product.
// It prefetches the start of the following panel's filter.
func (p *program[F]) convolve(w *worker[F], panel stage.View[F], g, following filter[F], number int) {
	steps, centre, twiddles := p.leaf.middle(g.isReal, number)
	p.inner.forward(&w.core, panel, panel, panel, number)
	v, paused := w.rounds[0], w.state.Ahead
	for row := 0; row < p.rows; row += p.width {
		next := following
		if row+p.width < p.rows {
			next.View = g.At(p.unitOf(g) * p.roundSlots())
		}
		w.state.Ahead = p.filterRound(next)
		p.load(w, v, panel, number, row)
		steps.forward(&w.core, v, v, v, number)
		centre.RunWith(w.state, v, v, g.View, twiddles)
		steps.inverse(&w.core, v, v, v, number)
		p.unload(w, panel, v, number, row)
		g = next
	}
	w.state.Ahead = paused
	p.inner.inverse(&w.core, panel, panel, panel, number)
}
