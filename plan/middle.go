package plan

import (
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// A middle is what a call does between its forward and its inverse transforms.
type middle[T tensor.Elem] struct {
	kind middleKind
	fn   func(*Points) error
	flat []T // the unordered spectrum
}

type middleKind int

const (
	multiply middleKind = iota // by a matrix of spectra
	keep                       // the source's spectrum as a filter
	visit                      // let a function see the sources, and set the destinations or the spectra
	export                     // the source's spectrum to flat
	restore                    // the destination's spectrum from flat
)

// moves is the operations that copy one round of the leaf's scratch.
type moves[F stage.Float] struct {
	keep, zip, unzip, scale *stage.Op[F]
	factor                  []F // the 1/N of the inverse transform
}

func (b *builder[F]) moves(g *geometry, scale float64) moves[F] {
	over := func(kind stage.Kind, unit int) *stage.Op[F] {
		return b.op(kind, 1, stage.Strides{}, repeat(g.points*g.width/g.lanes, stage.Strides{Dst: unit * g.lanes, Src: 2 * g.lanes}))
	}
	return moves[F]{
		keep: over(stage.Scale, g.unit), scale: over(stage.Scale, 2),
		zip: over(stage.DFTZip, 2), unzip: over(stage.UnzipDFT, 2),
		factor: []F{F(scale), 0},
	}
}

// filter returns one round of a spectrum, and 1 if it is real.
func (c *call[T, F]) filter(s *Spectrum[T], r *round) (v stage.View[F], isReal int) {
	data := stage.Cast[F](s.data)
	if s.isReal {
		return stage.View[F]{Data: data, Re: r.block*c.blockSlots() + r.slot}, 1
	}
	return c.place(data, r.block, c.blockSlots()).At(c.unit * r.slot), 0
}

// meet runs the leaf's stages and the middle on the round that is in scratch.
// It returns where it has left the destinations.
func (c *call[T, F]) meet(w *worker[F], r *round) (out []stage.View[F], err error) {
	in, out := w.rounds[:len(c.src)], w.rounds[len(c.src):][:len(c.dst)]
	steps := c.leaf.steps
	if c.middle.kind == multiply && len(in) == 1 && len(out) == 1 && c.spectra[0] != nil {
		c.convolve(w, in[0], r)
		return in, nil
	}
	for _, v := range in {
		steps.forward(&w.core, v, v, v, r.number)
	}
	switch c.middle.kind {
	case multiply:
		for i, v := range out {
			c.mix(w, v, in, c.spectra[i*len(in):], r)
		}
	case keep:
		g, _ := c.filter(c.spectra[0], r)
		c.moves.keep.Run(w.state, g, in[0], c.moves.factor)
	case visit:
		err = c.visit(w, out, in, r)
	case export:
		flat := c.flat(r)
		c.moves.zip.Run(w.state, flat, in[0].Swap(), nil)
		clear(flat.Data[2*c.points*c.width:])
	case restore:
		c.moves.unzip.Run(w.state, out[0], c.flat(r), nil)
		c.moves.scale.Run(w.state, out[0], out[0], c.moves.factor)
	}
	for _, v := range out {
		steps.inverse(&w.core, v, v, v, r.number)
	}
	return out, err
}

func (c *call[T, F]) flat(r *round) stage.View[F] {
	data := stage.Cast[F](c.middle.flat)[2*(r.block*c.blockSlots()+r.slot):]
	return stage.View[F]{Data: data[:2*c.roundSlots()], Im: c.lanes}
}

// convolve is meet for one field and one filter, with the innermost stages fused.
func (c *call[T, F]) convolve(w *worker[F], v stage.View[F], r *round) {
	g, isReal := c.filter(c.spectra[0], r)
	steps, centre, twiddles := c.leaf.steps, c.leaf.product[isReal], []F(nil)
	if fused := c.leaf.centre[isReal]; fused != nil {
		last := len(steps) - 1
		steps, centre, twiddles = steps[:last], fused, steps[last].table.of(r.number)
	}
	steps.forward(&w.core, v, v, v, r.number)
	centre.RunWith(w.state, v, v, g, twiddles)
	steps.inverse(&w.core, v, v, v, r.number)
}

// mix sets out to the sum of the inputs, each times its entry in one row of a matrix.
func (c *call[T, F]) mix(w *worker[F], out stage.View[F], in []stage.View[F], row []*Spectrum[T], r *round) {
	ops := &c.leaf.product
	for j, v := range in {
		if row[j] != nil {
			g, isReal := c.filter(row[j], r)
			ops[isReal].RunWith(w.state, out, v, g, nil)
			ops = &c.leaf.addProduct
		}
	}
	if ops == &c.leaf.product {
		clear(out.Data)
	}
}
