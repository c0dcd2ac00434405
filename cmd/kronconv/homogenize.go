package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/internal/batch"
	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/solve"
	"github.com/kronconv/kronconv/tensor"
)

type homogenizeCommand struct {
	*solverFlags
	options       solve.HomogenizeOptions
	phases        []map[int]float64 // one table for each property
	young         bool
	shear, folder string
	components    []component
}

// A component is a row of the result: its axes in NumPy's order, and its row in package solve.
type component struct {
	name string
	row  int
}

func newHomogenize() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "homogenize CELL",
		Short: "Find the effective conductivity or stiffness of a periodic voxel image",
		Long: `Find the effective conductivity or stiffness of a periodic cell with 2 or 3 axes.

CELL holds the conductivity of each voxel, or with --phases a label for each.
For stiffness give each phase a bulk and a shear modulus, or let CELL hold the
bulk modulus and name the other with --shear. A 2-D cell is in plane strain.

Rows and columns are named by the axes of CELL, slowest first from 0. Stiffness
is in Voigt's notation, with engineering shear strains.`,
		Example: `  kronconv homogenize conductivity.npy --json
  kronconv homogenize scan.tif --phases 0=0.026,255=237 --fields local/
  kronconv homogenize scan.tif --phases 0=3.5:0.35,255=72:0.22 --young`,
	}
	c := &homogenizeCommand{options: solve.HomogenizeOptions{Tolerance: 1e-8}}
	o, flags := &c.options, cmd.Flags()
	cli.Func(cmd, "phases", "LIST", "LABEL=CONDUCTIVITY or LABEL=BULK:SHEAR for each phase, with commas between them", c.setPhases)
	flags.BoolVar(&c.young, "young", false, "the pairs in --phases are Young's modulus and Poisson's ratio")
	flags.StringVar(&c.shear, "shear", "", "the `FILE` with the shear modulus of each voxel")
	cli.PerAxisFlag(cmd, &o.Spacing, "spacing", "H", "size of a voxel on each axis, slowest first (default as the file says, or cubes)")
	flags.BoolVar(&o.Differences, "differences", false, "use finite differences, not Fourier series: better at high contrast, and implied by voids")
	positiveFlag(cmd, &o.Tolerance, "tolerance", "T", "residual at which a load is solved (default 1e-8)", 0.1)
	cli.Int(cmd, &o.MaxIterations, "max-iterations", "most iterations for each load (default 10000)", 1, math.MaxInt32)
	flags.StringVar(&c.folder, "fields", "", "write the local fields of each load into this `FOLDER`")
	c.solverFlags = addSolverFlags(cmd)
	c.takeInput("CELL")
	cmd.RunE = func(_ *cobra.Command, args []string) error { return c.run(args[0]) }
	return cmd
}

func (c *homogenizeCommand) setPhases(text string) error {
	for phase := range strings.SplitSeq(text, ",") {
		name, list, _ := strings.Cut(phase, "=")
		label, err := strconv.Atoi(strings.TrimSpace(name))
		values := strings.Split(list, ":")
		if c.phases == nil {
			c.phases = []map[int]float64{{}, {}}[:min(len(values), 2)]
		}
		if err != nil || len(values) != len(c.phases) {
			return errors.New("write a list such as 0=1,255=10, or for stiffness one such as 0=2:1,255=40:30")
		}
		for i, value := range values {
			if _, known := c.phases[i][label]; known {
				return fmt.Errorf("label %d is given twice", label)
			}
			if c.phases[i][label], err = strconv.ParseFloat(strings.TrimSpace(value), 64); err != nil {
				return fmt.Errorf("%q, for label %d, is not a number", value, label)
			}
		}
	}
	return nil
}

// checkPhases checks the flags about phases, and turns Young's moduli into the solver's.
func (c *homogenizeCommand) checkPhases() error {
	if c.shear != "" && c.phases != nil {
		return cli.Usagef("--shear contradicts --phases: give the moduli in one way")
	}
	if !c.young {
		return nil
	}
	if len(c.phases) != 2 {
		return cli.Usagef("--young needs --phases with two numbers for each label")
	}
	for label, young := range c.phases[0] {
		ratio := c.phases[1][label]
		if !(young >= 0 && ratio > -1 && ratio < 0.5) {
			return cli.Usagef("label %d: Young's modulus must not be negative, and Poisson's ratio must lie between -1 and 0.5", label)
		}
		c.phases[0][label], c.phases[1][label] = young/(3*(1-2*ratio)), young/(2*(1+ratio))
	}
	return nil
}

func (c *homogenizeCommand) elastic() bool { return c.shear != "" || len(c.phases) == 2 }

func (c *homogenizeCommand) run(name string) error {
	if err := c.checkPhases(); err != nil {
		return err
	}
	properties, err := c.properties(name)
	if err != nil {
		return err
	}
	o := c.options
	o.Control = c.control()
	digits := int(math.Ceil(-math.Log10(o.Tolerance)))
	o.Progress = func(_ context.Context, p solve.Progress) {
		label := fmt.Sprintf("%s, iteration %d, residual %.0e", p.Stage, p.Done, p.Residual)
		c.show(p.Stage, label, int(-math.Log10(max(p.Residual, o.Tolerance))), digits, "digits")
	}
	if c.folder != "" {
		o.Fields = c.saveFields
		for _, load := range c.components {
			for _, path := range c.fieldPaths(load) {
				if err := c.checkOutput(path, format.Header{Type: format.Float64, Shape: []int{1}}, name, c.shear); err != nil {
					return err
				}
			}
		}
	}
	var e *solve.Effective
	if c.elastic() {
		e, err = solve.Stiffness(c.cmd.Context(), properties[0], properties[1], o)
	} else {
		e, err = solve.Conductivity(c.cmd.Context(), properties[0], o)
	}
	c.endMeter()
	if err != nil {
		return about(name, batch.SolverError(err))
	}
	return c.print(e)
}

