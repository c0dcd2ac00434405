package plan

import (
	"fmt"
	"strings"

	"github.com/kronconv/kronconv/stage"
)

// A Stage is one digit of an axis: it cuts each block into Radix legs and
// transforms across them. On a batch axis it only cuts.
type Stage struct {
	Axis, Radix int
	Batch       bool
}

// A Pass is the stages that share one trip through a block. It sees the block
// as one row for each combination of their digits, and works on Tile columns at a time.
type Pass struct {
	Stages []Stage
	Tile   int
}

// A Recipe is a plan as plain data. Its stages run in the order Passes, Panel,
// Leaf, and then backwards.
type Recipe struct {
	Shape []int
	ISA   stage.ISA
	Lanes int

	// Each row of a pass is a block for the next one. The first pass reads and writes the caller's arrays.
	Passes []Pass
	// Panel is the stages that run over a whole block of the last pass, which fits the innermost cache.
	Panel []Stage
	// Leaf is the stages within one row of a panel. Rows are transposed for them,
	// Group vectors at a time, so that the lanes run across rows.
	Leaf  []Stage
	Group int
	// Width is the points of a leaf's row that go through the passes. The leaf adds the others, which are zero.
	Width int
	// Joined says that all rows of the only pass form one panel, as in small shapes.
	Joined bool
	// Half says that the data is real, and that of two conjugate rows of the last pass only one goes on.
	Half bool
	// InPlace says that a dense destination can serve as the work array.
	InPlace bool

	// Tuning gives this recipe again, without a search, if it is passed in [Options].
	Tuning Tuning
	// Cost is the modelled time in nanoseconds of one convolution on one core. It serves to compare recipes.
	Cost float64
	// The memory of one Spectrum, of one field's work array (unless InPlace
	// applies), of one worker's scratch, and of the plan's tables.
	SpectrumBytes, WorkBytes, ScratchBytes, TableBytes int64

	element element
}

// An element describes the type of the data.
type element struct {
	size   int // bytes in a float
	floats int // 1 for real, 2 for complex
}

func (e element) String() string {
	return fmt.Sprint([]string{1: "float", 2: "complex"}[e.floats], 8*e.size*e.floats)
}

func product(stages []Stage) int {
	n := 1
	for _, s := range stages {
		n *= s.Radix
	}
	return n
}

// String prints the recipe, one line for each level of blocking. Shapes and
// axes are in tensor order, fastest first.
func (r *Recipe) String() string {
	var text strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&text, format+"\n", args...) }
	g := newGeometry(r)
	line("transform of %v %v (fastest axis first) on %v, %d lanes", r.Shape, r.element, r.ISA, r.Lanes)
	for i, p := range r.Passes {
		line("  pass %d: %d rows of %d, in tiles of %d columns: %s", i+1, product(p.Stages), g.columns[i], p.Tile, r.describe(p.Stages))
	}
	if r.Half {
		line("  real data: %d of %d rows go on", g.blocks, g.nodes[g.last])
	}
	line("  panel:  %d rows of %d: %s", g.rows, g.padded, r.describe(r.Panel))
	line("  leaf:   %d points, %d rows at a time: %s", g.points, r.Group*r.Lanes, r.describe(r.Leaf))
	work := fmt.Sprint(r.WorkBytes)
	if r.InPlace {
		work += " unless in place"
	}
	line("  bytes:  spectrum %d, tables %d, scratch %d a worker, work %s", r.SpectrumBytes, r.TableBytes, r.ScratchBytes, work)
	return text.String()
}

func (r *Recipe) describe(stages []Stage) string {
	if len(stages) == 0 {
		return "no stages"
	}
	var text strings.Builder
	for i, s := range stages {
		switch {
		case i > 0 && s.Axis == stages[i-1].Axis:
			text.WriteString("·")
		case i > 0:
			text.WriteString(", ")
			fallthrough
		default:
			fmt.Fprintf(&text, "axis %d %s ", s.Axis, map[bool]string{false: "radix", true: "batch"}[s.Batch])
		}
		fmt.Fprint(&text, s.Radix)
		if !s.Batch && s.Radix > largestGenerated {
			fmt.Fprintf(&text, " (%s)", newFactoring(r.ISA).way(s.Radix).method)
		}
	}
	return text.String()
}
