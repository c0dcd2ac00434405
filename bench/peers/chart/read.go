package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

const marker = "<!-- chart:"

// summaries are the rows that are not cases.
var summaries = []string{"Geometric mean", "Lowest", "Highest"}

// A bar is one ratio, and the figure as the table has it.
type bar struct {
	label, figure string
	ratio         float64
}

// A group is the bars of one marker. A single row has no title.
type group struct {
	title string
	bars  []bar
}

// readGroups returns what the markers of a Markdown page ask for, in their order.
func readGroups(page string) ([]group, error) {
	var groups []group
	lines := strings.Split(page, "\n")
	for i, line := range lines {
		request, ok := strings.CutPrefix(strings.TrimSpace(line), marker)
		if !ok {
			continue
		}
		g, err := choose(cells(strings.TrimSuffix(request, "-->")), firstTable(lines[i:]))
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		groups = append(groups, g)
	}
	if len(groups) == 0 {
		return nil, fmt.Errorf("no table is marked with %s LABEL | COLUMN -->", marker)
	}
	return groups, nil
}

func cells(line string) []string {
	list := strings.Split(line, "|")
	for i, cell := range list {
		list[i] = strings.Trim(cell, " \t\r*`")
	}
	return list
}

func firstTable(lines []string) (rows [][]string) {
	for _, line := range lines {
		if row, ok := strings.CutPrefix(line, "|"); ok {
			rows = append(rows, cells(row))
		} else if len(rows) > 0 {
			break
		}
	}
	return rows
}

// choose takes from a table what a marker names: a label, a column and perhaps a row.
func choose(request []string, table [][]string) (group, error) {
	if len(request) < 2 || len(request) > 3 || slices.Contains(request, "") {
		return group{}, errors.New("a marker holds LABEL | COLUMN, or LABEL | COLUMN | ROW")
	}
	if len(table) < 3 {
		return group{}, errors.New("no table follows")
	}
	column := slices.Index(table[0], request[1])
	if column < 0 {
		return group{}, fmt.Errorf("the table has no column %q", request[1])
	}
	g := group{title: request[0]}
	rows := table[2:]
	if len(request) == 3 {
		i := slices.IndexFunc(rows, func(row []string) bool { return row[0] == request[2] })
		if i < 0 {
			return group{}, fmt.Errorf("the table has no row %q", request[2])
		}
		rows[i][0] = request[0]
		rows, g.title = rows[i:i+1], ""
	}
	for _, row := range rows {
		if column >= len(row) || row[column] == "" || g.title != "" && slices.Contains(summaries, row[0]) {
			continue
		}
		ratio, err := strconv.ParseFloat(row[column], 64)
		if err != nil || !(ratio > 0) || math.IsInf(ratio, 0) {
			return group{}, fmt.Errorf("%s: %q is not a ratio", row[0], row[column])
		}
		g.bars = append(g.bars, bar{row[0], row[column], ratio})
	}
	if len(g.bars) == 0 {
		return group{}, fmt.Errorf("column %q has no figure there", request[1])
	}
	return g, nil
}
