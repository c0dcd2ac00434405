package main

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/internal/batch"
	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/kernel"
)

type explainFlags struct {
	shape, kernelShape cli.Shape
	elem               format.Type
	convolve           *cli.ConvolveFlags
	resources          *cli.ResourceFlags
}

func newExplain() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain (--shape SHAPE | FILE) [-k KERNEL]",
		Short: "Show the plan, the blocking and the memory of a convolution",
		Long: `Show how convolve would do a job, without doing it.

Without a kernel, explain shows a circular convolution by FFT.`,
		Example: `  kronconv explain --shape 256x256x256 --dtype complex128
  kronconv explain --shape 3000x4000 --dtype float32 --kernel-shape 63x63
  kronconv explain stack.tif -k gaussian:2 --memory 512MiB`,
		Args: cobra.MaximumNArgs(1),
	}
	var f explainFlags
	cmd.Flags().SortFlags = false
	cmd.Flags().Var(&f.shape, "shape", "shape of the input, slowest axis first, such as 64x512x512")
	cli.TypeFlag(cmd, &f.elem, "float64", "sample type of the input")
	cmd.Flags().Var(&f.kernelShape, "kernel-shape", "instead of -k, any kernel of this shape")
	f.convolve = cli.AddConvolveFlags(cmd)
	f.resources = cli.AddResourceFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("kernel", "kernel-shape")
	cmd.RunE = f.run
	return cmd
}

func (f *explainFlags) run(cmd *cobra.Command, args []string) error {
	var input format.Reader = &format.Array{Head: format.Header{Type: f.elem, Shape: f.shape}}
	var target *format.Format
	switch {
	case len(args) == 0 && f.shape == nil:
		return cli.Usagef("give --shape or a FILE")
	case len(args) == 1 && (f.shape != nil || cmd.Flags().Changed("dtype")):
		return cli.Usagef("a FILE has its own shape and type: leave out --shape and --dtype")
	case len(args) == 1:
		file, err := files.Open(args[0], f.resources.Limits())
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		defer file.Close()
		input, target = file, file.Format
	}
	k, err := f.kernel(cmd, input.Header())
	if err != nil {
		return err
	}
	op, err := f.convolve.Convolution(k)
	if err != nil {
		return err
	}
	text, err := batch.Explain(input, target, f.resources.Options(op))
	fmt.Fprint(cmd.OutOrStdout(), text)
	return err
}

func (f *explainFlags) kernel(cmd *cobra.Command, input format.Header) (*kernel.Kernel, error) {
	if f.convolve.Kernel != "" {
		return f.resources.Kernel(f.convolve.Kernel)
	}
	h := format.Header{Type: format.Float32, Shape: f.kernelShape}
	if h.Shape == nil {
		// The plan of a circular FFT is the same for every kernel that reaches along all axes.
		for axis, n := range input.Shape {
			if input.IsSpatial(axis) {
				h.Shape = append(h.Shape, min(n, 2))
			}
		}
		for flag, value := range map[string]string{"mode": "circular", "method": "fft"} {
			if !cmd.Flags().Changed(flag) {
				_ = cmd.Flags().Set(flag, value) // both are valid
			}
		}
	}
	if budget := f.resources.Options(nil).Memory; h.Bytes() > budget {
		return nil, fmt.Errorf("a kernel of shape %s does not fit the memory budget", format.ShapeString(h.Shape))
	}
	// Random weights have no structure that the planner could exploit.
	a := &format.Array{Head: h, Data: make([]byte, h.Bytes())}
	random := rand.New(rand.NewPCG(1, 2))
	for sample := range slices.Chunk(a.Data, h.Type.Size()) {
		format.Encode(sample, []float32{random.Float32()}, h.Type)
	}
	return kernel.FromArray(a), nil
}
