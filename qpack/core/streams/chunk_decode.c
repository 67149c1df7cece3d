/* Decodes a chunk, track by track: its placement, its steps, and then its values. */
#include "step_reader.h"

typedef struct {
    symbol_reader r;
    const qpack_chunk *chunk;
    int version;
    uint64_t reach_code; /* of the last track that moved */
    bool has_held;       /* whether an earlier track had holds, which `line` still has */
    timeline line;
    track_path path;
    channels all;
    uint8_t *marks;
} decoder;

static size_t lay_out(decoder *d, void *scratch, size_t frames) {
    arena memory = {(char *)scratch, 0};
    d->line = carve_timeline(&memory, frames);
    d->path = carve_path(&memory, frames);
    d->all = carve_channels(&memory, frames);
    d->marks = CARVE(&memory, uint8_t, frames);
    return memory.used;
}

size_t qpack_chunk_decode_scratch(size_t frames) {
    decoder unused;
    return lay_out(&unused, NULL, frames);
}

static int64_t take_weight(symbol_reader *r) {
    int64_t size = (int64_t)take_number(r, 3, WEIGHT_BITS);
    return size && take(r, 1) ? -size : size;
}

static void take_cuts(symbol_reader *r, const timeline *line) {
    memset(line->cuts, 0, line->keys);
    line->cuts[0] = 1;
    for (uint64_t count = take_number(r, 0, 16), at = 0; count && !r->bad; count--) {
        at += 1 + take_number(r, 4, 16);
        if (at < line->keys)
            line->cuts[at] = 1;
        else
            r->bad = true;
    }
}

static void take_predictor(decoder *d, predictor *p, size_t within_track) {
    symbol_reader *r = &d->r;
    memset(p, 0, sizeof *p);
    p->first_level = (int)take_number(r, 2, 6);
    p->order = (int)take(r, 3);
    if (p->first_level > MOST_FIRST_LEVEL || p->order > ORDER) r->bad = true;
    for (int i = 0; i < p->order && !r->bad; i++) p->own[i] = take_weight(r);
    while (!r->bad && p->links < LINKS && take(r, 1)) {
        size_t distance = 1 + (size_t)take(r, 6), index = d->all.count + within_track;
        if (distance <= within_track || distance > index) distance = (size_t)refuse(r);
        const uint64_t lag = take(r, 1);
        p->source[p->links] = history_of(d->all.histories, index - distance, d->line.frames) - lag;
        p->weight[p->links] = take_weight(r);
        p->links++;
    }
}

static void take_patches(decoder *d) {
    symbol_reader *r = &d->r;
    if (!take_marks(r, d->marks, d->line.keys)) return;
    for (size_t key = 0; key < d->line.keys && !r->bad; key++) {
        if (!d->marks[key]) continue;
        int level = 1 + (int)take_number(r, 0, 6);
        if (level > MOST_PATCH_LEVEL) level = (int)refuse(r);
        for (int k = 0; k < d->path.dimensions; k++)
            d->path.points[k][key] += patch_offset(d->path.reach, level, take(r, level + 1));
    }
}

/* All that a track which moves has, from its axes to its points. */
static void take_path(decoder *d, int kind) {
    symbol_reader *r = &d->r;
    track_path *path = &d->path;
    memcpy(path->axes, IDENTITY, sizeof IDENTITY);
    if (kind != QPACK_WEIGHT_TRACK) take_rotation(r, path->axes);
    if (take(r, 1)) d->reach_code = take(r, REACH_BITS);
    path->reach = reach_of(d->reach_code);
    if (!(path->reach >= 1e-200 && path->reach <= 1e101)) r->bad = true;
    take_cuts(r, &d->line);
    for (int k = 0; k < path->dimensions; k++) take_predictor(d, path->predictors + k, (size_t)k);
    if (r->bad) return;
    if (d->version == 1)
        take_steps(false, r, d->chunk->tables, path, &d->line);
    else
        QPACK_WIDEST(d->chunk->path, take_alternating_steps)(r, d->chunk->tables, path, &d->line);
    qpack_follow_path(path, &d->line, &d->all, d->chunk->path);
    if (d->version == 2) take_patches(d);
}

/* Which frames are held, pinned or close a loop. */
static void take_timeline(decoder *d) {
    symbol_reader *r = &d->r;
    timeline *line = &d->line;
    line->holds = (d->has_held && take(r, 1)) || take_marks(r, line->held, line->frames);
    d->has_held |= line->holds;
    line->pins = take_marks(r, line->pinned, line->frames);
    line->closes = take(r, 1);
    if (r->bad) return;
    const size_t last = last_head(line);
    if (line->holds && line->held[0]) r->bad = true;
    if (line->closes && (last == 0 || (line->pins && line->pinned[last]))) r->bad = true;
    for (size_t t = 0; line->holds && line->pins && t < line->frames; t++)
        if (line->held[t] && line->pinned[t]) r->bad = true;
    find_keys(line);
}

