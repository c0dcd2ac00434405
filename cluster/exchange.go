package cluster

import (
	"cmp"
	"context"
	"slices"

	"github.com/kronconv/kronconv/cluster/internal/mpi"
	"github.com/kronconv/kronconv/plan"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

// inFlight is how many pieces a rank has room for: one is computed while the others travel.
const inFlight = 2

// A band is some consecutive slots of a plane's unordered spectrum. One rank has them for every plane.
type band[C plan.Complex] struct {
	owner, lo, hi int
	// rows has those slots by plane, on the owner. The rows of one piece lie end to end.
	rows [][]C
}

func (b *band[C]) width() int { return b.hi - b.lo }

// piece returns the rows of the planes from lo up to hi, which came in one piece.
func (b *band[C]) piece(lo, hi int) []C {
	if lo == hi {
		return nil
	}
	return b.rows[lo][:(hi-lo)*b.width()]
}

// ownedBy returns one rank's bands from a list that is in the order of their slots.
func ownedBy[C plan.Complex](bands []*band[C], rank int) []*band[C] {
	byOwner := func(b *band[C], rank int) int { return b.owner - rank }
	lo, _ := slices.BinarySearchFunc(bands, rank, byOwner)
	hi, _ := slices.BinarySearchFunc(bands, rank+1, byOwner)
	return bands[lo:hi]
}

// An exchange transforms a rank's planes and deals them out as bands, and the reverse.
// It goes in rounds, in each of which every rank handles one piece of its slab.
type exchange[T tensor.Elem, C plan.Complex] struct {
	rank, workers int
	planes        split
	points        int // in a plane
	plan          *plan.Plan[T]
	depth, rounds int // planes in a piece, and pieces in the largest slab

	// A box has the spectra of one piece, by band and then by plane, so that each message is contiguous.
	boxes     [inFlight][]C
	transfers [inFlight]*mpi.Transfer
	spectra   [][]C // one for each worker, where a piece has several planes
}

// piece returns the planes that a rank handles in a round.
func (x *exchange[T, C]) piece(rank, round int) (lo, hi int) {
	lo, hi = x.planes.of(rank)
	return min(lo+round*x.depth, hi), min(lo+(round+1)*x.depth, hi)
}

// buffers returns the lengths of the boxes and of the workers' spectra.
func (x *exchange[T, C]) buffers() (boxes, spectra []int) {
	for round := range inFlight {
		lo, hi := x.piece(x.rank, round)
		boxes = append(boxes, (hi-lo)*x.plan.Len())
	}
	if lo, hi := x.piece(x.rank, 0); hi-lo > 1 {
		spectra = slices.Repeat([]int{x.plan.Len()}, min(x.workers, hi-lo))
	}
	return boxes, spectra
}

func (x *exchange[T, C]) allocate() (err error) {
	boxes, spectra := x.buffers()
	x.spectra = make([][]C, len(spectra))
	for i, n := range boxes {
		if x.boxes[i], err = allocate[C](n); err != nil {
			return err
		}
	}
	for i, n := range spectra {
		if x.spectra[i], err = allocate[C](n); err != nil {
			return err
		}
	}
	return nil
}

// place finds room for the rows of one of this rank's bands. It uses the slab where that
// is free by the time they arrive, and otherwise the spare, of which it returns the length needed.
// On the way back, rounds run in reverse, so rows leave before their memory is written.
// If the band has no list of rows, place only measures.
func (x *exchange[T, C]) place(b *band[C], slab []C, room int, spare []C) (needed int) {
	first, last := x.planes.of(x.rank)
	used := 0
	for round := range x.rounds {
		free := 0
		if _, hi := x.piece(x.rank, round); last > first {
			free = scale(room, hi-first, last-first)
		}
		for rank := range x.planes.ranks {
			lo, hi := x.piece(rank, round)
			home, at := slab, &used
			if used+(hi-lo)*b.width() > free {
				home, at = spare, &needed
			}
			for plane := lo; plane < hi; plane++ {
				if b.rows != nil {
					b.rows[plane] = home[*at:][:b.width()]
				}
				*at += b.width()
			}
		}
	}
	return needed
}

// post starts the messages of a round, to the bands or back from them.
func (x *exchange[T, C]) post(round int, bands []*band[C], back bool) {
	t, box := x.transfers[round%inFlight], x.boxes[round%inFlight]
	lo, hi := x.piece(x.rank, round)
	parcel := func(b *band[C]) []C { return box[b.lo*(hi-lo) : b.hi*(hi-lo)] }
	useBox, useRows := mpi.Send[C], mpi.Receive[C]
	if back {
		useBox, useRows = useRows, useBox
	}
	// Each rank starts with its neighbour, so that they do not all call on one at once.
	mine := ownedBy(bands, x.rank)
	for step := 1; step < x.planes.ranks; step++ {
		peer := (x.rank + step) % x.planes.ranks
		for _, b := range mine {
			useRows(t, peer, b.piece(x.piece(peer, round)))
		}
		for _, b := range ownedBy(bands, peer) {
			useBox(t, peer, parcel(b))
		}
	}
	for _, b := range mine {
		if back {
			copy(parcel(b), b.piece(lo, hi))
		} else {
			copy(b.piece(lo, hi), parcel(b))
		}
	}
}

// each runs a transform for every plane of a round, giving it the plane's index in the slab and
// memory for its spectrum. It moves that spectrum into the box afterwards, or out of it before.
func (x *exchange[T, C]) each(ctx context.Context, round int, bands []*band[C], back bool,
	transform func(ctx context.Context, workers, worker, index int, spectrum []T) error,
) error {
	lo, hi := x.piece(x.rank, round)
	count, index, box := hi-lo, round*x.depth, x.boxes[round%inFlight]
	if count == 1 {
		return transform(ctx, x.workers, 0, index, stage.Cast[T](box[:x.plan.Len()]))
	}
	return sched.For(ctx, x.workers, count, func(worker, i int) error {
		spectrum := x.spectra[worker]
		for j := 0; back && j < len(bands); j++ {
			b := bands[j]
			copy(spectrum[b.lo:b.hi], box[b.lo*count+i*b.width():])
		}
		err := transform(ctx, max(1, x.workers/count), worker, index+i, stage.Cast[T](spectrum))
		for j := 0; !back && j < len(bands); j++ {
			b := bands[j]
			copy(box[b.lo*count+i*b.width():], spectrum[b.lo:b.hi])
		}
		return err
	})
}

// forward fills the bands from this rank's planes, which source gives by their index in the slab,
// or as nil if they are zero. After an error it computes no more, but it still exchanges.
func (x *exchange[T, C]) forward(ctx context.Context, bands []*band[C], source func(worker, index int) ([]T, error)) (err error) {
	transform := func(ctx context.Context, workers, worker, index int, spectrum []T) error {
		plane, err := source(worker, index)
		if plane == nil {
			clear(spectrum)
			return err
		}
		return x.plan.ForwardUnordered(ctx, workers, spectrum, plan.Field[T]{Data: plane})
	}
	ctx = polling(ctx, x.transfers[:]...)
	for round := range x.rounds {
		if err = cmp.Or(x.transfers[round%inFlight].Wait(), err); err == nil {
			err = x.each(ctx, round, bands, false, transform)
		}
		x.post(round, bands, false)
	}
	for _, t := range x.transfers {
		err = cmp.Or(t.Wait(), err)
	}
	return err
}

// back undoes forward into a slab. If there has been an error, it only exchanges.
func (x *exchange[T, C]) back(ctx context.Context, slab []T, bands []*band[C], err error) error {
	transform := func(ctx context.Context, workers, _, index int, spectrum []T) error {
		return x.plan.InverseUnordered(ctx, workers, plan.Field[T]{Data: slab[index*x.points:][:x.points]}, spectrum)
	}
	ctx = polling(ctx, x.transfers[:]...)
	next := x.rounds - 1 // to post
	for round := next; round >= 0; round-- {
		for ; next >= 0 && next > round-inFlight; next-- {
			x.post(next, bands, true)
		}
		if err = cmp.Or(x.transfers[round%inFlight].Wait(), err); err == nil {
			err = x.each(ctx, round, bands, true, transform)
		}
	}
	return err
}
