package main

import (
	"image/color"
	"testing"
)

func TestPicturesAreCurrent(t *testing.T) {
	drawn := sample()
	for _, path := range []string{"../data/sample.png", "../../docs/images/before-after.png"} {
		saved, err := load(path)
		if err != nil {
			t.Fatal(err)
		}
		differ := 0
		for y := range height {
			for x := range width {
				if color.RGBAModel.Convert(saved.At(x, y)) != drawn.At(x, y) {
					differ++
				}
			}
		}
		// Processors round differently, which can move a subsample across an edge.
		if differ > width*height/1000 {
			t.Errorf("%d pixels of %s differ: draw it again", differ, path)
		}
	}
}
