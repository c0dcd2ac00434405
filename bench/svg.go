package bench

import (
	"errors"
	"fmt"
	"image/color"
	"io"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// The layout of the page, in points.
const (
	panelWidth, panelHeight vg.Length = 340, 260
	margin, lineHeight      vg.Length = 14, 18
	panelsAcross                      = 2
)

// WriteSVG plots speed-up and time in strong scaling, efficiency in weak scaling,
// and the predictions, each in a panel of its own. It needs at least one row.
func (r *Result) WriteSVG(w io.Writer) error {
	if len(r.Rows) == 0 {
		return errors.New("bench: there is no row to plot")
	}
	series := r.plotted()
	shared, varying := splitTraits(series)
	var plots []*plot.Plot
	for _, p := range r.panels() {
		drawn, err := p.plot(series)
		if err != nil {
			return fmt.Errorf("bench: %w", err)
		}
		plots = append(plots, drawn)
	}
	tiles := draw.Tiles{Cols: min(len(plots), panelsAcross), Rows: (len(plots) + panelsAcross - 1) / panelsAcross, PadX: margin, PadY: margin}
	head, foot := 2*lineHeight+margin, vg.Length(len(series)/tiles.Cols+1)*lineHeight+margin
	canvas := vgsvg.New(vg.Length(tiles.Cols)*panelWidth+2*margin, vg.Length(tiles.Rows)*panelHeight+head+foot+2*margin)
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	page = draw.Crop(page, margin, -margin, margin, -margin)

	style := plots[0].Title.TextStyle
	for i, line := range []string{"Circular convolution: " + series[0].label(shared), r.Machine.String()} {
		page.FillText(style, vg.Point{X: page.Center().X, Y: page.Max.Y - vg.Length(i)*lineHeight}, line)
	}
	for i, p := range plots {
		p.Draw(tiles.At(draw.Crop(page, 0, 0, foot, -head), i%panelsAcross, i/panelsAcross))
	}
	page.Max.Y = page.Min.Y + foot - margin
	drawLegend(page, tiles.Cols, series, varying)
	var svg strings.Builder
	if _, err := canvas.WriteTo(&svg); err != nil {
		return err
	}
	// A viewer without the font would take one with serifs. These two have the same widths.
	_, err := io.WriteString(w, strings.ReplaceAll(svg.String(), "font-family:Liberation Sans", "font-family:Liberation Sans,Arial,Helvetica,sans-serif"))
	return err
}

// look returns what decides a series' line and marker, which are the same in all panels.
func (s Series) look() Series {
	s.Scaling = ""
	return s
}

func (r *Result) plotted() (series []Series) {
	for _, row := range r.Rows {
		series = append(series, row.look())
	}
	return distinct(series, Series{})
}

// splitTraits separates what belongs in the heading from what belongs in the legend.
func splitTraits(series []Series) (shared, varying []trait) {
	for i, t := range allTraits {
		if i == 0 && len(series) == 1 || slices.ContainsFunc(series, func(s Series) bool { return t(s) != t(series[0]) }) {
			varying = append(varying, t)
		} else {
			shared = append(shared, t)
		}
	}
	return shared, varying
}

func drawLegend(c draw.Canvas, across int, series []Series, varying []trait) {
	legends := make([]plot.Legend, across)
	for i := range legends {
		l := plot.NewLegend()
		l.Top, l.Left, l.ThumbnailWidth, l.XOffs, l.Padding = true, true, 3*margin, 3*margin, lineHeight/3
		sans(&l.TextStyle, labelSize)
		legends[i] = l
	}
	legends[0].Add("ideal", idealLine(nil))
	for i, s := range series {
		line, marks := strokes(i, nil)
		label := s.label(varying)
		if label == "" {
			label = "detected block size"
		}
		legends[(i+1)%across].Add(label, line, marks)
	}
	for i := range legends {
		legends[i].Draw(draw.Tiles{Cols: across, Rows: 1}.At(c, i, 0))
	}
}
