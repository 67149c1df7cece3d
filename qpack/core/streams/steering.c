/* Turns a bound on distance into a target and a radius for each frame of each track. */
#include "steering.h"

/* The share of its children's error that a free joint turns to cancel. What it cancels it must
 * also code, as noise. */
#define CANCELLED 0.7
/* Keeps it from twisting far to gain little: a share of its moment of inertia. */
#define STIFFNESS 0.2

static const affine UNMOVED = {{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}, {0, 0, 0}};

steering qpack_carve_steering(arena *memory, const qpack_encoding *job) {
    const size_t frames = job->chunk.rows.frames, nodes = job->node_count;
    steering s = {.job = job};
    s.local = CARVE(memory, affine, nodes * frames);
    s.world = CARVE(memory, affine, nodes * frames);
    s.decoded = CARVE(memory, affine, nodes * frames);
    for (int kind = 0; kind < 3; kind++) s.values[kind] = CARVE(memory, double, 4 * frames);
    s.targets = CARVE(memory, double, 4 * frames);
    s.below = CARVE(memory, affine, nodes);
    s.points = CARVE(memory, watched, 3 * nodes);
    return s;
}

static size_t frames_of(const steering *s) { return s->job->chunk.rows.frames; }

QPACK_INLINE affine affine_of(const double *rotation, const double *move, const double *scale) {
    affine a = {matrix_of(rotation), {move[0], move[1], move[2]}};
    for (int r = 0; r < 3; r++)
        for (int c = 0; c < 3; c++) a.linear.m[r][c] *= scale[c];
    return a;
}

QPACK_INLINE void place_point(const affine *a, const double *point, double *to) {
    for (int r = 0; r < 3; r++) to[r] = dot3(a->linear.m[r], point) + a->offset[r];
}

QPACK_INLINE affine combined(const affine *outer, const affine *inner) {
    affine a = {matrix_product(&outer->linear, &inner->linear), {0}};
    place_point(outer, inner->offset, a.offset);
    return a;
}

static const affine *of_parent(const steering *s, const affine *all, size_t node, size_t t) {
    const int32_t parent = s->job->nodes[node].parent;
    return parent < 0 ? &UNMOVED : all + (size_t)parent * frames_of(s) + t;
}

QPACK_INLINE affine value_so_far(const steering *s, size_t t) {
    return affine_of(s->values[QPACK_ROTATION_TRACK] + 4 * t,
                     s->values[QPACK_TRANSLATION_TRACK] + 4 * t,
                     s->values[QPACK_SCALE_TRACK] + 4 * t);
}

static void set_values(steering *s, int kind, const double *from, size_t stride) {
    for (size_t t = 0; t < frames_of(s); t++)
        for (size_t i = 0; i < qpack_width(kind); i++)
            s->values[kind][4 * t + i] = from[stride * t + i];
}

void qpack_enter_node(steering *s, size_t index) {
    const qpack_node *node = s->job->nodes + index;
    for (int kind = 0; kind < 3; kind++) {
        if (node->row[kind] < 0)
            set_values(s, kind, node->rest[kind], 0);
        else
            set_values(s, kind, qpack_row(&s->job->chunk.rows, kind, node->row[kind]),
                       qpack_width(kind));
    }
}

void qpack_start_steering(steering *s) {
    for (size_t node = 0, at = 0; node < s->job->node_count; node++) {
        qpack_enter_node(s, node);
        for (size_t t = 0; t < frames_of(s); t++, at++) {
            s->local[at] = value_so_far(s, t);
            s->world[at] = combined(of_parent(s, s->world, node, t), s->local + at);
        }
    }
}

void qpack_settle(steering *s, int kind, const double *decoded) {
    set_values(s, kind, decoded, qpack_width(kind));
}

void qpack_leave_node(steering *s, size_t node) {
    for (size_t t = 0; t < frames_of(s); t++) {
        const affine own = value_so_far(s, t);
        s->decoded[node * frames_of(s) + t] = combined(of_parent(s, s->decoded, node, t), &own);
    }
}

static bool is_free(const steering *s, size_t node, size_t t) {
    return s->job->free_frames[node * frames_of(s) + t];
}

