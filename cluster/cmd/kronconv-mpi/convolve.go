package main

import (
	"cmp"
	"context"
	"os"
	"runtime/debug"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/cluster"
	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/internal/batch"
	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/npy"
	"github.com/kronconv/kronconv/tensor"
)

type convolveCommand struct {
	*session
	kernel  *kernelSource
	options batch.Options
}

func newConvolve(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "convolve INPUT... -k KERNEL -o OUTPUT",
		Short: "Convolve .npy files with a kernel",
		Long: `Convolve .npy files with a kernel, as kronconv convolve does. All ranks work on one file at a time.

In mode circular a .npy kernel may be as large as the input: each rank reads only
its part. In the other modes every rank holds the whole kernel.`,
		Example: `  mpirun -n 4 kronconv-mpi convolve volume.npy -k gaussian:2 -o smooth.npy
  mpirun -n 64 kronconv-mpi convolve field.npy -k green.npy --mode circular -o u.npy`,
	}
	convolve := cli.AddConvolveFlags(cmd)
	_ = cmd.MarkFlagRequired("kernel") // fails only for an unknown flag
	flags := cli.AddBatchFlags(cmd)
	describeShare(cmd)
	for _, forPictures := range []string{"format", "linear-light", "quality"} {
		_ = cmd.Flags().MarkHidden(forPictures) // as above
	}
	cmd.RunE = func(cmd *cobra.Command, inputs []string) error {
		k, err := openKernel(convolve, flags.ResourceFlags)
		if err != nil {
			return err
		}
		defer k.close()
		run := func(_ context.Context, jobs []batch.Job, opts batch.Options, progress batch.Progress) []batch.Result {
			return (&convolveCommand{s, k, opts}).runAll(cmd, jobs, progress)
		}
		return flags.RunWith(cmd, inputs, nil, run, k.path)
	}
	return cmd
}

// runAll does the jobs one after another. One that fails does not stop the others.
func (c *convolveCommand) runAll(cmd *cobra.Command, jobs []batch.Job, progress batch.Progress) (results []batch.Result) {
	ctx, end, refusal := c.begin(cmd, c.options.Workers, c.options.Memory)
	defer end()
	if refusal == nil {
		refusal = c.same("the number of inputs", strconv.Itoa(len(jobs)))
	}
	if refusal != nil && len(jobs) == 0 {
		jobs = []batch.Job{{Input: "the inputs"}}
	}
	for _, job := range jobs {
		result, err := batch.Result{Input: job.Input, Output: job.Output, Status: batch.Written}, refusal
		if err == nil {
			err = c.runOne(ctx, job, &result)
		}
		if err != nil {
			result.Status, result.Error = batch.Failed, plain(err).Error()
		}
		progress.Finish(result)
		results = append(results, result)
		debug.FreeOSMemory() // before the next job allocates
	}
	return results
}

func (c *convolveCommand) runOne(ctx context.Context, job batch.Job, result *batch.Result) error {
	if err := c.agree(cmp.Or(job.Err(), checkOutputName(job.Output))); err != nil {
		return err
	}
	if err := c.same("the output", job.Output); err != nil {
		return err
	}
	info, err := os.Stat(job.Output)
	if skip, err := c.any(c.options.SkipExisting && err == nil && info.Mode().IsRegular()); skip || err != nil {
		result.Status = batch.Skipped
		return err
	}
	file, err := c.open(job.Input, c.options.Limits)
	if err != nil {
		return err
	}
	defer file.Close()
	isComplex, err := c.kernel.check(file.Header())
	var numbers batch.Numbers
	if err == nil {
		numbers, err = batch.ChooseNumbers(file.Header(), isComplex, &npy.Format, c.options)
	}
	if err := c.agree(err); err != nil {
		return err
	}
	if err := c.same("the arithmetic", numbers.Compute.String()); err != nil {
		return err
	}
	out, err := c.create(job.Output)
	defer out.discard()
	if err != nil {
		return err
	}
	convolve := map[format.Type]func(context.Context, *convolveCommand, *files.File, *output, batch.Numbers) ([]string, error){
		format.Float32: convolveAs[float32], format.Float64: convolveAs[float64],
		format.Complex64: convolveAs[complex64], format.Complex128: convolveAs[complex128],
	}
	result.Warnings, err = convolve[numbers.Compute](ctx, c, file, out, numbers)
	return err
}

func convolveAs[T tensor.Elem](ctx context.Context, c *convolveCommand, file *files.File, out *output, numbers batch.Numbers) (warnings []string, err error) {
	src, err := load[T](c.session, file)
	if err != nil {
		return nil, err
	}
	// The library would name the index in tensor order, and a circular filter does not look.
	var dirty bool
	var largest float64
	switch settings := c.kernel.settings; {
	case numbers.Input.IsInteger():
		largest, err = peak(c.session, src)
	case settings.NaN == convnd.Reject:
		err = c.agree(requireFinite(src.data(), src.first, src.shape))
	case settings.Mode == convnd.Circular:
		dirty, err = c.any(requireFinite(src.data(), src.first, src.shape) != nil)
	}
	if err != nil {
		return nil, err
	}
	// Only the all-to-all method gains from working in place. The others would copy the slab.
	slabs, inPlace := src.bytes(), c.kernel.settings.Mode == convnd.Circular
	if !inPlace {
		slabs *= 2 // near enough, for a kernel that is small
	}
	room, err := c.room(slabs)
	if err := c.agree(err); err != nil {
		return nil, err
	}
	filter, gain, err := prepare[T](ctx, c.session, c.kernel, file.Header(), dirty, room)
	if err != nil {
		return nil, err
	}
	dst := src
	if !inPlace {
		dst = locate[T](c.comm, filter.OutputShape())
		dst.tensor, err = cluster.NewSlab[T](c.comm, dst.shape...)
	}
	if err := c.agree(err); err != nil {
		return nil, err
	}
	if err := filter.Apply(ctx, dst.tensor, src.tensor); err != nil {
		return nil, err
	}
	clipped, err := save(out, dst, numbers.Stored, c.options.Sync)
	if err != nil {
		return nil, err
	}
	return numbers.Losses(gain, clipped, largest), nil
}
