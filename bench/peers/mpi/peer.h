#include <stddef.h>

// A peer is a circular convolution by FFTW-MPI. Its spectrum stays transposed.
typedef struct {
	int single, is_real, in_place;
	ptrdiff_t bins; // complex numbers in this rank's part of the spectrum
	void *data, *work, *spectrum, *forward, *inverse;
} peer;

int peer_plan(peer *p, int rank, const ptrdiff_t *dims, const char *wisdom);
void peer_keep(const peer *p, double scale);
void peer_apply(const peer *p);
void peer_free(peer *p);
double largest(double value);
