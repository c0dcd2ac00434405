package cli

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/internal/batch"
	"github.com/kronconv/kronconv/internal/format"
)

// ResourceFlags say what a job may use.
type ResourceFlags struct {
	options batch.Options
	workers func() int
	memory  Size
}

// AddResourceFlags adds --precision, --workers, --memory and the limits on files.
func AddResourceFlags(cmd *cobra.Command) *ResourceFlags {
	f := &ResourceFlags{}
	precisions := []string{string(batch.Automatic), string(batch.Single), string(batch.Double)}
	Choice(cmd, "precision", precisions[0], "precision of the arithmetic", precisions, func(word string) error {
		f.options.Precision = batch.Precision(word)
		return nil
	})
	f.workers = WorkersFlag(cmd)
	cmd.Flags().Var(&f.memory, "memory", "memory budget, such as 512MiB; larger files are streamed (default half of the machine's)")
	LimitFlags(cmd, &f.options.Limits)
	return f
}

// Options returns the settings for a batch of this operator.
func (f *ResourceFlags) Options(op batch.Operator) batch.Options {
	opts := f.options
	opts.Operator, opts.Workers, opts.Memory = op, f.workers(), cmp.Or(int64(f.memory), DefaultBudget())
	return opts
}

// Limits returns the limits on files.
func (f *ResourceFlags) Limits() format.Limits { return f.options.Limits }

// BatchFlags are the flags of a command that filters many files.
type BatchFlags struct {
	*ResourceFlags
	selection   batch.Selection
	json, quiet bool
}

// OutputFlag adds -o, which is required.
func OutputFlag(cmd *cobra.Command, path *string, usage string) {
	cmd.Flags().StringVarP(path, "output", "o", "", usage)
	_ = cmd.MarkFlagRequired("output") // fails only for an unknown flag
}

// AddBatchFlags adds -o, the flags that choose and store files, and the [ResourceFlags].
// It also makes the command ask for at least one input.
func AddBatchFlags(cmd *cobra.Command) *BatchFlags {
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) == 0 {
			return errors.New("name at least one INPUT: a file, a folder or a pattern")
		}
		return nil
	}
	f := &BatchFlags{}
	flags, s := cmd.Flags(), &f.selection
	flags.SortFlags = false
	OutputFlag(cmd, &s.Output, "`PATH` of the output file, or of the folder for several")
	Choice(cmd, "format", "", "format of the files in an output folder (default each input's)", []string{"npy", "npz", "tif", "png", "jpg"}, func(word string) error {
		s.Extension = "." + word
		return nil
	})
	flags.BoolVarP(&s.Recursive, "recursive", "r", false, "look in subfolders too, and keep their layout")
	flags.BoolVar(&s.Force, "force", false, "let an output replace its input")
	Func(cmd, "shard", "I/N", "do only every Nth file, starting at I, which counts from 0", func(text string) error {
		index, count, _ := strings.Cut(text, "/")
		var badIndex, badCount error
		s.Shard, badIndex = strconv.Atoi(index)
		s.Shards, badCount = strconv.Atoi(count)
		if badIndex != nil || badCount != nil || s.Shard < 0 || s.Shard >= s.Shards || s.Shards > 1<<30 {
			return errors.New("write I/N with I from 0 to N-1, such as 0/8")
		}
		return nil
	})
	flags.BoolVar(&f.json, "json", false, "print the summary as JSON on standard output")
	flags.BoolVarP(&f.quiet, "quiet", "q", false, "print only warnings and errors")
	f.ResourceFlags = AddResourceFlags(cmd)
	o := &f.options
	flags.BoolVar(&o.SkipExisting, "skip-existing", false, "resume: leave out files whose output exists")
	flags.BoolVar(&o.Sync, "sync", false, "flush each output to the disk, against power cuts")
	TypeFlag(cmd, &o.Type, "", "sample type of the output (default follows the input)")
	flags.BoolVar(&o.LinearLight, "linear-light", false, "filter sRGB pictures in linear light")
	Int(cmd, &o.Write.Quality, "quality", "quality of JPEG output, from 1 to 100", 1, 100)
	return f
}

// Run applies op to the inputs, shows its progress, and prints the summary.
// No output may replace the protected files. Empty names among them are ignored.
func (f *BatchFlags) Run(cmd *cobra.Command, inputs []string, op batch.Operator, protected ...string) error {
	return f.RunWith(cmd, inputs, op, func(ctx context.Context, jobs []batch.Job, opts batch.Options, progress batch.Progress) []batch.Result {
		defer holdHeap(opts.Memory)()
		return batch.Run(ctx, jobs, opts, progress)
	}, protected...)
}

// A Runner does jobs, as [batch.Run] does.
type Runner func(context.Context, []batch.Job, batch.Options, batch.Progress) []batch.Result

// RunWith is [BatchFlags.Run] for a command that does the jobs in its own way.
func (f *BatchFlags) RunWith(cmd *cobra.Command, inputs []string, op batch.Operator, run Runner, protected ...string) error {
	s, opts := f.selection, f.Options(op)
	if s.Force && opts.SkipExisting {
		return Usagef("--force contradicts --skip-existing: an input would pass for its own result")
	}
	s.Inputs, s.Protected = inputs, protected
	leftOut := map[bool][]string{}
	s.LeftOut = func(path string, isFolder bool) { leftOut[isFolder] = append(leftOut[isFolder], path) }
	jobs, err := s.Jobs()
	if err != nil {
		return usageError{err}
	}
	report := newReport(cmd, len(jobs), f.quiet)
	report.leftOut(leftOut[false], "not named as NumPy, TIFF, PNG or JPEG")
	report.leftOut(leftOut[true], "--recursive looks in subfolders")
	results := run(cmd.Context(), jobs, opts, report)
	return report.close(results, f.json)
}
