package tiff

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/picture"
)

// A convention is a way to describe the axes of a stack in its first page.
type convention interface {
	// arrange sets the shape, axes and spacing of h, which starts as one page's.
	// count is the number of pages in the file.
	arrange(h *format.Header, count int) error
	// describe returns the description of h, or "" if the convention cannot express it.
	describe(h format.Header) string
}

// native is what the writer carries over from a file that was read.
type native struct {
	picture.Display
	convention  convention
	axes        string
	photometric int
	samples     int
	colourMap   []uint64 // a look-up table for display, kept apart from the samples
}

func open(src io.ReaderAt, size int64, opts format.ReadOptions) (format.Reader, error) {
	c, first, err := openContainer(src, size)
	if err != nil {
		return nil, err
	}
	chain, err := c.directories(first, opts.Limits)
	if err != nil {
		return nil, err
	}
	description := chain[0].text(tagDescription)
	if chain[0].err != nil {
		return nil, chain[0].err
	}
	dirs, conv, err := choosePages(chain, description, opts.Member)
	if err != nil {
		return nil, err
	}
	// Microscopy programs store a display's look-up table as a palette, and the indices are the data.
	pages, err := readPages(dirs, opts.Limits, !isImageJ(description) && !isOME(description))
	if err != nil {
		return nil, err
	}
	h, err := stackHeader(pages, conv)
	if err != nil {
		return nil, err
	}
	if err := opts.Limits.Check(h, size); err != nil {
		return nil, err
	}
	r := pages[0].result()
	if count := h.Len() / (int64(r.width) * int64(r.height) * int64(r.planes*r.samples)); count != int64(len(pages)) {
		if err := checkRun(pages, count); err != nil {
			return nil, err
		}
	}
	return newReader(h, pages), nil
}

// choosePages returns the directories of the stack to read, in order, and its convention.
func choosePages(chain []*directory, description, member string) ([]*directory, convention, error) {
	if isOME(description) {
		return chooseOME(chain, description, member)
	}
	// Bit 0 marks a thumbnail or a level of a pyramid, and bit 2 a mask.
	full := slices.DeleteFunc(slices.Clone(chain), func(d *directory) bool { return d.integer(tagSubfileType, 0)&5 != 0 })
	if len(full) == 0 {
		if chain[0].has(tagSubDirectories) {
			return nil, nil, errors.New("its pages are only previews, as in a camera's raw file; export it as plain TIFF")
		}
		full = chain
	}
	switch {
	case member != "":
		i, err := pick(member, len(full), "page")
		if err != nil {
			return nil, nil, err
		}
		if isImageJ(description) {
			return full[i : i+1], parseImageJ(description).onePage(), nil
		}
		return full[i : i+1], shaped{}, nil
	case isImageJ(description):
		return full, parseImageJ(description), nil
	}
	return full, parseShaped(description), nil
}

const pickHint = "add :0, :1, ... to the file's name to pick one"

func pick(member string, count int, what string) (int, error) {
	i, err := strconv.Atoi(member)
	if err != nil || i < 0 || i >= count {
		return 0, fmt.Errorf("it has no %s %q: choose from 0 to %d", what, member, count-1)
	}
	return i, nil
}

func readPages(dirs []*directory, limits format.Limits, paint bool) ([]*page, error) {
	pages := make([]*page, len(dirs))
	for i, d := range dirs {
		p, err := readPage(d, limits)
		if err == nil && paint && p.photometric == paletted {
			err = p.readPalette()
		}
		if err != nil {
			return nil, fmt.Errorf("page %d: %w", i, err)
		}
		pages[i] = p
		if first, this := pages[0].result(), p.result(); first.String() != this.String() {
			return nil, fmt.Errorf("its pages differ, so they are no stack: page 0 is %s, page %d is %s; %s", first, i, this, pickHint)
		} else if first != this {
			return nil, fmt.Errorf("pages 0 and %d differ in depth, colour model or planes, so they are no stack; %s", i, pickHint)
		}
	}
	return pages, nil
}

// checkRun accepts a single directory that stands for count pages, which is how
// ImageJ and tifffile store stacks of more than 4 GiB.
func checkRun(pages []*page, count int64) error {
	p := pages[0]
	if len(pages) > 1 || !p.contiguous() {
		return fmt.Errorf("its description promises %d pages, but it has %d; %s", count, len(pages), pickHint)
	}
	if err := p.dir.holds(p.offsets[0], uint64(count*p.storedSize())); err != nil {
		return fmt.Errorf("its description promises %d pages: %w", count, err)
	}
	return nil
}

func stackHeader(pages []*page, conv convention) (format.Header, error) {
	g, d := pages[0].result(), pages[0].dir
	h := format.Header{Type: g.kind}
	h.Shape, h.Axes = g.shape()
	if g.packed() && g.kind != format.Bool {
		h.Bits = g.bits
		if g.kind >= format.Int8 {
			h.Bits-- // the sign adds nothing to the brightest value
		}
	}
	unit := map[int]string{2: "inch", 3: "cm"}[d.integer(tagResolutionUnit, 2)]
	picture.SetDensity(&h, d.rational(tagXResolution), d.rational(tagYResolution), unit)
	if profile, _ := d.field(tagProfile); len(profile) > 0 {
		h.Profile = profile
	}
	if err := conv.arrange(&h, len(pages)); err != nil {
		return h, err
	}
	if h.Unit == "" && len(h.Spacing) == 2 && h.Spacing['X'] == 1 && h.Spacing['Y'] == 1 {
		h.Spacing = nil // what writers put when they know nothing
	}
	if extra := d.integers(tagExtraSamples); len(extra) > 0 && h.Dim('S') > 1 && pages[0].palette == nil {
		h.Alpha = map[uint64]format.Alpha{1: format.Premultiplied, 2: format.Straight}[extra[len(extra)-1]]
	}
	n := native{convention: conv, axes: h.Axes, photometric: g.photometric, samples: g.planes * g.samples}
	n.WhiteIsZero, n.Inks = g.photometric == whiteIsZero, g.photometric == inks
	n.Orientation = picture.Orientation(d.integer(tagOrientation, 1))
	if g.photometric != rgb && n.samples == 1 {
		n.colourMap = d.integers(tagColorMap)
	}
	h.Native = n
	return h, d.err
}

// prependAxes puts slower axes before those of h, leaving out any of length 1.
func prependAxes(h *format.Header, axes string, lengths ...int) {
	for i, n := range slices.Backward(lengths) {
		if n != 1 {
			h.Shape, h.Axes = slices.Insert(h.Shape, 0, n), axes[i:i+1]+h.Axes
		}
	}
}

// setSpacing records a distance between samples, if it is one.
func setSpacing(h *format.Header, axis byte, distance float64) {
	if distance > 0 && !math.IsInf(distance, 0) {
		if h.Spacing == nil {
			h.Spacing = map[byte]float64{}
		}
		h.Spacing[axis] = distance
	}
}

// setUnit takes a description's unit in place of the resolution's, which names few.
func setUnit(h *format.Header, unit string) {
	if unit = strings.TrimSpace(unit); unit != "" {
		h.Unit = unit
	}
}
