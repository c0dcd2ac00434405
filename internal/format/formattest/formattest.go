// Package formattest holds the checks that the tests of every format share.
package formattest

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"reflect"
	"runtime/metrics"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/internal/format"
)

// Open opens a file that is in memory.
func Open(f format.Format, file []byte, opts format.ReadOptions) (format.Reader, error) {
	return f.Open(bytes.NewReader(file), int64(len(file)), opts)
}

// Read reads a whole file, and checks that pieces of odd sizes give the same samples.
func Read(t testing.TB, f format.Format, file []byte, member string) *format.Array {
	t.Helper()
	if !f.Match(file[:min(len(file), format.MagicLen)]) {
		t.Fatalf("not recognised as %s", f.Name)
	}
	r, err := Open(f, file, format.ReadOptions{Member: member})
	if err != nil {
		t.Fatal(err)
	}
	a, err := format.ReadAll(r)
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		off := random.IntN(len(a.Data))
		piece := make([]byte, 1+random.IntN(min(len(a.Data)-off, 999)))
		if err := format.ReadFull(r, piece, int64(off)); err != nil || !bytes.Equal(piece, a.Data[off:][:len(piece)]) {
			t.Fatalf("%d bytes at %d differ from the whole (error: %v)", len(piece), off, err)
		}
	}
	if n, err := r.ReadAt(make([]byte, 2), int64(len(a.Data)-1)); n != 1 || !errors.Is(err, io.EOF) {
		t.Fatalf("reading past the end gave %d, %v", n, err)
	}
	return a
}

// Write returns a as a file, and leaves a unchanged.
func Write(t testing.TB, f format.Format, a *format.Array) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := a.Write(&file, f, format.WriteOptions{}); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

// Noise returns an array of repeatable random samples.
func Noise(h format.Header) *format.Array {
	a := &format.Array{Head: h, Data: make([]byte, h.Bytes())}
	_, _ = rand.NewChaCha8([32]byte{}).Read(a.Data) // it cannot fail
	if h.Type == format.Bool {
		for i := range a.Data {
			a.Data[i] &= 1
		}
	}
	return a
}

// RoundTrip checks that a reads back as it was written.
func RoundTrip(t testing.TB, f format.Format, a *format.Array) {
	t.Helper()
	got := Read(t, f, Write(t, f, a), "")
	want := a.Head
	want.Native = got.Head.Native
	if !reflect.DeepEqual(got.Head, want) {
		t.Errorf("header is %+v, want %+v", got.Head, want)
	}
	if !bytes.Equal(got.Data, a.Data) {
		t.Error("the samples changed")
	}
}

// Allocated returns the bytes that were allocated while work ran. Small objects
// are counted late, but the world is not stopped, which would slow fuzzing down.
func Allocated(work func()) int64 {
	total := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(total)
	before := total[0].Value.Uint64()
	work()
	metrics.Read(total)
	return int64(total[0].Value.Uint64() - before)
}

// Refused checks that reading file fails with a message that contains cause,
// and without a large allocation.
func Refused(t testing.TB, f format.Format, file []byte, cause string) {
	t.Helper()
	const modest = 4 << 20
	var err error
	allocated := Allocated(func() {
		var r format.Reader
		if r, err = Open(f, file, format.ReadOptions{}); err == nil {
			_, err = format.ReadAll(r)
		}
	})
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("a file of %d bytes gave error %v, want one with %q", len(file), err, cause)
	}
	if allocated > modest {
		t.Errorf("refusing %d bytes allocated %d", len(file), allocated)
	}
}

// Fuzz checks that no file makes the reader panic or allocate out of
// proportion, and that whatever is read can be written and read again.
func Fuzz(f *testing.F, kind format.Format, lossless bool, seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		var a *format.Array
		allowed := 32<<20 + 1000*int64(len(file))
		allocated := Allocated(func() {
			r, err := Open(kind, file, format.ReadOptions{Limits: format.Limits{MaxSamples: 1 << 16}})
			if err == nil {
				a, _ = format.ReadAll(r) // nil if the samples are damaged
			}
		})
		if allocated > allowed {
			t.Fatalf("reading %d bytes allocated %d", len(file), allocated)
		}
		if a == nil {
			return
		}
		again := Read(t, kind, Write(t, kind, a), "")
		if again.Head.Len() != a.Head.Len() || again.Head.Axes != a.Head.Axes || lossless && !bytes.Equal(again.Data, a.Data) {
			t.Fatalf("%+v was written and came back changed, as %+v", a.Head, again.Head)
		}
	})
}
