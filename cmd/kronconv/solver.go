package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/solve"
	"github.com/kronconv/kronconv/stage"
)

// solverFlags is what the commands that solve one problem in memory have in common.
type solverFlags struct {
	cmd     *cobra.Command
	workers func() int
	isa     stage.ISA
	memory  cli.Size
	limits  format.Limits
	json    bool
	force   bool

	stage string // that the meter shows
	done  int
	meter *cli.Meter
}

func addSolverFlags(cmd *cobra.Command) *solverFlags {
	f := &solverFlags{cmd: cmd}
	cmd.Flags().SortFlags = false
	cmd.Flags().BoolVar(&f.json, "json", false, "print the result as JSON")
	f.workers = cli.WorkersFlag(cmd)
	cli.ISAFlag(cmd, &f.isa)
	cmd.Flags().Var(&f.memory, "memory", "memory budget, such as 8GiB (default half of the machine's)")
	return f
}

// takeInput makes the command ask for one input file, and adds the flags about it.
func (f *solverFlags) takeInput(name string) {
	f.cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("name one %s file, not %d", name, len(args))
		}
		return nil
	}
	f.cmd.Flags().BoolVar(&f.force, "force", false, "let an output replace an input")
	cli.LimitFlags(f.cmd, &f.limits)
}

// positiveFlag adds a flag for a number above 0 and at most limit.
func positiveFlag(cmd *cobra.Command, p *float64, name, placeholder, usage string, limit float64) {
	cli.Func(cmd, name, placeholder, usage, func(text string) (err error) {
		if *p, err = strconv.ParseFloat(text, 64); err != nil || !(*p > 0) {
			return errors.New("write a positive number")
		}
		if *p > limit {
			return fmt.Errorf("write a number of at most %g", limit)
		}
		return nil
	})
}

// floatTypeFlag adds --dtype for a command whose result is never an integer.
func floatTypeFlag(cmd *cobra.Command, t *format.Type, initial, usage string) {
	cli.Choice(cmd, "dtype", initial, usage, []string{"float32", "float64"}, cli.Text(t))
}

// control returns the solver's settings, with a meter for each stage. Call endMeter when it returns.
func (f *solverFlags) control() solve.Control {
	return solve.Control{Workers: f.workers(), ISA: f.isa, Progress: func(_ context.Context, p solve.Progress) {
		f.show(p.Stage, p.Stage, p.Done, p.Total, "steps")
	}}
}

// show moves the meter of a stage forward.
func (f *solverFlags) show(stage, label string, done, total int, unit string) {
	if f.meter == nil || stage != f.stage {
		f.endMeter()
		f.stage, f.done, f.meter = stage, 0, cli.NewMeter(f.cmd.ErrOrStderr(), int64(total), unit)
	}
	done = max(done, f.done)
	f.meter.Label(label)
	f.meter.Add(int64(done - f.done))
	f.done = done
}

func (f *solverFlags) endMeter() {
	if f.meter != nil {
		f.meter.Close()
		f.meter = nil
	}
}

// afford refuses a job of about this many bytes if it passes the budget.
func (f *solverFlags) afford(bytes float64) error {
	if budget := cmp.Or(int64(f.memory), cli.DefaultBudget()); bytes > float64(budget) {
		return fmt.Errorf("it needs about %s, and the memory budget is %s: raise --memory if the machine has more",
			humanize.IBytes(uint64(bytes)), humanize.IBytes(uint64(budget)))
	}
	return nil
}

// openField opens a file of real numbers whose axes are all spatial.
func (f *solverFlags) openField(name string) (*files.File, error) {
	file, err := files.Open(name, f.limits)
	if err != nil {
		return nil, err
	}
	h := file.Header()
	if h.Type.IsComplex() {
		err = fmt.Errorf("its samples are %s, and must be real", h.Type)
	}
	for axis := range h.Shape {
		if !h.IsSpatial(axis) {
			err = fmt.Errorf("it has shape %s (%s), and must have one value at each point in space: no colours, channels or time points",
				format.ShapeString(h.Shape), h.Axes)
		}
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// checkOutput refuses, before any work, an output that could not be written or that would replace an input.
func (f *solverFlags) checkOutput(path string, h format.Header, inputs ...string) error {
	target, err := files.ByExtension(path)
	if err == nil && target.Types != nil && !slices.Contains(target.Types, h.Type) {
		err = fmt.Errorf("%s cannot hold %s samples: write .npy or .tif", target.Name, h.Type)
	}
	if err == nil {
		_, _, err = files.Adapt(target, h)
	}
	if err != nil {
		return cli.Usagef("%s: %w", path, err)
	}
	if output, err := os.Stat(path); err == nil && !f.force {
		for _, name := range inputs {
			source, _ := files.Split(name)
			if input, err := os.Stat(source); err == nil && os.SameFile(input, output) {
				return cli.Usagef("the output would overwrite the input %s: choose another, or pass --force", name)
			}
		}
	}
	return nil
}

// about puts a file's name before an error, unless that is nil.
func about(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", name, err)
}
