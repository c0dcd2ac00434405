// Package convnd convolves and correlates arrays of any rank, real or complex.
//
// [Convolve] and [Correlate] do one job. A [Filter] is a kernel prepared for
// many inputs of one shape, a [Bank] is several such kernels, and a [Stream]
// filters a signal whose length is not known.
//
// [NewSymbolFilter] and [NewSpectrumFilter] make a filter from its gains instead of a kernel,
// and a [Matrix] mixes several fields. [Explain] describes a plan, and [Filter.Tune] measures a faster one.
//
// # Meaning
//
// On each convolved axis,
//
//	y[i] = Σ kernel[j] · x[i − j + origin]
//
// The [Mode] gives the output's length and the default origin, and the
// [Boundary] says what x is outside its extent. Shapes, axes and origins are in
// the order of package tensor: fastest axis first.
//
// # Promises
//
// Every [Method] gives the same answer to rounding, with NaN in the same places.
// On one instruction set, the result has the same bits for any number of workers.
// Inputs are never modified unless they are also the destination, and a kernel
// may be changed once the call that took it has returned. Bad input gives an
// error and leaves the destination untouched; a cancelled call may leave it
// partly written.
package convnd
