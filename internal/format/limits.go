package format

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/kronconv/kronconv/tensor"
)

// Limits bound what a file may claim. A zero field means its default.
type Limits struct {
	// MaxSamples is the most samples in one file.
	MaxSamples int64
	// MaxPages is the most TIFF directories or archive members.
	MaxPages int
	// MaxExpansion is the most bytes of samples per byte of file.
	// It applies only to files that decode to more than SmallFile.
	MaxExpansion int64
}

const (
	// DefaultMaxSamples admits 8192³.
	DefaultMaxSamples = 1 << 40
	// DefaultMaxPages admits a long time series of stacks.
	DefaultMaxPages = 1 << 20
	// DefaultMaxExpansion is half of what deflate makes of a constant, which is 1032.
	DefaultMaxExpansion = 500
	// SmallFile is a decoded size that is harmless however well it was compressed.
	SmallFile = 256 << 20
	// MaxMetadata is the most bytes in one header, description or colour profile.
	MaxMetadata = 64 << 20
)

// ErrTruncated is wrapped by the error for a file that ends before its samples do.
var ErrTruncated = errors.New("the file is truncated")

// Check refuses a header whose shape is empty, passes a limit, or is more than
// a file of this size can plausibly hold. Every Open calls it before using the shape.
func (l Limits) Check(h Header, fileSize int64) error {
	if len(h.Shape) == 0 || len(h.Shape) > tensor.MaxRank {
		return fmt.Errorf("it has %d axes, and 1 to %d are supported", len(h.Shape), tensor.MaxRank)
	}
	for axis, d := range h.Shape {
		if d <= 0 {
			return fmt.Errorf("axis %d of shape %s is empty", axis, ShapeString(h.Shape))
		}
	}
	// The cap keeps sizes in bytes, and small multiples of them, far from overflow.
	limit := min(cmp.Or(l.MaxSamples, DefaultMaxSamples), 1<<52)
	n := int64(1)
	for _, d := range h.Shape {
		if int64(d) > limit/n {
			return fmt.Errorf("shape %s has more than the limit of %d samples (--max-samples raises it)", ShapeString(h.Shape), limit)
		}
		n *= int64(d)
	}
	ratio := cmp.Or(l.MaxExpansion, DefaultMaxExpansion)
	if h.Bytes() > SmallFile && h.Bytes()/ratio > fileSize {
		return fmt.Errorf("its %d bytes claim to hold %d bytes of samples, more than the limit of %d to 1 (--max-expansion raises it)", fileSize, h.Bytes(), ratio)
	}
	return nil
}

// CheckPages refuses a file with n directories or members, if that is too many.
func (l Limits) CheckPages(n int) error {
	if limit := cmp.Or(l.MaxPages, DefaultMaxPages); n > limit {
		return fmt.Errorf("it has more than the limit of %d pages or members (--max-pages raises it)", limit)
	}
	return nil
}
