package main

import (
	"bytes"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/format"
)

func TestBlurDoesNotDarken(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, h := range []format.Header{
		pictured(format.Uint8, "YX", 37, 50),
		pictured(format.Uint16, "YXS", 37, 50, 3),
		{Type: format.Uint8, Axes: "YXS", Shape: []int{37, 50, 4}, Alpha: format.Straight},
	} {
		putArray(t, "white.png", h, h.White())
		for _, k := range []string{"gaussian:2.5", "gaussian:20", "box:9", "box:4", "disk:4", "ball:2.5"} {
			for _, flags := range []string{"--linear-light", "--method direct", "--method fft", "--method blocks"} {
				if _, stderr := kronconv(t, cli.ExitOK, "convolve white.png -q -o out.png -k "+k+" "+flags); stderr != "" {
					t.Errorf("%s %s: %s", k, flags, stderr)
				}
				holds(t, "out.png", slices.Repeat([]float64{h.White()}, int(h.Len()))...)
			}
		}
	}
}

func TestHiddenColourDoesNotBleed(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, depth := range []format.Type{format.Uint8, format.Uint16} {
		h := format.Header{Type: depth, Axes: "YXS", Shape: []int{8, 40, 4}, Alpha: format.Straight}
		w := h.White()
		putArray(t, "in.png", h, append(slices.Repeat([]float64{w}, 4*10), slices.Repeat([]float64{w, 0, 0, 0}, 30)...)...)
		for _, flags := range []string{"", "--method fft", "--linear-light", "--boundary zero"} {
			kronconv(t, cli.ExitOK, "convolve in.png -k gaussian:3 -o out.png "+flags)
			_, got := getArray(t, "out.png")
			soft := 0
			for p := range slices.Chunk(got, 4) {
				if p[0] != p[1] || p[0] != p[2] || p[3] > 0 && p[0] != w {
					t.Fatalf("%s %s: a pixel is %v, not white", depth, flags, p)
				}
				if p[3] > 0 && p[3] < w {
					soft++
				}
			}
			if soft == 0 {
				t.Errorf("%s %s: alpha was not blurred", depth, flags)
			}
		}
	}
}

func TestOpaqueAlphaChangesNoColour(t *testing.T) {
	t.Chdir(t.TempDir())
	putArray(t, "in.png", format.Header{Type: format.Uint8, Axes: "YXS", Shape: []int{1, 3, 2}, Alpha: format.Straight}, 10.0, 255, 40, 255, 100, 255)
	must(t, os.WriteFile("edge.txt", []byte("1 0 -1"), 0o600))
	must(t, os.WriteFile("sum.txt", []byte("1 1 1"), 0o600))
	for flags, grey := range map[string][]float64{"-k edge.txt": {30, 90, 60}, "-k sum.txt": {60, 150, 240}, "-k box:1,3 --fill 70": {40, 50, 70}} {
		kronconv(t, cli.ExitOK, "convolve in.png -o out.png "+flags)
		holds(t, "out.png", grey[0], 255, grey[1], 255, grey[2], 255)
	}
}

func TestLinearLight(t *testing.T) {
	t.Chdir(t.TempDir())
	putArray(t, "in.png", pictured(format.Uint8, "YX", 1, 2), 0.0, 255)
	kronconv(t, cli.ExitOK, "convolve in.png -k box:1,2 --boundary wrap --linear-light -o out.png")
	holds(t, "out.png", 188, 188) // half the light of white

	levels := make([]float64, 1<<16)
	for i := range levels {
		levels[i] = float64(i)
	}
	putArray(t, "in.png", pictured(format.Uint16, "YX", 256, 256), levels...)
	kronconv(t, cli.ExitOK, "convolve in.png -k box:1 --linear-light -o out.png")
	holds(t, "out.png", levels...)
}

