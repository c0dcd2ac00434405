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

// A filter is a spectrum from some round on.
type filter[F stage.Float] struct {
	stage.View[F]
	isReal int // 1 if it has only real parts
}

// unitOf returns the floats from one point of a filter to the next.
func (p *program[F]) unitOf(g filter[F]) int { return max(1, p.unit-g.isReal) }

func (p *program[F]) filterAt(data []F, isReal bool, block, slot int) filter[F] {
	if isReal {
		return filter[F]{stage.Split(data, 0, 0).At(block*p.blockSlots() + slot), 1}
	}
	b, n := p.levels[p.last][block], p.blockSlots()
	if p.half {
		return filter[F]{stage.Split(data, b.row*n, b.next*n).At(slot), 0}
	}
	return filter[F]{stage.Split(data, 0, p.lanes).At(2 * (block*n + slot)), 0}
}

func (c *call[T, F]) filter(s *Spectrum[T], r *round) filter[F] {
	return c.filterAt(stage.Cast[F](s.data), s.isReal, r.block, r.slot)
}

// meet runs the middle on one round of the transformed sources, and sets that of the destinations.
func (c *call[T, F]) meet(w *worker[F], out, in []stage.View[F], r *round) error {
	switch c.middle.kind {
	case multiply:
		for i, v := range out {
			c.mix(w, v, in, c.spectra[i*len(in):], r)
		}
	case keep:
		c.moves.keep.Run(w.state, c.filter(c.spectra[0], r).View, in[0], c.moves.factor)
	case visit:
		return c.visit(w, out, in, r)
	case export:
		flat := c.flat(r)
		c.moves.zip.Run(w.state, flat, in[0].Swap(), nil)
		c.clearRound(flat, c.points)
	case restore:
		c.moves.unzip.Run(w.state, out[0], c.flat(r), nil)
		c.moves.scale.Run(w.state, out[0], out[0], c.moves.factor)
	}
	return nil
}

func (c *call[T, F]) flat(r *round) stage.View[F] {
	data := stage.Cast[F](c.middle.flat)[2*(r.block*c.blockSlots()+r.slot):]
	return stage.Split(data[:2*c.roundSlots()], 0, c.lanes)
}

// mix sets out to the sum of the inputs, each times its entry in one row of a matrix.
func (c *call[T, F]) mix(w *worker[F], out stage.View[F], in []stage.View[F], row []*Spectrum[T], r *round) {
	ops := &c.leaf.product
	for j, v := range in {
		if row[j] != nil {
			g := c.filter(row[j], r)
			ops[g.isReal].RunWith(w.state, out, v, g.View, nil)
			ops = &c.leaf.addProduct
		}
	}
	if ops == &c.leaf.product {
		c.clearRound(out, 0)
	}
}
