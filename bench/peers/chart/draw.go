package main

import (
	"bytes"
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// The layout, in points.
const (
	pageWidth, margin, axisHeight vg.Length = 600, 12, 36
	rowHeight, barHeight          vg.Length = 16, 11
	fontSize                      vg.Length = 10
)

// drawChart gives a row to each bar, on a logarithmic axis. Bars start at 1, so a
// loss points left and needs no colour of its own. The page is white, also on a dark one.
func drawChart(groups []group) ([]byte, error) {
	rows := layOut(groups)
	p := plot.New()
	for _, style := range []*text.Style{&p.X.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label} {
		style.Font.Variant, style.Font.Size = "Sans", fontSize
	}
	p.X.Label.Text, p.X.Label.Padding = "Their time ÷ ours, on a log scale. Right of 1, kronconv is faster.", fontSize/2
	p.X.Scale, p.X.Min, p.X.Max = plot.LogScale{}, 0.9, 2
	p.Y.Min, p.Y.Max = 0.5-float64(len(rows)), 0.5
	p.Y.Width, p.Y.Tick.Length, p.Y.Padding = 0, 0, fontSize/2
	var labels, ticks plot.ConstantTicks
	for i, b := range rows {
		if b.ratio > 0 {
			labels = append(labels, plot.Tick{Value: float64(-i), Label: b.label})
			p.X.Min, p.X.Max = min(p.X.Min, math.Pow(b.ratio, 1.05)), max(p.X.Max, b.ratio)
		}
	}
	p.X.Max *= math.Pow(p.X.Max/p.X.Min, 0.12) // room for the longest bar's figure
	for _, v := range []float64{0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 20, 50, 100, 200, 500} {
		ticks = append(ticks, plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'f', -1, 64)})
	}
	p.X.Tick.Marker = slices.DeleteFunc(ticks, func(t plot.Tick) bool { return t.Value < p.X.Min || t.Value > p.X.Max })
	p.Y.Tick.Marker = labels
	p.Add(rows)

	canvas := vgsvg.New(pageWidth, vg.Length(len(rows))*rowHeight+axisHeight+2*margin)
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	p.Draw(draw.Crop(page, margin, -margin, margin, -margin))
	var svg bytes.Buffer
	_, err := canvas.WriteTo(&svg)
	// Few readers have this font, and the next two have its metrics.
	const family = "font-family:Liberation Sans"
	return bytes.ReplaceAll(svg.Bytes(), []byte(family), []byte(family+",Arial,Helvetica,sans-serif")), err
}

// chartRows run from the top down. One without a ratio is a title, or a gap.
type chartRows []bar

func layOut(groups []group) (rows chartRows) {
	for i, g := range groups {
		if i > 0 && (g.title != "" || groups[i-1].title != "") {
			rows = append(rows, bar{})
		}
		if g.title != "" {
			rows = append(rows, bar{label: g.title})
		}
		rows = append(rows, g.bars...)
	}
	return rows
}

// Plot implements [plot.Plotter].
func (rows chartRows) Plot(c draw.Canvas, p *plot.Plot) {
	xOf, yOf := p.Transforms(&c)
	one := xOf(1)
	style := p.Y.Tick.Label
	style.XAlign = text.XLeft
	for i, b := range rows {
		y, end := yOf(float64(-i)), one
		words := b.label
		if b.ratio > 0 {
			words, end = b.figure+"×", xOf(b.ratio)
			low, high := y-barHeight/2, y+barHeight/2
			c.FillPolygon(color.RGBA{R: 0x2b, G: 0x6c, B: 0xb0, A: 0xff},
				[]vg.Point{{X: one, Y: low}, {X: end, Y: low}, {X: end, Y: high}, {X: one, Y: high}})
		}
		c.FillText(style, vg.Point{X: max(one, end) + fontSize/2, Y: y + style.FontExtents().Descent}, words)
	}
	c.StrokeLine2(plotter.DefaultLineStyle, one, c.Min.Y-p.X.Padding, one, c.Max.Y)
}
