/* A pose between two frames. */
#ifndef QPACK_BLENDING_H
#define QPACK_BLENDING_H

#include "../rotations/bulk.h"
#include "rows.h"

/* One frame of some rows. */
typedef struct {
    const qpack_rows *rows;
    size_t frame;
} qpack_frame_of;

/* Where one row's value goes. */
typedef struct {
    int32_t row, place; /* `place` counts numbers from the start of the pose */
    int32_t kind, steps;
} qpack_slot;

/* Goes `fraction` of the way from one frame to another: along the short arc, along a line, or for a
 * track that steps not at all. */
void qpack_blend_pose(const qpack_slot *slots, size_t count, qpack_frame_of from, qpack_frame_of to,
                      double fraction, qpack_path path, double *pose);

#endif
