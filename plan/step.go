package plan

import (
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// floats returns n aligned zeros.
func floats[F stage.Float](n int) ([]F, error) {
	if n == 0 {
		return nil, nil
	}
	t, err := tensor.New[F](n)
	if err != nil {
		return nil, err
	}
	return t.Data(), nil
}

// A builder compiles the operations of one plan, and keeps the first error.
type builder[F stage.Float] struct {
	kernels *stage.Kernels[F]
	lanes   int
	radices *factoring
	primes  map[int]*primeTables[F]
	temp    int // floats of scratch that the prime stages need
	err     error
}

func newBuilder[F stage.Float](k *stage.Kernels[F]) *builder[F] {
	return &builder[F]{kernels: k, lanes: k.Lanes(), radices: newFactoring(k.ISA()), primes: map[int]*primeTables[F]{}}
}

func (b *builder[F]) check(err error) {
	if b.err == nil {
		b.err = err
	}
}

func (b *builder[F]) compile(s stage.Spec) *stage.Op[F] {
	op, err := b.kernels.Compile(s)
	b.check(err)
	return op
}

func (b *builder[F]) op(kind stage.Kind, radix int, leg stage.Strides, loops ...stage.Loop) *stage.Op[F] {
	return b.compile(stage.Spec{Kind: kind, Radix: radix, Leg: leg, Loops: loops})
}

func repeat(count int, step stage.Strides) stage.Loop { return stage.Loop{Count: count, Step: step} }

// A grid lays out rows of split vectors. Its distances are in floats.
type grid struct{ row, vector int }

func between(dst, src grid, rows int) stage.Strides {
	return stage.Strides{Dst: rows * dst.row, Src: rows * src.row}
}

func along(dst, src grid) stage.Strides { return stage.Strides{Dst: dst.vector, Src: src.vector} }

// An extent is the rows that one stage works on: blocks of radix legs of inner rows of vectors.
type extent struct{ blocks, radix, inner, vectors int }

// loops returns the loops around a butterfly, whose table moves by perBlock floats.
func (e extent) loops(dst, src grid, perBlock int) []stage.Loop {
	block := between(dst, src, e.radix*e.inner)
	block.Table = perBlock
	return []stage.Loop{repeat(e.blocks, block), repeat(e.inner, between(dst, src, 1)), repeat(e.vectors, along(dst, src))}
}

// A step is one stage, compiled in both directions for given grids.
type step[F stage.Float] struct {
	forward, inverse butterfly[F]
	table            table[F]
	zips             bool // the outer side is interleaved
	simple           bool // each direction is one Op
}

// A butterfly is one direction of a step. Radices that have no twiddled kernel take scale as well.
type butterfly[F stage.Float] struct {
	op, scale *stage.Op[F]
	prime     *primeStage[F]
}

// step compiles a stage that goes forward from the outer grid to the inner one.
func (b *builder[F]) step(e extent, inner, outer grid, t table[F], zips bool) step[F] {
	s := step[F]{table: t, zips: zips}
	direct := func(kind stage.Kind, dst, src grid) butterfly[F] {
		if b.radices.convolves(e.radix) {
			return butterfly[F]{prime: b.prime(e, dst, src)}
		}
		return butterfly[F]{op: b.op(kind, e.radix, between(dst, src, e.inner), e.loops(dst, src, 2*e.radix)...)}
	}
	scale := func(dst, src grid) *stage.Op[F] {
		legs := extent{e.blocks * e.radix, 1, e.inner, e.vectors}
		return b.op(stage.Scale, 0, stage.Strides{}, legs.loops(dst, src, 2)...)
	}
	switch {
	case zips:
		s.forward, s.inverse = direct(stage.UnzipDFT, inner, outer), direct(stage.DFTZip, outer, inner)
	case t.data == nil:
		s.forward, s.inverse = direct(stage.DFT, inner, outer), direct(stage.DFT, outer, inner)
	case b.kernels.Has(stage.TwiddleDFT, e.radix):
		s.forward, s.inverse = direct(stage.TwiddleDFT, inner, outer), direct(stage.DFTTwiddle, outer, inner)
	default:
		s.forward, s.inverse = direct(stage.DFT, inner, inner), direct(stage.DFT, outer, inner)
		s.forward.scale, s.inverse.scale = scale(inner, outer), scale(outer, outer)
	}
	s.simple = s.forward.scale == nil && s.forward.prime == nil
	return s
}

// A core is what one worker needs to run steps.
type core[F stage.Float] struct {
	state *stage.State
	temp  []F // for prime stages
}

func (s *step[F]) goForward(c *core[F], inner, outer stage.View[F], block int) {
	f, twiddles := &s.forward, s.table.of(block)
	if f.scale != nil {
		f.scale.Run(c.state, inner, outer, twiddles)
		outer = inner
	}
	if f.prime != nil {
		f.prime.run(c, inner, outer)
		return
	}
	f.op.Run(c.state, inner, outer, twiddles)
}

func (s *step[F]) goBack(c *core[F], outer, inner stage.View[F], block int) {
	f, twiddles := &s.inverse, s.table.of(block)
	if f.prime != nil {
		f.prime.run(c, outer, inner)
	} else {
		f.op.Run(c.state, outer, inner, twiddles)
	}
	if f.scale != nil {
		f.scale.Run(c.state, outer, outer, twiddles)
	}
}

// A chain is consecutive steps. Going forward, the first reads the outer grid,
// the last writes the inner one, and everything between stays on a third.
type chain[F stage.Float] []step[F]

// A route is the grids of a chain.
type route struct {
	outer, via, inner grid
	zips              bool // the outer grid holds interleaved numbers
	moves             bool // the data must go from outer to inner even if there is no stage
}

func inPlace(g grid) route { return route{outer: g, via: g, inner: g} }

// chain compiles stages on rows of so many vectors. The rows come in blocks
// that earlier stages made, and each leg of the last stage has inner of them.
func (b *builder[F]) chain(stages digitList, tables []table[F], blocks, inner, vectors int, r route) chain[F] {
	type link struct {
		extent
		table table[F]
	}
	var links []link
	inner *= stages.count()
	rows := blocks * inner
	for i, s := range stages {
		if inner /= s.Radix; !s.Batch {
			links = append(links, link{extent{blocks, s.Radix, inner, vectors}, tables[i]})
		}
		blocks *= s.Radix
	}
	if r.moves && len(links) == 0 || r.zips && !b.kernels.Has(stage.UnzipDFT, links[0].radix) {
		links = append([]link{{extent: extent{1, 1, rows, vectors}}}, links...)
	}
	steps := make(chain[F], len(links))
	for i, l := range links {
		from, to := r.via, r.via
		if i == 0 {
			from = r.outer
		}
		if i == len(links)-1 {
			to = r.inner
		}
		steps[i] = b.step(l.extent, to, from, l.table, r.zips && i == 0)
	}
	return steps
}

func (steps chain[F]) forward(c *core[F], inner, via, outer stage.View[F], block int) {
	for i := range steps {
		if i == len(steps)-1 {
			via = inner
		}
		if s := &steps[i]; s.simple {
			s.forward.op.Run(c.state, via, outer, s.table.of(block))
		} else {
			s.goForward(c, via, outer, block)
		}
		outer = via
	}
}

func (steps chain[F]) inverse(c *core[F], outer, via, inner stage.View[F], block int) {
	for i := len(steps) - 1; i >= 0; i-- {
		if i == 0 {
			via = outer
		}
		s, to := &steps[i], via.Swap()
		if s.zips {
			to = via
		}
		if s.simple {
			s.inverse.op.Run(c.state, to, inner.Swap(), s.table.of(block))
		} else {
			s.goBack(c, to, inner.Swap(), block)
		}
		inner = via
	}
}
