/* euler-zxz and euler-zyx. Both split a quaternion into two plane vectors: the direction of
 * one is half the sum of the outer angles, that of the other half their difference, and the
 * ratio of their lengths gives the middle angle. This loses nothing near gimbal lock. */
#ifndef QPACK_EULER_H
#define QPACK_EULER_H

#include "grid.h"
#include "trig.h"

/* In half turns. tilt is from 0 to 1/2; first and last are from -2 to 2. */
typedef struct {
    real tilt, first, last;
} euler_angles;

/* From the vectors (a, b) and (c, d). */
KERNEL euler_angles euler_split(real a, real b, real c, real d) {
    real sum = angle_of(b, a), difference = angle_of(d, c);
    real tilt = quadrant_angle(root(square(c) + square(d)), root(square(a) + square(b)));
    euler_angles angles = {tilt, sum + difference, sum - difference};
    return angles;
}

/* Each whole turn taken off an outer angle negates the quaternion. */
KERNEL real euler_wrap(real angle, mask *negated) {
    mask above = less(splat(1), angle), below = at_most(angle, splat(-1));
    *negated = differ(*negated, either(above, below));
    return pick(above, angle - 2.0, pick(below, angle + 2.0, angle));
}

/* With +zero an outer angle keeps all its levels: on a circle they are symmetric as they are. */
KERNEL word euler_quantise(axis a, real angle, mask *negated) {
    angle = euler_wrap(angle, negated);
    if (!a.zero) return quantise(a, angle);
    real level = nearest_level(angle, a.half, a.half);
    mask wraps = equal(level, splat(a.half));
    *negated = differ(*negated, wraps);
    return write_field(a, negate_if(wraps, level) + a.half);
}

KERNEL word euler_write_outer(const plan *p, euler_angles angles, mask *negated) {
    word first = euler_quantise(p->axes[1], angles.first, negated);
    return first | euler_quantise(p->axes[2], angles.last, negated);
}

/* Half of an outer angle. */
KERNEL real euler_half_centre(axis a, word code) {
    return mul(read_field(a, code) - (a.zero ? a.half : a.half - 0.5), splat(0.5 / a.half));
}

/* The two vectors (x, y) and (z, w), given their lengths. */
KERNEL quat euler_join(const plan *p, word code, real sum_length, real difference_length) {
    real first = euler_half_centre(p->axes[1], code), last = euler_half_centre(p->axes[2], code);
    turn sum = turn_by(first + last), difference = turn_by(first - last);
    return make_quat(mul(sum_length, sum.cos), mul(sum_length, sum.sin),
                     mul(difference_length, difference.cos),
                     mul(difference_length, difference.sin));
}

KERNEL word euler_write_middle(const plan *p, real tilt) {
    return quantise(p->axes[0], mul(tilt, splat(4)) - 1.0);
}

KERNEL word euler_zxz_encode(const plan *p, quat q, mask *negated) {
    const axis a = p->axes[0];
    q = upper_half(q, negated);
    euler_angles angles = euler_split(q.w, q.z, q.x, q.y);
    /* The identity is at the end of this middle angle's range, so +zero puts levels at the ends. */
    word middle = a.zero ? write_field(a, round_down(mul(angles.tilt, splat(4 * a.scale)) + 0.5))
                         : euler_write_middle(p, angles.tilt);
    return middle | euler_write_outer(p, angles, negated);
}

KERNEL quat euler_zxz_decode(const plan *p, word code, mask *refused) {
    const axis a = p->axes[0];
    (void)refused;
    turn tilt = turn_by(mul(read_field(a, code) + (a.zero ? 0 : 0.5), splat(0.25 * a.step)));
    quat t = euler_join(p, code, tilt.cos, tilt.sin);
    return make_quat(t.z, t.w, t.y, t.x);
}

KERNEL word euler_zyx_encode(const plan *p, quat q, mask *negated) {
    q = upper_half(q, negated);
    euler_angles angles = euler_split(q.w - q.y, q.z + q.x, q.w + q.y, q.z - q.x);
    return euler_write_middle(p, angles.tilt) | euler_write_outer(p, angles, negated);
}

KERNEL quat euler_zyx_decode(const plan *p, word code, mask *refused) {
    turn pitch = turn_by(mul(centre(p->axes[0], code, refused), splat(0.25)));
    quat t = euler_join(p, code, (pitch.cos - pitch.sin) * 0.5, (pitch.cos + pitch.sin) * 0.5);
    return make_quat(t.y - t.w, t.z - t.x, t.y + t.w, t.z + t.x);
}

#endif