func TestChannelsAndTimePointsStayApart(t *testing.T) {
	t.Chdir(t.TempDir())
	h := pictured(format.Uint16, "TZCYX", 2, 3, 2, 4, 4)
	h.Spacing, h.Unit = map[byte]float64{'X': 0.25, 'Y': 0.25, 'Z': 2}, "um"
	pages := func(values ...float64) (all []float64) {
		for _, v := range values {
			all = append(all, slices.Repeat([]float64{v}, 16)...)
		}
		return all
	}
	putArray(t, "in.tif", h, pages(0, 7, 30, 7, 0, 7, 900, 0, 900, 0, 900, 3000)...)
	kronconv(t, cli.ExitOK, "convolve in.tif -k box:3 -o out.tif")
	got := holds(t, "out.tif", pages(10, 7, 10, 7, 10, 7, 900, 0, 900, 1000, 900, 2000)...)
	if got.Axes != h.Axes || math.Abs(got.Spacing['X']-0.25) > 1e-9 || got.Spacing['Z'] != 2 {
		t.Errorf("the axes are %s, with spacing %v", got.Axes, got.Spacing)
	}
}

func TestProfileIsCarriedOver(t *testing.T) {
	t.Chdir(t.TempDir())
	h := pictured(format.Uint8, "YXS", 8, 8, 3)
	h.Profile = []byte("a colour profile")
	putArray(t, "0.png", h, 10.0, 20, 30)
	for _, step := range []string{"0.png -o 1.tif", "1.tif -o 2.jpg", "2.jpg -o 3.png"} {
		kronconv(t, cli.ExitOK, "convolve -k box:3 "+step)
	}
	if got, _ := getArray(t, "3.png"); !bytes.Equal(got.Profile, h.Profile) {
		t.Errorf("the profile is %q", got.Profile)
	}
}

func TestPhotoComesOutUpright(t *testing.T) {
	photo := filepath.Join(sharedFiles(t), "exif-orientation", "Landscape_6.jpg")
	t.Chdir(t.TempDir())
	kronconv(t, cli.ExitOK, "convolve -k box:3 -o out.jpg", photo)
	h, got := getArray(t, "out.jpg")
	if !slices.Equal(h.Shape, []int{1200, 1800, 3}) {
		t.Fatalf("the shape is %v", h.Shape)
	}
	blue := func(y, x int) float64 { return got[(y*1800+x)*3+2] }
	if sky, ground := blue(60, 200), blue(1150, 200); sky < 150 || ground > 100 {
		t.Errorf("the sky has %v of blue and the ground %v", sky, ground)
	}
}

// TestAgainstSciPy has Python make inputs, or take the real ones, and check the results.
func TestAgainstSciPy(t *testing.T) {
	python := os.Getenv("KRONCONV_PYTHON")
	if python == "" {
		t.Skip("set KRONCONV_PYTHON to a Python with numpy, scipy, tifffile, imagecodecs and pillow")
	}
	script, err := filepath.Abs("testdata/check_convolve.py")
	must(t, err)
	run := func(t *testing.T, args ...string) {
		if out, err := exec.CommandContext(t.Context(), python, append([]string{"-B", script}, args...)...).CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
	}
	compare := func(t *testing.T, folder string, status int) {
		for _, flags := range []string{"-o same", "-o arrays --format npy"} {
			kronconv(t, status, "convolve -r -k kernel.npy "+flags, folder)
		}
		run(t, "check", folder)
	}
	t.Run("made", func(t *testing.T) {
		t.Chdir(t.TempDir())
		run(t, "make", "in")
		compare(t, "in", cli.ExitOK)
	})
	t.Run("real", func(t *testing.T) {
		folder := sharedFiles(t)
		t.Chdir(t.TempDir())
		run(t, "make", "in")
		compare(t, folder, cli.ExitFailed) // the script knows which must be refused
	})
	t.Run("members", func(t *testing.T) {
		archives, _ := filepath.Glob(filepath.Join(sharedFiles(t), "*", "*.npz"))
		t.Chdir(t.TempDir())
		run(t, append([]string{"unpack"}, archives...)...)
		members, _ := filepath.Glob("*/*.npy")
		if len(members) < len(archives) || len(archives) == 0 {
			t.Fatalf("%d archives gave %d members", len(archives), len(members))
		}
		for _, member := range members {
			i := slices.IndexFunc(archives, func(path string) bool { return filepath.Base(path) == filepath.Dir(member) })
			want, values := getArray(t, member)
			if got := holds(t, archives[i]+":"+filepath.Base(member), values...); !slices.Equal(got.Shape, want.Shape) {
				t.Errorf("%s has shape %v, want %v", member, got.Shape, want.Shape)
			}
		}
	})
}
