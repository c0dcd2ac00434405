package main

import (
	"cmp"
	"io"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/bench"
	"github.com/kronconv/kronconv/internal/cli"
)

// experiment returns the paper's experiment with the settings of the flags, or refuses them.
func (c *scaleCommand) experiment(cmd *cobra.Command) (bench.Paper, error) {
	s := c.study
	p := bench.Paper{Shapes: s.Shapes, Radices: c.radices, Repeats: s.Repeats, Memory: s.Memory}
	for _, name := range []string{"dtype", "algorithm", "block", "strong", "weak", "predict", "bandwidth", "trace"} {
		if cmd.Flags().Changed(name) {
			return p, cli.Usagef("--%s does not apply to --paper", name)
		}
	}
	if len(s.Workers) > 1 || len(s.ISAs) > 1 {
		return p, cli.Usagef("--paper takes one value of --workers and one of --isa")
	}
	if s.Workers != nil {
		p.Workers = s.Workers[0]
	}
	if s.ISAs != nil {
		p.ISA = s.ISAs[0]
	}
	return p, refusal(p.Check())
}

func (c *scaleCommand) runPaper(cmd *cobra.Command) error {
	p, err := c.experiment(cmd)
	if err != nil {
		return err
	}
	out, err := c.open(cmd, "paper.csv", "paper.json")
	if err != nil {
		return err
	}
	found := func(r *bench.PaperResult) findings {
		return findings{len(r.Rows), r.Warnings, r.WriteTable, []func(io.Writer) error{r.WriteCSV, r.WriteJSON}}
	}
	p.Progress = func(r *bench.PaperResult, done float64) error { return out.update(found(r), done) }
	r, err := p.Run(cmd.Context())
	if r == nil {
		return err
	}
	return cmp.Or(err, out.close(found(r)))
}
