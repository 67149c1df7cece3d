/* From a track's steps to its values. The encoder runs this too, to know what will be decoded. */
#ifndef QPACK_REBUILD_H
#define QPACK_REBUILD_H

#include "channel.h"

/* In version 2, a dot product must be below this to flip a sign. An exact half turn, whose dot
 * product is only rounding, keeps the direction that its stored signs give. */
#define HALF_TURN_DOT (-1e-15)

#define MOST_PATCH_LEVEL 47

typedef struct {
    int dimensions;
    double centre[4], axes[4], reach;
    predictor predictors[3];
    int64_t *steps[3]; /* by key */
    double *points[3]; /* by key */
} track_path;

/* What a chunk's tracks leave for the later ones. */
typedef struct {
    size_t count; /* of channels so far */
    int16_t *histories;
    int32_t *linked; /* scratch, by frame */
} channels;

QPACK_INLINE track_path carve_path(arena *memory, size_t frames) {
    track_path path;
    memset(&path, 0, sizeof path);
    for (int k = 0; k < 3; k++) {
        path.steps[k] = CARVE(memory, int64_t, frames);
        path.points[k] = CARVE(memory, double, frames + QPACK_UNFOLD_SLACK);
    }
    return path;
}

QPACK_INLINE channels carve_channels(arena *memory, size_t frames) {
    channels all = {0, NULL, NULL};
    all.histories = CARVE(memory, int16_t, HISTORIES *(frames + 1));
    all.linked = CARVE(memory, int32_t, frames);
    return all;
}

/* What a patch's field of level + 1 bits adds to a point. */
QPACK_INLINE double patch_offset(double reach, int level, uint64_t field) {
    const double cells = (double)((uint64_t)1 << level);
    return ((double)field + 0.5 - cells) * reach / cells;
}

/* The rest pose as a value: a rotation gets unit length. */
void qpack_rest_value(const qpack_track *track, double value[4]);

/* Fills the path's points from its steps, and adds its channels to `all`. */
void qpack_follow_path(const track_path *path, const timeline *line, channels *all,
                       qpack_path lanes);

/* Fills `out` with a value for each frame. Pinned and closing frames are left for
 * qpack_pin(). `wide` says whether signs may need making continuous. False if a point is refused.
 */
bool qpack_place_path(const track_path *path, const timeline *line, int kind, qpack_path lanes,
                      double *out, bool *wide);

void qpack_fill(int kind, const double *value, size_t frames, double *out);

/* Gives a value to frame `t`, and to those that hold it. */
void qpack_pin(const timeline *line, int kind, size_t t, const double *value, double *out);

#endif
