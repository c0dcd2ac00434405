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
	blocks, floats := c.levels[level], c.unit*c.size[level]
	if task++; task == len(blocks) || len(c.src) == 0 || c.size[level] > prefetchPoints {
		return stage.Prefetch{}
	}
	b, rows := blocks[task], 1
	if b.paired() {
		rows = 2
	}
	return c.rowOf(0, level, b.row).Rows(0, floats, (b.mirror-b.row)*floats, rows)
}

// filterRound returns the round of a spectrum that g starts with.
func (p *program[F]) filterRound(g filter[F]) stage.Prefetch {
	if p.half && g.isReal == 0 {
		return g.Planes(0, p.roundSlots())
	}
	return g.Rows(0, p.unitOf(g)*p.roundSlots(), 0, 1)
}
