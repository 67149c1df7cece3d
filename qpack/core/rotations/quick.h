/* The formats' own kernels in binary32 lanes, which are twice as many. Include a lanes header
 * first, with LANE_BITS as 32.
 *
 * A code depends on which side of a few boundaries some computed numbers fall. Here those numbers
 * are slightly off, by bounds that are derived below. A lane that is farther than its bound from
 * every boundary has the specification's code. Any other is marked as in doubt, and bulk.c has it
 * done again in binary64.
 *
 * The bounds count roundings. Each is a relative error of at most U, and fusing two operations only
 * removes one. A relative error adds up through products and quotients, is halved by a root, and
 * does not grow in a sum of positive terms. Every guard has most of a U to spare, which covers
 * products of errors and the binary64 result's own error, 2^29 times smaller. Comparing inputs, as
 * in finding the largest, is exact.
 *
 * Decoding in binary32 is for jobs that ask for it, and for cube and smallest-three. It leaves to
 * binary64 every code that may be refused: cube compares whole numbers, and smallest-three has RIM.
 * A cube's component has 9 roundings: 2 in t, 5 in its length, the inverse and the product. A kept
 * component of smallest-three has under 4, and the sum of their squares under 11. With 6 bits or
 * more that sum is below 0.8, so the restored component is within 11 U. Each is below 1e-6. */
#ifndef QPACK_QUICK_H
#define QPACK_QUICK_H

#include "ball.h"
#include "cube.h"
#include "loops.h"
#include "smallest_three.h"

#define U (1.0 / (1 << 24))

/* Lanes that hold no rotation, or one so long or short that a square could overflow or vanish. */
KERNEL mask extreme(quat q) {
    const real sum = sum_of_magnitudes(q);
    return invert(both(at_most(splat(1.0 / (1 << 30)), sum), at_most(sum, splat(1 << 30))));
}

/* cube_warp() rounds its numerator, its denominator and their quotient, and 3|part|, which is at
 * most 3/11 of the denominator. That is under 3.3 U of s, and s is at most n / 2.
 *
 * The distance to the even lattice moves by no more than the three coordinates do. Its two sums,
 * and s + 0.5 just below 1, add under 3 U. Once the lattice is sure, a coordinate is the nearest on
 * it, and could change only at half a step from there. */
KERNEL mask cube_in_doubt(const plan *p, triple s, const cube_rounding *to) {
    const double guard = 4 * U * ((p->format.size[0] - 1) / 2);
    const triple off = {s.x - to->point.x, s.y - to->point.y, s.z - to->point.z};
    return either(less(magnitude(to->distance - 0.75), splat(3 * guard + 4 * U)),
                  less(splat(0.5 - guard - U), largest_of(off)));
}

/* A length has 3 roundings: 4 in the sum of squares, halved, and the root. So a point has:
 *
 *   drop-scalar          5   the length, its inverse, the product with a part
 *   smallest-three       6   the same, and the root of 2
 *   cayley               6   as drop-scalar, and a sum
 *   half-angle           7   size * (size + w) has 8, its root 5
 *   half-angle-stretch   9   d has 3, the quotient 12, its root 7
 *   harmonic-mean        9   the root has 5, the denominator 6, the constant 1
 *
 * grid_place() adds 2, and its whole numbers are the boundaries. A part that is exactly zero is
 * exact here too. Any other that underflows to zero is in doubt. */
KERNEL mask axis_in_doubt(axis a, real part, real p) {
    const real place = magnitude(grid_place(a, p));
    const real gap = magnitude(place - whole_part(place + 0.5));
    return unless(at_most(gap, place * splat(12 * U)), is_zero(part));
}

KERNEL word quantise_or_doubt(const plan *p, quat q, triple point, mask *doubt) {
    *doubt = either(
        either(axis_in_doubt(p->axes[0], q.x, point.x), axis_in_doubt(p->axes[1], q.y, point.y)),
        axis_in_doubt(p->axes[2], q.z, point.z));
    return quantise_point(p, point);
}

/* As encode_lanes(), for the families on the grid. A lane in *doubt has no code yet. */
KERNEL word encode_quickly(const plan *p, qpack_family family, quat q, mask *doubt) {
    const mask unsafe = extreme(q);
    word code = splat_word(0);
    mask negated = no_lanes();
    *doubt = invert(no_lanes());
    switch (family) {
    case QPACK_SMALLEST_THREE: {
        position at;
        const triple point = smallest_three_point(&q, &at, &negated);
        code = quantise_or_doubt(p, q, point, doubt) | write_position(&p->format, at);
    } break;
#define BALL_CASE(constant, kernel)                                                                \
    case constant:                                                                                 \
        q = upper_half(q, &negated);                                                               \
        code = quantise_or_doubt(p, q, scaled(vector_of(q), kernel##_to_ball(q)), doubt);          \
        break;
        QUICK_BALL_FAMILIES(BALL_CASE)
    default: break;
    }
    *doubt = either(*doubt, unsafe);
    return with_sign_bit(p, code, negated);
}

#endif
