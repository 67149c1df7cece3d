/* One record as its difference from a prediction. */
#ifndef QPACK_DELTA_H
#define QPACK_DELTA_H

#include "../base/casts.h"
#include "range_coder.h"

#define MOST_AGE 255 /* beyond this, velocity says nothing */
#define MOST_SPEED ((int64_t)1 << 30)

QPACK_INLINE int64_t limited(int64_t value, int64_t most) {
    return value > most ? most : value < -most ? -most : value;
}

/* A division by 2^shift, rounded down. */
QPACK_INLINE int64_t shifted(int64_t value, int shift) {
    return value < 0 ? ~(~value >> shift) : value >> shift;
}

/* The low bits of a difference, as a signed number. */
QPACK_INLINE int64_t wrapped(uint64_t difference, int width) {
    return shifted(as_signed(difference << (64 - width)), 64 - width);
}

/* A magnitude on a logarithmic scale: about 4 log2(size + 1). */
QPACK_INLINE int32_t loudness(uint64_t size) {
    uint64_t above = (size < (uint64_t)MOST_SPEED ? size : (uint64_t)MOST_SPEED) + 1;
    int octave = width_of(above) - 1;
    return 4 * octave + (int32_t)(above << 2 >> octave & 3);
}

/* What a record's numbers so far say about its next. */
typedef struct {
    qpack_model *model;
    size_t channel;
    int32_t last, mean; /* loudness of the residuals */
} trend;

/* A magnitude's width, counted up or down from the one expected; then its other bits. */
QPACK_INLINE uint64_t code_size(range_coder *c, const bool writing, qpack_chances *chances,
                                int32_t level, uint64_t size) {
    qpack_chance *chance = chances->length[level < 24 ? level : 22 + level % 2];
    const int actual = width_of(size);
    const int expected = level / 2 + 1;
    int width = expected;
    if (code_bit(c, writing, chance, actual >= expected)) {
        for (int steps = 0; width < 64; steps++, width++)
            if (!code_bit(c, writing, chance + 1 + (steps < 5 ? steps : 5), actual > width)) break;
    } else {
        width--;
        for (int steps = 0; width > 0; steps++, width--)
            if (!code_bit(c, writing, chance + 7 + (steps < 4 ? steps : 4), actual < width)) break;
    }
    if (width < 2) return (uint64_t)width;
    const int above = width - level / 2;
    qpack_chance *second_bit = chances->mantissa + (above < 0 ? 0 : above > 3 ? 3 : above);
    const uint64_t top = 2 + (uint64_t)code_bit(c, writing, second_bit, size >> (width - 2) & 1);
    return top << (width - 2) | code_raw(c, writing, size, width - 2);
}

/* How far a channel is expected to move. */
QPACK_INLINE int64_t expected_move(const trend *t, const qpack_part *part, int64_t velocity) {
    return shifted(
        velocity * (256 * part->moves + t->model->damping[t->channel % QPACK_CHANNELS]) + 128, 8);
}

/* Codes a residual, and learns from it. `speed` is the loudness of its whole part's velocity. */
QPACK_INLINE int64_t code_residual(range_coder *c, const bool writing, trend *t, int64_t velocity,
                                   int32_t speed, int64_t residual) {
    const size_t channel = t->channel++ % QPACK_CHANNELS;
    const int32_t features[QPACK_FEATURES] = {16, loudness(absolute(velocity)), speed, t->last,
                                              t->mean};
    int32_t *weights = t->model->weights[channel], guess = 0;
    for (int i = 0; i < QPACK_FEATURES; i++) guess += weights[i] * features[i];
    guess = guess < 0 ? 0 : guess > 120 << 16 ? 120 : guess >> 16;

    uint64_t size = code_size(c, writing, &t->model->chances, (guess + 1) / 2, absolute(residual));
    qpack_chance *sign = &t->model->chances.sign[channel][(velocity >= 0) + (velocity > 0)];
    bool negative = size && code_bit(c, writing, sign, residual < 0);

    int32_t heard = loudness(size), miss = (int32_t)limited(heard - guess, 16);
    for (int i = 0; i < QPACK_FEATURES; i++)
        weights[i] = (int32_t)limited(weights[i] + miss * features[i], 1 << 18);
    if (size && velocity)
        t->model->damping[channel] = (int32_t)limited(
            t->model->damping[channel] + (negative == (velocity < 0) ? 1 : -1), 256);
    t->mean = t->channel == 1 ? heard : (2 * t->mean + heard) / 3;
    t->last = heard;
    return as_signed(negative ? 0 - size : size);
}

/* Codes of one part: in the record, in the baseline, and in the version before that. */
typedef struct {
    uint64_t now[3], base[3], earlier[3];
} part_codes;

/* `ratio` is the baseline's age over its gap from the earlier version, times 256. */
QPACK_INLINE int64_t velocity_of(int64_t change, int64_t ratio) {
    return limited(shifted(limited(change, MOST_SPEED) * ratio + 128, 8), MOST_SPEED);
}

QPACK_INLINE void code_numbers(range_coder *c, const bool writing, trend *t, const qpack_part *part,
                               int64_t ratio, part_codes *codes) {
    int64_t velocity[3];
    uint64_t total = 0;
    for (int k = 0; k < part->count; k++) {
        const int64_t change = wrapped(codes->base[k] - codes->earlier[k], part->width[k]);
        velocity[k] = velocity_of(change, ratio);
        total += absolute(velocity[k]);
    }
    const int32_t speed = loudness(total);
    for (int k = 0; k < part->count; k++) {
        uint64_t guess = codes->base[k] + (uint64_t)expected_move(t, part, velocity[k]);
        int64_t residual = code_residual(c, writing, t, velocity[k], speed,
                                         wrapped(codes->now[k] - guess, part->width[k]));
        codes->now[k] = low_bits(guess + (uint64_t)residual, part->width[k]);
    }
}

