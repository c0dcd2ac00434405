package main

import (
	"bytes"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"os"

	"golang.org/x/image/font"
	"golang.org/x/image/font/basicfont"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/moreland"
)

// A panel shows the values from low to high of one grid.
type panel struct {
	title     string
	values    *grid
	low, high float64
}

const (
	gap, caption = 8, 20
	// shades is few enough that the steps between them serve as contour lines.
	shades = 41
)

// colours returns white, black, and then the shades for signed and for positive values.
func colours() color.Palette {
	list := color.Palette{color.White, color.Black}
	for _, scale := range []palette.ColorMap{moreland.SmoothBlueRed(), moreland.ExtendedBlackBody()} {
		scale.SetMin(0)
		scale.SetMax(1)
		list = append(list, scale.Palette(shades).Colors()...)
	}
	return list
}

// save writes the panels side by side as a PNG file.
func save(path string, panels []panel) error {
	m := image.NewPaletted(image.Rect(0, 0, gap+len(panels)*(side+gap), gap+side+caption), colours())
	for i, p := range panels {
		left := gap + i*(side+gap)
		p.draw(m, left, gap)
		write(m, p.title, left+side/2, gap+side+caption*3/4)
	}
	var file bytes.Buffer
	if err := png.Encode(&file, m); err != nil {
		return err
	}
	return os.WriteFile(path, file.Bytes(), 0o666)
}

func (p panel) draw(m *image.Paletted, left, top int) {
	first := 2
	if p.low >= 0 {
		first += shades
	}
	for y := range side {
		for x := range side {
			shade := int((p.values.At(x, y) - p.low) / (p.high - p.low) * shades)
			m.SetColorIndex(left+x, top+y, uint8(first+min(max(shade, 0), shades-1)))
		}
	}
}

func write(m draw.Image, text string, centre, baseline int) {
	pen := font.Drawer{Dst: m, Src: image.Black, Face: basicfont.Face7x13, Dot: fixed.P(centre, baseline)}
	pen.Dot.X -= pen.MeasureString(text) / 2
	pen.DrawString(text)
}
