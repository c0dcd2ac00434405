package main

import (
	"bytes"
	"encoding/xml"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

const table = `

| Case | a, ms | a ÷ ours | b ÷ ours |
| --- | --: | --: | --: |
| 2 | 9 | 0.500 |  |
| 4 | 9 |  |  |
| 8 | - | **8.00** |  |
| Geometric mean |  | 2.00 |  |
`

func TestMarkersChooseBars(t *testing.T) {
	got, err := readGroups("<!-- chart: All | a ÷ ours -->\n<!-- chart: Mean | a ÷ ours | Geometric mean -->" + table + table)
	want := []group{{"All", []bar{{"2", "0.500", 0.5}, {"8", "8.00", 8}}}, {"", []bar{{"Mean", "2.00", 2}}}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestBadMarkers(t *testing.T) {
	for page, want := range map[string]string{
		table:                                      "no table is marked",
		"<!-- chart: A -->" + table:                "LABEL | COLUMN",
		"\n<!-- chart: A | a ÷ ours -->":           "line 2: no table",
		"<!-- chart: A | c -->" + table:            `no column "c"`,
		"<!-- chart: A | a ÷ ours | 3 -->" + table: `no row "3"`,
		"<!-- chart: A | b ÷ ours -->" + table:     "no figure",
		"<!-- chart: A | a, ms -->" + table:        `8: "-" is not a ratio`,
	} {
		if _, err := readGroups(page); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestLabelsStayText(t *testing.T) {
	const label = "<b>R&D</b>"
	svg, err := drawChart([]group{{"", []bar{{label, "3.00", 3}}}})
	if err != nil {
		t.Fatal(err)
	}
	var page struct {
		Texts []string `xml:"g>text"`
	}
	if err := xml.Unmarshal(svg, &page); err != nil || !slices.Contains(page.Texts, label) || !slices.Contains(page.Texts, "3.00×") {
		t.Errorf("got %q, %v", page.Texts, err)
	}
}

func TestTheChartInTheDocsIsCurrent(t *testing.T) {
	const docs = "../../../docs/"
	committed, err := os.ReadFile(docs + "images/ratios.svg")
	if err != nil {
		t.Skip(err)
	}
	path := filepath.Join(t.TempDir(), "ratios.svg")
	if err := run([]string{docs + "performance.md", path}); err != nil {
		t.Fatal(err)
	}
	if fresh, err := os.ReadFile(path); err != nil || !bytes.Equal(fresh, committed) {
		t.Errorf("docs/images/ratios.svg is stale: see 'go doc' here for the command (error: %v)", err)
	}
}
