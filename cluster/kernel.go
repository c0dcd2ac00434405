package cluster

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/kronconv/kronconv/cluster/internal/mpi"
	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// spread returns a kernel that is contiguous and has an axis for each of the volume's.
func spread[T tensor.Elem](kernel *tensor.Tensor[T], shape []int, o Options) (_ *tensor.Tensor[T], err error) {
	if kernel.Rank() > len(shape) {
		return nil, fmt.Errorf("the kernel of shape %v has more axes than the volume of shape %v", kernel.Shape(), shape)
	}
	taps := slices.Repeat([]int{1}, len(shape))
	if kernel.Rank() == len(shape) || kernel.Rank() != len(o.Axes) {
		copy(taps, kernel.Shape())
	} else {
		if !slices.IsSorted(o.Axes) {
			return nil, fmt.Errorf("the axes %v must be in rising order for a kernel of lower rank", o.Axes)
		}
		for i, axis := range o.Axes {
			taps[axis] = kernel.Dim(i)
		}
	}
	if o.Mode == convnd.Valid && slices.ContainsFunc(o.Axes, func(axis int) bool { return taps[axis] > shape[axis] }) {
		return nil, errors.New("in mode valid the kernel must be no larger than the volume on any convolved axis")
	}
	if !kernel.Contiguous() {
		if kernel, err = kernel.Clone(); err != nil {
			return nil, err
		}
	}
	return kernel.Reshape(taps...)
}

// checksum finds ranks that were given different weights.
func checksum[T tensor.Elem](weights []T) (sum uint32) {
	var bits [16]byte
	for _, w := range weights {
		z := number.Wide(w)
		binary.LittleEndian.PutUint64(bits[:], math.Float64bits(real(z)))
		binary.LittleEndian.PutUint64(bits[8:], math.Float64bits(imag(z)))
		sum = crc32.Update(sum, crc32.IEEETable, bits[:])
	}
	return sum
}

// checkLarge checks a kernel that is known only by its shape.
func checkLarge[T tensor.Elem](taps, shape []int, o Options) error {
	if _, err := tensor.Size[T](taps...); err != nil {
		return fmt.Errorf("the kernel: %w", err)
	}
	if len(taps) != len(shape) {
		return fmt.Errorf("the kernel has %d axes and the volume has %d: they must be equal", len(taps), len(shape))
	}
	if o.Origin != nil && len(o.Origin) != len(o.Axes) {
		return fmt.Errorf("the origin has %d indices for %d convolved axes", len(o.Origin), len(o.Axes))
	}
	for i, origin := range o.Origin {
		if n := taps[o.Axes[i]]; origin < 0 || origin >= n {
			return fmt.Errorf("origin %d is outside the kernel, which has length %d on that axis", origin, n)
		}
	}
	return nil
}

// An impulse is a circular filter's response to a single 1, made a plane at a time:
// the kernel, flipped for a correlation, moved by its origin and wrapped around the volume.
type impulse[T tensor.Elem] struct {
	shape, taps []int
	origin      []int // for every axis
	flip        bool
	lanes       [][]lane // for each axis of a plane

	mu     sync.Mutex // guards planes
	planes func(dst []T, index int) error

	first   int      // this rank's first plane
	masses  []mass   // for each of its planes, so that their sum does not depend on the workers
	scratch [][2][]T // for each worker, a plane of the kernel and one of the response
}

// A lane takes one index of the kernel to one of the response. Both are offsets in a plane.
type lane struct{ from, to int }

// A mass is the sum of some weights, and the sum of their magnitudes.
type mass struct {
	sum       complex128
	magnitude float64
}

