package batch

import (
	"fmt"

	"github.com/kronconv/kronconv/internal/format"
)

// Numbers are the types that a batch would use for an input, for commands that run jobs in their own way.
type Numbers struct {
	Input, Compute, Stored format.Type
}

// ChooseNumbers returns the types for an input. With isComplex, a real one gives a complex result.
func ChooseNumbers(h format.Header, isComplex bool, target *format.Format, opts Options) (Numbers, error) {
	k := &kind{Binding: &Binding{Complex: isComplex}, in: h}
	err := k.chooseTypes(target, &opts)
	return Numbers{h.Type, k.compute, k.stored}, err
}

// Losses returns the warnings for a job whose kernel has this gain, as in [Binding], in
// which so many samples were clipped, and whose input has this largest magnitude.
func (n Numbers) Losses(gain float64, clipped int64, peak float64) []string {
	k := &kind{Binding: &Binding{Gain: gain}, in: format.Header{Type: n.Input}, compute: n.Compute, stored: n.Stored}
	return k.losses(clipped, peak)
}

func (k *kind) losses(clipped int64, peak float64) (warnings []string) {
	if clipped > 0 {
		warnings = append(warnings, fmt.Sprintf("%d samples did not fit %s and were clipped: a wider --dtype keeps them", clipped, k.stored))
	}
	if limit := k.exactLimit(); limit > 0 && peak >= limit {
		warnings = append(warnings, "the result is rounded: these integers and their products are too large for float64, which is exact to 2^53")
	}
	return warnings
}
