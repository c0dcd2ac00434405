package mpitest

/*
#cgo !nopkgconfig pkg-config: mpi-c
#include <mpi.h>

// Errors are fatal by default.
static MPI_Fint start_and_split(void) {
	int level, rank;
	MPI_Comm half;
	MPI_Init_thread(0, 0, MPI_THREAD_FUNNELED, &level);
	MPI_Comm_rank(MPI_COMM_WORLD, &rank);
	MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);
	return MPI_Comm_c2f(half);
}
static void use_and_end(MPI_Fint half) {
	MPI_Barrier(MPI_Comm_f2c(half));
	MPI_Finalize();
}
*/
import "C"

import "runtime"

// Host acts as a program that has started MPI itself, and split its even ranks from its odd ones.
// It returns that communicator's Fortran handle, and a function that uses it once more and ends MPI.
func Host() (handle int, end func()) {
	runtime.LockOSThread()
	half := C.start_and_split()
	return int(half), func() { C.use_and_end(half) }
}