func newImpulse[T tensor.Elem](c *Comm, shape []int, o Options, g gains[T]) *impulse[T] {
	lo, hi := c.Slab(planesOf(shape))
	m := &impulse[T]{
		shape: shape, taps: g.kernelShape, origin: make([]int, len(shape)), flip: o.Correlate, planes: g.planes,
		first: lo, masses: make([]mass, hi-lo), scratch: make([][2][]T, o.Workers),
	}
	for i, origin := range o.Origin {
		m.origin[o.Axes[i]] = origin
	}
	from, to := 1, 1
	for axis, n := range shape[:len(shape)-1] {
		var lanes []lane
		if slices.Contains(o.Axes, axis) {
			for j := range m.taps[axis] {
				lanes = append(lanes, lane{m.tap(axis, j) * from, mod(j-m.origin[axis], n) * to})
			}
		} else {
			for i := range n { // every item of a batch has the same response
				lanes = append(lanes, lane{0, i * to})
			}
		}
		m.lanes, from, to = append(m.lanes, lanes), from*m.taps[axis], to*n
	}
	return m
}

// tap returns the index into the given kernel of an index into the one that is convolved with.
func (m *impulse[T]) tap(axis, j int) int {
	if m.flip {
		return m.taps[axis] - 1 - j
	}
	return j
}

// plane returns one of this rank's planes of the response, or nil if it is zero.
func (m *impulse[T]) plane(worker, index int) (response []T, err error) {
	last := len(m.shape) - 1
	n, s := m.shape[last], &m.scratch[worker]
	for j := (m.first + index + m.origin[last]) % n; j < m.taps[last]; j += n {
		if s[1] == nil {
			if s[0], err = allocate[T](planeSize(m.taps)); err != nil {
				return nil, err
			}
			if s[1], err = allocate[T](planeSize(m.shape)); err != nil {
				return nil, err
			}
		}
		if response == nil {
			response = s[1]
			clear(response)
		}
		if err := m.read(s[0], m.tap(last, j), &m.masses[index]); err != nil {
			return nil, err
		}
		addAlong(response, s[0], m.lanes)
	}
	return response, nil
}

// read gets a plane of the kernel, conjugated for a correlation, and adds it to a mass.
func (m *impulse[T]) read(weights []T, index int, total *mass) error {
	if err := m.fetch(weights, index); err != nil {
		return err
	}
	if at := number.FirstNonFinite(weights, index*len(weights), m.taps); at != nil {
		return fmt.Errorf("the kernel is NaN or infinite at index %v", at)
	}
	switch {
	case !m.flip || number.IsReal[T]():
	case number.IsSingle[T]():
		conjugate(stage.Cast[float32](weights))
	default:
		conjugate(stage.Cast[float64](weights))
	}
	for _, w := range weights {
		z := number.Wide(w)
		total.sum += z
		total.magnitude += math.Abs(real(z)) + math.Abs(imag(z))
	}
	return nil
}

func (m *impulse[T]) fetch(weights []T, index int) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.planes(weights, index)
}

func conjugate[F stage.Float](parts []F) {
	for i := 1; i < len(parts); i += 2 {
		parts[i] = -parts[i]
	}
}

// addAlong adds weights to a response, along every combination of one lane from each axis.
func addAlong[T tensor.Elem](response, weights []T, lanes [][]lane) {
	last := len(lanes) - 1
	for _, l := range lanes[last] {
		if last == 0 {
			response[l.to] += weights[l.from]
		} else {
			addAlong(response[l.to:], weights[l.from:], lanes[:last])
		}
	}
}

// sum returns the sum of the whole kernel, once every rank has made its planes.
func (m *impulse[T]) sum(comm *mpi.Comm) (complex128, error) {
	var parts [3]float64
	for _, p := range m.masses {
		parts[0], parts[1], parts[2] = parts[0]+real(p.sum), parts[1]+imag(p.sum), parts[2]+p.magnitude
	}
	if err := comm.Sum(parts[:]); err != nil {
		return 0, err
	}
	sum, epsilon := complex(parts[0], parts[1]), 0x1p-52
	if number.IsSingle[T]() {
		epsilon = 0x1p-23
	}
	if !(cmplx.Abs(sum) > epsilon*parts[2]) {
		return 0, errors.New("the kernel sums to zero, so it cannot be normalised")
	}
	return sum, nil
}
