package main

import (
	"cmp"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/internal/batch"
	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/solve"
)

type poissonCommand struct {
	*solverFlags
	equation       *cli.PoissonFlags
	source, output string
	sampleType     format.Type
}

func newPoisson() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "poisson SOURCE -o OUTPUT",
		Short: "Solve Poisson's equation −∇²u = source",
		Long: `Solve −∇²u = source, or its screened form, on a regular grid with 1 to 3 axes.

With --bc periodic the source repeats. Its mean then has no solution, so it is
taken away and printed. With --bc free (2 or 3 axes) the source is alone in
unbounded space, and should fall to zero at the edges of the grid.`,
		Example: `  kronconv poisson charge.npy --bc free --spacing 0.015625 -o potential.npy
  kronconv poisson source.npy --spacing 2,1,1 --screening 0.1 -o u.npy`,
	}
	c := &poissonCommand{}
	cli.OutputFlag(cmd, &c.output, "the solution, as .npy, .npz or TIFF (`FILE`)")
	c.equation = cli.AddPoissonFlags(cmd)
	floatTypeFlag(cmd, &c.sampleType, "", "type of the arithmetic and the output (default float32 for such a source, else float64)")
	c.solverFlags = addSolverFlags(cmd)
	c.takeInput("SOURCE")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		c.source = args[0]
		return c.run()
	}
	return cmd
}

func (c *poissonCommand) run() error {
	file, err := c.openField(c.source)
	if err != nil {
		return about(c.source, err)
	}
	defer file.Close()
	h := file.Header()
	if h.Type != format.Float32 {
		h.Type = format.Float64
	}
	h.Type, h.Bits, h.Profile = cmp.Or(c.sampleType, h.Type), 0, nil
	if err := c.checkOutput(c.output, h, c.source); err != nil {
		return err
	}
	e, err := c.equation.Equation(files.Reversed(h.Shape))
	if err != nil {
		return about(c.source, err)
	}
	// At most a work array beside the source. Free space has that and half as much
	// spectrum on the doubled grid, and the Green's function in float64 before them.
	need := 2 * float64(h.Bytes())
	if c.equation.Free {
		need = float64(h.Bytes())*(1+1.5*math.Exp2(float64(len(h.Shape)))) + 32*float64(h.Len())
	}
	if err := c.afford(need + float64(file.Memory())); err != nil {
		return about(c.source, err)
	}
	o := solve.PoissonOptions{Control: c.control(), Spacing: e.Spacing, Screening: e.Screening, Free: c.equation.Free}
	solveAs := solvePoisson[float64]
	if h.Type == format.Float32 {
		solveAs = solvePoisson[float32]
	}
	mean, err := solveAs(c, file, h, o)
	if err != nil {
		return err
	}
	if c.json {
		return cli.PrintJSON(c.cmd.OutOrStdout(), map[string]any{"removed_mean": mean})
	}
	if !o.Free && o.Screening == 0 {
		_, err = fmt.Fprintf(c.cmd.OutOrStdout(), "removed the source's mean: %.9g\n", mean)
	}
	return err
}

func solvePoisson[T solve.Real](c *poissonCommand, file *files.File, h format.Header, o solve.PoissonOptions) (mean float64, err error) {
	defer c.endMeter()
	u, err := files.Load[T](file)
	if err != nil {
		return 0, about(c.source, err)
	}
	o.Unstored = !o.Free // there is only one solve
	solver, err := solve.NewPoisson[T](c.cmd.Context(), u.Shape(), o)
	if err == nil {
		mean, err = solver.Solve(c.cmd.Context(), u, u)
	}
	if err != nil {
		return 0, about(c.source, batch.SolverError(err))
	}
	_ = file.Close() // Windows cannot replace an open file, and it was only read
	_, err = files.Save(c.output, u, h)
	return mean, about(c.output, err)
}
