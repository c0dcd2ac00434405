package convnd

import (
	"context"
	"fmt"
	"strings"

	"github.com/kronconv/kronconv/tensor"
)

// A Report describes the plan for a job.
type Report struct {
	OutputShape []int
	// Method is never Auto.
	Method Method
	// Memory is the bytes that one call needs beside its input and output.
	Memory int64
	// Origin has one index for each convolved axis.
	Origin []int

	text string
}

// String describes the plan, its blocking and its memory, on several lines.
func (r *Report) String() string { return r.text }

// Explain returns the plan that [NewFilter] would make, without making its arrays.
func Explain[T tensor.Elem](kernel *tensor.Tensor[T], shape []int, opts ...Option) (*Report, error) {
	s, err := configure(opts)
	if err != nil {
		return nil, err
	}
	l, err := layOut(context.Background(), []*tensor.Tensor[T]{kernel}, shape, s)
	if err != nil {
		return nil, err
	}
	r := &Report{OutputShape: l.axes.outputShape(), Method: l.method, Memory: int64(l.memory()), Origin: l.origin}
	r.text = l.describe()
	return r, nil
}

func (l *layout[T]) memory() float64 { return l.cost.memory(l.side, l.side*l.inner) }

func (l *layout[T]) describe() string {
	var b strings.Builder
	line := func(name, format string, args ...any) {
		fmt.Fprintf(&b, "%-9s%s\n", name, fmt.Sprintf(format, args...))
	}
	var steps, counts []int
	for _, t := range l.grid {
		steps, counts = append(steps, t.step), append(counts, t.count)
	}
	line("method", "%v, on instruction set %v", l.method, l.set.isa)
	line("blocks", "%v of shape %v, each making %v outputs (fastest axis first)", counts, l.grid.shape(), steps)
	line("workers", "%d on each block, with %d in progress at once", l.inner, l.side)
	line("memory", "%s beside input and output", formatBytes(l.memory()))
	if l.cost.repair > 0 {
		line("", "%s more if the input has a NaN", formatBytes(float64(l.side)*l.cost.repair))
	}
	if l.recipe != nil {
		line("plan", "%s", strings.ReplaceAll(strings.TrimSpace(l.recipe.String()), "\n", "\n         "))
	} else {
		for _, f := range l.stencils[0] {
			line("pass", "kernel of shape %v, %d products for each output", f.shape, f.products())
		}
	}
	return strings.TrimSuffix(b.String(), "\n")
}

func formatBytes(bytes float64) string {
	units := []string{"KiB", "MiB", "GiB", "TiB"}
	for bytes /= 1024; bytes >= 1024 && len(units) > 1; bytes /= 1024 {
		units = units[1:]
	}
	return fmt.Sprintf("%.1f %s", bytes, units[0])
}
