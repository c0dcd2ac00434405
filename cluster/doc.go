// Package cluster convolves volumes that are spread over the ranks of an MPI job.
//
// A volume is cut across its slowest axis, the last of its shape, into one slab of whole
// planes for each rank: see [Comm.Slab]. Slabs differ by one plane at most. A rank
// that has no plane passes nil tensors, and still takes part in every call.
//
// A [Filter] means what it does in package convnd. A circular one transforms each plane,
// exchanges the unordered results so that every rank has all planes of some frequencies,
// convolves along the slowest axis, and goes back: two all-to-all exchanges and no
// permutation. In the other modes ranks exchange only the planes that the kernel reaches.
//
// # Rules
//
// All ranks must make the same calls in the same order, each from the goroutine that
// made its [Comm]. If a call fails or is cancelled on one rank, it returns that error
// on all of them, so no rank is left waiting and the Comm can be used again. Only the
// ranks on which the error arose can unwrap it.
//
// A rank that cannot go on should exit without [Comm.Close]. The launcher then ends the job.
package cluster
