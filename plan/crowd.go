package plan

import "slices"

// A recipe that is best for a few workers has passes of few rows, and wide
// tiles. A large team would have too few tiles, and would need a trip through
// memory for each pass until there were enough blocks. It gets the same stages
// in the same order, so the bits and the layout of a spectrum do not change.

const (
	// crowdWorkers is the smallest team for which a first pass of 32 rows has too few blocks.
	crowdWorkers = 16
	// crowdTiles keeps 128 workers busy to within an eighth.
	crowdTiles = 1024
	// crowdRows is the most rows of a joined pass, and leastRun the fewest bytes in a row of its tile.
	crowdRows, leastRun = 256, 256
)

// forCrowd returns r with passes joined, and narrower tiles.
func (r *Recipe) forCrowd() *Recipe {
	c := *r
	c.Passes = nil
	for _, p := range r.Passes {
		last := len(c.Passes) - 1
		// A stage that becomes the first would get a kernel that unzips, and might round differently.
		fixed := last < 0 || last == 0 && !slices.ContainsFunc(c.Passes[0].Stages, Stage.transforms)
		if fixed || product(c.Passes[last].Stages)*product(p.Stages) > crowdRows {
			c.Passes = append(c.Passes, p)
		} else {
			c.Passes[last].Stages = slices.Concat(c.Passes[last].Stages, p.Stages)
		}
	}
	g := newGeometry(&c)
	for i := range c.Passes {
		vectors := g.columns[i] / g.perVector()
		width := max(vectors/ceilDiv(crowdTiles, g.nodesAbove(i)), ceilDiv(leastRun, 2*r.Lanes*r.element.size))
		widest := max(1, r.Tuning.TileBytes/(2*r.Lanes*r.element.size)/product(c.Passes[i].Stages))
		c.Passes[i].Tile = min(width, widest, vectors) * g.perVector()
	}
	return &c
}

func (s Stage) transforms() bool { return !s.Batch }
