// Package jpeg reads and writes JPEG photographs, upright and with their colour profile.
//
// The standard library codes the pixels. The segments around them are read here,
// for the profile and to refuse a false size before anything is allocated.
package jpeg

import (
	"bytes"
	"encoding/binary"

	"github.com/kronconv/kronconv/internal/format"
)

// Format is JPEG.
var Format = format.Format{
	Name:       "JPEG",
	Extensions: []string{".jpg", ".jpeg"},
	Match:      func(head []byte) bool { return bytes.HasPrefix(head, []byte{0xff, startOfImage, 0xff}) },
	Open:       open,
	Types:      types,
	Check:      check,
	Create:     create,
}

var (
	types = []format.Type{format.Uint8, format.Bool}
	be    = binary.BigEndian
)

// Markers, each of which follows a byte 0xff.
const (
	baselineFrame    = 0xc0
	extendedFrame    = 0xc1
	progressiveFrame = 0xc2
	firstRestart     = 0xd0
	startOfImage     = 0xd8
	endOfImage       = 0xd9
	startOfScan      = 0xda
	jfifSegment      = 0xe0
	profileSegment   = 0xe2
)

// The names with which segments start.
const (
	jfifName    = "JFIF\x00"
	profileName = "ICC_PROFILE\x00"
)
