package convnd

import (
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/tensor"
)

// tuningVersion is the format of a Tuning. Later releases read all earlier ones.
const tuningVersion = 1

// A Tuning is a method and its blocking for one job. [Filter.Tune] measures one.
// It is plain data: save it, as JSON for example, and pass it to [WithTuning].
// The zero value leaves the choice to the cost model.
type Tuning struct {
	Version int `json:"version"`
	// Shape is that of the input.
	Shape  []int  `json:"shape"`
	Method Method `json:"method"`
	// Block is the shape of one block, and Step that of the outputs that it makes.
	Block []int `json:"block"`
	Step  []int `json:"step"`
	// Plan is the blocking within a block's transform.
	Plan plan.Tuning `json:"plan,omitzero"`
}

// WithTuning replaces the cost model's choice of method and blocking. The tuning must come
// from a filter with the same type, shapes and options; the kernel's values may differ.
// It decides how results are rounded, so two tunings can differ in the last bits.
func WithTuning(t Tuning) Option {
	t.Shape, t.Block, t.Step, t.Plan.Rows = slices.Clone(t.Shape), slices.Clone(t.Block), slices.Clone(t.Step), slices.Clone(t.Plan.Rows)
	return func(s *settings) { s.tuning = t }
}

func (t *Tuning) given() bool { return t.Version != 0 || t.Block != nil || t.Plan.Version != 0 }

// adoptTuning checks what can be checked of a tuning without the job, and takes its method.
func (s *settings) adoptTuning() error {
	switch t := &s.tuning; {
	case !t.given():
		return nil
	case t.Version != tuningVersion:
		return fmt.Errorf("convnd: the tuning has version %d, but this release reads version %d", t.Version, tuningVersion)
	case t.Method == Auto || methods.check(t.Method) != nil:
		return fmt.Errorf("convnd: the tuning has method %v: it must be direct, fft or blocks", t.Method)
	case s.method != Auto && s.method != t.Method:
		return fmt.Errorf("convnd: method %v contradicts the tuning, which has method %v", s.method, t.Method)
	}
	s.method = s.tuning.Method
	return nil
}

// tuning returns the tuning that leads to this choice.
func (c *choice) tuning(shape []int) Tuning {
	t := Tuning{Version: tuningVersion, Shape: shape, Method: c.method, Block: c.grid.shape()}
	for _, along := range c.grid {
		t.Step = append(t.Step, along.step)
	}
	if c.recipe != nil {
		t.Plan = c.recipe.Tuning
		t.Plan.Rows = slices.Clone(t.Plan.Rows)
	}
	return t
}

// follow returns the choice that the settings' tuning names.
func follow[T tensor.Elem](m *model, factors func() ([]stencil, error)) (choice, error) {
	t := &m.set.tuning
	c, shape := choice{method: t.Method}, m.axes.inputShape()
	if !slices.Equal(t.Shape, shape) {
		return c, fmt.Errorf("convnd: the tuning is for inputs of shape %v, and these have %v", t.Shape, shape)
	}
	_, err := tensor.Size[T](t.Block...)
	fits := err == nil && len(t.Block) == len(shape) && len(t.Step) == len(shape)
	for a := 0; fits && a < len(shape); a++ {
		var along tiling
		along, fits = m.tilingOf(a, t.Block[a], t.Step[a], t.Method)
		c.grid = append(c.grid, along)
	}
	if !fits {
		return c, fmt.Errorf("convnd: the tuning's blocks of shape %v in steps of %v do not fit a kernel of shape %v with these options",
			t.Block, t.Step, m.axes.kernelShape())
	}
	if t.Method == Direct {
		all, err := factors()
		if err != nil {
			return c, err
		}
		m.weigh(all)
		c.cost = m.direct(c.grid)
	} else if err := design[T](m, &c); err != nil {
		return c, fmt.Errorf("convnd: %w", err)
	}
	if !m.withinCap(c.cost) {
		return c, fmt.Errorf("convnd: the tuning contradicts the memory cap of %d bytes", m.set.memory)
	}
	return c, nil
}

// tilingOf returns the tiling of an axis with this length and step, if that gives the right result.
func (m *model) tilingOf(i, length, step int, method Method) (t tiling, ok bool) {
	a := &m.axes[i]
	if step < 1 || step > a.out {
		return t, false
	}
	if method == Direct || !m.transformed(i) {
		if m.alone(a, method) && step > 1 || method != Direct && length != step {
			return t, false
		}
		return a.overlapped(length, step), length >= step+a.taps-1
	}
	if m.set.boundary == Wrap && a.out == a.in && length == a.in && step == a.in {
		return a.periodic(), true
	}
	t = a.transform(length, m.set.boundary)
	if length < a.taps || step > t.step || t.count == 1 && step != t.step {
		return t, false
	}
	t.step, t.count = step, ceilDiv(a.out, step)
	return t, true
}
