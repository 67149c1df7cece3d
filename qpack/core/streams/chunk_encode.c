/* Encodes a chunk: fits predictors, searches for steps, and lists symbols for rans.h. */
#include "search.h"

/* The most symbols that a step and its share of a cut take, and that the rest of a track takes.
 * Memory that is never touched costs nothing, and few steps take more than two. */
#define STEP_SYMBOLS 56
#define TRACK_SYMBOLS 640

typedef struct {
    rans_symbol *next;
    uint64_t reach_code;
    size_t channels;
    move (*moves)[BEAM];
    double *changes;
    void *fit_scratch;
    int16_t *histories;
} encoder;

static void put(encoder *e, uint64_t value, int width) { list_bits(&e->next, value, width); }

/* Exponential Golomb. */
static void put_number(encoder *e, uint64_t number, int low_width) {
    number += (uint64_t)1 << low_width;
    int width = width_of(number) - 1;
    for (int i = low_width; i <= width; i++) put(e, i < width, 1);
    put(e, number, width);
}

static void put_weight(encoder *e, int64_t weight) {
    put_number(e, absolute(weight), 3);
    if (weight) put(e, weight < 0, 1);
}

static void put_rotation(encoder *e, uint64_t code, int bits) {
    put(e, bits != 0, 1);
    if (!bits) return;
    put(e, (uint64_t)bits - 12, 6);
    put(e, code, bits);
}

static void put_origin(encoder *e, const qpack_placement *place) {
    uint64_t mode = ORIGIN_DEFAULT;
    for (int i = 0; i < 3; i++) {
        double value = place->origin[i];
        if (!(fabs(value) <= FLT_MAX) || (double)(float)value != value)
            mode = ORIGIN_DOUBLES;
        else if (mode == ORIGIN_DEFAULT && value != (place->kind == QPACK_SCALE_TRACK))
            mode = ORIGIN_FLOATS;
    }
    put(e, mode, 2);
    for (int i = 0; i < 3; i++) {
        if (mode == ORIGIN_DOUBLES) put(e, bits_of_double(place->origin[i]), 64);
        if (mode == ORIGIN_FLOATS) put(e, bits_of_float((float)place->origin[i]), 32);
    }
}

static void put_cuts(encoder *e, const uint8_t *cuts, size_t frames) {
    uint64_t count = 0;
    for (size_t t = 1; t < frames; t++) count += cuts[t] != 0;
    put_number(e, count, 0);
    for (size_t t = 1, last = 0; t < frames; t++) {
        if (!cuts[t]) continue;
        put_number(e, t - last - 1, 4);
        last = t;
    }
}

static void put_predictor(encoder *e, const predictor *p) {
    put_number(e, (uint64_t)p->first_level, 2);
    put(e, (uint64_t)p->order, 3);
    for (int i = 0; i < p->order; i++) put_weight(e, p->own[i]);
    for (int i = 0; i < p->links; i++) {
        put(e, 1, 1); /* another link follows */
        put(e, (uint64_t)p->distance[i] - 1, 6);
        put(e, (uint64_t)p->lag[i], 1);
        put_weight(e, p->weight[i]);
    }
    if (p->links < LINKS) put(e, 0, 1);
}

/* A step is a token for the high part of its size, which is entropy coded, and then raw bits: the
 * low part, and the sign. A few raw bits ride in the token's own symbol. A cut has no token. */
static void put_step(encoder *e, const qpack_step_tables *tables, uint64_t activity, bool cut,
                     int64_t step) {
    context at = context_of(activity);
    if (cut) at.raw_bits = 0;
    uint64_t size = absolute(step), high = size >> 1 >> at.raw_bits;
    uint64_t token = high < ESCAPE ? high : ESCAPE;
    uint64_t raw = (size & ~(uint64_t)1) | (step < 0);
    int width = at.raw_bits + (size || at.raw_bits);
    if (cut) {
        put_number(e, high, 6);
    } else {
        const uint16_t *start = tables->of[at.level][at.raw_bits || size & 1].start + token;
        int riders = rides_along(token, at.raw_bits) ? width : 0;
        rans_symbol symbol = {start[0], (uint16_t)(start[1] - start[0]),
                              (uint16_t)low_bits(raw, riders), (uint16_t)riders};
        *e->next++ = symbol;
        width -= riders;
        if (token == ESCAPE) put_number(e, high - ESCAPE, 2);
    }
    put(e, raw, width);
}