/* The components of a scale or weight that are exactly 0 or 1. */
static void take_snaps(decoder *d, int kind, double *out) {
    for (int i = 0; i < qpack_components(kind); i++) {
        for (int exact = 0; exact < 2; exact++) {
            if (!take_marks(&d->r, d->marks, d->line.frames)) continue;
            for (size_t t = 0; t < d->line.frames; t++)
                if (d->marks[t]) out[3 * t + (size_t)i] = exact;
        }
    }
}

/* What version 2 does to the values of a path. */
static void take_exact_parts(decoder *d, int kind, const double rest[4], bool wide, double *out) {
    symbol_reader *r = &d->r;
    const timeline *line = &d->line;
    for (size_t t = 0; line->pins && t < line->frames && !r->bad; t++) {
        double value[4];
        if (!line->pinned[t]) continue;
        take_value(r, kind, rest, value);
        qpack_pin(line, kind, t, value, out);
    }
    if (r->bad) return;
    if (line->closes) qpack_pin(line, kind, last_head(line), out, out);
    if (kind == QPACK_ROTATION_TRACK) {
        if (take(r, 1)) qpack_negate(out, line->frames);
        if (wide || line->pins) qpack_make_continuous(out, line->frames, HALF_TURN_DOT);
    } else if (kind != QPACK_TRANSLATION_TRACK && take(r, 1)) {
        take_snaps(d, kind, out);
    }
}

static void take_track(decoder *d, const qpack_track *track) {
    symbol_reader *r = &d->r;
    timeline *line = &d->line;
    track_path *path = &d->path;
    const int kind = track->kind;
    double rest[4], *out = qpack_row(&d->chunk->rows, kind, track->row);
    qpack_rest_value(track, rest);
    line->holds = line->pins = line->closes = false;
    line->keys = line->frames;
    if (d->version == 2 && !take(r, 1)) {
        qpack_fill(kind, rest, line->frames, out);
        return;
    }

    path->dimensions = (int)take(r, 2);
    if (d->version == 2)
        take_value(r, kind, rest, path->centre);
    else if (kind == QPACK_ROTATION_TRACK)
        take_rotation(r, path->centre);
    else
        take_origin(r, kind, path->centre);
    if (d->version == 2 && take(r, 1)) take_timeline(d);
    if (path->dimensions > qpack_components(kind) || (path->dimensions && !line->keys))
        r->bad = true;
    if (path->dimensions && !r->bad) take_path(d, kind);

    bool wide = false;
    if (r->bad || !qpack_place_path(path, line, kind, d->chunk->path, out, &wide))
        r->bad = true;
    else if (d->version == 2)
        take_exact_parts(d, kind, rest, wide, out);
}

static double bits_read(const rans_reader *in) {
    return 8 * (double)in->at - width_of(in->state) - width_of(in->other);
}

static bool is_state(uint64_t state) { return state >= RANS_LOW && !(state >> 63); }

bool qpack_chunk_decode(const qpack_chunk *chunk, int version, const uint8_t *bytes, size_t size,
                        double *bits, void *scratch) {
    const uint64_t other = version == 2 ? bits_at(bytes, size, 64, 64) : RANS_LOW;
    const rans_reader start_in = {bytes, size, 8 * (size_t)version, bits_at(bytes, size, 0, 64),
                                  other};
    decoder d;
    memset(&d, 0, sizeof d);
    d.r.in = start_in;
    d.chunk = chunk;
    d.version = version;
    const rans_reader *in = &d.r.in;
    lay_out(&d, scratch, chunk->rows.frames);
    if (!is_state(in->state) || !is_state(in->other)) return false;

    const bool is_reordered = version == 2 && take(&d.r, 1);
    for (size_t i = 0; i < chunk->track_count; i++) bits[i] = -1; /* not yet decoded */
    for (size_t i = 0, track = 0; i < chunk->track_count; i++, track++) {
        const double start = bits_read(in);
        if (is_reordered && take(&d.r, 1)) track = (size_t)take_number(&d.r, 4, 20);
        if (d.r.bad || track >= chunk->track_count || bits[track] >= 0) return false;
        take_track(&d, chunk->tracks + track);
        if (d.r.bad || in->at > size) return false;
        bits[track] = fabs(bits_read(in) - start);
        if (chunk->take_row) {
            const qpack_track *own = chunk->tracks + track;
            chunk->take_row(chunk->context, track, qpack_row(&chunk->rows, own->kind, own->row));
        }
    }
    return in->at == size && in->state == RANS_LOW && in->other == RANS_LOW;
}
