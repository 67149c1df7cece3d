/* The kernels of convert.h for matrices, Euler angles and the ball maps. */
#ifndef QPACK_REPRESENTATIONS_H
#define QPACK_REPRESENTATIONS_H

#include "algebra.h"
#include "ball.h"
#include "euler.h"

/* The diagonal is left unreduced: 1 - 2(y^2 + z^2) would keep angles less well. */
OPERATION(to_matrix) {
    quat q = quat_in(it, 0);
    real xx = square(q.x), yy = square(q.y), zz = square(q.z), ww = square(q.w);
    real k = 1.0 / ((xx + yy) + (zz + ww)), k2 = twice(k), *m = it->out;
    real xy = mul(q.x, q.y), xz = mul(q.x, q.z), yz = mul(q.y, q.z);
    real wx = mul(q.w, q.x), wy = mul(q.w, q.y), wz = mul(q.w, q.z);
    m[0] = ((ww + xx) - (yy + zz)) * k;
    m[1] = (xy - wz) * k2;
    m[2] = (xz + wy) * k2;
    m[3] = (xy + wz) * k2;
    m[4] = ((ww + yy) - (xx + zz)) * k;
    m[5] = (yz - wx) * k2;
    m[6] = (xz - wy) * k2;
    m[7] = (yz + wx) * k2;
    m[8] = ((ww + zz) - (xx + yy)) * k;
}

/* How far a product of two rows may be from that of a rotation matrix. */
#define MATRIX_TOLERANCE 0.2

KERNEL mask rows_give(const real *a, const real *b, double expected) {
    real found = mul(a[0], b[0]) + mul(a[1], b[1]) + mul(a[2], b[2]);
    return at_most(magnitude(found - expected), splat(MATRIX_TOLERANCE));
}

KERNEL mask is_rotation(const real *m) {
    real determinant = mul(m[0], mul(m[4], m[8]) - mul(m[5], m[7])) +
                       mul(m[1], mul(m[5], m[6]) - mul(m[3], m[8])) +
                       mul(m[2], mul(m[3], m[7]) - mul(m[4], m[6]));
    mask lengths =
        both(both(rows_give(m, m, 1), rows_give(m + 3, m + 3, 1)), rows_give(m + 6, m + 6, 1));
    mask angles =
        both(both(rows_give(m, m + 3, 0), rows_give(m, m + 6, 0)), rows_give(m + 3, m + 6, 0));
    return both(both(lengths, angles), less(splat(0), determinant));
}

/* Standing in for 1 below, this makes a uniform scale cancel. */
KERNEL real scale_of(const real *m) {
    triple x = {m[0], m[1], m[2]}, y = {m[3], m[4], m[5]}, z = {m[6], m[7], m[8]};
    return root(mul(squared_length(x) + squared_length(y) + squared_length(z), splat(1.0 / 3)));
}

/* Mike Day's method without branches. The signs of two sums on the diagonal choose a component
 * that is at least 1/2, and the result is the quaternion times four times that component. */
KERNEL quat day(const real *m, real one) {
    mask low = negative(m[8]);
    real a = m[0] + negate_if(low, m[4]);
    mask second = negative(a), odd = differ(low, second);
    quat e = {m[7] - negate_if(second, m[5]), m[2] - negate_if(odd, m[6]),
              m[3] - negate_if(low, m[1]), one + magnitude(m[8]) + magnitude(a)};
    e = pick_quat(low, make_quat(e.z, e.w, e.x, e.y), e);
    return pick_quat(odd, make_quat(e.y, e.x, e.w, e.z), e);
}

OPERATION(from_matrix) {
    it->bad = invert(is_rotation(it->in[0]));
    quat_out(it, unit(day(it->in[0], scale_of(it->in[0]))));
}

/* Each magnitude is the length of a row of 4 q q^T, so it draws on all nine elements. */
OPERATION(from_noisy_matrix) {
    const real *m = it->in[0];
    it->bad = invert(is_rotation(m));
    real wx = m[7] - m[5], wy = m[2] - m[6], wz = m[3] - m[1], yz = m[7] + m[5], xz = m[2] + m[6],
         xy = m[3] + m[1];
    real one = scale_of(m);
    quat signs = day(m, one);
    quat q = {
        negate_if(negative(signs.x), length(make_quat(one + m[0] - m[4] - m[8], xy, xz, wx))),
        negate_if(negative(signs.y), length(make_quat(xy, one - m[0] + m[4] - m[8], yz, wy))),
        negate_if(negative(signs.z), length(make_quat(xz, yz, one - m[0] - m[4] + m[8], wz))),
        negate_if(negative(signs.w), length(make_quat(wx, wy, wz, one + m[0] + m[4] + m[8])))};
    quat_out(it, unit(q));
}

