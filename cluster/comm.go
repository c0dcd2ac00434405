package cluster

import (
	"errors"
	"hash/crc32"
	"os"
	"regexp"
	"runtime"

	"github.com/kronconv/kronconv/cluster/internal/mpi"
	"github.com/kronconv/kronconv/tensor"
)

var errNoComm = errors.New("cluster: the communicator is nil or was not made by Init or Adopt")

// A Comm is a group of ranks. The goroutine that made it is locked to its
// thread until [Comm.Close], and is the only one that may use it or its filters.
type Comm struct {
	mpi     *mpi.Comm
	workers int // this rank's share of the cores
	grain   grain
}

// Init starts MPI, and returns all ranks of the job. A process can call it only once.
func Init() (*Comm, error) { return newComm(mpi.Init()) }

// Adopt returns the ranks of a communicator that the program already has, given
// as MPI_Comm_c2f returns it. All those ranks must call Adopt. It works on a copy, so
// its messages never meet the program's own, and the original stays the caller's.
//
// MPI must have been started with MPI_THREAD_FUNNELED, on this thread, or at a higher level.
func Adopt(fortranHandle int) (*Comm, error) { return newComm(mpi.Adopt(fortranHandle)) }

func newComm(m *mpi.Comm, err error) (*Comm, error) {
	if err != nil {
		return nil, err
	}
	places, err := m.Gather(float64(place()))
	if err != nil {
		return nil, errors.Join(err, m.Close())
	}
	sharers := 0
	for _, p := range places {
		if p == places[m.Rank()] {
			sharers++
		}
	}
	return &Comm{mpi: m, grain: defaultGrain, workers: max(1, min(runtime.GOMAXPROCS(0), runtime.NumCPU()/sharers))}, nil
}

// place is equal for ranks that run on the same cores of the same machine.
func place() uint32 {
	host, _ := os.Hostname()                      // without these, the worst is
	status, _ := os.ReadFile("/proc/self/status") // fewer workers than there could be
	return crc32.ChecksumIEEE(append([]byte(host), regexp.MustCompile(`Cpus_allowed:.*`).Find(status)...))
}

func (c *Comm) ready() error {
	if c == nil || c.mpi == nil {
		return errNoComm
	}
	return c.mpi.Ready()
}

// Close frees the communicator, and ends MPI if [Init] started it. All ranks must
// call it. If MPI itself has reported an error, Close aborts the job.
func (c *Comm) Close() error {
	if c == nil || c.mpi == nil {
		return errNoComm
	}
	return c.mpi.Close()
}

// Rank returns this process's number, from 0.
func (c *Comm) Rank() int { return c.mpi.Rank() }

// Size returns the number of ranks.
func (c *Comm) Size() int { return c.mpi.Size() }

// Slab returns this rank's planes, from lo up to but not including hi, of a slowest axis of length n.
func (c *Comm) Slab(n int) (lo, hi int) { return split{max(n, 0), c.Size()}.of(c.Rank()) }

// NewSlab returns this rank's part of a volume of zeros, or nil if it has no plane.
// It involves no other rank.
func NewSlab[T tensor.Elem](c *Comm, shape ...int) (*tensor.Tensor[T], error) {
	if c == nil || c.mpi == nil {
		return nil, errNoComm
	}
	if _, err := tensor.Size[T](shape...); err != nil {
		return nil, err
	}
	lo, hi := c.Slab(planesOf(shape))
	if lo == hi {
		return nil, nil
	}
	return tensor.New[T](withPlanes(shape, hi-lo)...)
}
