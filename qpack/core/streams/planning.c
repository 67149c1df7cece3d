/* Decides which of a track's frames must be exact. A run is a frame and those that repeat it. */
#include "planning.h"

#include "../rotations/convert.h"
#include "rebuild.h"

/* Neighbours keep a dot product of at least SAFE, which rounding to float32 cannot undo. Where the
 * originals have less than NARROW, they are written out as they are. */
#define SAFE 1e-6
#define NARROW 2e-6
/* Above this, no errors that a bound on distance allows can turn the dot product negative. */
#define MAY_REVERSE 0.4

/* Where a distance is at stake, the next chunk may have far less room for a value that it shares:
 * its joint may have been hidden here, by a scale of 0. So a vector is exact, and a rotation is
 * within a share of its radius, and within a thousandth of a degree. */
static double shared_radius(int kind, double radius) {
    return kind == QPACK_ROTATION_TRACK ? least_of(radius / 64, 0.001 / 180) : 0;
}

static const double *source_at(const track_plan *plan, size_t t) {
    return plan->source + qpack_width(plan->kind) * t;
}

static const double *target_at(const track_plan *plan, size_t t) {
    return plan->targets + qpack_width(plan->kind) * t;
}

static void align_source(track_plan *plan, const qpack_encoding *job, const track_memory *memory,
                         double *room) {
    const size_t count = plan->line.frames + (job->ahead == QPACK_NEXT_GIVEN);
    const bool is_still = !memcmp(plan->given, plan->given + 4, 4 * (count - 1) * sizeof *room);
    const qpack_conversion normalise = {.operation = QPACK_DO_normalise,
                                        .in = {{(void *)plan->given, false, false}},
                                        .out = {room, false, false}};
    qpack_convert(&normalise, job->chunk.path, is_still ? 1 : count);
    if (is_still)
        qpack_fill(plan->kind, room, count, room);
    else
        qpack_make_continuous(room, count, 0);
    /* The first frame follows the last as that was given, so a dot product of 0 flips nothing. */
    if (job->continues && (dot4(memory->last.source, room) < 0) != memory->is_flipped)
        qpack_negate(room, count);
    plan->source = room;
}

void qpack_find_holds(track_plan *plan, const qpack_encoding *job, const track_memory *memory,
                      double *room) {
    timeline *line = &plan->line;
    plan->source = plan->given;
    if (plan->kind == QPACK_ROTATION_TRACK) align_source(plan, job, memory, room);
    plan->targets = plan->source;
    line->held[0] = line->holds = line->pins = line->closes = false;
    const size_t width = qpack_width(plan->kind), frames = line->frames;
    const double *value = plan->source;
    uint8_t *held = line->held;
    for (size_t t = 1; t < frames; t++, value += width) /* signs already agree */
        held[t] = (value[0] == value[width]) & (value[1] == value[width + 1]) &
                  (value[2] == value[width + 2]) & (value[width - 1] == value[2 * width - 1]);
    line->holds = memchr(held, 1, frames) != NULL;
    memset(line->pinned, 0, line->frames);
}

static void pin(track_plan *plan, size_t t, exact_value value) {
    plan->line.pinned[t] = plan->line.pins = true;
    plan->pins[t] = value;
}

/* A rotation as it was given, so that every program finds the same way round a half turn. */
static void pin_as_given(track_plan *plan, size_t t) {
    const double *given = plan->given + 4 * t, *source = source_at(plan, t);
    exact_value exact = as_exact(plan->kind, is_nearly_unit(given) ? given : source);
    if (dot4(exact.value, source) < 0) qpack_negate(exact.value, 1);
    pin(plan, t, exact);
}

/* A value of a few bytes, which another chunk can repeat cheaply. */
static void anchor(track_plan *plan, size_t t) {
    if (plan->line.pinned[t]) return;
    pin(plan, t, short_value(plan->kind, target_at(plan, t), plan->rest, 0.95 * plan->radii[t]));
}

