/* Decodes one chunk of tracks in the bounded-error coding, as spec/streams.md defines it.
 *
 * A track is a path of points in up to three dimensions, placed by a centre and axes. Each point
 * is a prediction plus a step on a lattice, and the steps are entropy coded. Version 2 adds frames
 * that are exact, and so off the path. Any bytes are safe to decode. The caller supplies all
 * memory. */
#ifndef QPACK_CHUNK_H
#define QPACK_CHUNK_H

#include "../rotations/bulk.h"
#include "rows.h"

#define QPACK_TOKENS 32
#define QPACK_LEVELS 32
#define QPACK_QUIET 4096 /* activities below about this have no raw bits */

/* How likely each size of step is. */
typedef struct {
    uint8_t guess[256]; /* the first token that a slot's top eight bits allow */
    uint16_t start[QPACK_TOKENS + 1];
    float cost[QPACK_TOKENS]; /* in bits */
    uint8_t padding[60];      /* to 512 bytes, which makes finding a table a shift */
} qpack_step_table;

/* One for each level of recent sizes, and each parity. */
typedef struct {
    qpack_step_table of[QPACK_LEVELS][2];
    uint16_t quiet[QPACK_QUIET / 4]; /* for a quarter of an activity, its level's offset in `of` */
} qpack_step_tables;

void qpack_step_tables_init(qpack_step_tables *tables);

typedef struct {
    const qpack_step_tables *tables;
    qpack_path path;
    const qpack_track *tracks;
    size_t track_count;
    qpack_rows rows;
    /* NULL, or for a decoder to call with each finished track. All rows may then be one memory. */
    void (*take_row)(void *context, size_t track, double *values);
    void *context;
} qpack_chunk;

/* Bytes of scratch memory, aligned for double, that decoding needs. */
size_t qpack_chunk_decode_scratch(size_t frames);

/* Fills the chunk's rows, and `bits` with what each track took. `version` is 1 or 2. False if the
 * bytes are refused. */
bool qpack_chunk_decode(const qpack_chunk *chunk, int version, const uint8_t *bytes, size_t size,
                        double *bits, void *scratch);

/* Negates quaternions so that none has a dot product with the one before that is below `least`. */
void qpack_make_continuous(double *rotations, size_t count, double least);
void qpack_negate(double *rotations, size_t count);

#endif
