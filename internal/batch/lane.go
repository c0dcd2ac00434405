package batch

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/tensor"
)

// filters are the prepared filters that the lanes of a layout share.
type filters struct{ colour, alpha any }

// A streamer filters one file after another, and reports the output samples that it has written.
type streamer interface {
	stream(ctx context.Context, w io.Writer, r format.Reader, advance func(samples int64)) (warnings []string, err error)
}

// A lane is a streamer with buffers that it keeps from file to file.
type lane[T tensor.Elem] struct {
	*layout
	filters        []Filter[T] // by channel
	src, dst       []*tensor.Tensor[T]
	reader, writer *converter[T]
	rowLen, outLen int // pixels in a row
}

func newStreamer(l *layout, f filters) (streamer, error) {
	switch l.compute {
	case format.Float32:
		return newLane[float32](l, f)
	case format.Float64:
		return newLane[float64](l, f)
	case format.Complex64:
		return newLane[complex64](l, f)
	}
	return newLane[complex128](l, f)
}

func newLane[T tensor.Elem](l *layout, f filters) (streamer, error) {
	ln := &lane[T]{
		layout: l, reader: newConverter[T](l), writer: newConverter[T](l),
		rowLen: int(count(l.shape[1:])), outLen: int(count(l.filter.OutputShape[1:])),
	}
	for c := range l.channels {
		filter := f.colour
		if f.alpha != nil && c == l.channels-1 {
			filter = f.alpha
		}
		src, err := tensor.New[T](files.Reversed(l.shape)...)
		if err != nil {
			return nil, err
		}
		dst, err := tensor.New[T](files.Reversed(l.filter.OutputShape)...)
		if err != nil {
			return nil, err
		}
		ln.filters, ln.src, ln.dst = append(ln.filters, filter.(Filter[T])), append(ln.src, src), append(ln.dst, dst)
	}
	return ln, nil
}

// stream reads each window while the result of the one before is being written.
func (ln *lane[T]) stream(ctx context.Context, w io.Writer, r format.Reader, advance func(int64)) ([]string, error) {
	ln.reader.peak, ln.writer.clipped = 0, 0
	rep := &reporter{advance: advance}
	ctx = context.WithValue(ctx, reporterKey{}, rep)
	var writing errgroup.Group
	for item := range ln.items {
		held := slab{start: -2 * ln.rows}
		for s := range ln.slabs() {
			err := guard(func() error { return ln.load(ctx, r, item, s.start, held.start) })
			if err = cmp.Or(writing.Wait(), err); err != nil {
				return nil, err
			}
			if err := ln.apply(ctx, item, s, rep); err != nil {
				return nil, err
			}
			held = s
			writing.Go(func() error { return guard(func() error { return ln.store(ctx, w, s, rep) }) })
		}
	}
	if err := writing.Wait(); err != nil {
		return nil, err
	}
	for _, warning := range ln.losses(ln.writer.clipped, ln.reader.peak) {
		rep.Warn(warning)
	}
	return rep.warnings, nil
}

// load moves the window from row held to row start, reading only the rows that it lacks.
func (ln *lane[T]) load(ctx context.Context, r format.Reader, item int64, start, held int) error {
	window, kept := ln.shape[0], 0
	if shift := start - held; shift >= 0 && shift < window {
		kept = window - shift
		for _, plane := range ln.src {
			copy(plane.Data(), plane.Data()[shift*ln.rowLen:])
		}
	}
	itemLen := int64(ln.rows) * int64(ln.rowLen)
	for at, end := kept*ln.rowLen, window*ln.rowLen; at < end; {
		if err := ctx.Err(); err != nil {
			return err
		}
		pixel := ln.pixel(start, at)
		n := int(min(int64(min(ln.reader.pixels, end-at)), itemLen-pixel))
		if err := ln.reader.read(ln.src, at, r, item*itemLen+pixel, n); err != nil {
			return err
		}
		at += n
	}
	return nil
}

// pixel returns the index within an item of index at of a window.
func (ln *lane[T]) pixel(start, at int) int64 {
	itemLen := int64(ln.rows) * int64(ln.rowLen)
	return (int64(start)*int64(ln.rowLen) + int64(at) + itemLen) % itemLen
}

func (ln *lane[T]) apply(ctx context.Context, item int64, s slab, rep *reporter) error {
	for c, filter := range ln.filters {
		rep.before, rep.call = rep.before+rep.call, int64((s.to-s.from)*ln.outLen)
		err := filter.Apply(ctx, ln.dst[c], ln.src[c])
		if err == nil {
			continue
		}
		// The filter would name an index in the window, and in tensor order.
		at := slices.IndexFunc(ln.src[c].Data(), func(v T) bool { return v-v != 0 })
		if ln.Finite && at >= 0 && ctx.Err() == nil {
			pixel := item*int64(ln.rows)*int64(ln.rowLen) + ln.pixel(s.start, at)
			return fmt.Errorf("the sample at index (%s) is %v", indexString(pixel*int64(ln.channels)+int64(c), ln.in.Shape), ln.src[c].Data()[at])
		}
		return err
	}
	return nil
}

func indexString(sample int64, shape []int) string {
	parts := make([]string, len(shape))
	for axis, n := range slices.Backward(shape) {
		parts[axis] = fmt.Sprint(sample % int64(n))
		sample /= int64(n)
	}
	return strings.Join(parts, ", ")
}

func (ln *lane[T]) store(ctx context.Context, w io.Writer, s slab, rep *reporter) error {
	for at, end := (s.from-s.start)*ln.outLen, (s.to-s.start)*ln.outLen; at < end; {
		if err := ctx.Err(); err != nil {
			return err
		}
		n := min(ln.writer.pixels, end-at)
		if err := ln.writer.write(w, ln.dst, at, n); err != nil {
			return writeError{err}
		}
		rep.written += int64(n * ln.channels)
		rep.reach(rep.written)
		at += n
	}
	return nil
}

// reporter counts a file's output samples, as they are written or as a slow filter reports them.
type reporter struct {
	advance        func(int64)
	warnings       []string
	before, call   int64 // of the calls that ended, and of the current one
	written, shown int64
}

func (r *reporter) Warn(message string) {
	if !slices.Contains(r.warnings, message) {
		r.warnings = append(r.warnings, message)
	}
}

func (r *reporter) Progress(fraction float64) {
	r.reach(r.before + int64(min(fraction, 1)*float64(r.call)))
}

func (r *reporter) reach(samples int64) {
	if samples > r.shown {
		r.advance(samples - r.shown)
		r.shown = samples
	}
}

// A writeError is the output's fault, not the input's.
type writeError struct{ error }

func (e writeError) Unwrap() error { return e.error }

// guard turns a panic into an error, so that one file cannot end a batch.
func guard(f func() error) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("internal error: %v", r)
		}
	}()
	return f()
}
