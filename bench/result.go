package bench

import (
	"runtime"
	"strings"
	"time"

	"github.com/klauspost/cpuid/v2"
	"github.com/pbnjay/memory"

	"github.com/kronconv/kronconv/sched"
	"github.com/kronconv/kronconv/stage"
)

// resultVersion changes when a field of the JSON changes its meaning or goes.
const resultVersion = 1

// A Result is what a study has found. It is plain data, and marshals to JSON.
type Result struct {
	Version int       `json:"version"`
	Started time.Time `json:"started"`
	Machine Machine   `json:"machine"`
	// Complete is false while the study runs, and if it was interrupted or failed.
	Complete    bool         `json:"complete"`
	Limits      []Limit      `json:"limits"`
	Rows        []Row        `json:"rows"`
	Predictions []Prediction `json:"predictions,omitempty"`
	Warnings    []string     `json:"warnings,omitempty"`
}

// A Machine describes where a study ran. Sizes are in bytes.
type Machine struct {
	Processor string `json:"processor"`
	// Cores is the number that the process may use at once. Hardware threads count as cores.
	Cores  int         `json:"cores"`
	ISAs   []stage.ISA `json:"isas"`
	L1     int         `json:"l1"`
	L2     int         `json:"l2"`
	L3     int         `json:"l3"`
	Memory uint64      `json:"memory"`
	System string      `json:"system"`
	Go     string      `json:"go"`
}

func thisMachine() Machine {
	c := sched.Detect()
	return Machine{
		Processor: strings.TrimSpace(cpuid.CPU.BrandName), Cores: min(runtime.GOMAXPROCS(0), runtime.NumCPU()),
		ISAs: stage.Supported(), L1: c.L1, L2: c.L2, L3: c.L3, Memory: memory.TotalMemory(),
		System: runtime.GOOS + "/" + runtime.GOARCH, Go: runtime.Version(),
	}
}

// A Limit is what the machine was measured to give so many workers together.
type Limit struct {
	Workers int       `json:"workers"`
	Type    string    `json:"type"`
	ISA     stage.ISA `json:"isa"`
	// Bandwidth is the bytes a second, read plus written, of a sweep in place through memory.
	Bandwidth float64 `json:"bandwidth"`
	// GFLOPS is the engine's best rate when each worker has a small array of its own, in cache.
	GFLOPS float64 `json:"gflops"`
}

// A Series names a curve. Its rows differ only in their workers.
type Series struct {
	// Scaling is "strong" or "weak".
	Scaling string `json:"scaling"`
	// Shape is that of one worker, slowest axis first, such as "4x1024".
	Shape     string    `json:"shape"`
	Type      string    `json:"type"`
	ISA       stage.ISA `json:"isa"`
	Block     int       `json:"block"`
	Algorithm string    `json:"algorithm"`
}

// A Row is the measurement of one convolution on so many workers.
type Row struct {
	Series
	Workers int `json:"workers"`
	// Used is the most workers that the algorithm started. The engine gives a small job fewer.
	Used int `json:"workers_used"`
	// Points is the number of elements. It grows with the workers in weak scaling.
	Points int `json:"points"`

	// Seconds is the median of Samples, and Low and High are their quartiles.
	Seconds float64   `json:"seconds"`
	Low     float64   `json:"seconds_low"`
	High    float64   `json:"seconds_high"`
	Samples []float64 `json:"samples"`
	// Spread is High − Low as a fraction of Seconds.
	Spread float64 `json:"spread"`

	// GFLOPS counts N·(10·log₂N + 6) operations for complex data, and half as many for real.
	GFLOPS float64 `json:"gflops"`
	// Speedup is GFLOPS over that of one worker, and Efficiency is that for each worker.
	Speedup    float64 `json:"speedup"`
	Efficiency float64 `json:"efficiency"`
	// KarpFlatt is the serial fraction that would explain Speedup by Amdahl's
	// law. It is nil for one worker, and in weak scaling.
	KarpFlatt *float64 `json:"karp_flatt"`

	// OfBandwidth and OfCacheRate are the fractions of the [Limit] that were
	// reached, and OfLimit is the larger. OfBandwidth is nil if the arrays fit the last cache.
	OfBandwidth *float64 `json:"of_bandwidth"`
	OfCacheRate float64  `json:"of_cache_rate"`
	OfLimit     float64  `json:"of_limit"`

	// Phases and Waiting divide Seconds as separate calls with a clock on each
	// task did. Waiting is the mean time for which a worker in use had no task.
	Phases  []PhaseTime `json:"phases"`
	Waiting float64     `json:"waiting_seconds"`

	// Error is the result's relative distance, in the 2-norm, from a direct sum.
	Error float64 `json:"error"`
}

// A PhaseTime is the time from the start to the end of the phases that have one name.
type PhaseTime struct {
	Name    string  `json:"name"`
	Tasks   int     `json:"tasks"`
	Seconds float64 `json:"seconds"`
}

// A Prediction is a replay of the tasks that the algorithm makes for so many
// workers, each at its cost on one core of this machine. It is not a measurement.
type Prediction struct {
	Series
	Workers int `json:"workers"`
	Used    int `json:"workers_used"`
	// FewestTasks is the number of tasks in the one of the Phases that has fewest.
	Phases      int `json:"phases"`
	FewestTasks int `json:"fewest_tasks"`

	// Ceiling is the assumed bandwidth in bytes a second. Wake is the seconds
	// that it took here to start a second worker, and is charged for each.
	Ceiling float64 `json:"assumed_bandwidth"`
	Wake    float64 `json:"wake_seconds"`

	// Balance is the speed-up that the task lists allow, without Ceiling and Wake.
	Balance    float64 `json:"predicted_speedup_of_tasks"`
	Seconds    float64 `json:"predicted_seconds"`
	Speedup    float64 `json:"predicted_speedup"`
	Efficiency float64 `json:"predicted_efficiency"`
	// Bound names what loses most time: "tasks", "start-up" or "bandwidth". It is "none" at 90% efficiency.
	Bound string `json:"bound"`
}

func (c curve) series() Series {
	scaling := "strong"
	if c.weak {
		scaling = "weak"
	}
	return Series{scaling, shapeText(c.base), c.element.name, c.isa, c.block, c.algorithm}
}
