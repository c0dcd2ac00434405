package plan

import (
	"math/cmplx"
	"slices"

	"github.com/kronconv/kronconv/internal/prime"
	"github.com/kronconv/kronconv/stage"
)

// primeScratch is the floats of scratch in which a prime stage aims to work: most of a level 1 cache.
const primeScratch = 3072

// primeTables turns a transform of prime length into a circular convolution
// of a smooth one. Rader's method reorders the points by powers of a primitive
// root; Bluestein's multiplies them by a chirp and pads them.
type primeTables[F stage.Float] struct {
	length   int
	stages   digitList
	twiddles []table[F]
	filter   []F   // in the order that the stages leave
	chirp    []F   // for Rader, a single 1
	in, out  []int // for Rader, the point of each row; point 0 is last
}

func (b *builder[F]) primeTables(p int) *primeTables[F] {
	if t := b.primes[p]; t != nil {
		return t
	}
	radices, way := b.radices, b.radices.way(p)
	t := &primeTables[F]{length: way.length}
	kernel := make([]complex128, t.length)
	if way.method == rader {
		t.in, t.chirp = append(prime.Powers(p), 0), []F{1, 0}
		t.out = slices.Clone(t.in)
		slices.Reverse(t.out[1 : p-1])
		for q := range kernel {
			kernel[q] = stage.Root(t.out[q], p)
		}
	} else {
		for j := range p {
			z := stage.Root(int(int64(j)*int64(j)%int64(2*p)), 2*p)
			t.chirp = appendComplex(t.chirp, z)
			kernel[j], kernel[(t.length-j)%t.length] = cmplx.Conj(z), cmplx.Conj(z)
		}
	}
	t.stages, t.twiddles = line[F](radices.of(t.length).radices)
	b.check(transformLine(kernel, radices.of(t.length).radices))
	for _, z := range kernel {
		t.filter = append(t.filter, F(real(z)/float64(t.length)), F(imag(z)/float64(t.length)))
	}
	if t.in != nil {
		t.filter[0] = F(-1 / float64(t.length)) // the roots other than 1 add up to exactly −1
	}
	b.primes[p] = t
	return t
}

// line returns the stages and tables of one axis with these radices.
func line[F stage.Float](radices []int) (digitList, []table[F]) {
	var pass Pass
	for _, r := range radices {
		pass.Stages = append(pass.Stages, Stage{Radix: r})
	}
	d := newDigits(&Recipe{Shape: []int{product(pass.Stages)}, Passes: []Pass{pass}})
	return d.all, allTwiddles[F](d, nil)
}

// allTwiddles shares the numbers of known, if it has the tables of the same stages.
func allTwiddles[F stage.Float](d digits, known []table[F]) []table[F] {
	tables := make([]table[F], len(d.all))
	copy(tables, known)
	for i := range tables {
		tables[i] = twiddles(d, i, tables[i].data)
	}
	return tables
}

// transformLine runs stages on x in place, in double precision whatever the plan's is.
func transformLine(x []complex128, radices []int) error {
	kernels, err := stage.For[float64](stage.Go)
	if err != nil {
		return err
	}
	b := newBuilder(kernels)
	stages, tables := line[float64](radices)
	steps := b.chain(stages, tables, 1, 1, 1, inPlace(grid{2, 2}))
	if b.err == nil {
		view := stage.Split(stage.Cast[float64](x), 0, 1)
		steps.forward(&core[float64]{state: new(stage.State), temp: make([]float64, b.temp)}, view, view, view, 0)
	}
	return b.err
}

// A primeStage is a butterfly that no kernel does as fast. It convolves a few vectors of each leg at a time.
type primeStage[F stage.Float] struct {
	*primeTables[F]
	loops                      []stage.Loop
	load, mean, product, store *stage.Op[F]
	steps                      chain[F]
	radix, row, lanes          int
}

func (b *builder[F]) prime(e extent, dst, src grid) *primeStage[F] {
	t := b.primeTables(e.radix)
	vector := 2 * b.lanes
	if dst.row == e.vectors*dst.vector && src.row == e.vectors*src.vector {
		// The rows of a leg follow each other, so a chunk may cross their ends.
		dst.row, src.row, e.vectors, e.inner = e.inner*dst.row, e.inner*src.row, e.inner*e.vectors, 1
	}
	chunk := largestDivisor(e.vectors, primeScratch/(t.length*vector))
	temp := grid{chunk * vector, vector}
	b.temp = max(b.temp, (t.length+1)*temp.row)
	p := &primeStage[F]{primeTables: t, radix: e.radix, row: temp.row, lanes: b.lanes}
	p.steps = b.chain(t.stages, t.twiddles, 1, 1, chunk, inPlace(temp))
	p.loops = extent{e.blocks, e.radix, e.inner, e.vectors / chunk}.loops(
		grid{dst.row, chunk * dst.vector}, grid{src.row, chunk * src.vector}, 0)
	rows := func(count int, to, from grid, perRow int) []stage.Loop {
		step := between(to, from, 1)
		step.Table = perRow
		return []stage.Loop{repeat(chunk, along(to, from)), repeat(count, step)}
	}
	perRow, first := 2, 0
	if t.in != nil {
		perRow, first = 0, 1
		p.mean = b.op(stage.RaderMean, 0, between(temp, temp, t.length), repeat(chunk, along(temp, temp)))
	}
	p.load = b.compile(stage.Spec{Kind: stage.Permute, SrcRows: t.in, Loops: rows(e.radix, temp, grid{e.inner * src.row, src.vector}, perRow)})
	p.store = b.compile(stage.Spec{Kind: stage.Permute, DstRows: t.out, Loops: rows(e.radix, grid{e.inner * dst.row, dst.vector}, temp, perRow)})
	p.product = b.op(stage.Scale, 0, stage.Strides{}, rows(t.length-first, temp, temp, 2)...)
	return p
}

func (p *primeStage[F]) run(c *core[F], dst, src stage.View[F]) {
	p.walk(c, dst, src, p.loops)
}

func (p *primeStage[F]) walk(c *core[F], dst, src stage.View[F], loops []stage.Loop) {
	if len(loops) > 0 {
		for i := range loops[0].Count {
			p.walk(c, dst.At(i*loops[0].Step.Dst), src.At(i*loops[0].Step.Src), loops[1:])
		}
		return
	}
	temp := stage.Split(c.temp, 0, p.lanes)
	p.load.Run(c.state, temp, src, p.chirp)
	if p.mean == nil {
		clear(c.temp[p.radix*p.row : p.length*p.row])
	}
	p.steps.forward(c, temp, temp, temp, 0)
	rest, filter := temp, p.filter
	if p.mean != nil {
		// Point 0 is added to every output by adding it to their mean.
		p.mean.Run(c.state, temp, temp, filter)
		rest, filter = temp.At(p.row), filter[2:]
	}
	p.product.Run(c.state, rest, rest, filter)
	p.steps.inverse(c, temp, temp, temp, 0)
	p.store.Run(c.state, dst, temp, p.chirp)
}