static bool is_near(const track_plan *plan, size_t t, const exact_value *exact) {
    double value[4];
    memcpy(value, exact->value, sizeof value);
    if (plan->kind == QPACK_ROTATION_TRACK) normalise4(value);
    return is_within(plan->kind, value, target_at(plan, t), plan->radii[t]);
}

/* A rotation that is settled, with the sign of its source. */
static exact_value signed_like(const exact_value *decoded, const double *source) {
    exact_value exact = as_exact(QPACK_ROTATION_TRACK, decoded->value);
    if (dot4(exact.value, source) < 0) qpack_negate(exact.value, 1);
    return exact;
}

/* Keeps frame `t` on the right side of a settled rotation before it, which may be off. */
static void follow_settled(track_plan *plan, size_t t, exact_value before, const double *source) {
    normalise4(before.value);
    const double closeness = dot4(before.value, target_at(plan, t));
    if (closeness >= NARROW) {
        plan->radii[t] = least_of(plan->radii[t], (closeness - SAFE) / QUARTER_TURN);
    } else if (is_within(plan->kind, before.value, source, 1e-14)) {
        pin_as_given(plan, t);
    } else {
        const double most = asin(closeness) + plan->radii[t] * QUARTER_TURN;
        const double wanted = most_of(least_of(SAFE, most / 2), 1e-14);
        exact_value moved = as_exact(plan->kind, target_at(plan, t));
        for (int i = 0; i < 4; i++)
            moved.value[i] += most_of(wanted - closeness, 0) * before.value[i];
        normalise4(moved.value);
        pin(plan, t, moved);
    }
}

/* Keeps the short arc between two runs on the side where it was. `t` may be the next chunk's. */
static void keep_direction(track_plan *plan, size_t before, size_t t) {
    const bool is_ours = t < plan->line.frames;
    const double *to = is_ours ? target_at(plan, t) : source_at(plan, t);
    const double closeness = dot4(target_at(plan, before), to);
    double *radii = plan->radii;
    if (plan->line.pinned[before]) {
        const exact_value settled = signed_like(plan->pins + before, source_at(plan, before));
        if (is_ours) follow_settled(plan, t, settled, source_at(plan, before));
        if (is_ours && plan->line.pinned[t]) plan->pins[before] = settled; /* its sign matters */
    } else if (closeness < NARROW) {
        pin_as_given(plan, before);
        if (is_ours) pin_as_given(plan, t);
    } else {
        const double each = (closeness - SAFE) * (0.5 / QUARTER_TURN);
        if (each >= radii[before] && (!is_ours || each >= radii[t])) return;
        radii[before] = least_of(radii[before], each);
        if (is_ours) radii[t] = least_of(radii[t], each);
    }
}

static void keep_directions(track_plan *plan, const qpack_encoding *job,
                            const track_memory *memory) {
    const timeline *line = &plan->line;
    if (job->continues && !line->pinned[0]) {
        const double *source = memory->last.source;
        double aligned[4];
        for (int i = 0; i < 4; i++) aligned[i] = memory->is_flipped ? -source[i] : source[i];
        follow_settled(plan, 0, signed_like(&memory->last.decoded, aligned), source);
    }
    const size_t end = line->frames + (job->ahead == QPACK_NEXT_GIVEN);
    for (size_t before = 0, t = end_of_run(line, 0); t < end; t = end_of_run(line, t)) {
        keep_direction(plan, before, t);
        before = t;
    }
}

/* A hold may have begun in the chunk before. */
static void continue_hold(track_plan *plan, const qpack_encoding *job, const track_memory *memory) {
    if (!is_same(plan->kind, plan->source, memory->last.source)) return;
    if (!job->strict || is_near(plan, 0, &memory->last.decoded)) pin(plan, 0, memory->last.decoded);
}

