package main

import (
	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/internal/cli"
)

func newConvolve() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "convolve INPUT... -k KERNEL -o OUTPUT",
		Short: "Convolve files with a kernel",
		Long: `Convolve files with a kernel.

INPUT is a file (.npy, .npz, TIFF, PNG or JPEG), a folder or a pattern. With
several, OUTPUT is a folder and names are kept. FILE.npz:NAME picks an array.

KERNEL is such a file, a text file of numbers, or a built-in that sums to 1:
gaussian:2.5, gaussian:1,2,2 (per axis), box:9, disk:4 or ball:4. A kernel of
lower rank applies to the fastest spatial axes. Colours, channels and time
points are filtered one by one.`,
		Example: `  kronconv convolve photo.jpg -k gaussian:4 -o blurred.jpg
  kronconv convolve 'scans/*.tif' -k psf.tif -o filtered/ --skip-existing
  kronconv convolve stack.tif -k gaussian:2,2 -o each-slice.tif
  kronconv convolve huge.npy -k box:15 -o smooth.npy --memory 512MiB`,
	}
	convolve := cli.AddConvolveFlags(cmd)
	_ = cmd.MarkFlagRequired("kernel") // fails only for an unknown flag
	batch := cli.AddBatchFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, inputs []string) error {
		k, err := batch.Kernel(convolve.Kernel)
		if err != nil {
			return err
		}
		op, err := convolve.Convolution(k)
		if err != nil {
			return err
		}
		return batch.Run(cmd, inputs, op, k.Path)
	}
	return cmd
}
