package main

// Byte offsets in stage.loop and stage.State. A test in package stage holds
// the structures to them.
const (
	word      = 8
	cacheLine = 64

	tableStream = streams // the twiddle table steps like a fourth stream

	stateNext   = 0
	stateEnd    = 8
	stateWidth  = 16
	stateStride = 24
	stateRows   = 32
	stateSpill  = 64
	stateSize   = 16384
)

func legOffset(s stream) int { return word * int(s) }

func countOffset(level int) int { return word * (int(streams) + level*(int(streams)+2)) }

func stepOffset(level int, s stream) int { return countOffset(level) + word*(1+int(s)) }

// pointerNames are the arguments that hold the two parts of each stream.
var pointerNames = [streams][2]string{{"dre", "dim"}, {"sre", "sim"}, {"are", "aim"}}

const kernelArguments = "dre, dim, sre, sim, are, aim, table"

// sumVectors is how many accumulators hide the latency of two multiply-add units.
const sumVectors = 8

// A scaled is the distance between legs (times 1 or 3) times a power of two:
// what one address can add to a pointer on both amd64 and arm64.
type scaled struct{ times, scale int }

var reachable = map[int]scaled{0: {}, 1: {1, 1}, 2: {1, 2}, 3: {3, 1}, 4: {1, 4}, 6: {3, 2}, 8: {1, 8}, 12: {3, 4}}

// bases tracks one spare pointer for each part, which reaches the other legs.
type bases [2]place

// route finds a leg as an offset from its stream's pointer (via is 0) or from
// the spare pointer. The hops, if any, first take the spare from the stream's pointer to leg via.
func (b *bases) route(at place) (via int, hops []scaled, rest scaled) {
	if rest, ok := reachable[at.leg]; ok {
		return 0, nil, rest
	}
	if held := b[at.part]; held.leg > 0 && held.stream == at.stream {
		if rest, ok := reachable[at.leg-held.leg]; ok {
			return held.leg, nil, rest
		}
	}
	for via = 1; ; via++ {
		if rest, ok := reachable[at.leg-via]; ok {
			b[at.part] = place{at.stream, at.part, via}
			for left, hop := via, via; left > 0; hop-- {
				if s, ok := reachable[hop]; ok && hop <= left {
					hops, left = append(hops, s), left-hop
				}
			}
			return via, hops, rest
		}
	}
}
