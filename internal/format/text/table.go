package text

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A table is a rectangle of numbers, row by row.
type table struct {
	values  []float64
	columns int
}

// parse reads a table, or says which line stops it and why.
func parse(data []byte) (table, error) {
	s, err := decode(data)
	if err != nil {
		return table{}, err
	}
	lines := split(s)
	first := slices.IndexFunc(lines, func(l line) bool { return !isTitle(l.text) })
	if first < 0 {
		return table{}, errors.New("the text holds no row of numbers")
	}
	rows := lines[first:]

	separator, err := findSeparator(rows)
	if err != nil {
		return table{}, err
	}
	grid := make([][]string, len(rows))
	for i, row := range rows {
		grid[i] = cells(row.text, separator)
	}
	dropMargin(grid)
	t := table{columns: len(grid[0])}
	for i, row := range grid {
		for j, cell := range row {
			v, ok := number(cell)
			if !ok {
				return table{}, cellError(rows[i].number, j+1, cell, i == 0)
			}
			t.values = append(t.values, v)
		}
		if len(row) != t.columns {
			return table{}, fmt.Errorf("line %d has %d values, but line %d has %d", rows[i].number, len(row), rows[0].number, t.columns)
		}
	}
	return t, cmp.Or(checkTitles(lines[:first], separator, t.columns), checkMarks(rows, grid, separator), checkNumbering(rows, grid))
}

func cellError(line, column int, cell string, firstRow bool) error {
	if cell == "" {
		return fmt.Errorf("line %d: value %d is empty; write 0 for no weight", line, column)
	}
	hint := ""
	if firstRow && !missing.MatchString(cell) && strings.ContainsFunc(cell, unicode.IsLetter) {
		hint = "; if the line is a title, start it with #"
	}
	return fmt.Errorf("line %d: value %d, %.40q, is not a finite number%s", line, column, cell, hint)
}

var word = regexp.MustCompile(`^\pL|\pL\pL`)

// isTitle tells a title or a row of column names from a row of numbers with a
// slip in it, which must be reported and not skipped.
func isTitle(text string) bool {
	words, numbers := 0, 0
	for i, f := range strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(" \t,;\"", r) }) {
		switch {
		case missing.MatchString(strings.TrimLeft(f, "+-")), isNumber(f) && i == 0:
			return false
		case isNumber(f):
			numbers++
		case word.MatchString(f):
			words++
		}
	}
	return words > numbers || words > 0 && prose.MatchString(text)
}

// prose matches a line that opens with a real word, as "Sobel 3 x 3" does.
var prose = regexp.MustCompile(`^[\s"]*\pL{3,}:? `)

// checkTitles refuses a title that is also a row with a word in one of its cells.
func checkTitles(titles []line, separator rune, columns int) error {
	for _, title := range titles {
		row := slices.DeleteFunc(cells(title.text, separator), func(cell string) bool { return cell == "" })
		doubtful := len(row) == columns && slices.ContainsFunc(row, isNumber)
		if separator == ' ' { // every word is a cell here, so only a row's worth of numbers at the end counts
			end := row[max(len(row)-max(columns-1, 1), 0):]
			doubtful = len(row) >= columns && allNumbers(end)
		}
		if doubtful {
			return fmt.Errorf("line %d: %.40q may be a title or a row; start a title with #, or remove the words from a row", title.number, title.text)
		}
	}
	return nil
}

// findSeparator settles whether commas part values or mark decimals.
func findSeparator(rows []line) (rune, error) {
	switch {
	case anyRow(rows, ";"):
		return ';', nil
	case !anyRow(rows, ","):
		return blank(rows), nil
	}
	byComma, byBlank := numericRows(rows, ','), numericRows(rows, blank(rows))
	if byComma == len(rows) && byBlank == len(rows) {
		for _, row := range rows {
			if len(cells(row.text, ',')) > 1 {
				return 0, fmt.Errorf("line %d: %.40q may be two values or one with a decimal comma; "+
					"put a space after the comma for two, or use a decimal point for one", row.number, row.text)
			}
		}
	}
	if byBlank > byComma {
		return blank(rows), nil
	}
	return ',', nil
}

