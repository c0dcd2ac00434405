package npy

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/klauspost/compress/flate"

	"github.com/kronconv/kronconv/internal/format"
)

// maxDeflate is the most that deflate can expand.
const maxDeflate = 1032

// Archive is the .npz format. It writes one uncompressed member, as numpy.savez does.
var Archive = format.Format{
	Name:       "NPZ",
	Extensions: []string{".npz"},
	Match: func(head []byte) bool {
		return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x05\x06"))
	},
	Open:   openArchive,
	Check:  Format.Check,
	Create: createArchive,
}

// memberName is the [format.Header.Native] of an array in an archive.
type memberName string

// A MembersError says that an archive has several arrays, and none was chosen.
type MembersError struct{ Names []string }

func (e *MembersError) Error() string {
	return fmt.Sprintf("it holds %d arrays (%s): choose one as FILE.npz:NAME", len(e.Names), listNames(e.Names))
}

func listNames(names []string) string {
	const shown = 12
	if len(names) > shown {
		names = append(names[:shown:shown], "...")
	}
	return strings.Join(names, ", ")
}

func openArchive(src io.ReaderAt, size int64, opts format.ReadOptions) (format.Reader, error) {
	archive, err := zip.NewReader(src, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // names are never used as paths
		return nil, fmt.Errorf("the archive is truncated or damaged: %w", err)
	}
	archive.RegisterDecompressor(zip.Deflate, flate.NewReader)
	if err := opts.Limits.CheckPages(len(archive.File)); err != nil {
		return nil, err
	}
	file, name, err := choose(archive.File, opts.Member)
	if err != nil {
		return nil, err
	}
	stored, full := file.CompressedSize64, file.UncompressedSize64
	if stored > uint64(size) || full/maxDeflate > stored || file.Method == zip.Store && full != stored {
		return nil, fmt.Errorf("member %q claims %d bytes, which the archive cannot hold", name, full)
	}
	r, err := open(&member{file: file}, int64(full), int64(stored), opts.Limits, memberName(name))
	if err != nil {
		return nil, fmt.Errorf("member %q: %w", name, err)
	}
	return r, nil
}

func choose(files []*zip.File, want string) (*zip.File, string, error) {
	var arrays []*zip.File
	var names []string
	for _, f := range files {
		if name, ok := strings.CutSuffix(f.Name, ".npy"); ok {
			arrays, names = append(arrays, f), append(names, name)
		}
	}
	switch {
	case len(arrays) == 0:
		return nil, "", errors.New("the archive holds no NumPy array")
	case want == "" && len(arrays) == 1:
		return arrays[0], names[0], nil
	case want == "":
		return nil, "", &MembersError{names}
	}
	for _, name := range []string{want, strings.TrimSuffix(want, ".npy")} {
		if i := slices.Index(names, name); i >= 0 {
			return arrays[i], name, nil
		}
	}
	return nil, "", fmt.Errorf("it has no array %q, only %s", want, listNames(names))
}

// member reads a member at any offset. Going back starts it again.
type member struct {
	file   *zip.File
	stream io.Reader
	at     int64
}

func (m *member) ReadAt(p []byte, off int64) (n int, err error) {
	defer func() {
		if err != nil {
			m.stream = nil
		}
	}()
	if m.stream == nil || off < m.at {
		if m.stream, err = m.file.Open(); err != nil {
			return 0, err
		}
		m.at = 0
	}
	if _, err := io.CopyN(io.Discard, m.stream, off-m.at); err != nil {
		return 0, err
	}
	if n, err = io.ReadFull(m.stream, p); err != nil {
		return n, err
	}
	m.at = off + int64(n)
	if uint64(m.at) == m.file.UncompressedSize64 {
		// The checksum is compared only when the end is read.
		if _, err := io.Copy(io.Discard, m.stream); err != nil {
			return 0, err
		}
	}
	return n, nil
}

func createArchive(dst io.Writer, h format.Header, _ format.WriteOptions) (io.WriteCloser, error) {
	name, _ := h.Native.(memberName)
	archive := zip.NewWriter(dst)
	w, err := archive.CreateHeader(&zip.FileHeader{Name: cmp.Or(string(name), "arr_0") + ".npy", Method: zip.Store})
	if err != nil {
		return nil, err
	}
	_, err = w.Write(Preamble(h))
	return format.Counted(w, h, archive.Close), err
}
