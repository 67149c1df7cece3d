/* Encodes a track that moves: fits predictors, searches for steps, and patches what is too far. */
#ifndef QPACK_PATH_ENCODE_H
#define QPACK_PATH_ENCODE_H

#include "placement.h"
#include "search.h"
#include "symbol_writer.h"

typedef struct {
    const qpack_step_tables *tables;
    qpack_path lanes;
    bool fast;
    uint64_t reach_code; /* of the last track that moved */
    track_path path;
    channels channels;
    move (*moves)[BEAM];
    double *changes, *fit_scratch;
    int32_t *linked;
    uint8_t *marks;
} path_encoder;

path_encoder qpack_carve_path_encoder(arena *memory, size_t frames);

/* Lists all from the axes to the patches, and leaves the decoded points in `path`. False if a step
 * or a patch would be too large. */
bool qpack_put_path(path_encoder *e, symbol_writer *w, const track_plan *plan,
                    const placement *place);

#endif
