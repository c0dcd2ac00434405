package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	// barInterval and lineInterval are the times between updates, on a terminal and in a log.
	barInterval  = 100 * time.Millisecond
	lineInterval = 10 * time.Second
)

// A Meter shows progress: as a bar with the rate and the time left on a
// terminal, and as an occasional line elsewhere. Any goroutine may use it.
type Meter struct {
	mu          sync.Mutex
	w           io.Writer
	bar         *progressbar.ProgressBar // nil unless w is a terminal
	unit, label string
	done, total int64
	start, last time.Time
}

// isTerminal reports whether w is a terminal that can redraw a line.
func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb"
}

// NewMeter returns a meter for a total of some unit, such as "samples" or "iterations".
func NewMeter(w io.Writer, total int64, unit string) *Meter {
	now := time.Now()
	m := &Meter{w: w, total: total, unit: unit, start: now, last: now}
	if isTerminal(w) && total > 0 {
		m.bar = progressbar.NewOptions64(total+1, // never reached: only Close ends the bar
			progressbar.OptionSetWriter(w), progressbar.OptionSetWidth(20), progressbar.OptionShowDescriptionAtLineEnd(),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionSetRenderBlankState(true))
	}
	return m
}

// Add counts n more units as done.
func (m *Meter) Add(n int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.done += n
	switch since := time.Since(m.last); {
	case m.bar != nil && since >= barInterval:
		m.draw()
	case m.bar == nil && since >= lineInterval && m.done < m.total:
		fmt.Fprintln(m.w, strings.TrimSpace(fmt.Sprintf("%d%% %s", int(100*float64(m.done)/float64(m.total)), m.status())))
		m.last = time.Now()
	}
}

// Label sets a few words that are shown with the progress.
func (m *Meter) Label(text string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.label = text
}

// Println prints a line of its own, above the bar.
func (m *Meter) Println(line string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.bar != nil {
		_ = m.bar.Clear() // progress is never worth failing for
		defer m.draw()
	}
	fmt.Fprintln(m.w, Printable(line))
	m.last = time.Now()
}

// Close removes the bar.
func (m *Meter) Close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.bar != nil {
		_ = m.bar.Clear() // as above
		m.bar = nil
	}
}

func (m *Meter) draw() {
	_ = m.bar.Set64(min(m.done, m.total)) // as above
	m.bar.Describe(m.status())
	m.last = time.Now()
}

func (m *Meter) status() string {
	var parts []string
	if m.label != "" {
		parts = append(parts, m.label)
	}
	// Before a thousandth is done, the time went on starting up, and an estimate would be absurd.
	if elapsed := time.Since(m.start); m.done > m.total/1000 {
		left := time.Duration(float64(elapsed) * float64(max(m.total-m.done, 0)) / float64(m.done))
		rate := float64(m.done) / elapsed.Seconds()
		if rate >= 1e6 {
			parts = append(parts, fmt.Sprintf("%.0f M %s/s", rate/1e6, m.unit))
		} else {
			parts = append(parts, fmt.Sprintf("%.1f %s/s", rate, m.unit))
		}
		parts = append(parts, left.Round(time.Second).String()+" left")
	}
	return strings.Join(parts, ", ")
}
