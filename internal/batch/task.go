package batch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/internal/format"
	"github.com/kronconv/kronconv/internal/format/tiff"
)

// A task is a job whose header was read, and which is known to fit.
type task struct {
	result *Result
	layout *layout
	target *format.Format
	memory int64 // of its reader and its writer
}

// A planner finds the layout of each input. Any number of goroutines may use it.
type planner struct {
	opts  *Options
	mu    sync.Mutex
	kinds map[string]func() (*kind, error)
}

func newPlanner(opts *Options) *planner {
	return &planner{opts: opts, kinds: map[string]func() (*kind, error){}}
}

// probe reads the header of a job's input.
func (p *planner) probe(result *Result) (*task, error) {
	f, err := files.Open(result.Input, p.opts.Limits)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	target, err := files.ByExtension(result.Output)
	if err != nil {
		if target = f.Format; target.Create == nil {
			return nil, fmt.Errorf("%s files are only read: choose an output format with --format", target.Name)
		}
	}
	if f.Planar >= 0 && target == &tiff.Format {
		target = files.Planar(target, f.Planar)
	}
	t, err := p.plan(f, target)
	if err != nil {
		return nil, err
	}
	t.result = result
	return t, nil
}

// kindOf returns the function that makes the kind of an input, once.
func (p *planner) kindOf(h format.Header, target *format.Format) func() (*kind, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	key := kindKey(h, target)
	if p.kinds[key] == nil {
		b, err := p.opts.Operator.Bind(h)
		p.kinds[key] = sync.OnceValues(func() (*kind, error) {
			if err != nil {
				return nil, err
			}
			return newKind(h, b, target, p.opts)
		})
	}
	return p.kinds[key]
}

func (p *planner) plan(r format.Reader, target *format.Format) (*task, error) {
	h := r.Header()
	k, err := p.kindOf(h, target)()
	if err != nil {
		return nil, err
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	_, memory, err := files.Adapt(target, k.output(h))
	if err != nil {
		return nil, err
	}
	t := &task{target: target, memory: memory + r.Memory()}
	budget := p.opts.Memory
	room := budget - reserve(budget) - t.memory
	if t.layout, err = k.fit(room, p.opts.Workers); err != nil {
		return nil, err
	}
	if t.layout.work > room {
		return nil, tooLarge(t.layout.work+t.memory, budget)
	}
	return t, nil
}

// run writes the output of a task, or leaves it as it was.
func (t *task) run(ctx context.Context, s streamer, opts *Options, advance func(int64)) (warnings []string, err error) {
	f, err := files.Open(t.result.Input, opts.Limits)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if kindKey(f.Header(), t.target) != kindKey(t.layout.in, t.target) {
		return nil, errors.New("the file changed while the batch ran")
	}
	h, _, err := files.Adapt(t.target, t.layout.output(f.Header()))
	if err != nil {
		return nil, err
	}
	var streamErr error
	err = files.Write(t.result.Output, opts.Sync, func(dst io.Writer) error {
		w, err := t.target.Create(cancellable{ctx, dst}, h, opts.Write)
		if err != nil {
			return err
		}
		if warnings, streamErr = s.stream(ctx, w, f, advance); streamErr != nil {
			return streamErr
		}
		return w.Close()
	})
	if err != nil && (streamErr == nil || errors.As(streamErr, new(writeError))) {
		err = fmt.Errorf("writing %s: %w", t.result.Output, err)
	}
	return warnings, err
}

// cancellable stops an encoder that works on a whole picture at its next write.
type cancellable struct {
	ctx context.Context
	dst io.Writer
}

func (c cancellable) Write(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.dst.Write(p)
}
