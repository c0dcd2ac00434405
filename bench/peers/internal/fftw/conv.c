#include "conv.h"

#include <fftw3.h>
#include <stdlib.h>

// DEFINE writes the planner and the product for FFTW's prefix X and real type R.
#define DEFINE(X, R)                                                                    \
	static void X##_plan_pair(conv *c, int is_real, int rank, const int *dims) {        \
		void *d = c->data;                                                              \
		X##_plan_with_nthreads(c->threads);                                             \
		if (is_real) {                                                                  \
			c->forward = X##_plan_dft_r2c(rank, dims, d, d, FFTW_MEASURE);              \
			c->inverse = X##_plan_dft_c2r(rank, dims, d, d, FFTW_MEASURE);              \
		} else {                                                                        \
			c->forward = X##_plan_dft(rank, dims, d, d, FFTW_FORWARD, FFTW_MEASURE);    \
			c->inverse = X##_plan_dft(rank, dims, d, d, FFTW_BACKWARD, FFTW_MEASURE);   \
		}                                                                               \
	}                                                                                   \
	static void X##_product(R *restrict x, const R *restrict g, size_t lo, size_t hi) { \
		for (size_t i = lo; i < hi; i++) {                                              \
			R re = x[2 * i], im = x[2 * i + 1];                                         \
			x[2 * i] = re * g[2 * i] - im * g[2 * i + 1];                               \
			x[2 * i + 1] = re * g[2 * i + 1] + im * g[2 * i];                           \
		}                                                                               \
	}

DEFINE(fftw, double)
DEFINE(fftwf, float)

int conv_plan(conv *c, int is_real, int rank, const int *dims) {
	size_t bytes = c->bins * (c->single ? sizeof(fftwf_complex) : sizeof(fftw_complex));
	// Whole cache lines, as our own tensors have. fftw_malloc promises less.
	if (posix_memalign(&c->data, 64, bytes) || posix_memalign(&c->spectrum, 64, bytes))
		return 1;
	(c->single ? fftwf_plan_pair : fftw_plan_pair)(c, is_real, rank, dims);
	return !c->forward || !c->inverse;
}

static void execute(const conv *c, void *plan) {
	if (c->single)
		fftwf_execute(plan);
	else
		fftw_execute(plan);
}

static void product(const conv *c, size_t lo, size_t hi) {
	if (c->single)
		fftwf_product(c->data, c->spectrum, lo, hi);
	else
		fftw_product(c->data, c->spectrum, lo, hi);
}

void conv_forward(const conv *c) { execute(c, c->forward); }

void conv_apply(const conv *c, int times) {
	while (times-- > 0) {
		execute(c, c->forward);
		if (c->threads == 1) {
			product(c, 0, c->bins); // even a team of one costs small shapes dearly
		} else {
#pragma omp parallel for num_threads(c->threads)
			for (int t = 0; t < c->threads; t++)
				product(c, c->bins * t / c->threads, c->bins * (t + 1) / c->threads);
		}
		execute(c, c->inverse);
	}
}

void conv_free(conv *c) {
	if (c->single) {
		fftwf_destroy_plan(c->forward);
		fftwf_destroy_plan(c->inverse);
	} else {
		fftw_destroy_plan(c->forward);
		fftw_destroy_plan(c->inverse);
	}
	free(c->data);
	free(c->spectrum);
	*c = (conv){0};
}
