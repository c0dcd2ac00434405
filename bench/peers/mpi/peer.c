#include "peer.h"

#include <fftw3-mpi.h>
#include <stdlib.h>
#include <string.h>

#define WORLD MPI_COMM_WORLD

// DEFINE writes the calls for FFTW's prefix X and real type R.
#define DEFINE(X, R)                                                                         \
	static int X##_plan_pair(peer *p, int rank, const ptrdiff_t *n, const char *wisdom) {    \
		ptrdiff_t half[rank], planes, first, rows, first_row;                                \
		int me;                                                                              \
		MPI_Comm_rank(WORLD, &me);                                                           \
		X##_mpi_init();                                                                      \
		memcpy(half, n, sizeof half);                                                        \
		if (p->is_real)                                                                      \
			half[rank - 1] = n[rank - 1] / 2 + 1;                                            \
		size_t bytes = sizeof(X##_complex) *                                                 \
			X##_mpi_local_size_transposed(rank, half, WORLD, &planes, &first, &rows, &first_row); \
		p->bins = rows * half[0];                                                            \
		for (int i = 2; i < rank; i++)                                                       \
			p->bins *= half[i];                                                              \
		if (posix_memalign(&p->data, 64, bytes) || posix_memalign(&p->spectrum, 64, bytes))  \
			return 1;                                                                        \
		p->work = p->data;                                                                   \
		if (!p->in_place && posix_memalign(&p->work, 64, bytes))                             \
			return 1;                                                                        \
		if (me == 0)                                                                         \
			X##_import_wisdom_from_filename(wisdom);                                         \
		X##_mpi_broadcast_wisdom(WORLD);                                                     \
		unsigned out = FFTW_MEASURE | FFTW_DESTROY_INPUT | FFTW_MPI_TRANSPOSED_OUT;          \
		unsigned in = FFTW_MEASURE | FFTW_DESTROY_INPUT | FFTW_MPI_TRANSPOSED_IN;            \
		if (p->is_real) {                                                                    \
			p->forward = X##_mpi_plan_dft_r2c(rank, n, p->data, p->work, WORLD, out);        \
			p->inverse = X##_mpi_plan_dft_c2r(rank, n, p->work, p->data, WORLD, in);         \
		} else {                                                                             \
			p->forward = X##_mpi_plan_dft(rank, n, p->data, p->work, WORLD, FFTW_FORWARD, out); \
			p->inverse = X##_mpi_plan_dft(rank, n, p->work, p->data, WORLD, FFTW_BACKWARD, in); \
		}                                                                                    \
		X##_mpi_gather_wisdom(WORLD);                                                        \
		return !p->forward || !p->inverse || (me == 0 && !X##_export_wisdom_to_filename(wisdom)); \
	}                                                                                        \
	static void X##_keep(const peer *p, R scale) {                                           \
		X##_execute(p->forward);                                                             \
		for (ptrdiff_t i = 0; i < 2 * p->bins; i++)                                          \
			((R *)p->spectrum)[i] = scale * ((R *)p->work)[i];                               \
	}                                                                                        \
	static void X##_product(R *restrict x, const R *restrict g, ptrdiff_t bins) {            \
		for (ptrdiff_t i = 0; i < bins; i++) {                                               \
			R re = x[2 * i], im = x[2 * i + 1];                                              \
			x[2 * i] = re * g[2 * i] - im * g[2 * i + 1];                                    \
			x[2 * i + 1] = re * g[2 * i + 1] + im * g[2 * i];                                \
		}                                                                                    \
	}                                                                                        \
	static void X##_apply(const peer *p) {                                                   \
		X##_execute(p->forward);                                                             \
		X##_product(p->work, p->spectrum, p->bins);                                          \
		X##_execute(p->inverse);                                                             \
	}                                                                                        \
	static void X##_unplan(const peer *p) {                                                  \
		X##_destroy_plan(p->forward);                                                        \
		X##_destroy_plan(p->inverse);                                                        \
	}

DEFINE(fftw, double)
DEFINE(fftwf, float)

int peer_plan(peer *p, int rank, const ptrdiff_t *dims, const char *wisdom) {
	return (p->single ? fftwf_plan_pair : fftw_plan_pair)(p, rank, dims, wisdom);
}

// peer_keep takes the data as the kernel.
void peer_keep(const peer *p, double scale) {
	if (p->single)
		fftwf_keep(p, scale);
	else
		fftw_keep(p, scale);
}

void peer_apply(const peer *p) { (p->single ? fftwf_apply : fftw_apply)(p); }

void peer_free(peer *p) {
	(p->single ? fftwf_unplan : fftw_unplan)(p);
	if (!p->in_place)
		free(p->work);
	free(p->data);
	free(p->spectrum);
}

// largest returns the largest of the ranks' values, and so is a barrier too. An error ends the job.
double largest(double value) {
	MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, WORLD);
	return value;
}
