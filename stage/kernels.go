package stage

import (
	"unsafe"

	"github.com/kronconv/kronconv/tensor"
)

// Float is the set of precisions.
type Float interface{ float32 | float64 }

// A Kind is what a kernel does in each turn of its loops. The streams dst,
// src and aux and the table are those of [Op.RunWith]. Unless it transposes
// or permutes, a kernel may run in place.
type Kind int

// The kinds. Those up to CentreReal have a radix, which is their number of
// legs. Twiddles are one complex number for each leg, of which the first is
// taken to be 1.
const (
	DFT        Kind = iota // dst = the forward transform across the legs of src
	TwiddleDFT             // twiddles, then DFT
	DFTTwiddle             // DFT, then twiddles: swapped, it undoes TwiddleDFT times the radix
	UnzipDFT               // DFT of a src whose two vectors hold interleaved numbers
	DFTZip                 // with src alone swapped, it undoes UnzipDFT times the radix
	Centre                 // TwiddleDFT of dst, the product with aux, and the way back
	CentreReal             // Centre with the real part of aux

	Transpose         // lane i of leg j goes to lane j of leg i; there are as many legs as lanes
	TwistTranspose    // the product with consecutive split vectors from the real part of aux on, then Transpose
	TransposeTwist    // Transpose, then that product
	DFTTranspose      // TwiddleDFT with as many legs as lanes, then Transpose
	TransposeDFT      // Transpose, then DFTTwiddle
	DFTTwistTranspose // TwiddleDFT, then TwistTranspose
	TransposeTwistDFT // TransposeTwist, then DFTTwiddle

	Untangle       // from Z(k) in src and Z(−k) in aux, the spectra of z's real and imaginary part in two legs
	Tangle         // from two legs of src, Z(k) in dst and Z(−k) in aux
	Product        // dst = src · aux
	ProductReal    // dst = src · Re aux
	AddProduct     // dst += src · aux
	AddProductReal // dst += src · Re aux
	Scale          // dst = src · one number of the table
	Permute        // Scale, with the rows of Spec.DstRows and Spec.SrcRows
	RaderMean      // legs (a, b) of dst become (b + a · the real part of one number of the table, b + a)
)

func (k Kind) twists() bool {
	return k == TwistTranspose || k == TransposeTwist || k == DFTTwistTranspose || k == TransposeTwistDFT
}

type name struct {
	kind  Kind
	radix int
}

type (
	body func(l *loop, state *State, dre, dim, sre, sim, are, aim, table unsafe.Pointer)
	sum  func(dst, src, offsets, weights unsafe.Pointer, taps, turns int)
)

// code is the kernels of one instruction set and precision.
type code struct {
	isa                ISA
	size, lanes        int
	bodies             map[name]body
	sumWide, sumNarrow sum
	sumTwin, sumWoven  twinSum
	sumTwinShort       twinSum
	copyAhead, bypass  lineCopy
	fence              func()
	butterfly          singletonKernel
	divide, multiply   guardedOp
	scan               func(src unsafe.Pointer, vectors int) bool
}

// Kernels is the kernels of one instruction set and precision.
type Kernels[F Float] code

var portable = []*code{
	{isa: Go, size: 4, lanes: 1, bodies: bodiesGo[float32](), butterfly: singletonGo[float32]},
	{isa: Go, size: 8, lanes: 1, bodies: bodiesGo[float64](), butterfly: singletonGo[float64]},
}

// For returns the kernels of an instruction set, or the error of [ISA.Resolve].
func For[F Float](isa ISA) (*Kernels[F], error) {
	isa, err := isa.Resolve()
	if err != nil {
		return nil, err
	}
	list := assembly
	if isa == Go {
		list = portable
	}
	i := 0
	for list[i].isa != isa || list[i].size != sizeOf[F]() {
		i++
	}
	return (*Kernels[F])(list[i]), nil
}

// ISA returns the instruction set, which is never [Auto].
func (k *Kernels[F]) ISA() ISA { return k.isa }

// Lanes returns the number of floats in a vector.
func (k *Kernels[F]) Lanes() int { return k.lanes }

// Has reports whether there is a kernel of this kind and radix. Every
// instruction set has DFT for 1 to 11 and the primes up to 127, and the twiddled
// kinds for 2 to 10. Kinds without a radix count as radix 1.
func (k *Kernels[F]) Has(kind Kind, radix int) bool {
	return k.bodies[name{kind, radix}] != nil || kind == DFT && radix <= largestSingleton && isOddPrime(radix)
}

func sizeOf[T tensor.Elem]() int {
	var zero T
	return int(unsafe.Sizeof(zero))
}

// Cast returns the same memory as another element type: complex numbers as
// pairs of floats, for example. The types should have one precision.
func Cast[To, From tensor.Elem](s []From) []To {
	n := len(s) * sizeOf[From]() / sizeOf[To]()
	if n == 0 {
		return nil
	}
	return unsafe.Slice((*To)(unsafe.Pointer(&s[0])), n)
}

// Overlap reports whether two slices share memory.
func Overlap[T tensor.Elem](a, b []T) bool {
	size := uintptr(sizeOf[T]())
	x, y := uintptr(unsafe.Pointer(unsafe.SliceData(a))), uintptr(unsafe.Pointer(unsafe.SliceData(b)))
	return len(a) > 0 && len(b) > 0 && x < y+uintptr(len(b))*size && y < x+uintptr(len(a))*size
}
