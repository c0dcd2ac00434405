package npy

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/formattest"
)

func TestOracle(t *testing.T) { formattest.Oracle(t, Format) }

func TestRoundTrip(t *testing.T) {
	for kind := format.Bool; kind <= format.Complex128; kind++ {
		for _, shape := range [][]int{{1}, {7}, {2, 3, 5}, slices.Repeat([]int{1}, 32)} {
			a := formattest.Noise(format.Header{Type: kind, Shape: shape})
			formattest.RoundTrip(t, Format, a)
			formattest.RoundTrip(t, Archive, a)
			if n := len(Preamble(a.Head)); n%align != 0 {
				t.Errorf("the samples of shape %v start at %d", shape, n)
			}
		}
	}
}

// file makes a version 1 file from the text of its header.
func file(dict string, samples ...byte) []byte {
	return append(append(binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(dict))), dict...), samples...)
}

func claiming(descr, shape string) []byte {
	return file(fmt.Sprintf("{'descr': %s, 'fortran_order': False, 'shape': %s}", descr, shape), make([]byte, 16)...)
}

var spellings = [][]byte{
	file("{'descr': '>u2', 'fortran_order': False, 'shape': (2, 2), }  \n", 0, 1, 0, 2, 0, 3, 0, 4),
	file(`{"shape":(2L,2L,),u"fortran_order":True,"descr":u"=u2"}`, 1, 0, 3, 0, 2, 0, 4, 0, 9, 9),
}

func TestSpellings(t *testing.T) {
	for _, data := range spellings {
		if a := formattest.Read(t, Format, data, ""); !bytes.Equal(a.Data, []byte{1, 0, 2, 0, 3, 0, 4, 0}) {
			t.Errorf("%q read as %v", data, a.Data)
		}
	}
}

var refusals = map[string][]byte{
	"object (pickled) arrays":         claiming("'|O'", "(2,)"),
	"structured arrays":               claiming("[('a', '<f4')]", "(2,)"),
	`sample type "<f16"`:              claiming("'<f16'", "(1,)"),
	`sample type ""`:                  claiming("''", "(1,)"),
	"axis 1 of shape 2x0x4 is empty":  claiming("'<f4'", "(2, 0, 4)"),
	"--max-samples":                   claiming("'<f8'", "(1000000000, 1000000000)"),
	"more than the limit":             claiming("'<f8'", "(4294967296, 4294967296, 2)"),
	"needs 8626756352 bytes, and 16":  claiming("'<f4'", "(1292, 1292, 1292)"),
	"expected the length of an axis":  claiming("'<f4'", "(-1,)"),
	"the length of an axis at \"9999": claiming("'<f4'", "(99999999999999999999,)"),
	"33 axes":                         claiming("'<f4'", "("+strings.Repeat("1,", 33)+")"),
	"lacks descr":                     file("{'shape': (1,)}"),
	"a closing quote":                 file("{'shape"),
	"version 4.0":                     []byte(magic + "\x04\x00\x00\x00\x00\x00"),
	"claims 4294967295 bytes":         []byte(magic + "\x02\x00\xff\xff\xff\xff"),
}

func TestRefusals(t *testing.T) {
	for cause, data := range refusals {
		formattest.Refused(t, Format, data, cause)
	}
}

func TestEveryTruncationIsRefused(t *testing.T) {
	a := formattest.Noise(format.Header{Type: format.Float32, Shape: []int{2, 3}})
	for _, f := range []format.Format{Format, Archive} {
		whole := formattest.Write(t, f, a)
		for n := range whole {
			formattest.Refused(t, f, whole[:n], "truncated")
		}
	}
}

func TestFortranInWindows(t *testing.T) {
	// The long first axis makes columns straddle the pieces in which the file is read.
	for _, shape := range [][3]int{{5, 4, 3}, {7, 1, 2}, {100003, 2, 2}} {
		stored := formattest.Noise(format.Header{Type: format.Uint8, Shape: shape[:]})
		var want []byte
		for i := range shape[0] {
			for j := range shape[1] {
				for k := range shape[2] {
					want = append(want, stored.Data[i+shape[0]*(j+shape[1]*k)])
				}
			}
		}
		for _, window := range []int{len(want) / 7, len(want) / 2, len(want)} {
			r := fromFortran(&reader{src: stored, head: stored.Head}, window)
			if got, err := format.ReadAll(r); err != nil || !bytes.Equal(got.Data, want) {
				t.Errorf("shape %v in windows of %d bytes is wrong (error: %v)", shape, window, err)
			}
		}
	}
}

func FuzzNPY(f *testing.F) {
	seeds := slices.Clone(spellings)
	for _, data := range refusals {
		seeds = append(seeds, data)
	}
	formattest.Fuzz(f, Format, true, seeds...)
}
