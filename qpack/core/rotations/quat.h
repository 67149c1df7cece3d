/* Quaternions in lanes, and the steps that several formats share. Include a lanes header first. */
#ifndef QPACK_QUAT_H
#define QPACK_QUAT_H

#include "rotation.h"

typedef struct {
    real x, y, z, w;
} quat;

typedef struct {
    real x, y, z;
} triple;

/* A component's index, 0 to 3, as its two bits. */
typedef struct {
    mask low, high;
} position;

KERNEL quat make_quat(real x, real y, real z, real w) {
    quat q = {x, y, z, w};
    return q;
}

KERNEL triple make_triple(real x, real y, real z) {
    triple p = {x, y, z};
    return p;
}

KERNEL bool any(mask m) { return lane_bits(m) != 0; }
KERNEL mask pick_mask(mask m, mask a, mask b) { return either(both(m, a), unless(b, m)); }
KERNEL mask negative(real a) { return less(a, splat(0)); }
KERNEL mask is_zero(real a) { return equal(a, splat(0)); }
KERNEL word as_bit(mask m, int bit) { return word_if(m, splat_word((uint64_t)1 << bit)); }

/* The bits of a code that the family's own layout takes. */
KERNEL int payload_bits(const qpack_format *format) { return format->bits - format->sign; }

KERNEL triple vector_of(quat q) { return make_triple(q.x, q.y, q.z); }
KERNEL quat with_scalar(triple v, real w) { return make_quat(v.x, v.y, v.z, w); }
KERNEL triple scaled(triple v, real k) {
    return make_triple(mul(v.x, k), mul(v.y, k), mul(v.z, k));
}
KERNEL real twice(real a) { return mul(a, splat(2)); }
KERNEL real square(real a) { return mul(a, a); }
KERNEL real squared_length(triple v) { return (square(v.x) + square(v.y)) + square(v.z); }
KERNEL real length(quat q) { return root(squared_length(vector_of(q)) + square(q.w)); }

KERNEL real largest_of(triple v) {
    return greater(greater(magnitude(v.x), magnitude(v.y)), magnitude(v.z));
}

/* Unlike a maximum, this keeps a NaN. */
KERNEL real sum_of_magnitudes(quat q) {
    return (magnitude(q.x) + magnitude(q.y)) + (magnitude(q.z) + magnitude(q.w));
}

/* a / b, but 0 where b is 0. Callers have a = 0 there, or multiply the result by nothing. */
KERNEL real ratio_or_zero(real a, real b) { return a / pick(is_zero(b), splat(HUGE_VAL), b); }

KERNEL quat pick_quat(mask m, quat a, quat b) {
    return make_quat(pick(m, a.x, b.x), pick(m, a.y, b.y), pick(m, a.z, b.z), pick(m, a.w, b.w));
}

KERNEL quat negate_quat_if(mask m, quat q) {
    return make_quat(negate_if(m, q.x), negate_if(m, q.y), negate_if(m, q.z), negate_if(m, q.w));
}

/* Of q and -q, the one whose first non-zero component, in the order w, x, y, z, is positive. */
KERNEL quat upper_half(quat q, mask *negated) {
    real first = q.w;
    if (QPACK_RARELY(any(is_zero(first)))) {
        first = pick(is_zero(first), q.x, first);
        first = pick(is_zero(first), q.y, first);
        first = pick(is_zero(first), q.z, first);
    }
    *negated = negative(first);
    return negate_quat_if(*negated, q);
}

/* Moves each component on by as many places as `by` says, cyclically. */
KERNEL quat rolled(quat q, position by) {
#if LANES == 1 /* one lane can index memory, which is much faster than selecting */
    const real parts[7] = {q.y, q.z, q.w, q.x, q.y, q.z, q.w};
    const real *first = parts + 3 - (by.low + 2 * by.high);
    return make_quat(first[0], first[1], first[2], first[3]);
#else
    q = pick_quat(by.high, make_quat(q.z, q.w, q.x, q.y), q);
    return pick_quat(by.low, make_quat(q.w, q.x, q.y, q.z), q);
#endif
}

/* Finds the first component of largest magnitude, and returns the three that follow it in
 * cyclic order as x, y, z and itself as w, all negated if it is negative. */
KERNEL quat largest_last(quat q, position *at, mask *negated) {
    real x = magnitude(q.x), y = magnitude(q.y), z = magnitude(q.z), w = magnitude(q.w);
    at->high = less(greater(x, y), greater(z, w));
    at->low = pick_mask(at->high, less(z, w), less(x, y));
    q = rolled(make_quat(q.x, q.w, q.z, q.y), *at); /* reversed, so that it rolls backward */
    q = make_quat(q.w, q.z, q.y, q.x);
    *negated = negative(q.w);
    return negate_quat_if(*negated, q);
}

/* Undoes the reordering of largest_last(). */
KERNEL quat put_back(quat q, position at) { return rolled(make_quat(q.w, q.x, q.y, q.z), at); }

/* The index takes the top two bits of the payload. */
KERNEL word write_position(const qpack_format *format, position at) {
    return as_bit(at.low, payload_bits(format) - 2) | as_bit(at.high, payload_bits(format) - 1);
}

KERNEL position read_position(const qpack_format *format, word code) {
    position at = {bit_of(code, payload_bits(format) - 2), bit_of(code, payload_bits(format) - 1)};
    return at;
}

#endif
