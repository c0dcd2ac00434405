package plan

import "github.com/kronconv/kronconv/stage"

// A node is a block that a pass has made: one of those into which a block of the first pass has been cut so far.
type node struct{ level, block, index int }

// node returns the n-th node of a level, and points the worker at its block.
func (c *call[T, F]) node(w *worker[F], level, n int) node {
	at := node{level, n / c.nodes[level], n % c.nodes[level]}
	for i := range c.stores {
		w.views[i] = c.block(&c.stores[i], at.block)
	}
	return at
}

// number returns a node's place among all rows, the conjugate ones included. Its digits are its frequency.
func (p *program[F]) number(n node) int { return p.list[n.block].row*p.nodes[n.level] + n.index }

func (p *program[F]) view(w *worker[F], field int, n node) stage.View[F] {
	return w.views[field].At(p.unit * n.index * p.size[n.level])
}

// tile runs one tile of the pass that cuts a node.
func (c *call[T, F]) tile(w *worker[F], n node, tile int, forward bool) {
	pass := &c.passes[n.level+1]
	column, shape := pass.at(tile)
	if forward {
		for i := range c.src {
			v := c.view(w, i, n).At(c.unit * column)
			shape.direct.forward(&w.core, v, w.scratch, v, c.number(n))
		}
		return
	}
	for i := range c.dst {
		v := c.view(w, i, n).At(c.unit * column)
		shape.direct.inverse(&w.core, v, w.scratch, v, c.number(n))
	}
}

// descend takes a node through all remaining stages and back, depth-first.
func (c *call[T, F]) descend(w *worker[F], n node) error {
	if n.level == len(c.passes)-1 {
		return c.panel(w, n)
	}
	pass := &c.passes[n.level+1]
	for tile := range pass.tiles {
		c.tile(w, n, tile, true)
	}
	for row := range pass.rows {
		if err := c.descend(w, node{n.level + 1, n.block, n.index*pass.rows + row}); err != nil {
			return err
		}
	}
	for tile := range pass.tiles {
		c.tile(w, n, tile, false)
	}
	return nil
}

// A round is the rows of a panel that are in the leaf's scratch together.
type round struct {
	block, number int // of the panel
	row           int // its first in the panel
	slot          int // its first in the block of a spectrum
}

func (c *call[T, F]) panel(w *worker[F], n node) error {
	r := round{block: n.block, number: c.number(n), slot: n.index * c.rounds * c.roundSlots()}
	if c.middle.kind == multiply && len(c.spectra) == 1 && c.spectra[0] != nil {
		c.convolve(w, c.view(w, 0, n), c.filter(c.spectra[0], &r), r.number)
		return nil
	}
	for i := range c.src {
		v := c.view(w, i, n)
		c.inner.forward(&w.core, v, v, v, r.number)
	}
	in, out := w.rounds[:len(c.src)], w.rounds[len(c.src):][:len(c.dst)]
	for ; r.row < c.rows; r.row, r.slot = r.row+c.width, r.slot+c.roundSlots() {
		for i, v := range in {
			c.load(w, v, c.view(w, i, n), r.number, r.row)
			c.leaf.steps.forward(&w.core, v, v, v, r.number)
		}
		if err := c.meet(w, out, in, &r); err != nil {
			return err
		}
		for i, v := range out {
			c.leaf.steps.inverse(&w.core, v, v, v, r.number)
			c.unload(w, c.view(w, i, n), v, r.number, r.row)
		}
	}
	for i := range c.dst {
		v := c.view(w, i, n)
		c.inner.inverse(&w.core, v, v, v, r.number)
	}
	return nil
}

// convolve is panel for one field and one filter, where the innermost stages can be fused with the product.
func (p *program[F]) convolve(w *worker[F], panel stage.View[F], g filter[F], number int) {
	steps, centre, twiddles := p.leaf.middle(g.isReal, number)
	p.inner.forward(&w.core, panel, panel, panel, number)
	v, paused := w.rounds[0], w.state.Ahead
	for row := 0; row < p.rows; row += p.width {
		if row > 0 {
			g.View = g.At(p.unitOf(g) * p.roundSlots())
		}
		w.state.Ahead = p.nextFilter(g)
		p.load(w, v, panel, number, row)
		steps.forward(&w.core, v, v, v, number)
		centre.RunWith(w.state, v, v, g.View, twiddles)
		steps.inverse(&w.core, v, v, v, number)
		p.unload(w, panel, v, number, row)
	}
	w.state.Ahead = paused
	p.inner.inverse(&w.core, panel, panel, panel, number)
}
