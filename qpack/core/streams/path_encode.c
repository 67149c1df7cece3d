/* Encodes a track that moves, as take_path() in chunk_decode.c reads it. */
#include "path_encode.h"

#include "fit.h"

path_encoder qpack_carve_path_encoder(arena *memory, size_t frames) {
    path_encoder e = {0};
    e.path = carve_path(memory, frames);
    e.channels = carve_channels(memory, frames);
    e.moves = (move(*)[BEAM])CARVE(memory, move, BEAM * frames);
    e.changes = CARVE(memory, double, frames);
    e.fit_scratch = CARVE(memory, double, qpack_fit_scratch(frames));
    e.linked = CARVE(memory, int32_t, 3 * frames);
    e.marks = CARVE(memory, uint8_t, frames);
    return e;
}

static void put_weight(symbol_writer *w, int64_t weight) {
    put_number(w, absolute(weight), 3);
    if (weight) put(w, weight < 0, 1);
}

static void put_cuts(symbol_writer *w, const timeline *line) {
    uint64_t count = 0;
    for (size_t t = 1; t < line->keys; t++) count += line->cuts[t];
    put_number(w, count, 0);
    for (size_t t = 1, last = 0; count; t++) {
        if (!line->cuts[t]) continue;
        put_number(w, t - last - 1, 4);
        last = t;
        count--;
    }
}

static void put_predictor(symbol_writer *w, const predictor *p) {
    put_number(w, (uint64_t)p->first_level, 2);
    put(w, (uint64_t)p->order, 3);
    for (int i = 0; i < p->order; i++) put_weight(w, p->own[i]);
    for (int i = 0; i < p->links; i++) {
        put(w, 1, 1); /* another link follows */
        put(w, (uint64_t)p->distance[i] - 1, 6);
        put(w, (uint64_t)p->lag[i], 1);
        put_weight(w, p->weight[i]);
    }
    if (p->links < LINKS) put(w, 0, 1);
}

/* A step is a token for the high part of its size, which is entropy coded, and then raw bits: the
 * low part, and the sign. A few raw bits ride in the token's own symbol. A cut has no token. */
QPACK_INLINE void put_step(symbol_writer *w, const qpack_step_tables *tables, uint64_t activity,
                           bool cut, int64_t step) {
    context at = context_of(activity);
    if (cut) at.raw_bits = 0;
    const uint64_t size = absolute(step), high = size >> 1 >> at.raw_bits;
    const uint64_t token = high < ESCAPE ? high : ESCAPE;
    const uint64_t raw = (size & ~(uint64_t)1) | (step < 0);
    const int width = at.raw_bits + ((size | (uint64_t)at.raw_bits) != 0);
    if (QPACK_RARELY(cut)) {
        put_number(w, high, 6);
        put(w, raw, width);
    } else {
        const uint16_t *start = tables->of[at.level][(at.raw_bits != 0) | (size & 1)].start + token;
        const bool rides = rides_along(token, at.raw_bits);
        const int riders = rides ? width : 0;
        const rans_symbol symbol = {start[0], (uint16_t)(start[1] - start[0]),
                                    (uint16_t)low_bits(raw, riders), (uint8_t)riders, 0};
        *w->next++ = symbol;
        if (QPACK_RARELY(token == ESCAPE)) put_number(w, high - ESCAPE, 2);
        if (QPACK_RARELY(!rides)) put(w, raw, width);
    }
    w->next[-1].swaps = 1;
}

static void put_steps(const path_encoder *e, symbol_writer *to, const timeline *line) {
    const track_path *path = &e->path;
    symbol_writer w = *to;
    uint64_t activity[3] = {0};
    for (int k = 0; k < path->dimensions; k++) activity[k] = first_activity(path->predictors + k);
    for (size_t t = 0; t < line->keys; t++) {
        const bool cut = line->cuts[t];
        for (int k = 0; k < path->dimensions; k++) {
            const int64_t step = path->steps[k][t];
            put_step(&w, e->tables, activity[k], cut, step);
            if (!cut) activity[k] = next_activity(activity[k], absolute(step));
        }
    }
    *to = w;
}

QPACK_TWIN(void, put_steps, (const path_encoder *e, symbol_writer *to, const timeline *line),
           put_steps(e, to, line))