/* A cube code's lattice point as x, y, z, w. Returns its face. */
QPACK_INLINE int lattice_point(const qpack_part *part, uint64_t code, int64_t point[4]) {
    const int bits = part->width[0], face = (int)(code >> (bits - 2));
    const uint64_t m = part->radix, digits = low_bits(code, bits - 3);
    const uint64_t upper = digits >> 32 ? digits / m : (uint32_t)digits / part->radix;
    const uint64_t first = upper >> 32 ? upper / m : (uint32_t)upper / part->radix;
    const int64_t n = (int64_t)m - 1, offset = (int64_t)(code >> (bits - 3) & 1) - n;
    point[face] = n;
    point[(face + 1) % 4] = 2 * (int64_t)first + offset;
    point[(face + 2) % 4] = 2 * (int64_t)(upper - first * m) + offset;
    point[(face + 3) % 4] = 2 * (int64_t)(digits - upper * m) + offset;
    return face;
}

/* Where a point would lie on a face, which need not be its own. */
QPACK_INLINE void seen_from(int face, const int64_t point[4], int64_t n, int64_t place[3]) {
    int64_t depth = (int64_t)absolute(point[face]), scale = point[face] < 0 ? -n : n;
    for (int k = 0; k < 3; k++) {
        place[k] = point[(face + 1 + k) % 4];
        if (point[face] != n) place[k] = place[k] * scale / (depth > n / 2 ? depth : n / 2);
    }
}

/* The face, as its rank among the baseline's coordinates from the largest. */
QPACK_INLINE int code_face(range_coder *c, const bool writing, qpack_chances *chances,
                           const int64_t base[4], int own, int actual) {
    uint64_t next = 0;
    for (int k = 1; k < 4; k++)
        next = absolute(base[(own + k) % 4]) > next ? absolute(base[(own + k) % 4]) : next;
    int room = width_of((uint64_t)base[own]) - width_of((uint64_t)base[own] - next), face = own;
    qpack_chance *chance = chances->face[room < 7 ? room : 7];
    unsigned tried = 0;
    for (int rank = 0; rank < 3; rank++) {
        if (!code_bit(c, writing, chance + rank, face != actual)) break;
        tried |= 1u << face;
        face = -1;
        for (int i = 0; i < 4; i++)
            if (!(tried >> i & 1) && (face < 0 || absolute(base[i]) > absolute(base[face])))
                face = i;
    }
    return face;
}

/* False if the point is off the lattice. */
QPACK_INLINE bool code_cube(range_coder *c, const bool writing, trend *t, const qpack_part *part,
                            int64_t ratio, part_codes *codes) {
    const int64_t n = (int64_t)part->radix - 1;
    int64_t point[4] = {0, 0, 0, 0}, base[4], earlier[4], from[3], before[3], velocity[3];
    const int actual = writing ? lattice_point(part, codes->now[0], point) : 0;
    const int own = lattice_point(part, codes->base[0], base);
    const int face = code_face(c, writing, &t->model->chances, base, own, actual);
    lattice_point(part, codes->earlier[0], earlier);
    seen_from(face, base, n, from);
    seen_from(face, earlier, n, before);
    uint64_t total = 0, digits = 0;
    for (int k = 0; k < 3; k++) {
        velocity[k] = velocity_of(from[k] - before[k], ratio);
        total += absolute(velocity[k]);
    }
    const int32_t speed = loudness(total);
    int64_t odd = 0;
    for (int k = 0; k < 3; k++) { /* the first coordinate's parity is that of all three */
        int64_t guess = from[k] + expected_move(t, part, velocity[k]);
        int64_t value = point[(face + 1 + k) % 4];
        if (k) guess += (guess ^ odd) & 1;
        int64_t residual = code_residual(c, writing, t, velocity[k], speed,
                                         k ? (value - guess) / 2 : value - guess);
        value = guess + limited(residual, (int64_t)1 << 40) * (k ? 2 : 1);
        if (absolute(value) > (uint64_t)n) return false;
        odd = value & 1;
        digits = digits * part->radix + (uint64_t)(value + n) / 2;
    }
    codes->now[0] = digits | (uint64_t)(2 * face + odd) << (part->width[0] - 3);
    return true;
}

/* Reads `record` when writing, and otherwise fills it. With no earlier version, pass the baseline.
 */
QPACK_INLINE bool code_delta(range_coder *c, const bool writing, qpack_model *model,
                             const qpack_entity_schema *schema, const uint8_t *base,
                             const uint8_t *earlier, int64_t ratio, uint8_t *record) {
    const size_t size = schema->record_size;
    trend t = {model, 0, 0, 0};
    bit_writer w = {record, size, 0, 0, 0};
    uint64_t at = 0;
    for (const qpack_part *part = schema->parts; part < schema->parts + schema->part_count;
         part++) {
        part_codes codes;
        for (int k = 0; k < part->count; k++) {
            codes.now[k] = writing ? bits_at(record, size, at, part->width[k]) : 0;
            codes.base[k] = bits_at(base, size, at, part->width[k]);
            codes.earlier[k] = bits_at(earlier, size, at, part->width[k]);
            at += part->width[k];
        }
        if (!part->radix)
            code_numbers(c, writing, &t, part, ratio, &codes);
        else if (!code_cube(c, writing, &t, part, ratio, &codes))
            return false;
        for (int k = 0; !writing && k < part->count; k++)
            write_bits(&w, codes.now[k], part->width[k]);
    }
    return writing || finish_bits(&w);
}

#endif
