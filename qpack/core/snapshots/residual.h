/* A number as its difference from a prediction, coded at a scale that is learnt as it goes. */
#ifndef QPACK_RESIDUAL_H
#define QPACK_RESIDUAL_H

#include "../base/casts.h"
#include "range_coder.h"

#define MOST_WEIGHT (1 << 18)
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
typedef struct trend {
    qpack_model *model;
    size_t channel;     /* of the next */
    bool started;       /* whether there has been any */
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
QPACK_SHARED int64_t code_residual(range_coder *c, const bool writing, trend *t, int64_t velocity,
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
    for (int i = 0; i < QPACK_FEATURES; i++) {
        const int32_t weight = weights[i] + miss * features[i];
        const bool is_within = (uint32_t)(weight + MOST_WEIGHT) <= 2 * MOST_WEIGHT;
        weights[i] = QPACK_USUALLY(is_within) ? weight : weight < 0 ? -MOST_WEIGHT : MOST_WEIGHT;
    }
    if (size && velocity)
        t->model->damping[channel] = (int32_t)limited(
            t->model->damping[channel] + (negative == (velocity < 0) ? 1 : -1), 256);
    t->mean = t->started ? (2 * t->mean + heard) / 3 : heard;
    t->started = true;
    t->last = heard;
    return as_signed(negative ? 0 - size : size);
}

/* Codes of one part: in the record, in the baseline, and in the version before that. */
typedef struct {
    uint64_t now[3], base[3], earlier[3];
    bool on_edge; /* of its face, for a cube code: the only place where the format refuses any */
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

#endif
