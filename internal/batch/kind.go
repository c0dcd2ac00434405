package batch

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
)

// Precision is the precision of the arithmetic.
type Precision string

// Automatic precision is single where neither the input nor the output could show more.
const (
	Automatic Precision = "auto"
	Single    Precision = "single"
	Double    Precision = "double"
)

// A kind is all that inputs with the same shape, type and output type have in common.
type kind struct {
	*Binding
	in              format.Header // without metadata
	compute, stored format.Type
	channels        int
	colour          *colour // nil if samples are filtered as they are
	outputShape     []int
	halo            *Halo
	mu              sync.Mutex // guards the maps while headers are read
	plans           map[string]*Plan
	layouts         map[string]*layout
}

// kindKey is equal for inputs of one kind.
func kindKey(h format.Header, target *format.Format) string {
	return fmt.Sprint(h.Type, h.Shape, h.Axes, h.Bits, h.Alpha, target.Name)
}

func newKind(h format.Header, b *Binding, target *format.Format, opts *Options) (_ *kind, err error) {
	h = format.Header{Type: h.Type, Shape: h.Shape, Axes: h.Axes, Bits: h.Bits, Alpha: h.Alpha}
	k := &kind{Binding: b, in: h, channels: h.Dim('S'), plans: map[string]*Plan{}, layouts: map[string]*layout{}}
	if err := k.chooseTypes(target, opts); err != nil {
		return nil, err
	}
	if k.colour, err = newColour(k, target, opts.LinearLight); err != nil {
		return nil, err
	}
	plane := planeShape(h)
	whole, err := k.plan(plane[b.Batch:], opts.Workers, 0)
	if err != nil {
		return nil, err
	}
	k.outputShape, k.halo = slices.Concat(plane[:b.Batch], whole.OutputShape, h.Shape[len(plane):]), whole.Halo
	return k, nil
}

func (k *kind) chooseTypes(target *format.Format, opts *Options) error {
	t := k.in.Type
	isComplex := t.IsComplex() || k.Complex
	switch {
	case opts.Type != 0:
		k.stored = opts.Type
	case isComplex && (t == format.Complex64 || t == format.Float32 || t == format.Float16):
		k.stored = format.Complex64
	case isComplex:
		k.stored = format.Complex128
	case !t.IsInteger():
		k.stored = t
	case !files.HoldsPictures(target), !k.in.IsPicture() && (target.Types == nil || slices.Contains(target.Types, format.Float64)):
		k.stored = format.Float64
	case t == format.Bool:
		k.stored = format.Uint8
	default:
		k.stored = t
	}
	if isComplex && !k.stored.IsComplex() {
		return fmt.Errorf("the result is complex, and --dtype %s would lose its imaginary part", k.stored)
	}
	if target.Types != nil && !slices.Contains(target.Types, k.stored) && opts.Type == 0 && k.stored == format.Float16 {
		k.stored = format.Float32
	}
	// Dividing by a small alpha, and the steep start of the sRGB curve, magnify rounding errors.
	magnified := (opts.LinearLight || k.in.Alpha == format.Straight) && k.stored.Size() > 1
	single := opts.Precision == Single || opts.Precision != Double && fitsSingle(t) && fitsSingle(k.stored) && !magnified
	switch {
	case isComplex && single:
		k.compute = format.Complex64
	case isComplex:
		k.compute = format.Complex128
	case single:
		k.compute = format.Float32
	default:
		k.compute = format.Float64
	}
	if opts.LinearLight && !k.in.IsPicture() {
		return errors.New("--linear-light is for pictures, and this is a plain array")
	}
	return nil
}

func fitsSingle(t format.Type) bool {
	return t.Size() <= 2 || t == format.Float32 || t == format.Complex64
}

// output returns the header of the result for one input of this kind.
func (k *kind) output(in format.Header) format.Header {
	in.Type, in.Shape, in.Bits = k.stored, k.outputShape, 0
	return in
}

func (k *kind) plan(shape []int, workers int, memory int64) (p *Plan, err error) {
	key := fmt.Sprint(shape, workers, memory)
	if p = k.plans[key]; p == nil {
		if p, err = k.Plan(Request{Shape: shape, Type: k.compute, Workers: workers, Memory: memory}); err == nil {
			k.plans[key] = p
		}
	}
	return p, err
}

// exactLimit returns the largest magnitude of an integer input whose result is
// certain not to be rounded, or 0 if there is no need to watch for a larger one.
func (k *kind) exactLimit() float64 {
	if !k.in.Type.IsInteger() || k.Gain == 0 || fitsSingle(k.compute) {
		return 0
	}
	limit := (1 << 53) / max(k.Gain, 1)
	if k.stored.IsInteger() {
		limit /= 32 // the errors of a transform must stay below one half
	}
	if _, hi := k.in.Type.Range(); hi < limit {
		return 0
	}
	return limit
}
