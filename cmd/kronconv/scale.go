package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/bench"
	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
)

// traceName is the execution trace's file in the output folder.
const traceName = "scaling.trace"

type scaleCommand struct {
	study               bench.Study
	memory              cli.Size
	radices             []int
	folder              string
	trace, paper, quiet bool
}

func newScale() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "scale [--shape SHAPE,...] [--workers N,...] [-o FOLDER]",
		Short: "Measure how convolution scales with the number of workers",
		Long: `Time circular convolutions for every combination of the lists that are given.
Each result is checked first, and each time is the median of interleaved repeats.

The table goes to standard output. With -o, scaling.csv, scaling.json and
scaling.svg go into FOLDER, and an interrupted study keeps its finished rows there.
Run nothing else meanwhile.

` + algorithmHelp(),
		Example: `  kronconv scale --shape 256x256x256 --workers 1,2,4 -o study
  kronconv scale --shape 4096x4096,2^24 --predict 8,32,128 -o study
  kronconv scale --shape 64x128x128 --weak --dtype float32,float64
  kronconv scale --shape 2^20 --algorithm engine,stockham,six-step
  kronconv scale --paper -o study`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return fmt.Errorf("unexpected %q: scale takes only flags, lists have commas, and files go into the folder of -o", args[0])
			}
			return nil
		},
	}
	c := &scaleCommand{}
	c.addFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c.study.Memory = cmp.Or(int64(c.memory), cli.DefaultBudget())
		if c.paper {
			return c.runPaper(cmd)
		}
		return c.runStudy(cmd)
	}
	return cmd
}

// check completes the study, and refuses what is wrong with it.
func (c *scaleCommand) check(cmd *cobra.Command) error {
	s := &c.study
	switch {
	case c.radices != nil:
		return cli.Usagef("--radix applies only to --paper")
	case c.trace && c.folder == "":
		return cli.Usagef("--trace needs -o FOLDER to write %s into", traceName)
	case s.Ceiling != 0 && s.Predict == nil:
		return cli.Usagef("--bandwidth applies only to --predict")
	}
	if s.Shapes == nil {
		s.Shapes = [][]int{{256, 256, 256}}
	}
	if slices.Contains(s.Algorithms, allAlgorithms) {
		if left := c.chooseAlgorithms(); left != nil && !c.quiet && s.Check() == nil {
			cmd.PrintErrf("left out, because they cannot take this shape, type or memory budget: %s\n", strings.Join(left, ", "))
		}
	}
	return refusal(s.Check())
}

// chooseAlgorithms replaces "all" with those that can take the study, and returns the others.
func (c *scaleCommand) chooseAlgorithms() (left []string) {
	s := &c.study
	s.Algorithms = slices.DeleteFunc(s.Algorithms, func(name string) bool { return name == allAlgorithms })
	s.Algorithms = slices.Insert(s.Algorithms, 0, bench.Engine)
	if s.Types == nil {
		s.Types = []string{"complex128"}
	}
	for _, name := range algorithmNames() {
		trial := *s
		if trial.Algorithms = []string{bench.Engine, name}; trial.Check() == nil {
			s.Algorithms = append(s.Algorithms, name)
		} else {
			left = append(left, name)
		}
	}
	return left
}

// refusal blames the call for an error of package bench, if there is one.
func refusal(err error) error {
	if err == nil {
		return nil
	}
	return cli.Usagef("%s", strings.TrimPrefix(err.Error(), "bench: "))
}

func (c *scaleCommand) runStudy(cmd *cobra.Command) error {
	if err := c.check(cmd); err != nil {
		return err
	}
	out, err := c.open(cmd, "scaling.csv", "scaling.json", "scaling.svg")
	if err != nil {
		return err
	}
	var trace *files.Pending
	if c.trace {
		if trace, err = out.create(traceName); err != nil {
			return err
		}
		defer trace.Discard()
		c.study.Trace = trace
	}
	found := func(r *bench.Result) findings {
		return findings{len(r.Rows) + len(r.Predictions), r.Warnings, r.WriteTable, []func(io.Writer) error{r.WriteCSV, r.WriteJSON, r.WriteSVG}}
	}
	c.study.Progress = func(r *bench.Result, done float64) error { return out.update(found(r), done) }
	r, err := c.study.Run(cmd.Context())
	if r == nil {
		return err
	}
	if err == nil && trace != nil {
		err = about(out.path(traceName), trace.Commit())
		out.also = traceName
	}
	return cmp.Or(err, out.close(found(r)))
}
