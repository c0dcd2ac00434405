package tiff

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zlib"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/formattest"
)

func deflated(data []byte) []byte {
	var b bytes.Buffer
	w := zlib.NewWriter(&b)
	_, _ = w.Write(data) // a bytes.Buffer cannot fail
	_ = w.Close()
	return b.Bytes()
}

func square(side uint64, more ...field) []field {
	return append(more, long(tagWidth, side), long(tagHeight, side))
}

func TestRefused(t *testing.T) {
	four := []byte{1, 2, 3, 4}
	loop := build(four, nil, nil)
	copy(loop[len(loop)-4:], loop[4:8])
	badSum := deflated(four)
	badSum[len(badSum)-1]++
	hugeField := build(four, []field{long(tagBits, 8, 8)})
	le.PutUint32(hugeField[dataOffset+4+2+2*12+4:], 1<<31)

	for _, c := range []struct {
		name  string
		file  []byte
		cause string
	}{
		{"empty", nil, "truncated"},
		{"no pages", []byte("II*\x00\x00\x00\x00\x00"), "no pages"},
		{"directory loop", loop, "loop"},
		{"10^18 elements", build(four, square(1e9)), "--max-samples"},
		{"uncompressed lie", build(four, square(10000)), "cannot hold"},
		{"compressed lie", build(four, square(10000, long(tagCompression, 5))), "cannot hold"},
		{"bomb", build(make([]byte, 40000), square(30000, long(tagCompression, 50000))), "--max-expansion"},
		{"bomb of shared strips", build(make([]byte, 10000), slices.Repeat([][]field{square(3000, long(tagCompression, 8))}, 100)...), "--max-expansion"},
		{"bomb in a tile's margin", build(make([]byte, 70000), []field{long(tagCompression, 50000), long(tagTileWidth, 1<<30), long(tagTileHeight, 16)}), "--max-expansion"},
		{"huge zstd window", build([]byte("\x28\xb5\x2f\xfd\x00\x98\x23\x00\x00\x07"), []field{long(tagCompression, 50000)}), "damaged"},
		{"huge field", hugeField, "claims 2147483648 values"},
		{"no width", build(four, []field{long(tagWidth, 0)}), "missing or zero"},
		{"no rows in a strip", build(four, []field{long(tagRowsPerStrip, 0)}), "no pixels"},
		{"too few strips", build(four, []field{long(tagRowsPerStrip, 1)}), "needs 2 strips"},
		{"strip never written", build(four, []field{long(tagStripOffsets, 0)}), "never written"},
		{"strip past the end", build(four, []field{long(tagStripOffsets, 1000)}), "truncated"},
		{"short strip", build(deflated(four[:3]), []field{long(tagCompression, 8)}), "fewer samples"},
		{"wrong checksum", build(badSum, []field{long(tagCompression, 8)}), "checksum"},
		{"mixed depths", build(four, []field{long(tagSamples, 3), long(tagBits, 5, 6, 5)}), "mixed types"},
		{"no palette", build(four, []field{long(tagPhotometric, paletted)}), "palette"},
		{"pages of two sizes", build(four, nil, square(1)), "pages differ"},
		{"MetaMorph stack", build(four, []field{long(tagMetaMorph, 1)}), "STK"},
		{"ImageJ stack cut short", build(four, []field{description("ImageJ=1\nimages=1000\n")}), "promises 1000 pages"},
		{"ImageJ pages missing", stack(3, "ImageJ=1\nchannels=2\nslices=2\n"), "promises 4 pages"},
		{"ImageJ overflow", stack(1, "ImageJ=1\nchannels=2000000000\nslices=2000000000\nframes=2000000000\n"), "--max-samples"},
		{"OME planes missing", stack(3, omeXML(`SizeZ="1000000000" SizeC="1">`)), "promises 1000000000 planes"},
		{"OME pages missing", stack(3, omeXML(`SizeZ="4" SizeC="1"><TiffData PlaneCount="4"/>`)), "more than the 3 pages"},
	} {
		t.Run(c.name, func(t *testing.T) { formattest.Refused(t, Format, c.file, c.cause) })
	}
}

func TestEveryTruncationIsRefused(t *testing.T) {
	file := formattest.Write(t, Format, formattest.Noise(format.Header{Type: format.Uint16, Shape: []int{2, 3, 4}, Axes: "ZYX"}))
	// The last page ends in its two resolutions, which only the first page's are read for.
	for n := range len(file) - 16 {
		formattest.Refused(t, Format, file[:n], "truncated")
	}
}

func TestSurplusIsNotExpanded(t *testing.T) {
	file := build(deflated(make([]byte, 16<<20)), []field{long(tagCompression, 8)})
	if n := formattest.Allocated(func() { formattest.Read(t, Format, file, "") }); n > 1<<20 {
		t.Errorf("reading four pixels allocated %d bytes", n)
	}
}

func TestLimitsCanBeChanged(t *testing.T) {
	bomb := build(make([]byte, 40000), square(30000, long(tagCompression, 50000)))
	if _, err := formattest.Open(Format, bomb, format.ReadOptions{Limits: format.Limits{MaxExpansion: 30000}}); err != nil {
		t.Error(err)
	}
	_, err := formattest.Open(Format, stack(3, ""), format.ReadOptions{Limits: format.Limits{MaxPages: 2}})
	if err == nil || !strings.Contains(err.Error(), "--max-pages") {
		t.Errorf("three pages under a limit of two gave %v", err)
	}
}
