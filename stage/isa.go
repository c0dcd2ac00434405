package stage

import (
	"fmt"
	"slices"
	"strings"

	"github.com/klauspost/cpuid/v2"
)

// An ISA is an instruction set. Results may differ in the last bits between two of them.
type ISA int

// The instruction sets.
const (
	Auto   ISA = iota // the best that the processor has
	Go                // portable, one lane
	AVX2              // with FMA
	AVX512            // the F and DQ subsets
	NEON
)

var isaNames = []string{"auto", "go", "avx2", "avx512", "neon"}

// String returns the name that the command line uses.
func (i ISA) String() string {
	if i < 0 || int(i) >= len(isaNames) {
		return fmt.Sprintf("ISA(%d)", int(i))
	}
	return isaNames[i]
}

// MarshalText returns the name.
func (i ISA) MarshalText() ([]byte, error) { return []byte(i.String()), nil }

// UnmarshalText accepts a name in either case.
func (i *ISA) UnmarshalText(text []byte) error {
	found := slices.Index(isaNames, strings.ToLower(string(text)))
	if found < 0 {
		return fmt.Errorf("unknown instruction set %q: choose from %s", text, strings.Join(isaNames, ", "))
	}
	*i = ISA(found)
	return nil
}

var supported = detect()

func detect() []ISA {
	// cpuid reports a feature only if the operating system saves its registers.
	// Every arm64 processor that Go runs on has NEON.
	has := map[ISA]bool{
		AVX512: cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512DQ, cpuid.AVX2),
		AVX2:   cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3),
		NEON:   true,
	}
	var list []ISA
	for _, isa := range []ISA{AVX512, AVX2, NEON} {
		if has[isa] && slices.ContainsFunc(assembly, func(c *code) bool { return c.isa == isa }) {
			list = append(list, isa)
		}
	}
	return append(list, Go)
}

// Supported lists the instruction sets that this processor and build can run, best first.
func Supported() []ISA { return slices.Clone(supported) }

// Resolve turns [Auto] into the best instruction set, and refuses one that cannot run here.
func (i ISA) Resolve() (ISA, error) {
	if i == Auto {
		return supported[0], nil
	}
	if !slices.Contains(supported, i) {
		return Auto, fmt.Errorf("instruction set %v is not supported by this processor or build, which has %v", i, supported)
	}
	return i, nil
}
