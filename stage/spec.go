package stage

import (
	"errors"
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/tensor"
)

// Strides holds one distance, in floats, for each stream of a kernel.
type Strides struct{ Dst, Src, Aux, Table int }

// A Loop repeats a kernel, moving its streams by Step each time.
type Loop struct {
	Count int
	Step  Strides
}

// A Spec describes an [Op].
type Spec struct {
	Kind  Kind
	Radix int     // 0 for the kinds that have none
	Leg   Strides // from one leg to the next; the table has no legs
	Loops []Loop  // outermost first

	// DstRows and SrcRows are for Permute, which takes two loops. They give
	// the position, in steps, of each turn of the inner one. Nil is 0, 1, 2...
	DstRows, SrcRows []int
}

const (
	dstStream = iota
	srcStream
	auxStream
	tableStream
)

func (s Strides) array() [4]int { return [4]int{s.Dst, s.Src, s.Aux, s.Table} }

// loop is read by the assembly. Distances are in bytes, and level 0 is innermost.
type loop struct {
	leg   [3]int
	level [3]level
}

// A level's step follows each of its turns, after the inner levels have moved the streams.
type level struct {
	count int
	step  [4]int
}

// Compile prepares an Op. It fails if the kernel does not exist, or a count or distance is out of range.
func (k *Kernels[F]) Compile(s Spec) (*Op[F], error) {
	radix := max(s.Radix, 1)
	op := &Op[F]{body: k.bodies[name{s.Kind, radix}]}
	if !k.Has(s.Kind, radix) {
		return nil, fmt.Errorf("stage: %v has no kernel of kind %d and radix %d", k.isa, s.Kind, s.Radix)
	}
	legs, table := k.touched(s.Kind, radix)
	var used [4]bool
	for i, stride := range s.Leg.array() {
		if i == tableStream {
			op.span[i], used[i] = table, table > 0
		} else if used[i] = legs[i] > 0; used[i] {
			op.span[i], op.loop.leg[i] = reach(k.lanes, legs[i], stride), stride*k.size
		}
	}
	if s.Kind.twists() {
		op.span[auxStream], used[auxStream] = 2*k.lanes*k.lanes, true
	}
	levels := make([]level, 0, len(s.Loops))
	for _, l := range slices.Backward(s.Loops) {
		if l.Count < 1 {
			return nil, fmt.Errorf("stage: a loop has count %d", l.Count)
		}
		next := level{count: l.Count}
		for i, stride := range l.Step.array() {
			if used[i] {
				op.span[i], next.step[i] = reach(op.span[i], l.Count, stride), stride*k.size
			}
		}
		levels = append(levels, next)
	}
	if s.Kind == Permute {
		if err := op.permute(s, levels, k.lanes); err != nil {
			return nil, err
		}
	} else {
		levels = merge(levels)
	}
	if slices.Min(op.span[:]) < 0 {
		return nil, errors.New("stage: a distance is negative or too large")
	}
	if op.body == nil { // this kernel is a single butterfly, so all loops are outside it
		op.body, op.outer = k.singleton(radix, s.Leg), levels
		return op, nil
	}
	var moved [4]int
	for i := range op.loop.level {
		l := level{count: 1, step: moved}
		if i < len(levels) {
			l = levels[i]
		}
		op.loop.level[i].count = l.count
		for j, step := range l.step {
			op.loop.level[i].step[j], moved[j] = step-moved[j], step*l.count
		}
	}
	op.outer = levels[min(len(levels), len(op.loop.level)):]
	op.plain = len(op.outer) == 0 && op.jumps == nil
	return op, nil
}

// touched returns how many legs of each stream, and floats of the table, one turn uses.
func (k *Kernels[F]) touched(kind Kind, radix int) (legs [3]int, table int) {
	switch kind {
	case TwiddleDFT, DFTTwiddle, Scale, Permute:
		return [3]int{radix, radix}, 2 * radix
	case Centre, CentreReal:
		return [3]int{radix, 0, radix}, 2 * radix
	case Transpose, TwistTranspose, TransposeTwist:
		return [3]int{k.lanes, k.lanes}, 0
	case DFTTranspose, TransposeDFT, DFTTwistTranspose, TransposeTwistDFT:
		return [3]int{k.lanes, k.lanes}, 2 * k.lanes
	case Untangle:
		return [3]int{2, 1, 1}, 0
	case Tangle:
		return [3]int{1, 2, 1}, 0
	case Product, ProductReal, AddProduct, AddProductReal:
		return [3]int{1, 1, 1}, 0
	case RaderMean:
		return [3]int{2}, 2
	default:
		return [3]int{radix, radix}, 0
	}
}

// reach returns the span of count copies of a span, or −1 if it is out of range.
func reach(span, count, stride int) int {
	if span < 0 || stride < 0 || count > 1 && stride > (tensor.MaxBytes-span)/(count-1) {
		return -1
	}
	return span + (count-1)*stride
}

// merge drops loops of one turn, and joins a loop to the one that it continues.
func merge(levels []level) []level {
	merged := levels[:0]
	for _, l := range levels {
		if l.count == 1 {
			continue
		}
		if len(merged) > 0 {
			inner := &merged[len(merged)-1]
			continues := true
			for i, step := range inner.step {
				continues = continues && step*inner.count == l.step[i]
			}
			if continues {
				inner.count *= l.count
				continue
			}
		}
		merged = append(merged, l)
	}
	return merged
}

// permute turns lists of rows into the extra jump that follows each row.
func (op *Op[F]) permute(s Spec, levels []level, lanes int) error {
	if len(levels) != 2 {
		return fmt.Errorf("stage: Permute takes 2 loops, not %d", len(levels))
	}
	rows, size := &levels[0], sizeOf[F]()
	op.jumps = make([][2]int, rows.count+1)
	for i, list := range [2][]int{s.DstRows, s.SrcRows} {
		if list == nil {
			continue
		}
		if len(list) != rows.count || slices.Min(list) < 0 {
			return fmt.Errorf("stage: Permute needs %d rows, none of them negative", rows.count)
		}
		stride := rows.step[i]
		op.span[i] = reach(reach(lanes, levels[1].count, levels[1].step[i]/size), slices.Max(list)+1, stride/size)
		rows.step[i] = 0
		previous := 0
		for j, row := range list {
			op.jumps[j][i], previous = (row-previous)*stride, row
		}
		op.jumps[rows.count][i] = (list[0] - previous) * stride
	}
	rows.step[auxStream] = int(jumpSize)
	return nil
}
