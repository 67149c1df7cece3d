/* The bounded-error coding of one chunk of tracks, as spec/streams.md defines it.
 *
 * A track is a path of points in up to three dimensions, placed by a centre and axes. Each point
 * is a prediction plus a step on a lattice, and the steps are entropy coded. Any bytes are safe to
 * decode. The caller supplies all memory. */
#ifndef QPACK_CHUNK_H
#define QPACK_CHUNK_H

#include "../rotations/bulk.h"

#define QPACK_TOKENS 32
#define QPACK_LEVELS 32

/* How likely each size of step is. */
typedef struct {
    uint8_t guess[256]; /* the first token that a slot's top eight bits allow */
    uint16_t start[QPACK_TOKENS + 1];
    float cost[QPACK_TOKENS]; /* in bits */
} qpack_step_table;

/* One for each level of recent sizes, and each parity. */
typedef struct {
    qpack_step_table of[QPACK_LEVELS][2];
} qpack_step_tables;

void qpack_step_tables_init(qpack_step_tables *tables);

enum { QPACK_ROTATION_TRACK, QPACK_TRANSLATION_TRACK, QPACK_SCALE_TRACK };

/* Where a track's points lie. streams/placement.py chooses this. */
typedef struct {
    uint64_t centre_code, axes_code; /* in cube; a width of 0 bits is the identity */
    double origin[3];                /* the centre of a translation or scale */
    double reach;                    /* how far a coded point may be from the true one */
    int32_t centre_bits, axes_bits, dimensions, kind;
} qpack_placement;

/* Bytes of scratch memory, aligned for double, that a chunk needs. */
size_t qpack_chunk_encode_scratch(size_t tracks, size_t frames);
size_t qpack_chunk_decode_scratch(size_t frames);

/* `points` is [track][frame][3]. `cuts` is [track][frame], and marks jumps that should not
 * disturb the prediction. Returns the bytes, which lie inside `scratch`; or NULL if a point is
 * more than 2^40 times its track's reach from the centre. */
const uint8_t *qpack_chunk_encode(const qpack_step_tables *tables,
                                  const qpack_placement *placements, size_t tracks, size_t frames,
                                  const double *points, const uint8_t *cuts, void *scratch,
                                  size_t *size);

typedef struct {
    const uint8_t *kinds; /* of each track */
    size_t tracks, frames;
    double *rotations, *vectors;           /* each track of the sort has frames * 4, or * 3 */
    size_t rotation_stride, vector_stride; /* in doubles, from one such track to the next */
    double *bits;                          /* what each track took */
} qpack_chunk_output;

/* False if the bytes are refused. */
bool qpack_chunk_decode(const qpack_step_tables *tables, qpack_path path, const uint8_t *bytes,
                        size_t size, const qpack_chunk_output *out, void *scratch);

/* Negates quaternions so that each has a dot product with the one before that is not negative. */
void qpack_make_continuous(double *rotations, size_t count);

#endif
