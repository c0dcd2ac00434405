package batch

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/npy"
)

// Explain describes what a batch would do with an input, were its output of the same format.
func Explain(r format.Reader, target *format.Format, opts Options) (string, error) {
	if target == nil || target.Create == nil {
		target = &npy.Format
	}
	t, err := newPlanner(&opts).plan(r, target)
	if err != nil {
		return "", err
	}
	l := t.layout
	var b strings.Builder
	fmt.Fprintf(&b, "input:   %s %s\n", format.ShapeString(l.in.Shape), l.in.Type)
	fmt.Fprintf(&b, "output:  %s %s\n", format.ShapeString(l.outputShape), l.stored)
	windows := l.items * int64(l.channels*len(slices.Collect(l.slabs())))
	fmt.Fprintf(&b, "windows: %d of %s %s\n", windows, format.ShapeString(l.shape), l.compute)
	fmt.Fprintf(&b, "memory:  %s in all, of a budget of %s\n", humanize.IBytes(uint64(l.work+t.memory)), humanize.IBytes(uint64(opts.Memory)))
	fmt.Fprintf(&b, "\n%s\n", slowestFirst(strings.TrimRight(l.filter.Description, "\n")))
	return b.String(), nil
}

var shapeOrAxis = regexp.MustCompile(`\[[\d ]+\]|\baxis \d+`)

// slowestFirst rewrites the library's account of a plan, which is in tensor
// order. An axis counts within the shape that was named last.
func slowestFirst(description string) string {
	rank := 0
	return shapeOrAxis.ReplaceAllStringFunc(strings.ReplaceAll(description, " (fastest axis first)", ""), func(match string) string {
		if number, ok := strings.CutPrefix(match, "axis "); ok {
			axis, _ := strconv.Atoi(number) // it is digits
			return fmt.Sprint("axis ", rank-1-axis)
		}
		lengths := strings.Fields(strings.Trim(match, "[]"))
		slices.Reverse(lengths)
		rank = len(lengths)
		return strings.Join(lengths, "x")
	})
}
