package stage

import (
	"fmt"
	"maps"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unsafe"
)

func eachISA(t *testing.T, single func(*testing.T, *Kernels[float32]), double func(*testing.T, *Kernels[float64])) {
	for _, isa := range Supported() {
		k32, _ := For[float32](isa)
		k64, _ := For[float64](isa)
		t.Run(isa.String()+"/float32", func(t *testing.T) { single(t, k32) })
		t.Run(isa.String()+"/float64", func(t *testing.T) { double(t, k64) })
	}
}

func random[F Float](t *testing.T, rng *rand.Rand, n int, atEnd bool) []F {
	data := guarded[F](t, n, atEnd)
	for i := range data {
		data[i] = F(rng.Float64() - 0.5)
	}
	return data
}

func tolerance[F Float]() float64 {
	if sizeOf[F]() == 4 {
		return 2e-6
	}
	return 4e-15
}

var rootsOf = map[int][]complex128{}

func dft(x []complex128) []complex128 {
	for j := len(rootsOf[len(x)]); j < len(x); j++ {
		rootsOf[len(x)] = append(rootsOf[len(x)], Root(j, len(x)))
	}
	roots := rootsOf[len(x)]
	y := make([]complex128, len(x))
	for k := range y {
		for j, v := range x {
			y[k] += v * roots[j*k%len(x)]
		}
	}
	return y
}

// A loose view may point anywhere, as long as it is not used.
type loose[F Float] struct {
	Data   []F
	Re, Im int
}

func (v loose[F]) At(offset int) loose[F] { return loose[F]{v.Data, v.Re + offset, v.Im + offset} }

// turnFused is a turn of a kernel that is two others in a row.
func turnFused[F Float](first, second Kind, lanes int, leg Strides, dst, src, aux loose[F], table []F) {
	between := loose[F]{make([]F, 2*lanes*lanes), 0, lanes}
	turn(first, lanes, lanes, Strides{Dst: 2 * lanes, Src: leg.Src}, between, src, aux, table)
	turn(second, lanes, lanes, Strides{Dst: leg.Dst, Src: 2 * lanes}, dst, between, aux, table)
}

// turn is one turn of a kernel by its definition, in double precision.
func turn[F Float](kind Kind, radix, lanes int, leg Strides, dst, src, aux loose[F], table []F) {
	if parts, ok := map[Kind][2]Kind{
		DFTTranspose: {TwiddleDFT, Transpose}, DFTTwistTranspose: {TwiddleDFT, TwistTranspose},
		TransposeDFT: {Transpose, DFTTwiddle}, TransposeTwistDFT: {TransposeTwist, DFTTwiddle},
	}[kind]; ok {
		turnFused(parts[0], parts[1], lanes, leg, dst, src, aux, table)
		return
	}
	get := func(v loose[F], i int) complex128 { return complex(float64(v.Data[v.Re+i]), float64(v.Data[v.Im+i])) }
	set := func(v loose[F], i int, z complex128) { v.Data[v.Re+i], v.Data[v.Im+i] = F(real(z)), F(imag(z)) }
	swap := func(z complex128) complex128 { return complex(imag(z), real(z)) }
	factor := func(j int) complex128 { return get(loose[F]{table, 0, 1}, 2*j) }
	twist := func(j, lane int) complex128 { return get(aux, 2*lanes*j+lane) }
	twiddle := func(x []complex128) []complex128 {
		for j := 1; j < len(x); j++ {
			x[j] *= factor(j)
		}
		return x
	}
	interleaved := func(v loose[F], j, i int) *F { return &v.Data[[]int{v.Re, v.Im}[i/lanes]+j+i%lanes] }
	for lane := range lanes {
		gather := func(v loose[F], stride, n int) (x []complex128) {
			for j := range n {
				x = append(x, get(v, j*stride+lane))
			}
			return x
		}
		filter := func(j int) complex128 {
			if kind == CentreReal || kind == ProductReal || kind == AddProductReal {
				return complex(float64(aux.Data[aux.Re+j*leg.Aux+lane]), 0)
			}
			return get(aux, j*leg.Aux+lane)
		}
		var y []complex128
		switch kind {
		case DFT:
			y = dft(gather(src, leg.Src, radix))
		case TwiddleDFT:
			y = dft(twiddle(gather(src, leg.Src, radix)))
		case DFTTwiddle:
			y = twiddle(dft(gather(src, leg.Src, radix)))
		case UnzipDFT:
			for j := range radix {
				y = append(y, complex(float64(*interleaved(src, j*leg.Src, 2*lane)), float64(*interleaved(src, j*leg.Src, 2*lane+1))))
			}
			y = dft(y)
		case DFTZip:
			for k, z := range dft(gather(src, leg.Src, radix)) {
				*interleaved(dst, k*leg.Dst, 2*lane), *interleaved(dst, k*leg.Dst, 2*lane+1) = F(imag(z)), F(real(z))
			}
		case Centre, CentreReal:
			y = dft(twiddle(gather(dst, leg.Dst, radix)))
			for j := range y {
				y[j] = swap(y[j] * filter(j))
			}
			y = twiddle(dft(y))
			for j := range y {
				y[j] = swap(y[j])
			}
		case Transpose, TwistTranspose, TransposeTwist:
			for j := range lanes {
				y = append(y, get(src, lane*leg.Src+j))
				switch kind {
				case TwistTranspose:
					y[j] *= twist(lane, j)
				case TransposeTwist:
					y[j] *= twist(j, lane)
				}
			}
		case Untangle:
			z, m := get(src, lane), cmplx.Conj(get(aux, lane))
			y = append(y, (z+m)/2, (z-m)/2i)
		case Tangle:
			x := gather(src, leg.Src, 2)
			y = append(y, x[0]+1i*x[1])
			set(aux, lane, cmplx.Conj(x[0])+1i*cmplx.Conj(x[1]))
		case Product, ProductReal:
			y = append(y, get(src, lane)*filter(0))
		case AddProduct, AddProductReal:
			y = append(y, get(dst, lane)+get(src, lane)*filter(0))
		case Scale, Permute:
			y = append(y, get(src, lane)*factor(0))
		case RaderMean:
			x := gather(dst, leg.Dst, 2)
			y = append(y, x[1]+x[0]*complex(real(factor(0)), 0), x[1]+x[0])
		}
		for k, z := range y {
			set(dst, k*leg.Dst+lane, z)
		}
	}
}

