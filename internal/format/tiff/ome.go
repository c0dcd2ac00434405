package tiff

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/picture"
)

// omeDocument is the part of OME-XML that places and calibrates planes.
type omeDocument struct {
	XMLName xml.Name
	UUID    string     `xml:",attr,omitempty"`
	Images  []omeImage `xml:"Image"`
}

type omeImage struct {
	ID     string `xml:",attr"`
	Name   string `xml:",attr,omitempty"`
	Pixels omePixels
}

type omePixels struct {
	ID                                                      string       `xml:",attr"`
	DimensionOrder, Type                                    string       `xml:",attr"`
	SizeX, SizeY, SizeZ, SizeC, SizeT                       int          `xml:",attr"`
	Interleaved                                             bool         `xml:",attr,omitempty"`
	PhysicalSizeX, PhysicalSizeY, PhysicalSizeZ             float64      `xml:",attr,omitempty"`
	PhysicalSizeXUnit, PhysicalSizeYUnit, PhysicalSizeZUnit string       `xml:",attr,omitempty"`
	TimeIncrement, TimeIncrementUnit                        string       `xml:",attr,omitempty"`
	Channels                                                []omeChannel `xml:"Channel"`
	TiffData                                                []omeRun
}

type omeChannel struct {
	ID                                             string `xml:",attr"`
	SamplesPerPixel                                int    `xml:",attr"`
	Name, Color, Fluor                             string `xml:",attr,omitempty"`
	EmissionWavelength, EmissionWavelengthUnit     string `xml:",attr,omitempty"`
	ExcitationWavelength, ExcitationWavelengthUnit string `xml:",attr,omitempty"`
}

// An omeRun assigns consecutive directories to consecutive planes.
type omeRun struct {
	IFD, PlaneCount        *int   `xml:",attr"`
	FirstZ, FirstC, FirstT int    `xml:",attr,omitempty"`
	UUID                   string `xml:",omitempty"` // of the file that holds them
}

// ome is one image of an OME-TIFF, cut down to the planes that are in the file.
type ome struct {
	omeImage
	order   string // of the planes' axes, fastest first
	lengths [3]int // in that order
}

func isOME(description string) bool {
	return strings.HasSuffix(strings.TrimSpace(description), "OME>")
}

func chooseOME(chain []*directory, description, member string) ([]*directory, convention, error) {
	var doc omeDocument
	decoder := xml.NewDecoder(strings.NewReader(strings.ToValidUTF8(description, "\u00b5")))
	// Whatever is declared, the one character outside ASCII that matters is the µ of µm.
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	if err := decoder.Decode(&doc); err != nil {
		return nil, nil, fmt.Errorf("its OME description is damaged: %w", err)
	}
	if len(doc.Images) == 0 {
		if len(chain) > 1 && member == "" {
			return nil, nil, fmt.Errorf("its OME description is in another file, so the axes of its pages are unknown; %s", pickHint)
		}
		return choosePages(chain, "", member)
	}
	elsewhere := func(run omeRun) bool {
		id := strings.TrimSpace(run.UUID)
		return id != "" && doc.UUID != "" && id != doc.UUID
	}
	images := slices.DeleteFunc(doc.Images, func(image omeImage) bool {
		runs := image.Pixels.TiffData
		return len(runs) > 0 && !slices.ContainsFunc(runs, func(run omeRun) bool { return !elsewhere(run) })
	})
	switch {
	case len(images) == 0:
		return nil, nil, errors.New("its OME description puts every plane in other files")
	case len(images) > 1 && member == "":
		return nil, nil, fmt.Errorf("it holds %d OME images; %s", len(images), pickHint)
	}
	i, err := pick(cmp.Or(member, "0"), len(images), "OME image")
	if err != nil {
		return nil, nil, err
	}
	o := &ome{omeImage: images[i]}
	dirs, err := o.place(chain, elsewhere)
	return dirs, o, err
}

// place finds the directory of each plane, and sets the order and the lengths.
func (o *ome) place(chain []*directory, elsewhere func(omeRun) bool) ([]*directory, error) {
	px := &o.Pixels
	samples := chain[0].integer(tagSamples, 1)
	if len(px.Channels) > 0 {
		samples = cmp.Or(px.Channels[0].SamplesPerPixel, samples)
	}
	o.order = strings.TrimPrefix(px.DimensionOrder, "XY")
	if !isOrder(o.order) {
		return nil, fmt.Errorf("its OME description has the unknown order %.40q", px.DimensionOrder)
	}
	sizes := o.inOrder(px.SizeZ, px.SizeC/max(samples, 1), px.SizeT)
	if err := (format.Limits{}).Check(format.Header{Type: format.Uint8, Shape: sizes[:]}, 1<<52); err != nil {
		return nil, fmt.Errorf("its OME description gives the impossible sizes Z=%d, C=%d, T=%d", px.SizeZ, px.SizeC, px.SizeT)
	}
	total := int64(sizes[0]) * int64(sizes[1]) * int64(sizes[2])

	runs := slices.DeleteFunc(slices.Clone(px.TiffData), elsewhere)
	split := len(runs) < len(px.TiffData)
	if len(runs) == 0 {
		runs = []omeRun{{}}
	}
	planes, err := o.assign(runs, chain, sizes)
	if err != nil {
		return nil, err
	}
	var dirs []*directory
	used := [3]map[int]bool{{}, {}, {}}
	for _, plane := range slices.Sorted(maps.Keys(planes)) {
		dirs = append(dirs, planes[plane])
		for axis, n := range sizes {
			used[axis][int(plane%int64(n))] = true
			plane /= int64(n)
		}
	}
	o.lengths = [3]int{len(used[0]), len(used[1]), len(used[2])}
	// A set that is split over files, say one per channel, is read file by file.
	if split {
		total = int64(o.lengths[0]) * int64(o.lengths[1]) * int64(o.lengths[2])
	}
	if len(dirs) == 0 || int64(len(dirs)) != total {
		return nil, fmt.Errorf("its OME description promises %d planes, but it has %d", total, len(dirs))
	}
	var channels []omeChannel
	for c, channel := range px.Channels {
		if used[strings.IndexByte(o.order, 'C')][c] {
			channels = append(channels, channel)
		}
	}
	px.Channels = channels
	return dirs, nil
}

