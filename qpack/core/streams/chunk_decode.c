/* Decodes a chunk, track by track: its placement, its steps, and then its values. */
#include "../lanes/scalar.h"

#include "../rotations/algebra.h"
#include "channel.h"

typedef struct {
    rans_reader in;
    bool bad;
    uint64_t reach_code; /* of the last track that moved */
    size_t channels;     /* so far */
    int64_t *steps;
    int32_t *linked;
    int16_t *histories;
} decoder;

static uint64_t take(decoder *d, int width) { return rans_bits(&d->in, width); }

/* Marks the chunk as bad. Returns 0, with which it is safe to read on to the end of the track. */
static uint64_t refuse(decoder *d) {
    d->bad = true;
    return 0;
}

/* Exponential Golomb, for a number below 2^most_bits. */
static uint64_t take_number(decoder *d, int low_width, int most_bits) {
    int width = low_width;
    while (width <= most_bits && take(d, 1)) width++;
    uint64_t number = take(d, width) + ((uint64_t)1 << width) - ((uint64_t)1 << low_width);
    return number >> most_bits ? refuse(d) : number;
}

static int64_t take_weight(decoder *d) {
    int64_t size = (int64_t)take_number(d, 3, WEIGHT_BITS);
    return size && take(d, 1) ? -size : size;
}

static void take_rotation(decoder *d, double q[4]) {
    static const double identity[4] = {0, 0, 0, 1};
    memcpy(q, identity, sizeof identity);
    if (!take(d, 1)) return;
    int bits = 12 + (int)take(d, 6);
    qpack_format format = qpack_cube_format(bits > 64 ? 64 : bits);
    if (bits > 64 || !qpack_rotation_decode(&format, take(d, bits), q)) d->bad = true;
}

static void take_origin(decoder *d, int kind, double origin[4]) {
    const uint64_t mode = take(d, 2);
    if (mode > ORIGIN_DOUBLES) d->bad = true;
    for (int i = 0; i < 3; i++) {
        if (mode == ORIGIN_DOUBLES)
            origin[i] = double_of_bits(take(d, 64));
        else if (mode == ORIGIN_FLOATS)
            origin[i] = float_of_bits((uint32_t)take(d, 32));
        else
            origin[i] = kind == QPACK_SCALE_TRACK;
        if (!(fabs(origin[i]) <= 1e101)) d->bad = true;
    }
}

static void take_cuts(decoder *d, uint8_t *cuts, size_t frames) {
    memset(cuts, 0, frames);
    cuts[0] = 1;
    for (uint64_t count = take_number(d, 0, 16), at = 0; count && !d->bad; count--) {
        at += 1 + take_number(d, 4, 16);
        if (at < frames)
            cuts[at] = 1;
        else
            d->bad = true;
    }
}

static void take_predictor(decoder *d, predictor *p, size_t within_track, size_t frames) {
    memset(p, 0, sizeof *p);
    p->first_level = (int)take_number(d, 2, 6);
    p->order = (int)take(d, 3);
    if (p->first_level > MOST_FIRST_LEVEL || p->order > ORDER) d->bad = true;
    for (int i = 0; i < p->order && !d->bad; i++) p->own[i] = take_weight(d);
    while (!d->bad && p->links < LINKS && take(d, 1)) {
        size_t distance = 1 + (size_t)take(d, 6), index = d->channels + within_track;
        if (distance <= within_track || distance > index) distance = (size_t)refuse(d);
        const uint64_t lag = take(d, 1);
        p->source[p->links] = history_of(d->histories, index - distance, frames) - lag;
        p->weight[p->links] = take_weight(d);
        p->links++;
    }
}

/* The uncommon steps: at a cut, or large, or with many raw bits. Returns the step's raw bits. */
static uint64_t take_rare_step(decoder *d, bool cut, uint64_t odd, int raw_bits, uint64_t *high) {
    if (cut || *high == ESCAPE) *high += take_number(d, cut ? 6 : 2, STEP_BITS);
    if (*high >> (STEP_BITS - raw_bits)) *high = refuse(d);
    return take(d, raw_bits + (*high || odd || raw_bits));
}

