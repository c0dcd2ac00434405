package npy

import (
	"archive/zip"
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/formattest"
)

// archive zips one file under each of the names.
func archive(t testing.TB, method uint16, data []byte, names ...string) []byte {
	return zipped(t, func(w *zip.Writer) error {
		for i, name := range names {
			member, err := w.CreateHeader(&zip.FileHeader{Name: name, Method: method})
			if err != nil {
				return err
			}
			data := slices.Clone(data)
			data[len(data)-1] = byte(i)
			if _, err := member.Write(data); err != nil {
				return err
			}
		}
		return nil
	})
}

func zipped(t testing.TB, fill func(*zip.Writer) error) []byte {
	var buf bytes.Buffer
	w := zip.NewWriter(&buf)
	if err := errors.Join(fill(w), w.Close()); err != nil {
		t.Fatal(err)
	}
	return buf.Bytes()
}

var sixteen = claiming("'|u1'", "(16,)")

func TestMembers(t *testing.T) {
	for _, method := range []uint16{zip.Store, zip.Deflate} {
		data := archive(t, method, sixteen, "a.npy", "b.npy", "notes.txt")
		for member, last := range map[string]byte{"a": 0, "b": 1, "b.npy": 1} {
			if a := formattest.Read(t, Archive, data, member); a.Data[15] != last {
				t.Errorf("member %s ends in %d, want %d", member, a.Data[15], last)
			}
		}
		formattest.Refused(t, Archive, data, "it holds 2 arrays (a, b)")
		if _, err := formattest.Open(Archive, data, format.ReadOptions{Member: "c"}); err == nil || err.Error() != `it has no array "c", only a, b` {
			t.Errorf("a missing member gave %v", err)
		}
		copied := formattest.Write(t, Archive, formattest.Read(t, Archive, data, "b"))
		formattest.Read(t, Archive, copied, "b")
	}
}

func TestDamagedArchives(t *testing.T) {
	flipped := archive(t, zip.Store, sixteen, "a.npy")
	flipped[bytes.Index(flipped, []byte("(16,)}"))+10] ^= 1
	formattest.Refused(t, Archive, flipped, "checksum")
	formattest.Refused(t, Archive, archive(t, zip.Store, sixteen, "a.txt"), "no NumPy array")

	lying := zipped(t, func(w *zip.Writer) error {
		member, err := w.CreateRaw(&zip.FileHeader{Name: "a.npy", Method: zip.Deflate, CompressedSize64: 4, UncompressedSize64: 1 << 40})
		if err == nil {
			_, err = member.Write(make([]byte, 4))
		}
		return err
	})
	formattest.Refused(t, Archive, lying, "cannot hold")
}

func TestBomb(t *testing.T) {
	if testing.Short() {
		t.Skip("compresses 257 MiB")
	}
	const mebibytes = format.SmallFile>>20 + 1
	bomb := zipped(t, func(w *zip.Writer) error {
		member, err := w.Create("zeros.npy")
		if err != nil {
			return err
		}
		_, err = member.Write(Preamble(format.Header{Type: format.Uint8, Shape: []int{mebibytes, 1 << 20}}))
		for i, zeros := 0, make([]byte, 1<<20); i < mebibytes && err == nil; i++ {
			_, err = member.Write(zeros)
		}
		return err
	})
	formattest.Refused(t, Archive, bomb, "--max-expansion")
	if _, err := formattest.Open(Archive, bomb, format.ReadOptions{Limits: format.Limits{MaxExpansion: 2000}}); err != nil {
		t.Errorf("with the limit raised: %v", err)
	}
}

func FuzzNPZ(f *testing.F) {
	formattest.Fuzz(f, Archive, true, archive(f, zip.Store, sixteen, "a.npy"), archive(f, zip.Deflate, spellings[1], "a.npy", "b"))
}
