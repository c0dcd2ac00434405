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

	passes []pass[F]
	list   []block
	inner  chain[F] // the panel's stages
	leaf   leaf[F]
	moves  moves[F]
	// scripts, if there are any, are indexed by whether the filter is real.
	scripts [2]script[F]

	tileFloats, tempFloats int
}

func compile[F stage.Float](r *Recipe) (*program[F], error) {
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
	tables := allTwiddles[F](p.digits)
	for level := range r.Passes {
		lo, hi := p.starts[level], p.starts[level+1]
		pass := b.pass(r, &p.geometry, level, p.all[lo:hi], tables[lo:hi])
		if level == 0 || len(pass.shapes[0].direct) > 1 {
			p.tileFloats = max(p.tileFloats, pass.rows*pass.scratch.row)
		}
		p.passes = append(p.passes, pass)
	}
	p.list = listBlocks(r, &p.geometry, p.all[:p.starts[1]])
	lo, hi := p.starts[len(r.Passes)], p.row
	rows := grid{p.unit * p.padded, p.unit * p.lanes}
	below := 1
	if p.crosses {
		hi, below = hi-1, p.lanes
	}
	p.inner = b.chain(p.all[lo:hi], tables[lo:hi], p.all[p.panel:lo].count(), below, p.padded/p.lanes, inPlace(rows))
	p.leaf = b.leaf(r, &p.geometry, p.digits, tables)
	p.moves = b.moves(&p.geometry, p.scale)
	p.tempFloats = b.temp
	if b.err == nil && p.scriptable(r) {
		p.scripts = [2]script[F]{p.script(0), p.script(1)}
	}
	return p, b.err
}

// A store is the work array of one field.
type store[F stage.Float] struct {
	main []F
	side []F // if main is a real destination: the blocks that have only one row there
}

// block returns one result of the first pass.
func (p *program[F]) block(s *store[F], i int) stage.View[F] {
	if s.side == nil {
		return p.place(s.main, i, p.size[0])
	}
	b := p.list[i]
	if !b.paired() {
		return p.place(s.side, b.self, p.size[0])
	}
	return stage.Split(s.main, b.row*p.size[0], b.mirror*p.size[0])
}

// place returns block i of an array of our own, whose blocks have so many points.
func (p *program[F]) place(data []F, i, points int) stage.View[F] {
	floats := p.stored(points)
	if p.half {
		return stage.Split(data, i*floats, i*floats+floats/2)
	}
	return stage.Split(data, i*floats, i*floats+p.lanes)
}

// A worker is the scratch of one goroutine.
type worker[F stage.Float] struct {
	core[F]
	tile, stash []F
	scratch     stage.View[F]   // of the tile
	rounds      []stage.View[F] // the leaf's scratch, one for each source and destination
	views       []stage.View[F] // the current block of each field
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
	for len(w.rounds) < rounds {
		data, err := floats[F](2 * p.roundSlots())
		if err != nil {
			return err
		}
		w.rounds = append(w.rounds, stage.Split(data, 0, p.lanes))
	}
	for len(w.views) < fields {
		w.views = append(w.views, stage.View[F]{})
	}
	return nil
}
