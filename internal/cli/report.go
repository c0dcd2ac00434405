package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/internal/batch"
)

// summaryVersion changes when a field of the JSON summary changes its meaning or goes.
const summaryVersion = 1

// summary is what --json prints.
type summary struct {
	Version int            `json:"version"`
	Written int            `json:"written"`
	Skipped int            `json:"skipped"`
	Failed  int            `json:"failed"`
	Stopped int            `json:"stopped"`
	Seconds float64        `json:"seconds"`
	Files   []batch.Result `json:"files"`
}

// report is the [batch.Progress] of a command.
type report struct {
	cmd          *cobra.Command
	quiet        bool
	start        time.Time
	mu           sync.Mutex
	meter        *Meter
	ended, total int
}

func newReport(cmd *cobra.Command, jobs int, quiet bool) *report {
	return &report{cmd: cmd, quiet: quiet, start: time.Now(), total: jobs, meter: NewMeter(cmd.ErrOrStderr(), 0, "")}
}

// leftOut tells of the entries of input folders that get no job, so that nobody takes them for done.
func (r *report) leftOut(paths []string, reason string) {
	if len(paths) == 0 || r.quiet {
		return
	}
	what := paths[0]
	if len(paths) > 1 {
		what += fmt.Sprintf(" and %d more", len(paths)-1)
	}
	r.meter.Println(fmt.Sprintf("%s: left out %s: %s", r.cmd.Root().Name(), what, reason))
}

func (r *report) Start(samples int64) {
	if !r.quiet {
		r.meter = NewMeter(r.cmd.ErrOrStderr(), samples, "samples")
		r.label()
	}
}

func (r *report) label() {
	if r.total > 1 {
		r.meter.Label(fmt.Sprintf("%d/%d files", r.ended, r.total))
	}
}

func (r *report) Advance(samples int64) { r.meter.Add(samples) }

func (r *report) Finish(result batch.Result) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ended++
	r.label()
	program := r.cmd.Root().Name()
	for _, warning := range result.Warnings {
		r.meter.Println(fmt.Sprintf("%s: warning: %s: %s", program, result.Input, warning))
	}
	switch {
	case result.Status == batch.Failed:
		r.meter.Println(fmt.Sprintf("%s: %s: %s", program, result.Input, result.Error))
	case result.Status == batch.Written && r.total > 1 && !r.quiet && !isTerminal(r.cmd.ErrOrStderr()):
		r.meter.Println(fmt.Sprintf("[%d/%d] %s -> %s", r.ended, r.total, result.Input, result.Output))
	}
}

// close prints the summary, and returns [ErrReported] unless every job is done.
func (r *report) close(results []batch.Result, asJSON bool) error {
	r.meter.Close()
	counts := map[batch.Status]int{}
	for _, result := range results {
		counts[result.Status]++
	}
	s := summary{
		Version: summaryVersion, Seconds: time.Since(r.start).Round(time.Millisecond).Seconds(), Files: results,
		Written: counts[batch.Written], Skipped: counts[batch.Skipped], Failed: counts[batch.Failed], Stopped: counts[batch.Stopped],
	}
	if !r.quiet || s.Stopped > 0 {
		if line := s.line(); line != "" {
			r.meter.Println(line)
		}
	}
	if asJSON {
		if err := PrintJSON(r.cmd.OutOrStdout(), s); err != nil {
			return err
		}
	}
	if s.Failed+s.Stopped > 0 {
		return ErrReported
	}
	return nil
}

func (s summary) line() string {
	switch {
	case len(s.Files) == 1 && s.Written == 1:
		return fmt.Sprintf("wrote %s in %.2f s", s.Files[0].Output, s.Seconds)
	case len(s.Files) == 1 && s.Failed == 1:
		return ""
	}
	parts := []string{fmt.Sprintf("%d written", s.Written)}
	if s.Skipped > 0 {
		parts = append(parts, fmt.Sprintf("%d skipped", s.Skipped))
	}
	if s.Failed > 0 {
		parts = append(parts, fmt.Sprintf("%d failed", s.Failed))
	}
	line := fmt.Sprintf("%s in %.2f s", strings.Join(parts, ", "), s.Seconds)
	if s.Stopped > 0 {
		line = fmt.Sprintf("interrupted with %d to do: %s; --skip-existing resumes", s.Stopped, line)
	}
	return line
}

// PrintJSON prints a result for scripts.
func PrintJSON(w io.Writer, v any) error {
	e := json.NewEncoder(w)
	e.SetIndent("", "  ")
	return e.Encode(v)
}
