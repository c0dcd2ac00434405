package plan

import (
	"fmt"
	"slices"
)

// tuningVersion is the format of a Tuning. Later releases read all earlier ones.
const tuningVersion = 1

// A Tuning is a choice of blocking for one shape. [Measure] finds one. It is
// plain data: save it, as JSON for example, and pass it back in [Options].
// The zero value leaves the choice to the model.
type Tuning struct {
	Version int `json:"version"`
	// Rows is the number of rows of each pass, and Panel that of a panel's own stages.
	Rows  []int `json:"rows"`
	Panel int   `json:"panel"`
	// Leaf is the points in a row of a panel. With Rows and Panel, its product is the number of elements.
	Leaf int `json:"leaf"`
	// TileBytes and RoundBytes bound the scratch of a pass and of the leaf.
	TileBytes  int `json:"tileBytes"`
	RoundBytes int `json:"roundBytes"`
	// Joined and Half are as in [Recipe].
	Joined bool `json:"joined,omitempty"`
	Half   bool `json:"half,omitempty"`
}

func (t *Tuning) isZero() bool {
	return t.Version == 0 && t.Rows == nil && t.Panel == 0 && t.Leaf == 0
}

// follow returns the cuts that a tuning names, rising from the leaf's to the whole array's.
func (d *designer) follow(t *Tuning) ([]cut, error) {
	if t.Version != tuningVersion {
		return nil, fmt.Errorf("plan: the tuning has version %d, but this release reads version %d", t.Version, tuningVersion)
	}
	unfit := fmt.Errorf("plan: the tuning %+v was not made for shape %v of %v", *t, d.shape, d.element)
	factors := slices.Concat(t.Rows, []int{t.Panel, t.Leaf})
	path, at := make([]cut, 0, len(factors)), d.cuts[0]
	for _, f := range slices.Backward(factors) {
		next := slices.IndexFunc(d.cuts, func(c cut) bool { return c.size%at.size == 0 && c.size/at.size == f })
		if next < 0 || !at.divides(d.cuts[next]) {
			return nil, unfit
		}
		at = d.cuts[next]
		path = append(path, at)
	}
	if len(t.Rows) == 0 || at != d.whole() || t.TileBytes < 1 || t.RoundBytes < 1 ||
		t.Joined && (len(t.Rows) > 1 || t.Half) || t.Half && !d.canHalve(path[1]) {
		return nil, unfit
	}
	return path, nil
}

// along returns t with the cuts of another path.
func (t *Tuning) along(path []cut) Tuning {
	u := *t
	u.Leaf, u.Panel, u.Rows = path[0].size, path[1].size/path[0].size, nil
	for i := len(path) - 1; i > 1; i-- {
		u.Rows = append(u.Rows, path[i].size/path[i-1].size)
	}
	return u
}
