package convnd

import (
	"context"
	"errors"
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/internal/symbol"
	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/tensor"
)

// maxFields bounds the sides of a matrix, each of whose fields needs a work array.
const maxFields = 1 << 10

// A response is a matrix of gains at every frequency. For real data it is Hermitian, so
// that it does not matter which of two mirror images the plan visits.
type response struct {
	outputs, inputs int
	entries         []int // by row: which gain each entry is, or -1 for zero
	count           int   // of distinct gains
	// fill sets gains[g][i] for each distinct gain g and each point i.
	fill func(p *plan.Points, gains [][]complex128, room *responseRoom)
}

// responseRoom is one worker's scratch.
type responseRoom struct {
	sampling symbol.Room
	gains    [][]complex128
}

func newResponse(outputs, inputs int) (*response, error) {
	if outputs < 1 || inputs < 1 || outputs > maxFields || inputs > maxFields {
		return nil, fmt.Errorf("convnd: the matrix has %d outputs and %d inputs: each must be from 1 to %d", outputs, inputs, maxFields)
	}
	return &response{outputs: outputs, inputs: inputs, entries: slices.Repeat([]int{-1}, outputs*inputs)}, nil
}

func fromSymbol[T tensor.Elem](ctx context.Context, m MatrixSymbol, shape []int, opts []Option) (*spectral[T], error) {
	r, err := newResponse(m.Outputs, m.Inputs)
	switch {
	case err != nil:
		return nil, err
	case m.At == nil:
		return nil, errNilSymbol
	case m.Symmetric && r.outputs != r.inputs:
		return nil, fmt.Errorf("convnd: a matrix with %d outputs and %d inputs cannot be symmetric", r.outputs, r.inputs)
	}
	d, err := newDomain[T](ctx, shape, shape, opts)
	if err != nil {
		return nil, err
	}
	var wanted []int
	for e := range r.entries {
		if row, column := e/r.inputs, e%r.inputs; m.Symmetric && column < row {
			r.entries[e] = r.entries[column*r.inputs+row]
		} else {
			r.entries[e], wanted = len(wanted), append(wanted, e)
		}
	}
	s := symbol.NewSampler(d.grid, d.axes, d.hermitian, len(r.entries), wanted, m.At)
	r.count = len(wanted)
	r.fill = func(p *plan.Points, gains [][]complex128, room *responseRoom) { s.Fill(p.Freq, gains, &room.sampling) }
	return newSpectral[T](ctx, d, r)
}

func fromSpectra[T, S tensor.Elem](ctx context.Context, spectra [][]*tensor.Tensor[S], shape []int, opts []Option) (*spectral[T], error) {
	if len(spectra) == 0 {
		return nil, errors.New("convnd: there are no spectra")
	}
	r, err := newResponse(len(spectra), len(spectra[0]))
	if err != nil {
		return nil, err
	}
	var distinct []*tensor.Tensor[S]
	known := map[*tensor.Tensor[S]]int{nil: -1}
	for row, list := range spectra {
		if len(list) != r.inputs {
			return nil, fmt.Errorf("convnd: row %d has %d spectra and row 0 has %d: they must be equal", row, len(list), r.inputs)
		}
		for column, spectrum := range list {
			if _, ok := known[spectrum]; !ok {
				known[spectrum], distinct = len(distinct), append(distinct, spectrum)
			}
			r.entries[row*r.inputs+column] = known[spectrum]
		}
	}
	if len(distinct) == 0 {
		return nil, errors.New("convnd: all the spectra are nil")
	}
	if err := present("spectrum", distinct[0]); err != nil {
		return nil, err
	}
	d, err := newDomain[T](ctx, distinct[0].Shape(), shape, opts)
	if err != nil {
		return nil, err
	}
	tables := make([]*table[S], len(distinct))
	for n, spectrum := range distinct {
		if !spectrum.HasShape(distinct[0].Shape()...) {
			return nil, fmt.Errorf("convnd: the spectra have shapes %v and %v: they must be equal", distinct[0].Shape(), spectrum.Shape())
		}
		if tables[n], err = newTable(d, spectrum); err != nil {
			return nil, err
		}
	}
	r.count = len(tables)
	r.fill = func(p *plan.Points, gains [][]complex128, _ *responseRoom) {
		for n, t := range tables {
			t.fill(p, gains[n])
		}
	}
	return newSpectral[T](ctx, d, r)
}

// A table reads a spectrum that is in natural order.
type table[S tensor.Elem] struct {
	*domain
	data      []S
	strides   []int  // by axis of the input, and 0 where the spectrum broadcasts
	convolved []bool // likewise
	halved    int    // the axis that stops at n/2, or -1
}

func newTable[S tensor.Elem](d *domain, spectrum *tensor.Tensor[S]) (*table[S], error) {
	laid := layAlong(spectrum, d.along, len(d.grid))
	t := &table[S]{domain: d, data: laid.data, strides: make([]int, len(d.grid)), halved: -1}
	for a, n := range d.grid {
		t.convolved = append(t.convolved, slices.Contains(d.axes, a))
		switch length := laid.shape[a]; {
		case length == n:
			t.strides[a] = laid.strides[a]
		case length == n/2+1 && d.hermitian && a == slices.Min(d.axes):
			t.strides[a], t.halved = laid.strides[a], a
		case length != 1 || t.convolved[a]:
			return nil, fmt.Errorf("convnd: the spectrum has length %d along axis %d, where the grid has %d", length, a, n)
		}
	}
	return t, nil
}

func (t *table[S]) fill(p *plan.Points, gains []complex128) {
	for i := range gains {
		at, mirror := 0, 0
		for a, stride := range t.strides {
			j := p.Freq[a][i]
			if at += j * stride; j != 0 && t.convolved[a] {
				j = t.grid[a] - j
			}
			mirror += j * stride
		}
		itself, image := true, t.hermitian
		if t.halved >= 0 {
			j, n := p.Freq[t.halved][i], t.grid[t.halved]
			itself, image = 2*j <= n, j == 0 || 2*j >= n
		}
		switch {
		case !image:
			gains[i] = number.Wide(t.data[at])
		case !itself:
			gains[i] = cmplx.Conj(number.Wide(t.data[mirror]))
		default:
			gains[i] = symbol.HermitianPart(number.Wide(t.data[at]), number.Wide(t.data[mirror]))
		}
	}
}
