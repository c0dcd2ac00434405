package plan

import "github.com/kronconv/kronconv/stage"

// A program is a recipe compiled for one precision.
type program[F stage.Float] struct {
	geometry
	digits
	kernels       *stage.Kernels[F]
	element       element
	shape         []int
	half, inPlace bool
	scale         float64 // one over the number of points transformed
	cost          float64

	tables []table[F]
	passes []pass[F]
	levels [][]block // the blocks after each pass
	halves halves[F]
	inner  chain[F] // the panel's stages
	leaf   leaf[F]
	moves  moves[F]
	// scripts, if there are any, are indexed by whether the filter is real.
	scripts [2]*script[F]

	tileFloats, tempFloats int
}

// compile takes the twiddles from known, if those are of the same stages.
func compile[F stage.Float](r *Recipe, known []table[F]) (*program[F], error) {
	kernels, err := stage.For[F](r.ISA)
	if err != nil {
		return nil, err
	}
	b := newBuilder(kernels)
	p := &program[F]{
		geometry: newGeometry(r), digits: newDigits(r), kernels: kernels,
		element: r.element, shape: r.Shape, half: r.Half, inPlace: r.InPlace, cost: r.Cost,
	}
	transformed := 1
	for _, d := range p.all {
		if !d.Batch {
			transformed *= d.Radix
		}
	}
	p.scale = 1 / float64(transformed)
	tables := allTwiddles(p.digits, known)
	p.tables = tables
	for level := range r.Passes {
		lo, hi := p.starts[level], p.starts[level+1]
		pass := b.pass(r, &p.geometry, level, p.all[lo:hi], tables[lo:hi])
		if level == 0 || len(pass.shapes[0].direct) > 1 {
			p.tileFloats = max(p.tileFloats, pass.rows*pass.scratch.row)
		}
		p.passes = append(p.passes, pass)
	}
	p.levels = listBlocks(r, &p.geometry, p.digits)
	if r.Half {
		p.halves = b.halves(p.size[p.last])
	}
	lo, hi := p.starts[len(r.Passes)], p.row
	rows := grid{2 * p.padded, 2 * p.lanes}
	below := 1
	if p.crosses {
		hi, below = hi-1, p.lanes
	}
	p.inner = b.chain(p.all[lo:hi], tables[lo:hi], p.all[p.panel:lo].count(), below, p.padded/p.lanes, inPlace(rows))
	p.leaf = b.leaf(r, &p.geometry, p.digits, tables)
	p.moves = b.moves(&p.geometry, p.scale)
	p.tempFloats = b.temp
	if b.err == nil && p.scriptable(r) {
		p.scripts = [2]*script[F]{p.script(0), p.script(1)}
	}
	return p, b.err
}

// A worker is the scratch of one goroutine.
type worker[F stage.Float] struct {
	core[F]
	tile, stash []F
	scratch     stage.View[F]   // of the tile
	rounds      []stage.View[F] // the leaf's scratch, one for each source and destination
	panels      []stage.View[F] // for real data, one for each field
	visitor     visitor
}

// equip makes a worker ready for a call with so many fields, and rounds of scratch.
func (p *program[F]) equip(w *worker[F], fields, rounds int) error {
	if w.state == nil {
		stash := 0
		if p.rows%p.lanes != 0 {
			stash = 2 * p.padded * p.lanes
		}
		// Whole cache lines keep the parts aligned.
		tile, temp := roundUp(p.tileFloats, 16), roundUp(p.tempFloats, 16)
		all, err := floats[F](tile + temp + stash)
		if err != nil {
			return err
		}
		w.tile, w.temp, w.stash, w.state = all[:tile], all[tile:tile+temp], all[tile+temp:], new(stage.State)
		w.scratch = stage.Split(w.tile, 0, p.lanes)
	}
	var err error
	if w.rounds, err = p.grow(w.rounds, rounds, p.roundSlots()); err == nil && p.half {
		w.panels, err = p.grow(w.panels, fields, p.size[p.last])
	}
	return err
}

// grow adds buffers of so many points to a list, until it has count of them.
func (p *program[F]) grow(list []stage.View[F], count, points int) ([]stage.View[F], error) {
	for len(list) < count {
		data, err := floats[F](2 * points)
		if err != nil {
			return list, err
		}
		list = append(list, stage.Split(data, 0, p.lanes))
	}
	return list, nil
}
