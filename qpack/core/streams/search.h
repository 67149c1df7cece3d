/* Finds cheap steps for a track. Often more than one lattice point is within reach, and the choice
 * moves every later prediction, so a few of the cheapest paths are followed side by side. */
#ifndef QPACK_SEARCH_H
#define QPACK_SEARCH_H

#include "channel.h"

#define BEAM 4 /* 16 paths save under 1% more */

typedef struct {
    int64_t step[3];
    float cost; /* of the whole path, above that of the cheapest a frame ago */
    int from;   /* which of the last frame's paths it extends */
} move;

typedef struct {
    const qpack_step_tables *tables;
    int dimensions;
    predictor predictors[3];
    double spacing[3];     /* in units of reach */
    double per_spacing[3]; /* spacings for each unit of a point */
    const double *points;
    const uint8_t *cuts;
    size_t frames;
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

/* Offers every lattice point within reach. `miss` is from the prediction to the true point, in
 * spacings. Along the later dimensions no more than two points can be in reach, and the second so
 * seldom that only the nearest is tried. */
QPACK_INLINE void extend(const track_search *s, const int dimensions, const channel *state,
                         const double *miss, move m, move *best, int *count) {
    context at[3];
    move rest[2] = {m, m};
    double room[2] = {1, 1};
    for (int k = 0; k < dimensions; k++) at[k] = context_of(state[k].activity);
    for (int odd = 0; odd < 2; odd++) {
        for (int k = 1; k < dimensions; k++) {
            const int64_t step = 2 * ceiling(miss[k] - 0.5 - 0.5 * odd) + odd;
            rest[odd].step[k] = step;
            double off = (0.5 * (double)step - miss[k]) * s->spacing[k];
            room[odd] -= off * off;
            rest[odd].cost += cost_of(s->tables, at[k], step);
        }
    }
    int64_t first = ceiling(miss[0] - 1 / s->spacing[0]);
    for (int64_t i = first; i < first + (dimensions == 3 ? 3 : 2); i++) {
        double off = ((double)i - miss[0]) * s->spacing[0];
        if (off * off > room[i & 1]) continue;
        m = rest[i & 1];
        m.step[0] = 2 * i;
        m.cost += cost_of(s->tables, at[0], 2 * i);
        offer(best, count, &m);
    }
}

/* Fills moves[frame][0] with the cheapest path found. False if a step would be too large. */
QPACK_INLINE bool search(const track_search *s, const int dimensions, move (*moves)[BEAM]) {
    channel states[2][BEAM][3];
    int paths = 1;
    for (int k = 0; k < dimensions; k++) {
        channel first = {0, {0}, first_activity(s->predictors + k)};
        states[0][0][k] = first;
        link_frames(s->predictors + k, s->frames, s->linked + (size_t)k * s->frames);
    }
    for (size_t t = 0; t < s->frames; t++) {
        channel(*now)[3] = states[t & 1], (*next)[3] = states[~t & 1];
        uint64_t predictions[BEAM][3];
        int count = 0;
        for (int path = 0; path < paths; path++) {
            double miss[3];
            for (int k = 0; k < dimensions; k++) {
                predictions[path][k] =
                    predict(s->predictors + k, now[path] + k, s->linked[(size_t)k * s->frames + t]);
                double guess =
                    (double)as_signed(now[path][k].position + predictions[path][k]) / (2 * HALF);
                miss[k] = s->points[3 * t + (size_t)k] * s->per_spacing[k] - guess;
                if (!(fabs(miss[k]) < (double)((uint64_t)1 << (STEP_BITS - 1)))) return false;
            }
            move m = {{0}, t ? moves[t - 1][path].cost - moves[t - 1][0].cost : 0, path};
            extend(s, dimensions, now[path], miss, m, moves[t], &count);
        }
        if (count == 0) return false;
        paths = count;
        for (int path = 0; path < paths; path++) {
            const move *m = &moves[t][path];
            for (int k = 0; k < dimensions; k++) {
                channel c = now[m->from][k];
                move_on(&c, predictions[m->from][k], m->step[k], s->cuts[t]);
                if (!s->cuts[t]) c.activity = next_activity(c.activity, absolute(m->step[k]));
                next[path][k] = c;
            }
        }
    }
    int path = 0; /* follow the cheapest back from the last frame */
    for (size_t t = s->frames; t > 0; t--) {
        moves[t - 1][0] = moves[t - 1][path];
        path = moves[t - 1][0].from;
    }
    return true;
}

#endif
