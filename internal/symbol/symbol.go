// Package symbol evaluates functions of frequency under the rules that convnd.Symbol
// states, so that filters on one machine and on a cluster mean the same by them.
package symbol

import (
	"math"
	"math/bits"
	"math/cmplx"

	"github.com/kronconv/kronconv/tensor"
)

// A Sampler evaluates a matrix of gains on a grid. Any number of goroutines may share it.
type Sampler struct {
	grid, axes []int
	hermitian  bool
	at         func(k []float64, g []complex128)
	size       int
	wanted     []int
	steps      []float64 // between wave numbers, on each convolved axis
}

// NewSampler returns a sampler for the wanted entries of the matrix of size entries that at sets.
// The wave vector has a component for each of axes. With hermitian, the data are real.
func NewSampler(grid, axes []int, hermitian bool, size int, wanted []int, at func(k []float64, g []complex128)) *Sampler {
	s := &Sampler{grid: grid, axes: axes, hermitian: hermitian, at: at, size: size, wanted: wanted}
	for _, axis := range axes {
		s.steps = append(s.steps, 2*math.Pi/float64(grid[axis]))
	}
	return s
}

// Room is one worker's scratch. Its arrays are inline, so that workers share no cache line.
type Room struct {
	k, mirror [tensor.MaxRank]float64
	nyquist   [tensor.MaxRank]int
	matrix    []complex128
}

// Fill sets gains[n][i] to wanted entry n at the point whose index on each axis is freq[axis][i].
func (s *Sampler) Fill(freq [][]int, gains [][]complex128, room *Room) {
	if room.matrix == nil {
		const apart = 8 // keeps another worker's matrix off these cache lines
		room.matrix = make([]complex128, 2*s.size+2*apart)[apart:][:2*s.size]
	}
	k, mirror, g := room.k[:len(s.axes)], room.mirror[:len(s.axes)], room.matrix[:s.size]
	for i := range gains[0] {
		nyquist := room.nyquist[:0]
		for c, axis := range s.axes {
			j, n := freq[axis][i], s.grid[axis]
			if 2*j == n {
				nyquist = append(nyquist, c)
			}
			// Points come in scrambled order, so a branch on their sign would often be mispredicted.
			j -= n & ((n - 2*j) >> (bits.UintSize - 1))
			wave := float64(j) * s.steps[c]
			k[c], mirror[c] = wave, 0-wave // never −0
		}
		if len(nyquist) > 0 {
			s.average(nyquist, gains, i, room)
			continue
		}
		s.evaluate(k, mirror, room.matrix)
		for n, e := range s.wanted {
			gains[n][i] = g[e]
		}
	}
}

// average sets point i to the mean over both signs of each Nyquist component.
func (s *Sampler) average(nyquist []int, gains [][]complex128, i int, room *Room) {
	k, mirror, aliases := room.k[:len(s.axes)], room.mirror[:len(s.axes)], uint64(1)<<len(nyquist)
	for _, list := range gains {
		list[i] = 0
	}
	for signs := range aliases {
		for bit, c := range nyquist {
			k[c] = math.Pi * (1 - 2*float64(signs>>bit&1))
			mirror[c] = -k[c]
		}
		s.evaluate(k, mirror, room.matrix)
		for n, e := range s.wanted {
			gains[n][i] += scaled(room.matrix[e], 1/float64(aliases))
		}
	}
}

// evaluate sets the first of two matrices to the symbol, or for real data to its Hermitian part.
func (s *Sampler) evaluate(k, mirror []float64, matrices []complex128) {
	if s.size > 1 {
		clear(matrices)
	} else {
		matrices[0], matrices[1] = 0, 0 // far cheaper than a call
	}
	g, image := matrices[:s.size], matrices[s.size:]
	s.at(k, g)
	if !s.hermitian {
		return
	}
	s.at(mirror, image)
	for _, e := range s.wanted {
		g[e] = HermitianPart(g[e], image[e])
	}
}

func scaled(v complex128, by float64) complex128 { return complex(real(v)*by, imag(v)*by) }

// HermitianPart returns the gain that real data takes, given those at a frequency and at its mirror image.
func HermitianPart(gain, image complex128) complex128 {
	return scaled(gain, 0.5) + scaled(cmplx.Conj(image), 0.5)
}
