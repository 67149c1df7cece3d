/* The grid that puts three numbers from -1 to 1 into three bit fields. Smallest-three, the ball
 * maps and the Euler formats share it. */
#ifndef QPACK_GRID_H
#define QPACK_GRID_H

#include "quat.h"

/* One field. Without +zero it has 2 * half equal cells; with it, one fewer. */
typedef struct {
    int shift;
    uint64_t all_ones;
    double half;  /* 2^(bits - 1) */
    double scale; /* cells for each unit of the number */
    double step;  /* 1 / scale */
    bool zero;
} axis;

KERNEL axis axis_of(const qpack_format *format, int i) {
    axis a;
    a.shift = (int)((i > 0 ? format->size[0] : 0) + (i > 1 ? format->size[1] : 0));
    a.all_ones = ((uint64_t)1 << format->size[i]) - 1;
    a.half = (double)((int64_t)1 << (format->size[i] - 1));
    a.scale = format->zero ? a.half - 0.5 : a.half;
    a.step = 1.0 / a.scale;
    a.zero = format->zero;
    return a;
}

KERNEL word write_field(axis a, real field) { return to_word(field) << a.shift; }
KERNEL real read_field(axis a, word code) {
    return to_real((code >> a.shift) & splat_word(a.all_ones));
}

/* Its whole part is the whole number nearest to |p| * scale, with halves rounded up. */
KERNEL real level_place(real p, double scale) { return mul(magnitude(p), splat(scale)) + 0.5; }

/* The whole number nearest to p * scale, halves away from zero, up to `most` either way. */
KERNEL real nearest_level(real p, double scale, double most) {
    return negate_if(negative(p), lesser(whole_part(level_place(p, scale)), splat(most)));
}

/* The number that quantise() rounds down. */
KERNEL real grid_place(axis a, real p) {
    return a.zero ? level_place(p, a.scale) : mul(p, splat(a.scale));
}

KERNEL word quantise(axis a, real p) {
    if (a.zero) return write_field(a, nearest_level(p, a.scale, a.half - 1) + splat(a.half));
    real cell = lesser(greater(round_down(grid_place(a, p)), splat(-a.half)), splat(a.half - 1));
    return write_field(a, cell + splat(a.half));
}

/* The centre of a field's cell. The symmetric grid has no use for the field 0. */
KERNEL real centre(axis a, word code, mask *refused) {
    real field = read_field(a, code);
    if (a.zero) *refused = either(*refused, is_zero(field));
    return mul(field - splat(a.zero ? a.half : a.half - 0.5), splat(a.step));
}

/* The least magnitude in the cell around p. */
KERNEL real inner_edge(axis a, real p) {
    return greater(magnitude(p) - mul(splat(a.step), splat(0.5)), splat(0));
}

/* A format with what its kernels derive from it, worked out once for a whole array. */
typedef struct {
    qpack_format format;
    axis axes[3];
    double inverse_radix; /* cube only */
} plan;

KERNEL plan plan_of(const qpack_format *format, qpack_family family) {
    plan p;
    memset(&p, 0, sizeof p);
    p.format = *format;
    if (family == QPACK_CUBE) {
        p.inverse_radix = 1.0 / format->size[0];
    } else if (family != QPACK_TORUS) {
        p.axes[0] = axis_of(format, 0);
        p.axes[1] = axis_of(format, 1);
        p.axes[2] = axis_of(format, 2);
    }
    return p;
}

KERNEL word with_sign_bit(const plan *p, word code, mask negated) {
    return p->format.sign ? code | as_bit(negated, p->format.bits - 1) : code;
}

KERNEL mask too_wide(const plan *p, word code) {
    return overlap(code, splat_word(~(uint64_t)1 << (p->format.bits - 1)));
}

KERNEL quat with_sign(const plan *p, word code, quat q) {
    if (p->format.sign) q = negate_quat_if(bit_of(code, p->format.bits - 1), q);
    if (LANE_BITS == 32) return q;
    return make_quat(q.x + 0.0, q.y + 0.0, q.z + 0.0, q.w + 0.0); /* -0 + 0 is +0 */
}

KERNEL word quantise_point(const plan *p, triple point) {
    return quantise(p->axes[0], point.x) | quantise(p->axes[1], point.y) |
           quantise(p->axes[2], point.z);
}

KERNEL triple centre_point(const plan *p, word code, mask *refused) {
    real x = centre(p->axes[0], code, refused), y = centre(p->axes[1], code, refused);
    return make_triple(x, y, centre(p->axes[2], code, refused));
}

KERNEL triple inner_corner(const plan *p, triple point) {
    return make_triple(inner_edge(p->axes[0], point.x), inner_edge(p->axes[1], point.y),
                       inner_edge(p->axes[2], point.z));
}

/* A cell is refused only if it lies beyond the reach of an encoder's rounding too. Binary32 errs by
 * under 2^-19 here, and leaves what is that close to binary64. */
#if LANE_BITS == 64
#define RIM 1.0000000000009095 /* 1 + 2^-40 */
#else
#define RIM (1 - 1.0 / (1 << 18))
#endif

/* Completes v to a unit quaternion. A cell at the rim may have its centre outside the ball. */
KERNEL quat restore_scalar(triple v) {
    real d = squared_length(v);
    mask outside = less(splat(1), d);
    real r = root(pick(outside, d, 1.0 - d));
    if (!any(outside)) return with_scalar(v, r);
    return with_scalar(scaled(v, 1.0 / pick(outside, r, splat(1))), pick(outside, splat(0), r));
}

#endif
