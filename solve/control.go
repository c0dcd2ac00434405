package solve

import (
	"cmp"
	"context"
	"runtime"

	"github.com/kronconv/kronconv/convnd"
	"github.com/kronconv/kronconv/stage"
)

// Real is the set of element types that the solvers take.
type Real interface{ float32 | float64 }

// Control holds the settings that all solvers share. The zero value is the default.
type Control struct {
	// Workers is the number of goroutines that compute. Zero means GOMAXPROCS.
	Workers int
	// ISA is the instruction set. Zero means the best that the processor has.
	ISA stage.ISA
	// Progress, if set, is called after each step, on the goroutine that called the solver
	// and with that call's context.
	Progress func(context.Context, Progress)
}

// Progress says how far a solver has come.
type Progress struct {
	// Stage names the work in hand, such as "load 2 of 6".
	Stage string
	// Done counts the finished steps of the stage, out of Total. Total is 0 if it is not known.
	Done, Total int
	// Residual is set by solvers that iterate to a tolerance.
	Residual float64
}

func (c Control) workers() int { return cmp.Or(c.Workers, runtime.GOMAXPROCS(0)) }

func (c Control) report(ctx context.Context, p Progress) {
	if c.Progress != nil {
		c.Progress(ctx, p)
	}
}

// options returns the settings as convnd takes them, followed by more.
func (c Control) options(more ...convnd.Option) []convnd.Option {
	return append([]convnd.Option{convnd.WithWorkers(c.workers()), convnd.WithISA(c.ISA)}, more...)
}
