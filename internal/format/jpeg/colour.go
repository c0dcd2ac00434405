package jpeg

import (
	"image"
	"image/color"
)

// extract returns the grey or RGB samples of a decoded picture.
func extract(m image.Image) []byte {
	width, height := m.Bounds().Dx(), m.Bounds().Dy()
	switch m := m.(type) {
	case *image.Gray:
		samples := make([]byte, 0, width*height)
		for y := range height {
			samples = append(samples, m.Pix[y*m.Stride:][:width]...)
		}
		return samples
	case *image.YCbCr:
		return fromYCbCr(m)
	case image.RGBA64Image: // RGB or CMYK
		samples := make([]byte, 0, 3*width*height)
		for y := range height {
			for x := range width {
				c := m.RGBA64At(x, y)
				samples = append(samples, byte(c.R>>8), byte(c.G>>8), byte(c.B>>8))
			}
		}
		return samples
	}
	return nil
}

// chromaSteps gives the pixels across and down that share a chroma sample.
var chromaSteps = map[image.YCbCrSubsampleRatio]image.Point{
	image.YCbCrSubsampleRatio444: {1, 1},
	image.YCbCrSubsampleRatio422: {2, 1},
	image.YCbCrSubsampleRatio420: {2, 2},
	image.YCbCrSubsampleRatio440: {1, 2},
	image.YCbCrSubsampleRatio411: {4, 1},
	image.YCbCrSubsampleRatio410: {4, 2},
}

// fromYCbCr interpolates halved chroma linearly, as other decoders do. The
// standard library repeats it, which leaves steps that sharpening would bring out.
func fromYCbCr(m *image.YCbCr) []byte {
	width, height, step := m.Rect.Dx(), m.Rect.Dy(), chromaSteps[m.SubsampleRatio]
	samples := make([]byte, 3*width*height)
	near, far := make([]int, width), make([]int, width)
	for x := range width {
		near[x], far[x] = neighbours(x, width, step.X)
	}
	for y := range height {
		nearRow, farRow := neighbours(y, height, step.Y)
		cb0, cb1 := m.Cb[nearRow*m.CStride:], m.Cb[farRow*m.CStride:]
		cr0, cr1 := m.Cr[nearRow*m.CStride:], m.Cr[farRow*m.CStride:]
		// Ties go up and down in turn, so that colours do not drift.
		halves := [2]int{8, 7}
		if step.Y != 2 {
			halves = [2]int{7, 8}
		} else if step.X != 2 {
			halves = [2]int{7 + y&1, 7 + y&1}
		}
		row := samples[3*width*y:]
		for x, luma := range m.Y[y*m.YStride:][:width] {
			i, j := near[x], far[x]
			half := halves[x&1]
			cb := (9*int(cb0[i]) + 3*(int(cb0[j])+int(cb1[i])) + int(cb1[j]) + half) >> 4
			cr := (9*int(cr0[i]) + 3*(int(cr0[j])+int(cr1[i])) + int(cr1[j]) + half) >> 4
			row[3*x], row[3*x+1], row[3*x+2] = color.YCbCrToRGB(luma, uint8(cb), uint8(cr))
		}
	}
	return samples
}

// neighbours returns the chroma samples that weigh 3/4 and 1/4 at pixel i of n.
func neighbours(i, n, step int) (near, far int) {
	near = i / step
	if step != 2 {
		return near, near
	}
	return near, min(max(near+i%2*2-1, 0), (n-1)/2)
}
