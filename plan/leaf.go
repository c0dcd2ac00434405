package plan

import "github.com/kronconv/kronconv/stage"

// A leaf transforms the rows of a panel. Each round transposes some rows into
// scratch, where a point of the row becomes a row of vectors. From there on a
// stage is like any other: broadcast twiddles, and no shuffles.
type leaf[F stage.Float] struct {
	// whole serves a full round. The last round is short and then, if rows are
	// left over, one vector of them through the stash, which has room for all lanes.
	whole, short, spare transposition[F]
	stash               transposition[F]
	shortRows           int
	twist               []F

	steps chain[F]
	// These are indexed by whether the filter is real. Centre, if there is
	// one, replaces the last step, the product and the first step back.
	centre, product, addProduct [2]*stage.Op[F]
}

type transposition[F stage.Float] struct{ in, out *stage.Op[F] }

func (b *builder[F]) leaf(r *Recipe, g *geometry, d digits, tables []table[F]) leaf[F] {
	w := g.lanes
	var l leaf[F]
	var err error
	l.twist, err = twist[F](d, g, r.Shape)
	b.check(err)
	panel, scratch, stash := grid{g.unit * g.padded, g.unit * w}, grid{2 * g.width, 2 * w}, grid{2 * g.padded, 2 * w}
	transpose := func(rows grid, groups int) (t transposition[F]) {
		if groups == 0 {
			return t
		}
		in, out := stage.Transpose, stage.Transpose
		if l.twist != nil {
			in, out = stage.TwistTranspose, stage.TransposeTwist
		}
		leg := stage.Strides{Dst: scratch.row, Src: rows.row}
		group := stage.Strides{Dst: scratch.vector, Src: w * rows.row, Table: 2 * w * g.padded}
		square := stage.Strides{Dst: w * scratch.row, Src: rows.vector, Table: 2 * w * w}
		t.in = b.op(in, 0, leg, repeat(groups, group), repeat(g.padded/w, square))
		t.out = b.op(out, 0, reverse(leg), repeat(groups, reverse(group)), repeat(g.padded/w, reverse(square)))
		return t
	}
	l.whole = transpose(panel, r.Group)
	l.shortRows = (g.rows - (g.rounds-1)*g.width) / w * w
	l.short = transpose(panel, l.shortRows/w)
	if rest := g.rows % w; rest > 0 {
		l.spare = transpose(stash, 1)
		rows := extent{1, 1, rest, g.padded / w}
		l.stash.in = b.op(stage.DFT, 1, stage.Strides{}, rows.loops(stash, panel, 0)...)
		l.stash.out = b.op(stage.DFT, 1, stage.Strides{}, rows.loops(panel, stash, 0)...)
	}
	l.steps = b.chain(d.all[d.row:], tables[d.row:], 1, 1, r.Group, inPlace(scratch))

	for isReal, unit := range []int{g.unit, 1} {
		pick := func(kinds ...stage.Kind) stage.Kind { return kinds[isReal] }
		vector := stage.Strides{Dst: 2 * w, Src: 2 * w, Aux: unit * w}
		all := repeat(g.points*r.Group, vector)
		l.product[isReal] = b.op(pick(stage.Product, stage.ProductReal), 0, stage.Strides{}, all)
		l.addProduct[isReal] = b.op(pick(stage.AddProduct, stage.AddProductReal), 0, stage.Strides{}, all)
		if last := len(d.all) - 1; d.fusible(last) {
			radix := d.all[last].Radix
			leg := stage.Strides{Dst: scratch.row, Aux: unit * g.width}
			block := stage.Strides{Dst: radix * leg.Dst, Aux: radix * leg.Aux, Table: 2 * radix}
			l.centre[isReal] = b.op(pick(stage.Centre, stage.CentreReal), radix, leg, repeat(g.points/radix, block), repeat(r.Group, vector))
		}
	}
	return l
}

func reverse(s stage.Strides) stage.Strides {
	s.Dst, s.Src = s.Src, s.Dst
	return s
}

// twistFrom returns the twist of the panel's rows from this one on.
func (p *program[F]) twistFrom(row int) []F {
	if p.leaf.twist == nil {
		return nil
	}
	return p.leaf.twist[2*row*p.padded:]
}

// load transposes one round of a panel's rows into scratch.
func (p *program[F]) load(w *worker[F], scratch, panel stage.View[F], round int) {
	l, row := &p.leaf, round*p.width
	if row+p.width <= p.rows {
		l.whole.in.Run(w.state, scratch, panel.At(p.unit*row*p.padded), p.twistFrom(row))
		return
	}
	if l.short.in != nil {
		l.short.in.Run(w.state, scratch, panel.At(p.unit*row*p.padded), p.twistFrom(row))
	}
	row += l.shortRows
	stash := stage.View[F]{Data: w.stash, Im: p.lanes}
	l.stash.in.Run(w.state, stash, panel.At(p.unit*row*p.padded), nil)
	clear(w.stash[2*(p.rows-row)*p.padded:])
	l.spare.in.Run(w.state, scratch.At(2*l.shortRows), stash, p.twistFrom(row))
}

// unload undoes load.
func (p *program[F]) unload(w *worker[F], panel, scratch stage.View[F], round int) {
	// Padding shares butterflies with real data in the first pass, so it must be zero.
	clear(scratch.Data[2*p.points*p.width:])
	l, row := &p.leaf, round*p.width
	panel, scratch = panel.Swap(), scratch.Swap()
	if row+p.width <= p.rows {
		l.whole.out.Run(w.state, panel.At(p.unit*row*p.padded), scratch, p.twistFrom(row))
		return
	}
	if l.short.out != nil {
		l.short.out.Run(w.state, panel.At(p.unit*row*p.padded), scratch, p.twistFrom(row))
	}
	row += l.shortRows
	stash := stage.View[F]{Data: w.stash, Im: p.lanes}
	l.spare.out.Run(w.state, stash, scratch.At(2*l.shortRows), p.twistFrom(row))
	l.stash.out.Run(w.state, panel.At(p.unit*row*p.padded), stash, nil)
}