static void fit_track(encoder *e, track_search *s) {
    for (int k = 0; k < s->dimensions; k++) {
        e->changes[0] = 0;
        for (size_t t = 1; t < s->frames; t++) {
            const double *at = s->points + 3 * t + k;
            e->changes[t] = s->cuts[t] ? e->changes[t - 1] : (at[0] - at[-3]) * s->per_spacing[k];
        }
        double noise = s->dimensions > 1 ? 0.15 / (s->spacing[k] * s->spacing[k]) : 1.0 / 12;
        qpack_fit_predictor(s->predictors + k, e->changes, s->cuts, s->frames, noise, e->histories,
                            e->channels + (size_t)k, e->channels, e->fit_scratch);
    }
}

static bool search_track(const track_search *s, move (*moves)[BEAM]) {
    return s->dimensions == 3   ? search(s, 3, moves)
           : s->dimensions == 2 ? search(s, 2, moves)
                                : search(s, 1, moves);
}

static bool put_path(encoder *e, track_search *s, double reach) {
    const uint64_t code = code_of_reach(reach);
    put(e, code != e->reach_code, 1);
    if (code != e->reach_code) put(e, code, REACH_BITS);
    e->reach_code = code;
    put_cuts(e, s->cuts, s->frames);

    for (int k = 0; k < s->dimensions; k++) {
        s->spacing[k] = SPACING[s->dimensions - 1][k];
        s->per_spacing[k] = 1 / (reach_of(code) * s->spacing[k]);
    }
    fit_track(e, s);
    if (!search_track(s, e->moves)) { /* large weights can overflow where no prediction would not */
        memset(s->predictors, 0, sizeof s->predictors);
        if (!search_track(s, e->moves)) return false;
    }

    uint64_t activity[3];
    for (int k = 0; k < s->dimensions; k++) {
        put_predictor(e, s->predictors + k);
        activity[k] = first_activity(s->predictors + k);
    }
    for (size_t t = 0; t < s->frames; t++) {
        for (int k = 0; k < s->dimensions; k++) {
            int64_t step = e->moves[t][0].step[k];
            put_step(e, s->tables, activity[k], s->cuts[t], step);
            if (!s->cuts[t]) activity[k] = next_activity(activity[k], absolute(step));
        }
    }
    for (int k = 0; k < s->dimensions; k++) {
        int16_t *history = history_of(e->histories, e->channels++, s->frames);
        history[-1] = 0;
        for (size_t t = 0; t < s->frames; t++)
            history[t] = s->cuts[t] ? 0 : remembered(e->moves[t][0].step[k]);
    }
    return true;
}

static size_t symbol_bytes(size_t tracks, size_t frames) {
    return (tracks * (TRACK_SYMBOLS + 3 * STEP_SYMBOLS * frames) + 2) * sizeof(rans_symbol);
}

size_t qpack_chunk_encode_scratch(size_t tracks, size_t frames) {
    return frames * (BEAM * sizeof(move) + sizeof(double)) + qpack_fit_scratch(frames) +
           HISTORIES * (frames + 1) * sizeof(int16_t) + symbol_bytes(tracks, frames);
}

const uint8_t *qpack_chunk_encode(const qpack_step_tables *tables,
                                  const qpack_placement *placements, size_t tracks, size_t frames,
                                  const double *points, const uint8_t *cuts, void *scratch,
                                  size_t *size) {
    encoder e = {.moves = (move(*)[BEAM])scratch};
    e.changes = (double *)(e.moves + frames);
    e.fit_scratch = e.changes + frames;
    e.histories = (int16_t *)((char *)e.fit_scratch + qpack_fit_scratch(frames));
    rans_symbol *first = (rans_symbol *)(e.histories + HISTORIES * (frames + 1));
    e.next = first;
    for (size_t track = 0; track < tracks; track++) {
        const qpack_placement *place = placements + track;
        put(&e, (uint64_t)place->dimensions, 2);
        if (place->kind == QPACK_ROTATION_TRACK)
            put_rotation(&e, place->centre_code, place->centre_bits);
        else
            put_origin(&e, place);
        if (!place->dimensions) continue;
        put_rotation(&e, place->axes_code, place->axes_bits);
        track_search s = {.tables = tables,
                          .dimensions = place->dimensions,
                          .points = points + 3 * frames * track,
                          .cuts = cuts + frames * track,
                          .frames = frames,
                          .linked = (int32_t *)e.fit_scratch};
        if (!put_path(&e, &s, place->reach)) return NULL;
    }
    uint8_t *end = (uint8_t *)(e.next + 2), *start = rans_encode(first, e.next, end);
    *size = (size_t)(end - start);
    return start;
}
