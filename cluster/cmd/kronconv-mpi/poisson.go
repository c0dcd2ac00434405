package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/cluster"
	"github.com/kronconv/kronconv/internal/batch"
	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/poisson"
	"github.com/kronconv/kronconv/stage"
)

type poissonCommand struct {
	*session
	equation    *cli.PoissonFlags
	output      string
	sampleType  format.Type
	isa         stage.ISA
	limits      format.Limits
	json, force bool
}

func newPoisson(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "poisson SOURCE -o OUTPUT",
		Short: "Solve Poisson's equation −∇²u = source on a periodic grid",
		Long: `Solve −∇²u = source, or its screened form, on a periodic grid with 2 or 3 axes,
as kronconv poisson does. The source's mean has no solution, so it is taken away and printed.`,
		Example: `  mpirun -n 4 kronconv-mpi poisson source.npy --bc periodic --spacing 0.01 -o u.npy`,
		Args:    cobra.ExactArgs(1),
	}
	c := &poissonCommand{session: s}
	var memory cli.Size
	flags := cmd.Flags()
	flags.SortFlags = false
	cli.OutputFlag(cmd, &c.output, "the solution, a .npy `FILE`")
	c.equation = cli.AddPoissonFlags(cmd)
	flags.Lookup("bc").Usage = "boundary condition: only periodic"
	cli.Choice(cmd, "dtype", "", "type of the arithmetic and the output (default float32 for such a source, else float64)",
		[]string{"float32", "float64"}, cli.Text(&c.sampleType))
	flags.BoolVar(&c.json, "json", false, "print the result as JSON")
	workers := cli.WorkersFlag(cmd)
	cli.ISAFlag(cmd, &c.isa)
	flags.Var(&memory, "memory", "")
	describeShare(cmd)
	flags.BoolVar(&c.force, "force", false, "let the output replace the source")
	cli.LimitFlags(cmd, &c.limits)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if c.equation.Free {
			return cli.Usagef("--bc free is not distributed: use kronconv poisson")
		}
		_, clash := batch.Selection{Inputs: args, Output: c.output, Force: c.force}.Jobs()
		if err := cmp.Or(checkOutputName(c.output), clash); err != nil {
			return cli.Usagef("%w", err)
		}
		ctx, end, err := s.begin(cmd, workers(), int64(memory))
		defer end()
		if err != nil {
			return err
		}
		if err := c.run(ctx, cmd, args[0]); err != nil {
			return fmt.Errorf("%s: %w", args[0], plain(err))
		}
		return nil
	}
	return cmd
}

func (c *poissonCommand) run(ctx context.Context, cmd *cobra.Command, source string) error {
	file, err := c.open(source, c.limits)
	if err != nil {
		return err
	}
	defer file.Close()
	// The ranks have the same header and flags, so these fail on all or none.
	h := file.Header()
	e, err := c.equation.Equation(files.Reversed(h.Shape))
	solve, stored := solveAs[float64], format.Float64
	switch {
	case err != nil:
		return err
	case h.Type.IsComplex():
		return fmt.Errorf("its samples are %s, and must be real", h.Type)
	case h.Len() == int64(h.Shape[0]):
		return errors.New("it is a single line, which cannot be cut into slabs: use kronconv poisson")
	case cmp.Or(c.sampleType, h.Type) == format.Float32:
		if err := e.FitsSingle(); err != nil {
			return err
		}
		solve, stored = solveAs[float32], format.Float32
	}
	out, err := c.create(c.output)
	defer out.discard()
	if err != nil {
		return err
	}
	mean, err := solve(ctx, c, file, e, out, stored)
	switch {
	case err != nil:
	case c.json:
		err = cli.PrintJSON(cmd.OutOrStdout(), map[string]any{"removed_mean": mean})
	case e.Screening == 0:
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "removed the source's mean: %.9g\n", mean)
	}
	return err
}

// solveAs writes the solution, and returns the mean that it took away.
func solveAs[T stage.Float](ctx context.Context, c *poissonCommand, file *files.File, e *poisson.Equation, out *output, stored format.Type) (float64, error) {
	u, err := load[T](c.session, file)
	if err != nil {
		return 0, err
	}
	room, err := c.room(u.bytes())
	if err := c.agree(cmp.Or(err, requireFinite(u.data(), u.first, u.shape))); err != nil {
		return 0, err
	}
	sum, err := total(c.session, u.data())
	if err != nil {
		return 0, err
	}
	filter, err := cluster.NewSymbolFilter[T](ctx, c.comm, e.Symbol, u.shape, cluster.Options{ISA: c.isa, Workers: c.workers, Memory: room})
	if err != nil {
		return 0, err
	}
	if err := filter.Apply(ctx, u.tensor, u.tensor); err != nil {
		return 0, err
	}
	if _, err := total(c.session, u.data()); err != nil {
		return 0, err
	}
	if _, err := save(out, u, stored, false); err != nil || e.Screening != 0 {
		return 0, err
	}
	return sum / float64(file.Header().Len()), nil
}

// total returns the sum of all ranks' samples, unless it overflows.
func total[T stage.Float](s *session, samples []T) (float64, error) {
	const run = 4096 // two levels keep the rounding error of a long sum small
	sum := []float64{0}
	for part := range slices.Chunk(samples, run) {
		partial := 0.0
		for _, v := range part {
			partial += float64(v)
		}
		sum[0] += partial
	}
	err := s.world.Sum(sum)
	if err == nil && (math.IsNaN(sum[0]) || math.IsInf(sum[0], 0)) {
		err = fmt.Errorf("the source or the result overflows %T: scale the source down", T(0))
	}
	return sum[0], err
}
