/* Arrays of rotations, on the widest vectors that the processor has. Every path gives the same
 * bits, unless a job asks to decode roughly.
 *
 * Arrays are contiguous, naturally aligned and do not overlap. A call that can fail returns how
 * many items it finished: `count`, or the index of the first bad one. */
#ifndef QPACK_BULK_H
#define QPACK_BULK_H

#include <stddef.h>

#include "../lanes/paths.h"
#include "rotation.h"

typedef struct {
    qpack_format format;
    qpack_path path;   /* must be available */
    bool scalar_first; /* quaternions are w, x, y, z */
    bool single;       /* quaternions are float, not double */
    bool wide;         /* codes are uint64_t, not uint32_t; always so above 32 bits */
    bool roughly;      /* decoding to floats may miss each component by 1e-6, to be faster */
} qpack_job;

size_t qpack_encode_many(const qpack_job *job, const void *rotations, void *codes, size_t count);
size_t qpack_decode_many(const qpack_job *job, const void *codes, void *rotations, size_t count);

/* Sets valid[i] to 1 if code i decodes, and to 0 if it is refused. */
void qpack_validate_many(const qpack_job *job, const void *codes, uint8_t *valid, size_t count);

/* The same as encode and decode, with the codes back to back in exactly
 * (count * bits + 7) / 8 bytes. Padding is written as zero; checking it is left to the caller. */
size_t qpack_pack_many(const qpack_job *job, const void *rotations, uint8_t *bytes, size_t count);
size_t qpack_unpack_many(const qpack_job *job, const uint8_t *bytes, void *rotations, size_t count);

typedef struct {
    double min, max, step, base; /* `base` is the steps that code 0 stands for */
} qpack_steps;

/* Rounds reals to whole steps. False if any is outside the range. */
bool qpack_step_many(const qpack_steps *steps, qpack_path path, const double *values,
                     uint64_t *codes, size_t count);

/* The points of a stream's track: each goes through the exponential map, between two rotations. */
typedef struct {
    double *points[3]; /* finite; x, y and z, each with QPACK_UNFOLD_SLACK more to work in */
    double before[4], after[4];
} qpack_unfolding;

#define QPACK_UNFOLD_SLACK 8

/* False if a coordinate is beyond 1e8. Unless it sets `wide`, all the results have positive dot
 * products with each other. */
bool qpack_unfold(const qpack_unfolding *job, qpack_path path, size_t count, double *out,
                  bool *wide);

#endif
