package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"runtime"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/klauspost/cpuid/v2"
	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/npy"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
)

func newInfo() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "info [FILE...]",
		Short: "Describe this machine, or the shape, type and range of files",
	}
	var limits format.Limits
	cli.LimitFlags(cmd, &limits)
	cmd.RunE = func(cmd *cobra.Command, names []string) (failed error) {
		if len(names) == 0 {
			describeMachine(cmd.OutOrStdout())
		}
		for _, name := range names {
			if err := describeFile(cmd.Context(), cmd.OutOrStdout(), name, limits); cmd.Context().Err() != nil {
				return err
			} else if err != nil {
				cmd.PrintErrln(cli.Printable(fmt.Sprintf("%s: %s: %v", cmd.Root().Name(), name, err)))
				failed = cli.ErrReported
			}
		}
		return failed
	}
	return cmd
}

func field(w io.Writer, name, layout string, args ...any) {
	fmt.Fprintf(w, "  %-10s %s\n", name+":", cli.Printable(fmt.Sprintf(layout, args...)))
}

func describeMachine(w io.Writer) {
	size := func(n int) string { return humanize.IBytes(uint64(max(n, 0))) }
	fmt.Fprintf(w, "kronconv %s (%s, %s/%s)\n", cli.Version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	if name := strings.TrimSpace(cpuid.CPU.BrandName); name != "" {
		field(w, "processor", "%s", name)
	}
	field(w, "workers", "%d", runtime.GOMAXPROCS(0))
	field(w, "isa", "%s", strings.Trim(fmt.Sprint(stage.Supported()), "[]"))
	caches := sched.Detect()
	field(w, "caches", "L1 %s, L2 %s, L3 %s", size(caches.L1), size(caches.L2), size(caches.L3))
	field(w, "memory", "%s budget", size(int(cli.DefaultBudget())))
}

func describeFile(ctx context.Context, w io.Writer, name string, limits format.Limits) error {
	f, err := files.Open(name, limits)
	if archive := (*npy.MembersError)(nil); errors.As(err, &archive) {
		var failed []error
		for _, member := range archive.Names {
			if member != "" && ctx.Err() == nil {
				failed = append(failed, describeFile(ctx, w, name+":"+member, limits))
			}
		}
		return errors.Join(failed...)
	}
	if err != nil {
		return err
	}
	defer f.Close()
	if need, budget := f.Memory(), cli.DefaultBudget(); need > budget {
		return fmt.Errorf("decoding it needs %s, and the memory budget is %s", humanize.IBytes(uint64(need)), humanize.IBytes(uint64(budget)))
	}
	s, err := measure(ctx, f)
	if err != nil {
		return err
	}
	h := f.Header()
	fmt.Fprintln(w, cli.Printable(name))
	field(w, "format", "%s", f.Format.Name)
	field(w, "shape", "%s", strings.TrimSuffix(format.ShapeString(h.Shape)+" ("+h.Axes+")", " ()"))
	field(w, "type", "%s", h.Type)
	s.describe(w, h)
	describeMetadata(w, h)
	return nil
}

func describeMetadata(w io.Writer, h format.Header) {
	if h.Bits > 0 {
		field(w, "bits", "%d", h.Bits)
	}
	if h.Alpha != format.NoAlpha {
		field(w, "alpha", "%s", map[format.Alpha]string{format.Straight: "straight", format.Premultiplied: "premultiplied"}[h.Alpha])
	}
	var spacing []string
	for _, letter := range []byte("ZYX") {
		if step, ok := h.Spacing[letter]; ok {
			spacing = append(spacing, strings.TrimSpace(fmt.Sprintf("%c %.6g %s", letter, step, h.Unit)))
		}
	}
	if spacing != nil {
		field(w, "spacing", "%s", strings.Join(spacing, ", "))
	}
	if h.Profile != nil {
		field(w, "profile", "ICC, %d bytes", len(h.Profile))
	}
}

// statistics cover the finite samples, or their magnitudes if they are complex.
type statistics struct {
	lo, hi, sum float64
	finite      int64
}

func measure(ctx context.Context, r format.Reader) (statistics, error) {
	s, h := statistics{lo: math.Inf(1), hi: math.Inf(-1)}, r.Header()
	piece := make([]complex128, min(h.Len(), files.PieceBytes/16))
	for first := int64(0); first < h.Len(); first += int64(len(piece)) {
		if err := ctx.Err(); err != nil {
			return s, err
		}
		piece = piece[:min(int64(len(piece)), h.Len()-first)]
		if err := files.ReadSamples(piece, r, first); err != nil {
			return s, err
		}
		sum := 0.0
		for _, z := range piece {
			v := real(z)
			if h.Type.IsComplex() {
				v = cmplx.Abs(z)
			}
			if math.IsNaN(v) || math.IsInf(v, 0) {
				continue
			}
			if v < s.lo || v > s.hi {
				s.lo, s.hi = min(s.lo, v), max(s.hi, v)
			}
			sum += v
			s.finite++
		}
		s.sum += sum
	}
	return s, nil
}

func (s statistics) describe(w io.Writer, h format.Header) {
	number, note := "%.7g", ""
	if h.Type.IsInteger() {
		number = "%.0f"
	}
	if h.Type.IsComplex() {
		note = " (magnitude)"
	}
	if s.finite > 0 {
		field(w, "range", number+" to "+number+"%s", s.lo, s.hi, note)
		field(w, "mean", "%.7g%s", s.sum/float64(s.finite), note)
	}
	if s.finite < h.Len() {
		field(w, "NaN, Inf", "%d samples", h.Len()-s.finite)
	}
}
