// Drawsample draws examples/data/sample.png, a test chart on which a filter's
// effect is easy to see: colour edges, a spoke target, points and a zone plate.
//
//	go run ./examples/drawsample examples/data/sample.png
package main

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"log"
	"math"
	"os"
)

const (
	width, height = 640, 400
	// subsamples per pixel and axis smooth the edges.
	subsamples = 4
)

type rgb [3]float64

var (
	night = rgb{24, 32, 56}
	paper = rgb{246, 242, 232}
	inks  = []rgb{{232, 72, 64}, {248, 176, 48}, {72, 184, 120}, {56, 144, 232}, {160, 104, 216}}
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: drawsample OUTPUT.png")
	}
	var file bytes.Buffer
	if err := png.Encode(&file, draw()); err != nil {
		log.Fatal(err)
	}
	if err := os.WriteFile(os.Args[1], file.Bytes(), 0o666); err != nil {
		log.Fatal(err)
	}
}

func draw() image.Image {
	m := image.NewRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			var sum rgb
			for s := range subsamples * subsamples {
				dx, dy := float64(s%subsamples)+0.5, float64(s/subsamples)+0.5
				for i, v := range chart(float64(x)+dx/subsamples, float64(y)+dy/subsamples) {
					sum[i] += v / (subsamples * subsamples)
				}
			}
			m.SetRGBA(x, y, color.RGBA{uint8(sum[0] + 0.5), uint8(sum[1] + 0.5), uint8(sum[2] + 0.5), 255})
		}
	}
	return m
}

// chart returns the colour at a point.
func chart(x, y float64) rgb {
	if math.Hypot(x-165, y-150) < 125 { // spokes
		return pick(math.Sin(24*math.Atan2(y-150, x-165)) > 0, paper, night)
	}
	if r := math.Hypot(x-475, y-150); r < 125 { // rings that get ever closer
		ring := int(r * r / 500)
		return pick(ring%2 == 0, inks[ring/2%len(inks)], night)
	}
	if x < 40 || x >= 600 {
		return night
	}
	if y >= 330 && y < 376 { // bars that get ever narrower
		return inks[int(math.Exp((x-40)/150))%len(inks)]
	}
	point := math.Floor((x - 40) / 56) // points that get ever larger
	return pick(math.Hypot(x-68-56*point, y-302) < 1+point, paper, night)
}

func pick(first bool, a, b rgb) rgb {
	if first {
		return a
	}
	return b
}
