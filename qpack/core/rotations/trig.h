/* Sine, cosine and arctangent as the specification's polynomials. Angles are in half turns
 * (1 is 180 degrees), so that reducing them is exact. Errors are a few parts in 10^16. */
#ifndef QPACK_TRIG_H
#define QPACK_TRIG_H

#include "quat.h"

/* Chebyshev fits in u = r^2, lowest power first: of sin(pi r) / r and (cos(pi r) - 1) / u for
 * |r| <= 1/4, and of atan(r) / (pi r) for |r| <= tan(pi / 8). */
static const double SINE[7] = {3.141592653589793,   -5.167712780049954,  2.5501640398733763,
                               -0.5992645289396449, 0.08214586918000175, -0.007370021586907771,
                               0.000461531855383581};
static const double COSINE[7] = {
    -4.934802200544679,    4.058712126416765,    -1.3352627688538095,    0.23533063028399223,
    -0.025806887964701878, 0.001929493874894941, -0.00010370082971594627};
static const double ARCTANGENT[11] = {
    0.31830988618379064, -0.10610329539458131,  0.0636619772331129,   -0.04547284054993283,
    0.03536774943372183, -0.02893682935684834,  0.024477881224370165, -0.021136512402595516,
    0.01810653261253933, -0.013840149082206998, 0.006727437820604909};
#define TAN_EIGHTH_PI 0.41421356237309503

/* Polynomials are summed in pairs (Estrin's scheme): without fused multiply-add, Horner's
 * single chain would leave the processor waiting. */
KERNEL real terms2(const double *c, real u) { return splat(c[0]) + mul(splat(c[1]), u); }
KERNEL real terms3(const double *c, real u) { return terms2(c, u) + mul(splat(c[2]), square(u)); }
KERNEL real terms4(const double *c, real u) {
    return terms2(c, u) + mul(terms2(c + 2, u), square(u));
}

KERNEL real terms7(const double *c, real u) {
    return terms4(c, u) + mul(terms3(c + 4, u), square(square(u)));
}

KERNEL real terms11(const double *c, real u) {
    return terms4(c, u) + mul(terms7(c + 4, u), square(square(u)));
}

typedef struct {
    real cos, sin;
} turn;

/* For |angle| < 2^30. */
KERNEL turn turn_by(real angle) {
    real quarters = round_down(twice(angle) + 0.5);
    real r = angle - mul(quarters, splat(0.5)), u = square(r);
    real sine = mul(r, terms7(SINE, u)), cosine = 1.0 + mul(u, terms7(COSINE, u));
    word quadrant = to_word(quarters + 4294967296.0);
    mask odd = bit_of(quadrant, 0), far_side = bit_of(quadrant, 1);
    turn t = {negate_if(differ(odd, far_side), pick(odd, sine, cosine)),
              negate_if(far_side, pick(odd, cosine, sine))};
    return t;
}

/* The angle of (x, y) for x, y >= 0: from 0 to 1/2, and 0 at the origin. */
KERNEL real quadrant_angle(real y, real x) {
    real low = lesser(x, y), high = greater(x, y);
    mask diagonal = less(high * splat(TAN_EIGHTH_PI), low);
    real r = ratio_or_zero(pick(diagonal, low - high, low), pick(diagonal, low + high, high));
    real angle = mul(r, terms11(ARCTANGENT, square(r)));
    angle = pick(diagonal, 0.25 + angle, angle);
    return pick(less(x, y), 0.5 - angle, angle);
}

/* The angle of (x, y), from -1 to 1. The sign of a zero does not matter. */
KERNEL real angle_of(real y, real x) {
    real angle = quadrant_angle(magnitude(y), magnitude(x));
    return negate_if(negative(y), pick(negative(x), 1.0 - angle, angle));
}

#endif
