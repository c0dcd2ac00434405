package batch

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func someTree(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"a/1.tif", "a/1.png", "a/2.TIF", "a/._2.tif", "a/notes.txt", "a/sub/3.npz", "a/done/1.tif", "b/1.tif", "b/[x].npy", "k.npy"} {
		succeed(t, os.MkdirAll(filepath.Dir(name), 0o700))
		succeed(t, os.WriteFile(name, nil, 0o600))
	}
}

func listed(t *testing.T, s Selection) (list []string) {
	t.Helper()
	jobs, err := s.Jobs()
	succeed(t, err)
	for _, job := range jobs {
		list = append(list, filepath.ToSlash(job.Input+">"+job.Output))
	}
	return list
}

func TestSelection(t *testing.T) {
	someTree(t)
	for want, s := range map[string]Selection{
		"a/1.tif>x.png":                {Inputs: []string{"a/1.tif"}, Output: "x.png"},
		"a/1.tif>o/1.tif":              {Inputs: []string{"a/1.tif", "./a/1.tif", "a/*.tif"}, Output: "o"},
		"b/1.tif>b/1.tif":              {Inputs: []string{"b/1.tif"}, Output: "b", Force: true},
		"b/[x].npy>x.npy":              {Inputs: []string{"b/[x].npy"}, Output: "x.npy"},
		"a/2.TIF>o.1/2.npy":            {Inputs: []string{"a/2.TIF"}, Output: "o.1/", Extension: ".npy"},
		"a/*.jpg> gone.tif>o/gone.tif": {Inputs: []string{"a/*.jpg", "gone.tif"}, Output: "o"},
		"a/1.png>o/1.png a/1.tif>o/1.tif a/2.TIF>o/2.TIF":   {Inputs: []string{"a"}, Output: "o"},
		"a/sub/3.npz:x>o/3-x.npz a/sub/3.npz:y>o/3-y.npz":   {Inputs: []string{"a/sub/3.npz:x", "a/sub/*.npz:y"}, Output: "o"},
		"a/1.tif>a/done/1.tif a/sub/3.npz>a/done/sub/3.npz": {Inputs: []string{"a"}, Output: "a/done", Recursive: true, Shard: 1, Shards: 2},
	} {
		if got := strings.Join(listed(t, s), " "); got != want {
			t.Errorf("%+v gives %s, want %s", s, got, want)
		}
	}
}

func TestShardsCoverEachJobOnce(t *testing.T) {
	someTree(t)
	s := Selection{Inputs: []string{"a"}, Output: "o", Recursive: true}
	want := listed(t, s)
	for _, s.Shards = range []int{1, 3, 9} {
		var got []string
		for s.Shard = range s.Shards {
			got = append(got, listed(t, s)...)
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Errorf("%d shards give %v, want %v", s.Shards, got, want)
		}
	}
}

func TestSelectionsThatWouldLoseData(t *testing.T) {
	someTree(t)
	type refusal struct {
		cause string
		Selection
	}
	cases := []refusal{
		{"would both be written", Selection{Inputs: []string{"a", "b"}, Output: "o", Force: true, Shard: 1, Shards: 9}},
		{"would both be written", Selection{Inputs: []string{"a"}, Output: "o", Extension: ".npy"}},
		{"--force", Selection{Inputs: []string{"a"}, Output: "b/../a"}},
		{"--force", Selection{Inputs: []string{"a/sub/3.npz:x"}, Output: "a/sub/3.npz"}},
		{"--force", Selection{Inputs: []string{"a/1.tif"}, Output: "k.npy", Protected: []string{"k.npy"}}},
		{"another input", Selection{Inputs: []string{"a/1.png", "b/1.tif"}, Output: "b", Extension: ".tif", Force: true}},
		{"must be a folder", Selection{Inputs: []string{"a"}, Output: "x.png"}},
		{"must end in", Selection{Inputs: []string{"a/1.tif"}, Output: "x.bmp"}},
		{"not a folder", Selection{Inputs: []string{"a"}, Output: "a/notes.txt"}},
		{"empty", Selection{Inputs: []string{"a"}}},
	}
	if os.Symlink("a", "link") == nil {
		cases = append(cases, refusal{"--force", Selection{Inputs: []string{"a"}, Output: "link"}})
	}
	for _, c := range cases {
		if _, err := c.Jobs(); err == nil || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%+v gave %v", c, err)
		}
	}
}
