package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"runtime"
	"slices"
	"strings"

	"github.com/klauspost/cpuid/v2"
	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
	"gonum.org/v1/gonum/stat"
)

// raceTable runs the jobs and prints each row as soon as it is known.
func (s *runner) raceTable(ctx context.Context, suite suite, jobs []job) error {
	t := table{against: or(s.against, suite.against)}
	if len(t.against) > 1 {
		t.verdict = verdict{"Fastest ÷ ours", func(ours float64, others []float64) float64 { return slices.Min(others) / ours }}
		if suite.verdict != nil && len(s.against) == 0 {
			t.verdict = *suite.verdict
		}
	}
	prepare := suite.sides
	if prepare == nil {
		prepare = (*runner).arraySides
	}
	s.printHeader(t.header()...)
	for _, j := range jobs {
		against := slices.DeleteFunc(slices.Clone(t.against), func(name string) bool {
			return suite.skip != nil && len(s.against) == 0 && suite.skip(j, name)
		})
		field, err := prepare(s, ctx, j, against)
		var r row
		if err == nil {
			r, err = s.race(ctx, j, field.sides)
		}
		field.close()
		if err != nil {
			return fmt.Errorf("%s: %w", j.name(), err)
		}
		t.rows = append(t.rows, r)
		s.printRow(t.cells(r)...)
	}
	if len(jobs) > 1 {
		s.printRow(t.summary("Geometric mean", func(v []float64) float64 { return stat.GeometricMean(v, nil) })...)
		s.printRow(t.summary("Lowest", slices.Min)...)
		s.printRow(t.summary("Highest", slices.Max)...)
	}
	if suite.footnote != nil {
		fmt.Fprint(s.out, suite.footnote(t.rows))
	}
	return nil
}

// A table lays out the rows of a race.
type table struct {
	against []string
	verdict verdict // no column if it has no title
	rows    []row
}

func (t table) header() []string {
	cells := []string{"Case", "Ours, ms", "ns/point"}
	for _, name := range t.against {
		cells = append(cells, name+", ms", name+" ÷ ours")
	}
	if t.verdict.title != "" {
		cells = append(cells, t.verdict.title)
	}
	return append(cells, "Difference")
}

// ratios has one entry for each other side and then the verdict. Zero is a gap.
func (t table) ratios(r row) []float64 {
	ratios := make([]float64, len(t.against)+1)
	for i, name := range t.against {
		ratios[i] = r.others[name] / r.ours
	}
	if t.verdict.title != "" && len(r.others) > 0 {
		ratios[len(t.against)] = t.verdict.of(r.ours, slices.Collect(maps.Values(r.others)))
	}
	return ratios
}

func (t table) cells(r row) []string {
	cells := []string{r.name(), figure(r.ours * 1e3), figure(r.nanosPerPoint())}
	difference := ""
	if r.difference >= 0 {
		difference = fmt.Sprintf("%.0e", r.difference)
	}
	return append(t.appendRatios(cells, r.others, t.ratios(r)), difference)
}

func (t table) summary(title string, reduce func([]float64) float64) []string {
	ratios := make([]float64, len(t.against)+1)
	for i := range ratios {
		var column []float64
		for _, r := range t.rows {
			if ratio := t.ratios(r)[i]; ratio > 0 {
				column = append(column, ratio)
			}
		}
		if len(column) > 0 {
			ratios[i] = reduce(column)
		}
	}
	return append(t.appendRatios([]string{title, "", ""}, nil, ratios), "")
}

func (t table) appendRatios(cells []string, seconds map[string]float64, ratios []float64) []string {
	for i, name := range t.against {
		cells = append(cells, figure(seconds[name]*1e3), figure(ratios[i]))
	}
	if t.verdict.title != "" {
		cells = append(cells, figure(ratios[len(t.against)]))
	}
	return cells
}

func (r row) nanosPerPoint() float64 { return r.ours * 1e9 / float64(r.points()*max(r.Files, 1)) }

// cliffs names the cases that are slowest beside their neighbours in a sweep.
func cliffs(rows []row) string {
	const reach, shown = 5, 10
	type cliff struct {
		name   string
		height float64
	}
	var all []cliff
	for i, r := range rows {
		var near []float64
		for _, neighbour := range rows[max(i-reach, 0):min(i+reach+1, len(rows))] {
			near = append(near, neighbour.nanosPerPoint())
		}
		all = append(all, cliff{r.name(), r.nanosPerPoint() / median(near)})
	}
	slices.SortStableFunc(all, func(a, b cliff) int { return cmp.Compare(b.height, a.height) })
	var worst []string
	for _, c := range all[:min(shown, len(all))] {
		worst = append(worst, fmt.Sprintf("%s (%s)", c.name, figure(c.height)))
	}
	return fmt.Sprintf("\nSlowest per point, over the median of the cases within %d rows: %s.\n", reach, strings.Join(worst, ", "))
}

// figure gives three significant digits without an exponent, and nothing for zero.
func figure(v float64) string {
	if v == 0 {
		return ""
	}
	return fmt.Sprintf("%.*f", max(0, 2-int(math.Floor(math.Log10(v)))), v)
}

func (s *runner) printRow(cells ...string) {
	fmt.Fprintf(s.out, "| %s |\n", strings.Join(cells, " | "))
}

func (s *runner) printHeader(cells ...string) {
	s.printRow(cells...)
	s.printRow(append([]string{"---"}, slices.Repeat([]string{"--:"}, len(cells)-1)...)...)
}

func (s *runner) printSetup() {
	caches := sched.Detect()
	fmt.Fprint(s.out, "### Setup\n\n")
	fmt.Fprintf(s.out, "- %s (family %d, model %d), %d cores, best instruction set %s.\n",
		cpuid.CPU.BrandName, cpuid.CPU.Family, cpuid.CPU.Model, runtime.GOMAXPROCS(0), stage.Supported()[0])
	fmt.Fprintf(s.out, "- Blocked for caches of %d, %d and %d KiB.\n", caches.L1>>10, caches.L2>>10, caches.L3>>10)
	versions := append([]string{runtime.Version() + " " + runtime.GOOS + "/" + runtime.GOARCH}, slices.Sorted(maps.Keys(s.versions))...)
	fmt.Fprintf(s.out, "- %s.\n", strings.Join(versions, ", "))
	if s.quick {
		fmt.Fprintln(s.out, "- A quick run: its times mean nothing.")
		return
	}
	fmt.Fprintf(s.out, "- The sides of a race take turns for at least %d rounds and %v. Times are medians; the difference is the largest relative L2 distance from our result.\n",
		s.rounds, s.budget)
}
