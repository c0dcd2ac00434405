package bench

import (
	"context"
	"slices"
	"testing"

	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

func TestEveryPhaseHasTasksFor128Workers(t *testing.T) {
	shapes := [][]int{{128, 128, 128}, {4096, 4096}, {1 << 24}, {4, 1 << 22}, {1 << 22, 4}}
	if testing.Short() {
		shapes = shapes[:1]
	}
	memory := make([]complex128, points(shapes[len(shapes)-1])) // never touched
	checkTasks(t, shapes, memory)
	checkTasks(t, shapes, stage.Cast[float32](memory))
	// These lie between the others in size, and the tables of the larger shapes take long.
	checkTasks(t, shapes[:1], stage.Cast[complex64](memory))
	checkTasks(t, shapes[:1], stage.Cast[float64](memory))
}

// checkTasks looks at the phases that the engine hands to the scheduler, and runs none of them.
func checkTasks[T tensor.Elem](t *testing.T, shapes [][]int, data []T) {
	t.Helper()
	// The tasks of a phase are equal, so they take whole rounds, and the last may be nearly empty.
	const workers, leastRounds = 128, 2
	var phases []sched.Phase
	ctx := sched.WithObserver(t.Context(), func(_ context.Context, _ int, job sched.Job) error {
		phases = slices.Clone(job.Phases())
		return nil
	})
	for _, shape := range shapes {
		for _, caches := range []sched.Caches{{L1: 32 << 10, L2: 512 << 10, L3: 32 << 20}, {L1: 48 << 10, L2: 2 << 20, L3: 96 << 20}} {
			p, err := plan.New[T](shape, plan.Options{Caches: caches})
			if err != nil {
				t.Fatal(err)
			}
			x := plan.Field[T]{Data: data[:points(shape)]}
			// A nil spectrum is zero, and spares the memory of a real one.
			if err := p.Mix(ctx, workers, []plan.Field[T]{x}, []plan.Field[T]{x}, []*plan.Spectrum[T]{nil}); err != nil || len(phases) < 3 {
				t.Fatal(err, phases)
			}
			for _, phase := range phases {
				if phase.Tasks < leastRounds*workers {
					t.Errorf("%s of %T with %d KiB of level 2 cache: %q starves %d workers: %v", shapeText(shape), data[0], caches.L2>>10, phase.Name, workers, phases)
					break
				}
			}
		}
	}
}
