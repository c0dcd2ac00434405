package bench

import (
	"fmt"
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	titleSize, labelSize vg.Length = 12, 10
	// air is the factor by which an axis reaches beyond its data.
	air = 1.08
	// mostTicks is as many labels as fit along an axis.
	mostTicks = 10
)

// A panel is a quantity against the number of workers, on logarithmic axes.
type panel struct {
	title, quantity string
	// ideal gives the ideal line, if there is one. It bends where the workers reach the cores.
	ideal  func(workers float64) float64
	cores  float64
	curves []polyline
}

// A polyline is one series in one panel, with the distances from each measured point to its quartiles.
type polyline struct {
	Series
	plotter.XYs
	plotter.YErrors
}

func (l *polyline) add(workers int, y, below, above float64) {
	l.XYs = append(l.XYs, plotter.XY{X: float64(workers), Y: y})
	l.YErrors = append(l.YErrors, struct{ Low, High float64 }{below, above})
}

// addRate adds a quantity that falls as the row's time rises.
func (l *polyline) addRate(r Row, y float64) {
	l.add(r.Workers, y, y-y*r.Seconds/r.High, y*r.Seconds/r.Low-y)
}

func (r *Result) panels() []panel {
	cores := float64(r.Machine.Cores)
	linear := func(workers float64) float64 { return workers }
	capped := func(workers float64) float64 { return min(workers, cores) }
	speedup := panel{title: "Strong scaling, measured", quantity: "speed-up over one worker", ideal: capped, cores: cores}
	times := panel{title: "Time, measured", quantity: "milliseconds for one convolution"}
	weak := panel{title: "Weak scaling, measured", quantity: "efficiency", ideal: func(w float64) float64 { return capped(w) / w }, cores: cores}
	for _, rows := range bySeries(r.Rows) {
		a, b := polyline{Series: rows[0].Series}, polyline{Series: rows[0].Series}
		if a.Scaling == "weak" {
			for _, row := range rows {
				a.addRate(row, row.Efficiency)
			}
			weak.curves = append(weak.curves, a)
			continue
		}
		for _, row := range rows {
			a.addRate(row, row.Speedup)
			b.add(row.Workers, 1e3*row.Seconds, 1e3*(row.Seconds-row.Low), 1e3*(row.High-row.Seconds))
		}
		speedup.curves, times.curves = append(speedup.curves, a), append(times.curves, b)
	}
	balance := panel{title: "PREDICTED, not measured: what the tasks allow", quantity: "predicted speed-up", ideal: linear}
	predicted := balance
	for _, predictions := range bySeries(r.Predictions) {
		a := polyline{Series: predictions[0].Series}
		b := a
		if predictions[0].Workers > 1 {
			a.XYs, b.XYs = plotter.XYs{{X: 1, Y: 1}}, plotter.XYs{{X: 1, Y: 1}}
		}
		for _, p := range predictions {
			a.XYs = append(a.XYs, plotter.XY{X: float64(p.Workers), Y: p.Balance})
			b.XYs = append(b.XYs, plotter.XY{X: float64(p.Workers), Y: p.Speedup})
		}
		balance.curves, predicted.curves = append(balance.curves, a), append(predicted.curves, b)
		predicted.title = fmt.Sprintf("PREDICTED, not measured: %g GB/s and start-up", predictions[0].Ceiling/1e9)
	}
	return slices.DeleteFunc([]panel{speedup, times, balance, predicted, weak}, func(p panel) bool { return p.curves == nil })
}

func (p panel) plot(series []Series) (*plot.Plot, error) {
	out := plot.New()
	out.Title.Text, out.X.Label.Text, out.Y.Label.Text = p.title, "workers", p.quantity
	sans(&out.Title.TextStyle, titleSize)
	out.Title.Padding = margin / 2
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 225}, color.Gray{Y: 225}
	out.Add(grid)
	if first := p.curves[0].XYs; p.ideal != nil {
		lo, hi := first[0].X, first[len(first)-1].X
		var corners plotter.XYs
		for _, x := range []float64{lo, min(max(p.cores, lo), hi), hi} {
			corners = append(corners, plotter.XY{X: x, Y: p.ideal(x)})
		}
		out.Add(idealLine(corners))
	}
	for _, c := range p.curves {
		line, marks := strokes(max(slices.Index(series, c.look()), 0), c.XYs)
		if c.YErrors != nil {
			bars, err := plotter.NewYErrorBars(c)
			if err != nil {
				return nil, err
			}
			bars.Color, bars.CapWidth = line.Color, marks.Radius
			out.Add(errorBars{bars, bars})
		}
		out.Add(line, marks)
	}
	if !(out.X.Min > 0 && out.Y.Min > 0) {
		return nil, fmt.Errorf("%s: a logarithmic axis needs positive values", p.title)
	}
	for _, axis := range []*plot.Axis{&out.X, &out.Y} {
		axis.Scale, axis.Min, axis.Max = plot.LogScale{}, axis.Min/air, axis.Max*air
		sans(&axis.Label.TextStyle, labelSize)
		sans(&axis.Tick.Label, labelSize)
	}
	out.X.Tick.Marker, out.Y.Tick.Marker = workerTicks(p.curves[0].XYs), plot.TickerFunc(roundTicks)
	return out, nil
}

