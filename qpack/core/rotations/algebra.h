/* The kernels of convert.h that take quaternions to quaternions. Inputs have been admitted. */
#ifndef QPACK_ALGEBRA_H
#define QPACK_ALGEBRA_H

#include "convert.h"
#include "trig.h"

/* The inputs and the output of one kernel, each as up to nine numbers. */
typedef struct {
    real in[3][9], out[9];
    mask bad;
} operands;

KERNEL quat quat_in(const operands *it, int i) {
    return make_quat(it->in[i][0], it->in[i][1], it->in[i][2], it->in[i][3]);
}
KERNEL void quat_out(operands *it, quat q) {
    it->out[0] = q.x;
    it->out[1] = q.y;
    it->out[2] = q.z;
    it->out[3] = q.w;
}
KERNEL quat times(quat q, real k) { return with_scalar(scaled(vector_of(q), k), mul(q.w, k)); }
KERNEL quat plus(quat a, quat b) { return make_quat(a.x + b.x, a.y + b.y, a.z + b.z, a.w + b.w); }
KERNEL quat minus(quat a, quat b) { return make_quat(a.x - b.x, a.y - b.y, a.z - b.z, a.w - b.w); }
KERNEL quat unit(quat q) { return times(q, 1.0 / length(q)); }
KERNEL real dot(quat a, quat b) {
    return (mul(a.x, b.x) + mul(a.y, b.y)) + (mul(a.z, b.z) + mul(a.w, b.w));
}

/* Marks lanes where a number is NaN, or too large for turn_by(), and makes it zero. */
KERNEL real moderate(operands *it, real a) {
    mask fine = at_most(magnitude(a), splat(1e8));
    it->bad = either(it->bad, invert(fine));
    return pick(fine, a, splat(0));
}

/* Rotates by b, then by a. */
KERNEL quat product(quat a, quat b) {
    return make_quat(mul(a.w, b.x) + mul(a.x, b.w) + mul(a.y, b.z) - mul(a.z, b.y),
                     mul(a.w, b.y) + mul(a.y, b.w) + mul(a.z, b.x) - mul(a.x, b.z),
                     mul(a.w, b.z) + mul(a.z, b.w) + mul(a.x, b.y) - mul(a.y, b.x),
                     mul(a.w, b.w) - mul(a.x, b.x) - mul(a.y, b.y) - mul(a.z, b.z));
}

#define OPERATION(name)                                                                            \
    KERNEL void do_##name(const qpack_conversion *job QPACK_UNUSED, operands *it)

OPERATION(normalise) { quat_out(it, unit(quat_in(it, 0))); }

OPERATION(inverse) {
    quat q = unit(quat_in(it, 0));
    quat_out(it, make_quat(0.0 - q.x, 0.0 - q.y, 0.0 - q.z, q.w));
}

OPERATION(square_root) {
    mask negated;
    quat q = upper_half(quat_in(it, 0), &negated);
    quat_out(it, unit(with_scalar(vector_of(q), q.w + length(q))));
}

OPERATION(multiply) { quat_out(it, product(unit(quat_in(it, 0)), unit(quat_in(it, 1)))); }

/* The sum and difference of two unit quaternions are perpendicular, and their lengths give the
 * arc between them to full precision, however short it is. */
typedef struct {
    quat from, to, sum, difference;
    real sum_length, difference_length, half_arc;
} arc_span;

KERNEL arc_span span_of(const operands *it) {
    arc_span s;
    s.from = unit(quat_in(it, 0));
    s.to = unit(quat_in(it, 1));
    s.to = negate_quat_if(negative(dot(s.from, s.to)), s.to);
    s.sum = plus(s.to, s.from);
    s.difference = minus(s.to, s.from);
    s.sum_length = length(s.sum);
    s.difference_length = length(s.difference);
    s.half_arc = quadrant_angle(s.difference_length, s.sum_length);
    return s;
}

OPERATION(slerp) {
    arc_span s = span_of(it);
    real t = moderate(it, it->in[2][0]);
    turn along = turn_by(mul(twice(t) - 1.0, s.half_arc));
    quat q = plus(times(s.sum, along.cos / s.sum_length),
                  times(s.difference, ratio_or_zero(along.sin, s.difference_length)));
    quat_out(it, pick_quat(is_zero(t), s.from, pick_quat(equal(t, splat(1)), s.to, q)));
}

OPERATION(angle_between) { it->out[0] = span_of(it).half_arc * (4 * job->half_turn); }

/* Ken Shoemake's map from three numbers that are uniform on [0, 1). */
OPERATION(uniform) {
    real inner = root(it->in[0][0]), outer = root(1.0 - it->in[0][0]);
    turn a = turn_by(twice(it->in[0][1])), b = turn_by(twice(it->in[0][2]));
    quat_out(it, make_quat(outer * a.sin, outer * a.cos, inner * b.sin, inner * b.cos));
}

#endif
