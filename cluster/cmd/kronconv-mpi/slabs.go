package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/kronconv/kronconv/cluster"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/npy"
	"github.com/kronconv/kronconv/internal/number"
	"github.com/kronconv/kronconv/tensor"
)

func isNPY(f *format.Format) bool { return f != nil && f.Name == npy.Format.Name }

// checkOutputName involves no other rank.
func checkOutputName(path string) error {
	if target, _ := files.ByExtension(path); !isNPY(target) {
		return fmt.Errorf("%s: the output must be a .npy file, of which each rank can write a part", path)
	}
	return nil
}

// open opens an input, and checks that all ranks see the same header.
func (s *session) open(name string, limits format.Limits) (*files.File, error) {
	file, err := files.Open(name, limits)
	if err == nil && !isNPY(file.Format) {
		err = fmt.Errorf("it is a %s file, and only a .npy file can be read in parts", file.Format.Name)
	}
	if err = s.agree(err); err == nil {
		err = s.same("the input", fmt.Sprintf("shape %s of %s", format.ShapeString(file.Header().Shape), file.Header().Type))
	}
	if err != nil && file != nil {
		file.Close()
	}
	return file, err
}

// A slab is this rank's part of an array.
type slab[T tensor.Elem] struct {
	tensor *tensor.Tensor[T] // nil if the rank has no plane
	shape  []int             // of the whole array, in tensor order
	first  int               // the offset of its first sample there
	length int
}

// locate returns the slab of a shape in tensor order, without its memory.
func locate[T tensor.Elem](c *cluster.Comm, shape []int) slab[T] {
	points := 1
	for _, n := range shape[:len(shape)-1] {
		points *= n
	}
	lo, hi := c.Slab(shape[len(shape)-1])
	return slab[T]{shape: shape, first: lo * points, length: (hi - lo) * points}
}

func (b slab[T]) bytes() int64 { return int64(b.length) * int64(number.Size[T]()) }

func (b slab[T]) data() []T {
	if b.tensor == nil {
		return nil
	}
	return b.tensor.Data()
}

// load reads this rank's slab of a file.
func load[T tensor.Elem](s *session, file *files.File) (slab[T], error) {
	b := locate[T](s.comm, files.Reversed(file.Header().Shape))
	_, err := s.room(b.bytes())
	if err == nil {
		b.tensor, err = cluster.NewSlab[T](s.comm, b.shape...)
	}
	if err == nil {
		err = files.ReadSamples(b.data(), file, int64(b.first))
	}
	return b, s.agree(err)
}

// requireFinite names the first NaN or infinity of samples that start at an offset in a shape.
func requireFinite[T tensor.Elem](samples []T, offset int, shape []int) error {
	index := number.FirstNonFinite(samples, offset, shape)
	if index == nil {
		return nil
	}
	text := strings.ReplaceAll(format.ShapeString(files.Reversed(index)), "x", ", ")
	return fmt.Errorf("the sample at index (%s) is %v", text, samples[slices.IndexFunc(samples, func(v T) bool { return v*0 != 0 })])
}

// peak returns the largest magnitude of an integer on any rank.
func peak[T tensor.Elem](s *session, b slab[T]) (float64, error) {
	largest := 0.0
	for _, v := range b.data() {
		largest = max(largest, math.Abs(real(number.Wide(v))))
	}
	all, err := s.world.Gather(largest)
	return slices.Max(append(all, 0)), err
}

// An output is a .npy file that all ranks write under a hidden name. Rank 0 gives it
// its real name once all have finished, so that name never shows a partial result.
type output struct {
	*session
	path    string
	pending *files.Pending // on rank 0
	file    *os.File
}

// create starts an output, so that one which cannot be written is found before any work.
// Discard it whether or not there is an error.
func (s *session) create(path string) (*output, error) {
	o := &output{session: s, path: path}
	if err := o.agree(o.about(o.start())); err != nil {
		return o, err
	}
	name, err := s.world.Broadcast(0, s.partial)
	if err != nil {
		return o, err
	}
	s.mu.Lock()
	s.partial = name
	s.mu.Unlock()
	if o.file, err = os.OpenFile(name, os.O_WRONLY, 0); errors.Is(err, os.ErrNotExist) {
		err = errors.New("this rank cannot see the file that rank 0 made: the folder must be on a shared file system")
	}
	return o, o.agree(o.about(err))
}

func (o *output) start() (err error) {
	if o.world.Rank() > 0 {
		return nil
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	files.Sweep(o.path)
	if o.pending, err = files.Create(o.path); err == nil {
		o.partial = o.pending.Name()
	}
	return err
}

func (o *output) about(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("writing %s: %w", o.path, files.Cause(err))
}

// discard removes the file unless it has its real name. It involves no other rank.
func (o *output) discard() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.partial = ""
	if o.file != nil {
		o.file.Close()
	}
	if o.pending != nil {
		o.pending.Discard()
	}
}

// save writes every rank's slab and names the file. It returns how many samples did not fit the type.
func save[T tensor.Elem](o *output, b slab[T], stored format.Type, sync bool) (clipped int64, err error) {
	preamble := npy.Preamble(format.Header{Type: stored, Shape: files.Reversed(b.shape)})
	if o.pending != nil {
		_, err = o.file.WriteAt(preamble, 0)
	}
	own := 0
	if err == nil {
		own, err = files.WriteSamples(io.NewOffsetWriter(o.file, int64(len(preamble))+int64(b.first)*int64(stored.Size())), b.data(), stored)
	}
	if err == nil && sync {
		err = o.file.Sync()
	}
	// A network file system may report a full disk only here.
	if closing := o.file.Close(); err == nil {
		err = closing
	}
	if err := o.agree(o.about(err)); err != nil {
		return 0, err
	}
	total := []float64{float64(own)}
	if err := o.world.Sum(total); err != nil {
		return 0, err
	}
	if o.pending != nil {
		err = o.pending.Commit()
	}
	return int64(total[0]), o.agree(o.about(err))
}
