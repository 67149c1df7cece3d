/* Chooses a track's centre and axes, so that it needs as few dimensions as possible.
 *
 * A rotation becomes a point by the exponential map, in half turns: two points are never closer
 * than their rotations are, so a bound on one holds for the other. */
#ifndef QPACK_PLACEMENT_H
#define QPACK_PLACEMENT_H

#include "planning.h"

/* Arrays are by key. */
typedef struct {
    int dimensions;
    exact_value centre, axes;
    double reach;
    double *points; /* three to a key */
    double *rooms;  /* the square of how far a coded point may be from its own, over reach^2 */
    double *values, *radii; /* scratch, for four and one to a key */
} placement;

QPACK_INLINE placement carve_placement(arena *memory, size_t frames) {
    placement place = {0};
    place.points = CARVE(memory, double, 3 * frames);
    place.rooms = CARVE(memory, double, frames);
    place.values = CARVE(memory, double, 4 * frames);
    place.radii = CARVE(memory, double, frames);
    return place;
}

/* Also marks the timeline's cuts. The plan has at least one key. */
void qpack_place_track(const track_plan *plan, qpack_path lanes, placement *place);

#endif
