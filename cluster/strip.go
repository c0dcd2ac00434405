package cluster

import "github.com/kronconv/kronconv/plan"

// A strip shows a plan some columns of a band, through all planes, as an array of shape
// (width, planes). Where the band ends first, the rest is zero.
type strip[C plan.Complex] struct {
	rows         [][]C
	first, width int
}

func (*strip[C]) Touches(plan.Region) bool { return true }

func (s *strip[C]) Read(dst []C, stride int, r plan.Region) {
	s.runs(dst, stride, r, func(outer, inner []C) { clear(outer[copy(outer, inner):]) })
}

func (s *strip[C]) Write(src []C, stride int, r plan.Region) {
	s.runs(src, stride, r, func(outer, inner []C) { copy(inner, outer) })
}

// runs pairs each part of the plan's array that lies in one plane with the band's row from there on.
func (s *strip[C]) runs(array []C, stride int, r plan.Region, move func(outer, inner []C)) {
	for i := range r.Rows {
		start := r.Start + i*r.Step
		run, plane, column := array[i*stride:][:r.Len], start/s.width, start%s.width
		for ; len(run) > 0; plane, column = plane+1, 0 {
			n, row := min(len(run), s.width-column), s.rows[plane]
			move(run[:n], row[min(s.first+column, len(row)):])
			run = run[n:]
		}
	}
}
