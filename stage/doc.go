// Package stage holds the vector kernels from which transforms are composed,
// and chooses their instruction set. Most programs need only [ISA] from here.
//
// Kernels work on split vectors: [Kernels.Lanes] real parts in one vector and
// the imaginary parts in another. A butterfly of radix r takes one split
// vector from each of r legs, so lanes never mix and twiddles are broadcast.
//
// An [Op] is a kernel with the loops around it. Running one checks its slices
// first, so no kernel can touch memory outside them. Exchanging the real and
// imaginary parts of its views, with [View.Swap], conjugates an Op: that turns
// a forward transform into an inverse one.
//
// The kernels come from the generator in stage/gen. The build tag purego
// leaves out all assembly.
package stage

//go:generate go run -C gen .
