package convnd

import (
	"context"
	"iter"
	"slices"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

const (
	// shortRun is the bytes below which a run cannot fill the widest sum. Shorter
	// runs are summed together with the overlap between them.
	shortRun = 256
	// sumTail is the vectors that a sum wastes at the end of a run, on average.
	sumTail = 1
	// The vectors of each row in a turn of a stage.Twin, and in its shortest.
	twinVectors, shortVectors = 6, 4
	// checkEvery is the multiplications between two looks at the context: about a millisecond.
	checkEvery = 1 << 22
)

// direct convolves a block by sums of shifted copies. F is the type of the parts of T.
type direct[T tensor.Elem, F stage.Float] struct {
	passes    [][]pass[F] // for each stencil
	straight  []pass[F]   // the same with the strides of a contiguous input, if each is one real pass
	strides   []int       // of a block, and last its volume
	taps      []int
	kind      numberKind
	leastEnd  int  // the fewest outputs that are summed at the end of a line
	imaginary bool // whether buffers have a second half, for i times the first
}

// A pass applies one factor of a stencil.
type pass[F stage.Float] struct {
	taps      *stage.Taps[F]
	twin      *stage.Twin[F] // for neighbours along the slowest axis that the factor spans
	across    int            // that axis
	axis      int
	chunk     int // the elements to make between two looks at the context
	strip     int // the elements of each row that the L1 cache holds for all taps
	imaginary bool
}

func newDirect[T tensor.Elem](l *layout[T]) (convolver[T], error) {
	if number.IsSingle[T]() {
		return newDirectAs[T, float32](l)
	}
	return newDirectAs[T, float64](l)
}

func newDirectAs[T tensor.Elem, F stage.Float](l *layout[T]) (convolver[T], error) {
	vectors, err := stage.For[F](l.set.isa)
	if err != nil {
		return nil, err
	}
	d := &direct[T, F]{
		strides: denseStrides(append(l.grid.shape(), 1)),
		taps:    l.axes.each(func(a axis) int { return a.taps }),
		kind:    kindOf[T](),
	}
	d.leastEnd = shortVectors * vectors.Lanes() / d.kind.parts
	for _, s := range l.stencils {
		var passes []pass[F]
		for _, f := range s {
			p := d.lower(vectors, f, d.strides)
			turn := twinVectors * vectors.Lanes() / d.kind.parts
			p.strip = turn * max(2, l.set.caches.L1/2/len(f.weights)/turn/d.kind.bytes)
			passes, d.imaginary = append(passes, p), d.imaginary || p.imaginary
		}
		d.passes = append(d.passes, passes)
	}
	if !d.imaginary && !slices.ContainsFunc(l.stencils, func(s stencil) bool { return len(s) > 1 }) {
		strides := denseStrides(l.axes.inputShape())
		for _, s := range l.stencils {
			d.straight = append(d.straight, d.lower(vectors, s[0], strides))
		}
	}
	return d, nil
}

// lower turns a factor into offsets in an array with these strides. Zero weights are left out.
func (d *direct[T, F]) lower(vectors *stage.Kernels[F], f factor, strides []int) pass[F] {
	var offsets []int
	var weights []F
	index := make([]int, len(f.shape))
	for _, w := range slices.Backward(f.weights) {
		at := dot(index, strides)
		if real(w) != 0 {
			offsets, weights = append(offsets, at*d.kind.parts), append(weights, F(real(w)))
		}
		if imag(w) != 0 {
			offsets, weights = append(offsets, (at+d.volume())*d.kind.parts), append(weights, F(imag(w)))
		}
		advance(index, f.shape)
	}
	p := pass[F]{taps: stage.NewTaps(vectors, offsets, weights), axis: f.axis, across: f.slowest(), imaginary: f.imaginary()}
	p.twin = p.taps.Twin(strides[p.across] * d.kind.parts)
	run := 2 * shortRun / d.kind.bytes
	p.chunk = run * max(1, checkEvery/run/max(1, len(weights)))
	return p
}

func (d *direct[T, F]) volume() int { return d.strides[len(d.taps)] }

func (d *direct[T, F]) buffer(k *desk[T], i int) ([]T, error) {
	n := d.volume()
	if d.imaginary {
		n *= 2
	}
	err := ensure(&k.buffers[i], n)
	return k.buffers[i], err
}

func (d *direct[T, F]) convolve(ctx context.Context, _ int, k *desk[T], variant int) error {
	block, err := d.buffer(k, 0)
	if err != nil {
		return err
	}
	if middle, ok := d.middle(k); ok {
		return d.convolveStraight(ctx, k, variant, block, middle)
	}
	if k.source.read(block[:d.volume()], 0); k.source.dirty.Load() {
		return nil
	}
	for i := range k.sinks {
		passes, src := d.passes[variant*len(k.sinks)+i], block
		for n := range passes {
			s := summer[T, F]{ctx: ctx, pass: &passes[n], src: src}
			if s.imaginary {
				timesI(stage.Cast[F](src[d.volume():]), stage.Cast[F](src[:d.volume()]))
			}
			last := n == len(passes)-1
			if last && d.finish(&s, &k.sinks[i]) {
				err = s.err
				break
			}
			if src, err = d.buffer(k, 1+n%2); err != nil {
				return err
			}
			if d.sweep(&s, src, k.outputs, last); s.err != nil {
				return s.err
			}
			if last {
				k.sinks[i].walk(writing, src, 0, d.volume())
			}
		}
	}
	return err
}

// finish sums straight into the output, and reports true, if that has long contiguous lines.
func (d *direct[T, F]) finish(s *summer[T, F], sink *window[T]) bool {
	run := sink.segments[0]
	if run.step != 1 || run.end*d.kind.bytes < shortRun && len(sink.lines) > 1 {
		return false
	}
	for l, lines := range d.rows(sink, s.across) {
		s.sumRows(lines, 0, run.end, l*sink.width)
	}
	return true
}

// rows yields the lines of a sink, with their numbers. Where it can, it yields
// two at a time that are neighbours along an axis; otherwise the second is nil.
func (d *direct[T, F]) rows(sink *window[T], across int) iter.Seq2[int, [2][]T] {
	return func(yield func(int, [2][]T) bool) {
		run, apart, span := sink.segments[0], d.strides[across]/sink.width, d.strides[across+1]/sink.width
		if apart == 0 { // the axis lies within a line
			apart, span = 1, 1
		}
		for slab := 0; slab < len(sink.lines); slab += span {
			for first := slab; first < slab+span; first += 2 * apart {
				for l := first; l < first+apart; l++ {
					if sink.lines[l] < 0 {
						continue
					}
					lines := [2][]T{sink.data[sink.lines[l]+run.from:][:run.end]}
					if next := l + apart; next < slab+span && sink.lines[next] >= 0 {
						lines[1] = sink.data[sink.lines[next]+run.from:][:run.end]
					}
					if !yield(l, lines) {
						return
					}
				}
			}
		}
	}
}

// sweep sums into dst, at the same positions, all that the outputs or the later passes need.
func (d *direct[T, F]) sweep(s *summer[T, F], dst []T, outputs []int, last bool) {
	end := 1
	for a, n := range outputs {
		if a < s.axis {
			n += d.taps[a] - 1
		}
		end += (n - 1) * d.strides[a]
	}
	row, slab := d.strides[s.axis], d.strides[s.axis+1]
	run := outputs[s.axis] * row
	if last || run*d.kind.bytes < shortRun {
		s.sum(dst[:end], 0)
		return
	}
	for start := 0; start < end; start += slab {
		stop := min(start+run, end)
		if row*d.kind.bytes < shortRun {
			s.sum(dst[start:stop], start)
			continue
		}
		// Down one strip of the rows at a time, so that each sample is fetched once for all taps.
		for left := 0; left < row; {
			width := s.strip
			if row-left < width+width/2 {
				width = row - left
			}
			for at := start + left; at < stop; at += row {
				if at+row+width <= stop {
					s.sumRows([2][]T{dst[at:], dst[at+row:]}, 0, width, at)
					at += row
				} else {
					s.sum(dst[at:min(at+width, stop)], at)
				}
			}
			left += width
		}
	}
}

// A summer runs one pass on one block, and stops when its context ends.
type summer[T tensor.Elem, F stage.Float] struct {
	*pass[F]
	ctx  context.Context
	src  []T
	made int // since the last look at the context
	err  error
}

func (s *summer[T, F]) sum(dst []T, at int) { s.sumRows([2][]T{dst}, 0, len(dst), at) }

// sumRows makes the outputs from start to end of a row and, unless that is nil, of its
// twin. The first of them has its taps from position at on.
func (s *summer[T, F]) sumRows(rows [2][]T, start, end, at int) {
	for start < end && s.err == nil {
		n := end - start
		if n >= 2*s.chunk { // a tiny last part would miss the vector unit, and round differently
			n = s.chunk
		}
		if first, src := stage.Cast[F](rows[0][start:][:n]), stage.Cast[F](s.src[at:]); rows[1] == nil {
			s.taps.Sum(first, src)
		} else {
			s.twin.Sum(first, stage.Cast[F](rows[1][start:][:n]), src)
		}
		start, at = start+n, at+n
		if s.made += n; s.made >= s.chunk {
			s.made, s.err = 0, s.ctx.Err()
		}
	}
}

// timesI sets dst to i times src. Both hold pairs of real and imaginary parts.
func timesI[F stage.Float](dst, src []F) {
	dst = dst[:len(src)]
	for j := 1; j < len(src); j += 2 {
		dst[j-1], dst[j] = -src[j], src[j-1]
	}
}
