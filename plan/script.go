package plan

import (
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/stage"
)

// A script is a whole convolution of dense arrays as a flat list of kernel
// calls. On a few hundred points, working the calls out takes as long as running them.
type script[F stage.Float] struct{ stage.Script[F] }

// The arrays of a script.
const (
	inDst = iota
	inTile
	inRound
	inSrc
	inFilter
	inTwist
)

func place(array, offset int) stage.Operand { return stage.Operand{Array: array, Offset: offset} }

func swap(o stage.Operand) stage.Operand {
	o.Swapped = !o.Swapped
	return o
}

// scriptable reports whether the array is one tile and one panel, with nothing to pad or clear.
func (p *program[F]) scriptable(r *Recipe) bool {
	steps := slices.Concat(p.passes[0].shapes[0].direct, p.inner, p.leaf.steps)
	return r.Joined && r.InPlace && p.passes[0].tiles == 1 && p.rows%p.width == 0 &&
		!slices.ContainsFunc(steps, func(s step[F]) bool { return !s.simple })
}

// script lists the calls of the first pass and of convolve.
func (p *program[F]) script(isReal int) *script[F] {
	s := new(script[F])
	dst, tile, round := place(inDst, 0), place(inTile, 0), place(inRound, 0)
	rim := p.passes[0].shapes[0].direct
	steps, centre, centreTwiddles := p.leaf.middle(isReal, 0)
	s.forward(rim, dst, tile, place(inSrc, 0))
	s.forward(p.inner, dst, dst, dst)
	for row := 0; row < p.rows; row += p.width {
		rows, twist, twiddles := place(inDst, 2*row*p.padded), dst, p.crossTwiddles(0, row)
		if p.leaf.twist != nil {
			twist = place(inTwist, rows.Offset)
		}
		s.Add(p.leaf.whole.in, round, rows, twist, twiddles)
		s.forward(steps, round, round, round)
		s.Add(centre, round, round, place(inFilter, rows.Offset>>isReal), centreTwiddles)
		s.inverse(steps, round, round, round)
		s.Add(p.leaf.whole.out, swap(rows), swap(round), twist, twiddles)
	}
	s.inverse(p.inner, dst, dst, dst)
	s.inverse(rim, dst, tile, dst)
	return s
}

func (s *script[F]) forward(steps chain[F], inner, via, outer stage.Operand) {
	for i, step := range steps {
		if i == len(steps)-1 {
			via = inner
		}
		s.Add(step.forward.op, via, outer, via, step.table.of(0))
		outer = via
	}
}

func (s *script[F]) inverse(steps chain[F], outer, via, inner stage.Operand) {
	for i, step := range slices.Backward(steps) {
		if i == 0 {
			via = outer
		}
		to := swap(via)
		if step.zips {
			to = via
		}
		s.Add(step.inverse.op, to, swap(inner), to, step.table.of(0))
		inner = via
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
	var views [inTwist + 1]stage.View[F]
	views[inDst], views[inSrc] = stage.Split(stage.Cast[F](dst), 0, e.lanes), stage.Split(stage.Cast[F](src), 0, e.lanes)
	views[inTile], views[inRound], views[inFilter] = w.scratch, w.rounds[0], stage.Split(stage.Cast[F](g.data), 0, im)
	if e.leaf.twist != nil {
		views[inTwist] = stage.Split(e.leaf.twist, 0, 0)
	}
	s.Run(w.state, &views)
	e.lone.Put(w)
	return nil
}
