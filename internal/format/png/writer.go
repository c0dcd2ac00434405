package png

import (
	"bufio"
	"bytes"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"slices"

	"github.com/klauspost/compress/zlib"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/picture"
)

func check(h format.Header) (int64, error) {
	const compressor = 2 << 20
	memory, err := picture.Check(h, "PNG", types, math.MaxInt32)
	return memory + compressor, err
}

func create(dst io.Writer, h format.Header, _ format.WriteOptions) (io.WriteCloser, error) {
	if _, err := check(h); err != nil {
		return nil, err
	}
	return format.Buffered(h, func(samples []byte) error {
		flat, samples := picture.Flatten(h, samples)
		return encode(dst, flat, samples)
	}), nil
}

// A chunkWriter makes one chunk of each write.
type chunkWriter struct {
	dst  io.Writer
	name string
}

func (w chunkWriter) Write(data []byte) (int, error) {
	head := append(be.AppendUint32(nil, uint32(len(data))), w.name...)
	sum := crc32.Update(crc32.ChecksumIEEE(head[4:]), crc32.IEEETable, data)
	for _, part := range [][]byte{head, data, be.AppendUint32(nil, sum)} {
		if _, err := w.dst.Write(part); err != nil {
			return 0, err
		}
	}
	return len(data), nil
}

func encode(dst io.Writer, h format.Header, samples []byte) error {
	chunks, err := leadingChunks(h)
	if err != nil {
		return err
	}
	if _, err := io.WriteString(dst, signature); err != nil {
		return err
	}
	for _, c := range chunks {
		if _, err := (chunkWriter{dst, c.name}).Write(c.data); err != nil {
			return err
		}
	}
	idat := bufio.NewWriterSize(chunkWriter{dst, "IDAT"}, 256<<10)
	if err := compress(idat, h, samples); err != nil {
		return err
	}
	if err := idat.Flush(); err != nil {
		return err
	}
	_, err = chunkWriter{dst, "IEND"}.Write(nil)
	return err
}

func leadingChunks(h format.Header) ([]chunk, error) {
	pair := func(x, y float64) []byte {
		return be.AppendUint32(be.AppendUint32(nil, uint32(math.Round(x))), uint32(math.Round(y)))
	}
	colourType := []byte{grey, greyAlpha, rgb, rgbAlpha}[h.Dim('S')-1]
	ihdr := append(pair(float64(h.Dim('X')), float64(h.Dim('Y'))), byte(8*h.Type.Size()), colourType, 0, 0, 0)
	colour, _ := h.Native.(colourChunks)
	chunks := append([]chunk{{"IHDR", ihdr}}, colour...)

	if h.Profile != nil {
		iccp := bytes.NewBufferString("ICC profile\x00\x00")
		z := zlib.NewWriter(iccp)
		_, err := z.Write(h.Profile)
		if err := errors.Join(err, z.Close()); err != nil {
			return nil, err
		}
		chunks = append(chunks, chunk{"iCCP", iccp.Bytes()})
	}
	for code, unit := range []string{"", "m"} {
		if x, y := picture.Density(h, unit); min(x, y) >= 1 && max(x, y) <= math.MaxInt32 {
			chunks = append(chunks, chunk{"pHYs", append(pair(x, y), byte(code))})
		}
	}
	return chunks, nil
}

// compress writes every row with the Paeth filter, which suits the smooth
// pictures that filtering makes, and saves trying the other four.
func compress(dst io.Writer, h format.Header, samples []byte) error {
	const paethFilter = 4
	h.Type.SwapBytes(samples)
	pixel := h.Dim('S') * h.Type.Size()
	above := make([]byte, h.Dim('X')*pixel)
	line := make([]byte, 1+len(above))
	line[0] = paethFilter
	z := zlib.NewWriter(dst)
	for row := range slices.Chunk(samples, len(above)) {
		filtered := line[1:]
		for i := range pixel {
			filtered[i] = row[i] - above[i]
		}
		for i := pixel; i < len(row); i++ {
			filtered[i] = row[i] - paeth(int(row[i-pixel]), int(above[i]), int(above[i-pixel]))
		}
		if _, err := z.Write(line); err != nil {
			return err
		}
		above = row
	}
	return z.Close()
}

// paeth returns the neighbour that is closest to left + up - corner.
func paeth(left, up, corner int) byte {
	best, distance := left, max(up-corner, corner-up)
	if d := max(left-corner, corner-left); d < distance {
		best, distance = up, d
	}
	if d := left + up - 2*corner; max(d, -d) < distance {
		best = corner
	}
	return byte(best)
}
