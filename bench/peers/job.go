package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// A job is one row of a table. Its fields are exported for encoding/json.
type job struct {
	Shape   []int // fastest axis first
	Kernel  []int // nil for a circular convolution; otherwise mode same
	Type    string
	Workers int
	ISA     stage.ISA
	// Reuse says that a linear job writes to an output that exists already.
	Reuse bool
	// Files is the number of inputs in a batch, and otherwise zero.
	Files int
	// Iterations is the length of a run of Richardson-Lucy, and otherwise zero.
	Iterations int
	// Solver names a solver that runs in place of a convolution, or is empty.
	Solver string
}

func (j job) circular() bool { return j.Kernel == nil }

func (j job) points() int { return product(j.Shape) }

func (j job) name() string {
	if j.circular() {
		return formatShape(j.Shape)
	}
	name := formatShape(j.Shape) + " by " + formatShape(j.Kernel)
	if j.Iterations > 0 {
		name += fmt.Sprintf(", %d iterations", j.Iterations)
	}
	if j.Files > 0 {
		name += fmt.Sprintf(", %d files", j.Files)
	}
	return name
}

// setting describes what the jobs of one table share.
func (j job) setting() string {
	text := fmt.Sprintf("%s, %d worker", j.Type, j.Workers)
	if j.Workers > 1 {
		text += "s"
	}
	if j.ISA != stage.Auto {
		text += ", instruction set " + j.ISA.String()
	}
	return text
}

// tolerance is the relative L2 difference above which two sides cannot have
// computed the same thing. It is far above the error of either.
func (j job) tolerance() float64 {
	if j.Type == "float64" || j.Type == "complex128" {
		return 1e-10
	}
	return 1e-5
}

// shrunk returns a job of the same rank that takes about a millisecond.
func (j job) shrunk() job {
	shrink := func(shape []int, points float64) []int {
		longest := int(math.Round(math.Pow(points, 1/float64(len(shape)))))
		shape = slices.Clone(shape)
		for i, n := range shape {
			if n > longest {
				shape[i] = longest + n%2 // odd lengths take other paths
			}
		}
		return shape
	}
	j.Shape, j.Kernel = shrink(j.Shape, 4096), shrink(j.Kernel, 64)
	return j
}

func product(shape []int) int {
	size := 1
	for _, n := range shape {
		size *= n
	}
	return size
}

// parseJob reads "SHAPE" or "SHAPE by KERNEL".
func parseJob(text string) (j job, err error) {
	shape, kernel, linear := strings.Cut(text, " by ")
	if j.Shape, err = parseShape(shape); err != nil || !linear {
		return j, err
	}
	if j.Kernel, err = parseShape(kernel); err != nil {
		return j, err
	}
	if len(j.Kernel) == 1 {
		j.Kernel = slices.Repeat(j.Kernel, len(j.Shape))
	}
	if len(j.Kernel) != len(j.Shape) {
		return j, fmt.Errorf("kernel %s and shape %s differ in rank", kernel, shape)
	}
	return j, nil
}

// parseShape reads lengths such as 1000 or 2^20, joined by x, slowest axis first.
func parseShape(text string) ([]int, error) {
	var shape []int
	for axis := range strings.SplitSeq(text, "x") {
		base, exponent, raised := strings.Cut(axis, "^")
		if !raised {
			exponent = "1"
		}
		b, errBase := strconv.ParseUint(base, 10, 31)
		e, errExponent := strconv.ParseUint(exponent, 10, 31)
		n := math.Round(math.Pow(float64(b), float64(e)))
		if errBase != nil || errExponent != nil || n < 1 || n > math.MaxInt32 {
			return nil, fmt.Errorf("shape %q: %q is not a length from 1 to 2^31-1", text, axis)
		}
		shape = append(shape, int(n))
	}
	slices.Reverse(shape)
	if _, err := tensor.Size[complex128](shape...); err != nil {
		return nil, fmt.Errorf("shape %q: %w", text, err)
	}
	return shape, nil
}

func formatShape(shape []int) string {
	if n := shape[0]; len(shape) == 1 && n >= 1<<16 && n&(n-1) == 0 {
		return fmt.Sprintf("2^%.0f", math.Log2(float64(n)))
	}
	var axes []string
	for _, n := range slices.Backward(shape) {
		axes = append(axes, strconv.Itoa(n))
	}
	return strings.Join(axes, "x")
}
