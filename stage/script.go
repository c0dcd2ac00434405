package stage

import "unsafe"

// scriptArrays is how many arrays a Script can work on.
const scriptArrays = 6

// An Operand is a place in one of a [Script]'s arrays.
type Operand struct {
	Array, Offset int
	Swapped       bool // as by [View.Swap]
}

// A Script is a list of Ops whose streams are checked all at once. On a few
// hundred points, checking them one by one is a noticeable part of the time.
// The zero value is empty. Once complete, it can be shared.
type Script[F Float] struct {
	cues []cue[F]
	span [scriptArrays]int
}

type cue[F Float] struct {
	op     *Op[F]
	part   [6]uint8 // for both parts of each stream: twice the array, plus 1 for its imaginary parts
	offset [3]int   // in bytes
	table  unsafe.Pointer
}

// Add appends what [Op.RunWith] would do. Like an index out of range, a bad operand or a short table panics.
func (s *Script[F]) Add(op *Op[F], dst, src, aux Operand, table []F) {
	c := cue[F]{op: op, table: unsafe.Pointer(unsafe.SliceData(table))}
	for i, o := range [...]Operand{dst, src, aux} {
		end := reach(op.span[i], 2, o.Offset)
		if end < 0 || len(table) < op.span[tableStream] {
			panic(errBounds)
		}
		s.span[o.Array] = max(s.span[o.Array], end)
		re := uint8(2 * o.Array)
		if o.Swapped {
			re++
		}
		if c.part[2*i], c.part[2*i+1] = re, re^1; op.span[i] > 0 {
			c.offset[i] = o.Offset * sizeOf[F]()
		}
	}
	s.cues = append(s.cues, c)
}

// Run runs the Ops in order. If an array is too short for any of them, it panics before the first.
func (s *Script[F]) Run(state *State, arrays *[scriptArrays]View[F]) {
	var parts [2 * scriptArrays]unsafe.Pointer
	for i := range arrays {
		v := &arrays[i]
		if v.room < s.span[i] || state == nil {
			panic(errBounds)
		}
		parts[2*i], parts[2*i+1] = v.re, v.im
	}
	for i := range s.cues {
		c := &s.cues[i]
		dre, dim := unsafe.Add(parts[c.part[0]], c.offset[0]), unsafe.Add(parts[c.part[1]], c.offset[0])
		sre, sim := unsafe.Add(parts[c.part[2]], c.offset[1]), unsafe.Add(parts[c.part[3]], c.offset[1])
		are, aim := unsafe.Add(parts[c.part[4]], c.offset[2]), unsafe.Add(parts[c.part[5]], c.offset[2])
		if op := c.op; op.plain {
			op.body(&op.loop, state, dre, dim, sre, sim, are, aim, c.table)
		} else {
			op.runNested(state, pointers{dre, dim, sre, sim, are, aim, c.table})
		}
	}
}
