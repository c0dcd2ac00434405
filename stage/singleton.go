package stage

import (
	"unsafe"

	"github.com/kronconv/kronconv/internal/prime"
)

const (
	// largestSingleton is the largest prime whose legs fit a State, with the widest vectors.
	largestSingleton = 127
	// singletonOutputs is how many pairs of outputs the kernel makes at a time.
	singletonOutputs = 3
)

// This does not compile if the legs overflow a State. A split vector has two cache lines at most.
const _ = uint(len(State{}.room) - largestSingleton*2*cacheLine)

type singletonKernel func(dre, dim, sre, sim, folded, pairs, roots unsafe.Pointer, half, groups int)

// A legPair has the offsets in bytes of legs j and radix − j.
type legPair struct{ dst, src [2]int }

func isOddPrime(n int) bool { return n > 2 && len(prime.Factors(n)) == 1 }

// singleton returns a DFT of prime radix by Singleton's method, as loops over
// tables. Pair a has the leg g^a, for a primitive root g. Its weight in the
// output of pair b then depends on a + b alone, so one row of roots is the whole matrix.
func (k *Kernels[F]) singleton(radix int, leg Strides) body {
	half, powers := radix/2, prime.Powers(radix)
	groups := (half + singletonOutputs - 1) / singletonOutputs
	// The last group may run past the half, and then makes the first outputs again.
	pairs := make([]legPair, groups*singletonOutputs)
	for a := range pairs {
		for side, j := range [2]int{powers[a], radix - powers[a]} {
			pairs[a].dst[side], pairs[a].src[side] = j*leg.Dst*k.size, j*leg.Src*k.size
		}
	}
	roots := make([][2]F, half+len(pairs))
	for a := range roots {
		z := Root(powers[a%len(powers)], radix)
		roots[a] = [2]F{F(real(z)), F(imag(z))}
	}
	return func(_ *loop, state *State, dre, dim, sre, sim, _, _, _ unsafe.Pointer) {
		k.butterfly(dre, dim, sre, sim, unsafe.Pointer(&state.room), unsafe.Pointer(&pairs[0]), unsafe.Pointer(&roots[0]), half, groups)
	}
}

// singletonGo is the portable form of the kernel that stage/gen/singleton.go describes.
func singletonGo[F Float](dre, dim, sre, sim, folded, pairs, roots unsafe.Pointer, half, _ int) {
	at := func(p unsafe.Pointer, offset int) *F { return (*F)(unsafe.Add(p, offset)) }
	legs, inputs := unsafe.Slice((*legPair)(pairs), half), unsafe.Slice((*[4]F)(folded), half)
	firstRe, firstIm := *at(sre, 0), *at(sim, 0)
	sumRe, sumIm := firstRe, firstIm
	for a, p := range legs {
		xr, xi, yr, yi := *at(sre, p.src[0]), *at(sim, p.src[0]), *at(sre, p.src[1]), *at(sim, p.src[1])
		inputs[a] = [4]F{xr + yr, xi + yi, xr - yr, xi - yi}
		sumRe, sumIm = sumRe+inputs[a][0], sumIm+inputs[a][1]
	}
	*at(dre, 0), *at(dim, 0) = sumRe, sumIm
	for b, p := range legs {
		weights := unsafe.Slice((*[2]F)(roots), 2*half)[b:][:len(inputs)]
		evenRe, evenIm, oddRe, oddIm := firstRe, firstIm, F(0), F(0)
		for a := range inputs {
			x, w := &inputs[a], &weights[a]
			evenRe, evenIm, oddRe, oddIm = evenRe+x[0]*w[0], evenIm+x[1]*w[0], oddRe+x[2]*w[1], oddIm+x[3]*w[1]
		}
		*at(dre, p.dst[0]), *at(dim, p.dst[0]) = evenRe-oddIm, evenIm+oddRe
		*at(dre, p.dst[1]), *at(dim, p.dst[1]) = evenRe+oddIm, evenIm-oddRe
	}
}
