package convnd

import (
	"slices"
	"sync/atomic"

	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/tensor"
)

// A window shows part of an array, extended by a boundary rule, as a dense
// column-major block. Every method reads and writes user data through one.
//
// Aiming a window reduces the block to lines that all have the same segments,
// so that moving data needs one division for each run and one look-up for each line.
type window[T tensor.Elem] struct {
	data     []T
	fill     T
	width    int     // of a line
	lines    []int64 // where each line is in data
	segments []segment
	gaps     bool // whether there is any padding

	finite  func([]T) bool // if set, Read checks what it reads
	dirty   atomic.Bool    // whether a check has failed
	hold    *atomic.Bool   // while this is set, Write does nothing
	courier courier[T]     // if set, the array is too large to stay in cache
}

// rowsAhead is how far a read prefetches. The processor cannot guess where the next row starts.
const rowsAhead = 3

// A segment is the positions from at to end of a line, evenly spaced in the array.
type segment struct {
	at, end int
	from    int64
	step    int
}

// size returns the number of elements in the block.
func (w *window[T]) size() int { return w.width * len(w.lines) }

// corner aims at a block of the given shape that has t in its first corner, and padding beyond.
func (w *window[T]) corner(t *tensor.Tensor[T], shape []int) {
	var axes [tensor.MaxRank]reach
	for a, length := range shape {
		axes[a] = reach{n: t.Dim(a), stride: t.Stride(a), length: length, live: length}
	}
	w.aim(t.Data(), axes[:len(shape)])
}

// aim points the window at a block of data. It reuses the window's tables.
func (w *window[T]) aim(data []T, axes []reach) {
	w.data, w.gaps = data, false
	w.dirty.Store(false)
	w.lines, w.segments = append(w.lines[:0], 0), w.segments[:0]

	// Leading axes that are whole and contiguous move together, as one cell.
	cell, a := 1, 0
	for ; a < len(axes); a++ {
		if r := &axes[a]; r.length == 1 {
			w.repeat(r)
		} else if r.whole() && r.stride == cell {
			cell *= r.length
		} else {
			break
		}
	}
	if a < len(axes) && (cell == 1 || axes[a].stride == cell) {
		w.cut(&axes[a], cell)
		a++
	} else {
		w.width, w.segments = cell, append(w.segments, segment{end: cell, step: 1})
	}
	for ; a < len(axes); a++ {
		w.repeat(&axes[a])
	}
}

// cut makes the segments of a line that runs along r, with cell elements at each position.
func (w *window[T]) cut(r *reach, cell int) {
	w.width = r.length * cell
	for p := 0; p < r.length; {
		index, step, count := r.run(p)
		switch {
		case index < 0:
			w.gaps = w.gaps || index == padding
		case cell == 1:
			step *= r.stride
		case step != 1:
			step, count = 1, 1
		}
		w.segments = append(w.segments, segment{at: p * cell, end: (p + count) * cell, from: r.offset(index), step: step})
		p += count
	}
}

// repeat multiplies the lines so far by the positions of a slower axis.
func (w *window[T]) repeat(r *reach) {
	n := len(w.lines)
	w.lines = slices.Grow(w.lines, n*(r.length-1))[:n*r.length]
	first, shift := w.lines[:n], int64(0)
	for p := 0; p < r.length; {
		index, step, count := r.run(p)
		w.gaps = w.gaps || index == padding
		offset := r.offset(index)
		for end := p + count; p < end; p++ {
			to := w.lines[p*n:][:n]
			for i, line := range first {
				to[i] = line + offset - shift
			}
			if p == 0 {
				shift = offset // the first lines now include it
			}
			offset += int64(step * r.stride)
		}
	}
}

// dense returns the block if it is a plain run of the array, and otherwise nil.
func (w *window[T]) dense() []T {
	if len(w.lines) > 1 || len(w.segments) > 1 || w.segments[0].step != 1 && w.width > 1 {
		return nil
	}
	if from := w.lines[0] + w.segments[0].from; from >= 0 {
		return w.data[from:][:w.width]
	}
	return nil
}

// first returns the first element of a block that does not start with padding.
func (w *window[T]) first() T { return w.data[w.lines[0]+w.segments[0].from] }

// field returns the block in the form that a plan takes.
func (w *window[T]) field() plan.Field[T] {
	if data := w.dense(); data != nil {
		return plan.Field[T]{Data: data}
	}
	return plan.Field[T]{Window: w}
}

