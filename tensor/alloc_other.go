//go:build !linux

package tensor

func machineMemory() uint64 { return 0 }

func preferHugePages([]byte) {}
