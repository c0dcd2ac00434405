// Command chart draws ratios from the tables that peers prints, as SVG.
//
//	go -C bench/peers run ./chart ../../docs/performance.md ../../docs/images/ratios.svg
//
// A comment above a table puts it in the chart. This one gives a title and a bar for each case:
//
//	<!-- chart: Against FFTW, one worker | fftw ÷ ours -->
//
// With the name of a row, it gives one labelled bar:
//
//	<!-- chart: Real data, against FFTW | fftw ÷ ours | Geometric mean -->
package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/google/renameio/v2"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "chart:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	if len(args) != 2 {
		return errors.New("usage: chart TABLES.md CHART.svg")
	}
	page, err := os.ReadFile(args[0])
	if err != nil {
		return err
	}
	groups, err := readGroups(string(page))
	if err != nil {
		return fmt.Errorf("%s: %w", args[0], err)
	}
	svg, err := drawChart(groups)
	if err != nil {
		return err
	}
	return renameio.WriteFile(args[1], svg, 0o644)
}
