package cli

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/batch"
	"github.com/kronconv/kronconv/internal/kernel"
)

// KernelFlag adds -k.
func KernelFlag(cmd *cobra.Command, spec *string, usage string) {
	cmd.Flags().StringVarP(spec, "kernel", "k", "", usage+": a `FILE`, or "+strings.Join(kernel.Builtins(), ", "))
	_ = cmd.RegisterFlagCompletionFunc("kernel", func(_ *cobra.Command, _ []string, typed string) (words []string, _ cobra.ShellCompDirective) {
		for _, builtin := range kernel.Builtins() {
			if name, _, _ := strings.Cut(builtin, ":"); typed != "" && strings.HasPrefix(name, typed) {
				words = append(words, name+":")
			}
		}
		if words == nil {
			return nil, cobra.ShellCompDirectiveDefault
		}
		return words, cobra.ShellCompDirectiveNoSpace
	}) // fails only for an unknown flag
}

// Kernel loads the kernel that -k named, within the limits and the budget.
func (f *ResourceFlags) Kernel(spec string) (*kernel.Kernel, error) {
	k, err := kernel.Parse(spec, f.Limits(), f.Options(nil).Memory)
	if errors.As(err, new(kernel.SyntaxError)) {
		return nil, Usagef("kernel %s: %w", spec, err)
	}
	if err != nil {
		return nil, fmt.Errorf("kernel %s: %w", spec, err)
	}
	return k, nil
}

// BoundaryFlag adds --boundary.
func BoundaryFlag(cmd *cobra.Command, b *convnd.Boundary, initial, usage string) {
	Choice(cmd, "boundary", initial, usage, []string{"zero", "constant", "nearest", "reflect", "mirror", "wrap"}, Text(b))
}

// AxesFlag adds --axes.
func AxesFlag(cmd *cobra.Command, axes *[]int) {
	Func(cmd, "axes", "A,B,...", "axes to convolve, slowest first from 0 (default the fastest spatial ones)", func(text string) (err error) {
		*axes, err = ParseInts(text)
		return err
	})
}

// ConvolveFlags say what a convolution computes.
type ConvolveFlags struct {
	// Kernel is the text of -k.
	Kernel   string
	settings batch.Convolution
	cmd      *cobra.Command
}

// AddConvolveFlags adds -k and the flags from --mode to --isa.
func AddConvolveFlags(cmd *cobra.Command) *ConvolveFlags {
	f := &ConvolveFlags{cmd: cmd}
	c := &f.settings
	KernelFlag(cmd, &f.Kernel, "the kernel")
	Choice(cmd, "mode", "same", "extent of the output", []string{"same", "full", "valid", "circular"}, Text(&c.Mode))
	BoundaryFlag(cmd, &c.Boundary, "", "what lies outside the input (default reflect; zero in mode full)")
	Func(cmd, "fill", "VALUE", "the value of boundary constant, which it implies", func(text string) (err error) {
		if c.Fill, err = strconv.ParseComplex(strings.Replace(text, "j", "i", 1), 128); err != nil {
			return errors.New("write a number such as 0.5 or 1+2j")
		}
		return nil
	})
	Func(cmd, "origin", "I,J,...", "index of the kernel's centre on each convolved axis", func(text string) (err error) {
		c.Origin, err = ParseInts(text)
		return err
	})
	AxesFlag(cmd, &c.Axes)
	cmd.Flags().BoolVar(&c.Correlate, "correlate", false, "correlate: flip and conjugate the kernel")
	cmd.Flags().BoolVar(&c.Normalize, "normalize", false, "scale the kernel to a sum of 1")
	Choice(cmd, "method", "auto", "algorithm", []string{"auto", "direct", "fft", "blocks"}, Text(&c.Method))
	Choice(cmd, "nan", "propagate", "what NaN and Inf in the input do", []string{"propagate", "error", "interpolate"}, Text(&c.NaN))
	ISAFlag(cmd, &c.ISA)
	return f
}

// Convolution checks the flags against each other, and returns what they ask for with this kernel.
func (f *ConvolveFlags) Convolution(k *kernel.Kernel) (*batch.Convolution, error) {
	c := f.settings
	c.Kernel = k
	boundary, fill := f.cmd.Flags().Changed("boundary"), f.cmd.Flags().Changed("fill")
	unbounded := c.Mode == convnd.Valid || c.Mode == convnd.Circular
	switch {
	case unbounded && boundary && (c.Mode != convnd.Circular || c.Boundary != convnd.Wrap):
		return nil, Usagef("--boundary %s contradicts --mode %s, which has no boundary", c.Boundary, c.Mode)
	case unbounded && fill:
		return nil, Usagef("--fill contradicts --mode %s, which has no boundary", c.Mode)
	case fill && boundary && c.Boundary != convnd.Constant:
		return nil, Usagef("--fill contradicts --boundary %s: it belongs to --boundary constant", c.Boundary)
	case len(c.Origin) > 1 && len(c.Axes) > 0 && len(c.Origin) != len(c.Axes):
		return nil, Usagef("--origin has %d values and --axes has %d", len(c.Origin), len(c.Axes))
	case fill:
		c.Boundary = convnd.Constant
	case !boundary && c.Mode == convnd.Same:
		c.Boundary = convnd.Reflect
	}
	return &c, nil
}
