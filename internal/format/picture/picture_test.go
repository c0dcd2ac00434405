package picture

import (
	"bytes"
	"testing"

	"github.com/kronconv/kronconv/internal/format"
)

func TestOrientation(t *testing.T) {
	h := Header(format.Uint8, 3, 2, 1)
	for o, want := range []string{"abcdef", "abcdef", "cbafed", "fedcba", "defabc", "adbecf", "daebfc", "fcebda", "cfbead", "abcdef"} {
		if got := Orientation(o).Apply(h, []byte("abcdef")); string(got) != want {
			t.Errorf("orientation %d gave %s, want %s", o, got, want)
		}
	}
}

func TestFlatten(t *testing.T) {
	for _, c := range []struct {
		name         string
		kind         format.Type
		alpha        format.Alpha
		display      Display
		stored, flat []byte
	}{
		{"bilevel", format.Bool, format.NoAlpha, Display{}, []byte{0, 1}, []byte{0, 255}},
		{"white is zero", format.Uint8, format.Straight, Display{WhiteIsZero: true}, []byte{5, 9}, []byte{250, 9}},
		{"premultiplied", format.Uint8, format.Premultiplied, Display{}, []byte{20, 51}, []byte{100, 51}},
		{"premultiplied 16 bits", format.Uint16, format.Premultiplied, Display{}, []byte{0, 1, 0x33, 0x33}, []byte{0, 5, 0x33, 0x33}},
		{"transparent", format.Uint8, format.Premultiplied, Display{}, []byte{0, 0}, []byte{0, 0}},
	} {
		h := Header(c.kind, 1, 1, 2)
		h.Alpha, h.Native = c.alpha, c.display
		if _, got := Flatten(h, c.stored); !bytes.Equal(got, c.flat) {
			t.Errorf("%s gave %v, want %v", c.name, got, c.flat)
		}
	}
}

func TestInksAreNotTakenForAlpha(t *testing.T) {
	h := Header(format.Uint8, 1, 1, 4)
	h.Native = Display{Inks: true}
	if _, err := Check(h, "PNG", []format.Type{format.Uint8}, 10); err == nil {
		t.Error("CMYK was accepted")
	}
}
