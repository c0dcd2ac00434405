// Drawsample draws examples/data/sample.png, a test chart on which a filter's
// effect is easy to see: colour edges, a spoke target, points and a zone plate.
//
//	go run ./examples/drawsample examples/data/sample.png
//
// With -beside it puts another picture on the chart's right. That makes the one in the README:
//
//	go run ./cmd/kronconv convolve examples/data/sample.png -k gaussian:4 -o blurred.png
//	go run ./examples/drawsample -beside blurred.png docs/images/before-after.png
package main

import (
	"bytes"
	"flag"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"log"
	"math"
	"os"
)

const (
	width, height = 640, 400
	// subsamples per pixel and axis smooth the edges.
	subsamples = 4
	gap        = 16
)

type rgb [3]float64

var (
	night = rgb{24, 32, 56}
	paper = rgb{246, 242, 232}
	inks  = []rgb{{232, 72, 64}, {248, 176, 48}, {72, 184, 120}, {56, 144, 232}, {160, 104, 216}}
)

func main() {
	other := flag.String("beside", "", "a PNG `file` to put on the right of the chart")
	if flag.Parse(); flag.NArg() != 1 {
		log.Fatal("usage: drawsample [-beside PICTURE.png] OUTPUT.png")
	}
	m := sample()
	if *other != "" {
		right, err := load(*other)
		if err != nil {
			log.Fatal(err)
		}
		m = beside(m, right)
	}
	var file bytes.Buffer
	if err := png.Encode(&file, m); err != nil {
		log.Fatal(err)
	}
	if err := os.WriteFile(flag.Arg(0), file.Bytes(), 0o666); err != nil {
		log.Fatal(err)
	}
}

func load(path string) (image.Image, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return png.Decode(bytes.NewReader(data))
}

// beside joins two pictures, with a transparent gap between them.
func beside(left, right image.Image) image.Image {
	place := right.Bounds().Add(image.Pt(left.Bounds().Dx()+gap, 0))
	m := image.NewRGBA(left.Bounds().Union(place))
	draw.Draw(m, left.Bounds(), left, image.Point{}, draw.Src)
	draw.Draw(m, place, right, image.Point{}, draw.Src)
	return m
}

func sample() image.Image {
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
