// Package classic holds the classic FFT algorithms, to be timed beside the engine.
//
// Each algorithm is a few lines that multiply identities, small DFTs, stride
// permutations and diagonals, as its paper does. One executor runs any such
// formula on the engine's own kernels and scheduler, so two algorithms differ
// only in how they move their data. docs/algorithms.md has the formulas.
//
// A [Transform] is an algorithm's DFT, and a [Convolution] is its circular
// convolution. An [Experiment] is the procedures of Venkovic and Anzt,
// "Permutation-Avoiding FFT-Based Convolution".
//
// Shapes are in tensor order, and lengths may have prime factors up to 13.
// Tensors must be contiguous. To convolve and not to compare, use package convnd.
package classic
