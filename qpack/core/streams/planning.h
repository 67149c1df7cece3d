/* Decides which of a track's frames must be exact, and so leave its path: holds, the end of a
 * loop, half turns, and values that two chunks share. */
#ifndef QPACK_PLANNING_H
#define QPACK_PLANNING_H

#include "chunk_encode.h"
#include "exact.h"

typedef struct {
    double source[4]; /* with the sign that it was given */
    exact_value decoded;
} kept_frame;

/* What a track keeps from chunk to chunk: the clip's first frame, and the latest. */
typedef struct {
    kept_frame first, last;
    bool is_flipped; /* the latest rotation was decoded with the other sign than it was given */
} track_memory;

/* A track that is being encoded. Arrays are by frame. */
typedef struct {
    int kind;
    double rest[4];
    const double *given;
    /* The same, but rotations have unit length and signs that follow on from the frame before. */
    const double *source;
    const double *targets; /* what to come near, which is `source` unless the track is steered */
    double *radii;         /* how near. A run's first frame gets the least of the run. */
    exact_value *pins;     /* at pinned frames */
    timeline line;
} track_plan;

/* Sets `source`, which may use `room`, and the timeline's holds. */
void qpack_find_holds(track_plan *plan, const qpack_encoding *job, const track_memory *memory,
                      double *room);

/* Fills in the rest of the timeline. If one value will do for all frames, it returns true and
 * gives that. */
bool qpack_plan_pins(track_plan *plan, const qpack_encoding *job, const track_memory *memory,
                     int first_frame, exact_value *constant);

/* Whether one value is near enough to every frame, and the same as every pin. */
bool qpack_fits_all(const track_plan *plan, const exact_value *constant);

#endif
