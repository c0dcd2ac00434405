package bench

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
)

// A trait is one of the words that name a series.
type trait func(Series) string

var (
	problemTraits = []trait{
		func(s Series) string { return s.Shape },
		func(s Series) string { return s.Type },
		func(s Series) string { return s.Scaling },
	}
	variantTraits = []trait{
		func(s Series) string { return s.Algorithm },
		func(s Series) string { return s.ISA.String() },
		func(s Series) string {
			if s.Block == 0 {
				return ""
			}
			return "block " + humanize.IBytes(uint64(s.Block))
		},
	}
	allTraits = slices.Concat(problemTraits[:2], variantTraits, problemTraits[2:])
)

func (s Series) label(traits []trait) string {
	var words []string
	for _, t := range traits {
		if word := t(s); word != "" {
			words = append(words, word)
		}
	}
	return strings.Join(words, ", ")
}

func (s Series) series() Series { return s }

// bySeries cuts rows or predictions into curves.
func bySeries[R interface{ series() Series }](rows []R) (curves [][]R) {
	for i, row := range rows {
		if i == 0 || row.series() != rows[i-1].series() {
			curves = append(curves, nil)
		}
		curves[len(curves)-1] = append(curves[len(curves)-1], row)
	}
	return curves
}

// String names the processor and counts its cores.
func (m Machine) String() string {
	return fmt.Sprintf("%s, %s, %s", cmp.Or(m.Processor, "unnamed processor"), counted(m.Cores, "core"), m.System)
}

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// WriteJSON writes the whole result, with the machine's description and every sample.
func (r *Result) WriteJSON(w io.Writer) error { return writeJSON(w, r) }

// WriteCSV writes a line for each measured row, and never a prediction.
// The last columns are the seconds of each phase, under "phase_" and its name.
func (r *Result) WriteCSV(w io.Writer) error {
	number := func(x float64) string { return strconv.FormatFloat(x, 'g', 8, 64) }
	columns := []column[Row]{
		{"scaling", func(r Row) string { return r.Scaling }},
		{"shape", func(r Row) string { return r.Shape }},
		{"type", func(r Row) string { return r.Type }},
		{"algorithm", func(r Row) string { return r.Algorithm }},
		{"isa", func(r Row) string { return r.ISA.String() }},
		{"block", func(r Row) string { return strconv.Itoa(r.Block) }},
		{"points", func(r Row) string { return strconv.Itoa(r.Points) }},
		{"workers", func(r Row) string { return strconv.Itoa(r.Workers) }},
		{"workers_used", func(r Row) string { return strconv.Itoa(r.Used) }},
		{"seconds", func(r Row) string { return number(r.Seconds) }},
		{"seconds_low", func(r Row) string { return number(r.Low) }},
		{"seconds_high", func(r Row) string { return number(r.High) }},
		{"spread", func(r Row) string { return number(r.Spread) }},
		{"repeats", func(r Row) string { return strconv.Itoa(len(r.Samples)) }},
		{"speedup", func(r Row) string { return number(r.Speedup) }},
		{"efficiency", func(r Row) string { return number(r.Efficiency) }},
		{"karp_flatt", func(r Row) string { return optional(r.KarpFlatt, number, "") }},
		{"gflops", func(r Row) string { return number(r.GFLOPS) }},
		{"of_bandwidth", func(r Row) string { return optional(r.OfBandwidth, number, "") }},
		{"of_cache_rate", func(r Row) string { return number(r.OfCacheRate) }},
		{"of_limit", func(r Row) string { return number(r.OfLimit) }},
		{"error", func(r Row) string { return number(r.Error) }},
		{"waiting_seconds", func(r Row) string { return number(r.Waiting) }},
	}
	for _, name := range phaseNames(r.Rows) {
		columns = append(columns, column[Row]{"phase_" + strings.ReplaceAll(name, " ", "_"), func(r Row) string {
			return optional(r.phase(name), number, "")
		}})
	}
	return writeCSV(w, columns, r.Rows)
}

func optional(x *float64, text func(float64) string, otherwise string) string {
	if x == nil {
		return otherwise
	}
	return text(*x)
}

// phaseNames lists the phases of some rows, each after the one that it follows in a call.
func phaseNames(rows []Row) (names []string) {
	for _, row := range rows {
		at := 0
		for _, p := range row.Phases {
			if !slices.Contains(names, p.Name) {
				names = slices.Insert(names, at, p.Name)
			}
			at = slices.Index(names, p.Name) + 1
		}
	}
	return names
}

func (r Row) phase(name string) *float64 {
	for _, p := range r.Phases {
		if p.Name == name {
			return &p.Seconds
		}
	}
	return nil
}

func timeText(seconds float64) string {
	if seconds >= 1 {
		return fmt.Sprintf("%.4g s", seconds)
	}
	value, prefix := humanize.ComputeSI(seconds)
	return fmt.Sprintf("%.4g %ss", value, prefix)
}

func percentText(x float64) string { return fmt.Sprintf("%.0f%%", 100*x) }

func decimals(n int) func(float64) string {
	return func(x float64) string { return strconv.FormatFloat(x, 'f', n, 64) }
}

