package cli

import (
	"encoding"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/tensor"
)

// Size is a flag for a number of bytes, such as 512MiB or 2GB.
type Size int64

func (s *Size) String() string {
	if *s == 0 {
		return ""
	}
	return humanize.IBytes(uint64(*s))
}

// Set implements pflag.Value.
func (s *Size) Set(text string) error {
	n, err := humanize.ParseBytes(text)
	if err != nil || n == 0 || n > 1<<60 {
		return errors.New("write a size such as 512MiB or 8GB")
	}
	*s = Size(n)
	return nil
}

// Type implements pflag.Value.
func (*Size) Type() string { return "SIZE" }

// Shape is a flag for a shape such as 64x512x512, slowest axis first.
type Shape []int

func (s *Shape) String() string { return format.ShapeString(*s) }

// Set implements pflag.Value.
func (s *Shape) Set(text string) error {
	var shape []int
	for field := range strings.SplitSeq(strings.NewReplacer("X", "x", "×", "x", ",", "x").Replace(text), "x") {
		n, err := strconv.Atoi(strings.TrimSpace(field))
		if err != nil || n < 1 {
			return errors.New("write positive lengths, such as 64x512x512")
		}
		shape = append(shape, n)
	}
	if _, err := tensor.Size[float32](shape...); err != nil {
		return err
	}
	*s = shape
	return nil
}

// Type implements pflag.Value.
func (*Shape) Type() string { return "SHAPE" }

// funcValue is a flag that is parsed by a function.
type funcValue struct {
	text, name string
	set        func(string) error
}

func (v *funcValue) String() string { return v.text }

func (v *funcValue) Type() string { return v.name }

func (v *funcValue) Set(text string) error {
	v.text = text
	return v.set(text)
}

// Func adds a flag that set parses. Help calls its value placeholder.
func Func(cmd *cobra.Command, name, placeholder, usage string, set func(string) error) {
	cmd.Flags().Var(&funcValue{name: placeholder, set: set}, name, usage)
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.NoFileCompletions) // fails only for an unknown flag
}

// Choice adds a flag that takes one of some words, which help lists and a shell
// completes. It sets the initial word at once, unless that is empty.
func Choice(cmd *cobra.Command, name, initial, usage string, words []string, set func(string) error) {
	v := &funcValue{name: "NAME", set: func(word string) error {
		if !slices.Contains(words, word) {
			return fmt.Errorf("choose from %s", strings.Join(words, ", "))
		}
		return set(word)
	}}
	if initial != "" {
		if err := v.Set(initial); err != nil {
			panic(err) // a mistake in the program, which any test of the command finds
		}
	}
	cmd.Flags().Var(v, name, usage+": "+strings.Join(words, ", "))
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)) // as above
}

// Text returns the setter of a [Choice] that is stored in v.
func Text(v encoding.TextUnmarshaler) func(string) error {
	return func(word string) error { return v.UnmarshalText([]byte(word)) }
}

// Int adds a flag for a whole number from lo to hi.
func Int[N int | int64](cmd *cobra.Command, p *N, name, usage string, lo, hi N) {
	Func(cmd, name, "N", usage, func(text string) error {
		n, err := strconv.ParseInt(text, 10, 64)
		if err != nil || n < int64(lo) || n > int64(hi) {
			return fmt.Errorf("write a whole number from %d to %d", lo, hi)
		}
		*p = N(n)
		return nil
	})
}

// ParseInts reads whole numbers between commas.
func ParseInts(text string) (list []int, err error) {
	for field := range strings.SplitSeq(text, ",") {
		n, err := strconv.Atoi(strings.TrimSpace(field))
		if err != nil {
			return nil, errors.New("write whole numbers with commas between them")
		}
		list = append(list, n)
	}
	return list, nil
}

// TypeFlag adds --dtype.
func TypeFlag(cmd *cobra.Command, t *format.Type, initial, usage string) {
	var words []string
	for known := format.Bool; known <= format.Complex128; known++ {
		words = append(words, known.String())
	}
	Choice(cmd, "dtype", initial, usage, words, Text(t))
}