// errorBars hides the bars' glyph boxes, which leave a gap above a logarithmic axis.
type errorBars struct {
	plot.Plotter
	plot.DataRanger
}

func sans(style *text.Style, size vg.Length) { style.Font.Variant, style.Font.Size = "Sans", size }

// workerTicks marks every worker count, and labels those that have room.
func workerTicks(at plotter.XYs) (ticks plot.ConstantTicks) {
	gap, last := math.Pow(at[len(at)-1].X/at[0].X, 1.0/(1.5*mostTicks)), 0.0
	for _, p := range at {
		tick := plot.Tick{Value: p.X}
		if p.X >= last*gap {
			tick.Label, last = strconv.Itoa(int(p.X)), p.X
		}
		ticks = append(ticks, tick)
	}
	return ticks
}

// roundTicks labels a logarithmic axis with round numbers: evenly if it is short, else at 1, 2, 5, 10 and so on.
func roundTicks(lo, hi float64) (ticks []plot.Tick) {
	if hi/lo < 8 {
		return evenTicks(lo, hi)
	}
	steps := []float64{1, 2, 5}
	if 3*math.Log10(hi/lo) > mostTicks {
		steps = steps[:1]
	}
	for power := int(math.Floor(math.Log10(lo))); math.Pow10(power) <= hi; power++ {
		for _, step := range steps {
			if v := step * math.Pow10(power); lo <= v && v <= hi {
				ticks = append(ticks, plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'f', max(-power, 0), 64)})
			}
		}
	}
	return ticks
}

func evenTicks(lo, hi float64) (ticks []plot.Tick) {
	least := (hi - lo) / (mostTicks - 2)
	power := int(math.Floor(math.Log10(least)))
	steps := []float64{1, 2, 5, 10}
	step := steps[slices.IndexFunc(steps, func(s float64) bool { return s*math.Pow10(power) >= least || s == 10 })] * math.Pow10(power)
	for i := math.Ceil(lo / step); i*step <= hi; i++ {
		// Rounding to single precision removes what multiplying by a decimal fraction leaves.
		ticks = append(ticks, plot.Tick{Value: i * step, Label: strconv.FormatFloat(i*step, 'f', -1, 32)})
	}
	return ticks
}

func idealLine(xys plotter.XYs) *plotter.Line {
	return &plotter.Line{XYs: xys, LineStyle: draw.LineStyle{Color: color.Gray{Y: 190}, Width: 4}}
}

// The numbers of markers and of dashes have no common factor, so 40 series differ without colour.
var (
	markers = []draw.GlyphDrawer{
		draw.RingGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{}, draw.CrossGlyph{},
		draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.PlusGlyph{},
	}
	dashes = [][]vg.Length{nil, {6, 3}, {1.5, 2.5}, {8, 2, 1.5, 2}, {3, 3}}
	inks   = []color.RGBA{{0, 0, 0, 255}, {0, 90, 170, 255}, {190, 70, 0, 255}, {0, 115, 80, 255}, {140, 50, 140, 255}, {110, 90, 0, 255}}
)

// strokes returns the line and the markers of the i-th series.
func strokes(i int, xys plotter.XYs) (*plotter.Line, *plotter.Scatter) {
	ink := inks[i%len(inks)]
	return &plotter.Line{XYs: xys, LineStyle: draw.LineStyle{Color: ink, Width: 1.2, Dashes: dashes[i%len(dashes)]}},
		&plotter.Scatter{XYs: xys, GlyphStyle: draw.GlyphStyle{Color: ink, Radius: 4, Shape: markers[i%len(markers)]}}
}
