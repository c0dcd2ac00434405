package main

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/internal/batch"
	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/solve"
	"github.com/kronconv/kronconv/tensor"
)

// bytesPerPoint covers an embedding's noise, its spectrum and its eigenvalues, and the field.
const bytesPerPoint = 24

type fieldCommand struct {
	*solverFlags
	options    solve.FieldOptions
	shape      cli.Shape
	seed       uint64
	output     string
	sampleType format.Type
}

func newField() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "field --shape SHAPE --length L -o OUTPUT",
		Short: "Draw a stationary Gaussian random field",
		Long: `Draw a stationary Gaussian random field of mean zero, by circulant embedding.

At a distance of r samples the correlation is exp(-r/L) (exponential),
exp(-r²/2L²) (gaussian), or Matérn's, which runs from the one to the other as
--smoothness grows from 0.5. The field is not periodic. A seed gives the same
field for any number of workers.`,
		Example: `  kronconv field --shape 256x256 --covariance exponential --length 16 --seed 1 -o field.npy
  kronconv field --shape 64x256x256 --covariance matern --smoothness 2.5 --length 2,12,12 -o layers.tif`,
		Args: cobra.NoArgs,
	}
	c := &fieldCommand{}
	o := &c.options
	cmd.Flags().Var(&c.shape, "shape", "shape of the field, slowest axis first, such as 256x256")
	cli.Choice(cmd, "covariance", "exponential", "form of the covariance", []string{"exponential", "gaussian", "matern"}, cli.Text(&o.Covariance))
	cli.PerAxisFlag(cmd, &o.Length, "length", "L", "correlation length in samples: one value, or one for each axis")
	_, _ = cmd.MarkFlagRequired("shape"), cmd.MarkFlagRequired("length") // fails only for an unknown flag
	positiveFlag(cmd, &o.Smoothness, "smoothness", "NU", "smoothness of the matern covariance (default 1.5)", 100)
	positiveFlag(cmd, &o.Variance, "variance", "V", "variance of each sample (default 1)", math.MaxFloat64)
	cli.Func(cmd, "seed", "S", "the whole number that names the field (default 0)", func(text string) (err error) {
		if c.seed, err = strconv.ParseUint(text, 10, 64); err != nil {
			return errors.New("write a whole number from 0 to 2^64 − 1")
		}
		return nil
	})
	cli.OutputFlag(cmd, &c.output, "the field, as .npy, .npz or TIFF (`FILE`)")
	floatTypeFlag(cmd, &c.sampleType, "float64", "type of the output")
	c.solverFlags = addSolverFlags(cmd)
	cmd.RunE = func(*cobra.Command, []string) error { return c.run() }
	return cmd
}

func (c *fieldCommand) run() error {
	o, h := &c.options, format.Header{Type: c.sampleType, Shape: c.shape}
	if o.Smoothness != 0 && o.Covariance != solve.Matern {
		return cli.Usagef("--smoothness contradicts --covariance %s: it belongs to matern", o.Covariance)
	}
	if n := len(o.Length); n != 1 && n != len(c.shape) {
		return cli.Usagef("--length has %d values, and --shape has %d axes", n, len(c.shape))
	}
	if err := c.checkOutput(c.output, h); err != nil {
		return err
	}
	points := 1.0
	for _, n := range c.shape {
		points *= float64(max(2*(n-1), 1))
	}
	if err := c.afford(bytesPerPoint * points); err != nil {
		return about("the embedding", err)
	}
	if c.memory > 0 {
		o.MaxPoints = int(min(int64(c.memory)/bytesPerPoint, math.MaxInt))
	}
	o.Control = c.control()
	draw := drawField[float64]
	if h.Type == format.Float32 {
		draw = drawField[float32]
	}
	embedding, err := draw(c, h)
	if errors.Is(err, solve.ErrEmbedding) {
		return fmt.Errorf("%w (--memory sets it, at %d bytes a point)", batch.SolverError(err), bytesPerPoint)
	}
	if err != nil || !c.json {
		return batch.SolverError(err)
	}
	return cli.PrintJSON(c.cmd.OutOrStdout(), map[string]any{"embedding": files.Reversed(embedding), "seed": c.seed})
}

func drawField[T solve.Real](c *fieldCommand, h format.Header) (embedding []int, err error) {
	defer c.endMeter()
	shape := files.Reversed(h.Shape)
	field, err := solve.NewField[T](c.cmd.Context(), shape, c.options)
	if err != nil {
		return nil, err
	}
	sample, err := tensor.New[T](shape...)
	if err != nil {
		return nil, err
	}
	if err := field.Sample(c.cmd.Context(), sample, c.seed); err != nil {
		return nil, err
	}
	_, err = files.Save(c.output, sample, h)
	return field.Embedding(), about(c.output, err)
}