/* One step, in halves. The reader is a local copy, so that it can live in registers. */
QPACK_INLINE int64_t take_step(decoder *d, rans_reader *in, const qpack_step_tables *tables,
                               uint64_t activity, bool cut, uint64_t odd, uint64_t *size) {
    context at = context_of(activity);
    uint64_t high = 0, raw;
    if (QPACK_RARELY(cut)) {
        at.raw_bits = 0;
    } else {
        const qpack_step_table *table = &tables->of[at.level][odd | (at.raw_bits != 0)];
        unsigned slot = (unsigned)in->state & (SLOTS - 1);
        high = table->guess[slot >> (SLOT_BITS - 8)];
        while (QPACK_RARELY(table->start[high + 1] <= slot)) high++;
        unsigned start = table->start[high];
        in->state = (table->start[high + 1] - start) * (in->state >> SLOT_BITS) + (slot - start);
    }
    if (QPACK_RARELY(cut || !rides_along(high, at.raw_bits))) {
        uint64_t whole = high;
        rans_refill(in);
        d->in = *in;
        raw = take_rare_step(d, cut, odd, at.raw_bits, &whole);
        *in = d->in;
        high = whole;
    } else { /* the sign is left out where the step is known to be zero without the raw bits */
        raw = rans_few_bits(in, at.raw_bits + ((high | odd | (uint64_t)at.raw_bits) != 0));
    }
    *size = 2 * (high << at.raw_bits | raw >> 1) + odd;
    const uint64_t negative = raw & 1; /* too random to branch on */
    return as_signed((*size ^ (0 - negative)) + negative);
}

/* Steps do not depend on predictions, so all of a track's are read first. */
QPACK_INLINE void take_steps(decoder *d, const qpack_step_tables *tables, const int dimensions,
                             const predictor *p, const uint8_t *cuts, size_t frames,
                             int64_t *steps) {
    uint64_t activity[3];
    rans_reader in = d->in;
    for (int k = 0; k < dimensions; k++) activity[k] = first_activity(p + k);
    for (size_t t = 0; t < frames; t++, steps += 3) {
        const bool cut = cuts[t];
        uint64_t odd = 0, size;
        QPACK_UNROLL
        for (int k = 0; k < dimensions; k++) {
            steps[k] = take_step(d, &in, tables, activity[k], cut, odd, &size);
            if (k == 0) odd = size >> 1 & 1;
            if (!cut) activity[k] = next_activity(activity[k], size);
        }
    }
    d->in = in;
}

/* Steps and points are three to a frame. */
static void follow_steps(decoder *d, const predictor *model, const uint8_t *cuts, size_t frames,
                         const int64_t *steps, double unit, double *points) {
    const predictor p = *model;
    int16_t *history = history_of(d->histories, d->channels++, frames);
    int32_t *linked = d->linked;
    channel c = {0, {0}, 0};
    link_frames(&p, frames, linked);
    history[-1] = 0;
    for (size_t t = 0; t < frames; t++) {
        move_on(&c, predict(&p, &c, linked[t]), steps[3 * t], cuts[t]);
        history[t] = cuts[t] ? 0 : remembered(steps[3 * t]);
        points[3 * t] = (double)as_signed(c.position) * unit;
    }
}

static void take_path(decoder *d, const qpack_step_tables *tables, int dimensions, size_t frames,
                      uint8_t *cuts, double *points) {
    predictor p[3];
    if (take(d, 1)) d->reach_code = take(d, REACH_BITS);
    double reach = reach_of(d->reach_code);
    if (!(reach >= 1e-200 && reach <= 1e101)) d->bad = true;
    take_cuts(d, cuts, frames);
    for (int k = 0; k < dimensions; k++) take_predictor(d, p + k, (size_t)k, frames);
    if (d->bad) return;
    if (dimensions == 3)
        take_steps(d, tables, 3, p, cuts, frames, d->steps);
    else if (dimensions == 2)
        take_steps(d, tables, 2, p, cuts, frames, d->steps);
    else
        take_steps(d, tables, 1, p, cuts, frames, d->steps);
    if (dimensions < 3) memset(points, 0, 3 * frames * sizeof *points);
    for (int k = 0; k < dimensions; k++)
        follow_steps(d, p + k, cuts, frames, d->steps + k,
                     reach * SPACING[dimensions - 1][k] / (2 * HALF), points + k);
}

