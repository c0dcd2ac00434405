package plan

import "github.com/kronconv/kronconv/stage"

// Kernels fetch a few lines ahead at each butterfly. These functions say what is needed next.

const (
	// prefetchRows is the most rows of a tile worth fetching ahead. Rows lie at
	// one stride, so with more of them the first are evicted before they are used.
	prefetchRows = 64
	// prefetchPoints is the largest block worth fetching ahead, for the same reason.
	prefetchPoints = 1 << 17
)

// region returns some points of a block.
func (p *program[F]) region(v stage.View[F], start, points int) stage.Prefetch {
	if p.half {
		return v.Planes(start, points)
	}
	return v.Rows(2*start, 2*points, 0, 1)
}

// nextTile returns the tile after this one, in an array with so many floats to a column.
// The processor finds the rows of a single stage by itself.
func (p *pass[F]) nextTile(tile stage.View[F], floats int) stage.Prefetch {
	if p.rows > prefetchRows || len(p.shapes[0].direct) < 2 {
		return stage.Prefetch{}
	}
	return tile.Rows(floats*p.tile, floats*p.tile, floats*p.columns, p.rows)
}

// nextBlock returns the data of the task after this one.
func (c *call[T, F]) nextBlock(task int) stage.Prefetch {
	level := c.depth - 1
	nodes, size := c.nodes[level], c.size[level]
	if task++; task == c.blocks*nodes || len(c.src) == 0 || size > prefetchPoints {
		return stage.Prefetch{}
	}
	return c.region(c.block(&c.stores[0], task/nodes), task%nodes*size, size)
}

// nextFilter returns the round of a spectrum that follows this one.
func (p *program[F]) nextFilter(g filter[F]) stage.Prefetch {
	n := p.roundSlots()
	if g.isReal == 1 {
		return g.Rows(n, n, 0, 1)
	}
	return p.region(g.View, n, n)
}
