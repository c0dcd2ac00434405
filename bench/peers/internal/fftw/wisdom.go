package fftw

/*
#include <fftw3.h>
#include <stdlib.h>
*/
import "C"

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"unsafe"

	"github.com/google/renameio/v2"
	"github.com/klauspost/cpuid/v2"
)

// withWisdom loads the wisdom of one precision, runs plan, and saves what is new.
func withWisdom(dir string, single bool, plan func() error) error {
	path := wisdomPath(dir, single)
	known, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err == nil && !importWisdom(single, string(known)) {
		return fmt.Errorf("fftw: %s is damaged or from another build of FFTW: delete it", path)
	}
	if err := plan(); err != nil {
		return err
	}
	// Entries come out in any order, but planning only ever adds to them.
	all := exportWisdom(single)
	if len(all) == len(known) {
		return nil
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	return renameio.WriteFile(path, []byte(all), 0o600)
}

// wisdomPath depends on the processor, because FFTW would accept the plans of
// another one from a shared home folder.
func wisdomPath(dir string, single bool) string {
	precision := "double"
	if single {
		precision = "single"
	}
	key := fmt.Sprintln(Version(), cpuid.CPU.BrandName, cpuid.CPU.Family, cpuid.CPU.Model)
	return filepath.Join(dir, fmt.Sprintf("%s-%08x.wisdom", precision, crc32.ChecksumIEEE([]byte(key))))
}

func importWisdom(single bool, wisdom string) bool {
	text := C.CString(wisdom)
	defer C.free(unsafe.Pointer(text))
	if single {
		return C.fftwf_import_wisdom_from_string(text) != 0
	}
	return C.fftw_import_wisdom_from_string(text) != 0
}

func exportWisdom(single bool) string {
	var text *C.char
	if single {
		text = C.fftwf_export_wisdom_to_string()
	} else {
		text = C.fftw_export_wisdom_to_string()
	}
	defer C.free(unsafe.Pointer(text))
	return C.GoString(text)
}
