package batch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/kronconv/kronconv/internal/files"
)

// A Job is one input and where its result goes.
type Job struct {
	Input, Output string
	// err is why an argument gave no input. The job then fails with it.
	err error
}

// Err returns why an argument gave no input, or nil.
func (j Job) Err() error { return j.err }

// A Selection says which files a batch reads and writes.
type Selection struct {
	// Inputs are files, folders and patterns.
	Inputs []string
	// Output is a file if there is one input and it names one. Otherwise it is a folder.
	Output string
	// Extension, with its dot, replaces that of each input in an output folder.
	Extension string
	Recursive bool
	// Protected are further files that no output may replace, such as the kernel.
	Protected []string
	// Force lets an output replace its own input.
	Force bool
	// Shard keeps every Shards-th job, counting from Shard. Shards may be 0.
	Shard, Shards int
	// LeftOut, unless it is nil, is told of each subfolder and each file of unknown type that a folder gives no job for.
	LeftOut func(path string, isFolder bool)
}

// Jobs lists the jobs, ordered by input. An error means that the selection contradicts itself.
func (s Selection) Jobs() ([]Job, error) {
	if s.Output == "" {
		return nil, errors.New("the name of the output is empty")
	}
	if s.Output == "-" {
		return nil, errors.New("results are written to files, not to standard output: name a file or a folder")
	}
	var jobs []Job
	for _, arg := range s.Inputs {
		jobs = append(jobs, s.expand(arg)...)
	}
	slices.SortStableFunc(jobs, func(a, b Job) int { return strings.Compare(a.Input, b.Input) })
	jobs = slices.CompactFunc(jobs, func(a, b Job) bool { return a.Input == b.Input && a.Output == b.Output })
	if err := s.place(jobs); err != nil {
		return nil, err
	}
	if err := s.checkOutputs(jobs); err != nil {
		return nil, err
	}
	var ours []Job
	for i := s.Shard; i < len(jobs); i += max(s.Shards, 1) {
		ours = append(ours, jobs[i])
	}
	return ours, nil
}

// expand returns the jobs for one argument, with outputs relative to the output folder.
func (s Selection) expand(arg string) []Job {
	path, member := files.Split(arg)
	if isDir(path) {
		return s.list(path)
	}
	if files.Exists(path) || !strings.ContainsAny(arg, "*?[") {
		return []Job{fileJob(path, member)}
	}
	pattern := arg
	if i := strings.LastIndexByte(arg, ':'); i > len(filepath.VolumeName(arg)) && filepath.Base(arg[i:]) == arg[i:] {
		if _, err := files.ByExtension(arg[:i]); err == nil {
			pattern, member = arg[:i], arg[i+1:]
		}
	}
	matches, err := filepath.Glob(pattern)
	var jobs []Job
	for _, match := range matches {
		switch {
		case hidden(match) && !hidden(pattern): // as a shell would
		case isDir(match):
			jobs = append(jobs, s.list(match)...)
		default:
			jobs = append(jobs, fileJob(match, member))
		}
	}
	if len(jobs) == 0 {
		if err == nil {
			err = errors.New("no file matches the pattern")
		}
		return []Job{{Input: arg, err: err}}
	}
	return jobs
}