var limitColumns = []column[Limit]{
	{"workers", func(l Limit) string { return strconv.Itoa(l.Workers) }},
	{"memory GB/s", func(l Limit) string { return decimals(1)(l.Bandwidth / 1e9) }},
	{"in-cache GFLOP/s", func(l Limit) string { return decimals(1)(l.GFLOPS) }},
	{"type", func(l Limit) string { return l.Type }},
	{"isa", func(l Limit) string { return l.ISA.String() }},
}

var rowColumns = []column[Row]{
	{"workers", func(r Row) string { return workersText(r.Workers, r.Used) }},
	{"time", func(r Row) string { return timeText(r.Seconds) }},
	{"spread", func(r Row) string { return percentText(r.Spread) }},
	{"speed-up", func(r Row) string { return decimals(2)(r.Speedup) }},
	{"efficiency", func(r Row) string { return percentText(r.Efficiency) }},
	{"Karp-Flatt", func(r Row) string { return optional(r.KarpFlatt, decimals(3), "-") }},
	{"GFLOP/s", func(r Row) string { return decimals(1)(r.GFLOPS) }},
	{"of memory", func(r Row) string { return optional(r.OfBandwidth, percentText, "-") }},
	{"of in-cache", func(r Row) string { return percentText(r.OfCacheRate) }},
}

var predictionColumns = []column[Prediction]{
	{"workers", func(p Prediction) string { return workersText(p.Workers, p.Used) }},
	{"predicted time", func(p Prediction) string { return timeText(p.Seconds) }},
	{"speed-up", func(p Prediction) string { return decimals(1)(p.Speedup) }},
	{"efficiency", func(p Prediction) string { return percentText(p.Efficiency) }},
	{"tasks allow", func(p Prediction) string { return decimals(1)(p.Balance) }},
	{"phases", func(p Prediction) string { return strconv.Itoa(p.Phases) }},
	{"fewest tasks", func(p Prediction) string { return strconv.Itoa(p.FewestTasks) }},
	{"bound by", func(p Prediction) string { return p.Bound }},
}

func workersText(workers, used int) string {
	if used < workers {
		return fmt.Sprintf("%d of %d", used, workers)
	}
	return strconv.Itoa(workers)
}

func phaseColumns(rows []Row) []column[Row] {
	columns := slices.Clone(rowColumns[:1])
	for _, name := range phaseNames(rows) {
		columns = append(columns, column[Row]{name, func(r Row) string { return optional(r.phase(name), timeText, "-") }})
	}
	return append(columns, column[Row]{"of which waiting", func(r Row) string { return timeText(r.Waiting) }})
}

// problem returns what a series convolves, without how.
func (s Series) problem() Series { return Series{Scaling: s.Scaling, Shape: s.Shape, Type: s.Type} }

// rivals groups the curves of each problem that has more than one.
func rivals(rows []Row) (groups [][][]Row) {
	for i, curve := range bySeries(rows) {
		if i == 0 || curve[0].problem() != groups[len(groups)-1][0][0].problem() {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], curve)
	}
	return slices.DeleteFunc(groups, func(curves [][]Row) bool { return len(curves) == 1 })
}

// rivalColumns gives a curve's times on the fewest and the most workers, and their ratios to the first curve's.
func rivalColumns(curves [][]Row) []column[[]Row] {
	columns := []column[[]Row]{{"", func(c []Row) string { return c[0].label(variantTraits) }}}
	first := curves[0]
	for _, i := range distinct([]int{0, len(first) - 1}, 0) {
		columns = append(columns,
			column[[]Row]{counted(first[i].Workers, "worker"), func(c []Row) string { return timeText(c[i].Seconds) }},
			column[[]Row]{"ratio", func(c []Row) string { return decimals(2)(c[i].Seconds / first[i].Seconds) }})
	}
	return columns
}

// WriteTable writes the limits, the rows and the predictions for a terminal.
func (r *Result) WriteTable(w io.Writer) error {
	var text strings.Builder // never fails
	fmt.Fprintf(&text, "Limits of %v\n", r.Machine)
	_ = writeTable(&text, limitColumns, r.Limits)
	for _, rows := range bySeries(r.Rows) {
		fmt.Fprintf(&text, "\nMeasured: %s scaling\n", rows[0].label(allTraits))
		_ = writeTable(&text, rowColumns, rows)
		_ = writeTable(&text, phaseColumns(rows), rows)
	}
	for _, curves := range rivals(r.Rows) {
		fmt.Fprintf(&text, "\nSide by side: %s scaling\n", curves[0][0].problem().label(problemTraits))
		_ = writeTable(&text, rivalColumns(curves), curves)
	}
	for _, predictions := range bySeries(r.Predictions) {
		p := predictions[0]
		fmt.Fprintf(&text, "\nPREDICTED, not measured: %s scaling\n", p.label(allTraits))
		fmt.Fprintf(&text, "  assuming %g GB/s of memory bandwidth, and %s to start each worker\n", p.Ceiling/1e9, timeText(p.Wake))
		_ = writeTable(&text, predictionColumns, predictions)
	}
	_, err := io.WriteString(w, text.String())
	return err
}
