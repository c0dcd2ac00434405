// Package tiff reads and writes TIFF and BigTIFF pictures and stacks.
//
// A file is a chain of directories (directory.go). Each describes a page, whose
// samples are cut into chunks, which are strips or tiles (page.go). The first
// page's description arranges the pages along axes, by the convention of ImageJ,
// OME or tifffile, and the writer keeps to the convention that was read.
//
// Uncompressed samples go straight between the file and the caller. All others
// are decoded one band, or row of chunks, at a time.
package tiff

import "github.com/kronconv/kronconv/internal/format"

// Format is TIFF. [format.ReadOptions.Member] picks one page, or one image of
// an OME-TIFF, counting from 0.
var Format = format.Format{
	Name:       "TIFF",
	Extensions: []string{".tif", ".tiff", ".btf", ".tf8"},
	Match:      sniff,
	Open:       open,
	Check:      check,
	Create:     create,
}
