/* The inner loops. Each has a twin in numpy, which says what it computes and what it is given. */

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* A C-contiguous array, whose type and number of axes have been checked. */
typedef struct {
    void *data;
    ptrdiff_t shape[4];
} Array;

/* A loop is built for several processors, and the loader picks the one that suits. */
#if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 12
#define LOOP __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"))) void
#elif defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define LOOP __attribute__((target_clones("avx2", "default"))) void
#else
#define LOOP void
#endif
#define HELPER static inline __attribute__((always_inline))

/* Eight floats at any address. A plain sum would not vectorise, as that changes its order. */
typedef float Eight __attribute__((vector_size(32), aligned(4), may_alias));
#define EIGHT(pointer) (*(Eight *)(pointer))

/* The table of numerics/interpolation.py. */
#define PHASES 512
#define TAPS 8

void smooth_traces(const Array *given);
void lag_products(const Array *given);
void pooled_peaks(const Array *given);
void mean_along_dips(const Array *given);
void gather(const Array *given);
void scatter(const Array *given);
void predict_runs(const Array *given);
void squeeze(const Array *given);
void weigh(const Array *given);
void resample(const Array *given);
