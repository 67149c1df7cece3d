/* Reads a chunk's numbers, sets of frames and exact values from its entropy coder. */
#ifndef QPACK_SYMBOL_READER_H
#define QPACK_SYMBOL_READER_H

#include "channel.h"

typedef struct {
    rans_reader in;
    bool bad;
} symbol_reader;

static uint64_t take(symbol_reader *r, int width) { return rans_bits(&r->in, width); }

/* Marks the chunk as bad. Returns 0, with which it is safe to read on to the end of the track. */
static uint64_t refuse(symbol_reader *r) {
    r->bad = true;
    return 0;
}

/* Exponential Golomb, for a number below 2^most_bits. */
static uint64_t take_number(symbol_reader *r, int low_width, int most_bits) {
    int width = low_width;
    while (width <= most_bits && rans_few_bits(&r->in, 1)) width++;
    uint64_t number = take(r, width) + ((uint64_t)1 << width) - ((uint64_t)1 << low_width);
    return number >> most_bits ? refuse(r) : number;
}

/* Sets marks[i] to 1 for each member of a set of numbers below `count`, and the others to 0. If the
 * set is empty, it returns false and leaves them alone. */
static bool take_marks(symbol_reader *r, uint8_t *marks, size_t count) {
    uint64_t runs = take_number(r, 0, 16);
    if (!runs) return false;
    const int gap_width = (int)take(r, 3), length_width = (int)take(r, 3);
    memset(marks, 0, count);
    for (size_t at = 0; runs && !r->bad; runs--) {
        const size_t start = at + (size_t)take_number(r, gap_width, 16);
        const size_t length = 1 + (size_t)take_number(r, length_width, 16);
        if (start + length <= count)
            memset(marks + start, 1, length);
        else
            r->bad = true;
        at = start + length + 1;
    }
    return true;
}

static void take_rotation(symbol_reader *r, double q[4]) {
    static const double identity[4] = {0, 0, 0, 1};
    memcpy(q, identity, sizeof identity);
    if (!take(r, 1)) return;
    int bits = 12 + (int)take(r, 6);
    qpack_format format = qpack_cube_format(bits > 64 ? 64 : bits);
    if (bits > 64 || !qpack_rotation_decode(&format, take(r, bits), q)) r->bad = true;
}

static double take_real(symbol_reader *r, bool is_double) {
    const double value =
        is_double ? double_of_bits(take(r, 64)) : float_of_bits((uint32_t)take(r, 32));
    return fabs(value) <= 1e101 ? value : (double)refuse(r);
}

/* The centre of a translation or scale, in version 1. */
static void take_origin(symbol_reader *r, int kind, double origin[4]) {
    const uint64_t form = take(r, 2);
    if (form == VALUE_SHORT) r->bad = true;
    for (int i = 0; i < 3; i++)
        origin[i] = form ? take_real(r, form == VALUE_DOUBLE) : kind == QPACK_SCALE_TRACK;
}

/* A centre or a pin, in version 2. */
static void take_value(symbol_reader *r, int kind, const double rest[4], double value[4]) {
    memcpy(value, rest, 4 * sizeof *value);
    if (kind != QPACK_ROTATION_TRACK) {
        for (int i = 0; i < qpack_components(kind); i++) {
            const uint64_t form = take(r, 2);
            if (form == VALUE_SHORT)
                value[i] = (double)take(r, 1);
            else if (form != VALUE_REST)
                value[i] = take_real(r, form == VALUE_DOUBLE);
        }
        return;
    }
    const uint64_t form = take(r, 2);
    if (form == VALUE_SHORT) {
        take_rotation(r, value);
    } else if (form != VALUE_REST) {
        for (int i = 0; i < 4; i++) value[i] = take_real(r, form == VALUE_DOUBLE);
        if (!is_nearly_unit(value)) r->bad = true;
    }
}

#endif
