package classic

import (
	"context"
	"fmt"
	"math/cmplx"

	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// A table is the entries of a diagonal, or the indices of a permutation.
// It is planned first, so that its size is known before any memory is taken.
type table[F stage.Float] struct {
	array[F]
	indices []int32
	bytes   int64
	fill    func(ctx context.Context, workers int) error // nil once it has run
}

// shared returns the table of this name, and whether it has yet to be planned.
func (e *executor[F]) shared(name string) (t *table[F], fresh bool) {
	if t = e.tables[name]; t == nil {
		t, fresh = new(table[F]), true
		e.tables[name] = t
	}
	return t, fresh
}

// weights plans the table of a step, which may run conjugated.
func (e *executor[F]) weights(t *tiling, w *weights, conj bool) *table[F] {
	name := fmt.Sprint(w.broadcast)
	loops := make([][]digit, len(w.diagonals))
	for i, which := range w.diagonals {
		for _, d := range w.order {
			loops[i] = append(loops[i], digit{n: t.digits[d].n, src: t.digits[d].index[which]})
		}
		name += fmt.Sprint(t.diagonals[which].name, t.diagonals[which].conj != conj, loops[i])
	}
	tab, fresh := e.shared(name)
	if !fresh {
		return tab
	}
	n := t.size(w.order)
	tab.bytes = 2 * int64(n) * e.floatSize
	tab.fill = func(ctx context.Context, workers int) error {
		store, err := tensor.New[F](2 * n)
		if err != nil {
			return err
		}
		if tab.array = (array[F]{store.Data(), n, 1}); w.broadcast {
			tab.array = interleaved(store.Data())
		}
		var entries []func(int) complex128
		for _, which := range w.diagonals {
			entries = append(entries, t.diagonals[which].entries())
		}
		return inChunks(ctx, workers, n, func(lo, hi int) {
			var values [wideTile]complex128
			for i, entry := range entries {
				flip := t.diagonals[w.diagonals[i]].conj != conj
				count(loops[i], lo, hi, func(j, index int) {
					z := entry(index)
					if flip {
						z = cmplx.Conj(z)
					}
					if i > 0 {
						z *= values[j-lo]
					}
					values[j-lo] = z
					tab.set(j, z)
				})
			}
		})
	}
	return tab
}

// indices plans the table of a lookup.
func (e *executor[F]) indices(f factor) *table[F] {
	tab, fresh := e.shared(fmt.Sprint("lookup", f.scatter, f.digits))
	if !fresh {
		return tab
	}
	tab.bytes = 4 * int64(f.n)
	tab.fill = func(ctx context.Context, workers int) error {
		tab.indices = make([]int32, f.n)
		return inChunks(ctx, workers, f.n, func(lo, hi int) {
			count(f.digits, lo, hi, func(to, from int) {
				if from %= f.n; f.scatter {
					to, from = from, to
				}
				tab.indices[to] = int32(from)
			})
		})
	}
	return tab
}

func inChunks(ctx context.Context, workers, n int, do func(lo, hi int)) error {
	return sched.For(ctx, workers, (n+wideTile-1)/wideTile, func(_, task int) error {
		do(task*wideTile, min((task+1)*wideTile, n))
		return nil
	})
}

// count visits each number from lo up to hi, with the sum of its digits times their src strides.
func count(digits []digit, lo, hi int, visit func(i, sum int)) {
	values, sum, rest := make([]int, len(digits)), 0, lo
	for k, d := range digits {
		values[k], rest = rest%d.n, rest/d.n
		sum += values[k] * d.src
	}
	for i := lo; i < hi; i++ {
		visit(i, sum)
		for k := range digits {
			d := &digits[k]
			if values[k]++; values[k] < d.n {
				sum += d.src
				break
			}
			values[k], sum = 0, sum-(d.n-1)*d.src
		}
	}
}