// Touches reports whether the region is more than padding.
func (w *window[T]) Touches(r plan.Region) bool {
	if !w.gaps {
		return true
	}
	for row := range r.Rows {
		if w.walk(probing, nil, r.Start+row*r.Step, r.Len) {
			return true
		}
	}
	return false
}

// Read copies a region of the block to dst.
func (w *window[T]) Read(dst []T, stride int, r plan.Region) {
	for row := range r.Rows {
		w.readBefore(dst[row*stride:][:r.Len], r.Start+row*r.Step, min(rowsAhead, r.Rows-1-row)*r.Step)
	}
}

func (w *window[T]) read(dst []T, start int) { w.readBefore(dst, start, rowsAhead*w.width) }

// readBefore reads from start on, and prefetches what is so many positions further on.
func (w *window[T]) readBefore(dst []T, start, ahead int) {
	w.travel(reading, dst, start, len(dst), ahead)
	if w.finite != nil && !w.finite(dst) {
		w.dirty.Store(true)
	}
}

// Write copies src to the part of a region that is not padding.
func (w *window[T]) Write(src []T, stride int, r plan.Region) {
	if w.hold != nil && w.hold.Load() {
		return
	}
	act := writing
	if w.courier != nil {
		act = bypassing
		defer w.courier.Fence()
	}
	for row := range r.Rows {
		w.walk(act, src[row*stride:], r.Start+row*r.Step, r.Len)
	}
}

// An action is what walk does with the elements that it passes.
type action int

const (
	reading   action = iota // from the array to a buffer
	writing                 // from a buffer to the array
	bypassing               // likewise, past the caches
	probing                 // find any that is not padding
	scanning                // find any in the array that is not finite
)

// walk acts on n elements of the block, and reports whether it found what the action looks for.
func (w *window[T]) walk(act action, buffer []T, start, n int) bool {
	return w.travel(act, buffer, start, n, 0)
}

// travel is walk, and in reading it may prefetch so many positions ahead.
func (w *window[T]) travel(act action, buffer []T, start, n, ahead int) (found bool) {
	linesAhead := 0
	if w.courier == nil {
		ahead = 0
	} else if ahead >= w.width {
		linesAhead = ahead / w.width
	}
	l, p, s := 0, start, 0
	if start >= w.width {
		l, p = start/w.width, start%w.width
	}
	for hi := len(w.segments) - 1; p > 0 && s < hi; {
		if mid := (s + hi) / 2; w.segments[mid].end > p {
			hi = mid
		} else {
			s = mid + 1
		}
	}
	for done := 0; done < n; {
		seg := &w.segments[s]
		count := min(seg.end-p, n-done)
		from := w.lines[l] + seg.from + int64((p-seg.at)*seg.step)
		switch {
		case act == reading && ahead > 0 && seg.step == 1 && from >= 0:
			distance := ahead - linesAhead*w.width
			if next := l + linesAhead; next < len(w.lines) && w.lines[next] >= 0 {
				distance += int(w.lines[next] - w.lines[l])
			}
			w.courier.fetch(buffer[done:done+count], w.data[from:], distance)
		case act == reading:
			w.load(buffer[done:done+count], from, seg.step)
		case act == probing:
			found = !isPadding(from)
		case from < 0:
		case act == bypassing && seg.step == 1:
			w.courier.deliver(w.data[from:][:count], buffer[done:])
		case act == writing || act == bypassing:
			w.store(buffer[done:done+count], int(from), seg.step)
		default:
			found = !w.allFinite(int(from), seg.step, count)
		}
		if found {
			return true
		}
		done, p, s = done+count, seg.end, s+1
		if s == len(w.segments) {
			l, p, s = l+1, 0, 0
		}
	}
	return false
}

func (w *window[T]) load(dst []T, from int64, step int) {
	switch {
	case isPadding(from):
		clear(dst)
	case from < 0:
		for i := range dst {
			dst[i] = w.fill
		}
	case step == 1:
		copy(dst, w.data[from:])
	default:
		data, at := w.data, int(from)
		for i := range dst {
			dst[i] = data[at]
			at += step
		}
	}
}

func (w *window[T]) store(src []T, at, step int) {
	data := w.data
	if step == 1 {
		copy(data[at:], src)
		return
	}
	for _, v := range src {
		data[at] = v
		at += step
	}
}

func (w *window[T]) allFinite(at, step, count int) bool {
	if step == 1 {
		return w.finite(w.data[at:][:count])
	}
	for i := range count {
		if !isFinite(w.data[at+i*step]) {
			return false
		}
	}
	return true
}
