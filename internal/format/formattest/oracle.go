package formattest

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/picture"
)

// An expectation is what the oracle read from one file. See testdata/protocol.py.
type expectation struct {
	File, Member string
	Refused      string // part of the message, if the file must be refused
	Type         format.Type
	Shape        []int
	Axes         string
	Alpha        bool
	Metres       map[string]float64 // the pixel size
	Profile      []byte
	Tolerance    int // for lossy 8-bit samples
}

// Oracle runs testdata/NAME_oracle.py of the package under test, once on files that
// it makes and once on the real files in the folder shared/files beside the
// repository. Each must read as the oracle reads it. It is then written again,
// and the oracle must read that back.
func Oracle(t *testing.T, f format.Format) {
	python := os.Getenv("KRONCONV_PYTHON")
	if python == "" {
		t.Skip("set KRONCONV_PYTHON to a Python with numpy, tifffile, imagecodecs and pillow")
	}
	t.Run("made", func(t *testing.T) { compare(t, f, python) })
	t.Run("real", func(t *testing.T) {
		folder := filepath.FromSlash("../../../../shared/files")
		if _, err := os.Stat(folder); err != nil {
			t.Skip("there is no folder ../shared/files beside the repository")
		}
		compare(t, f, python, folder)
	})
}

func compare(t *testing.T, f format.Format, python string, folder ...string) {
	dir, script := t.TempDir(), "testdata/"+strings.ToLower(f.Name)+"_oracle.py"
	run := func(args ...string) {
		cmd := exec.CommandContext(t.Context(), python, append([]string{"-B", script}, args...)...)
		cmd.Env = append(os.Environ(), "PYTHONPATH="+filepath.FromSlash("../formattest/testdata"))
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("oracle %s: %v\n%s", args[0], err, out)
		}
	}
	run(append([]string{"expect", dir}, folder...)...)
	var cases []expectation
	if err := json.Unmarshal(load(t, filepath.Join(dir, "expect.json")), &cases); err != nil || len(cases) == 0 {
		t.Fatalf("the oracle listed %d files (error: %v)", len(cases), err)
	}
	for _, want := range cases {
		t.Run(want.File, func(t *testing.T) {
			path := filepath.Join(dir, want.File)
			if want.Refused != "" {
				Refused(t, f, load(t, path), want.Refused)
				return
			}
			a := Read(t, f, load(t, path), want.Member)
			want.checkHeader(t, a.Head)
			want.checkSamples(t, a.Data, load(t, path+".raw"))
			if err := os.WriteFile(filepath.Join(dir, "out-"+want.File), Write(t, f, a), 0o600); err != nil {
				t.Fatal(err)
			}
		})
	}
	if !t.Failed() {
		run("verify", dir)
	}
}

func load(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func (want expectation) checkHeader(t *testing.T, h format.Header) {
	if h.Type != want.Type || !slices.Equal(h.Shape, want.Shape) || h.Axes != want.Axes {
		t.Fatalf("read %s %v %s, want %s %v %s", h.Type, h.Shape, h.Axes, want.Type, want.Shape, want.Axes)
	}
	if alpha := h.Alpha != format.NoAlpha; alpha != want.Alpha {
		t.Errorf("alpha is %t, want %t", alpha, want.Alpha)
	}
	if !bytes.Equal(h.Profile, want.Profile) {
		t.Errorf("the profile of %d bytes is not the one of %d", len(h.Profile), len(want.Profile))
	}
	for _, axis := range []string{"X", "Y", "Z"} {
		if got := picture.Convert(h.Spacing[axis[0]], h.Unit, "m"); math.Abs(got-want.Metres[axis]) > 1e-9*want.Metres[axis] {
			t.Errorf("a step along %s is %g m, want %g m", axis, got, want.Metres[axis])
		}
	}
}

func (want expectation) checkSamples(t *testing.T, got, samples []byte) {
	worst, sum := 0, 0
	for i, b := range samples {
		d := max(int(got[i]), int(b)) - min(int(got[i]), int(b))
		worst, sum = max(worst, d), sum+d
	}
	if mean := float64(sum) / float64(len(samples)); worst > want.Tolerance || mean > 0.5 {
		t.Errorf("bytes differ by up to %d and by %.3f on average, want at most %d and 0.5", worst, mean, want.Tolerance)
	} else if worst > 0 {
		t.Logf("bytes differ by up to %d and by %.3f on average", worst, mean)
	}
}
