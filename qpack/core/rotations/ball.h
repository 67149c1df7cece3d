/* The ball maps: each takes a quaternion with w >= 0 to a point along its axis, inside the unit
 * ball. NAME_to_ball() gives the factor that scales (x, y, z) to that point, for a quaternion of
 * any length; NAME_from_ball() is the inverse. They follow Marc B. Reynolds's articles. */
#ifndef QPACK_BALL_H
#define QPACK_BALL_H

#include "grid.h"
#include "trig.h"

KERNEL real drop_scalar_to_ball(quat q) { return 1.0 / length(q); }
KERNEL quat drop_scalar_from_ball(triple p) { return restore_scalar(p); }

KERNEL real half_angle_to_ball(quat q) {
    real size = length(q);
    return 1.0 / root(size * (size + q.w));
}

KERNEL quat half_angle_from_ball(triple p) {
    real d = squared_length(p);
    return with_scalar(scaled(p, root(greater(2.0 - d, splat(0)))), 1.0 - d);
}

/* sqrt(1 - w) / max|v|, without the subtraction that would lose small angles. */
KERNEL real half_angle_stretch_to_ball(quat q) {
    real d = squared_length(vector_of(q)), size = root(d + square(q.w));
    return ratio_or_zero(root(d / (size * (size + q.w))), largest_of(vector_of(q)));
}

KERNEL quat half_angle_stretch_from_ball(triple p) {
    real r = largest_of(p), spread = greater(2.0 - square(r), splat(0));
    return with_scalar(scaled(p, r * root(ratio_or_zero(spread, squared_length(p)))),
                       1.0 - square(r));
}

KERNEL real cayley_to_ball(quat q) { return 1.0 / (length(q) + q.w); }

KERNEL quat cayley_from_ball(triple p) {
    real k = 2.0 / (1.0 + squared_length(p));
    return with_scalar(scaled(p, k), k - 1.0);
}

KERNEL real harmonic_mean_to_ball(quat q) {
    real size = length(q), sum = size + q.w;
    return splat(2.414213562373095 /* 1 + sqrt 2 */) / (sum + root(twice(size) * sum));
}

KERNEL quat harmonic_mean_from_ball(triple p) {
    real a = mul(squared_length(p), splat(0.1715728752538099 /* 3 - 2 sqrt 2 */));
    real c = 1.0 / square(1.0 + a);
    real k = (splat(1.6568542494923801 /* 4 (sqrt 2 - 1) */) * (1.0 - a)) * c;
    return with_scalar(scaled(p, k), mul(1.0 + mul(a, a - 6.0), c));
}

KERNEL real exp_map_to_ball(quat q) {
    real r = root(squared_length(vector_of(q))), angle = quadrant_angle(r, q.w);
    return ratio_or_zero(twice(angle), r);
}

KERNEL quat exp_map_from_ball(triple p) {
    real r = root(squared_length(p));
    turn t = turn_by(mul(r, splat(0.5)));
    return with_scalar(scaled(p, ratio_or_zero(t.sin, r)), t.cos);
}

/* A cell wholly outside the ball is refused, unless the map fills the whole cube. */
#define BALL_FORMAT(name, fills_cube)                                                              \
    KERNEL word name##_encode(const plan *p, quat q, mask *negated) {                              \
        q = upper_half(q, negated);                                                                \
        return quantise_point(p, scaled(vector_of(q), name##_to_ball(q)));                         \
    }                                                                                              \
    KERNEL quat name##_decode(const plan *p, word code, mask *refused) {                           \
        triple point = centre_point(p, code, refused);                                             \
        if (!fills_cube)                                                                           \
            *refused = either(*refused, less(splat(RIM), squared_length(inner_corner(p, point)))); \
        return name##_from_ball(point);                                                            \
    }

BALL_FORMAT(drop_scalar, false)
BALL_FORMAT(half_angle, false)
BALL_FORMAT(half_angle_stretch, true)
BALL_FORMAT(cayley, false)
BALL_FORMAT(harmonic_mean, false)
BALL_FORMAT(exp_map, false)

#endif
