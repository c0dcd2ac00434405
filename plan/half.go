package plan

import "github.com/kronconv/kronconv/stage"

// Real data costs half. The first pass takes two neighbouring real vectors as
// one complex vector, which is how they already lie in memory. Rows k and −k
// of the result then give the spectrum's row k for both. That row is a complex
// block like any other, and its conjugate is never computed. In place, the
// block's real parts take row k and its imaginary parts row −k.

// A block is one result of the first pass.
type block struct {
	row, mirror int // for real data, the rows with opposite frequencies; else mirror is −1
	self        int // if these are one row, its place in the side array
}

func (b block) paired() bool { return b.mirror > b.row }

// listBlocks returns the blocks that the first pass yields.
func listBlocks(r *Recipe, g *geometry, stages digitList) []block {
	blocks := make([]block, 0, g.blocks)
	if !r.Half {
		for row := range g.blocks {
			blocks = append(blocks, block{row: row, mirror: -1})
		}
		return blocks
	}
	selfs := 0
	for row := range stages.count() {
		b := block{row, mirrorRow(stages, row), selfs}
		if b.mirror == row {
			selfs++
		}
		if b.mirror >= row {
			blocks = append(blocks, b)
		}
	}
	return blocks
}

// mirrorRow negates a row's frequency on each axis. The first digit of an axis is the least significant.
func mirrorRow(stages digitList, row int) int {
	mirror, below, borrowed := 0, stages.count(), -1
	for _, d := range stages {
		below /= d.Radix
		k := row / below % d.Radix
		switch {
		case d.Batch:
		case borrowed == d.Axis:
			k = d.Radix - 1 - k
		case k > 0:
			k, borrowed = d.Radix-k, d.Axis
		}
		mirror += k * below
	}
	return mirror
}

// halves moves one tile's width between scratch and a block.
type halves[F stage.Float] struct {
	untangle, tangle, copyReal *stage.Op[F]
	lanes                      int
}

func (b *builder[F]) halves(vectors int) halves[F] {
	w := b.lanes
	loop := repeat(vectors, stage.Strides{Dst: 2 * w, Src: 2 * w, Aux: 2 * w})
	return halves[F]{
		untangle: b.op(stage.Untangle, 0, stage.Strides{Dst: w}, loop),
		tangle:   b.op(stage.Tangle, 0, stage.Strides{Src: w}, loop),
		copyReal: b.op(stage.DFT, 1, stage.Strides{}, loop),
		lanes:    w,
	}
}

func (h *halves[F]) split(state *stage.State, to, scratch stage.View[F], row int, b block) {
	h.untangle.RunWith(state, to, scratch.At(b.row*row), scratch.At(b.mirror*row), nil)
}

func (h *halves[F]) join(state *stage.State, scratch, from stage.View[F], row int, b block) {
	if b.paired() {
		h.tangle.RunWith(state, scratch.At(b.row*row), from, scratch.At(b.mirror*row), nil)
		return
	}
	// The block is real but for rounding, which must not reach the neighbouring columns.
	h.copyReal.Run(state, scratch.At(b.row*row), stage.Split(from.Re(), 0, h.lanes), nil)
}
