package plan

import (
	"context"
	"errors"
	"fmt"

	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// Points is some hundreds of frequencies that are in cache together. It is
// valid only during the call that it is passed to.
type Points struct {
	// Freq[axis][i] is point i's frequency on an axis, from 0 to its length
	// less 1. On a batch axis it is the position.
	Freq [][]int
	// In[j][i] is the transform of source j at point i. Out is to be set likewise.
	In, Out [][]complex128
	// Paired says that the data is real, and that each point also stands for
	// its mirror image, which has the conjugate value and is not visited.
	Paired bool
	// Worker is below the worker count, and differs between calls that run at the same time.
	Worker int
}

// Visit transforms the sources, calls fn for all frequencies, and transforms
// what it sets back into the destinations. Either list may be empty. For real
// data, what fn sets must be Hermitian, or the result depends on the recipe.
func (p *Plan[T]) Visit(ctx context.Context, workers int, dst, src []Field[T], fn func(*Points) error) error {
	if fn == nil {
		return errNoFunction
	}
	return p.run(ctx, workers, dst, src, nil, middle[T]{kind: visit, fn: fn})
}

var errNoFunction = errors.New("plan: the function is nil")

// Sample makes count spectra from a function of frequency, which sets Out as
// for [Plan.Visit]. With isReal only real parts are kept, in half the memory.
func (p *Plan[T]) Sample(ctx context.Context, workers, count int, isReal bool, fn func(*Points) error) ([]*Spectrum[T], error) {
	if fn == nil {
		return nil, errNoFunction
	}
	if count < 1 {
		return nil, fmt.Errorf("plan: cannot sample %d spectra", count)
	}
	spectra := make([]*Spectrum[T], count)
	for i := range spectra {
		var err error
		if spectra[i], err = p.newSpectrum(isReal, tensor.New[T]); err != nil {
			return nil, err
		}
	}
	if err := p.run(ctx, workers, nil, nil, spectra, middle[T]{kind: visit, fn: fn}); err != nil {
		return nil, err
	}
	return spectra, nil
}

// A visitor is one worker's Points, and the memory behind them.
type visitor struct {
	Points
	base             []int
	rowFreq, columns [][]int // by axis: what each row of a panel, and each point of a row, adds
	freq             [][]int
	values           [][]complex128
}

func (p *program[F]) readyVisitor(v *visitor, in, out, rows int) {
	if v.base == nil {
		v.base = make([]int, len(p.shape))
		for axis := range p.shape {
			v.rowFreq = append(v.rowFreq, p.all[p.digits.panel:p.row].frequencies(axis))
			v.columns = append(v.columns, p.all[p.row:].frequencies(axis))
			v.freq = append(v.freq, make([]int, p.points*p.width))
		}
	}
	for len(v.values) < in+out {
		v.values = append(v.values, make([]complex128, p.points*p.width))
	}
	n := p.points * rows
	v.Freq, v.In, v.Out = v.Freq[:0], v.In[:0], v.Out[:0]
	for _, freq := range v.freq {
		v.Freq = append(v.Freq, freq[:n])
	}
	for _, values := range v.values[:in] {
		v.In = append(v.In, values[:n])
	}
	for _, values := range v.values[in : in+out] {
		v.Out = append(v.Out, values[:n])
	}
}

func (c *call[T, F]) visit(w *worker[F], out, in []stage.View[F], r *round) error {
	v, first := &w.visitor, r.row
	rows := min(c.width, c.rows-first)
	c.readyVisitor(v, len(in), len(out)+len(c.spectra), rows)
	b := c.levels[c.last][r.block]
	v.Paired = b.paired()
	clear(v.base)
	c.all[:c.digits.panel].add(v.base, b.row)
	for axis, freq := range v.Freq {
		for j, column := range v.columns[axis] {
			line, f := freq[j*rows:][:rows], v.base[axis]+column
			for i, row := range v.rowFreq[axis][first:][:rows] {
				line[i] = f + row
			}
		}
	}
	for i, view := range in {
		c.widen(v.In[i], view, rows)
	}
	if err := c.middle.fn(&v.Points); err != nil {
		return err
	}
	for i, view := range out {
		if rows < c.width {
			c.clearRound(view, 0)
		}
		c.narrow(view, v.values[len(in)+i], rows, 2, false)
	}
	for i, s := range c.spectra {
		g := c.filter(s, r)
		c.narrow(g.View, v.values[i], rows, c.unitOf(g), s.isReal)
	}
	return nil
}

// widen copies the first rows lanes of each point of a round into values.
func (p *program[F]) widen(values []complex128, v stage.View[F], rows int) {
	for j := range p.points {
		for lane := 0; lane < rows; lane += p.lanes {
			at, line := 2*(j*p.width+lane), values[j*rows+lane:][:min(p.lanes, rows-lane)]
			re, im := v.Re()[at:][:len(line)], v.Im()[at:][:len(line)]
			for i := range line {
				line[i] = complex(float64(re[i]), float64(im[i]))
			}
		}
	}
}

// narrow undoes widen, with the 1/N of the inverse transform.
func (p *program[F]) narrow(v stage.View[F], values []complex128, rows, unit int, isReal bool) {
	for j := range p.points {
		for lane := 0; lane < rows; lane += p.lanes {
			at, line := unit*(j*p.width+lane), values[j*rows+lane:][:min(p.lanes, rows-lane)]
			re := v.Re()[at:][:len(line)]
			for i, z := range line {
				re[i] = F(real(z) * p.scale)
			}
			if !isReal {
				im := v.Im()[at:][:len(line)]
				for i, z := range line {
					im[i] = F(imag(z) * p.scale)
				}
			}
		}
	}
}
