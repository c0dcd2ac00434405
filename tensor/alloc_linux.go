package tensor

import "syscall"

// machineMemory returns the size of memory and swap in bytes, or 0 if unknown.
func machineMemory() uint64 {
	var info syscall.Sysinfo_t
	if syscall.Sysinfo(&info) != nil {
		return 0
	}
	return uint64(info.Totalram+info.Totalswap) * uint64(info.Unit) //nolint:unconvert // narrower on 32-bit machines
}

// preferHugePages asks for transparent huge pages under b. A tile touches
// hundreds of distant rows, which overflows the TLB with small pages.
func preferHugePages(b []byte) {
	b = b[-address(b)%hugePage:]
	if b = b[:len(b)/hugePage*hugePage]; len(b) > 0 {
		_ = syscall.Madvise(b, syscall.MADV_HUGEPAGE) // only advice: small pages work too
	}
}
