package convnd

import (
	"bytes"
	"context"
	"encoding/binary"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/tensor"
)

// Interpolation gives NaN where less than this share of the kernel's weight is left.
// Each is some hundred times the rounding error of that weight, or more.
const (
	leastWeightSingle = 1e-5
	leastWeightDouble = 1e-11
)

// A repair is the room to do a block again when it has samples that are not finite.
type repair[T tensor.Elem] struct {
	desk        *desk[T] // aimed at the buffers below
	values      [][]T    // for each kernel; the first starts as the cleaned block
	lost        [][]T    // likewise, the weight on bad samples; the first starts as 1 at those
	mask, spare []byte
}

func (e *engine[T]) newRepair(kernels, volume int) (*repair[T], error) {
	r := &repair[T]{desk: newDesk[T](len(e.axes), kernels), values: make([][]T, kernels)}
	if e.set.nan == Interpolate {
		r.lost = make([][]T, kernels)
	}
	for _, list := range [][][]T{r.values, r.lost} {
		for i := range list {
			if err := ensure(&list[i], volume); err != nil {
				return nil, err
			}
		}
	}
	r.mask, r.spare = make([]byte, volume), make([]byte, volume)
	return r, nil
}

// redo convolves a dirty block with zeros for its bad samples, then mends the outputs that they touch.
func (e *engine[T]) redo(ctx context.Context, d *desk[T], variant int) (err error) {
	if d.repair == nil {
		if d.repair, err = e.newRepair(len(d.sinks), d.source.size()); err != nil {
			return err
		}
	}
	r := d.repair
	if _, err := d.sweep.run(ctx, e.inner, &d.source, reading, r.values[0]); err != nil {
		return err
	}
	if err := r.clean(ctx, e.finite); err != nil {
		return err
	}
	if err := e.convolveBuffers(ctx, d, variant, r.values); err != nil {
		return err
	}
	if r.lost != nil {
		if err := e.convolveBuffers(ctx, d, variant, r.lost); err != nil {
			return err
		}
	}
	if err := r.dilate(ctx, e.axes, e.grid); err != nil {
		return err
	}
	for i, values := range r.values {
		for start := 0; start < len(values) && ctx.Err() == nil; start += sweepChunk {
			end := min(start+sweepChunk, len(values))
			if r.lost == nil {
				spoil(values[start:end], r.mask[start:end])
			} else {
				renormalize(values[start:end], r.lost[i][start:end], r.mask[start:end], e.mass[variant*len(r.values)+i])
			}
			d.sinks[i].walk(writing, values[start:], start, end-start)
		}
	}
	return ctx.Err()
}

// clean marks the samples that are not finite, and makes them zero.
func (r *repair[T]) clean(ctx context.Context, finite func([]T) bool) error {
	// Most of a block is usually good, and the vectorised scan passes over that.
	const piece = 256
	block := r.values[0]
	for start := 0; start < len(block); start += piece {
		if start%sweepChunk == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		end := min(start+piece, len(block))
		if clear(r.mask[start:end]); r.lost != nil {
			clear(r.lost[0][start:end])
		}
		if finite(block[start:end]) {
			continue
		}
		for i := start; i < end; i++ {
			if !isFinite(block[i]) {
				if block[i], r.mask[i] = 0, 1; r.lost != nil {
					r.lost[0][i] = 1
				}
			}
		}
	}
	return nil
}

// convolveBuffers convolves the block in the first buffer into all of them.
func (e *engine[T]) convolveBuffers(ctx context.Context, d *desk[T], variant int, buffers [][]T) error {
	inner, stride := d.repair.desk, 1
	for a, t := range e.grid {
		inner.reaches[a] = reach{n: t.length, stride: stride, length: t.length, live: t.length}
		stride *= t.length
	}
	inner.source.aim(buffers[0], inner.reaches)
	copy(inner.outputs, d.outputs)
	if e.method == Direct { // a transform is fastest in place, and a sum must not read beyond the block
		for a, n := range d.outputs {
			inner.reaches[a].live = n
		}
	}
	for i, buffer := range buffers {
		inner.sinks[i].aim(buffer, inner.reaches)
	}
	inner.buffers = d.buffers
	err := e.convolver.convolve(ctx, e.inner, inner, variant)
	d.buffers = inner.buffers
	return err
}

// dilate turns the mask of bad samples into the mask of outputs whose window covers one.
// Along each axis, the width that is covered doubles in each round.
func (r *repair[T]) dilate(ctx context.Context, axes geometry, blocks grid) error {
	row := 1
	for a, t := range blocks {
		slab := row * t.length
		for covered, first := 1, t.shift; covered < axes[a].taps; first = 0 {
			if err := ctx.Err(); err != nil {
				return err
			}
			more := min(covered, axes[a].taps-covered)
			x, y := first*row, mod(first-more, t.length)*row
			for start := 0; start < len(r.mask); start += slab {
				orRotated(r.spare[start:][:slab], r.mask[start:][:slab], x, y)
			}
			r.mask, r.spare, covered = r.spare, r.mask, covered+more
		}
		row = slab
	}
	return nil
}

// orRotated sets dst[i] to src[i+x] | src[i+y], with the indices wrapping around.
func orRotated(dst, src []byte, x, y int) {
	for len(dst) > 0 {
		n := min(len(dst), len(src)-x, len(src)-y)
		a, b, i := src[x:x+n], src[y:y+n], 0
		for ; i+8 <= n; i += 8 {
			binary.NativeEndian.PutUint64(dst[i:], binary.NativeEndian.Uint64(a[i:])|binary.NativeEndian.Uint64(b[i:]))
		}
		for ; i < n; i++ {
			dst[i] = a[i] | b[i]
		}
		dst, x, y = dst[n:], (x+n)%len(src), (y+n)%len(src)
	}
}

func spoil[T tensor.Elem](values []T, mask []byte) {
	nan := notANumber[T]()
	for i := bytes.IndexByte(mask, 1); i >= 0 && i < len(mask); i++ {
		if mask[i] != 0 {
			values[i] = nan
		}
	}
}

func renormalize[T tensor.Elem](values, lost []T, mask []byte, m mass) {
	least := leastWeightDouble * m.magnitude
	if number.IsSingle[T]() {
		least = leastWeightSingle * m.magnitude
	}
	sum, nan := number.Of[T](m.sum), notANumber[T]()
	for i, bad := range mask {
		if bad == 0 {
			continue
		}
		if left := sum - lost[i]; squared(number.Wide(left)) > least*least {
			values[i] *= sum / left
		} else {
			values[i] = nan
		}
	}
}
