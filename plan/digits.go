package plan

import (
	"slices"

	"github.com/kronconv/kronconv/stage"
)

// A digit is a stage with its place in the index of its axis. After the
// stage, leg k holds the frequencies that have k·weight added.
type digit struct {
	Stage
	weight int // on a batch axis, whose order is kept, the distance between legs
}

// A digitList numbers blocks, with its first digit the most significant.
type digitList []digit

func (list digitList) count() int {
	n := 1
	for _, d := range list {
		n *= d.Radix
	}
	return n
}

// frequencies returns what the digits add to the frequency on one axis, for each block.
func (list digitList) frequencies(axis int) []int {
	sums := make([]int, list.count())
	n := 1
	for _, d := range slices.Backward(list) {
		weight := 0
		if d.Axis == axis {
			weight = d.weight
		}
		for i := n; i < n*d.Radix; i++ {
			sums[i] = sums[i-n] + weight
		}
		n *= d.Radix
	}
	return sums
}

// add adds the frequency of one block to freq, which has an entry for each axis.
func (list digitList) add(freq []int, block int) {
	for _, d := range slices.Backward(list) {
		freq[d.Axis] += block % d.Radix * d.weight
		block /= d.Radix
	}
}

// digits is all stages of a recipe, in their order.
type digits struct {
	all    digitList
	starts []int // of each pass, the panel and the leaf; then the end
	panel  int   // where the digits that number a panel's rows start
	row    int   // where the digits within a row start
	// crosses says that the panel's last stage has a leg for each lane, and so is fused with the transposition.
	crosses bool
}

func newDigits(r *Recipe) digits {
	var d digits
	done := slices.Repeat([]int{1}, len(r.Shape))
	group := func(stages []Stage) {
		d.starts = append(d.starts, len(d.all))
		for _, s := range stages {
			weight := done[s.Axis]
			if done[s.Axis] *= s.Radix; s.Batch {
				weight = r.Shape[s.Axis] / done[s.Axis]
			}
			d.all = append(d.all, digit{s, weight})
		}
	}
	for _, p := range r.Passes {
		group(p.Stages)
	}
	if !r.Joined {
		d.panel = len(d.all)
	}
	group(r.Panel)
	d.row = len(d.all)
	d.crosses = len(r.Panel) > 0 && d.all[d.row-1].Radix == r.Lanes && !d.all[d.row-1].Batch
	group(r.Leaf)
	d.starts = append(d.starts, len(d.all))
	return d
}

// twiddleDigits returns the digits on which the twiddles of stage i depend:
// those of its axis that number the block it is given, and those that its own
// loops run over. A leaf leaves out its panel's digits, which the twist covers.
func (d digits) twiddleDigits(i int) (before, within digitList) {
	start, end := d.panel, d.panel
	switch {
	case i >= d.row:
		start = d.row
	case i < d.starts[len(d.starts)-3]:
		group, _ := slices.BinarySearch(d.starts, i+1)
		start, end = d.starts[group-1], d.starts[group-1]
	}
	first := end
	for first > 0 && d.all[first-1].Axis == d.all[i].Axis {
		first--
	}
	return d.all[first:end], d.all[start:i]
}

// twiddled reports whether stage i has any twiddle but 1. A fused stage
// counts as twiddled, because its kernel is.
func (d digits) twiddled(i int) bool {
	before, within := d.twiddleDigits(i)
	s, fused := d.all[i], d.fusible(i) || d.crosses && i == d.row-1
	return !s.Batch && (len(before) > 0 || len(within) > 0 && within[len(within)-1].Axis == s.Axis || fused)
}

func (d digits) fusible(i int) bool {
	return i == len(d.all)-1 && i >= d.row && !d.all[i].Batch && fusesCentre(d.all[i].Radix)
}

// twisted reports whether the panel and the leaf share a transformed axis.
func (d digits) twisted() bool {
	return d.panel < d.row && d.row < len(d.all) && d.all[d.row-1].Axis == d.all[d.row].Axis && !d.all[d.row].Batch
}

// A table holds one stage's twiddles, for each block that the stage can be given.
type table[F stage.Float] struct {
	data            []F
	parents, floats int
}

// of returns the twiddles for a block. Only the last digits of its number matter.
func (t *table[F]) of(block int) []F {
	if t.parents <= 1 {
		return t.data
	}
	return t.data[block%t.parents*t.floats:]
}

// twiddles returns the table of stage i. In a block that has gathered the
// frequency f so far, leg j is turned by j·f/(weight·radix).
// Known may be its numbers under another grouping of the stages. If as many, they are the same.
func twiddles[F stage.Float](d digits, i int, known []F) table[F] {
	if !d.twiddled(i) {
		return table[F]{}
	}
	before, within := d.twiddleDigits(i)
	s := d.all[i]
	t := table[F]{data: known, parents: before.count(), floats: 2 * s.Radix * within.count()}
	if len(known) == t.parents*t.floats {
		return t
	}
	t.data = make([]F, 0, t.parents*t.floats)
	for _, f := range slices.Concat(before, within).frequencies(s.Axis) {
		t.data = append(t.data, 1, 0)
		for j := 1; j < s.Radix; j++ {
			t.data = appendComplex(t.data, stage.Root(j*f, s.weight*s.Radix))
		}
	}
	return t
}

func appendComplex[F stage.Float](list []F, z complex128) []F {
	return append(list, F(real(z)), F(imag(z)))
}

// twist returns, for a leaf that starts in the middle of an axis, the factors
// that bring all rows of a panel to the same twiddles. They are laid out as the
// transposing kernel meets them: by lanes rows, then by vector, then by row.
func twist[F stage.Float](d digits, g *geometry, shape []int) ([]F, error) {
	if !d.twisted() {
		return nil, nil
	}
	data, err := floats[F](2 * g.rounds * g.roundSlots())
	if err != nil {
		return nil, err
	}
	first, w := d.all[d.row], g.lanes
	inner := g.points * first.weight / shape[first.Axis] // points on faster axes
	for row, f := range d.all[d.panel:d.row].frequencies(first.Axis) {
		for j := range g.points {
			z := stage.Root(j/inner*f, shape[first.Axis])
			at := 2*w*(row/w*g.padded+j/w*w+row%w) + j%w
			data[at], data[at+w] = F(real(z)), F(imag(z))
		}
	}
	return data, nil
}
