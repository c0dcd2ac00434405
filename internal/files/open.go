// Package files opens arrays by name, whatever their format, and writes files
// that appear whole or not at all.
//
// A name is a path, which may be followed by a colon and a member, as in
// "scan.npz:volume". Errors name the cause, and the caller adds the name.
package files

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/jpeg"
	"github.com/kronconv/kronconv/internal/format/npy"
	"github.com/kronconv/kronconv/internal/format/png"
	"github.com/kronconv/kronconv/internal/format/text"
	"github.com/kronconv/kronconv/internal/format/tiff"
)

var formats = []*format.Format{&npy.Format, &npy.Archive, &tiff.Format, &png.Format, &jpeg.Format}

// textFormat has no signature, so it is the last resort. It is only read.
var textFormat = format.Format{Name: "text", Open: openText}

// ByExtension returns the format that an output of this name is written in.
func ByExtension(path string) (*format.Format, error) {
	ext := strings.ToLower(filepath.Ext(path))
	var known []string
	for _, f := range formats {
		if slices.Contains(f.Extensions, ext) {
			return f, nil
		}
		known = append(known, f.Extensions...)
	}
	return nil, fmt.Errorf("the name must end in one of %s", strings.Join(known, " "))
}

// A File is an open array. If it has an axis S, that axis is last.
type File struct {
	format.Reader
	Format *format.Format
	// Planar is the position of axis S in the file, or -1 if it was not moved.
	Planar int
	file   *os.File
}

// Close closes the file.
func (f *File) Close() error { return f.file.Close() }

// Split separates the path in a name from the member. The name of a file that exists is never split.
func Split(name string) (path, member string) {
	if _, err := os.Lstat(name); err == nil {
		return name, ""
	}
	for i := len(filepath.VolumeName(name)); i < len(name); i++ {
		if name[i] != ':' {
			continue
		}
		if info, err := os.Stat(name[:i]); err == nil && !info.IsDir() {
			return name[:i], name[i+1:]
		}
	}
	return name, ""
}

// Open recognises a file by its content and reads its header.
func Open(name string, limits format.Limits) (*File, error) {
	path, member := Split(name)
	// Opening a pipe would block, so look first.
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, Cause(err)
	case info.IsDir():
		return nil, errors.New("it is a folder")
	case !info.Mode().IsRegular():
		return nil, errors.New("it is not a regular file")
	case info.Size() == 0:
		return nil, errors.New("the file is empty")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, Cause(err)
	}
	f := &File{file: file}
	if f.Format, err = recognise(file, info.Size()); err == nil {
		f.Reader, err = f.Format.Open(file, info.Size(), format.ReadOptions{Limits: limits, Member: member})
	}
	if err != nil {
		file.Close()
		return nil, Cause(err)
	}
	f.Reader, f.Planar = interleave(f.Reader)
	return f, nil
}

func recognise(file *os.File, size int64) (*format.Format, error) {
	head := make([]byte, min(size, format.MagicLen))
	if err := format.ReadFull(file, head, 0); err != nil {
		return nil, err
	}
	for _, f := range formats {
		if f.Match(head) {
			return f, nil
		}
	}
	if f, err := ByExtension(file.Name()); err == nil {
		return nil, fmt.Errorf("it is not a %s file, nor of any other format that can be read", f.Name)
	}
	return &textFormat, nil
}

func openText(src io.ReaderAt, size int64, opts format.ReadOptions) (format.Reader, error) {
	const notBinary = "it is not NumPy, TIFF, PNG or JPEG"
	if opts.Member != "" {
		return nil, fmt.Errorf("%s, so it has no member %q", notBinary, opts.Member)
	}
	if size > text.MaxSize {
		return nil, fmt.Errorf("%s, and too large to be read as text", notBinary)
	}
	data := make([]byte, size)
	if err := format.ReadFull(src, data, 0); err != nil {
		return nil, err
	}
	a, err := text.Parse(data)
	if err != nil {
		return nil, fmt.Errorf("read as text: %w", err)
	}
	return a, opts.Limits.Check(a.Head, size)
}

// Cause strips the operation and the path from an error of the operating system.
func Cause(err error) error {
	switch err := err.(type) { //nolint:errorlint // a wrapped error has context that must stay
	case *fs.PathError:
		return err.Err
	case *os.LinkError:
		return err.Err
	}
	return err
}

// Exists reports whether there is a file or a folder at path.
func Exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
