package cli

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/internal/poisson"
)

// PerAxisFlag adds a flag for one positive number, or one for each axis. They are
// typed slowest axis first, and stored in tensor order.
func PerAxisFlag(cmd *cobra.Command, values *[]float64, name, placeholder, usage string) {
	Func(cmd, name, placeholder, usage, func(text string) error {
		*values = nil
		for field := range strings.SplitSeq(text, ",") {
			v, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
			if err != nil {
				return errors.New("write a number, or one for each axis with commas between them")
			}
			*values = append(*values, v)
		}
		slices.Reverse(*values)
		_, err := poisson.PerAxis(name, *values, len(*values))
		return err
	})
}

// PoissonFlags say which equation a poisson command solves.
type PoissonFlags struct {
	// Free is set by --bc free.
	Free bool

	spacing   []float64
	screening float64
}

// AddPoissonFlags adds --bc, --spacing and --screening.
func AddPoissonFlags(cmd *cobra.Command) *PoissonFlags {
	f := &PoissonFlags{}
	Choice(cmd, "bc", "periodic", "boundary condition", []string{"periodic", "free"}, func(word string) error {
		f.Free = word == "free"
		return nil
	})
	PerAxisFlag(cmd, &f.spacing, "spacing", "H", "distance between samples: one value, or one for each axis, slowest first (default 1)")
	Func(cmd, "screening", "K", "solve −∇²u + K²u = source, where 1/K is the screening length", func(text string) (err error) {
		if f.screening, err = strconv.ParseFloat(text, 64); err != nil {
			return errors.New("write a number")
		}
		_, err = poisson.New([]int{1}, nil, f.screening)
		return err
	})
	return f
}

// Equation returns the equation for a source of this shape, which is in tensor order.
func (f *PoissonFlags) Equation(shape []int) (*poisson.Equation, error) {
	return poisson.New(shape, f.spacing, f.screening)
}
