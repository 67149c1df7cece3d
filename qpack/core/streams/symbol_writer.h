/* Lists a chunk's numbers, sets of frames and exact values, as symbol_reader.h reads them. */
#ifndef QPACK_SYMBOL_WRITER_H
#define QPACK_SYMBOL_WRITER_H

#include "exact.h"

typedef struct {
    rans_symbol *next;
} symbol_writer;

QPACK_INLINE void put(symbol_writer *w, uint64_t value, int width) {
    list_bits(&w->next, value, width);
}

/* Exponential Golomb. */
QPACK_UNUSED static void put_number(symbol_writer *w, uint64_t number, int low_width) {
    number += (uint64_t)1 << low_width;
    int width = width_of(number) - 1;
    for (int i = low_width; i <= width; i++) put(w, i < width, 1);
    put(w, number, width);
}

typedef struct {
    size_t gap, length, next;
} run_of_marks;

/* The run after `last`. Its length is 0 if there is none. */
QPACK_INLINE run_of_marks next_run(const uint8_t *marks, size_t count, run_of_marks last) {
    run_of_marks run = {0, 0, count};
    const uint8_t *start = last.next < count ? memchr(marks + last.next, 1, count - last.next) : 0;
    if (!start) return run;
    size_t at = (size_t)(start - marks);
    run.gap = at - last.next;
    for (; at < count && marks[at]; at++) run.length++;
    run.next = at + 1;
    return run;
}

QPACK_INLINE int cheapest_width(const size_t costs[8]) {
    int best = 0;
    for (int width = 1; width < 8; width++)
        if (costs[width] < costs[best]) best = width;
    return best;
}

/* `marks` holds 0 or 1 for each number below `count`. */
QPACK_UNUSED static void put_marks(symbol_writer *w, const uint8_t *marks, size_t count) {
    const run_of_marks none = {0, 0, 0};
    size_t runs = 0, gap_costs[8] = {0}, length_costs[8] = {0};
    for (run_of_marks r = next_run(marks, count, none); r.length; r = next_run(marks, count, r)) {
        runs++;
        for (int width = 0; width < 8; width++) {
            gap_costs[width] += (size_t)(2 * width_of(r.gap + (1u << width)) - width);
            length_costs[width] += (size_t)(2 * width_of(r.length - 1 + (1u << width)) - width);
        }
    }
    put_number(w, runs, 0);
    if (!runs) return;
    const int gap_width = cheapest_width(gap_costs), length_width = cheapest_width(length_costs);
    put(w, (uint64_t)gap_width, 3);
    put(w, (uint64_t)length_width, 3);
    for (run_of_marks r = next_run(marks, count, none); r.length; r = next_run(marks, count, r)) {
        put_number(w, r.gap, gap_width);
        put_number(w, r.length - 1, length_width);
    }
}

QPACK_INLINE void put_rotation(symbol_writer *w, const exact_value *exact) {
    put(w, exact->bits != 0, 1);
    if (!exact->bits) return;
    put(w, (uint64_t)exact->bits - 12, 6);
    put(w, exact->code, exact->bits);
}

QPACK_INLINE void put_reals(symbol_writer *w, const double *values, int count) {
    bool are_single = true;
    for (int i = 0; i < count; i++) are_single &= is_single(values[i]);
    put(w, are_single ? VALUE_SINGLE : VALUE_DOUBLE, 2);
    for (int i = 0; i < count; i++) {
        if (are_single)
            put(w, bits_of_float((float)values[i]), 32);
        else
            put(w, bits_of_double(values[i]), 64);
    }
}

QPACK_INLINE bool is_rest(int kind, const double *value, const double *rest) {
    return is_same(kind, value, rest) && (kind != QPACK_ROTATION_TRACK || dot4(value, rest) > 0);
}

QPACK_UNUSED static void put_value(symbol_writer *w, int kind, const double *rest,
                                   const exact_value *exact) {
    const double *value = exact->value;
    if (kind != QPACK_ROTATION_TRACK) {
        for (int i = 0; i < qpack_components(kind); i++) {
            if (value[i] == rest[i]) {
                put(w, VALUE_REST, 2);
            } else if (value[i] == 0 || value[i] == 1) {
                put(w, VALUE_SHORT, 2);
                put(w, value[i] == 1, 1);
            } else {
                put_reals(w, value + i, 1);
            }
        }
    } else if (is_rest(kind, value, rest)) {
        put(w, VALUE_REST, 2);
    } else if (exact->bits == NO_CODE) {
        put_reals(w, value, 4);
    } else {
        put(w, VALUE_SHORT, 2);
        put_rotation(w, exact);
    }
}

#endif