static bool place_rotations(qpack_path path, const double centre[4], const double axes[4],
                            double *points, size_t frames, double *out) {
    quat a = {axes[0], axes[1], axes[2], axes[3]};
    quat left = product(make_quat(centre[0], centre[1], centre[2], centre[3]), a);
    double before[4] = {left.x, left.y, left.z, left.w}, after[4] = {-a.x, -a.y, -a.z, a.w};
    qpack_conversion job = {
        .operation = QPACK_DO_unfold,
        .in = {{points, false, false}, {before, false, true}, {after, false, true}},
        .out = {out, false, false}};
    return qpack_convert(&job, path, frames) == frames;
}

static void place_vectors(const double origin[3], const double axes[4], const double *points,
                          size_t frames, double *out) {
    const quat a = {axes[0], axes[1], axes[2], axes[3]}, back = {-a.x, -a.y, -a.z, a.w};
    for (size_t t = 0; t < frames; t++, points += 3, out += 3) {
        quat v = product(product(a, make_quat(points[0], points[1], points[2], 0)), back);
        out[0] = origin[0] + v.x;
        out[1] = origin[1] + v.y;
        out[2] = origin[2] + v.z;
    }
}

size_t qpack_chunk_decode_scratch(size_t frames) {
    return frames * (3 * sizeof(double) + 3 * sizeof(int64_t) + sizeof(int32_t)) +
           HISTORIES * (frames + 1) * sizeof(int16_t) + frames;
}

static double bits_read(const rans_reader *in) { return 8 * (double)in->at - width_of(in->state); }

bool qpack_chunk_decode(const qpack_step_tables *tables, qpack_path path, const uint8_t *bytes,
                        size_t size, const qpack_chunk_output *out, void *scratch) {
    const size_t frames = out->frames;
    double *points = (double *)scratch, centre[4], axes[4];
    decoder d = {.in = {bytes, size, 8, bits_at(bytes, size, 0, 64)},
                 .steps = (int64_t *)(points + 3 * frames)};
    d.linked = (int32_t *)(d.steps + 3 * frames);
    d.histories = (int16_t *)(d.linked + frames);
    uint8_t *cuts = (uint8_t *)(d.histories + HISTORIES * (frames + 1));
    if (d.in.state < RANS_LOW || d.in.state >> 63) return false;
    for (size_t track = 0, rotations = 0; track < out->tracks; track++) {
        const bool turns = out->kinds[track] == QPACK_ROTATION_TRACK;
        double *to = turns ? out->rotations + rotations * out->rotation_stride
                           : out->vectors + (track - rotations) * out->vector_stride;
        rotations += turns;
        const double start = bits_read(&d.in);
        const int dimensions = (int)take(&d, 2);
        if (turns)
            take_rotation(&d, centre);
        else
            take_origin(&d, out->kinds[track], centre);
        if (dimensions) {
            take_rotation(&d, axes);
            take_path(&d, tables, dimensions, frames, cuts, points);
        }
        if (d.bad || d.in.at > size) return false;
        out->bits[track] = bits_read(&d.in) - start;

        if (!dimensions && turns)
            for (size_t t = 0; t < frames; t++) memcpy(to + 4 * t, centre, 4 * sizeof *to);
        else if (!dimensions)
            for (size_t t = 0; t < frames; t++) memcpy(to + 3 * t, centre, 3 * sizeof *to);
        else if (!turns)
            place_vectors(centre, axes, points, frames, to);
        else if (!place_rotations(path, centre, axes, points, frames, to))
            return false;
    }
    return d.in.at == size && d.in.state == RANS_LOW;
}
