/* Other engines' 32-bit "smallest three" formats, bit for bit. They compute in float32. A binary64
 * sum, product, quotient or root of float32 numbers, rounded by single(), is the float32 result. */
#ifndef QPACK_ENGINES_H
#define QPACK_ENGINES_H

#include "smallest_three.h"

#define MIRROR_RANGE 0.7071070075035095          /* float32 0.707107 */
#define ROOT_HALF_SINGLE 0.7071067690849304      /* float32 of the root of 1/2 */
#define UNITY_ENCODE_SCALE 722.6631469726562     /* float32 722.663147 */
#define UNITY_DECODE_SCALE 0.0013837706064805388 /* float32 0.00138377061 */

KERNEL real single_square(real a) { return single(mul(a, a)); }

KERNEL real single_length(quat q) {
    real sum = single(single_square(q.x) + single_square(q.y));
    return single(root(single(single(sum + single_square(q.z)) + single_square(q.w))));
}

KERNEL quat single_unit(quat q) {
    real size = single_length(q);
    return make_quat(single(q.x / size), single(q.y / size), single(q.z / size),
                     single(q.w / size));
}

/* Rounds to float32. A quaternion whose squared length is outside some limits is normalised first,
 * because the engine would get it wrong. Any other is left as the engine would take it. */
KERNEL quat as_engine_input(quat q, double least, double most) {
    real d = squared_length(vector_of(q)) + square(q.w);
    mask outside = either(less(d, splat(least)), less(splat(most), d));
    if (any(outside)) {
        real k = pick(outside, 1.0 / root(d), splat(1));
        q = with_scalar(scaled(vector_of(q), k), mul(q.w, k));
    }
    return make_quat(single(q.x), single(q.y), single(q.z), single(q.w));
}

KERNEL quat nearly_unit(quat q) { return as_engine_input(q, 1 - 1.0 / 65536, 1 + 1.0 / 65536); }

/* The three components that are not the first largest, in rising order. */
KERNEL triple kept_parts(quat q, position *at, mask *negated) {
    largest_last(q, at, negated);
    return make_triple(pick(either(at->low, at->high), q.x, q.y), pick(at->high, q.y, q.z),
                       pick(both(at->low, at->high), q.z, q.w));
}

KERNEL quat with_largest(triple v, real largest, position at) {
    return pick_quat(at.high,
                     make_quat(v.x, v.y, pick(at.low, v.z, largest), pick(at.low, largest, v.z)),
                     make_quat(pick(at.low, v.x, largest), pick(at.low, largest, v.x), v.y, v.z));
}

KERNEL word engine_code(const plan *p, real a, real b, real c, position at) {
    return to_word(a) << 20 | to_word(b) << 10 | to_word(c) | write_position(&p->format, at);
}

/* Where the three parts are longer than 1, the engine gives NaN or the identity. */
KERNEL real engine_largest(real left, mask *refused) {
    *refused = either(*refused, negative(left));
    return single(root(greater(left, splat(0))));
}

KERNEL real mirror_field(real part, mask negated) {
    real share = single(single(negate_if(negated, part) + MIRROR_RANGE) / (2 * MIRROR_RANGE));
    return whole_part(greater(single(share * 1023.0), splat(0)));
}

KERNEL word mirror_encode(const plan *p, quat q, mask *negated) {
    position at;
    triple v = kept_parts(nearly_unit(q), &at, negated);
    return engine_code(p, mirror_field(v.x, *negated), mirror_field(v.y, *negated),
                       mirror_field(v.z, *negated), at);
}

KERNEL real mirror_part(word field) {
    return single(single(single(to_real(field & 1023) / 1023.0) * (2 * MIRROR_RANGE)) -
                  MIRROR_RANGE);
}

KERNEL quat mirror_decode(const plan *p, word code, mask *refused) {
    triple v = {mirror_part(code >> 20), mirror_part(code >> 10), mirror_part(code)};
    real left =
        single(single(single(1.0 - single_square(v.x)) - single_square(v.y)) - single_square(v.z));
    return single_unit(
        with_largest(v, engine_largest(left, refused), read_position(&p->format, code)));
}

/* The other three have a sign bit and nine bits of magnitude, and differ only in arithmetic. */

KERNEL real unity_ngo_level(real size) { /* adding 2^52 rounds to a whole number, ties to even */
    return (single(size * UNITY_ENCODE_SCALE) + 4503599627370496.0) - 4503599627370496.0;
}
KERNEL real unity_ngo_size(real level) { return single(level * UNITY_DECODE_SCALE); }

KERNEL real crazyflie_level(real size) {
    return whole_part(mul(splat(511), size / ROOT_HALF) + 0.5);
}
KERNEL real crazyflie_size(real level) { return single(level * ROOT_HALF / 511.0); }

KERNEL real spz_level(real size) {
    return whole_part(single(single(511.0 * single(size / ROOT_HALF_SINGLE)) + 0.5));
}
KERNEL real spz_size(real level) { return single(single(level * ROOT_HALF_SINGLE) / 511.0); }

/* spz normalises by itself, which works for any length whose square float32 can hold. */
KERNEL quat spz_input(quat q) { return single_unit(as_engine_input(q, 1e-30, 1e30)); }

/* The sign bit comes from two comparisons, so a zero part of a negative quaternion has it set. */
KERNEL real signed_field(real level, real part, mask negated) {
    return pick(differ(negative(part), negated), level + 512.0, level);
}

#define SIGN_AND_MAGNITUDE(name, input)                                                            \
    KERNEL word name##_encode(const plan *p, quat q, mask *negated) {                              \
        position at;                                                                               \
        triple v = kept_parts(input(q), &at, negated);                                             \
        return engine_code(p, signed_field(name##_level(magnitude(v.x)), v.x, *negated),           \
                           signed_field(name##_level(magnitude(v.y)), v.y, *negated),              \
                           signed_field(name##_level(magnitude(v.z)), v.z, *negated), at);         \
    }                                                                                              \
    KERNEL quat name##_decode(const plan *p, word code, mask *refused) {                           \
        triple v = {negate_if(bit_of(code, 29), name##_size(to_real(code >> 20 & 511))),           \
                    negate_if(bit_of(code, 19), name##_size(to_real(code >> 10 & 511))),           \
                    negate_if(bit_of(code, 9), name##_size(to_real(code & 511)))};                 \
        real sum = single(single(single_square(v.z) + single_square(v.y)) + single_square(v.x));   \
        return with_largest(v, engine_largest(single(1.0 - sum), refused),                         \
                            read_position(&p->format, code));                                      \
    }

SIGN_AND_MAGNITUDE(unity_ngo, nearly_unit)
SIGN_AND_MAGNITUDE(crazyflie, nearly_unit)
SIGN_AND_MAGNITUDE(spz, spz_input)

#endif
