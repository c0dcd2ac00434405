package main

import (
	"image"
	"image/png"
	"io"
	"os"
	"path/filepath"
	"testing"
)

func read(t *testing.T, path string) []uint8 {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	m, err := png.Decode(file)
	if err != nil {
		t.Fatal(err)
	}
	return m.(*image.Paletted).Pix
}

func TestPicturesAreCurrent(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs every solver")
	}
	folder := t.TempDir()
	if err := run(t.Context(), folder, io.Discard); err != nil {
		t.Fatal(err)
	}
	for _, e := range examples {
		drawn, saved := read(t, filepath.Join(folder, e.name+".png")), read(t, "../../docs/images/"+e.name+".png")
		differ := max(len(drawn), len(saved))
		for i := range min(len(drawn), len(saved)) {
			if drawn[i] == saved[i] {
				differ--
			}
		}
		// Processors round differently, which can move a value into the next shade.
		if differ > len(saved)/1000 {
			t.Errorf("%d pixels of %s.png differ: draw it again", differ, e.name)
		}
	}
}
