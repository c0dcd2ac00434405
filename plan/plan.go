package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// Options are the choices that go into a plan. The zero value is the default.
type Options struct {
	// ISA forces an instruction set.
	ISA stage.ISA
	// Caches overrides the detected sizes that are above zero in it.
	Caches sched.Caches
	// Axes are the transformed axes, or nil for all. The others are a batch.
	Axes []int
	// Width, if it is not zero, promises that from this index of axis 0 on all sources
	// are zero and no destination is wanted. The plan may then leave that part out of its passes.
	Width int
	// Tuning, if it is not zero, replaces the model's choice of blocking.
	Tuning Tuning
}

// A Plan transforms and convolves arrays of one shape and type.
//
// Its methods take the most workers to use; a small shape uses fewer. If one
// is refused, no destination has been touched. If it is cancelled or fails
// later, the destinations hold nothing of use.
type Plan[T tensor.Elem] struct {
	recipe   *Recipe
	elements int
	scripted bool
	geometry *geometry
	digits   *digits
	blocks   []block

	// One of these is set.
	single *engine[T, float32]
	double *engine[T, float64]
}

// New designs a recipe, as [Design] does, and computes its tables.
func New[T tensor.Elem](shape []int, o Options) (*Plan[T], error) {
	r, err := Design[T](shape, o)
	if err != nil {
		return nil, err
	}
	p := &Plan[T]{recipe: r}
	if r.element.size == 4 {
		p.single, err = start[T, float32](p)
	} else {
		p.double, err = start[T, float64](p)
	}
	if err != nil {
		return nil, fmt.Errorf("plan: shape %v: %w", shape, err)
	}
	return p, nil
}

func start[T tensor.Elem, F stage.Float](p *Plan[T]) (*engine[T, F], error) {
	program, err := compile[F](p.recipe, nil)
	if err != nil {
		return nil, err
	}
	p.geometry, p.digits, p.blocks, p.elements = &program.geometry, &program.digits, program.levels[program.last], program.all.count()
	p.scripted = program.scripts[0] != nil
	return &engine[T, F]{program: program, crowd: sync.OnceValues(func() (*engine[T, F], error) {
		crowd, err := compile(p.recipe.forCrowd(), program.tables)
		return &engine[T, F]{program: crowd}, err
	})}, nil
}

// Recipe returns a copy of the plan's recipe.
func (p *Plan[T]) Recipe() *Recipe {
	r := *p.recipe
	r.Shape, r.Passes, r.Panel, r.Leaf = slices.Clone(r.Shape), slices.Clone(r.Passes), slices.Clone(r.Panel), slices.Clone(r.Leaf)
	r.Tuning.Rows = slices.Clone(r.Tuning.Rows)
	for i := range r.Passes {
		r.Passes[i].Stages = slices.Clone(r.Passes[i].Stages)
	}
	return &r
}

// String prints the recipe.
func (p *Plan[T]) String() string { return p.recipe.String() }

var (
	errNoPlan  = errors.New("plan: the plan is nil or was not made by New")
	errOverlap = errors.New("plan: a destination overlaps another array without being that source")
)

func (p *Plan[T]) run(ctx context.Context, workers int, dst, src []Field[T], spectra []*Spectrum[T], m middle[T]) error {
	if err := p.check(workers, dst, src, spectra); err != nil {
		return err
	}
	if p.single != nil {
		return p.single.run(ctx, workers, dst, src, spectra, m)
	}
	return p.double.run(ctx, workers, dst, src, spectra, m)
}

func (p *Plan[T]) check(workers int, dst, src []Field[T], spectra []*Spectrum[T]) error {
	if p == nil || p.recipe == nil {
		return errNoPlan
	}
	if workers < 1 {
		return fmt.Errorf("plan: %d workers: there must be at least one", workers)
	}
	for _, s := range spectra {
		if s != nil && s.plan != p {
			return errors.New("plan: the spectrum was made by another plan")
		}
	}
	for _, fields := range [2][]Field[T]{dst, src} {
		for i := range fields {
			if f := &fields[i]; f.Window == nil && len(f.Data) != p.elements {
				return fmt.Errorf("plan: an array has %d elements, but shape %v has %d", len(f.Data), p.recipe.Shape, p.elements)
			}
		}
	}
	for i := range dst {
		if dst[i].Window != nil {
			continue
		}
		for _, f := range dst[:i] {
			if f.Window == nil && stage.Overlap(dst[i].Data, f.Data) {
				return errOverlap
			}
		}
		for _, f := range src {
			if f.Window == nil && &f.Data[0] != &dst[i].Data[0] && stage.Overlap(dst[i].Data, f.Data) {
				return errOverlap
			}
		}
	}
	return nil
}
