package plan

import (
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/stage"
)

// A script is a whole convolution of dense arrays as a flat list of kernel
// calls. On a few hundred points, working the calls out takes as long as running them.
type script[F stage.Float] []cue[F]

type cue[F stage.Float] struct {
	op            *stage.Op[F]
	dst, src, aux operand
	table         []F
}

// An operand is a place in one of the arrays below.
type operand struct{ array, offset int }

// The first three are also needed with their parts exchanged.
const (
	inDst = iota
	inTile
	inRound
	inSrc
	inFilter
	inTwist
	swapped
	arrays = swapped + inSrc
)

func (o operand) swap() operand { return operand{o.array + swapped, o.offset} }

// scriptable reports whether the array is one tile and one panel, with nothing to pad or clear.
func (p *program[F]) scriptable(r *Recipe) bool {
	steps := slices.Concat(p.passes[0].shapes[0].direct, p.inner, p.leaf.steps)
	return r.Joined && r.InPlace && p.passes[0].tiles == 1 && p.rows%p.width == 0 &&
		!slices.ContainsFunc(steps, func(s step[F]) bool { return !s.simple })
}

// script lists the calls of the first pass and of convolve.
func (p *program[F]) script(isReal int) (s script[F]) {
	dst, tile, round := operand{array: inDst}, operand{array: inTile}, operand{array: inRound}
	rim := p.passes[0].shapes[0].direct
	steps, centre, centreTwiddles := p.leaf.middle(isReal, 0)
	s.forward(rim, dst, tile, operand{array: inSrc})
	s.forward(p.inner, dst, dst, dst)
	for row := 0; row < p.rows; row += p.width {
		rows, twist, twiddles := operand{inDst, 2 * row * p.padded}, dst, p.crossTwiddles(0, row)
		if p.leaf.twist != nil {
			twist = operand{inTwist, rows.offset}
		}
		s = append(s, cue[F]{p.leaf.whole.in, round, rows, twist, twiddles})
		s.forward(steps, round, round, round)
		s = append(s, cue[F]{centre, round, round, operand{inFilter, rows.offset >> isReal}, centreTwiddles})
		s.inverse(steps, round, round, round)
		s = append(s, cue[F]{p.leaf.whole.out, rows.swap(), round.swap(), twist, twiddles})
	}
	s.inverse(p.inner, dst, dst, dst)
	s.inverse(rim, dst, tile, dst)
	return s
}

func (s *script[F]) forward(steps chain[F], inner, via, outer operand) {
	for i, step := range steps {
		if i == len(steps)-1 {
			via = inner
		}
		*s, outer = append(*s, cue[F]{op: step.forward.op, dst: via, src: outer, table: step.table.of(0)}), via
	}
}

func (s *script[F]) inverse(steps chain[F], outer, via, inner operand) {
	for i, step := range slices.Backward(steps) {
		if i == 0 {
			via = outer
		}
		to := via.swap()
		if step.zips {
			to = via
		}
		*s, inner = append(*s, cue[F]{op: step.inverse.op, dst: to, src: inner.swap(), table: step.table.of(0)}), via
	}
}

// play convolves by the program's script.
func (e *engine[T, F]) play(dst, src []T, g *Spectrum[T]) error {
	w := e.lone.Get()
	if w.state == nil {
		if err := e.equip(w, 0, 1); err != nil {
			return fmt.Errorf("plan: scratch: %w", err)
		}
	}
	s, im := e.scripts[0], e.lanes
	if g.isReal {
		s, im = e.scripts[1], 0
	}
	var views [arrays]stage.View[F]
	views[inDst], views[inSrc] = stage.Split(stage.Cast[F](dst), 0, e.lanes), stage.Split(stage.Cast[F](src), 0, e.lanes)
	views[inTile], views[inRound], views[inFilter] = w.scratch, w.rounds[0], stage.Split(stage.Cast[F](g.data), 0, im)
	if e.leaf.twist != nil {
		views[inTwist] = stage.Split(e.leaf.twist, 0, 0)
	}
	for i := range inSrc {
		views[swapped+i] = views[i].Swap()
	}
	for i := range s {
		c := &s[i]
		c.op.RunWith(w.state, views[c.dst.array].At(c.dst.offset), views[c.src.array].At(c.src.offset),
			views[c.aux.array].At(c.aux.offset), c.table)
	}
	e.lone.Put(w)
	return nil
}
