/* Finds cheap steps for a track. Often more than one lattice point is within reach, and the choice
 * moves every later prediction, so a few of the cheapest paths are followed side by side. */
#ifndef QPACK_SEARCH_H
#define QPACK_SEARCH_H

#include "rebuild.h"
#include "small_algebra.h"

#define BEAM 4           /* 16 paths save under 1% more */
#define PATCH_COST 16.0f /* in bits, about */
#define MOST_ROOM 1.8    /* with more, there would be more points in reach than are tried */

typedef struct {
    int64_t step[3];
    float cost; /* of the whole path, above that of the cheapest a frame ago */
    int from;   /* which of the last frame's paths it extends */
} move;

typedef struct {
    const qpack_step_tables *tables;
    const track_path *path; /* which has the predictors, and gets the steps */
    const timeline *line;
    double spacing[3];     /* in units of reach */
    double per_spacing[3]; /* spacings for each unit of a point */
    const double *points, *rooms;
    int32_t *linked; /* scratch, for three channels */
} track_search;

QPACK_INLINE int64_t ceiling(double value) {
    int64_t whole = (int64_t)value;
    return whole + ((double)whole < value);
}

QPACK_INLINE float cost_of(const qpack_step_tables *tables, context at, int64_t step) {
    uint64_t size = absolute(step), high = size >> 1 >> at.raw_bits;
    const float *cost = tables->of[at.level][at.raw_bits || size & 1].cost;
    return (high < ESCAPE ? cost[high] : cost[ESCAPE] + 2 * (float)width_of(high)) +
           (float)(at.raw_bits + (size != 0));
}

/* Keeps the BEAM cheapest moves, in order. */
QPACK_INLINE void offer(move *best, int *count, const move *m) {
    if (*count == BEAM && m->cost >= best[BEAM - 1].cost) return;
    if (*count < BEAM) ++*count;
    int at = *count - 1;
    for (; at && best[at - 1].cost > m->cost; at--) best[at] = best[at - 1];
    best[at] = *m;
}

/* How far a key's point may be off, squared and in units of reach. */
typedef struct {
    double patched, free; /* with a patch, and without */
    double along_first;   /* not squared, and in the first channel's spacings */
} leeway;

QPACK_INLINE leeway leeway_at(const track_search *s, size_t t) {
    const double room = least_of(s->rooms[t], MOST_ROOM), patched = most_of(room, 1);
    const leeway found = {patched, room, (0.5 + 0.5 * patched) / s->spacing[0]};
    return found;
}

/* Offers every lattice point within reach. `miss` is from the prediction to the true point, in
 * spacings. Along the later dimensions no more than two points can be in reach, and the second so
 * seldom that only the nearest is tried. */
QPACK_INLINE void extend(const track_search *s, const int dimensions, const channel *state,
                         const double *miss, leeway room, move m, move *best, int *count) {
    context at[3];
    move rest[2] = {m, m};
    double used[2] = {0, 0};
    for (int k = 0; k < dimensions; k++) at[k] = context_of(state[k].activity);
    for (int odd = 0; odd < 2; odd++) {
        for (int k = 1; k < dimensions; k++) {
            const int64_t step = 2 * ceiling(miss[k] - 0.5 - 0.5 * odd) + odd;
            rest[odd].step[k] = step;
            double off = (0.5 * (double)step - miss[k]) * s->spacing[k];
            used[odd] += off * off;
            rest[odd].cost += cost_of(s->tables, at[k], step);
        }
    }
    int64_t first = ceiling(miss[0] - room.along_first);
    for (int64_t i = first; i < first + (dimensions == 3 ? 3 : 2); i++) {
        const double off = ((double)i - miss[0]) * s->spacing[0], square = off * off + used[i & 1];
        if (square > room.patched) continue;
        m = rest[i & 1];
        m.step[0] = 2 * i;
        m.cost += cost_of(s->tables, at[0], 2 * i) + (square > room.free ? PATCH_COST : 0);
        offer(best, count, &m);
    }
}

QPACK_INLINE void start_channels(const track_search *s, const int dimensions, channel *state) {
    for (int k = 0; k < dimensions; k++) {
        const channel first = {0, {0}, first_activity(s->path->predictors + k)};
        state[k] = first;
        link_keys(s->path->predictors + k, s->line, s->linked + (size_t)k * s->line->frames);
    }
}

