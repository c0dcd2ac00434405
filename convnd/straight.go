package convnd

import (
	"cmp"
	"context"
)

// middle returns the outputs of each line that can be summed straight from the input, if that is most of them.
func (d *direct[T, F]) middle(k *desk[T]) (middle segment, ok bool) {
	if d.straight == nil || !k.straight {
		return middle, false
	}
	outputs := k.sinks[0].segments[0].end
	for i := range k.sinks {
		if sink := &k.sinks[i]; sink.width != k.source.width || sink.segments[0].step != 1 || sink.segments[0].end != outputs {
			return middle, false
		}
	}
	for a, taps := range d.taps {
		if taps > 1 && d.strides[a] >= k.source.width && !k.interior[a] {
			return middle, false
		}
	}
	for _, s := range k.source.segments {
		if s.step == 1 && s.end-s.at > middle.end-middle.at {
			middle = s
		}
	}
	leastEnd := d.leastEnd
	if middle.at > 0 && middle.at < leastEnd {
		middle.at, middle.from = leastEnd, middle.from+int64(leastEnd-middle.at)
	}
	if middle.end = min(outputs, middle.end-d.overlap(k.source.width)); middle.end < outputs {
		middle.end = min(middle.end, outputs-leastEnd)
	}
	n := middle.end - middle.at
	return middle, n*d.kind.bytes >= shortRun && 2*n > outputs
}

// overlap returns how far the taps reach along a line of this width.
func (d *direct[T, F]) overlap(width int) (n int) {
	for a, taps := range d.taps {
		if d.strides[a] < width {
			n += (taps - 1) * d.strides[a]
		}
	}
	return n
}

// convolveStraight gathers only the ends of the lines. That saves a copy, and lets
// the loads from memory overlap the arithmetic.
func (d *direct[T, F]) convolveStraight(ctx context.Context, k *desk[T], variant int, block []T, middle segment) error {
	src := &k.source
	outputs, overlap := k.sinks[0].segments[0].end, d.overlap(src.width)
	for start := 0; start < d.volume(); start += src.width {
		if middle.at > 0 {
			src.read(block[start:][:middle.at+overlap], start)
		}
		if middle.end < outputs {
			src.read(block[start+middle.end:start+outputs+overlap], start+middle.end)
		}
	}
	scanned := 0
	scanTo := func(end int) { // right behind the sums, while the lines are still in cache
		if src.finite != nil && end > scanned {
			if src.walk(scanning, nil, scanned, end-scanned) {
				src.dirty.Store(true)
			}
			scanned = end
		}
	}
	for i := range k.sinks {
		sink, n := &k.sinks[i], variant*len(k.sinks)+i
		ends := summer[T, F]{ctx: ctx, pass: &d.passes[n][0], src: block}
		rest := summer[T, F]{ctx: ctx, pass: &d.straight[n], src: src.data}
		for l, lines := range d.rows(sink, rest.across) {
			ends.sumRows(lines, 0, middle.at, l*src.width)
			rest.sumRows(lines, middle.at, middle.end, int(src.lines[l]+middle.from))
			ends.sumRows(lines, middle.end, outputs, l*src.width+middle.end)
			scanTo((l + 1) * src.width)
		}
		if err := cmp.Or(ends.err, rest.err); err != nil {
			return err
		}
	}
	scanTo(d.volume())
	return nil
}
