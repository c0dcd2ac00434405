package bench

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

// A column is one field of a table or a CSV file.
type column[R any] struct {
	head string
	cell func(R) string
}

// cells returns the heads, and then a line for each row.
func cells[R any](columns []column[R], rows []R) [][]string {
	lines := make([][]string, 1+len(rows))
	for _, c := range columns {
		lines[0] = append(lines[0], c.head)
		for i, row := range rows {
			lines[1+i] = append(lines[1+i], c.cell(row))
		}
	}
	return lines
}

func writeCSV[R any](w io.Writer, columns []column[R], rows []R) error {
	return csv.NewWriter(w).WriteAll(cells(columns, rows))
}

func writeJSON(w io.Writer, v any) error {
	e := json.NewEncoder(w)
	e.SetIndent("", "  ")
	return e.Encode(v)
}

// writeTable aligns the columns on the right.
func writeTable[R any](w io.Writer, columns []column[R], rows []R) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	for _, line := range cells(columns, rows) {
		if _, err := fmt.Fprintln(table, strings.Join(line, "\t")+"\t"); err != nil {
			return err
		}
	}
	return table.Flush()
}
