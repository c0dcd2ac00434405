package plan

import "github.com/kronconv/kronconv/stage"

// A leaf transforms the rows of a panel. Each round transposes some rows into
// scratch, where a point of the row becomes a row of vectors. From there on a
// stage is like any other: broadcast twiddles, and no shuffles.
type leaf[F stage.Float] struct {
	// whole serves a full round. The last round is short and then, if rows are
	// left over, one vector of them through the stash, which has room for all lanes.
	whole, short, spare transposition[F]
	stash               *stage.Op[F] // copies those rows
	shortRows           int
	twist               []F
	twiddles            table[F] // of the panel's last stage, if it runs as part of the transposition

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
	panel, scratch := grid{2 * g.padded, 2 * w}, grid{2 * g.width, 2 * w}
	in, out := stage.Transpose, stage.Transpose
	switch {
	case d.crosses && l.twist != nil:
		in, out, l.twiddles = stage.DFTTwistTranspose, stage.TransposeTwistDFT, tables[d.row-1]
	case d.crosses:
		in, out, l.twiddles = stage.DFTTranspose, stage.TransposeDFT, tables[d.row-1]
	case l.twist != nil:
		in, out = stage.TwistTranspose, stage.TransposeTwist
	}
	transpose := func(groups int) (t transposition[F]) {
		if groups == 0 {
			return t
		}
		leg := stage.Strides{Dst: scratch.row, Src: panel.row}
		group := stage.Strides{Dst: scratch.vector, Src: w * panel.row, Aux: 2 * w * g.padded, Table: 2 * w}
		square := stage.Strides{Dst: w * scratch.row, Src: panel.vector, Aux: 2 * w * w}
		t.in = b.op(in, 0, leg, repeat(groups, group), repeat(g.padded/w, square))
		t.out = b.op(out, 0, reverse(leg), repeat(groups, reverse(group)), repeat(g.padded/w, reverse(square)))
		return t
	}
	l.whole = transpose(r.Group)
	l.shortRows = (g.rows - (g.rounds-1)*g.width) / w * w
	l.short = transpose(l.shortRows / w)
	if rest := g.rows % w; rest > 0 {
		l.spare = transpose(1)
		rows := extent{1, 1, rest, g.padded / w}
		l.stash = b.op(stage.DFT, 1, stage.Strides{}, rows.loops(panel, panel, 0)...)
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

// middle returns the kernel that multiplies a panel's rounds by a filter, with the steps around it and its twiddles.
func (l *leaf[F]) middle(isReal, number int) (chain[F], *stage.Op[F], []F) {
	if fused := l.centre[isReal]; fused != nil {
		last := len(l.steps) - 1
		return l.steps[:last], fused, l.steps[last].table.of(number)
	}
	return l.steps, l.product[isReal], nil
}

func reverse(s stage.Strides) stage.Strides {
	s.Dst, s.Src = s.Src, s.Dst
	return s
}

// cross transposes rows of a panel, from this one on, with the twiddles and twist that belong to them.
func (p *program[F]) cross(w *worker[F], op *stage.Op[F], dst, src stage.View[F], number, row int) {
	var twist stage.View[F]
	if p.leaf.twist != nil {
		twist = stage.Split(p.leaf.twist, 0, 0).At(2 * row * p.padded)
	}
	op.RunWith(w.state, dst, src, twist, p.crossTwiddles(number, row))
}

func (p *program[F]) crossTwiddles(number, row int) []F {
	if !p.crosses {
		return nil
	}
	return p.leaf.twiddles.of(number)[2*row:]
}

// load transposes one round of a panel's rows into scratch.
func (p *program[F]) load(w *worker[F], scratch, panel stage.View[F], number, row int) {
	p.clearRound(scratch, p.padded)
	l := &p.leaf
	if row+p.width <= p.rows {
		p.cross(w, l.whole.in, scratch, panel.At(2*row*p.padded), number, row)
		return
	}
	if l.short.in != nil {
		p.cross(w, l.short.in, scratch, panel.At(2*row*p.padded), number, row)
	}
	row += l.shortRows
	stash := stage.Split(w.stash, 0, p.lanes)
	l.stash.Run(w.state, stash, panel.At(2*row*p.padded), nil)
	clear(w.stash[2*(p.rows-row)*p.padded:])
	p.cross(w, l.spare.in, scratch.At(2*l.shortRows), stash, number, row)
}

// unload undoes load.
func (p *program[F]) unload(w *worker[F], panel, scratch stage.View[F], number, row int) {
	// Padding shares butterflies with real data in the passes, so it must be zero.
	p.clearRound(scratch, p.points)
	l := &p.leaf
	panel, scratch = panel.Swap(), scratch.Swap()
	if row+p.width <= p.rows {
		p.cross(w, l.whole.out, panel.At(2*row*p.padded), scratch, number, row)
		return
	}
	if l.short.out != nil {
		p.cross(w, l.short.out, panel.At(2*row*p.padded), scratch, number, row)
	}
	row += l.shortRows
	stash := stage.Split(w.stash, 0, p.lanes)
	p.cross(w, l.spare.out, stash, scratch.At(2*l.shortRows), number, row)
	l.stash.Run(w.state, panel.At(2*row*p.padded), stash, nil)
}

// clearRound zeroes a round from one point on.
func (p *program[F]) clearRound(v stage.View[F], point int) {
	if point < p.span() {
		// Each part stops one vector short of the other's end.
		from, to := 2*point*p.width, 2*p.roundSlots()-p.lanes
		clear(v.Re()[from:to])
		clear(v.Im()[to-p.lanes : to])
	}
}
