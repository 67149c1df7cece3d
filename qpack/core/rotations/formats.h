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
    real sum = sum_of_magnitudes(q);
    *invalid = no_lanes();
    if (QPACK_RARELY(any(
            invert(both(at_most(splat(8 / TWO_TO_300), sum), at_most(sum, splat(TWO_TO_300))))))) {
        real largest = greater(largest_of(vector_of(q)), magnitude(q.w));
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
    return with_sign_bit(p, code, negated);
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