static void close_loop(track_plan *plan, const qpack_encoding *job, const track_memory *memory) {
    timeline *line = &plan->line;
    const size_t last = last_head(line);
    const double *first = job->continues ? memory->first.source : plan->source;
    if (line->pinned[last] && job->continues) return;
    if ((!last && !job->continues) || !is_same(plan->kind, source_at(plan, last), first)) return;
    if (job->continues) {
        /* The first frame kept a bound of its own, though that may have shrunk since. */
        const double *before = last ? source_at(plan, last - 1) : memory->last.source;
        const bool may_reverse = plan->kind == QPACK_ROTATION_TRACK &&
                                 (!job->tight || fabs(dot4(before, first)) < MAY_REVERSE);
        plan->radii[last] *= 1 + 1e-9;
        if (!(job->strict || may_reverse) || is_near(plan, last, &memory->first.decoded))
            pin(plan, last, memory->first.decoded);
    } else if (line->pinned[0] || line->pinned[last]) {
        pin_as_given(plan, 0);
        pin_as_given(plan, last);
    } else {
        line->closes = true;
        plan->radii[0] = least_of(plan->radii[0], plan->radii[last]);
    }
}

/* Whether the last run may go on in the next chunk. */
static bool may_go_on(const track_plan *plan, const qpack_encoding *job) {
    const size_t end = plan->line.frames;
    if (job->ahead == QPACK_NEXT_GIVEN)
        return is_same(plan->kind, source_at(plan, end - 1), source_at(plan, end));
    return job->ahead == QPACK_MORE_UNKNOWN && (job->tight || plan->line.held[end - 1]);
}

bool qpack_fits_all(const track_plan *plan, const exact_value *constant) {
    const timeline *line = &plan->line;
    for (size_t t = 0; t < line->frames; t = end_of_run(line, t)) {
        const bool fits = line->pinned[t]
                              ? is_same(plan->kind, plan->pins[t].value, constant->value)
                              : is_near(plan, t, constant);
        if (!fits) return false;
    }
    return true;
}

/* Whether a value has each component that is exactly 0 or 1 in some frame of a scale or weight. */
static bool keeps_exact_parts(const track_plan *plan, const double *value) {
    if (plan->kind == QPACK_ROTATION_TRACK || plan->kind == QPACK_TRANSLATION_TRACK) return true;
    for (size_t i = 0; i < 3 * plan->line.frames; i++)
        if ((plan->source[i] == 0 || plan->source[i] == 1) && plan->source[i] != value[i % 3])
            return false;
    return true;
}

static bool find_constant(const track_plan *plan, exact_value *constant) {
    const timeline *line = &plan->line;
    *constant = line->pinned[0] ? plan->pins[0] : as_exact(plan->kind, plan->rest);
    if (qpack_fits_all(plan, constant) && keeps_exact_parts(plan, constant->value)) return true;
    if (line->pinned[0]) return end_of_run(line, 0) == line->frames;
    *constant = short_value(plan->kind, plan->targets, plan->rest, 0.95 * plan->radii[0]);
    return qpack_fits_all(plan, constant);
}

bool qpack_plan_pins(track_plan *plan, const qpack_encoding *job, const track_memory *memory,
                     int first_frame, exact_value *constant) {
    timeline *line = &plan->line;
    double *radii = plan->radii;
    const size_t last = last_head(line);
    for (size_t t = line->frames - 1; job->nodes && line->holds && t > 0; t--)
        if (line->held[t]) radii[t - 1] = least_of(radii[t - 1], radii[t]);

    if (job->continues) continue_hold(plan, job, memory);
    if (plan->kind == QPACK_ROTATION_TRACK) {
        if (!job->continues && first_frame == QPACK_FIRST_EXACT) pin_as_given(plan, 0);
        keep_directions(plan, job, memory);
    }
    const bool goes_on = may_go_on(plan, job);
    if (goes_on || job->ahead != QPACK_NEXT_GIVEN) close_loop(plan, job, memory);

    const bool anchors_last = goes_on && !line->closes;
    const bool anchors_first =
        (goes_on && line->closes) || (!job->continues && first_frame == QPACK_FIRST_ANCHORED);
    if (job->tight && anchors_last) radii[last] = shared_radius(plan->kind, radii[last]);
    if (job->tight && anchors_first) radii[0] = shared_radius(plan->kind, radii[0]);
    if (find_constant(plan, constant)) return true;
    if (anchors_last) anchor(plan, last);
    if (anchors_first) anchor(plan, 0);
    find_keys(line);
    return false;
}
