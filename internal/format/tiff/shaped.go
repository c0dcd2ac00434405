package tiff

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/kronconv/kronconv/internal/format"
)

// shaped is tifffile's description, a JSON object, which fits any array.
// Its zero value stands for a file that says nothing of its axes.
type shaped struct {
	Shape   []int   `json:"shape"`
	Axes    string  `json:"axes,omitempty"`
	Spacing float64 `json:"spacing,omitempty"` // along Z, as in ImageJ
	Unit    string  `json:"unit,omitempty"`
}

func parseShaped(description string) shaped {
	if old, ok := strings.CutPrefix(description, "shape=("); ok {
		description = `{"shape":[` + strings.TrimRight(old, ",) ") + "]}"
	}
	var s shaped
	// The keys are the user's to choose. One of another type is skipped, and the rest are still read.
	_ = json.Unmarshal([]byte(description), &s)
	if len(s.Shape) == 0 {
		return shaped{}
	}
	if s.Axes = strings.ToUpper(s.Axes); len(s.Axes) != len(s.Shape) || strings.ContainsFunc(s.Axes, func(r rune) bool { return r < 'A' || r > 'Z' }) {
		s.Axes = ""
	}
	return s
}

func (s shaped) arrange(h *format.Header, count int) error {
	setSpacing(h, 'Z', s.Spacing)
	if h.Unit == "" {
		setUnit(h, s.Unit)
	}
	axes, pages := s.fit(*h)
	if pages == 0 && s.Axes != "" && h.Axes == "YXS" { // a palette has added an axis
		s.Shape, s.Axes = append(slices.Clone(s.Shape), h.Dim('S')), s.Axes+"S"
		axes, pages = s.fit(*h)
	}
	switch {
	case pages == int64(count), pages > 0 && count == 1: // one directory may stand for all
		h.Shape, h.Axes = s.Shape, axes
	case pages > 0 && int64(count)%pages == 0: // arrays of one shape, appended
		h.Shape, h.Axes = s.Shape, axes
		prependAxes(h, "I", count/int(pages))
	case pages > 0:
		return fmt.Errorf("its description promises %d pages, but it has %d; %s", pages, count, pickHint)
	default: // no description, or a stale one that an editor copied
		prependAxes(h, "I", count)
	}
	return nil
}

// fit names the axes, and returns the number of pages that the shape takes,
// or 0 if it does not end in the shape of a page.
func (s shaped) fit(page format.Header) (string, int64) {
	whole := format.Header{Type: format.Uint8, Shape: s.Shape}
	if (format.Limits{MaxSamples: 1 << 52}).Check(whole, 1<<52) != nil {
		return "", 0
	}
	axes := []byte(strings.Repeat("Q", len(s.Shape)))
	at := len(s.Shape) - 1
	for i, n := range slices.Backward(page.Shape) {
		for at >= 0 && s.Shape[at] == 1 && n != 1 {
			at--
		}
		if at >= 0 && s.Shape[at] == n {
			axes[at] = page.Axes[i]
			at--
		} else if n != 1 {
			return "", 0
		}
	}
	if s.Axes != "" {
		axes = []byte(s.Axes)
	}
	return string(axes), whole.Len() / page.Len()
}

func (shaped) describe(h format.Header) string {
	s := shaped{Shape: h.Shape, Axes: h.Axes, Spacing: h.Spacing['Z']}
	if h.Spacing != nil {
		s.Unit = h.Unit
	}
	b, err := json.Marshal(s)
	if err != nil {
		return ""
	}
	return string(b)
}
