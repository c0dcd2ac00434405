package plan

import "github.com/kronconv/kronconv/stage"

// The first pass is the rim of a plan: it alone meets the caller's arrays.
// Its kernels use a dense array directly. Any other goes through the tile's
// scratch, where the same arithmetic runs, so both ways give the same bits.

// A piece is the part of a tile that lies between two paddings.
type piece struct {
	Region
	at, padding int // its first column in the tile, and the columns of padding after it
}

// pieces yields the parts of the tile that has these columns.
func (p *program[F]) pieces(column, columns int, yield func(piece) bool) {
	rim := &p.passes[0]
	if p.padded == p.points {
		yield(piece{Region: Region{column, columns, rim.rows, rim.columns}})
		return
	}
	step := rim.columns / p.padded * p.points
	row, offset := column/p.padded, column%p.padded
	for at := 0; at < columns; row, offset = row+1, 0 {
		span := min(p.padded-offset, columns-at)
		n := min(max(p.points-offset, 0), span)
		if !yield(piece{Region{row*p.points + offset, n, rim.rows, step}, at, span - n}) {
			return
		}
		at += span
	}
}

func (c *call[T, F]) touches(f *Field[T], column, columns int) (touches bool) {
	c.pieces(column, columns, func(p piece) bool {
		touches = p.Len > 0 && f.touches(p.Region)
		return !touches
	})
	return touches
}

// gather copies a tile of a source into scratch.
func (c *call[T, F]) gather(w *worker[F], f *Field[T], column, columns int) {
	rim := &c.passes[0]
	scratch, stride := stage.Cast[T](w.tile), rim.scratch.row/c.element.floats
	c.pieces(column, columns, func(p piece) bool {
		if p.Len > 0 {
			c.read(f, scratch[p.at:], stride, p.Region)
		}
		if p.padding > 0 {
			clearRows(scratch[p.at+p.Len:], p.padding, stride, rim.rows)
		}
		return true
	})
	if c.element.floats == 1 && !c.half {
		clearRows(w.tile[rim.im:], columns, rim.scratch.row, rim.rows)
	}
}

func (c *call[T, F]) scatter(w *worker[F], f *Field[T], column, columns int) {
	scratch, stride := stage.Cast[T](w.tile), c.passes[0].scratch.row/c.element.floats
	c.pieces(column, columns, func(p piece) bool {
		if p.Len > 0 {
			c.write(f, scratch[p.at:], stride, p.Region)
		}
		return true
	})
	if c.distant(f) {
		c.kernels.Fence()
	}
}

func clearRows[E any](data []E, width, stride, rows int) {
	for i := range rows {
		clear(data[i*stride:][:width])
	}
}

// direct returns a tile of an array that the kernels can use as it is.
func (c *call[T, F]) direct(f *Field[T], column int) (tile stage.View[F], ok bool) {
	if f.Window != nil || !c.inPlace {
		return tile, false
	}
	at := c.element.floats * column
	return stage.Split(stage.Cast[F](f.Data), at, at+c.lanes), true
}

// enter runs the first pass forward on one tile of a source.
func (c *call[T, F]) enter(w *worker[F], field, tile int) {
	rim, f := &c.passes[0], &c.src[field]
	column, shape := rim.at(tile)
	scratch := stage.Split(w.tile, 0, rim.im)
	from, ok := c.direct(f, column)
	steps := shape.direct
	if ok {
		w.state.Ahead = rim.nextTile(from, c.unit)
	} else {
		if !c.touches(f, column, shape.columns) {
			clearRows(c.stores[field][c.unit*column:], c.unit*shape.columns, c.unit*rim.columns, rim.rows)
			return
		}
		c.gather(w, f, column, shape.columns)
		from, steps = scratch, shape.staged
	}
	steps.forward(&w.core, c.rowOf(field, 0, 0).At(c.unit*column), scratch, from, 0)
}

// leave runs the first pass backward on one tile of a destination.
func (c *call[T, F]) leave(w *worker[F], field, tile int) {
	rim, f := &c.passes[0], &c.dst[field]
	column, shape := rim.at(tile)
	scratch := stage.Split(w.tile, 0, rim.im)
	to, ok := c.direct(f, column)
	steps := shape.direct
	if !ok {
		if !c.touches(f, column, shape.columns) {
			return
		}
		to, steps = scratch, shape.staged
	}
	from := c.rowOf(field, 0, 0).At(c.unit * column)
	w.state.Ahead = rim.nextTile(from, c.unit)
	steps.inverse(&w.core, to, scratch, from, 0)
	if !ok {
		c.scatter(w, f, column, shape.columns)
	}
}
