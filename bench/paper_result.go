package bench

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kronconv/kronconv/stage"
)

// A PaperResult is what a [Paper] has found. It is plain data, and marshals to JSON.
type PaperResult struct {
	Version int       `json:"version"`
	Started time.Time `json:"started"`
	Machine Machine   `json:"machine"`
	ISA     stage.ISA `json:"isa"`
	Workers int       `json:"workers"`
	// Complete is false while the experiment runs, and if it was interrupted or failed.
	Complete bool       `json:"complete"`
	Rows     []PaperRow `json:"rows"`
	Warnings []string   `json:"warnings,omitempty"`
}

// A PaperRow is the measurement of one procedure.
type PaperRow struct {
	// Shape has its slowest axis first, such as "4x1024".
	Shape  string `json:"shape"`
	Points int    `json:"points"`
	Radix  int    `json:"radix"`
	// Procedure starts with its number in the paper, if it has one.
	Procedure string `json:"procedure"`

	// Seconds is the median of Samples. Spread is the distance between their quartiles, as a fraction of that.
	Seconds float64   `json:"seconds"`
	Spread  float64   `json:"spread"`
	Samples []float64 `json:"samples"`

	// Ratio is the median, over the rounds, of the time divided by that of the procedure Base.
	Base  string  `json:"base"`
	Ratio float64 `json:"ratio"`

	// Error is the relative distance, in the 2-norm, of a direct sum from a convolution that uses the procedure.
	Error float64 `json:"error"`
}

// WriteJSON writes the whole result, with the machine's description and every sample.
func (r *PaperResult) WriteJSON(w io.Writer) error { return writeJSON(w, r) }

// WriteCSV writes a line for each row.
func (r *PaperResult) WriteCSV(w io.Writer) error {
	number := func(head string, of func(PaperRow) float64) column[PaperRow] {
		return column[PaperRow]{head, func(row PaperRow) string { return strconv.FormatFloat(of(row), 'g', 8, 64) }}
	}
	return writeCSV(w, []column[PaperRow]{
		{"shape", func(row PaperRow) string { return row.Shape }},
		{"points", func(row PaperRow) string { return strconv.Itoa(row.Points) }},
		{"radix", func(row PaperRow) string { return strconv.Itoa(row.Radix) }},
		{"isa", func(PaperRow) string { return r.ISA.String() }},
		{"workers", func(PaperRow) string { return strconv.Itoa(r.Workers) }},
		{"procedure", func(row PaperRow) string { return row.Procedure }},
		number("seconds", func(row PaperRow) float64 { return row.Seconds }),
		number("spread", func(row PaperRow) float64 { return row.Spread }),
		{"repeats", func(row PaperRow) string { return strconv.Itoa(len(row.Samples)) }},
		{"base", func(row PaperRow) string { return row.Base }},
		number("ratio", func(row PaperRow) float64 { return row.Ratio }),
		number("error", func(row PaperRow) float64 { return row.Error }),
	}, r.Rows)
}

var paperColumns = []column[PaperRow]{
	{"procedure", func(r PaperRow) string { return r.Procedure }},
	{"time", func(r PaperRow) string { return timeText(r.Seconds) }},
	{"spread", func(r PaperRow) string { return percentText(r.Spread) }},
	{"ns a point", func(r PaperRow) string { return decimals(1)(1e9 * r.Seconds / float64(r.Points)) }},
	{"ratio", func(r PaperRow) string { return decimals(2)(r.Ratio) }},
	{"to", func(r PaperRow) string { return r.Base }},
}

// WriteTable writes a table for each shape and radix, for a terminal.
func (r *PaperResult) WriteTable(w io.Writer) error {
	var text strings.Builder // never fails
	fmt.Fprintf(&text, "Venkovic and Anzt's experiment: complex128, %v, %s\non %v\n", r.ISA, counted(r.Workers, "worker"), r.Machine)
	for rest := r.Rows; len(rest) > 0; {
		first := rest[0]
		n := slices.IndexFunc(rest, func(row PaperRow) bool { return row.Shape != first.Shape || row.Radix != first.Radix })
		if n < 0 {
			n = len(rest)
		}
		fmt.Fprintf(&text, "\n%s at radix %d\n", first.Shape, first.Radix)
		_ = writeTable(&text, paperColumns, rest[:n])
		rest = rest[n:]
	}
	_, err := io.WriteString(w, text.String())
	return err
}
