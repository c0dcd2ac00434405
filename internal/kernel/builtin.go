package kernel

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kronconv/kronconv/internal/format"
)

// truncate is where a Gaussian ends, in standard deviations, as in scipy.ndimage.
const truncate = 4

// A builtin is a family of kernels with one parameter per axis.
type builtin struct {
	name, param string
	// rank is the most axes that one parameter covers, or 0 for all.
	rank int
	// whole parameters are integers from 1. Others are numbers from 0.
	whole bool
	// length gives the extent of an axis.
	length func(p float64) float64
	// weight is a function of r2, the squared distance from the centre in units of the parameters.
	weight func(r2 float64) float64
}

var builtins = []builtin{
	{
		name: "gaussian", param: "SIGMA",
		length: func(sigma float64) float64 { return 2*math.Floor(truncate*sigma+0.5) + 1 },
		weight: func(r2 float64) float64 { return math.Exp(-r2 / 2) },
	},
	{
		name: "box", param: "WIDTH", whole: true,
		length: func(width float64) float64 { return width },
		weight: func(float64) float64 { return 1 },
	},
	{name: "disk", param: "RADIUS", rank: 2, length: diameter, weight: inside},
	{name: "ball", param: "RADIUS", length: diameter, weight: inside},
}

func diameter(radius float64) float64 { return 2*math.Floor(radius) + 1 }

func inside(r2 float64) float64 {
	if r2 > 1+1e-14 { // points such as (3, 4) on a circle of 5 belong, however they round
		return 0
	}
	return 1
}

// Builtins lists the built-in kernels as "name:PARAMETER".
func Builtins() (list []string) {
	for _, b := range builtins {
		list = append(list, b.name+":"+b.param)
	}
	return list
}

func findBuiltin(name string) *builtin {
	if i := slices.IndexFunc(builtins, func(b builtin) bool { return b.name == name }); i >= 0 {
		return &builtins[i]
	}
	return nil
}

func (b *builtin) parse(text string) (params []float64, err error) {
	want := "a number that is not negative"
	if b.whole {
		want = "a whole number from 1"
	}
	for field := range strings.SplitSeq(text, ",") {
		p, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		if err != nil || !(p >= 0) || math.IsInf(p, 0) || b.whole && (p < 1 || p != math.Floor(p)) {
			return nil, fmt.Errorf("write %s:%s, where %[2]s is %s, or one for each axis", b.name, b.param, want)
		}
		params = append(params, p)
	}
	if b.rank > 0 && len(params) > b.rank {
		return nil, fmt.Errorf("a %s has %d axes, and a ball has any number", b.name, b.rank)
	}
	return params, nil
}

// build returns the weights, and those of axes that they cover. The parameters go with axes in order.
func (k *Kernel) build(axes []int) (*format.Array, []int, error) {
	params := k.params
	if len(params) > len(axes) {
		return nil, nil, fmt.Errorf("the %s kernel has %d parameters, but the input has only %s to convolve", k.builtin.name, len(params), countAxes(len(axes)))
	}
	if len(params) == 1 {
		rank := len(axes)
		if k.builtin.rank > 0 {
			rank = min(rank, k.builtin.rank)
		}
		params = slices.Repeat(params, rank)
	}
	axes = fastest(axes, len(params))
	var sorted []float64
	var shape []int
	bytes := float64(2 * format.Float64.Size()) // the weights, and their encoding
	for _, axis := range slices.Sorted(slices.Values(axes)) {
		p := params[slices.Index(axes, axis)]
		bytes *= k.builtin.length(p)
		sorted, shape = append(sorted, p), append(shape, int(k.builtin.length(p)))
	}
	if err := checkSize(bytes, k.memory); err != nil {
		return nil, nil, err
	}
	key := fmt.Sprint(sorted)
	if a, ok := k.built.Load(key); ok {
		return a.(*format.Array), axes, nil
	}
	a := &format.Array{Head: format.Header{Type: format.Float64, Shape: shape}}
	a.Data = make([]byte, a.Head.Bytes())
	format.Encode(a.Data, k.builtin.weights(shape, sorted), format.Float64)
	k.built.Store(key, a)
	return a, axes, nil
}

// weights samples the kernel and scales it to a sum of 1.
func (b *builtin) weights(shape []int, params []float64) []float64 {
	weights := make([]float64, format.Header{Shape: shape}.Len())
	var sum, lost float64 // Kahan's sum, so that a large kernel does not drift from 1
	for i := range weights {
		r2 := 0.0
		for axis, rest := len(shape)-1, i; axis >= 0; axis, rest = axis-1, rest/shape[axis] {
			if offset := rest%shape[axis] - shape[axis]/2; offset != 0 {
				r := float64(offset) / params[axis]
				r2 += r * r
			}
		}
		weights[i] = b.weight(r2)
		term := weights[i] - lost
		next := sum + term
		sum, lost = next, next-sum-term
	}
	for i := range weights {
		weights[i] /= sum
	}
	return weights
}
