package text

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/internal/format"
)

func read(text string) (shape []int, values []float64, err error) {
	a, err := Parse([]byte(text))
	if err != nil {
		return nil, nil, err
	}
	values = make([]float64, a.Head.Len())
	format.Decode(values, a.Data, a.Head.Type)
	return a.Head.Shape, values, nil
}

// wide spreads ASCII over code units, in which ? stands for the character.
func wide(text, unit string) string {
	var b strings.Builder
	for _, c := range text {
		b.WriteString(strings.Replace(unit, "?", string(c), 1))
	}
	return b.String()
}

const commas = "1,-0.5,2\n3,0.25,4\n"

// spellings all hold the table commas.
var spellings = map[string]string{
	"commas":               commas,
	"commas and spaces":    "1, -0.5, 2\n3, .25, +4.",
	"semicolons":           "1;-0,5;2\r\n3;0,25;4\r\n",
	"tabs":                 "1\t-0,5\t2\n3\t0,25\t4\n",
	"aligned":              "  1  -0.5\t 2\r  3   0.25\t\t4\r",
	"spaces and commas":    "1 -0,5 2\n3 0,25 4\n",
	"quoted":               "\"1\",\"-0,5\",\"2\"\n3,\"0,25\",4\n",
	"exponents":            "1e0 -5.0E-01 2D0\n3 2.5d-1 4\n",
	"fractions":            "1 -1/2 2\n3 1/4 4\n",
	"MATLAB rows":          "% taps\n1 -0.5 2;\n3 0.25 4;\n",
	"comments":             "# a; b\n1,-0.5,2 # top, 3\n\n// more\n3,0.25,4\n#end",
	"title":                "Sobel 3 x 3\n\n" + commas,
	"title with a size":    "2x3 kernel, sigma 1.5\n" + commas,
	"column names":         "sep=,\nx1,x2,x3\n" + commas,
	"sheet with a margin":  ";;;;\n;My kernel;;;\n;1;-0,5;2;\n;;;;\n;3;0,25;4;\n",
	"typographic minus":    "1\u00a0\u22120.5\u00a02\n3 0.25 4\n\x1a",
	"pasted from Markdown": "```csv\n" + commas + "```\n",
	"full-width digits":    "\uff11\uff0c-0.5,2\n3,0.25,4\n",
	"title over spaces":    "Sobel 3 x 3\n1 -0.5 2\n3 0.25 4\n",
	"UTF-8 mark":           "\xef\xbb\xbf" + commas,
	"Windows-1252":         "Gl\xe4ttung\n1,\x960.5,2\n3,0.25,4\n",
	"UTF-16":               "\xff\xfe" + wide(commas, "?\x00"),
	"UTF-16 big-endian":    "\xfe\xff" + wide(commas, "\x00?"),
	"UTF-16 with no mark":  wide(commas, "?\x00"),
	"UTF-16BE, no mark":    wide(commas, "\x00?"),
	"UTF-32":               "\xff\xfe\x00\x00" + wide(commas, "?\x00\x00\x00"),
}

func TestValues(t *testing.T) {
	check := func(text, want string) {
		t.Helper()
		if shape, values, err := read(text); fmt.Sprint(shape, values) != want {
			t.Errorf("%q gave %v %v, %v; want %s", text, shape, values, err, want)
		}
	}
	for _, text := range spellings {
		check(text, "[2 3] [1 -0.5 2 3 0.25 4]")
	}
	check("7", "[1] [7]")
	check("1,2,1", "[3] [1 2 1]")
	check("1\n2\n", "[2 1] [1 2]")
	check("1,0\n0,-1\n", "[2 2] [1 0 0 -1]")
	check("0,1,2\n-1,0,1\n", "[2 3] [0 1 2 -1 0 1]")
	check("1,250;0,125", "[2] [1.25 0.125]")
	check("1.250,3", "[2] [1.25 3]")
}

var refusals = map[string]string{
	"":                      "no row of numbers",
	"\u2003\u0085":          "no row of numbers",
	"about 1,2,3\n4,5,6\n":  `line 1: "about 1,2,3" may be a title or a row`,
	"about 1 2 3\n4 5 6\n":  "line 1: \"about 1 2 3\" may be a title or a row",
	"# only this\n":         "no row of numbers",
	"1,2\x00\x01\x02 3 4 5": "not a text file",
	"1 2 3\n\n4 5\n":        "line 3 has 2 values, but line 1 has 3",
	"1,2,3\n4,,6\n":         "line 2: value 2 is empty",
	"1\t\t3\n4\t\t6\n":      "line 1: value 2 is empty",
	"1,2,x\n4,5,6\n":        `line 1: value 3, "x"`,
	"l,2,3\n4,5,6\n":        `line 1: value 1, "l"`,
	"1O\n20\n":              `line 1: value 1, "1O"`,
	"NaN,NaN,1\n4,5,6\n":    `line 1: value 1, "NaN"`,
	"1,2,3\n#DIV/0!,5,6\n":  `line 2: value 1, "#DIV/0!"`,
	"1 2\n3 1e999\n":        "line 2: value 2",
	"1/0 2":                 "line 1: value 1",
	"0x10 2":                "line 1: value 1",
	"50% 2":                 "line 1: value 1",
	"1 2\nTotal 3\n":        "line 2: value 1",
	"# k\n0,25\n0,5\n":      `line 2: "0,25" may be two values or one`,
	"1,250;3\n":             "line 1: the mark",
	"1.250;3\n":             "line 1: the mark",
	"0,5;1\n1.5;2\n":        "line 2: \"1.5\" and \"0,5\" on line 1 use different",
	"1 000\t2\n":            `line 1: value 1, "1 000"`,
	"0,1,2\n0.1,0.2,0.3\n":  "line 1 may number the columns",
	",0,1\n0,5,6\n1,7,8\n":  "line 1: value 1 is empty",
}

func TestRefused(t *testing.T) {
	for text, cause := range refusals {
		if _, values, err := read(text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q gave %v, %v; want an error with %q", text, values, err, cause)
		}
	}
	if _, err := Parse(make([]byte, MaxSize+1)); err == nil || !strings.Contains(err.Error(), "at most") {
		t.Errorf("a huge file gave %v", err)
	}
}

func Fuzz(f *testing.F) {
	for _, text := range spellings {
		f.Add(text)
	}
	for text := range refusals {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		shape, values, err := read(text)
		if err != nil {
			if strings.ContainsFunc(err.Error(), func(r rune) bool { return r < ' ' }) {
				t.Fatalf("the message %q has a control character", err)
			}
			return
		}
		var plain strings.Builder
		for i, v := range values {
			if math.IsNaN(v - v) {
				t.Fatalf("value %d is %g", i, v)
			}
			if i%shape[len(shape)-1] == 0 {
				plain.WriteByte('\n')
			}
			fmt.Fprintf(&plain, " %.17e", v)
		}
		if s, v, err := read(plain.String()); fmt.Sprint(s, v) != fmt.Sprint(shape, values) {
			t.Fatalf("%v %v came back as %v %v, %v", shape, values, s, v, err)
		}
	})
}
