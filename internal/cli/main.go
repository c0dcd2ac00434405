// Package cli is what the commands share: flags, messages, progress and exit status.
//
// Shapes, axes and origins are typed and printed in NumPy's order, slowest first.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"
	"syscall"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"go.uber.org/automaxprocs/maxprocs"
	"golang.org/x/term"
)

// The exit statuses. Interrupted is what a shell reports after Ctrl-C.
const (
	ExitOK          = 0
	ExitFailed      = 1
	ExitUsage       = 2
	ExitInterrupted = 130
)

// ErrReported makes a command fail without another message.
var ErrReported = errors.New("some jobs failed")

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usagef returns an error that blames the call, not the data.
func Usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// Main runs a program's root command on its arguments, and returns the exit status.
// The first Ctrl-C cancels the command's context, and a second ends the process.
func Main(root *cobra.Command) int {
	_, _ = maxprocs.Set() // without a quota the default stands
	if n := runtime.NumCPU(); runtime.GOMAXPROCS(0) > n {
		runtime.GOMAXPROCS(n)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)
	if width, _, err := term.GetSize(int(os.Stdout.Fd())); err == nil {
		root.SetUsageTemplate(strings.ReplaceAll(root.UsageTemplate(), ".FlagUsages ", fmt.Sprintf(".FlagUsagesWrapped %d ", width)))
	}
	return Execute(ctx, root)
}

// Execute runs a root command, prints its error, and returns the exit status.
func Execute(ctx context.Context, root *cobra.Command) int {
	root.SilenceErrors, root.SilenceUsage = true, true
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return ExitOK
	case ctx.Err() != nil:
		if !errors.Is(err, ErrReported) {
			root.PrintErrf("%s: interrupted\n", root.Name())
		}
		return ExitInterrupted
	case errors.Is(err, ErrReported):
		return ExitFailed
	case !started:
		// Cobra quotes what was typed, and its suggestions take several lines.
		root.PrintErrf("%s: %s\n", root.Name(), printableLines(strings.TrimSpace(err.Error())))
	default:
		root.PrintErrf("%s: %s\n", root.Name(), Printable(err.Error()))
		if !errors.As(err, new(usageError)) {
			return ExitFailed
		}
	}
	root.PrintErrf("Run '%s --help' for usage.\n", cmd.CommandPath())
	return ExitUsage
}

func printableLines(text string) string {
	lines := strings.Split(strings.ReplaceAll(text, "\t", "  "), "\n")
	for i, line := range lines {
		lines[i] = Printable(line)
	}
	return strings.Join(lines, "\n")
}

// Printable escapes whatever in a name or a message could steer a terminal.
func Printable(text string) string {
	var b strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if unicode.IsGraphic(r) && (r != utf8.RuneError || size > 1) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.Quote(text[:size]), `"`))
		}
		text = text[size:]
	}
	return b.String()
}

// Version returns the version that the Go tool recorded in the program.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
