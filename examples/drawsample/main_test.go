package main

import (
	"image/png"
	"os"
	"testing"
)

func TestSampleIsCurrent(t *testing.T) {
	file, err := os.Open("../data/sample.png")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	saved, err := png.Decode(file)
	if err != nil {
		t.Fatal(err)
	}
	drawn, differ := draw(), 0
	for y := range height {
		for x := range width {
			if saved.At(x, y) != drawn.At(x, y) {
				differ++
			}
		}
	}
	// Processors round differently, which can move a subsample across an edge.
	if differ > width*height/1000 {
		t.Errorf("%d pixels differ: draw the sample again", differ)
	}
}
