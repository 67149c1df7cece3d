/* Turns a bound on distance into a target and a radius for each frame of each track.
 *
 * Tracks are coded from the root down. After each, this holds in every frame: if the later tracks
 * were exact, no shell would be farther off than that track's goal allows. Goals grow along every
 * chain, so the next track always has room. A free joint need not be exact in its parent's space:
 * it can take its true orientation in the world, and so only its origin matters to its parents. */
#ifndef QPACK_STEERING_H
#define QPACK_STEERING_H

#include "planning.h"

typedef struct {
    matrix linear;
    double offset[3];
} affine;

/* A point that the track at hand moves, in its joint's space. */
typedef struct {
    double at[3], limit;
    double arm[3], off[3]; /* from the joint, in its parent's space; and its error in the world */
} watched;

typedef struct {
    const qpack_encoding *job;
    affine *local, *world, *decoded; /* [node][frame]: true, true, and as coded so far */
    double *values[3];               /* by kind: the node at hand, as coded so far; four a frame */
    double *targets;
    affine *below; /* by node: into the space of the joint at hand */
    watched *points;
} steering;

steering qpack_carve_steering(arena *memory, const qpack_encoding *job);
void qpack_start_steering(steering *s);

/* For each node in turn: enter it; steer, code and settle each of its tracks; and leave it. */
void qpack_enter_node(steering *s, size_t node);
void qpack_steer(steering *s, size_t node, const qpack_track_goal *goal, track_plan *plan);
void qpack_settle(steering *s, int kind, const double *decoded);
void qpack_leave_node(steering *s, size_t node);

#endif
