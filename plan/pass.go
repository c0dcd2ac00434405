package plan

import "github.com/kronconv/kronconv/stage"

// A pass is a Pass compiled: for whole tiles, and for the last one, which may be narrower.
type pass[F stage.Float] struct {
	rows, columns, tile, tiles int
	scratch                    grid
	im                         int // from a real vector in scratch to its imaginary one
	shapes                     [2]tileShape[F]
}

// A tileShape is what a pass runs on tiles of one width.
type tileShape[F stage.Float] struct {
	columns int
	direct  chain[F] // from the array itself
	staged  chain[F] // first pass only: from scratch
}

// at returns the first column and the shape of a tile.
func (p *pass[F]) at(tile int) (column int, shape *tileShape[F]) {
	if tile == p.tiles-1 {
		return tile * p.tile, &p.shapes[1]
	}
	return tile * p.tile, &p.shapes[0]
}

func (b *builder[F]) pass(r *Recipe, g *geometry, level int, stages digitList, tables []table[F]) pass[F] {
	w := g.lanes
	p := pass[F]{rows: stages.count(), columns: g.columns[level], tile: r.Passes[level].Tile, im: w}
	p.tiles = ceilDiv(p.columns, p.tile)
	work := grid{g.unit * p.columns, 2 * w}
	way := route{outer: work, inner: work}
	perVector := g.perVector()
	// An odd number of vectors in a row spreads the rows over the cache sets.
	p.scratch = grid{2 * w * (p.tile/perVector | 1), 2 * w}
	if level == 0 {
		way.outer, way.moves = grid{r.element.floats * p.columns, 2 * w}, true
		switch {
		case r.element.floats == 2:
			way.zips = true
		case !r.Half:
			// Real rows are read into one half, and the other is cleared.
			p.scratch.vector, p.im = w, p.tile
		}
	}
	way.via = p.scratch
	for i, columns := range []int{p.tile, p.columns - (p.tiles-1)*p.tile} {
		s := &p.shapes[i]
		if i == 1 && columns == p.tile {
			*s = p.shapes[0]
			break
		}
		s.columns = columns
		s.direct = b.chain(stages, tables, 1, 1, columns/perVector, way)
		if level == 0 {
			staged := way
			staged.outer = p.scratch
			s.staged = b.chain(stages, tables, 1, 1, columns/perVector, staged)
		}
	}
	return p
}
