package text

import (
	"bytes"
	"errors"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/width"
)

// A line is a line of the file that holds more than comments and separators.
type line struct {
	number int
	text   string
}

// charset finds the encoding from a byte-order mark or, failing that, from the
// bytes. Taking Windows-1252 for another code page can spoil only a title or a
// comment, since digits are the same in all of them.
func charset(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	var zeros [2]int // at even and at odd offsets
	for i, b := range data {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), zeros[1] > len(data)/4:
		return utf.UTF16(utf.LittleEndian, utf.UseBOM)
	case zeros[0] > len(data)/4:
		return utf.UTF16(utf.BigEndian, utf.UseBOM)
	case starts("\xef\xbb\xbf"), utf8.Valid(data):
		return utf.UTF8BOM
	}
	return charmap.Windows1252
}

// plain undoes what word processors and other systems do to ASCII.
var plain = strings.NewReplacer(
	"\r\r\n", "\n", "\r\n", "\n", "\r", "\n",
	"\u2212", "-", "\u2013", "-", // minus sign, en dash
	"\ufeff", "", "\u200b", "", "\x1a", "", // stray mark, zero-width space, DOS end of file
)

var errBinary = errors.New("not a text file")

// decode returns the file as UTF-8 with plain line ends.
func decode(data []byte) (string, error) {
	decoded, err := charset(data).NewDecoder().Bytes(data)
	if err != nil {
		return "", errBinary
	}
	s := strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) && r != '\t' && r != '\n' {
			return ' '
		}
		return r
	}, plain.Replace(width.Fold.String(string(decoded))))
	if strings.ContainsFunc(s, func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' }) {
		return "", errBinary
	}
	return s, nil
}

// missing matches what spreadsheets and statistics programs write for a cell
// without a value. It must never pass for a comment or a title.
var missing = regexp.MustCompile(`^(#(N/A|NV|[A-Z/0]+[!?])|(?i:n/?a|nan|null|none|inf|infinity|true|false)([,;"\s]|$))`)

// split drops comments, blank rows and the separators that end a row.
func split(s string) []line {
	var lines []line
	number := 0
	for text := range strings.SplitSeq(s, "\n") {
		number++
		if start := strings.TrimLeft(text, " \t\""); strings.HasPrefix(start, "%") || strings.HasPrefix(start, "```") {
			continue
		}
		text, _, _ = strings.Cut(text, "//")
		if i := strings.IndexByte(text, '#'); i >= 0 && !missing.MatchString(text[i:]) {
			text = text[:i]
		}
		if strings.Trim(text, " \t,;\"") != "" {
			lines = append(lines, line{number, strings.TrimRight(text, " \t,;")})
		}
	}
	return lines
}

// cells cuts a line at a separator, outside double quotes. A space stands for
// any run of spaces and tabs.
func cells(text string, separator rune) []string {
	var out []string
	start, quoted := 0, false
	cut := func(end int) {
		cell := strings.TrimSpace(text[start:end])
		if len(cell) > 1 && cell[0] == '"' && cell[len(cell)-1] == '"' {
			out = append(out, strings.TrimSpace(cell[1:len(cell)-1]))
		} else if cell != "" || separator != ' ' {
			out = append(out, cell)
		}
		start = end + 1
	}
	for i, r := range text {
		if r == '"' {
			quoted = !quoted
		} else if !quoted && (r == separator || separator == ' ' && r == '\t') {
			cut(i)
		}
	}
	cut(len(text))
	return out
}
