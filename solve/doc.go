// Package solve holds solvers that apply one convolution many times: Poisson's
// equation ([NewPoisson]), homogenization ([Conductivity], [Stiffness]), Gaussian
// random fields ([NewField]) and deconvolution ([NewDeconvolver]).
//
// Shapes, spacings and the rows of matrices are in tensor order, fastest axis
// first. Tensors must be contiguous.
//
// A prepared solver may be shared by any number of goroutines, and after its
// first use it allocates no arrays. Results have the same bits for any number of
// workers. Every call stops soon after its context ends. A NaN or Inf in the
// input is an error, and so is a result that overflows.
//
// docs/solvers.md states the equations, their discretisation and their limits.
package solve
