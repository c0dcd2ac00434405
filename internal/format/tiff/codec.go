package tiff

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/image/tiff/lzw"
)

const compressionNone = 1

// A codec is a compression scheme.
type codec struct {
	name string
	// ratio bounds the bytes that one stored byte can stand for, so that a
	// size that cannot be true is refused before anything is allocated.
	ratio uint64
	// state is about how many bytes the decoder holds.
	state int64
	// expand fills dst and goes no further, however much more src would give.
	expand func(x *expander, dst, src []byte) error
}

var codecs = map[int]codec{
	compressionNone: {"uncompressed", 1, 0, nil},
	5:               {"LZW", 2731, 32 << 10, (*expander).lzw}, // 4096 bytes for a 12-bit code
	8:               {"deflate", 1032, 64 << 10, (*expander).deflate},
	32946:           {"deflate", 1032, 64 << 10, (*expander).deflate},
	32773:           {"PackBits", 64, 0, (*expander).packBits},
	50000:           {"zstd", 1 << 15, 2 * zstdWindow, (*expander).zstd}, // 128 KiB for a 4-byte block
	34926:           {"zstd", 1 << 15, 2 * zstdWindow, (*expander).zstd},
}

func unsupportedCompression(code int) error {
	name, ok := map[int]string{
		2: "CCITT", 3: "CCITT", 4: "CCITT", 6: "JPEG", 7: "JPEG", 33003: "JPEG 2000", 33005: "JPEG 2000",
		34712: "JPEG 2000", 34887: "LERC", 34925: "LZMA", 50001: "WebP", 50002: "JPEG XL",
	}[code]
	if !ok {
		name = fmt.Sprint("type ", code)
	}
	return fmt.Errorf("%s compression is not supported; save the file uncompressed or with LZW, deflate, PackBits or zstd", name)
}

// An expander keeps decoders, which are costly to make, from one strip to the next.
type expander struct {
	zlibReader io.ReadCloser
	zstdReader *zstd.Decoder
}

var errShort = errors.New("it holds fewer samples than the directory claims")

func fillFrom(r io.Reader, dst []byte) error {
	_, err := io.ReadFull(r, dst)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errShort
	}
	return err
}

// fillAndVerify also reads the end of the stream, where the checksum is.
func fillAndVerify(r io.Reader, dst []byte) error {
	if err := fillFrom(r, dst); err != nil {
		return err
	}
	// A last strip may be padded to full height, so more data is no fault.
	if _, err := r.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

func (*expander) lzw(dst, src []byte) error {
	return fillFrom(lzw.NewReader(bytes.NewReader(src), lzw.MSB, 8), dst)
}

func (x *expander) deflate(dst, src []byte) (err error) {
	if r, ok := x.zlibReader.(zlib.Resetter); ok {
		err = r.Reset(bytes.NewReader(src), nil)
	} else {
		x.zlibReader, err = zlib.NewReader(bytes.NewReader(src))
	}
	if err != nil {
		x.zlibReader = nil
		return err
	}
	return fillAndVerify(x.zlibReader, dst)
}

// zstdWindow is the window of zstd's level 19. Higher levels are allowed more
// only for chunks that large, because the decoder allocates what a frame claims.
const zstdWindow = 8 << 20

func (x *expander) zstd(dst, src []byte) (err error) {
	if x.zstdReader == nil {
		// With a concurrency of 1 the decoder starts no goroutine and needs no Close.
		if x.zstdReader, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1)); err != nil {
			return err
		}
	}
	window := zstd.WithDecoderMaxWindow(max(zstdWindow, 2*uint64(len(dst))))
	if err := x.zstdReader.ResetWithOptions(bytes.NewReader(src), window); err != nil {
		return err
	}
	return fillAndVerify(x.zstdReader, dst)
}

func (*expander) packBits(dst, src []byte) error {
	for len(dst) > 0 {
		if len(src) < 2 {
			return errShort
		}
		switch n := int(int8(src[0])); {
		case n >= 0:
			literal := src[1:min(n+2, len(src))]
			dst, src = dst[copy(dst, literal):], src[1+len(literal):]
		case n == -128:
			src = src[1:]
		default:
			run := dst[:min(1-n, len(dst))]
			for i := range run {
				run[i] = src[1]
			}
			dst, src = dst[len(run):], src[2:]
		}
	}
	return nil
}
