package sched

import (
	"cmp"

	"github.com/klauspost/cpuid/v2"
)

// Caches holds data cache sizes in bytes. A size of zero or less is unknown.
type Caches struct {
	L1, L2, L3 int
}

// typical stands in for what the processor does not report, as on arm64 Linux
// and many virtual machines. The sizes are low for a current server, because
// blocks that are too small cost less than blocks that are too large.
var typical = Caches{L1: 32 << 10, L2: 512 << 10, L3: 16 << 20}

// Detect returns this processor's cache sizes, with typical ones where it reports none.
func Detect() Caches {
	c := cpuid.CPU.Cache
	return Caches{L1: c.L1D, L2: c.L2, L3: c.L3}.or(typical)
}

// OrDetected returns c with each unknown size taken from [Detect].
func (c Caches) OrDetected() Caches { return c.or(Detect()) }

func (c Caches) or(d Caches) Caches {
	return Caches{
		L1: cmp.Or(max(c.L1, 0), d.L1),
		L2: cmp.Or(max(c.L2, 0), d.L2),
		L3: cmp.Or(max(c.L3, 0), d.L3),
	}
}