func anyRow(rows []line, part string) bool {
	return slices.ContainsFunc(rows, func(l line) bool { return strings.Contains(l.text, part) })
}

var spacedThousands = regexp.MustCompile(`(^|\t)-?[1-9]\d{0,2}( \d{3})+([.,]\d+)?(\t|$)`)

// blank chooses between single tabs and any white space. Typed tables mix tabs
// and spaces freely. But a spreadsheet, which pads with no spaces, saves an
// empty cell as two tabs, and its "1 000" is not two values.
func blank(rows []line) rune {
	grouping := slices.ContainsFunc(rows, func(l line) bool { return spacedThousands.MatchString(l.text) })
	if anyRow(rows, "\t") && (grouping || !anyRow(rows, " ")) {
		return '\t'
	}
	return ' '
}

// numericRows counts the rows that a separator cuts into nothing but numbers.
func numericRows(rows []line, separator rune) int {
	n := 0
	for _, row := range rows {
		if allNumbers(cells(row.text, separator)) {
			n++
		}
	}
	return n
}

// dropMargin removes the empty columns of a sheet that does not start at column A.
func dropMargin(grid [][]string) {
	for !slices.ContainsFunc(grid, func(row []string) bool { return len(row) < 2 || row[0] != "" }) {
		for i := range grid {
			grid[i] = grid[i][1:]
		}
	}
}

var toGo = strings.NewReplacer(",", ".", "d", "e", "D", "e")

// number reads a decimal number, with a point or a comma and perhaps a Fortran
// exponent, or a fraction of two such.
func number(cell string) (float64, bool) {
	if strings.Trim(cell, "0123456789+-.,eEdD/") != "" || strings.HasPrefix(cell, ",") || strings.HasSuffix(cell, ",") {
		return 0, false
	}
	top, bottom, isFraction := strings.Cut(toGo.Replace(cell), "/")
	v, err := strconv.ParseFloat(top, 64)
	if err == nil && isFraction {
		var d float64
		d, err = strconv.ParseFloat(bottom, 64)
		v /= d
	}
	return v, err == nil && !math.IsInf(v, 0) && !math.IsNaN(v)
}

func isNumber(cell string) bool {
	_, ok := number(cell)
	return ok
}

func allNumbers(row []string) bool {
	return !slices.ContainsFunc(row, func(cell string) bool { return !isNumber(cell) })
}

var grouped = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}[.,]\d{3}$`)

// checkMarks refuses a table whose points or commas may group thousands.
func checkMarks(rows []line, grid [][]string, separator rune) error {
	var first string // the first value with a mark
	var firstLine int
	decimal, whole := false, false
	for i, row := range grid {
		for _, cell := range row {
			if !strings.ContainsAny(cell, ".,") {
				whole = true
				continue
			}
			if first == "" {
				first, firstLine = cell, rows[i].number
			}
			if strings.Contains(cell, ",") != strings.Contains(first, ",") {
				return fmt.Errorf("line %d: %.40q and %.40q on line %d use different decimal marks; keep to one, and do not group thousands",
					rows[i].number, cell, first, firstLine)
			}
			decimal = decimal || !grouped.MatchString(cell)
		}
	}
	// Points group thousands only where commas mark decimals, and so semicolons part values.
	if first != "" && !decimal && (strings.Contains(first, ",") || separator == ';' && whole) {
		return fmt.Errorf("line %d: the mark in %q may be decimal or may group thousands; add a 0 at the end for a decimal, or remove the mark", firstLine, first)
	}
	return nil
}

// checkNumbering refuses the column numbers that pandas puts above a table of floats.
func checkNumbering(rows []line, grid [][]string) error {
	if len(grid) < 2 || len(grid[0]) < 2 {
		return nil
	}
	for j, cell := range grid[0] {
		if cell != strconv.Itoa(j) || !strings.ContainsAny(grid[1][j], ".,eE") {
			return nil
		}
	}
	return fmt.Errorf("line %d may number the columns or hold weights; remove it, or write its first value as 0.0", rows[0].number)
}
