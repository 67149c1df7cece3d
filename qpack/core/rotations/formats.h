/* Every family's kernels, and the steps before and after them. Include a lanes header first.
 *
 * A family NAME in QPACK_FAMILIES has two kernels:
 *   word NAME_encode(plan, quat q, mask *negated)     *negated: the code stands for -q
 *   quat NAME_decode(plan, word code, mask *refused)  adds the codes it refuses to *refused */
#ifndef QPACK_FORMATS_H
#define QPACK_FORMATS_H

#include "ball.h"
#include "cube.h"
#include "engines.h"
#include "euler.h"
#include "smallest_three.h"
#include "torus.h"

#define TWO_TO_300 2.037035976334486e+90
#define TWO_TO_700 5.260135901548374e+210

/* Brings a very long or short quaternion to where its squares neither overflow nor vanish.
 * Lanes that hold no rotation are marked, and become the identity. */
KERNEL quat admit(quat q, mask *invalid) {
    real x = magnitude(q.x), y = magnitude(q.y), z = magnitude(q.z), w = magnitude(q.w);
    real sum = (x + y) + (z + w); /* unlike a maximum, a sum keeps a NaN */
    *invalid = no_lanes();
    if (QPACK_RARELY(any(
            invert(both(at_most(splat(8 / TWO_TO_300), sum), at_most(sum, splat(TWO_TO_300))))))) {
        real largest = greater(greater(x, y), greater(z, w));
        *invalid = invert(both(less(splat(0), sum), at_most(largest, splat(DBL_MAX))));
        real k = pick(less(splat(TWO_TO_300), largest), splat(1 / TWO_TO_700),
                      pick(less(largest, splat(1 / TWO_TO_300)), splat(TWO_TO_700), splat(1)));
        q = pick_quat(*invalid, make_quat(splat(0), splat(0), splat(0), splat(1)),
                      with_scalar(scaled(vector_of(q), k), mul(q.w, k)));
    }
    return q;
}

/* Callers pass a constant family, so that one kernel is left of the switch. */
KERNEL word encode_lanes(const plan *p, qpack_family family, quat q, mask *invalid) {
    word code = splat_word(0);
    mask negated = no_lanes();
    q = admit(q, invalid);
    switch (family) {
#define ENCODE_CASE(constant, kernel, name)                                                        \
    case constant: code = kernel##_encode(p, q, &negated); break;
        QPACK_FAMILIES(ENCODE_CASE)
    default: break;
    }
    return p->format.sign ? code | as_bit(negated, p->format.bits - 1) : code;
}

KERNEL mask too_wide(const plan *p, word code) {
    return overlap(code, splat_word(~(uint64_t)1 << (p->format.bits - 1)));
}

KERNEL quat with_sign(const plan *p, word code, quat q) {
    if (p->format.sign) q = negate_quat_if(bit_of(code, p->format.bits - 1), q);
    return make_quat(q.x + 0.0, q.y + 0.0, q.z + 0.0, q.w + 0.0); /* -0 + 0 is +0 */
}

KERNEL quat decode_lanes(const plan *p, qpack_family family, word code, mask *refused) {
    quat q = {splat(0), splat(0), splat(0), splat(1)};
    *refused = too_wide(p, code);
    switch (family) {
#define DECODE_CASE(constant, kernel, name)                                                        \
    case constant: q = kernel##_decode(p, code, refused); break;
        QPACK_FAMILIES(DECODE_CASE)
    default: break;
    }
    return with_sign(p, code, q);
}

#endif
