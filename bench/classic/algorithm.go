package classic

import (
	"fmt"
	"strings"
)

// An Algorithm describes one way to transform and convolve.
type Algorithm struct {
	Name    string
	Summary string
	// Real algorithms take float32 or float64, and one axis. The others take complex64 or complex128.
	Real bool
	// Unordered algorithms leave the spectrum in an order of their own.
	Unordered bool
	// Inputs is the number of arrays that one call convolves. If it is 2, they
	// are the real and the imaginary part of the input, and the kernel must be real.
	Inputs int
}

type algorithm struct {
	Algorithm
	// forward gets the lengths of the axes, slowest first.
	forward func(c machine, axes []int) formula
	binary  bool // every length must be a power of two
	order   order
}

// perAxis extends a formula for one axis to any rank.
func perAxis(f func(machine, int) formula) func(machine, []int) formula {
	return func(c machine, axes []int) formula {
		return rowColumn(func(n int) formula { return f(c, n) }, axes)
	}
}

func (c machine) avoiding(n int) formula { return transpose(c.unordered(n)) }

func ordered(name, summary string, f func(machine, int) formula) algorithm {
	return algorithm{Algorithm: Algorithm{Name: name, Summary: summary, Inputs: 1}, forward: perAxis(f)}
}

func (a algorithm) with(change func(*algorithm)) algorithm {
	change(&a)
	return a
}

func unordered(a *algorithm) { a.Unordered = true }

func binary(a *algorithm) { a.binary = true }

var algorithms = []algorithm{
	ordered("dit", "iterative Cooley-Tukey, decimation in time", machine.dit),
	ordered("dif", "iterative Cooley-Tukey, decimation in frequency", machine.dif),
	ordered("recursive-dit", "recursive Cooley-Tukey, decimation in time", machine.recursiveDIT),
	ordered("recursive-dif", "recursive Cooley-Tukey, decimation in frequency", machine.recursiveDIF),
	ordered("pease", "constant geometry, with butterflies on neighbours", machine.pease),
	ordered("korn-lambiotte", "constant geometry, with the longest vectors", machine.kornLambiotte),
	ordered("stockham", "self-sorting, decimation in time", machine.stockham),
	ordered("self-sorting", "mixed radix after Temperton and Gough, decimation in frequency", machine.selfSorting),
	ordered("marti-puig-1", "Marti-Puig's first ordered radix-2 family, as we derive it", machine.martiPuig1).with(binary),
	ordered("marti-puig-2", "Marti-Puig's second ordered radix-2 family, as we derive it", machine.martiPuig2).with(binary),
	ordered("four-step", "column transforms around one transposition", machine.fourStep),
	ordered("six-step", "row transforms between three transpositions", machine.sixStep),
	ordered("multicore", "blocks for each core, which exchange whole cache lines", machine.multicore),
	ordered("short-vector", "whole vectors, and transpositions in registers", machine.shortVector),
	ordered("vector-recursion", "recursion that permutes only vectors", machine.vectorRecursion),
	ordered("good-thomas", "coprime factors, with no twiddles between them", machine.goodThomas),
	ordered("row-column", "one axis after the other, each by stockham", machine.stockham),
	{Algorithm: Algorithm{Name: "vector-radix", Summary: "all axes split at once", Inputs: 1}, forward: machine.vectorRadix},
	ordered("permutation-avoiding", "dif forward and dit back, without their digit reversals", machine.avoiding).with(unordered),
	ordered("prime-factor", "good-thomas with two permutations in place of four", machine.primeFactor).with(unordered),
	ordered("two-real", "two real inputs as one complex one, by permutation-avoiding", machine.avoiding).
		with(func(a *algorithm) { a.Unordered, a.Inputs = true, 2 }),
	ordered("halfcomplex-gsl", "real data, with the spectrum in GSL's radix-2 order", machine.stockham).
		with(func(a *algorithm) { a.Real, a.order = true, gslOrder }),
	ordered("halfcomplex-fftpack", "real data, with the spectrum in FFTPACK's order", machine.stockham).
		with(func(a *algorithm) { a.Real, a.order = true, fftpackOrder }),
}

// Algorithms lists the algorithms.
func Algorithms() (list []Algorithm) {
	for _, a := range algorithms {
		list = append(list, a.Algorithm)
	}
	return list
}

func find(name string) (algorithm, error) {
	var names []string
	for _, a := range algorithms {
		if a.Name == name {
			return a, nil
		}
		names = append(names, a.Name)
	}
	return algorithm{}, fmt.Errorf("unknown algorithm %q: the classic ones are %s", name, strings.Join(names, ", "))
}

// admits says why an algorithm cannot take some data.
func (a algorithm) admits(shape []int, isReal bool) error {
	switch {
	case a.Real && !isReal:
		return fmt.Errorf("%s takes float32 or float64, not complex numbers", a.Name)
	case !a.Real && isReal:
		return fmt.Errorf("%s takes complex64 or complex128, not real numbers", a.Name)
	case a.Real && len(shape) > 1:
		return fmt.Errorf("%s takes one axis, not %d", a.Name, len(shape))
	}
	for _, n := range shape {
		if a.binary && n&(n-1) != 0 {
			return fmt.Errorf("%s takes only powers of two, not length %d", a.Name, n)
		}
		if rough := roughPart(n); rough > 1 {
			return fmt.Errorf("%s takes prime factors up to %d, but length %d has the factor %d", a.Name, maxPrime, n, leastPrime(rough))
		}
	}
	return nil
}

// A goal is what a program does with an algorithm.
type goal int

const (
	forward goal = iota
	inverse
	convolve
)

// A request asks for one program.
type request struct {
	algorithm
	goal goal
}
