package main

// chunk is the width in bytes within which shuffles are cheap on every target.
const chunk = 16

func (g *graph) both(low opcode, a, b *node) (*node, *node) {
	return g.apply(low, a, b), g.apply(low+1, a, b)
}

// unzip turns two vectors of interleaved complex numbers into their real and imaginary parts.
func (g *graph) unzip(z number) number {
	a, b := z.re.node, z.im.node
	if g.target.vector > chunk {
		a, b = g.both(opEvenChunks, a, b)
	}
	if g.target.lanes() > 1 {
		a, b = g.both(opEvens, a, b)
	}
	return pair(a, b)
}

// zip undoes unzip.
func (g *graph) zip(z number) number {
	a, b := g.settle(z.re), g.settle(z.im)
	if g.target.lanes() > 1 {
		a, b = g.both(opZipLow, a, b)
	}
	// Dealing 2^m chunks into evens and odds m times restores their order,
	// so m−1 deals undo one.
	for width := chunk; width < g.target.vector; width *= 2 {
		a, b = g.both(opEvenChunks, a, b)
	}
	return pair(a, b)
}

// transpose exchanges the roles of lanes and vectors in a square of floats:
// first inside the chunks, then among them.
func (g *graph) transpose(rows []*node) []*node {
	if len(rows) == 1 {
		return rows
	}
	side := chunk / g.target.size
	chunks := len(rows) / side
	inner := make([][]*node, side)
	for c := range chunks {
		square := rows[c*side:][:side]
		for width := 1; width < side; width *= 2 {
			next := make([]*node, side)
			for i := range side / 2 {
				next[2*i], next[2*i+1] = g.both(opZipLow, square[i], square[i+side/2])
			}
			square = next
		}
		for i, v := range square {
			inner[i] = append(inner[i], v)
		}
	}
	columns := make([]*node, len(rows))
	for i, square := range inner {
		for width := 1; width < chunks; width *= 2 {
			next := make([]*node, chunks)
			for c := range chunks / 2 {
				next[c], next[c+chunks/2] = g.both(opEvenChunks, square[2*c], square[2*c+1])
			}
			square = next
		}
		for c, v := range square {
			columns[c*side+i] = v
		}
	}
	return columns
}
