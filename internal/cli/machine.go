package cli

import (
	"fmt"
	"math"
	"runtime"
	"runtime/debug"
	"slices"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/stage"
)

const (
	// maxWorkers is more than any machine has, and keeps a slip of the finger from exhausting memory.
	maxWorkers = 4096
	// unknownBudget serves where the size of memory cannot be found.
	unknownBudget = 2 << 30
	// leastHeap keeps the collector from running all the time under a tiny budget.
	leastHeap = 32 << 20
	// programBytes is the resident code and data, which the collector does not count.
	programBytes = 14 << 20
)

// WorkersFlag adds --workers, whose default is the number of usable cores.
// It returns a function that gives the value once the command runs.
func WorkersFlag(cmd *cobra.Command) func() int {
	var workers int
	Int(cmd, &workers, "workers", "cores to use (default all)", 1, maxWorkers)
	return func() int {
		if workers == 0 {
			return runtime.GOMAXPROCS(0)
		}
		return workers
	}
}

// ISAFlag adds --isa, which refuses an instruction set that the processor lacks.
func ISAFlag(cmd *cobra.Command, isa *stage.ISA) {
	Choice(cmd, "isa", "auto", "instruction set", []string{"auto", "avx512", "avx2", "neon", "go"}, func(word string) error {
		if err := isa.UnmarshalText([]byte(word)); err != nil {
			return err
		}
		if *isa != stage.Auto && !slices.Contains(stage.Supported(), *isa) {
			return fmt.Errorf("this processor has only %v", stage.Supported())
		}
		return nil
	})
}

// LimitFlags adds the flags that raise what a file may claim.
func LimitFlags(cmd *cobra.Command, l *format.Limits) {
	Int(cmd, &l.MaxSamples, "max-samples", "most samples in one file (default 2^40)", 1, 1<<52)
	Int(cmd, &l.MaxPages, "max-pages", "most pages or members in one file (default 2^20)", 1, math.MaxInt32)
	Int(cmd, &l.MaxExpansion, "max-expansion", fmt.Sprintf("highest compression ratio of a large file (default %d)", format.DefaultMaxExpansion), 1, 1<<52)
}

// DefaultBudget returns half of the machine's memory, which other programs
// share, or three quarters of the container's if that is less.
func DefaultBudget() int64 {
	machine, _ := memlimit.FromSystem() // 0 if unknown
	container, _ := memlimit.FromCgroup()
	return budgetFor(machine, container)
}

func budgetFor(machine, container uint64) int64 {
	budget := machine / 2
	if machine == 0 {
		budget = unknownBudget
	}
	if container > 0 && (machine == 0 || container/4*3 < budget) {
		budget = container / 4 * 3
	}
	return int64(min(budget, math.MaxInt))
}

// holdHeap makes the collector keep the process within budget, until restore is called.
func holdHeap(budget int64) (restore func()) {
	before := debug.SetMemoryLimit(-1)
	debug.SetMemoryLimit(min(before, max(budget-budget/32-programBytes, leastHeap)))
	return func() { debug.SetMemoryLimit(before) }
}
