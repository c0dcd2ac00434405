package convnd

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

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

// responseRoom is one worker's scratch. Its arrays are inline, so that workers share no cache line.
type responseRoom struct {
	k       [tensor.MaxRank]float64
	nyquist [tensor.MaxRank]int
	matrix  []complex128
	gains   [][]complex128
}

func newResponse(outputs, inputs int) (*response, error) {
	if outputs < 1 || inputs < 1 || outputs > maxFields || inputs > maxFields {
		return nil, fmt.Errorf("convnd: the matrix has %d outputs and %d inputs: each must be from 1 to %d", outputs, inputs, maxFields)
	}
	return &response{outputs: outputs, inputs: inputs, entries: slices.Repeat([]int{-1}, outputs*inputs)}, nil
}

func fromSymbol[T tensor.Elem](ctx context.Context, symbol MatrixSymbol, shape []int, opts []Option) (*spectral[T], error) {
	r, err := newResponse(symbol.Outputs, symbol.Inputs)
	switch {
	case err != nil:
		return nil, err
	case symbol.At == nil:
		return nil, errNilSymbol
	case symbol.Symmetric && r.outputs != r.inputs:
		return nil, fmt.Errorf("convnd: a matrix with %d outputs and %d inputs cannot be symmetric", r.outputs, r.inputs)
	}
	d, err := newDomain[T](ctx, shape, shape, opts)
	if err != nil {
		return nil, err
	}
	s := &sampler{domain: d, at: symbol.At, size: len(r.entries)}
	for e := range r.entries {
		if row, column := e/r.inputs, e%r.inputs; symbol.Symmetric && column < row {
			r.entries[e] = r.entries[column*r.inputs+row]
		} else {
			r.entries[e], s.wanted = len(s.wanted), append(s.wanted, e)
		}
	}
	for _, axis := range d.axes {
		s.steps = append(s.steps, 2*math.Pi/float64(d.grid[axis]))
	}
	r.count, r.fill = len(s.wanted), s.fill
	return newSpectral[T](ctx, d, r)
}

// A sampler evaluates a symbol under the rules that [Symbol] states.
type sampler struct {
	*domain
	at     func(k []float64, g []complex128)
	size   int       // of the matrix
	wanted []int     // the entry behind each distinct gain
	steps  []float64 // between wave numbers, on each convolved axis
}

func (s *sampler) fill(p *plan.Points, gains [][]complex128, room *responseRoom) {
	if room.matrix == nil {
		const apart = 8 // keeps another worker's matrix off these cache lines
		room.matrix = make([]complex128, 2*s.size+2*apart)[apart:][:2*s.size]
	}
	k, g, image := room.k[:len(s.axes)], room.matrix[:s.size], room.matrix[s.size:]
	for i := range gains[0] {
		nyquist := room.nyquist[:0]
		for c, axis := range s.axes {
			switch j, n := p.Freq[axis][i], s.grid[axis]; {
			case 2*j < n:
				k[c] = float64(j) * s.steps[c]
			case 2*j > n:
				k[c] = float64(j-n) * s.steps[c]
			default:
				nyquist = append(nyquist, c)
			}
		}
		aliases := uint64(1) << len(nyquist)
		for signs := range aliases {
			for bit, c := range nyquist {
				k[c] = math.Pi * (1 - 2*float64(signs>>bit&1))
			}
			s.evaluate(k, g, image)
			for n, e := range s.wanted {
				switch {
				case aliases == 1:
					gains[n][i] = g[e]
				case signs == 0:
					gains[n][i] = scaled(g[e], 1/float64(aliases))
				default:
					gains[n][i] += scaled(g[e], 1/float64(aliases))
				}
			}
		}
	}
}

// evaluate sets g to the symbol, or for real data to its Hermitian part.
func (s *sampler) evaluate(k []float64, g, image []complex128) {
	if s.size > 1 {
		clear(g)
		clear(image)
	} else {
		g[0], image[0] = 0, 0 // far cheaper than two calls
	}
	s.at(k, g)
	if !s.hermitian {
		return
	}
	negate(k)
	s.at(k, image)
	negate(k)
	for _, e := range s.wanted {
		g[e] = hermitianPart(g[e], image[e])
	}
}

func negate(k []float64) {
	for c, v := range k {
		k[c] = 0 - v // never −0
	}
}

func scaled(v complex128, by float64) complex128 { return complex(real(v)*by, imag(v)*by) }

func hermitianPart(gain, image complex128) complex128 {
	return scaled(gain, 0.5) + scaled(cmplx.Conj(image), 0.5)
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
			gains[i] = widen(t.data[at])
		case !itself:
			gains[i] = cmplx.Conj(widen(t.data[mirror]))
		default:
			gains[i] = hermitianPart(widen(t.data[at]), widen(t.data[mirror]))
		}
	}
}
