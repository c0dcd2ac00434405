package tiff

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/kronconv/kronconv/internal/format"
)

// imageJ is ImageJ's description: lines of key=value.
type imageJ map[string]string

func isImageJ(description string) bool {
	return strings.HasPrefix(description, "ImageJ=") || strings.HasPrefix(description, "SCIFIO=")
}

func parseImageJ(description string) imageJ {
	m := imageJ{}
	for line := range strings.Lines(description) {
		if key, value, ok := strings.Cut(line, "="); ok {
			m[strings.TrimSpace(key)] = strings.TrimRight(value, "\r\n")
		}
	}
	return m
}

var imageJCounts = map[byte]string{'C': "channels", 'Z': "slices", 'T': "frames"}

// onePage forgets the stack, and keeps the calibration.
func (m imageJ) onePage() imageJ {
	for _, key := range []string{"images", "channels", "slices", "frames", "hyperstack", "mode"} {
		delete(m, key)
	}
	return m
}

func (m imageJ) count(key string) (int, error) {
	value, ok := m[key]
	if !ok {
		return 1, nil
	}
	n, err := strconv.Atoi(strings.TrimSpace(value))
	if err != nil || n < 1 {
		return 0, fmt.Errorf("its ImageJ description has %s=%.40q, which is no count", key, value)
	}
	return n, nil
}

// javaEscape is how ImageJ writes a character such as µ.
var javaEscape = regexp.MustCompile(`\\u[0-9A-Fa-f]{4}`)

func (m imageJ) arrange(h *format.Header, count int) error {
	images, err := m.count("images")
	if err != nil {
		return err
	}
	order := strings.ToUpper(strings.TrimSpace(m["order"]))
	if !isOrder(order) {
		order = "CZT"
	}
	lengths := make([]int, 3)
	for i := range lengths {
		if lengths[i], err = m.count(imageJCounts[order[i]]); err != nil {
			return err
		}
	}
	// Some programs count the samples of a pixel as channels.
	if c := strings.IndexByte(order, 'C'); lengths[c] > 1 && lengths[c] == h.Dim('S') {
		planes := lengths[(c+1)%3] * lengths[(c+2)%3]
		if h.Axes == "SYX" {
			h.Axes, lengths[c] = "CYX", 1
		} else if images == planes {
			lengths[c] = 1
		}
	}
	for i, n := range lengths {
		prependAxes(h, order[i:], n)
	}
	if slices.Max(lengths) == 1 {
		if count == 1 && !strings.Contains(h.Axes, "C") {
			count = images
		}
		prependAxes(h, "I", count)
	}

	setUnit(h, javaEscape.ReplaceAllStringFunc(m["unit"], func(escape string) string {
		code, _ := strconv.ParseUint(escape[2:], 16, 16) // the pattern admits only four hex digits
		return string(rune(code))
	}))
	if spacing, err := strconv.ParseFloat(strings.TrimSpace(m["spacing"]), 64); err == nil {
		setSpacing(h, 'Z', spacing)
	}
	return nil
}

// isOrder reports whether s has the letters C, T and Z once each.
func isOrder(s string) bool {
	return len(s) == 3 && strings.Contains(s, "C") && strings.Contains(s, "T") && strings.Contains(s, "Z")
}

func (m imageJ) describe(h format.Header) string {
	var b strings.Builder
	fmt.Fprintf(&b, "ImageJ=1.11a\nimages=%d\n", h.Dim('I')*h.Dim('C')*h.Dim('Z')*h.Dim('T'))
	for _, axis := range []byte("CZT") {
		if n := h.Dim(axis); n > 1 {
			fmt.Fprintf(&b, "%s=%d\n", imageJCounts[axis], n)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(m)) {
		switch key {
		case "ImageJ", "SCIFIO", "images", "channels", "slices", "frames":
		case "min", "max": // the range to display, which filtering changes
		default:
			fmt.Fprintf(&b, "%s=%s\n", key, m[key])
		}
	}
	return b.String()
}
