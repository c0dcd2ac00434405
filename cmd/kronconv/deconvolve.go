package main

import (
	"errors"
	"math"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/batch"
	"github.com/kronconv/kronconv/internal/cli"
)

func newDeconvolve() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "deconvolve INPUT... -k PSF -o OUTPUT",
		Short: "Undo a known blur, by Richardson-Lucy or Wiener's filter",
		Long: `Undo the blur of a point spread function (PSF).

INPUT, PSF and OUTPUT are as for convolve. The PSF is scaled to sum to 1. Its
centre is its middle sample unless --origin says otherwise: use --origin peak for
a measured one, or the result is shifted. Sharpening raises peaks, so consider
--dtype float32 for integer pictures.`,
		Example: `  kronconv deconvolve stacks/ -k psf.tif --origin peak --iterations 30 --dtype float32 -o restored/
  kronconv deconvolve photo.png -k gaussian:2 --method wiener --noise 0.003 -o sharp.png`,
	}
	var spec string
	var op batch.Deconvolution
	o := &op.Options
	cli.KernelFlag(cmd, &spec, "the PSF")
	_ = cmd.MarkFlagRequired("kernel") // fails only for an unknown flag
	cli.Choice(cmd, "method", "rl", "Richardson-Lucy or Wiener's filter", []string{"rl", "wiener"}, func(word string) error {
		o.Wiener = word == "wiener"
		return nil
	})
	cli.Int(cmd, &o.Iterations, "iterations", "iterations of Richardson-Lucy (default 10)", 1, math.MaxInt32)
	positiveFlag(cmd, &o.Noise, "noise", "RATIO", "noise power over signal power, for Wiener's filter (default 0.01)", math.MaxFloat64)
	cli.BoundaryFlag(cmd, &o.Boundary, "reflect", "what lies outside the input")
	cli.Func(cmd, "origin", "I,J,...", `index of the PSF's centre on each axis, or "peak" for its largest sample`, func(text string) (err error) {
		if op.Origin, o.OriginAtPeak = nil, text == "peak"; o.OriginAtPeak {
			return nil
		}
		if op.Origin, err = cli.ParseInts(text); err != nil {
			return errors.New("write peak, or whole numbers with commas between them")
		}
		return nil
	})
	cli.AxesFlag(cmd, &op.Axes)
	cli.ISAFlag(cmd, &o.ISA)
	flags := cli.AddBatchFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, inputs []string) (err error) {
		if !o.Wiener && o.Noise != 0 {
			return cli.Usagef("--noise contradicts --method rl: it belongs to --method wiener")
		}
		if o.Wiener && o.Iterations != 0 {
			return cli.Usagef("--iterations contradicts --method wiener, which does not iterate")
		}
		if o.Boundary == convnd.Constant {
			o.Boundary = convnd.Zero // as in convolve without --fill
		}
		if op.PSF, err = flags.Kernel(spec); err != nil {
			return err
		}
		return flags.Run(cmd, inputs, &op, op.PSF.Path)
	}
	return cmd
}
