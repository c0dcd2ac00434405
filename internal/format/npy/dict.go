package npy

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/kronconv/kronconv/internal/format"
)

// dict is the Python literal in a header.
type dict struct {
	descr   string
	fortran bool
	shape   []int
}

// scanner reads the few Python literals that a header holds. Its first error sticks.
type scanner struct {
	rest string
	err  error
}

func parseDict(text string) (dict, error) {
	var d dict
	s := scanner{rest: text}
	seen := map[string]bool{}
	s.list("{", "}", func() {
		key := s.quoted()
		s.expect(":")
		seen[key] = true
		switch key {
		case "descr":
			if s.accept("[") {
				s.err = errors.New("structured arrays are not supported: save one field")
			}
			d.descr = s.quoted()
		case "fortran_order":
			if d.fortran = s.accept("True"); !d.fortran {
				s.expect("False")
			}
		case "shape":
			d.shape = nil
			s.list("(", ")", func() { d.shape = append(d.shape, s.length()) })
		default:
			s.fail("descr, fortran_order or shape")
		}
	})
	if strings.TrimSpace(s.rest) != "" {
		s.fail("its end")
	}
	if s.err == nil && len(seen) != 3 {
		s.err = errors.New("its header lacks descr, fortran_order or shape")
	}
	return d, s.err
}

func (s *scanner) fail(want string) {
	if s.err == nil {
		s.err = fmt.Errorf("its header is damaged: expected %s at %.20q", want, s.rest)
	}
}

func (s *scanner) accept(token string) (ok bool) {
	if s.err == nil {
		s.rest, ok = strings.CutPrefix(strings.TrimLeft(s.rest, " \t\r\n"), token)
	}
	return ok
}

func (s *scanner) expect(token string) {
	if !s.accept(token) {
		s.fail(strconv.Quote(token))
	}
}

// list reads items between brackets. A comma may follow the last.
func (s *scanner) list(left, right string, item func()) {
	s.expect(left)
	for s.err == nil && !s.accept(right) {
		item()
		if !s.accept(",") {
			s.expect(right)
			return
		}
	}
}

func (s *scanner) quoted() string {
	s.accept("u") // Python 2
	quote := `"`
	if !s.accept(quote) {
		quote = "'"
		s.expect(quote)
	}
	text, rest, ok := strings.Cut(s.rest, quote)
	if !ok {
		s.fail("a closing quote")
	}
	s.rest = rest
	return text
}

func (s *scanner) length() int {
	rest := strings.TrimLeft(s.rest, "0123456789")
	n, err := strconv.Atoi(s.rest[:len(s.rest)-len(rest)])
	if err != nil {
		s.fail("the length of an axis")
	}
	s.rest = rest
	s.accept("L") // Python 2
	return n
}

// typeCode returns NumPy's code for t, such as "f4".
func typeCode(t format.Type) string {
	return t.String()[:1] + strconv.Itoa(t.Size())
}

// unsupportedKinds names the kinds of array that hold no plain numbers.
var unsupportedKinds = map[string]string{
	"O": "object (pickled)", "S": "byte string", "U": "string", "V": "void", "M": "datetime", "m": "timedelta",
}

func parseDescr(descr string) (t format.Type, bigEndian bool, err error) {
	code := strings.TrimLeft(descr, "<>|=")
	for t := format.Bool; t <= format.Complex128; t++ {
		if code == typeCode(t) {
			return t, descr[0] == '>', nil
		}
	}
	if kind, ok := unsupportedKinds[code[:min(1, len(code))]]; ok {
		return 0, false, fmt.Errorf("%s arrays are not supported: the type is %.20q", kind, descr)
	}
	return 0, false, fmt.Errorf("sample type %.20q is not supported", descr)
}
