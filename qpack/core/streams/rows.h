/* Frames of tracks that share their times, in the caller's memory.
 *
 * A row is one track over all the frames. Rotations are four numbers a frame and vectors three.
 * Each morph target's weight is a row of vectors of its own, which uses only x. */
#ifndef QPACK_ROWS_H
#define QPACK_ROWS_H

#include <stddef.h>
#include <stdint.h>

enum { QPACK_ROTATION_TRACK, QPACK_TRANSLATION_TRACK, QPACK_SCALE_TRACK, QPACK_WEIGHT_TRACK };

typedef struct {
    size_t frames;
    double *rotations, *vectors;
    size_t rotation_stride, vector_stride; /* in doubles, from one row to the next */
} qpack_rows;

/* One row of a chunk. */
typedef struct {
    double rest[4]; /* its joint's value where there is no track; 0 for a weight */
    int32_t kind;
    int32_t row; /* among the rotations, or among the vectors */
} qpack_track;

static inline double *qpack_row(const qpack_rows *rows, int kind, int32_t row) {
    return kind == QPACK_ROTATION_TRACK ? rows->rotations + (size_t)row * rows->rotation_stride
                                        : rows->vectors + (size_t)row * rows->vector_stride;
}

/* How many numbers a frame takes in memory, and how many of them are used. */
static inline size_t qpack_width(int kind) { return kind == QPACK_ROTATION_TRACK ? 4 : 3; }
static inline int qpack_components(int kind) {
    return kind == QPACK_WEIGHT_TRACK ? 1 : (int)qpack_width(kind);
}

#endif
