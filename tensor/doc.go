// Package tensor holds n-dimensional arrays of real or complex numbers.
//
// Tensors are column-major: axis 0 varies fastest, so an image is
// (width, height). A C-order NumPy array is a tensor with its shape reversed.
//
// A tensor has at least one axis, and every axis has at least one element.
// Its shape never changes. Views share storage with the tensor they came from.
//
// Bad input gives an error. Only an element index out of range panics.
package tensor
