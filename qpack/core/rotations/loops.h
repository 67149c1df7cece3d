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
    /* Whole groups of codes to bytes and back. Codes are uint64_t above 32 bits, and else
     * uint32_t. These may touch 64 bytes past the last group. */
    void (*pack)(const void *codes, int bits, uint8_t *bytes, size_t groups);
    void (*unpack)(const uint8_t *bytes, int bits, void *codes, size_t groups);
    /* Items `start` up to `end`. Returns where it stopped. */
    size_t (*convert)(const qpack_conversion *job, size_t start, size_t end);
    bool (*step)(const qpack_steps *steps, const double *values, uint64_t *codes, size_t count);
    /* Points `start` up to `end`, to the start of `out`. */
    bool (*unfold)(const qpack_unfolding *job, size_t start, size_t end, double *out, bool *wide);
} qpack_loops;

/* The ball maps that quick.h encodes, besides cube and smallest-three. */
#define QUICK_BALL_FAMILIES(X)                                                                     \
    X(QPACK_DROP_SCALAR, drop_scalar)                                                              \
    X(QPACK_HALF_ANGLE, half_angle)                                                                \
    X(QPACK_HALF_ANGLE_STRETCH, half_angle_stretch)                                                \
    X(QPACK_CAYLEY, cayley)                                                                        \
    X(QPACK_HARMONIC_MEAN, harmonic_mean)

/* A whole number of binary32 vectors on every path. */
#define QUICK_GROUP_SIZE 16

/* The loops in binary32, for multiples of QUICK_GROUP_SIZE. Each returns how many it finished
 * before the first vector that is in doubt. */
typedef struct {
    size_t (*encode)(const qpack_job *job, const float *rotations, uint32_t *codes, size_t count);
    size_t (*decode)(const qpack_job *job, const uint32_t *codes, float *rotations, size_t count);
} qpack_quick_loops;

#ifdef __cplusplus
extern "C" {
#endif
extern const qpack_loops qpack_scalar_loops, qpack_simd128_loops, qpack_avx2_loops,
    qpack_avx512_loops;
extern const qpack_quick_loops qpack_simd128_quick_loops, qpack_avx2_quick_loops,
    qpack_avx512_quick_loops;
#ifdef __cplusplus
}
#endif

#endif
