package bench

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/kronconv/kronconv/bench/classic"
	"github.com/kronconv/kronconv/stage"
	"github.com/kronconv/kronconv/tensor"
)

const (
	paperRepeats = 5
	// paperArrays are an input, an output, and a spectrum for the checks.
	paperArrays = 3
)

// paperShapes are the paper's smaller sizes, a power of 8 for each rank, and 2¹²·3²·5·7 for the prime factors.
var paperShapes = [][]int{{1 << 18}, {1 << 20}, {1 << 22}, {512, 512}, {1024, 1024}, {64, 64, 64}, {128, 128, 128}, {1290240}}

// A Paper is the experiment of Venkovic and Anzt, "Permutation-Avoiding
// FFT-Based Convolution", on complex128. The zero value takes a minute or two.
// docs/algorithms.md compares its results with theirs.
type Paper struct {
	// Shapes get Algorithms 1 to 7 at each radix of which all their axes are
	// powers. A shape with an axis that has several primes gets the
	// prime-factor convolutions, at the largest radix.
	Shapes [][]int
	// Radices default to 2, 4 and 8.
	Radices []int
	// Workers defaults to one, as in the paper.
	Workers int
	ISA     stage.ISA
	// Repeats is the number of samples behind each median. The default is 5.
	Repeats int
	// Memory caps the bytes in use at one time. The default is half of the machine's.
	Memory int64
	// Progress is called before the first timing and whenever rows have been
	// added, with the fraction that is done. An error ends the experiment.
	Progress func(r *PaperResult, done float64) error
}

// engineProcedure stands for the engine among the paper's procedures.
const engineProcedure classic.Procedure = 0

// A trial is one row of a bout. Its time is set against that of its base.
type trial struct {
	name            string
	procedure, base classic.Procedure
}

var (
	radixTrials = []trial{
		{"1 permutation", classic.Reversal, classic.Forward},
		{"1 permutation, by table", classic.TableReversal, classic.Forward},
		{"2 unordered forward", classic.UnorderedForward, classic.Forward},
		{"3 forward", classic.Forward, classic.Forward},
		{"4 unordered backward", classic.UnorderedBackward, classic.Forward},
		{"5 backward", classic.Backward, classic.Forward},
		{"6 standard convolution", classic.StandardConvolution, classic.AvoidingConvolution},
		{"6 standard convolution, by table", classic.TableConvolution, classic.AvoidingConvolution},
		{"7 permutation-avoiding", classic.AvoidingConvolution, classic.AvoidingConvolution},
		{Engine, engineProcedure, classic.AvoidingConvolution},
	}
	primeTrials = []trial{
		{"prime factors, four permutations", classic.GoodThomasConvolution, classic.PrimeFactorConvolution},
		{"prime factors, two permutations", classic.PrimeFactorConvolution, classic.PrimeFactorConvolution},
		{"7 permutation-avoiding", classic.AvoidingConvolution, classic.PrimeFactorConvolution},
		{Engine, engineProcedure, classic.PrimeFactorConvolution},
	}
)

// A bout is the trials of one shape and radix, which are timed in the same rounds.
type bout struct {
	shape   []int
	options classic.Options
	trials  []trial
}

func (b bout) String() string {
	return fmt.Sprintf("%s at radix %d", shapeText(b.shape), b.options.Radix)
}

func (b bout) engine() variant { return variant{algorithm: Engine, isa: b.options.ISA} }

func (b bout) procedures() (list []classic.Procedure) {
	for _, t := range b.trials {
		if t.procedure != engineProcedure {
			list = append(list, t.procedure)
		}
	}
	return list
}

// Check returns the error with which [Paper.Run] would refuse the experiment. It allocates no arrays.
func (p Paper) Check() error {
	_, err := p.arrange()
	return err
}

// arrange fills in the defaults, and lists the bouts.
func (p *Paper) arrange() (bouts []bout, err error) {
	p.Workers, p.Repeats = cmp.Or(p.Workers, 1), cmp.Or(p.Repeats, paperRepeats)
	s := Study{Shapes: p.Shapes, Workers: []int{p.Workers}, ISAs: []stage.ISA{p.ISA}, Repeats: p.Repeats, Memory: p.Memory}
	if len(p.Shapes) == 0 {
		s.Shapes = paperShapes
	}
	if err := s.settle(); err != nil {
		return nil, fmt.Errorf("bench: %w", err)
	}
	p.ISA, p.Memory = s.ISAs[0], s.Memory
	if p.Radices = slices.Compact(slices.Sorted(slices.Values(p.Radices))); len(p.Radices) == 0 {
		p.Radices = []int{2, 4, 8}
	}
	for _, r := range p.Radices {
		if r != 2 && r != 4 && r != 8 {
			return nil, fmt.Errorf("bench: radix %d: the paper has 2, 4 and 8", r)
		}
	}
	for _, shape := range s.Shapes {
		more, err := p.bouts(shape)
		if err == nil && len(more) == 0 && len(p.Shapes) > 0 {
			err = fmt.Errorf("its axes are not all powers of one of the radices %v, and none has several primes", p.Radices)
		}
		if err != nil {
			return nil, fmt.Errorf("bench: shape %s: %w", shapeText(shape), err)
		}
		bouts = append(bouts, more...)
	}
	return bouts, nil
}

func (p *Paper) bouts(shape []int) (bouts []bout, err error) {
	if _, err := tensor.Size[complex128](shape...); err != nil {
		return nil, err
	}
	for i, r := range p.Radices {
		b := bout{shape: shape, options: classic.Options{ISA: p.ISA, Workers: p.Workers, Radix: r}}
		switch {
		case !slices.ContainsFunc(shape, func(n int) bool { return withoutFactor(n, r) > 1 }):
			b.trials = radixTrials
		case i == len(p.Radices)-1 && slices.ContainsFunc(shape, severalPrimes):
			b.trials = primeTrials
		default:
			continue
		}
		if err := p.fits(b); err != nil {
			return nil, err
		}
		bouts = append(bouts, b)
	}
	return bouts, nil
}

func (p *Paper) fits(b bout) error {
	need := paperArrays * int64(elements["complex128"].bytes) * int64(points(b.shape))
	if need <= p.Memory {
		theirs, err1 := classic.ExperimentMemory(b.procedures(), b.shape, b.options)
		ours, err2 := memoryOf[complex128](b.engine(), b.shape, p.Workers)
		if err := errors.Join(err1, err2); err != nil {
			return err
		}
		need += theirs + ours
	}
	if need > p.Memory {
		return fmt.Errorf("it does not fit in memory: it needs at least %s, and the budget is %s",
			humanize.IBytes(uint64(need)), humanize.IBytes(uint64(max(p.Memory, 0))))
	}
	return nil
}

func withoutFactor(n, factor int) int {
	for n%factor == 0 {
		n /= factor
	}
	return n
}

func severalPrimes(n int) bool {
	for p := 2; p <= n/p; p++ {
		if n%p == 0 {
			return withoutFactor(n, p) > 1
		}
	}
	return false
}
