// Package bench measures how convolution scales with the number of workers.
//
// A [Study] times circular convolutions, by the engine of package plan or by the
// algorithms of package classic. It checks every result against a direct sum
// first, interleaves the repeats, and sets each time against the bandwidth and
// the in-cache rate that it measured on the same machine. Its [Result] can be
// written as a table, CSV, JSON or SVG.
//
// A [Row] is always measured. A [Prediction] never is: it replays measured task
// costs on more workers than the machine need have.
//
// Shapes are given in tensor order, fastest axis first. Results print them as
// the command line does, slowest axis first. docs/scaling.md defines the figures.
package bench