/* Every sequence is ZXZ or ZYX with the axes renamed, and one of them perhaps reversed. */
OPERATION(to_euler) {
    const int i = job->axes[0], j = job->axes[1], k = 3 - i - j;
    const bool proper = job->axes[2] == i, cyclic = j == (i + 1) % 3;
    real w = it->in[0][3], first = it->in[0][i], second = it->in[0][j], third = it->in[0][k];
    if (proper && !cyclic) third = 0.0 - third;
    if (!proper && cyclic) second = 0.0 - second;
    euler_angles e = proper ? euler_split(w, first, second, third)
                            : euler_split(w - second, first + third, w + second, first - third);

    /* At gimbal lock only a sum or a difference means anything. It all goes to the caller's first
     * angle. The margin is the input's own rounding, in half turns. */
    const real margin = splat(job->in[0].single ? 3e-8 : 1e-15);
    mask low = less(e.tilt, margin), high = less(0.5 - margin, e.tilt), locked = either(low, high),
         wrapped = no_lanes();
    real whole = pick(low, e.first + e.last, e.first - e.last), none = splat(0);
    e.first = pick(locked, job->extrinsic ? none : whole, e.first);
    e.last = pick(locked, job->extrinsic ? negate_if(high, whole) : none, e.last);

    real middle = twice(e.tilt);
    if (!proper) middle = cyclic ? 0.5 - middle : middle - 0.5;
    real outer[2] = {euler_wrap(e.first, &wrapped) + 0.0, euler_wrap(e.last, &wrapped) + 0.0};
    it->out[0] = outer[job->extrinsic] * job->half_turn;
    it->out[1] = middle * job->half_turn;
    it->out[2] = outer[!job->extrinsic] * job->half_turn;
}

KERNEL quat about_axis(const qpack_conversion *job, operands *it, int n) {
    real angle = job->extrinsic ? it->in[0][2 - n] : it->in[0][n], none = splat(0);
    turn t = turn_by(moderate(it, angle / (2 * job->half_turn)));
    int along = job->axes[n];
    return make_quat(along == 0 ? t.sin : none, along == 1 ? t.sin : none,
                     along == 2 ? t.sin : none, t.cos);
}

OPERATION(from_euler) {
    quat q =
        product(product(about_axis(job, it, 0), about_axis(job, it, 1)), about_axis(job, it, 2));
    quat_out(it, make_quat(q.x + 0.0, q.y + 0.0, q.z + 0.0, q.w + 0.0));
}

/* clang-format off */
#define BALL_MAPS(X)                                                                               \
    X(QPACK_DROP_SCALAR, drop_scalar) X(QPACK_HALF_ANGLE, half_angle) X(QPACK_CAYLEY, cayley)      \
    X(QPACK_HALF_ANGLE_STRETCH, half_angle_stretch) X(QPACK_HARMONIC_MEAN, harmonic_mean)          \
    X(QPACK_EXP_MAP, exp_map)
/* clang-format on */

OPERATION(to_ball) {
    mask negated;
    quat q = upper_half(quat_in(it, 0), &negated);
    real k = splat(0);
#define TO_BALL(constant, name)                                                                    \
    if (job->family == constant) k = name##_to_ball(q);
    BALL_MAPS(TO_BALL)
    it->out[0] = q.x * k;
    it->out[1] = q.y * k;
    it->out[2] = q.z * k;
}

OPERATION(from_ball) {
    triple p = {moderate(it, it->in[0][0]), moderate(it, it->in[0][1]), moderate(it, it->in[0][2])};
    real reach =
        job->family == QPACK_HALF_ANGLE_STRETCH ? square(largest_of(p)) : squared_length(p);
    /* The margin leaves room for points that were stored as float16. */
    it->bad = either(it->bad, less(splat(1.01), reach));
    quat q = with_scalar(p, splat(1));
#define FROM_BALL(constant, name)                                                                  \
    if (job->family == constant) q = name##_from_ball(p);
    BALL_MAPS(FROM_BALL)
    quat_out(it, q);
}

#endif