static watched *watch_shell(watched *next, const qpack_node *node, const affine *to_joint,
                            double limit) {
    for (int axis = 0; axis < 3; axis++, next++) {
        for (int r = 0; r < 3; r++)
            next->at[r] = to_joint->offset[r] + node->shell[axis] * to_joint->linear.m[r][axis];
        next->limit = limit;
    }
    return next;
}

/* Lists the shells of a joint and its descendants, down to the origins of those that are free. */
static size_t watch_points(steering *s, size_t joint, const qpack_track_goal *goal, int kind,
                           size_t t) {
    const qpack_node *nodes = s->job->nodes;
    watched *next = s->points;
    if (kind == QPACK_TRANSLATION_TRACK && is_free(s, joint, t)) {
        memset(next->at, 0, sizeof next->at);
        next->limit = goal->lower_distance;
        return 1;
    }
    next = watch_shell(next, nodes + joint, &UNMOVED, goal->own_distance);
    for (size_t node = joint + 1; node < (size_t)nodes[joint].end;) {
        const affine *own = s->local + node * frames_of(s) + t;
        const size_t parent = (size_t)nodes[node].parent;
        if (is_free(s, node, t)) {
            place_point(parent == joint ? &UNMOVED : s->below + parent, own->offset, next->at);
            next->limit = goal->lower_distance;
            next++;
            node = (size_t)nodes[node].end;
        } else {
            s->below[node] = parent == joint ? *own : combined(s->below + parent, own);
            next = watch_shell(next, nodes + node, s->below + node, goal->lower_distance);
            node++;
        }
    }
    return (size_t)(next - s->points);
}

/* One frame of the track at hand. */
typedef struct {
    const affine *parent, *truth; /* its parent as decoded, and its own true place */
    double stretch;               /* the most that the parent lengthens a vector, squared */
    watched *points;
    size_t count;
} situation;

/* Gershgorin's bound, which is exact for a uniform scale. */
static double most_stretch(const matrix *linear) {
    const matrix back = transposed(linear), squares = matrix_product(&back, linear);
    double most = 0;
    for (int r = 0; r < 3; r++)
        most = most_of(most, fabs(squares.m[r][0]) + fabs(squares.m[r][1]) + fabs(squares.m[r][2]));
    return most;
}

/* Finds each point's arm and error, if the joint had this value. */
static void measure_points(const situation *now, const affine *own) {
    for (watched *p = now->points; p < now->points + now->count; p++) {
        double in_parent[3], found[3], wanted[3];
        apply(&own->linear, p->at, p->arm);
        for (int i = 0; i < 3; i++) in_parent[i] = p->arm[i] + own->offset[i];
        place_point(now->parent, in_parent, found);
        place_point(now->truth, p->at, wanted);
        for (int i = 0; i < 3; i++) p->off[i] = found[i] - wanted[i];
    }
}

/* The largest turn, in radians about any axis, that keeps every point within its limit. A turn
 * moves a point across its arm, so error along the arm adds only in quadrature. */
static double room_to_turn(const situation *now) {
    double room = HUGE_VAL;
    for (const watched *p = now->points; p < now->points + now->count; p++) {
        double pull[3], across[3];
        apply_transposed(&now->parent->linear, p->off, pull);
        cross(p->arm, pull, across);
        const double spare = p->limit * p->limit - dot3(p->off, p->off);
        if (!(spare > 0)) return 0;
        /* The error's square grows by at most 2 b x + a x^2. */
        const double b = sqrt(dot3(across, across));
        const double a = now->stretch * dot3(p->arm, p->arm) + fabs(dot3(p->arm, pull)) + b;
        if (room * (2 * b + a * room) <= spare) continue;
        room = least_of(room, spare / (b + sqrt(b * b + a * spare) + 1e-300));
    }
    return room;
}

/* The same for a change of translation, or with `is_scale` of scale. */
static double room_to_move(const situation *now, bool is_scale) {
    double room = HUGE_VAL;
    for (const watched *p = now->points; p < now->points + now->count; p++) {
        const double longest = most_of(most_of(fabs(p->at[0]), fabs(p->at[1])), fabs(p->at[2]));
        const double spare = p->limit - sqrt(dot3(p->off, p->off));
        if (!(spare > 0)) return 0;
        room = least_of(room, spare / (sqrt(now->stretch) * (is_scale ? longest : 1) + 1e-300));
    }
    return room;
}

