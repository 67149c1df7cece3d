/* Reads lists of integers and of reals. */
#include "../base/casts.h"
#include "lists.h"

/* Exponential Golomb, modulo 2^64. */
static bool read_number(bit_reader *r, int low_width, uint64_t *number) {
    int width = low_width;
    for (uint64_t more = 1; width < 64; width++) {
        if (!read_bits(r, 1, &more)) return false;
        if (!more) break;
    }
    if (!read_bits(r, width, number)) return false;
    *number += low_bits(UINT64_MAX, width) - low_bits(UINT64_MAX, low_width);
    return true;
}

/* 0, 1, 2, 3 and so on stand for 0, -1, 1, -2. */
static uint64_t unfolded(uint64_t number) { return number >> 1 ^ (0 - (number & 1)); }

bool qpack_read_count(bit_reader *r, uint64_t *count) { return read_number(r, 0, count); }

bool qpack_read_integers(bit_reader *r, int64_t *items, size_t count) {
    uint64_t centre, width, length, number;
    if (!count) return true;
    if (!read_number(r, 0, &centre) || !read_number(r, 1, &width) || width > 63) return false;
    for (size_t at = 0; at < count;) {
        if (!read_number(r, 1, &length) || length > count - at) return false;
        for (; length; length--) {
            if (!read_number(r, (int)width, &number)) return false;
            if (items) items[at] = as_signed(unfolded(centre) + unfolded(number));
            at++;
        }
        if (at == count) break;
        if (!read_number(r, 4, &number) || number >= at) return false;
        if (!read_number(r, 2, &length) || length >= count - at) return false;
        const size_t end = at + 1 + (size_t)length;
        for (; items && at < end; at++) items[at] = items[at - 1 - number];
        at = end;
    }
    return true;
}

static bool read_decimal(bit_reader *r, uint64_t *places, double *magnitude) {
    uint64_t is_new, width, digits;
    if (!read_bits(r, 1, &is_new) || (is_new && !read_bits(r, 5, places))) return false;
    if (*places > QPACK_MOST_PLACES || !read_number(r, 4, &width) || width > 53) return false;
    if (!read_bits(r, width ? (int)width - 1 : 0, &digits)) return false;
    if (width) digits += (uint64_t)1 << (width - 1);
    *magnitude = (double)digits / qpack_power_of_ten((int)*places);
    return true;
}

bool qpack_read_reals(bit_reader *r, const double *defaults, size_t period, double *items,
                      size_t count) {
    uint64_t places = 0, is_given, negative, form, bits;
    for (size_t at = 0, phase = 0; at < count; at++, phase = phase + 1 < period ? phase + 1 : 0) {
        if (!read_bits(r, 1, &is_given)) return false;
        if (items) items[at] = defaults[phase];
        if (!is_given) continue;
        if (!read_bits(r, 1, &negative) || !read_bits(r, 2, &form)) return false;
        double magnitude;
        if (form == QPACK_REAL_EARLIER) {
            if (!read_number(r, 5, &bits) || bits >= at) return false;
            magnitude = items ? fabs(items[at - 1 - bits]) : 0;
        } else if (form == QPACK_REAL_DECIMAL) {
            if (!read_decimal(r, &places, &magnitude)) return false;
        } else {
            if (!read_bits(r, form == QPACK_REAL_SINGLE ? 31 : 63, &bits)) return false;
            magnitude =
                form == QPACK_REAL_SINGLE ? float_of_bits((uint32_t)bits) : double_of_bits(bits);
        }
        if (!(magnitude <= DBL_MAX)) return false;
        if (items) items[at] = negative ? -magnitude : magnitude;
    }
    return true;
}