// properties returns the conductivity, or the two moduli.
func (c *homogenizeCommand) properties(name string) ([]*tensor.Tensor[float64], error) {
	cell, err := c.load(name)
	if err != nil {
		return nil, about(name, err)
	}
	if c.shear != "" {
		shear, err := c.load(c.shear)
		if err == nil && !shear.HasShape(cell.Shape()...) {
			err = fmt.Errorf("its shape differs from that of %s", name)
		}
		return []*tensor.Tensor[float64]{cell, shear}, about(c.shear, err)
	}
	if c.phases == nil {
		return []*tensor.Tensor[float64]{cell}, nil
	}
	list := make([]*tensor.Tensor[float64], len(c.phases))
	for i, values := range c.phases {
		if list[i], err = solve.FromLabels(cell, values); err != nil {
			return nil, about(name, batch.SolverError(err))
		}
	}
	return list, nil
}

// load reads a cell, and settles what follows from its header.
func (c *homogenizeCommand) load(name string) (*tensor.Tensor[float64], error) {
	file, err := c.openField(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	h := file.Header()
	rank := len(h.Shape)
	if rank != 2 && rank != 3 {
		return nil, fmt.Errorf("it has shape %s, and a cell must have 2 or 3 axes", format.ShapeString(h.Shape))
	}
	c.components = components(rank, c.elastic())
	// Four vectors and a work array for each component, a symmetric real operator, and the inputs.
	m := float64(len(c.components))
	if err := c.afford(8*float64(h.Len())*(5*m+m*(m+1)/4+3) + float64(file.Memory())); err != nil {
		return nil, err
	}
	if c.options.Spacing == nil {
		c.options.Spacing = recordedSpacing(h)
	}
	return files.Load[float64](file)
}

// recordedSpacing returns the voxel's size in tensor order, or nil unless the file gives it on every axis.
func recordedSpacing(h format.Header) (spacing []float64) {
	for _, letter := range slices.Backward([]byte(h.Axes)) {
		if !(h.Spacing[letter] > 0) {
			return nil
		}
		spacing = append(spacing, h.Spacing[letter])
	}
	return spacing
}

func components(rank int, elastic bool) (list []component) {
	for axis := range rank {
		name := strconv.Itoa(axis)
		if elastic {
			name += name
		}
		list = append(list, component{name, rank - 1 - axis})
	}
	switch {
	case !elastic:
		return list
	case rank == 2:
		return append(list, component{"01", 2})
	}
	return append(list, component{"12", 5}, component{"02", 4}, component{"01", 3})
}

func (c *homogenizeCommand) fieldPaths(load component) []string {
	names := []string{"gradient", "flux"}
	if c.elastic() {
		names = []string{"strain", "stress"}
	}
	for i, name := range names {
		names[i] = filepath.Join(c.folder, name+"-"+load.name+".npy")
	}
	return names
}

// saveFields writes each field with its components on a new slowest axis.
func (c *homogenizeCommand) saveFields(row int, gradient, flux []*tensor.Tensor[float64]) error {
	load := c.components[slices.IndexFunc(c.components, func(load component) bool { return load.row == row })]
	stack, err := tensor.New[float64](append(flux[0].Shape(), len(flux))...)
	if err != nil {
		return err
	}
	for i, path := range c.fieldPaths(load) {
		fields := [][]*tensor.Tensor[float64]{gradient, flux}[i]
		for j, part := range c.components {
			copy(stack.Data()[j*flux[0].Len():], fields[part.row].Data())
		}
		if _, err := files.Save(path, stack, format.Header{Type: format.Float64}); err != nil {
			return about(path, err)
		}
	}
	return nil
}

func (c *homogenizeCommand) print(e *solve.Effective) error {
	result := struct {
		Property   string      `json:"property"`
		Scheme     string      `json:"scheme"`
		Components []string    `json:"components"`
		Effective  [][]float64 `json:"effective"`
		Iterations []int       `json:"iterations"`
		Residual   float64     `json:"residual"`
		Spacing    []float64   `json:"spacing,omitempty"`
	}{Property: "conductivity", Scheme: "Fourier series", Residual: slices.Max(e.Residuals), Spacing: slices.Clone(c.options.Spacing)}
	slices.Reverse(result.Spacing)
	if c.elastic() {
		result.Property = "stiffness"
	}
	if e.Differences {
		result.Scheme = "finite differences"
	}
	var table strings.Builder
	for _, i := range c.components {
		var row []float64
		fmt.Fprintf(&table, "%4s", i.name)
		for _, j := range c.components {
			row = append(row, e.Tensor[i.row][j.row])
			fmt.Fprintf(&table, " %14.7g", row[len(row)-1])
		}
		table.WriteByte('\n')
		result.Components, result.Effective = append(result.Components, i.name), append(result.Effective, row)
		result.Iterations = append(result.Iterations, e.Iterations[i.row])
	}
	if c.json {
		return cli.PrintJSON(c.cmd.OutOrStdout(), result)
	}
	if result.Spacing != nil {
		fmt.Fprintf(&table, "voxel size %v\n", result.Spacing)
	}
	_, err := fmt.Fprintf(c.cmd.OutOrStdout(), "effective %s, by axis (slowest first):\n%s%s, iterations %v, residual %.1e\n",
		result.Property, table.String(), result.Scheme, result.Iterations, result.Residual)
	return err
}