static void fit_track(path_encoder *e, const track_search *s) {
    const timeline *line = s->line;
    fitting job = {line, &e->channels, 0, e->changes, 1.0 / 12, e->fast, e->fit_scratch};
    for (int k = 0; k < e->path.dimensions; k++) {
        e->changes[0] = 0;
        for (size_t t = 1; t < line->keys; t++) {
            const double *at = s->points + 3 * t + k;
            e->changes[t] =
                line->cuts[t] ? e->changes[t - 1] : (at[0] - at[-3]) * s->per_spacing[k];
        }
        job.within_track = (size_t)k;
        if (e->path.dimensions > 1) job.noise = 0.15 / (s->spacing[k] * s->spacing[k]);
        qpack_fit_predictor(&job, e->path.predictors + k, e->lanes);
    }
}

static bool search_track(const path_encoder *e, const track_search *s) {
    const int dimensions = e->path.dimensions;
    if (e->fast)
        return dimensions == 3   ? search_greedily(s, 3)
               : dimensions == 2 ? search_greedily(s, 2)
                                 : search_greedily(s, 1);
    return dimensions == 3   ? search(s, 3, e->moves)
           : dimensions == 2 ? search(s, 2, e->moves)
                             : search(s, 1, e->moves);
}

QPACK_TWIN(bool, search_track, (const path_encoder *e, const track_search *s),
           return search_track(e, s))

/* How far a key's coded point is from its true one, squared and in units of reach. */
static double miss_of(const track_path *path, const placement *place, size_t key, double miss[3]) {
    const double per_reach = 1 / path->reach;
    for (int k = 0; k < 3; k++)
        miss[k] = k < path->dimensions
                      ? (place->points[3 * key + (size_t)k] - path->points[k][key]) * per_reach
                      : 0;
    return dot3(miss, miss);
}

/* Uses the coarsest level that brings the point within its room. */
static bool put_patch(symbol_writer *w, const track_path *path, const placement *place,
                      size_t key) {
    double miss[3];
    miss_of(path, place, key, miss);
    for (int level = 1; level <= MOST_PATCH_LEVEL; level++) {
        const double cells = (double)((uint64_t)1 << level);
        uint64_t fields[3];
        double square = 0;
        for (int k = 0; k < path->dimensions; k++) {
            fields[k] = (uint64_t)most_of(0, least_of((miss[k] + 1) * cells, 2 * cells - 1));
            const double left = miss[k] - patch_offset(1, level, fields[k]);
            square += left * left;
        }
        if (square > place->rooms[key]) continue;
        put_number(w, (uint64_t)level - 1, 0);
        for (int k = 0; k < path->dimensions; k++) {
            put(w, fields[k], level + 1);
            path->points[k][key] += patch_offset(path->reach, level, fields[k]);
        }
        return true;
    }
    return false;
}

static bool put_patches(const path_encoder *e, symbol_writer *w, const placement *place,
                        size_t keys) {
    double miss[3];
    for (size_t key = 0; key < keys; key++)
        e->marks[key] =
            place->rooms[key] < 1 && miss_of(&e->path, place, key, miss) > place->rooms[key];
    put_marks(w, e->marks, keys);
    for (size_t key = 0; key < keys; key++)
        if (e->marks[key] && !put_patch(w, &e->path, place, key)) return false;
    return true;
}

bool qpack_put_path(path_encoder *e, symbol_writer *w, const track_plan *plan,
                    const placement *place) {
    track_path *path = &e->path;
    const timeline *line = &plan->line;
    const uint64_t code = code_of_reach(place->reach);
    memcpy(path->axes, place->axes.value, sizeof path->axes);
    path->reach = place->reach;
    if (plan->kind != QPACK_WEIGHT_TRACK) put_rotation(w, &place->axes);
    put(w, code != e->reach_code, 1);
    if (code != e->reach_code) put(w, code, REACH_BITS);
    e->reach_code = code;
    put_cuts(w, line);

    track_search s = {e->tables, path, line, {0}, {0}, place->points, place->rooms, e->linked};
    for (int k = 0; k < path->dimensions; k++) {
        s.spacing[k] = SPACING[path->dimensions - 1][k];
        s.per_spacing[k] = 1 / (path->reach * s.spacing[k]);
    }
    fit_track(e, &s);
    if (!QPACK_WIDEST(e->lanes, search_track)(
            e, &s)) { /* large weights can overflow where no prediction would not */
        memset(path->predictors, 0, sizeof path->predictors);
        if (!QPACK_WIDEST(e->lanes, search_track)(e, &s)) return false;
    }
    for (int k = 0; k < path->dimensions; k++) put_predictor(w, path->predictors + k);
    QPACK_WIDEST(e->lanes, put_steps)(e, w, line);
    qpack_follow_path(path, line, &e->channels, e->lanes);
    return put_patches(e, w, place, line->keys);
}
