package convnd

import (
	"fmt"
	"slices"
	"strings"
)

// A Mode gives the output's length and the default origin on each convolved
// axis, where the input has length n and the kernel length k.
type Mode int

const (
	// Full has length n+k−1 and origin 0.
	Full Mode = iota
	// Same has length n and origin (k−1)/2, rounded down.
	Same
	// Valid has length n−k+1 and origin k−1. If the kernel is at least as large
	// as the input on every convolved axis, the two swap roles.
	Valid
	// Circular has length n and origin 0, and treats the input as periodic.
	// A longer kernel wraps around.
	Circular
)

// A Boundary says what the input is outside its extent.
// The comments show two samples on each side of the input a b c.
type Boundary int

// The boundaries have the meanings that they have in scipy.ndimage.
const (
	Zero     Boundary = iota // 0 0 | a b c | 0 0
	Constant                 // f f | a b c | f f, with f from WithFill
	Nearest                  // a a | a b c | c c
	Reflect                  // b a | a b c | c b
	Mirror                   // c b | a b c | b a
	Wrap                     // b c | a b c | a b
)

// A Method is a way to compute a convolution. All give the same answer, to rounding.
type Method int

const (
	// Auto takes the method with the lowest modelled cost.
	Auto Method = iota
	// Direct sums the products, in one pass for each axis if the kernel is separable.
	Direct
	// FFT transforms the convolved axes whole, padded as far as the mode needs.
	FFT
	// Blocks transforms overlapping blocks of the input (overlap-save).
	Blocks
)

// A NaNPolicy says what happens to NaN and infinite samples of the input.
type NaNPolicy int

const (
	// Propagate gives NaN in exactly the outputs whose window covers such a sample.
	Propagate NaNPolicy = iota
	// Reject gives an error that names the first such sample. Its text is "error".
	Reject
	// Interpolate leaves such samples out, and scales each output that they touch
	// by the kernel's sum over its weight on the other samples.
	// Where no weight is left, the output is NaN.
	Interpolate
)

// A vocabulary holds the words for the values 0, 1, 2... of one setting.
type vocabulary[E ~int] struct {
	setting string
	words   []string
}

var (
	modes      = vocabulary[Mode]{"mode", []string{"full", "same", "valid", "circular"}}
	boundaries = vocabulary[Boundary]{"boundary", []string{"zero", "constant", "nearest", "reflect", "mirror", "wrap"}}
	methods    = vocabulary[Method]{"method", []string{"auto", "direct", "fft", "blocks"}}
	policies   = vocabulary[NaNPolicy]{"NaN policy", []string{"propagate", "error", "interpolate"}}
)

func (v vocabulary[E]) check(e E) error {
	if e < 0 || int(e) >= len(v.words) {
		return fmt.Errorf("convnd: unknown %s %d", v.setting, int(e))
	}
	return nil
}

func (v vocabulary[E]) word(e E) string {
	if v.check(e) != nil {
		return fmt.Sprintf("%s(%d)", v.setting, int(e))
	}
	return v.words[e]
}

func (v vocabulary[E]) marshal(e E) ([]byte, error) {
	if err := v.check(e); err != nil {
		return nil, err
	}
	return []byte(v.words[e]), nil
}

func (v vocabulary[E]) unmarshal(e *E, text []byte) error {
	i := slices.Index(v.words, string(text))
	if i < 0 {
		return fmt.Errorf("unknown %s %q: choose from %s", v.setting, text, strings.Join(v.words, ", "))
	}
	*e = E(i)
	return nil
}

// String returns the word that the command line uses.
func (m Mode) String() string { return modes.word(m) }

// MarshalText returns the word that the command line uses.
func (m Mode) MarshalText() ([]byte, error) { return modes.marshal(m) }

// UnmarshalText accepts the words that [Mode.String] returns.
func (m *Mode) UnmarshalText(text []byte) error { return modes.unmarshal(m, text) }

// String returns the word that the command line uses.
func (b Boundary) String() string { return boundaries.word(b) }

// MarshalText returns the word that the command line uses.
func (b Boundary) MarshalText() ([]byte, error) { return boundaries.marshal(b) }

// UnmarshalText accepts the words that [Boundary.String] returns.
func (b *Boundary) UnmarshalText(text []byte) error { return boundaries.unmarshal(b, text) }

// String returns the word that the command line uses.
func (m Method) String() string { return methods.word(m) }

// MarshalText returns the word that the command line uses.
func (m Method) MarshalText() ([]byte, error) { return methods.marshal(m) }

// UnmarshalText accepts the words that [Method.String] returns.
func (m *Method) UnmarshalText(text []byte) error { return methods.unmarshal(m, text) }

// String returns the word that the command line uses.
func (p NaNPolicy) String() string { return policies.word(p) }

// MarshalText returns the word that the command line uses.
func (p NaNPolicy) MarshalText() ([]byte, error) { return policies.marshal(p) }

// UnmarshalText accepts the words that [NaNPolicy.String] returns.
func (p *NaNPolicy) UnmarshalText(text []byte) error { return policies.unmarshal(p, text) }
