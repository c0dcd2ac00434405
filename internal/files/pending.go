package files

import (
	"bufio"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

const partSuffix = ".part"

// A Pending file is written under a hidden name in its final folder, and
// takes its real name when it is committed.
type Pending struct {
	*os.File
	path string
}

// Resolve returns the absolute path, without symbolic links, that writing to path would change.
func Resolve(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	} else if dir := filepath.Dir(path); dir != path {
		path = filepath.Join(Resolve(dir), filepath.Base(path))
	}
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}

// partPrefix starts the hidden names for one output. A hash keeps them short enough for any name.
func partPrefix(path string) string {
	h := fnv.New64a()
	h.Write([]byte(filepath.Base(path)))
	return fmt.Sprintf(".kronconv-%016x-", h.Sum64())
}

// Create starts a file, and the folders above it. A file that it replaces keeps its permissions.
func Create(path string) (*Pending, error) {
	path = Resolve(path)
	old, err := os.Stat(path)
	exists := err == nil
	if exists && !old.Mode().IsRegular() {
		return nil, errors.New("it exists and is not a regular file")
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return nil, Cause(err)
	}
	name := fmt.Sprintf("%s%08x%s", partPrefix(path), rand.Uint32(), partSuffix)
	file, err := os.OpenFile(filepath.Join(filepath.Dir(path), name), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, Cause(err)
	}
	if exists {
		_ = file.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	return &Pending{File: file, path: path}, nil
}

// Commit closes the file and gives it its real name. That is safe against a
// killed process and a full disk. Sync first to be safe against a power cut too.
func (p *Pending) Commit() error {
	if err := p.Close(); err != nil {
		return Cause(err)
	}
	return Cause(os.Rename(p.Name(), p.path))
}

// Discard removes the file, unless it was committed.
func (p *Pending) Discard() {
	p.Close()
	os.Remove(p.Name())
}

// Write creates a file from what write produces, or leaves path as it was.
func Write(path string, sync bool, write func(io.Writer) error) error {
	p, err := Create(path)
	if err != nil {
		return err
	}
	defer p.Discard()
	buffered := bufio.NewWriterSize(causeWriter{p}, 32<<10)
	if err := write(buffered); err != nil {
		return err
	}
	if err := buffered.Flush(); err != nil {
		return err
	}
	if sync {
		if err := p.Sync(); err != nil {
			return Cause(err)
		}
	}
	return p.Commit()
}

// causeWriter keeps the hidden name out of messages.
type causeWriter struct{ io.Writer }

func (w causeWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	return n, Cause(err)
}

// Sweep removes what killed processes left of these outputs. It leaves the
// pending files of other outputs alone: another shard may be writing them.
func Sweep(paths ...string) {
	prefixes := map[string]map[string]bool{}
	for _, path := range paths {
		path = Resolve(path)
		dir := filepath.Dir(path)
		if prefixes[dir] == nil {
			prefixes[dir] = map[string]bool{}
		}
		prefixes[dir][partPrefix(path)] = true
	}
	for dir, ours := range prefixes {
		entries, _ := os.ReadDir(dir) // a folder that cannot be listed is left as it is
		for _, entry := range entries {
			name := entry.Name()
			if strings.HasSuffix(name, partSuffix) && ours[name[:strings.LastIndexByte(name, '-')+1]] {
				os.Remove(filepath.Join(dir, name))
			}
		}
	}
}