// checkKernel runs an Op on slices of exactly the size that it asks for, next to guard pages.
func checkKernel[F Float](t *testing.T, k *Kernels[F], n name, atEnd bool) {
	rng := rand.New(rand.NewPCG(uint64(n.kind), uint64(n.radix)))
	vector := 2 * k.lanes
	spec := Spec{Kind: n.kind, Radix: n.radix, Leg: Strides{Dst: vector + 1, Src: vector + 2, Aux: vector + 3}}
	legs, table := k.touched(n.kind, n.radix)
	step := Strides{spec.Leg.Dst * legs[0], spec.Leg.Src * legs[1], spec.Leg.Aux * legs[2], table}
	if n.kind.twists() {
		step.Aux = vector * k.lanes
	}
	counts := []int{2, 1, 2, 2, 2}
	if n.kind == Permute {
		counts, spec.DstRows, spec.SrcRows = []int{3, 2}, []int{2, 0, 1}, []int{1, 4, 0}
	}
	for _, count := range counts {
		spec.Loops = slices.Insert(spec.Loops, 0, Loop{count, step})
		step = Strides{step.Dst*count + 1, step.Src*count + 2, step.Aux * count, step.Table}
	}
	op, err := k.Compile(spec)
	if err != nil {
		t.Fatal(err)
	}
	var got, want [3]loose[F]
	var views [3]View[F]
	for i := range got {
		got[i] = loose[F]{random[F](t, rng, max(op.span[i], 1)+k.lanes, atEnd), 0, k.lanes}
		views[i] = Split(got[i].Data, 0, k.lanes)
		want[i] = loose[F]{slices.Clone(got[i].Data), 0, k.lanes}
	}
	twiddles := random[F](t, rng, op.span[tableStream], atEnd)
	var walk func(loops []Loop, at Strides)
	walk = func(loops []Loop, at Strides) {
		if len(loops) == 0 {
			turn(n.kind, n.radix, k.lanes, spec.Leg, want[0].At(at.Dst), want[1].At(at.Src), want[2].At(at.Aux), twiddles[at.Table:])
			return
		}
		for i := range loops[0].Count {
			d, s, by := i, i, loops[0].Step
			if n.kind == Permute && len(loops) == 1 {
				d, s = spec.DstRows[i], spec.SrcRows[i]
			}
			walk(loops[1:], Strides{at.Dst + d*by.Dst, at.Src + s*by.Src, at.Aux + i*by.Aux, at.Table + i*by.Table})
		}
	}
	walk(spec.Loops, Strides{})
	state := new(State)
	state.Ahead = views[0].Rows(-1<<20, 100, 1<<20, 3)
	op.RunWith(state, views[0], views[1], views[2], twiddles)
	// In a looped kernel, and in the plain sum, both the outputs and their relative errors grow as √radix.
	limit := tolerance[F]() * max(1, float64(n.radix)/23)
	for s := range got {
		for i, v := range got[s].Data {
			if !(math.Abs(float64(v-want[s].Data[i])) <= limit) {
				t.Fatalf("kind %d radix %d: float %d of stream %d is %v, want %v", n.kind, n.radix, i, s, v, want[s].Data[i])
			}
		}
	}
}