/* The local rotation that gives a joint its true orientation under its decoded parent. */
static void undo_parent(const situation *now, const affine *true_parent, const double *source,
                        double *target) {
    const matrix back = transposed(&now->parent->linear);
    const matrix e = matrix_product(&back, &true_parent->linear); /* a small turn, scaled */
    const double square = dot3(back.m[0], back.m[0]);
    double turn[4] = {e.m[2][1] - e.m[1][2], e.m[0][2] - e.m[2][0], e.m[1][0] - e.m[0][1],
                      square + e.m[0][0] + e.m[1][1] + e.m[2][2]};
    normalise4(turn);
    multiply4(turn, source, target);
}

/* Turns a rotation toward the one that leaves the least sum of squared errors. */
static void cancel_errors(const situation *now, const double *from, double *target) {
    matrix inertia = {{{0}}};
    double torque[3] = {0}, total = 0;
    for (const watched *p = now->points; p < now->points + now->count; p++) {
        double pull[3], moment[3];
        apply_transposed(&now->parent->linear, p->off, pull);
        cross(pull, p->arm, moment);
        for (int i = 0; i < 3; i++) torque[i] += moment[i] / now->stretch;
        add_outer(&inertia, p->arm, -1);
        total += dot3(p->arm, p->arm);
    }
    for (int i = 0; i < 3; i++) inertia.m[i][i] += (1 + STIFFNESS) * total;
    matrix adjugate;
    for (int i = 0; i < 3; i++)
        cross(inertia.m[(i + 1) % 3], inertia.m[(i + 2) % 3], adjugate.m[i]);
    double turn[4];
    apply(&adjugate, torque, turn);
    const double factor = CANCELLED / 2 / dot3(inertia.m[0], adjugate.m[0]);
    for (int i = 0; i < 3; i++) turn[i] *= factor;
    turn[3] = 1;
    if (!(dot3(turn, turn) < 0.01)) memcpy(turn, IDENTITY, sizeof turn);
    normalise4(turn);
    multiply4(turn, from, target);
}

static double room_at(const steering *s, const situation *now, size_t t, const double *rotation) {
    const affine own = affine_of(rotation, s->values[QPACK_TRANSLATION_TRACK] + 4 * t,
                                 s->values[QPACK_SCALE_TRACK] + 4 * t);
    measure_points(now, &own);
    return room_to_turn(now) / (2 * QUARTER_TURN);
}

/* Gives a free joint's target, and returns its radius. */
static double aim_freely(const steering *s, const situation *now, size_t node, size_t t,
                         const double *source, double *target) {
    double upright[4];
    undo_parent(now, of_parent(s, s->world, node, t), source, upright);
    const double plain_room = room_at(s, now, t, upright);
    cancel_errors(now, upright, target);
    const double room = room_at(s, now, t, target);
    if (room > plain_room / 2) return room;
    memcpy(target, upright, sizeof upright);
    return plain_room;
}

void qpack_steer(steering *s, size_t node, const qpack_track_goal *goal, track_plan *plan) {
    for (size_t t = 0; t < frames_of(s); t++) {
        situation now = {of_parent(s, s->decoded, node, t), s->world + node * frames_of(s) + t, 0,
                         s->points, watch_points(s, node, goal, plan->kind, t)};
        now.stretch = most_stretch(&now.parent->linear);
        double room;
        if (plan->kind != QPACK_ROTATION_TRACK) {
            const affine own = value_so_far(s, t);
            measure_points(&now, &own);
            room = room_to_move(&now, plan->kind == QPACK_SCALE_TRACK);
        } else if (is_free(s, node, t)) {
            room = aim_freely(s, &now, node, t, plan->source + 4 * t, s->targets + 4 * t);
        } else {
            memcpy(s->targets + 4 * t, plan->source + 4 * t, 4 * sizeof *s->targets);
            room = room_at(s, &now, t, plan->source + 4 * t);
        }
        /* Rounding can leave no room. A small radius then lets the caller's check decide. */
        plan->radii[t] = least_of(plan->radii[t], most_of(room, 1e-7 * plan->radii[t]));
    }
    if (plan->kind == QPACK_ROTATION_TRACK) plan->targets = s->targets;
}
