package main

// singletonOutputs is how many pairs of outputs the looped kernel makes at a time. Their
// twelve sums, two inputs and two weights fill AVX2's registers.
const singletonOutputs = 3

var singletonArguments = []string{"dre", "dim", "sre", "sim", "folded", "pairs", "roots", "half", "groups"}

// loopedSingleton writes one butterfly of any odd prime radix: graph.singleton, with
// loops in place of straight-line code. stage/singleton.go explains its tables.
func loopedSingleton(m machine, t target) {
	const (
		dre, dim, sre, sim, folded, pair, roots, groups, count, input, root, leg = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11

		// A pair holds the offsets of two legs in dst, and then in src.
		dstLegs, srcLegs, pairBytes = 0, 2 * word, 4 * word
	)
	plain := func(base, vectors int) address { return address{base, none, vectors * t.vector} }
	m.function("butterfly", singletonArguments)
	for r, argument := range []string{dre: "dre", "dim", "sre", "sim", "folded", "pairs", "roots", "groups", "half"} {
		m.get(r, argument)
	}

	// Fold the legs into leg 0, and a sum and a difference for each pair. Vectors 0 and 1 add up to output 0.
	for part := range 2 {
		m.load(part, plain(sre+part, 0))
		m.store(plain(folded, part), part)
	}
	m.move(input, folded)
	m.mark("fold")
	for side := range 2 {
		m.fetch(leg, pair, srcLegs+side*word)
		for part := range 2 {
			m.load(2+2*side+part, address{sre + part, leg, 0})
		}
	}
	for part := range 2 {
		m.compute(opAdd, 6, 2+part, 4+part)
		m.compute(opSub, 7, 2+part, 4+part)
		m.store(plain(input, 2+part), 6)
		m.store(plain(input, 4+part), 7)
		m.compute(opAdd, part, part, 6)
	}
	m.increase(input, 4*t.vector)
	m.increase(pair, pairBytes)
	m.again(count, "fold")
	for part := range 2 {
		m.store(plain(dre+part, 0), part)
	}

	// Each output has a term with cosines (odd is 0) and one with sines.
	term := func(output, odd, part int) int { return 4*output + 2*odd + part }
	const value, weight = 4 * singletonOutputs, 4*singletonOutputs + 2
	m.get(pair, "pairs")
	m.mark("group")
	for k := range singletonOutputs {
		for part := range 2 {
			m.load(term(k, 0, part), plain(folded, part))
			m.null(term(k, 1, part))
		}
	}
	m.move(input, folded)
	m.move(root, roots)
	m.get(count, "half")
	m.mark("term")
	for odd := range 2 {
		for part := range 2 {
			m.load(value+part, plain(input, 2+2*odd+part))
		}
		for k := range singletonOutputs {
			m.broadcast(weight+k%2, root, (2*k+odd)*t.size)
			for part := range 2 {
				m.compute(opMulAdd, term(k, odd, part), value+part, weight+k%2)
			}
		}
	}
	m.increase(input, 4*t.vector)
	m.increase(root, 2*t.size)
	m.again(count, "term")

	// The two outputs of a pair are the first term plus and minus i times the second.
	for k := range singletonOutputs {
		for side, signs := range [2][2]opcode{{opSub, opAdd}, {opAdd, opSub}} {
			m.fetch(leg, pair, k*pairBytes+dstLegs+side*word)
			for part, sign := range signs {
				m.compute(sign, value+part, term(k, 0, part), term(k, 1, 1-part))
				m.store(address{dre + part, leg, 0}, value+part)
			}
			// There are more legs than a processor can follow by itself.
			m.prefetchLine(address{dre, leg, 2 * cacheLine})
			m.fetch(leg, pair, k*pairBytes+srcLegs+side*word)
			m.prefetchLine(address{sre, leg, 2 * cacheLine})
		}
	}
	m.increase(pair, singletonOutputs*pairBytes)
	m.increase(roots, singletonOutputs*2*t.size)
	m.again(groups, "group")
	m.end()
}
