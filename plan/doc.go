// Package plan turns a shape into a recipe of Kronecker passes, and runs it.
//
// A [Plan] convolves circularly, and takes ordered and unordered Fourier
// transforms, for real or complex data of any rank and length. Programs that
// convolve should start with package convnd, which adds modes and boundaries.
//
// The lengths of the axes are factored into digits, slowest first, and each
// digit is one stage I ⊗ (F·D) ⊗ I. A stage cuts a contiguous block into
// smaller blocks that are independent from then on, so each goes forward, is
// multiplied and comes back while it is in cache. The spectrum is left in
// digit-reversed order, a [Spectrum] is stored in that order, and no
// permutation ever runs. The [Recipe] says how the stages are grouped.
//
// Plans and spectra are immutable, and any number of goroutines may share
// them. Results have the same bits for any number of workers. Once a plan has
// run, it keeps one set of work arrays, and with one worker allocates nothing.
package plan
