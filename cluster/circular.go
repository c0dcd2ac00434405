package cluster

import (
	"context"
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// A grain is the sizes, in bytes, into which work is cut. Every rank must use the same.
type grain struct {
	// piece is each worker's share of a piece: it stays in cache between the transform and the sending.
	piece int
	// message is long enough for a network's latency not to count.
	message int
	// strip is convolved in one call. With its filter it stays in cache.
	strip int
}

var defaultGrain = grain{piece: 512 << 10, message: 128 << 10, strip: 512 << 10}

const (
	// leastRounds keeps the pieces in flight a small part of a slab.
	leastRounds = 16
	// stripStep is the widest vector, in complex numbers. A strip is a multiple of it.
	stripStep = 16
)

// circular is the operator that takes two all-to-all exchanges. Between them, a rank
// has one band through all planes, and convolves it along the slowest axis strip by strip.
type circular[T tensor.Elem, C plan.Complex] struct {
	exchange[T, C]
	grain  grain
	bands  []*band[C] // by rank
	own    *band[C]
	spare  []C // for the rows that the slab has no room for
	along  *plan.Plan[C]
	strips []strip[C]
	filter []*plan.Spectrum[C] // for each strip
}

func newCircular[T tensor.Elem, C plan.Complex](ctx context.Context, c *Comm, shape []int, o Options, g gains[T]) (*circular[T, C], error) {
	op := &circular[T, C]{grain: c.grain}
	if err := op.design(c, shape, o); err != nil {
		return nil, err
	}
	if err := c.mpi.Agree(op.equip(o)); err != nil {
		return nil, err
	}
	if g.symbol != nil {
		return op, c.mpi.Agree(op.sample(ctx, shape, o, g.symbol))
	}
	return op, op.transform(ctx, c, o, newImpulse(c, shape, o, g))
}

// design settles, with the other ranks, the order of a plane's spectrum and who has which part.
func (op *circular[T, C]) design(c *Comm, shape []int, o Options) (err error) {
	// The caches steer the recipe, and the recipe gives the order.
	caches, workers := sched.Detect(), o.Workers
	for _, v := range []*int{&caches.L1, &caches.L2, &caches.L3, &workers} {
		if *v, err = c.mpi.Least(*v); err != nil {
			return err
		}
	}
	last := len(shape) - 1
	axes := slices.DeleteFunc(slices.Sorted(slices.Values(o.Axes)), func(axis int) bool { return axis == last })
	op.plan, err = plan.New[T](shape[:last], plan.Options{ISA: o.ISA, Caches: caches, Axes: axes})
	if err := c.mpi.Agree(err); err != nil {
		return err
	}
	r := op.plan.Recipe()
	if err := c.mpi.Same("the instruction set (choose one that all have)", r.ISA.String()); err != nil {
		return err
	}
	if err := c.mpi.Same("the plan (run one version of the program)", fmt.Sprint(r.Passes, r.Panel, r.Leaf, r.Group, r.Half, r.Joined)); err != nil {
		return err
	}

	op.rank, op.workers, op.planes, op.points = c.Rank(), o.Workers, split{shape[last], c.Size()}, planeSize(shape)
	slots := op.plan.Len()
	bytes := slots * number.Size[C]()
	_, most := op.planes.of(0)
	wanted := max(workers*max(1, op.grain.piece/bytes), ceilDiv(c.Size()*op.grain.message, bytes))
	if bytes >= workers*op.grain.piece && bytes >= c.Size()*op.grain.message {
		wanted = 1 // a plane keeps all workers busy
	}
	op.depth = max(1, min(wanted, max(most/leastRounds, op.grain.message/bytes), most))
	op.rounds = ceilDiv(most, op.depth)
	// A band is in proportion to its slab, so that it nearly fits there.
	for rank := range c.Size() {
		lo, hi := op.planes.of(rank)
		op.bands = append(op.bands, &band[C]{owner: rank, lo: scale(slots, lo, shape[last]), hi: scale(slots, hi, shape[last])})
	}
	op.own = op.bands[op.rank]
	for i := range op.transfers {
		op.transfers[i] = c.mpi.NewTransfer()
	}
	return nil
}

// stripWidth returns the columns in each strip of a band.
func (op *circular[T, C]) stripWidth(b *band[C]) int {
	most := max(1, op.grain.strip/(op.planes.n*number.Size[C]()*stripStep))
	steps := max(1, ceilDiv(b.width(), stripStep))
	if steps == 1 {
		return max(1, b.width())
	}
	return ceilDiv(steps, ceilDiv(steps, most)) * stripStep
}

// room returns the complex numbers that this rank's slab can hold.
func (op *circular[T, C]) room() int {
	lo, hi := op.planes.of(op.rank)
	return (hi - lo) * op.points * number.Size[T]() / number.Size[C]()
}

// equip makes this rank's plan for strips, and all its arrays but the filter.
func (op *circular[T, C]) equip(o Options) (err error) {
	width := op.stripWidth(op.own)
	if op.along, err = plan.New[C]([]int{width, op.planes.n}, plan.Options{ISA: o.ISA, Axes: []int{1}}); err != nil {
		return err
	}
	count, spare := ceilDiv(op.own.width(), width), op.place(op.own, nil, op.room(), nil)
	if err := o.afford(op.memory(count, spare)); err != nil {
		return err
	}
	op.own.rows = make([][]C, op.planes.n)
	op.filter = make([]*plan.Spectrum[C], count)
	for i := range count {
		op.strips = append(op.strips, strip[C]{op.own.rows, i * width, width})
	}
	if op.spare, err = allocate[C](spare); err != nil {
		return err
	}
	return op.allocate()
}

// memory returns the most bytes that a rank needs beside its slabs.
func (op *circular[T, C]) memory(strips, spare int) int64 {
	boxes, spectra := op.buffers()
	numbers := spare + op.planes.n*op.own.width()/setupBands
	for _, n := range slices.Concat(boxes, spectra) {
		numbers += n
	}
	plane, along := op.plan.Recipe(), op.along.Recipe()
	return int64(numbers*number.Size[C]()) + int64(strips)*along.SpectrumBytes + plane.TableBytes + along.TableBytes +
		int64(max(1, len(spectra)))*plane.WorkBytes + int64(op.workers)*(plane.ScratchBytes+along.WorkBytes+along.ScratchBytes)
}

func (op *circular[T, C]) apply(ctx context.Context, dst, src *tensor.Tensor[T]) error {
	op.place(op.own, stage.Cast[C](dataOf(dst)), op.room(), op.spare)
	defer clear(op.own.rows) // the filter must not keep the caller's slab alive
	err := op.forward(ctx, op.bands, func(_, index int) ([]T, error) { return src.Data()[index*op.points:][:op.points], nil })
	if err == nil {
		err = sched.For(ctx, op.workers, len(op.strips), func(_, i int) error {
			field := plan.Field[C]{Window: &op.strips[i]}
			return op.along.Convolve(ctx, max(1, op.workers/len(op.strips)), field, field, op.filter[i])
		})
	}
	return op.back(ctx, dataOf(dst), op.bands, err)
}