func checkKernels[F Float](t *testing.T, k *Kernels[F]) {
	// The looped kernel has last groups of one, two and three pairs.
	for _, n := range append(slices.Collect(maps.Keys(k.bodies)), name{DFT, 29}, name{DFT, 31}, name{DFT, 53}, name{DFT, 127}) {
		checkKernel(t, k, n, true)
		if !testing.Short() {
			checkKernel(t, k, n, false)
		}
	}
}

func TestKernelsMatchTheirDefinitionsBetweenGuardPages(t *testing.T) {
	eachISA(t, checkKernels, checkKernels)
}

func TestShortSlicesPanicBeforeTheKernelRuns(t *testing.T) {
	k, _ := For[float64](Auto)
	w := k.Lanes()
	op, _ := k.Compile(Spec{Kind: TwiddleDFT, Radix: 4, Leg: Strides{Dst: 2 * w, Src: 2 * w}})
	whole, table := Split(make([]float64, 8*w), 0, w), make([]float64, 8)
	op.Run(new(State), whole, whole, table)
	expectPanics(t, map[string]func(){
		"dst":      func() { op.Run(new(State), whole.At(1), whole, table) },
		"src":      func() { op.Run(new(State), whole, whole.At(-1), table) },
		"table":    func() { op.Run(new(State), whole, whole, table[1:]) },
		"no state": func() { op.Run(nil, whole, whole, table) },
		"taps":     func() { NewTaps(k, []int{1}, table[:1]).Sum(table, table) },
	})
}

func expectPanics(t *testing.T, cases map[string]func()) {
	for what, run := range cases {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("%s: no panic", what)
				}
			}()
			run()
		}()
	}
}

func TestCompileRefusesBadSpecs(t *testing.T) {
	k, _ := For[float32](Auto)
	for want, spec := range map[string]Spec{
		"radix 49":  {Radix: 49},
		"radix 131": {Radix: 131},
		"count 0":   {Loops: []Loop{{}}},
		"negative":  {Radix: 2, Leg: Strides{Dst: -8}},
		"too large": {Loops: []Loop{{math.MaxInt, Strides{Src: math.MaxInt}}}},
		"2 loops":   {Kind: Permute},
	} {
		if _, err := k.Compile(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

func TestStructuresHaveTheLayoutThatTheGeneratorAssumes(t *testing.T) {
	if len(assembly) == 0 {
		t.Skip("this build has no assembly")
	}
	var l loop
	var p Prefetch
	got := fmt.Sprint(unsafe.Offsetof(l.level), unsafe.Sizeof(l.level[0]), unsafe.Offsetof(l.level[0].step),
		unsafe.Offsetof(p.end), unsafe.Offsetof(p.width), unsafe.Offsetof(p.stride), unsafe.Offsetof(p.rows), unsafe.Sizeof(State{}))
	if want := "24 40 8 8 16 24 32 16384"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestPrefetchWalksItsRegionAndStops(t *testing.T) {
	k, _ := For[float64](Auto)
	if k.ISA() == Go {
		t.Skip("portable kernels do not prefetch")
	}
	op, _ := k.Compile(Spec{Radix: 4, Loops: []Loop{{Count: 1000}}})
	data, state := make([]float64, 4096), new(State)
	state.Ahead = Split(data, 0, 0).Rows(0, 64, 1024, 3)
	op.Run(state, Split(data, 0, 0), Split(data, 0, 0), nil)
	if end := uintptr(unsafe.Pointer(&data[2*1024+64])); state.Ahead.next != end || state.Ahead.rows != 0 {
		t.Errorf("stopped at %+v, want %#x", state.Ahead, end)
	}
}

func BenchmarkKernels(b *testing.B) {
	k, _ := For[float64](Auto)
	w, state := k.Lanes(), new(State)
	data, table := Split(make([]float64, 2048+8), 0, w), make([]float64, 64)
	for _, kind := range []Kind{DFT, TwiddleDFT, DFTTwiddle, UnzipDFT, DFTZip, Centre} {
		for radix := range 24 {
			if !k.Has(kind, radix) {
				continue
			}
			turns := 1024/w/radix - 1
			vector, leg := Strides{2 * w, 2 * w, 2 * w, 0}, 2*w*turns
			op, _ := k.Compile(Spec{Kind: kind, Radix: radix, Leg: Strides{leg, leg, leg, 0}, Loops: []Loop{{turns, vector}}})
			b.Run(fmt.Sprintf("kind=%d/radix=%d", kind, radix), func(b *testing.B) {
				for b.Loop() {
					op.RunWith(state, data, data, data, table)
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*turns*radix), "ns/vector")
			})
		}
	}
}
