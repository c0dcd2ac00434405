#include <stddef.h>

// One in-place circular convolution. Plans and arrays are of either precision.
typedef struct {
	int single, threads;
	size_t bins; // complex numbers in data and in spectrum
	void *forward, *inverse, *data, *spectrum;
} conv;

// conv_plan returns 0 on success. dims is slowest axis first.
int conv_plan(conv *c, int is_real, int rank, const int *dims);
void conv_forward(const conv *c);
void conv_apply(const conv *c, int times);
void conv_free(conv *c);