/* Predicts a key. False if its step would be too large. */
QPACK_INLINE bool aim(const track_search *s, const int dimensions, const channel *state, size_t t,
                      uint64_t *predictions, double *miss) {
    bool is_small = true;
    QPACK_UNROLL
    for (int k = 0; k < dimensions; k++) {
        const int32_t linked = s->linked[(size_t)k * s->line->frames + t];
        predictions[k] = predict(s->path->predictors + k, state + k, linked);
        const double guess = (double)as_signed(state[k].position + predictions[k]) / (2 * HALF);
        miss[k] = s->points[3 * t + (size_t)k] * s->per_spacing[k] - guess;
        is_small &= fabs(miss[k]) < (double)((uint64_t)1 << (STEP_BITS - 1));
    }
    return is_small;
}

/* Gives the path the cheapest steps found. False if a step would be too large. */
QPACK_INLINE bool search(const track_search *s, const int dimensions, move (*moves)[BEAM]) {
    const uint8_t *cuts = s->line->cuts;
    channel states[2][BEAM][3];
    int paths = 1;
    start_channels(s, dimensions, states[0][0]);
    for (size_t t = 0; t < s->line->keys; t++) {
        channel(*now)[3] = states[t & 1], (*next)[3] = states[~t & 1];
        const leeway room = leeway_at(s, t);
        uint64_t predictions[BEAM][3];
        int count = 0;
        for (int path = 0; path < paths; path++) {
            double miss[3];
            if (!aim(s, dimensions, now[path], t, predictions[path], miss)) return false;
            move m = {{0}, t ? moves[t - 1][path].cost - moves[t - 1][0].cost : 0, path};
            extend(s, dimensions, now[path], miss, room, m, moves[t], &count);
        }
        if (count == 0) return false;
        paths = count;
        for (int path = 0; path < paths; path++) {
            const move *m = &moves[t][path];
            for (int k = 0; k < dimensions; k++) {
                channel c = now[m->from][k];
                move_on(&c, predictions[m->from][k], m->step[k], cuts[t]);
                if (!cuts[t]) c.activity = next_activity(c.activity, absolute(m->step[k]));
                next[path][k] = c;
            }
        }
    }
    int path = 0; /* follow the cheapest back from the last key */
    for (size_t t = s->line->keys; t--;) {
        for (int k = 0; k < dimensions; k++) s->path->steps[k][t] = moves[t][path].step[k];
        path = moves[t][path].from;
    }
    return true;
}

/* The nearest whole number, for a magnitude below 2^51. */
QPACK_INLINE double nearest(double value) {
    double shifted = value + 0x1.8p52;
    QPACK_OPAQUE(shifted);
    return shifted - 0x1.8p52;
}

/* The fast setting's search. Of the nearest even point and the nearest odd one, it takes the one
 * with the shorter step if both are in reach. */
QPACK_INLINE bool search_greedily(const track_search *s, const int dimensions) {
    channel state[3];
    start_channels(s, dimensions, state);
    for (size_t t = 0; t < s->line->keys; t++) {
        uint64_t predictions[3];
        double miss[3], halves[2][3], scores[2];
        if (!aim(s, dimensions, state, t, predictions, miss)) return false;
        const leeway room = leeway_at(s, t);
        QPACK_UNROLL
        for (int odd = 0; odd < 2; odd++) {
            double square = 0, size = 0;
            QPACK_UNROLL
            for (int k = 0; k < dimensions; k++) {
                const double point = k ? nearest(miss[k] - 0.5 * odd) + 0.5 * odd
                                       : 2 * nearest(0.5 * (miss[k] - odd)) + odd;
                const double off = (point - miss[k]) * s->spacing[k];
                halves[odd][k] = 2 * point;
                square += off * off;
                size += fabs(point);
            }
            scores[odd] = size + 1e9 * most_of(square - room.free, 0);
        }
        const double *chosen = halves[scores[1] < scores[0]];
        QPACK_UNROLL
        for (int k = 0; k < dimensions; k++) {
            s->path->steps[k][t] = (int64_t)chosen[k];
            move_on(state + k, predictions[k], (int64_t)chosen[k], s->line->cuts[t]);
        }
    }
    return true;
}

#endif
