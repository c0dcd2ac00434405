package classic

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/kronconv/kronconv/tensor"
)

// A Procedure is something that Venkovic and Anzt time. The first seven have the numbers of their algorithms.
type Procedure int

// The procedures. P is the digit reversal of every axis, A is the butterflies,
// so that the DFT is A·P, and g is the kernel's spectrum.
const (
	Reversal            Procedure = iota + 1 // P
	UnorderedForward                         // A
	Forward                                  // A·P
	UnorderedBackward                        // Ā/n
	Backward                                 // Ā·P/n
	StandardConvolution                      // Ā·P·g·A·P/n
	AvoidingConvolution                      // Ā·ĝ·Aᵀ/n

	TableReversal    // Reversal, one element at a time from a table of indices, not in tiles
	TableConvolution // StandardConvolution with TableReversal

	GoodThomasConvolution  // prime factors, with four permutations
	PrimeFactorConvolution // prime factors, with the two permutations of their section 7.2
)

func (p Procedure) request() (request, error) {
	reversal, butterflies := perAxis(machine.digitReversal), perAxis(machine.unordered)
	tabled := func(c machine, axes []int) formula { return byTable(reversal(c, axes)) }
	full := func(permute func(machine, []int) formula) func(machine, []int) formula {
		return func(c machine, axes []int) formula { return compose(butterflies(c, axes), permute(c, axes)) }
	}
	use := func(f func(machine, []int) formula, g goal) (request, error) {
		return request{algorithm{Algorithm: Algorithm{Name: "the experiment"}, forward: f}, g}, nil
	}
	named := func(name string) (request, error) {
		a, err := find(name)
		return request{a, convolve}, err
	}
	switch p {
	case Reversal:
		return use(reversal, forward)
	case UnorderedForward:
		return use(butterflies, forward)
	case Forward:
		return use(full(reversal), forward)
	case UnorderedBackward:
		return use(butterflies, inverse)
	case Backward:
		return use(full(reversal), inverse)
	case StandardConvolution:
		return use(full(reversal), convolve)
	case AvoidingConvolution:
		return named("permutation-avoiding")
	case TableReversal:
		return use(tabled, forward)
	case TableConvolution:
		return use(full(tabled), convolve)
	case GoodThomasConvolution:
		return named("good-thomas")
	case PrimeFactorConvolution:
		return named("prime-factor")
	}
	return request{}, fmt.Errorf("classic: there is no procedure %d", p)
}

func requestsOf(procedures []Procedure) (requests []request, err error) {
	if len(procedures) == 0 {
		return nil, errors.New("classic: the experiment has no procedure")
	}
	for _, p := range procedures {
		r, err := p.request()
		if err != nil {
			return nil, err
		}
		requests = append(requests, r)
	}
	return requests, nil
}

// An Experiment is procedures that share their tables and work arrays.
// Any number of goroutines may share it.
type Experiment struct {
	suite      *suite[complex128]
	procedures []Procedure
}

// NewExperiment prepares procedures for inputs of the kernel's shape. It does not keep the kernel.
func NewExperiment(ctx context.Context, procedures []Procedure, kernel *tensor.Tensor[complex128], o Options) (*Experiment, error) {
	requests, err := requestsOf(procedures)
	if err != nil {
		return nil, err
	}
	s, err := withKernel(ctx, kernel, o, requests...)
	if err != nil {
		return nil, wrap(err)
	}
	return &Experiment{s, slices.Clone(procedures)}, nil
}

// ExperimentMemory is [Memory] for [NewExperiment].
func ExperimentMemory(procedures []Procedure, shape []int, o Options) (int64, error) {
	requests, err := requestsOf(procedures)
	if err != nil {
		return 0, err
	}
	return memoryOf[complex128](shape, o, requests...)
}

// Apply runs one of the prepared procedures from src to dst, which may be src.
func (e *Experiment) Apply(ctx context.Context, workers int, p Procedure, dst, src *tensor.Tensor[complex128]) error {
	which := slices.Index(e.procedures, p)
	if which < 0 {
		return fmt.Errorf("classic: procedure %d was not prepared", p)
	}
	return e.suite.apply(ctx, workers, which, dst, src)
}