func fileJob(path, member string) Job {
	name := filepath.Base(path)
	if member == "" {
		return Job{Input: filepath.Clean(path), Output: name}
	}
	ext := filepath.Ext(name)
	flat := strings.NewReplacer("/", "-", `\`, "-", ":", "-").Replace(member)
	return Job{Input: filepath.Clean(path) + ":" + member, Output: strings.TrimSuffix(name, ext) + "-" + flat + ext}
}

// list returns a job for each file in a folder whose extension is known.
func (s Selection) list(folder string) (jobs []Job) {
	output, _ := os.Stat(s.Output) // nil while it does not exist
	isOutput := func(entry fs.DirEntry) bool {
		info, err := entry.Info()
		return err == nil && os.SameFile(info, output)
	}
	var walk func(rel string)
	walk = func(rel string) {
		entries, err := os.ReadDir(filepath.Join(folder, rel))
		if err != nil {
			jobs = append(jobs, Job{Input: filepath.Join(folder, rel), err: files.Cause(err)})
		}
		for _, entry := range entries {
			name := filepath.Join(rel, entry.Name())
			switch _, unknown := files.ByExtension(name); {
			case hidden(name):
			case entry.IsDir() && isOutput(entry):
			case entry.IsDir() && s.Recursive:
				walk(name)
			case !entry.IsDir() && unknown == nil:
				jobs = append(jobs, Job{Input: filepath.Join(folder, name), Output: name})
			case s.LeftOut != nil:
				s.LeftOut(filepath.Join(folder, name), entry.IsDir())
			}
		}
	}
	walk("")
	if len(jobs) == 0 {
		return []Job{{Input: folder, err: errors.New("the folder holds no NumPy, TIFF, PNG or JPEG file (--recursive looks in its subfolders)")}}
	}
	return jobs
}

func hidden(path string) bool { return strings.HasPrefix(filepath.Base(path), ".") }

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// place turns the relative outputs into paths.
func (s Selection) place(jobs []Job) error {
	folder := isDir(s.Output) || os.IsPathSeparator(s.Output[len(s.Output)-1])
	_, unknown := files.ByExtension(s.Output)
	if !folder && unknown == nil {
		switch {
		case len(jobs) > 1:
			return fmt.Errorf("there are %d inputs, so the output must be a folder, not %s", len(jobs), s.Output)
		case s.Extension != "":
			return fmt.Errorf("--format is for an output folder, and the name %s already gives the format", s.Output)
		}
		jobs[0].Output = s.Output
		return nil
	}
	if !folder {
		if path, _ := files.Split(s.Inputs[0]); len(s.Inputs) == 1 && files.Exists(path) && !isDir(path) && filepath.Ext(s.Output) != "" {
			return fmt.Errorf("output %s: %w, or in / for a folder", s.Output, unknown)
		}
		if files.Exists(s.Output) {
			return fmt.Errorf("output %s: it is not a folder, and for a file %w", s.Output, unknown)
		}
	}
	for i, job := range jobs {
		if job.err != nil {
			continue
		}
		if s.Extension != "" {
			job.Output = strings.TrimSuffix(job.Output, filepath.Ext(job.Output)) + s.Extension
		}
		jobs[i].Output = filepath.Join(s.Output, job.Output)
	}
	return nil
}

// checkOutputs refuses outputs that would replace each other or something that is read.
func (s Selection) checkOutputs(jobs []Job) error {
	read := readFiles{}
	for _, path := range s.Protected {
		read.add(path)
	}
	for _, job := range jobs {
		read.add(job.Input)
	}
	written := map[string]string{}
	for _, job := range jobs {
		if job.err != nil {
			continue
		}
		key := files.Resolve(job.Output)
		if runtime.GOOS == "darwin" || runtime.GOOS == "windows" {
			key = strings.ToLower(key)
		}
		if other, taken := written[key]; taken {
			return fmt.Errorf("%s and %s would both be written to %s", other, job.Input, job.Output)
		}
		written[key] = job.Input
		for _, name := range read.find(job.Output) {
			switch {
			case name != job.Input && len(jobs) > 1 && !slices.Contains(s.Protected, name):
				return fmt.Errorf("the result of %s would overwrite another input, %s", job.Input, name)
			case !s.Force:
				return fmt.Errorf("the output would overwrite the input %s: choose another, or pass --force", name)
			}
		}
	}
	return nil
}

// readFiles finds files by identity, so that no link, mount or spelling hides one.
type readFiles map[fileStamp][]readFile

type fileStamp struct{ size, modified int64 }

type readFile struct {
	name string
	info fs.FileInfo
}

func stampOf(info fs.FileInfo) fileStamp { return fileStamp{info.Size(), info.ModTime().UnixNano()} }

func (r readFiles) add(name string) {
	path, _ := files.Split(name)
	if info, err := os.Stat(path); err == nil {
		r[stampOf(info)] = append(r[stampOf(info)], readFile{name, info})
	}
}

func (r readFiles) find(path string) (names []string) {
	if info, err := os.Stat(path); err == nil {
		for _, f := range r[stampOf(info)] {
			if os.SameFile(info, f.info) {
				names = append(names, f.name)
			}
		}
	}
	return names
}
