/* What each path provides to bulk.c. Counts are multiples of GROUP_SIZE except on the scalar path.
 */
#ifndef QPACK_LOOPS_H
#define QPACK_LOOPS_H

#include "convert.h"

/* Eight codes fill a whole number of bytes, and a whole number of vectors on every path. */
#define GROUP_SIZE 8

typedef struct {
    size_t (*encode)(const qpack_job *job, const void *rotations, void *codes, size_t count);
    /* Given `valid`, this fills it in place of `rotations`, and never stops early. */
    size_t (*decode)(const qpack_job *job, const void *codes, void *rotations, uint8_t *valid,
                     size_t count);
    /* Whole groups of codes to bytes and back. These may touch 64 bytes past the last group. */
    void (*pack)(const uint64_t *codes, int bits, uint8_t *bytes, size_t groups);
    void (*unpack)(const uint8_t *bytes, int bits, uint64_t *codes, size_t groups);
    /* Items `start` up to `end`. Returns where it stopped. */
    size_t (*convert)(const qpack_conversion *job, size_t start, size_t end);
    bool (*step)(const qpack_steps *steps, const double *values, uint64_t *codes, size_t count);
    /* Points `start` up to `end`, to the start of `out`. */
    bool (*unfold)(const qpack_unfolding *job, size_t start, size_t end, double *out, bool *wide);
} qpack_loops;

extern const qpack_loops qpack_scalar_loops, qpack_avx2_loops, qpack_avx512_loops;

#endif
