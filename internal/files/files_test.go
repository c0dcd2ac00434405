package files

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/formattest"
	"github.com/kronconv/kronconv/internal/format/tiff"
	"github.com/kronconv/kronconv/tensor"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func put(t *testing.T, path, content string) {
	t.Helper()
	must(t, Write(path, true, func(w io.Writer) error {
		_, err := io.WriteString(w, content)
		return err
	}))
}

func TestSaveAndLoadByContent(t *testing.T) {
	t.Chdir(t.TempDir())
	x, _ := tensor.Wrap([]float64{1, 2, 3, 4, 5, 300}, 3, 2)
	for _, name := range []string{"a.npy", "a.npz", "a.TIF", "a.png"} {
		if clipped, err := Save(name, x, format.Header{Type: format.Uint8}); err != nil || clipped != 1 {
			t.Fatalf("%s: %d clipped, error %v", name, clipped, err)
		}
		must(t, os.Rename(name, "misnamed.jpg"))
		f, err := Open("misnamed.jpg", format.Limits{})
		must(t, err)
		got, err := Load[float32](f)
		must(t, errors.Join(err, f.Close()))
		if !got.HasShape(3, 2) || !slices.Equal(got.Data(), []float32{1, 2, 3, 4, 5, 255}) {
			t.Errorf("%s came back as %v %v", name, got.Shape(), got.Data())
		}
	}
}

func TestOpenNamesTheCause(t *testing.T) {
	t.Chdir(t.TempDir())
	put(t, "empty.tif", "")
	put(t, "page.png", "<html>")
	put(t, "k.txt", "1 2\n3\n")
	for name, cause := range map[string]string{"empty.tif": "empty", "page.png": "not a PNG file", ".": "folder", "k.txt": "line 2", "k.txt:a": "no member"} {
		if _, err := Open(name, format.Limits{}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s gave %v, want an error with %q", name, err, cause)
		}
	}
}

func TestPlanarIsInterleavedAndRestored(t *testing.T) {
	path := filepath.Join(t.TempDir(), "planar.tif")
	planar := formattest.Noise(format.Header{Type: format.Uint8, Shape: []int{2, 3, 4, 5}, Axes: "ISYX"})
	put(t, path, string(formattest.Write(t, tiff.Format, planar)))
	f, err := Open(path, format.Limits{})
	must(t, err)
	defer f.Close()
	a, err := format.ReadAll(f)
	must(t, err)
	if !slices.Equal(a.Head.Shape, []int{2, 4, 5, 3}) || f.Planar != 1 {
		t.Fatalf("opened as %v, with axis S from %d", a.Head.Shape, f.Planar)
	}
	for i, v := range a.Data {
		if want := planar.Data[i/60*60+i%3*20+i%60/3]; v != want {
			t.Fatalf("sample %d is %d, want %d", i, v, want)
		}
	}
	again := formattest.Read(t, tiff.Format, formattest.Write(t, *Planar(&tiff.Format, f.Planar), a), "")
	if !slices.Equal(again.Head.Shape, planar.Head.Shape) || !bytes.Equal(again.Data, planar.Data) {
		t.Errorf("written back as %v", again.Head.Shape)
	}
}

func TestFailedWriteChangesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	put(t, "out", "old")
	full := errors.New("no space left")
	err := Write("out", false, func(w io.Writer) error {
		_, _ = w.Write(make([]byte, 1<<20))
		return full
	})
	entries, _ := os.ReadDir(".")
	if content, _ := os.ReadFile("out"); !errors.Is(err, full) || string(content) != "old" || len(entries) != 1 {
		t.Errorf("error %v left %v, with %d bytes", err, entries, len(content))
	}
}

func TestSweepTakesOnlyItsOwn(t *testing.T) {
	t.Chdir(t.TempDir())
	var left []string
	for _, name := range []string{"ours", strings.Repeat("long", 60)} {
		p, err := Create(name)
		must(t, err)
		must(t, p.Close())
		left = append(left, p.Name())
	}
	if Sweep("ours"); Exists(left[0]) || !Exists(left[1]) {
		t.Errorf("ours exists: %t; the other exists: %t", Exists(left[0]), Exists(left[1]))
	}
}

func TestWriteKeepsLinksAndPermissions(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs symbolic links and Unix permissions")
	}
	t.Chdir(t.TempDir())
	must(t, errors.Join(os.WriteFile("target", nil, 0o600), os.Symlink("target", "link"), os.Mkdir("folder", 0o700)))
	put(t, "link", "new")
	if info, err := os.Stat("target"); err != nil || info.Size() != 3 || info.Mode().Perm() != 0o600 {
		t.Errorf("the target is %+v (error: %v)", info, err)
	}
	if _, err := Create("folder"); err == nil {
		t.Error("a folder would have been replaced")
	}
}