// assign maps the number of each plane in runs to its directory.
func (o *ome) assign(runs []omeRun, chain []*directory, sizes [3]int) (map[int64]*directory, error) {
	total := int64(sizes[0]) * int64(sizes[1]) * int64(sizes[2])
	planes, assigned := map[int64]*directory{}, 0
	for _, run := range runs {
		first, count := 0, int(min(int64(len(chain)), total))
		if run.IFD != nil {
			first, count = *run.IFD, 1
		}
		if run.PlaneCount != nil {
			count = *run.PlaneCount
		}
		if first < 0 || count < 0 || count > len(chain)-max(first, assigned) {
			return nil, fmt.Errorf("its OME description refers to more than the %d pages that it has", len(chain))
		}
		assigned += count
		start, plane := o.inOrder(run.FirstZ, run.FirstC, run.FirstT), int64(0)
		for axis, n := range slices.Backward(sizes[:]) {
			if start[axis] < 0 || start[axis] >= n {
				return nil, errors.New("its OME description puts a plane outside the image")
			}
			plane = plane*int64(n) + int64(start[axis])
		}
		for i := range min(int64(count), total-plane) {
			planes[plane+i] = chain[first+int(i)]
		}
	}
	return planes, nil
}

func (o *ome) inOrder(z, c, t int) (values [3]int) {
	for i := range values {
		values[i] = map[byte]int{'Z': z, 'C': c, 'T': t}[o.order[i]]
	}
	return values
}

func (o *ome) arrange(h *format.Header, _ int) error {
	for i, n := range o.lengths {
		prependAxes(h, o.order[i:], n)
	}
	px := o.Pixels
	if px.PhysicalSizeX > 0 || px.PhysicalSizeY > 0 || px.PhysicalSizeZ > 0 {
		const defaultUnit = "\u00b5m"
		h.Spacing, h.Unit = nil, cmp.Or(px.PhysicalSizeXUnit, defaultUnit)
		setSpacing(h, 'X', px.PhysicalSizeX)
		setSpacing(h, 'Y', picture.Convert(px.PhysicalSizeY, cmp.Or(px.PhysicalSizeYUnit, defaultUnit), h.Unit))
		setSpacing(h, 'Z', picture.Convert(px.PhysicalSizeZ, cmp.Or(px.PhysicalSizeZUnit, defaultUnit), h.Unit))
	}
	return nil
}

var omeTypes = map[format.Type]string{
	format.Bool: "bit", format.Uint8: "uint8", format.Uint16: "uint16", format.Uint32: "uint32",
	format.Int8: "int8", format.Int16: "int16", format.Int32: "int32",
	format.Float32: "float", format.Float64: "double", format.Complex64: "complex", format.Complex128: "double-complex",
}

func (o *ome) describe(h format.Header) string {
	image := o.omeImage
	px, planes := &image.Pixels, h.Dim('Z')*h.Dim('C')*h.Dim('T')
	image.ID, px.ID, px.Type = "Image:0", "Pixels:0", omeTypes[h.Type]
	px.SizeX, px.SizeY, px.SizeZ, px.SizeC, px.SizeT = h.Dim('X'), h.Dim('Y'), h.Dim('Z'), h.Dim('C')*h.Dim('S'), h.Dim('T')
	px.Interleaved = strings.HasSuffix(h.Axes, "S")
	px.TiffData = []omeRun{{IFD: new(0), PlaneCount: &planes}}
	px.Channels = make([]omeChannel, h.Dim('C'))
	copy(px.Channels, o.Pixels.Channels)
	for c := range px.Channels {
		px.Channels[c].ID, px.Channels[c].SamplesPerPixel = fmt.Sprint("Channel:0:", c), h.Dim('S')
	}
	name := xml.Name{Space: "http://www.openmicroscopy.org/Schemas/OME/2016-06", Local: "OME"}
	b, err := xml.Marshal(omeDocument{XMLName: name, Images: []omeImage{image}})
	if err != nil || px.Type == "" {
		return ""
	}
	return xml.Header + string(b)
}
