/* The C core of qpack, joined into one file by `qpack schema export-c`. Do not edit.
 * Copyright (c) 2026 The qpack authors. MIT licence. */
/* What core/ asks of a compiler, so that every build computes the same bits.
 *
 * Private to core/: include it first in each .c file, and never from a public header,
 * because its pragmas hold for the rest of the file. */
#ifndef QPACK_PORTABLE_H
#define QPACK_PORTABLE_H

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) ||     \
    defined(__NO_SIGNED_ZEROS__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) ||     \
    defined(_M_FP_FAST)
#error "qpack needs IEEE arithmetic: compile its files without -ffast-math, its parts, or /fp:fast"
#endif
#if DBL_MANT_DIG != 53 ||                                                                          \
    (defined(FLT_EVAL_METHOD) && (FLT_EVAL_METHOD == 2 || FLT_EVAL_METHOD < 0))
#error "qpack needs double to be IEEE binary64: on 32-bit x86 compile with -msse2 -mfpmath=sse"
#endif

/* Clang has no macros for the parts of -ffast-math, so turn them off instead. */
#if defined(__clang__) && __clang_major__ >= 12
#pragma clang fp reassociate(off)
#if defined(__x86_64__) || defined(__i386__) || __clang_major__ >= 16
#pragma float_control(precise, on)
#endif
#elif defined(_MSC_VER)
#pragma float_control(precise, on)
#pragma fp_contract(off)
#endif

#if defined(__GNUC__) || defined(__clang__)
#if defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__)
#define QPACK_INLINE static inline __attribute__((always_inline, unused))
#else
#define QPACK_INLINE static inline __attribute__((unused))
#endif
#define QPACK_UNUSED __attribute__((unused))
#define QPACK_RARELY(condition) __builtin_expect(!!(condition), 0)
#elif defined(_MSC_VER)
#define QPACK_INLINE static __forceinline
#define QPACK_UNUSED
#define QPACK_RARELY(condition) (condition)
#else
#define QPACK_INLINE static inline
#define QPACK_UNUSED
#define QPACK_RARELY(condition) (condition)
#endif

#if defined(__clang__)
#define QPACK_UNROLL _Pragma("unroll")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define QPACK_UNROLL _Pragma("GCC unroll 8")
#else
#define QPACK_UNROLL
#endif

/* Hides where a floating-point value came from, so that the product in it cannot be fused
 * with a later sum. Pragmas cannot do this: -ffp-contract=fast overrides them. */
#if defined(__GNUC__) && defined(__SSE2__)
#define QPACK_OPAQUE(value) __asm__("" : "+v"(value))
#elif defined(__GNUC__) && defined(__aarch64__)
#define QPACK_OPAQUE(value) __asm__("" : "+w"(value))
#elif defined(__GNUC__)
#define QPACK_OPAQUE(value) __asm__("" : "+m"(value))
#else
#define QPACK_OPAQUE(value)                                                                        \
    (void)(*(volatile double *)&(value) = (value), (value) = *(volatile double *)&(value))
#endif

/* The vector paths are written with the vector operators of GCC and Clang. */
#if defined(__GNUC__) && defined(__x86_64__)
#define QPACK_X86_PATHS 1
#else
#define QPACK_X86_PATHS 0
#endif

#endif

#include "qpack.h"

/* Lanes: the few operations that the formats are written in. This is the portable set, one
 * lane wide; lanes_avx2.h and lanes_avx512.h give the same names to vectors.
 *
 *   real   binary64 values, with + - * / as operators
 *   word   64-bit unsigned integers, with + - * & | << >> as operators
 *   mask   the result of a comparison
 *
 * A product that feeds a sum must be written mul(a, b), which no compiler can fuse. */
#ifndef QPACK_LANES_SCALAR_H
#define QPACK_LANES_SCALAR_H

#define LANES 1
#define TARGET
#define KERNEL QPACK_INLINE

typedef double real;
typedef uint64_t word;
typedef int mask;

KERNEL real splat(double a) { return a; }
KERNEL word splat_word(uint64_t a) { return a; }

KERNEL mask less(real a, real b) { return a < b; }
KERNEL mask at_most(real a, real b) { return a <= b; }
KERNEL mask equal(real a, real b) { return a == b; }
/* Whether a and b have a set bit in common. */
KERNEL mask overlap(word a, word b) { return (a & b) != 0; }

KERNEL mask no_lanes(void) { return 0; }
KERNEL mask both(mask a, mask b) { return a & b; }
KERNEL mask either(mask a, mask b) { return a | b; }
KERNEL mask differ(mask a, mask b) { return a ^ b; }
KERNEL mask unless(mask a, mask b) { return a & (b ^ 1); }
KERNEL mask invert(mask a) { return a ^ 1; }
/* Bit i of the result is lane i. */
KERNEL unsigned lane_bits(mask a) { return (unsigned)a; }

/* Selection is done on the bits: rotations are random enough to defeat branch prediction. */
KERNEL word raw_bits(real a) {
    word bits;
    memcpy(&bits, &a, sizeof bits);
    return bits;
}

KERNEL real from_raw_bits(word bits) {
    real a;
    memcpy(&a, &bits, sizeof a);
    return a;
}

KERNEL word word_if(mask m, word a) { return a & (0 - (word)m); }

KERNEL real pick(mask m, real a, real b) {
    return from_raw_bits(raw_bits(b) ^ word_if(m, raw_bits(a) ^ raw_bits(b)));
}

KERNEL real negate_if(mask m, real a) { return from_raw_bits(raw_bits(a) ^ ((word)m << 63)); }

KERNEL real mul(real a, real b) {
    real product = a * b;
    QPACK_OPAQUE(product);
    return product;
}

KERNEL real magnitude(real a) { return fabs(a); }
KERNEL real root(real a) { return sqrt(a); }
KERNEL real lesser(real a, real b) { return a < b ? a : b; }
KERNEL real greater(real a, real b) { return a > b ? a : b; }

/* For |a| < 2^63. floor() is a library call on the first x86-64 processors' instruction set. */
KERNEL real round_down(real a) {
    int64_t whole = (int64_t)a;
    return (real)(whole - (a < (real)whole));
}

/* The same for a >= 0. */
KERNEL real whole_part(real a) { return (real)(int64_t)a; }

/* Rounds to float32. The barrier keeps a compiler from doing the next step in float32, fused. */
KERNEL real single(real a) {
    real rounded = (float)a;
    QPACK_OPAQUE(rounded);
    return rounded;
}

/* table[index], for a whole number. */
KERNEL real look_up(const double *table, real index) { return table[(int32_t)index]; }

/* Conversions of whole numbers from 0 to 2^52 - 1. */
KERNEL word to_word(real a) { return (word)(int64_t)a; }
KERNEL real to_real(word a) { return (real)(int64_t)a; }

/* Memory holds LANES quaternions or codes in a row, at their natural alignment. */
KERNEL void load_doubles(const double *from, real part[4]) { memcpy(part, from, 4 * sizeof *from); }
KERNEL void store_doubles(double *to, const real part[4]) { memcpy(to, part, 4 * sizeof *to); }

KERNEL void load_floats(const float *from, real part[4]) {
    for (int i = 0; i < 4; i++) part[i] = from[i];
}

KERNEL void store_floats(float *to, const real part[4]) {
    for (int i = 0; i < 4; i++) to[i] = (float)part[i];
}

/* One number for each lane, `step` apart. */
KERNEL real gather_floats(const float *from, size_t step) { return (void)step, *from; }
KERNEL real gather_doubles(const double *from, size_t step) { return (void)step, *from; }

KERNEL word load_codes32(const uint32_t *from) { return *from; }
KERNEL word load_codes64(const uint64_t *from) { return *from; }
KERNEL void store_codes32(uint32_t *to, word codes) { *to = (uint32_t)codes; }
KERNEL void store_codes64(uint64_t *to, word codes) { *to = codes; }
KERNEL void prefetch(const void *base, size_t offset) { (void)base, (void)offset; }

#endif

/* Every family's kernels, and the steps before and after them. Include a lanes header first.
 *
 * A family NAME in QPACK_FAMILIES has two kernels:
 *   word NAME_encode(plan, quat q, mask *negated)     *negated: the code stands for -q
 *   quat NAME_decode(plan, word code, mask *refused)  adds the codes it refuses to *refused */
#ifndef QPACK_FORMATS_H
#define QPACK_FORMATS_H

/* The ball maps: each takes a quaternion with w >= 0 to a point along its axis, inside the unit
 * ball. NAME_to_ball() gives the factor that scales (x, y, z) to that point, for a quaternion of
 * any length; NAME_from_ball() is the inverse. They follow Marc B. Reynolds's articles. */
#ifndef QPACK_BALL_H
#define QPACK_BALL_H

/* The grid that puts three numbers from -1 to 1 into three bit fields, for the article's formats.
 */
#ifndef QPACK_GRID_H
#define QPACK_GRID_H

/* Quaternions in lanes, and the steps that several formats share. Include a lanes header first. */
#ifndef QPACK_QUAT_H
#define QPACK_QUAT_H

typedef struct {
    real x, y, z, w;
} quat;

typedef struct {
    real x, y, z;
} triple;

/* A component's index, 0 to 3, as its two bits. */
typedef struct {
    mask low, high;
} position;

KERNEL quat make_quat(real x, real y, real z, real w) {
    quat q = {x, y, z, w};
    return q;
}

KERNEL triple make_triple(real x, real y, real z) {
    triple p = {x, y, z};
    return p;
}

KERNEL bool any(mask m) { return lane_bits(m) != 0; }
KERNEL mask pick_mask(mask m, mask a, mask b) { return either(both(m, a), unless(b, m)); }
KERNEL mask negative(real a) { return less(a, splat(0)); }
KERNEL mask is_zero(real a) { return equal(a, splat(0)); }
KERNEL mask bit_of(word code, int bit) { return overlap(code, splat_word((uint64_t)1 << bit)); }
KERNEL word as_bit(mask m, int bit) { return word_if(m, splat_word((uint64_t)1 << bit)); }

/* The bits of a code that the family's own layout takes. */
KERNEL int payload_bits(const qpack_format *format) { return format->bits - format->sign; }

KERNEL triple vector_of(quat q) { return make_triple(q.x, q.y, q.z); }
KERNEL quat with_scalar(triple v, real w) { return make_quat(v.x, v.y, v.z, w); }
KERNEL triple scaled(triple v, real k) {
    return make_triple(mul(v.x, k), mul(v.y, k), mul(v.z, k));
}
KERNEL real twice(real a) { return mul(a, splat(2)); }
KERNEL real square(real a) { return mul(a, a); }
KERNEL real squared_length(triple v) { return (square(v.x) + square(v.y)) + square(v.z); }
KERNEL real length(quat q) { return root(squared_length(vector_of(q)) + square(q.w)); }

KERNEL real largest_of(triple v) {
    return greater(greater(magnitude(v.x), magnitude(v.y)), magnitude(v.z));
}

/* a / b, but 0 where b is 0. Callers have a = 0 there, or multiply the result by nothing. */
KERNEL real ratio_or_zero(real a, real b) { return a / pick(is_zero(b), splat(HUGE_VAL), b); }

KERNEL quat pick_quat(mask m, quat a, quat b) {
    return make_quat(pick(m, a.x, b.x), pick(m, a.y, b.y), pick(m, a.z, b.z), pick(m, a.w, b.w));
}

KERNEL quat negate_quat_if(mask m, quat q) {
    return make_quat(negate_if(m, q.x), negate_if(m, q.y), negate_if(m, q.z), negate_if(m, q.w));
}

/* Of q and -q, the one whose first non-zero component, in the order w, x, y, z, is positive. */
KERNEL quat upper_half(quat q, mask *negated) {
    real first = q.w;
    if (QPACK_RARELY(any(is_zero(first)))) {
        first = pick(is_zero(first), q.x, first);
        first = pick(is_zero(first), q.y, first);
        first = pick(is_zero(first), q.z, first);
    }
    *negated = negative(first);
    return negate_quat_if(*negated, q);
}

/* Moves each component on by as many places as `by` says, cyclically. */
KERNEL quat rolled(quat q, position by) {
#if LANES == 1 /* one lane can index memory, which is much faster than selecting */
    const real parts[7] = {q.y, q.z, q.w, q.x, q.y, q.z, q.w};
    const real *first = parts + 3 - (by.low + 2 * by.high);
    return make_quat(first[0], first[1], first[2], first[3]);
#else
    q = pick_quat(by.high, make_quat(q.z, q.w, q.x, q.y), q);
    return pick_quat(by.low, make_quat(q.w, q.x, q.y, q.z), q);
#endif
}

/* Finds the first component of largest magnitude, and returns the three that follow it in
 * cyclic order as x, y, z and itself as w, all negated if it is negative. */
KERNEL quat largest_last(quat q, position *at, mask *negated) {
    real x = magnitude(q.x), y = magnitude(q.y), z = magnitude(q.z), w = magnitude(q.w);
    at->high = less(greater(x, y), greater(z, w));
    at->low = pick_mask(at->high, less(z, w), less(x, y));
    q = rolled(make_quat(q.x, q.w, q.z, q.y), *at); /* reversed, so that it rolls backward */
    q = make_quat(q.w, q.z, q.y, q.x);
    *negated = negative(q.w);
    return negate_quat_if(*negated, q);
}

/* Undoes the reordering of largest_last(). */
KERNEL quat put_back(quat q, position at) { return rolled(make_quat(q.w, q.x, q.y, q.z), at); }

/* The index takes the top two bits of the payload. */
KERNEL word write_position(const qpack_format *format, position at) {
    return as_bit(at.low, payload_bits(format) - 2) | as_bit(at.high, payload_bits(format) - 1);
}

KERNEL position read_position(const qpack_format *format, word code) {
    position at = {bit_of(code, payload_bits(format) - 2), bit_of(code, payload_bits(format) - 1)};
    return at;
}

#endif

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
KERNEL real read_field(axis a, word code) { return to_real((code >> a.shift) & a.all_ones); }

/* The whole number nearest to p * scale, halves away from zero, up to `most` either way. */
KERNEL real nearest_level(real p, double scale, double most) {
    real level = whole_part(mul(magnitude(p), splat(scale)) + 0.5);
    return negate_if(negative(p), lesser(level, splat(most)));
}

KERNEL word quantise(axis a, real p) {
    if (a.zero) return write_field(a, nearest_level(p, a.scale, a.half - 1) + a.half);
    real cell = round_down(p * a.scale);
    return write_field(a, lesser(greater(cell, splat(-a.half)), splat(a.half - 1)) + a.half);
}

/* The centre of a field's cell. The symmetric grid has no use for the field 0. */
KERNEL real centre(axis a, word code, mask *refused) {
    real field = read_field(a, code);
    if (a.zero) *refused = either(*refused, is_zero(field));
    return mul(field - (a.zero ? a.half : a.half - 0.5), splat(a.step));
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

/* 1 + 2^-40. A cell is refused only if it lies beyond the reach of an encoder's rounding too. */
#define RIM 1.0000000000009095

/* Completes v to a unit quaternion. A cell at the rim may have its centre outside the ball. */
KERNEL quat restore_scalar(triple v) {
    real d = squared_length(v);
    mask outside = less(splat(1), d);
    real r = root(pick(outside, d, 1.0 - d));
    if (!any(outside)) return with_scalar(v, r);
    return with_scalar(scaled(v, 1.0 / pick(outside, r, splat(1))), pick(outside, splat(0), r));
}

#endif

/* Sine, cosine and arctangent as the specification's polynomials. Angles are in half turns
 * (1 is 180 degrees), so that reducing them is exact. Errors are a few parts in 10^16. */
#ifndef QPACK_TRIG_H
#define QPACK_TRIG_H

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
KERNEL real terms2(const double *c, real u) { return c[0] + mul(splat(c[1]), u); }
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
    mask diagonal = less(high * TAN_EIGHTH_PI, low);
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
    return 2.414213562373095 /* 1 + sqrt 2 */ / (sum + root(twice(size) * sum));
}

KERNEL quat harmonic_mean_from_ball(triple p) {
    real a = mul(squared_length(p), splat(0.1715728752538099 /* 3 - 2 sqrt 2 */));
    real c = 1.0 / square(1.0 + a);
    real k = (1.6568542494923801 /* 4 (sqrt 2 - 1) */ * (1.0 - a)) * c;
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

/* cube: divide by the largest component, even out the spacing, and round to a body-centred
 * cubic lattice. Lattice coordinates run from -n to n and are all even or all odd. */
#ifndef QPACK_CUBE_H
#define QPACK_CUBE_H

/* Half of the specification's s, from 0 to n / 2. Halving is exact. */
KERNEL real cube_warp(real part, real largest, double n) {
    real size = magnitude(part);
    return (size * (5.5 * n)) / (mul(largest, splat(8)) + mul(size, splat(3)));
}

KERNEL real cube_coordinate(real part, real warped, real even, mask odd, double n) {
    real half = pick(odd, lesser(whole_part(warped) + 0.5, splat((n - 1) * 0.5)), even);
    return negate_if(negative(part), half);
}

KERNEL word cube_encode(const plan *p, quat q, mask *negated) {
    const double m = p->format.size[0], n = m - 1;
    position face;
    q = largest_last(q, &face, negated);

    triple s = {cube_warp(q.x, q.w, n), cube_warp(q.y, q.w, n), cube_warp(q.z, q.w, n)};
    triple e = {whole_part(s.x + 0.5), whole_part(s.y + 0.5), whole_part(s.z + 0.5)};
    mask odd =
        less(splat(0.75), (magnitude(s.x - e.x) + magnitude(s.y - e.y)) + magnitude(s.z - e.z));
    real edge = mul(splat(n), splat(0.5));
    quat v = {cube_coordinate(q.x, s.x, e.x, odd, n), cube_coordinate(q.y, s.y, e.y, odd, n),
              cube_coordinate(q.z, s.z, e.z, odd, n), edge};

    /* A point on two faces belongs to the first, so that it has just one code. */
    if (QPACK_RARELY(any(equal(greater(greater(e.x, e.y), e.z), edge)))) {
        mask again;
        v = largest_last(put_back(v, face), &face, &again);
        *negated = differ(*negated, again);
    }

    real offset = pick(odd, edge - 0.5, edge);
    real upper = mul(v.x + offset, splat(m)) + (v.y + offset), last = v.z + offset;
    word digits = p->format.bits <= 52 ? to_word(mul(upper, splat(m)) + last)
                                       : to_word(upper) * p->format.size[0] + to_word(last);
    return digits | as_bit(odd, payload_bits(&p->format) - 3) | write_position(&p->format, face);
}

/* Divides a whole number below 2^50 by m, exactly: the added half outweighs any rounding. */
KERNEL real cube_divide(const plan *p, real number, real *remainder) {
    real quotient = whole_part((number + 0.5) * p->inverse_radix);
    *remainder = number - mul(quotient, splat(p->format.size[0]));
    return quotient;
}

KERNEL triple cube_digits(const plan *p, word code) {
    word digits = code & (((uint64_t)1 << (payload_bits(&p->format) - 3)) - 1);
    triple d;
    real upper;
    if (p->format.bits <= 52) {
        upper = cube_divide(p, to_real(digits), &d.z);
    } else { /* long division, 20 bits at a time */
        const real base = splat(1 << 20);
        real carry, high = cube_divide(p, to_real(digits >> 20), &carry);
        upper =
            mul(high, base) + cube_divide(p, mul(carry, base) + to_real(digits & 0xfffff), &d.z);
    }
    d.x = cube_divide(p, upper, &d.y);
    return d;
}

KERNEL quat cube_decode(const plan *p, word code, mask *refused) {
    const real m = splat(p->format.size[0]), n = m - 1.0;
    position face = read_position(&p->format, code);
    triple d = cube_digits(p, code);
    real offset = pick(bit_of(code, payload_bits(&p->format) - 3), n - 1.0, n);
    triple v = {twice(d.x) - offset, twice(d.y) - offset, twice(d.z) - offset};
    triple size = {magnitude(v.x), magnitude(v.y), magnitude(v.z)};

    /* The components are v / (11n/8 - 3|v|/8), multiplied through by the three denominators. */
    real top = mul(n, splat(1.375)), slope = splat(0.375);
    real a = top - mul(size.x, slope), b = top - mul(size.y, slope), c = top - mul(size.z, slope);
    real bc = b * c;
    quat t = {v.x * bc, v.y * (a * c), v.z * (a * b), a * bc};
    real k = 1.0 / length(t);

    mask on_edge = at_most(n, greater(greater(size.x, size.y), size.z));
    if (QPACK_RARELY(any(either(on_edge, is_zero(size.x))))) {
        mask x = equal(size.x, n), y = equal(size.y, n), z = equal(size.z, n);
        mask earlier = either(either(both(x, both(face.low, face.high)), both(y, face.high)),
                              both(z, either(face.low, face.high)));
        *refused = either(*refused, either(earlier, less(n, largest_of(v))));

        /* The 24 right-angle orientations come out correctly rounded. */
        mask exact =
            both(both(either(x, is_zero(v.x)), either(y, is_zero(v.y))), either(z, is_zero(v.z)));
        if (any(exact)) {
            triple unit = {v.x / n, v.y / n, v.z / n};
            t = pick_quat(exact, with_scalar(unit, splat(1)), t);
            k = pick(exact, root(1.0 / (squared_length(unit) + 1.0)), k);
        }
    }
    return put_back(with_scalar(scaled(vector_of(t), k), mul(t.w, k)), face);
}

#endif

/* Other engines' 32-bit "smallest three" formats, bit for bit. They compute in float32. A binary64
 * sum, product, quotient or root of float32 numbers, rounded by single(), is the float32 result. */
#ifndef QPACK_ENGINES_H
#define QPACK_ENGINES_H

/* smallest-three: the index of the largest component, and the other three on a grid. */
#ifndef QPACK_SMALLEST_THREE_H
#define QPACK_SMALLEST_THREE_H

#define ROOT_TWO 1.4142135623730951
#define ROOT_HALF 0.7071067811865476

KERNEL word smallest_three_encode(const plan *p, quat q, mask *negated) {
    position at;
    real k = ROOT_TWO / length(q);
    q = largest_last(q, &at, negated);
    return quantise_point(p, scaled(vector_of(q), k)) | write_position(&p->format, at);
}

KERNEL quat smallest_three_decode(const plan *p, word code, mask *refused) {
    triple point = centre_point(p, code, refused), corner = inner_corner(p, point);
    /* Refuse a cell in which the dropped component could not have been the largest. */
    real reach = squared_length(corner) + square(greater(greater(corner.x, corner.y), corner.z));
    *refused = either(*refused, less(splat(2 * RIM), reach));
    return put_back(restore_scalar(scaled(point, splat(ROOT_HALF))),
                    read_position(&p->format, code));
}

#endif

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

/* euler-zxz and euler-zyx. Both split a quaternion into two plane vectors: the direction of
 * one is half the sum of the outer angles, that of the other half their difference, and the
 * ratio of their lengths gives the middle angle. This loses nothing near gimbal lock. */
#ifndef QPACK_EULER_H
#define QPACK_EULER_H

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

/* torus: the angle eta between the (z, w) and (x, y) planes is cut into bands. A thin band is
 * nearly a flat box, which a body-centred cubic lattice fills with almost no distortion. */
#ifndef QPACK_TORUS_H
#define QPACK_TORUS_H

/* The table has an entry for each of this many equal runs of codes: the band at the run's start,
 * and as a fraction, how far into the run the next band starts, over 2. Then each band has a row,
 * and a last number gives the count of codes. Looking up is slow, so A and B share a number. */
#define TORUS_RUNS 512
#define TORUS_B_SCALE 1048576.0
enum { BAND_START, BAND_CELLS, BAND_A_WEIGHT, BAND_B_WEIGHT, BAND_ROW };

KERNEL real of_band(const plan *p, real band, int column) {
    return look_up(p->format.table + TORUS_RUNS + column, band * (double)BAND_ROW);
}

KERNEL void cells_of(const plan *p, real band, real *a, real *b) {
    real cells = of_band(p, band, BAND_CELLS);
    *a = whole_part(cells);
    *b = mul(cells - *a, splat(TORUS_B_SCALE));
}

KERNEL real add_if(mask m, real a, real b) { return pick(m, a + b, a); }

KERNEL word torus_encode(const plan *p, quat q, mask *negated) {
    const double bands = p->format.size[0], depth = p->format.size[1];
    q = upper_half(q, negated);
    real eta = quadrant_angle(root(square(q.x) + square(q.y)), root(square(q.z) + square(q.w)));
    real height = mul(eta, splat(2 * bands)), band = lesser(whole_part(height), splat(bands - 1));
    real a, b;
    cells_of(p, band, &a, &b);
    real half_b = mul(b, splat(0.5));
    triple at = {mul(angle_of(q.z, q.w), a), mul(angle_of(q.y, q.x), half_b),
                 mul(height - band, splat(depth))};
    triple even = {round_down(at.x + 0.5), round_down(at.y + 0.5), whole_part(at.z + 0.5)};

    real a_weight = of_band(p, band, BAND_A_WEIGHT), b_weight = of_band(p, band, BAND_B_WEIGHT);
    real distance = mul(a_weight, magnitude(at.x - even.x)) +
                    mul(b_weight, magnitude(at.y - even.y)) + magnitude(at.z - even.z);
    mask x = is_zero(q.x), y = is_zero(q.y),
         on_axis = either(both(x, y), both(either(x, y), is_zero(q.z)));
    mask odd = unless(less((a_weight + b_weight + 1.0) * 0.25, distance), on_axis);
    real i = pick(odd, round_down(at.x), even.x), j = pick(odd, round_down(at.y), even.y);
    real layer = twice(pick(odd, lesser(whole_part(at.z), splat(depth - 1)) + 0.5, even.z));

    /* Half a turn of both angles is -q. At each pole, one angle means nothing. */
    real level = mul(band, splat(2 * depth)) + layer;
    mask top = equal(level, splat(2 * depth * bands)),
         flip = pick_mask(top, either(negative(j), at_most(half_b, j)), negative(i));
    *negated = differ(*negated, flip);
    i = pick(top, splat(0), add_if(flip, i, a));
    j = add_if(flip, j, half_b);
    j = add_if(at_most(b, j), add_if(negative(j), j, b), 0.0 - b);
    j = pick(is_zero(level), splat(0), j);
    return to_word(of_band(p, band, BAND_START) + (mul(mul(layer, a) + i, b) + j));
}

KERNEL mask is_quarter(real angle) { return equal(round_down(angle * 4.0), angle * 4.0); }

/* 0, 1/2, the root of 1/2, or 1: whichever is nearest, correctly rounded. */
KERNEL real snapped(real part) {
    return negate_if(negative(part), root(whole_part(mul(square(part), splat(4)) + 0.5) * 0.25));
}

/* The first half of decoding: eta, alpha and beta. */
KERNEL triple torus_angles(const plan *p, word code, mask *refused) {
    const double bands = p->format.size[0], depth = p->format.size[1];
    const real total = splat(p->format.table[TORUS_RUNS + BAND_ROW * p->format.size[0]]);
    real number = to_real(code & (((uint64_t)1 << payload_bits(&p->format)) - 1));
    *refused = either(*refused, at_most(total, number));
    number = lesser(number, total - 1.0);

    real place = mul(number, splat(TORUS_RUNS / (double)((int64_t)1 << payload_bits(&p->format))));
    real run = whole_part(place), entry = look_up(p->format.table, run), band = whole_part(entry);
    mask later = at_most(twice(entry - band), place - run);
    real a, b, within;
    do { /* again only where several bands start within one run */
        band = add_if(later, band, splat(1));
        cells_of(p, band, &a, &b);
        within = number - of_band(p, band, BAND_START);
        later = at_most(mul(a, b) * (double)(2 * p->format.size[1] + 1), within);
    } while (QPACK_RARELY(any(later)));
    real rows = whole_part(within / b), layer = whole_part(within / mul(a, b));
    real j = within - mul(rows, b), i = rows - mul(layer, a);

    real level = mul(band, splat(2 * depth)) + layer, cells = mul(layer, splat(0.5)),
         shift = cells - whole_part(cells);
    mask bottom = is_zero(level), top = equal(level, splat(2 * depth * bands));
    *refused = either(*refused, either(unless(bottom, is_zero(j)),
                                       both(top, either(less(splat(0), i), at_most(b, twice(j))))));

    /* A band's outer layers stand a little inside it, so that they encode into it again. */
    cells = add_if(unless(is_zero(layer), bottom), cells, splat(1.0 / 256));
    cells = add_if(unless(equal(layer, splat(2 * depth)), top), cells, splat(-1.0 / 256));
    return make_triple((mul(band, splat(depth)) + cells) / (2 * bands * depth), (i + shift) / a,
                       twice(j + shift) / b);
}

KERNEL quat torus_point(triple angles) {
    real eta = angles.x, alpha = angles.y, beta = angles.z;
    turn e = turn_by(eta), zw = turn_by(alpha), xy = turn_by(beta);
    quat q = {mul(e.sin, xy.cos), mul(e.sin, xy.sin), mul(e.cos, zw.sin), mul(e.cos, zw.cos)};
    if (QPACK_RARELY(any(is_quarter(eta))))
        q = pick_quat(both(is_quarter(eta), both(is_quarter(alpha), is_quarter(beta))),
                      make_quat(snapped(q.x), snapped(q.y), snapped(q.z), snapped(q.w)), q);
    return q;
}

KERNEL quat torus_decode(const plan *p, word code, mask *refused) {
    return torus_point(torus_angles(p, code, refused));
}

#endif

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

qpack_format qpack_cube_format(int bits) {
    uint64_t radix = 1;
    for (uint64_t bit = 1 << 20; bit > 1; bit >>= 1)
        if ((radix + bit) * (radix + bit) * (radix + bit) <= (uint64_t)1 << (bits - 3))
            radix += bit;
    qpack_format format = {QPACK_CUBE, bits, false, false, {(uint32_t)radix, 0, 0}, NULL};
    return format;
}

bool qpack_rotation_encode(const qpack_format *format, const double xyzw[4], uint64_t *code) {
    quat q = {xyzw[0], xyzw[1], xyzw[2], xyzw[3]};
    mask invalid = 1;
    switch (format->family) {
#define ENCODE_ONE(constant, kernel, name)                                                         \
    case constant: {                                                                               \
        plan p = plan_of(format, constant);                                                        \
        *code = encode_lanes(&p, constant, q, &invalid);                                           \
    } break;
        QPACK_FAMILIES(ENCODE_ONE)
    default: break;
    }
    return !invalid;
}

bool qpack_rotation_decode(const qpack_format *format, uint64_t code, double xyzw[4]) {
    quat q = {0, 0, 0, 1};
    mask refused = 1;
    switch (format->family) {
#define DECODE_ONE(constant, kernel, name)                                                         \
    case constant: {                                                                               \
        plan p = plan_of(format, constant);                                                        \
        q = decode_lanes(&p, constant, code, &refused);                                            \
    } break;
        QPACK_FAMILIES(DECODE_ONE)
    default: break;
    }
    if (refused) return false;
    xyzw[0] = q.x;
    xyzw[1] = q.y;
    xyzw[2] = q.z;
    xyzw[3] = q.w;
    return true;
}

/* Integers, reals and angles to their codes and back. Each encoder returns false for a value
 * that the field does not allow. */
#ifndef QPACK_NUMBERS_H
#define QPACK_NUMBERS_H

/* Numbers in the caller's memory, of any C type and at any alignment. */
#ifndef QPACK_STORAGE_H
#define QPACK_STORAGE_H

/* Wide enough for both int64_t and uint64_t. */
typedef struct {
    uint64_t bits; /* two's complement */
    bool negative;
} integer;

QPACK_INLINE int64_t as_signed(uint64_t bits) {
    int64_t value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

QPACK_INLINE integer signed_integer(int64_t value) {
    integer result = {(uint64_t)value, value < 0};
    return result;
}

#define LOAD(type, then)                                                                           \
    {                                                                                              \
        type value;                                                                                \
        memcpy(&value, at, sizeof value);                                                          \
        return then;                                                                               \
    }
#define STORE(type)                                                                                \
    {                                                                                              \
        type narrow = (type)value;                                                                 \
        memcpy(at, &narrow, sizeof narrow);                                                        \
        return;                                                                                    \
    }

QPACK_INLINE integer load_integer(qpack_storage storage, const char *at) {
    integer result = {0, false};
    switch (storage) {
    case QPACK_I8: LOAD(int8_t, signed_integer(value))
    case QPACK_I16: LOAD(int16_t, signed_integer(value))
    case QPACK_I32: LOAD(int32_t, signed_integer(value))
    case QPACK_I64: LOAD(int64_t, signed_integer(value))
    case QPACK_U8: LOAD(uint8_t, signed_integer(value))
    case QPACK_U16: LOAD(uint16_t, signed_integer(value))
    case QPACK_U32: LOAD(uint32_t, signed_integer(value))
    case QPACK_U64: memcpy(&result.bits, at, sizeof result.bits); return result;
    default: return result;
    }
}

QPACK_INLINE void store_integer(qpack_storage storage, char *at, uint64_t value) {
    switch (storage) {
    case QPACK_I8:
    case QPACK_U8: STORE(uint8_t)
    case QPACK_I16:
    case QPACK_U16: STORE(uint16_t)
    case QPACK_I32:
    case QPACK_U32: STORE(uint32_t)
    case QPACK_I64:
    case QPACK_U64: STORE(uint64_t)
    default: return;
    }
}

/* Reals are QPACK_F32 or QPACK_F64. */
QPACK_INLINE size_t real_size(qpack_storage storage) { return storage == QPACK_F32 ? 4 : 8; }

QPACK_INLINE double load_real(qpack_storage storage, const char *at) {
    if (storage == QPACK_F32) LOAD(float, value)
    LOAD(double, value)
}

QPACK_INLINE void store_real(qpack_storage storage, char *at, double value) {
    if (storage == QPACK_F32) STORE(float)
    STORE(double)
}

/* `stride` is the bytes from one component to the next. */
QPACK_INLINE void load_rotation(const qpack_field *f, qpack_storage storage, const char *at,
                                ptrdiff_t stride, double xyzw[4]) {
    for (int i = 0; i < 4; i++)
        xyzw[i] = load_real(storage, at + stride * ((i + f->scalar_first) & 3));
}

QPACK_INLINE void store_rotation(const qpack_field *f, qpack_storage storage, char *at,
                                 ptrdiff_t stride, const double xyzw[4]) {
    for (int i = 0; i < 4; i++)
        store_real(storage, at + stride * ((i + f->scalar_first) & 3), xyzw[i]);
}

#endif

QPACK_INLINE bool int_code(const qpack_field *f, integer value, uint64_t *code) {
    bool signed_field = f->min < 0; /* it reads the top bit as a sign */
    *code = value.bits - f->base;
    if (*code <= f->top && (value.bits >> 63 == 0 || value.negative == signed_field)) return true;
    bool below = value.negative ? !signed_field || as_signed(value.bits) < as_signed(f->base)
                                : !signed_field && value.bits < f->base;
    *code = below ? 0 : f->top;
    return f->clamp;
}

/* The whole number nearest to value / step, halves away from zero. */
QPACK_INLINE int64_t nearest_step(double value, double step) {
    double steps = value / step;
    QPACK_OPAQUE(steps);
    return (int64_t)(steps + copysign(0.5, steps));
}

QPACK_INLINE bool stepped_code(const qpack_field *f, double value, uint64_t *code) {
    if (QPACK_RARELY(!(value >= f->min && value <= f->max))) {
        if (!f->clamp || !(fabs(value) <= DBL_MAX)) return false;
        value = value < f->min ? f->min : f->max;
    }
    *code = (uint64_t)nearest_step(value, f->step) - f->base;
    return true;
}

/* An end of the range that is no whole step stands in for the step beyond it. */
QPACK_INLINE double stepped_value(const qpack_field *f, uint64_t code) {
    double value = (double)as_signed(f->base + code) * f->step;
    value = value < f->min ? f->min : value;
    return value > f->max ? f->max : value;
}

QPACK_INLINE bool angle_code(const qpack_field *f, double value, uint64_t *code) {
    if (QPACK_RARELY(!(fabs(value) < f->max))) {
        if (!(fabs(value) <= DBL_MAX)) return false;
        value = fmod(value, f->max); /* exact, so the same everywhere */
    }
    *code = (uint64_t)nearest_step(value, f->step) & f->top;
    return true;
}

QPACK_INLINE double angle_value(const qpack_field *f, uint64_t code) {
    return (double)as_signed(code > f->top / 2 ? code - f->top - 1 : code) * f->step;
}

/* binary16 has 10 bits of fraction, and exponents from -14. Ties round to even. */
QPACK_INLINE uint64_t half_code(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    int exponent = (int)(bits >> 52 & 0x7ff) - 1023,
        subnormal = exponent < -14 ? -14 - exponent : 0;
    uint64_t sign = bits >> 63 << 15, whole = (bits & 0xfffffffffffff) | (uint64_t)1 << 52;
    if (subnormal > 11) return sign;
    int drop = 42 + subnormal;
    whole = (whole + ((uint64_t)1 << (drop - 1)) - 1 + (whole >> drop & 1)) >> drop;
    return sign | (((uint64_t)(exponent + subnormal + 14) << 10) + whole);
}

QPACK_INLINE double half_value(uint64_t code) {
    uint64_t exponent = code >> 10 & 31, fraction = code & 1023;
    double size = (double)(exponent ? (fraction + 1024) << (exponent - 1) : fraction) / 16777216.0;
    return code >> 15 ? -size : size;
}

/* f->max is the largest magnitude that does not round to infinity. */
QPACK_INLINE bool raw_code(const qpack_field *f, double value, uint64_t *code) {
    if (!(fabs(value) <= f->max)) return false;
    if (f->bits == 16) {
        *code = half_code(value);
    } else if (f->bits == 32) {
        float single = (float)value;
        *code = load_integer(QPACK_U32, (const char *)&single).bits;
    } else {
        memcpy(code, &value, sizeof value);
    }
    return true;
}

QPACK_INLINE double raw_value(const qpack_field *f, uint64_t code) {
    uint32_t narrow = (uint32_t)code;
    if (f->bits == 16) return half_value(code);
    return f->bits == 32 ? load_real(QPACK_F32, (const char *)&narrow)
                         : load_real(QPACK_F64, (const char *)&code);
}

QPACK_INLINE bool real_code(const qpack_field *f, double value, uint64_t *code) {
    if (f->kind == QPACK_STEPPED) return stepped_code(f, value, code);
    return f->kind == QPACK_ANGLE ? angle_code(f, value, code) : raw_code(f, value, code);
}

QPACK_INLINE double real_value(const qpack_field *f, uint64_t code) {
    if (f->kind == QPACK_STEPPED) return stepped_value(f, code);
    return f->kind == QPACK_ANGLE ? angle_value(f, code) : raw_value(f, code);
}

/* For every kind but a rotation. A raw float's top is that of its magnitude: the largest finite. */
QPACK_INLINE bool code_in_range(const qpack_field *f, uint64_t code) {
    return (f->kind == QPACK_RAW ? code & ~((uint64_t)1 << (f->bits - 1)) : code) <= f->top;
}

/* One number, rotation excepted, between memory and its code. */
QPACK_INLINE bool number_code(const qpack_field *f, qpack_storage storage, const char *at,
                              uint64_t *code) {
    if (f->kind == QPACK_INT) return int_code(f, load_integer(storage, at), code);
    return real_code(f, load_real(storage, at), code);
}

QPACK_INLINE void store_number(const qpack_field *f, qpack_storage storage, char *at,
                               uint64_t code) {
    if (f->kind == QPACK_INT)
        store_integer(storage, at, f->base + code);
    else
        store_real(storage, at, real_value(f, code));
}

#endif

/* UTF-8 as Unicode defines it: shortest forms only, no surrogates, nothing above U+10FFFF. */
#ifndef QPACK_UTF8_H
#define QPACK_UTF8_H

/* Runs of bit fields, least significant bit first. No access passes the end of the buffer. */
#ifndef QPACK_BITS_H
#define QPACK_BITS_H

#include <stdbool.h>

/* Little-endian words at any address, on a machine of either byte order. */
#ifndef QPACK_BYTE_ORDER_H
#define QPACK_BYTE_ORDER_H

#if defined(_MSC_VER) || (defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__)
#define QPACK_LITTLE_ENDIAN 1
#else
#define QPACK_LITTLE_ENDIAN 0
#endif

QPACK_INLINE uint64_t load_le64(const uint8_t *from) {
    uint64_t value = 0;
    if (QPACK_LITTLE_ENDIAN)
        memcpy(&value, from, 8);
    else
        for (int i = 0; i < 8; i++) value |= (uint64_t)from[i] << 8 * i;
    return value;
}

QPACK_INLINE void store_le64(uint8_t *to, uint64_t value) {
    if (QPACK_LITTLE_ENDIAN)
        memcpy(to, &value, 8);
    else
        for (int i = 0; i < 8; i++) to[i] = (uint8_t)(value >> 8 * i);
}

#endif

/* How many bits a number has. */
QPACK_INLINE int width_of(uint64_t value) {
#if defined(__GNUC__)
    return value ? 64 - __builtin_clzll(value) : 0;
#else
    int width = 0;
    for (; value; value >>= 1) width++;
    return width;
#endif
}

QPACK_INLINE uint64_t low_bits(uint64_t value, int width) {
    return width < 64 ? value & (((uint64_t)1 << width) - 1) : value;
}

/* The `width` bits (0 to 64) from bit `at`. Bits past the end read as zero. */
QPACK_INLINE uint64_t bits_at(const uint8_t *bytes, size_t size, uint64_t at, int width) {
    size_t first = (size_t)(at >> 3);
    int shift = (int)(at & 7);
    uint64_t value = 0;
    if (first + 8 <= size) {
        value = load_le64(bytes + first) >> shift;
        if (QPACK_RARELY(shift + width > 64) && first + 8 < size)
            value |= (uint64_t)bytes[first + 8] << (64 - shift);
    } else if (size >= 8 && first < size) {
        value = load_le64(bytes + size - 8) >> (at - 8 * (uint64_t)(size - 8));
    } else {
        for (size_t i = first; i < size; i++) value |= (uint64_t)bytes[i] << 8 * (i - first);
        value >>= shift;
    }
    return low_bits(value, width);
}

typedef struct {
    const uint8_t *bytes;
    size_t size;
    uint64_t at; /* in bits; never past the end */
} bit_reader;

QPACK_INLINE uint64_t bits_left(const bit_reader *r) { return 8 * (uint64_t)r->size - r->at; }

QPACK_INLINE bool read_bits(bit_reader *r, int width, uint64_t *value) {
    if (QPACK_RARELY((uint64_t)width > bits_left(r))) return false;
    *value = bits_at(r->bytes, r->size, r->at, width);
    r->at += (uint64_t)width;
    return true;
}

/* The caller has checked that `count` bytes are left. */
QPACK_INLINE void read_bytes(bit_reader *r, uint8_t *to, size_t count) {
    size_t i = 0;
    for (; i + 8 <= count; i += 8, r->at += 64)
        store_le64(to + i, bits_at(r->bytes, r->size, r->at, 64));
    for (; i < count; i++, r->at += 8) to[i] = (uint8_t)bits_at(r->bytes, r->size, r->at, 8);
}

/* Whether the bits up to the next whole byte are zero. */
QPACK_INLINE bool padding_is_zero(const bit_reader *r) {
    return r->at % 8 == 0 || r->bytes[r->at / 8] >> r->at % 8 == 0;
}

typedef struct {
    uint8_t *bytes;
    size_t capacity, size; /* size goes on counting past the capacity, and nothing is stored */
    uint64_t held;
    int filled; /* bits in `held`, below 64 */
} bit_writer;

/* `value` must fit in `width` bits (0 to 64). */
QPACK_INLINE void write_bits(bit_writer *w, uint64_t value, int width) {
    w->held |= value << w->filled;
    if (w->filled + width >= 64) {
        if (w->size + 8 <= w->capacity) store_le64(w->bytes + w->size, w->held);
        w->size += 8;
        w->held = value >> 1 >> (63 - w->filled);
    }
    w->filled = (w->filled + width) & 63;
}

QPACK_INLINE void write_bytes(bit_writer *w, const uint8_t *from, size_t count) {
    size_t i = 0;
    for (; i + 8 <= count; i += 8) write_bits(w, load_le64(from + i), 64);
    for (; i < count; i++) write_bits(w, from[i], 8);
}

/* Pads to a whole byte. False if the bytes did not fit. */
QPACK_INLINE bool finish_bits(bit_writer *w) {
    for (; w->filled > 0; w->filled -= 8, w->held >>= 8, w->size++)
        if (w->size < w->capacity) w->bytes[w->size] = (uint8_t)w->held;
    w->filled = 0;
    return w->size <= w->capacity;
}

#endif

/* The bytes that a code point takes, or 0 if it is no character. */
QPACK_INLINE int utf8_size(uint32_t point) {
    if (point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff)) return 0;
    return 1 + (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);
}

QPACK_INLINE void write_character(bit_writer *w, uint32_t point) {
    int size = utf8_size(point);
    write_bits(w, size == 1 ? point : (0xff00u >> size & 0xff) | point >> 6 * (size - 1), 8);
    for (int i = size - 2; i >= 0; i--) write_bits(w, 0x80 | (point >> 6 * i & 0x3f), 8);
}

/* Reads one character that ends by bit `end`. On failure the reader stays at its start. */
QPACK_INLINE bool read_character(bit_reader *r, uint64_t end, uint32_t *point) {
    uint32_t bytes = (uint32_t)bits_at(r->bytes, r->size, r->at, 32), lead = bytes & 0xff;
    int size = 1 + (lead >= 0xc0) + (lead >= 0xe0) + (lead >= 0xf0);
    *point = size == 1 ? lead : lead & 0xffu >> size;
    for (int i = 1; i < size; i++) {
        if ((bytes >> 8 * i & 0xc0) != 0x80) return false;
        *point = *point << 6 | (bytes >> 8 * i & 0x3f);
    }
    if (utf8_size(*point) != size || end - r->at < 8 * (uint64_t)size) return false;
    r->at += 8 * (uint64_t)size;
    return true;
}

#endif

/* Text and bytes follow their count in memory. */
#define COUNT_SIZE sizeof(uint32_t)

/* Adds a step to the trail while a refusal unwinds, so the trail fills from its far end. */
static qpack_status came_through(qpack_status status, qpack_fault *fault, int depth,
                                 uint64_t step) {
    fault->trail[depth] = (uint32_t)step;
    if (fault->depth <= depth) fault->depth = depth + 1;
    return status;
}

static qpack_status encode_utf32(const qpack_field *f, const char *at, bit_writer *w) {
    size_t count = f->size / 4;
    uint64_t size = 0;
    while (count && !load_integer(QPACK_U32, at + 4 * (count - 1)).bits) count--;
    for (size_t i = 0; i < count; i++) {
        int bytes = utf8_size((uint32_t)load_integer(QPACK_U32, at + 4 * i).bits);
        if (!bytes) return QPACK_BAD_UTF8;
        size += (uint64_t)bytes;
    }
    if (size > f->top) return QPACK_OUT_OF_RANGE;
    write_bits(w, size, f->bits);
    for (size_t i = 0; i < count; i++)
        write_character(w, (uint32_t)load_integer(QPACK_U32, at + 4 * i).bits);
    return QPACK_OK;
}

/* Checks `count` bytes of UTF-8, and with `utf32` writes their code points there. */
static bool read_text(bit_reader *r, uint64_t count, char *utf32) {
    uint32_t point;
    for (uint64_t end = r->at + 8 * count; r->at < end;) {
        if (!read_character(r, end, &point)) return false;
        if (utf32) store_integer(QPACK_U32, utf32, point), utf32 += 4;
        /* numpy would drop a last U+0000, and give another string. */
        if (utf32 && r->at == end && point == 0) return false;
    }
    return true;
}

static qpack_status encode_text(const qpack_field *f, const char *at, bit_writer *w) {
    if (f->storage == QPACK_UTF32) return encode_utf32(f, at, w);
    uint64_t count = load_integer(QPACK_U32, at).bits;
    if (count > f->top) return QPACK_OUT_OF_RANGE;
    bit_reader text = {(const uint8_t *)at + COUNT_SIZE, (size_t)count, 0};
    if (f->kind == QPACK_STRING && !read_text(&text, count, NULL)) return QPACK_BAD_UTF8;
    write_bits(w, count, f->bits);
    write_bytes(w, text.bytes, text.size);
    return QPACK_OK;
}

static qpack_status encode_field(const qpack_field *f, const char *at, bit_writer *w, int depth,
                                 qpack_fault *fault) {
    qpack_status status;
    uint64_t code = 0, i = 0;
    double q[4];
    switch (f->kind) {
    case QPACK_GROUP:
        for (const qpack_field *child = f + 1; child < f + f->span; child += child->span, i++)
            if ((status = encode_field(child, at + child->offset, w, depth + 1, fault)))
                return came_through(status, fault, depth, i);
        return QPACK_OK;
    case QPACK_ARRAY:
        code = load_integer(f->storage, at).bits;
        if (code > f->top) return QPACK_OUT_OF_RANGE;
        write_bits(w, code, f->bits);
        for (; i < f->base + code; i++)
            if ((status =
                     encode_field(f + 1, at + f[1].offset + i * f[1].size, w, depth + 1, fault)))
                return came_through(status, fault, depth, i);
        return QPACK_OK;
    case QPACK_STRING:
    case QPACK_BYTES: return encode_text(f, at, w);
    case QPACK_ROTATION:
        load_rotation(f, f->storage, at, (ptrdiff_t)real_size(f->storage), q);
        if (!qpack_rotation_encode(&f->format, q, &code)) return QPACK_BAD_ROTATION;
        break;
    default:
        if (!number_code(f, f->storage, at, &code)) return QPACK_OUT_OF_RANGE;
    }
    write_bits(w, code, f->bits);
    return QPACK_OK;
}

static qpack_status decode_text(const qpack_field *f, uint64_t count, bit_reader *r, char *at,
                                qpack_fault *fault) {
    if (8 * count > bits_left(r)) return QPACK_WRONG_LENGTH;
    bit_reader start = *r;
    bool utf32 = f->storage == QPACK_UTF32;
    if (f->kind == QPACK_STRING && !read_text(r, count, utf32 ? at : NULL)) {
        fault->bit = r->at;
        return QPACK_BAD_UTF8;
    }
    r->at = start.at + 8 * count;
    if (at && !utf32) {
        store_integer(QPACK_U32, at, count);
        read_bytes(&start, (uint8_t *)at + COUNT_SIZE, (size_t)count);
    }
    return QPACK_OK;
}

static qpack_status decode_field(const qpack_field *f, bit_reader *r, char *at, int depth,
                                 qpack_fault *fault) {
    qpack_status status;
    uint64_t code = 0, i = 0;
    double q[4];
    fault->bit = r->at;
    if (!read_bits(r, f->bits, &code)) return QPACK_WRONG_LENGTH;
    fault->code = code;
    if (f->kind != QPACK_ROTATION && !code_in_range(f, code)) return QPACK_OUT_OF_RANGE;
    switch (f->kind) {
    case QPACK_GROUP:
        for (const qpack_field *child = f + 1; child < f + f->span; child += child->span, i++)
            if ((status = decode_field(child, r, at ? at + child->offset : NULL, depth + 1, fault)))
                return came_through(status, fault, depth, i);
        return QPACK_OK;
    case QPACK_ARRAY:
        if (code * f[1].least_bits > bits_left(r)) return QPACK_WRONG_LENGTH;
        if (at) store_integer(f->storage, at, code);
        for (; i < f->base + code; i++) {
            char *item = at ? at + f[1].offset + i * f[1].size : NULL;
            if ((status = decode_field(f + 1, r, item, depth + 1, fault)))
                return came_through(status, fault, depth, i);
        }
        return QPACK_OK;
    case QPACK_STRING:
    case QPACK_BYTES: return decode_text(f, code, r, at, fault);
    case QPACK_ROTATION:
        if (!qpack_rotation_decode(&f->format, code, q)) return QPACK_BAD_ROTATION;
        if (at) store_rotation(f, f->storage, at, (ptrdiff_t)real_size(f->storage), q);
        return QPACK_OK;
    default:
        if (at) store_number(f, f->storage, at, code);
        return QPACK_OK;
    }
}

static qpack_fault *cleared(qpack_fault *fault, qpack_fault *spare) {
    if (!fault) fault = spare;
    fault->bit = fault->code = 0;
    fault->depth = 0;
    return fault;
}

qpack_status qpack_record_encode(const qpack_field *schema, const void *record, uint8_t *bytes,
                                 size_t capacity, size_t *size, qpack_fault *fault) {
    qpack_fault spare;
    bit_writer w = {bytes, capacity, 0, 0, 0};
    qpack_status status = encode_field(schema, (const char *)record, &w, 0, cleared(fault, &spare));
    if (!status && !finish_bits(&w)) status = QPACK_NO_ROOM;
    *size = status ? 0 : w.size;
    return status;
}

qpack_status qpack_record_decode(const qpack_field *schema, const uint8_t *bytes, size_t size,
                                 void *record, size_t *used, qpack_fault *fault) {
    qpack_fault spare;
    bit_reader r = {bytes, size, 0};
    fault = cleared(fault, &spare);
    if (record) memset(record, 0, schema->size); /* ends each string, and blanks unused items */
    qpack_status status = decode_field(schema, &r, (char *)record, 0, fault);
    if (status) return status;
    fault->bit = r.at;
    if (!used && bits_left(&r) >= 8) return QPACK_WRONG_LENGTH;
    if (used) *used = (size_t)((r.at + 7) / 8);
    return padding_is_zero(&r) ? QPACK_OK : QPACK_BAD_PADDING;
}

/* The CRC-32 that ends a packet: zlib's, over a schema's fingerprint and then the bytes. */
#ifndef QPACK_CHECKSUM_H
#define QPACK_CHECKSUM_H

#define CHECKSUM_SIZE 4

/* A CRC is linear, so each entry is the sum of the entries for its set bits. */
#define CRC_1(n) (n), (n) ^ 0x77073096u
#define CRC_2(n) CRC_1(n), CRC_1((n) ^ 0xee0e612cu)
#define CRC_3(n) CRC_2(n), CRC_2((n) ^ 0x076dc419u)
#define CRC_4(n) CRC_3(n), CRC_3((n) ^ 0x0edb8832u)
#define CRC_5(n) CRC_4(n), CRC_4((n) ^ 0x1db71064u)
#define CRC_6(n) CRC_5(n), CRC_5((n) ^ 0x3b6e20c8u)
#define CRC_7(n) CRC_6(n), CRC_6((n) ^ 0x76dc4190u)
static const uint32_t CRC_TABLE[256] = {CRC_7(0u), CRC_7(0xedb88320u)};

QPACK_INLINE uint32_t checksum_of(uint64_t fingerprint, const uint8_t *bytes, size_t size) {
    uint32_t crc = 0xffffffffu;
    for (int i = 0; i < 64; i += 8) crc = crc >> 8 ^ CRC_TABLE[(crc ^ (fingerprint >> i)) & 0xff];
    for (size_t i = 0; i < size; i++) crc = crc >> 8 ^ CRC_TABLE[(crc ^ bytes[i]) & 0xff];
    return ~crc;
}

/* Writes the checksum after `size` bytes. The caller has left room. */
QPACK_INLINE void append_checksum(uint64_t fingerprint, uint8_t *bytes, size_t size) {
    uint32_t crc = checksum_of(fingerprint, bytes, size);
    for (size_t i = 0; i < CHECKSUM_SIZE; i++) bytes[size + i] = (uint8_t)(crc >> 8 * i);
}

/* `size` counts the checksum, and is at least CHECKSUM_SIZE. */
QPACK_INLINE bool checksum_matches(uint64_t fingerprint, const uint8_t *bytes, size_t size) {
    size_t body = size - CHECKSUM_SIZE;
    return bits_at(bytes + body, CHECKSUM_SIZE, 0, 32) == checksum_of(fingerprint, bytes, body);
}

#endif

#define MOST_ID_BYTES 4

size_t qpack_frame_head(const qpack_frame *frame) {
    size_t size = 1;
    for (uint32_t rest = frame->id >> 7; rest; rest >>= 7) size++;
    return size;
}

size_t qpack_frame_tail(const qpack_frame *frame) { return frame->checksum ? CHECKSUM_SIZE : 0; }

size_t qpack_frame_seal(const qpack_frame *frame, uint8_t *packet, size_t record_size) {
    size_t head = qpack_frame_head(frame);
    for (size_t i = 0; i < head; i++)
        packet[i] = (uint8_t)((frame->id >> 7 * i & 0x7f) | (i + 1 < head ? 0x80 : 0));
    if (frame->checksum) append_checksum(frame->fingerprint, packet, head + record_size);
    return head + record_size + qpack_frame_tail(frame);
}

qpack_status qpack_packet_id(const uint8_t *packet, size_t size, uint32_t *id) {
    *id = 0;
    for (size_t i = 0; i < MOST_ID_BYTES; i++) {
        if (i == size) return QPACK_WRONG_LENGTH;
        *id |= (uint32_t)(packet[i] & 0x7f) << 7 * i;
        if (packet[i] < 0x80) return i > 0 && packet[i] == 0 ? QPACK_UNKNOWN_ID : QPACK_OK;
    }
    return QPACK_UNKNOWN_ID;
}

qpack_status qpack_frame_check(const qpack_frame *frame, const uint8_t *packet, size_t size) {
    uint32_t id;
    qpack_status status = qpack_packet_id(packet, size, &id);
    if (status || id != frame->id) return status ? status : QPACK_UNKNOWN_ID;
    if (size < qpack_frame_head(frame) + qpack_frame_tail(frame)) return QPACK_WRONG_LENGTH;
    return !frame->checksum || checksum_matches(frame->fingerprint, packet, size)
               ? QPACK_OK
               : QPACK_BAD_CHECKSUM;
}

qpack_status qpack_packet_encode(const qpack_frame *frame, const qpack_field *schema,
                                 const void *record, uint8_t *packet, size_t capacity, size_t *size,
                                 qpack_fault *fault) {
    size_t head = qpack_frame_head(frame), around = head + qpack_frame_tail(frame);
    bool room = capacity >= around;
    qpack_status status = qpack_record_encode(schema, record, room ? packet + head : NULL,
                                              room ? capacity - around : 0, size, fault);
    if (status || !room) return status ? status : QPACK_NO_ROOM;
    *size = qpack_frame_seal(frame, packet, *size);
    return QPACK_OK;
}

qpack_status qpack_packet_decode(const qpack_frame *frame, const qpack_field *schema,
                                 const uint8_t *packet, size_t size, void *record,
                                 qpack_fault *fault) {
    size_t head = qpack_frame_head(frame), tail = qpack_frame_tail(frame);
    qpack_status status = qpack_frame_check(frame, packet, size);
    if (status == QPACK_OK || status == QPACK_BAD_CHECKSUM) {
        qpack_status inner = qpack_record_decode(schema, packet + head, size - head - tail,
                                                 status ? NULL : record, NULL, fault);
        if (fault) fault->bit += 8 * head;
        /* A packet that was cut or extended fails both tests, and its length says more. */
        if (status == QPACK_OK || inner == QPACK_WRONG_LENGTH) return inner;
    }
    if (fault) {
        fault->bit = status == QPACK_BAD_CHECKSUM ? 8 * (uint64_t)(size - tail) : 0;
        fault->code = 0;
        fault->depth = 0;
    }
    return status;
}

/* The framing of datagrams and acks, and what comes before each entity's record. */
#ifndef QPACK_DATAGRAM_H
#define QPACK_DATAGRAM_H

/* One record as its difference from a prediction. Both directions are the same text. */
#ifndef QPACK_DELTA_H
#define QPACK_DELTA_H

/* An adaptive binary range coder. One text serves both ways: each function takes the value to
 * write, which a decoder ignores, and returns the value that was written or read. */
#ifndef QPACK_RANGE_CODER_H
#define QPACK_RANGE_CODER_H

#define RANGE_TOP ((uint32_t)1 << 24)
#define MOST_OVERRUN 4 /* zero bytes that an encoder may leave off the end */

typedef struct {
    uint8_t *out;      /* when encoding */
    const uint8_t *in; /* when decoding */
    size_t size, at;   /* `at` goes on counting past the size */
    uint64_t low; /* encoding: the range's start. Decoding: how far into the range the code is */
    uint32_t range;
    uint8_t held;   /* the byte before `at`'s pending ones, which a carry may still change */
    size_t pending; /* that byte, and the 0xff bytes after it */
} range_coder;

QPACK_INLINE void shift_out(range_coder *c) {
    if (c->low < 0xff000000u || c->low >> 32 || !c->pending) {
        for (uint8_t byte = c->held; c->pending; c->pending--, c->at++, byte = 0xff)
            if (c->at < c->size) c->out[c->at] = (uint8_t)(byte + (c->low >> 32));
        c->held = (uint8_t)(c->low >> 24);
    }
    c->pending++;
    c->low = (c->low & 0xffffff) << 8;
}

QPACK_INLINE void shift_in(range_coder *c) {
    c->low = (c->low << 8 | (c->at < c->size ? c->in[c->at] : 0)) & 0xffffffffu;
    c->at++;
}

QPACK_INLINE range_coder start_coder(uint8_t *out, const uint8_t *in, size_t size) {
    range_coder c = {out, in, size, 0, 0, 0xffffffffu, 0, 0};
    for (int i = 0; in && i < 4; i++) shift_in(&c);
    return c;
}

/* Ends on the number in the range that needs the fewest bytes, and returns how many there are. */
QPACK_INLINE size_t finish_coder(range_coder *c) {
    uint64_t whole = (c->low + 0xffffffffu) >> 32 << 32;
    bool needs_byte = whole >= c->low + c->range;
    c->low = needs_byte ? (c->low + RANGE_TOP - 1) >> 24 << 24 : whole;
    shift_out(c);
    if (needs_byte) shift_out(c);
    return c->at;
}

QPACK_INLINE void renormalise(range_coder *c, const bool writing) {
    for (; c->range < RANGE_TOP; c->range <<= 8) writing ? shift_out(c) : shift_in(c);
}

QPACK_INLINE bool code_bit(range_coder *c, const bool writing, qpack_chance *chance, bool bit) {
    /* A new chance moves fast, and settles as it sees more. */
    static const uint8_t RATE[32] = {2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4, 5, 5,
                                     5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 6};
    const uint32_t zero = chance->zero, bound = (c->range >> 16) * zero, rate = RATE[chance->seen];
    if (!writing) bit = c->low >= bound;
    const uint32_t one = 0 - (uint32_t)bit;
    c->low = writing ? c->low + (bound & one) : c->low - (bound & one);
    c->range = bound + ((c->range - 2 * bound) & one);
    chance->zero = (uint16_t)(zero + ((65535 - zero) >> rate & ~one) - (zero >> rate & one));
    chance->seen = (uint16_t)(chance->seen + (chance->seen < 31));
    renormalise(c, writing);
    return bit;
}

/* Bits that are all equally likely, eight at a time from the least significant. */
QPACK_INLINE uint64_t code_raw(range_coder *c, const bool writing, uint64_t value, int width) {
    uint64_t result = 0;
    for (int done = 0; done < width; done += 8) {
        int part = width - done < 8 ? width - done : 8;
        c->range >>= part;
        uint64_t piece = low_bits(writing ? value >> done : (uint32_t)c->low / c->range, part);
        c->low = writing ? c->low + piece * c->range : c->low - piece * c->range;
        result |= piece << done;
        renormalise(c, writing);
    }
    return result;
}

/* A number below 2^63: its width, through a tree of 63 chances or without them, then its low bits.
 */
QPACK_INLINE uint64_t code_number(range_coder *c, const bool writing, qpack_chance *tree,
                                  uint64_t value) {
    int width = width_of(value), node = 1;
    for (int bit = 5; tree && bit >= 0; bit--)
        node = 2 * node + code_bit(c, writing, tree + node, width >> bit & 1);
    width = tree ? node - 64 : (int)code_raw(c, writing, (uint64_t)width, 6);
    return width ? (uint64_t)1 << (width - 1) | code_raw(c, writing, value, width - 1) : 0;
}

#endif

#define MOST_AGE 255 /* beyond this, velocity says nothing */
#define MOST_SPEED ((int64_t)1 << 30)

QPACK_INLINE int64_t limited(int64_t value, int64_t most) {
    return value > most ? most : value < -most ? -most : value;
}
QPACK_INLINE uint64_t absolute(int64_t value) {
    return value < 0 ? 0 - (uint64_t)value : (uint64_t)value;
}

/* A division by 2^shift, rounded down. */
QPACK_INLINE int64_t shifted(int64_t value, int shift) {
    return value < 0 ? ~(~value >> shift) : value >> shift;
}

/* The low bits of a difference, as a signed number. */
QPACK_INLINE int64_t wrapped(uint64_t difference, int width) {
    return shifted(as_signed(difference << (64 - width)), 64 - width);
}

/* About 4 log2(size + 1). */
QPACK_INLINE int32_t loudness(uint64_t size) {
    uint64_t above = (size < (uint64_t)MOST_SPEED ? size : (uint64_t)MOST_SPEED) + 1;
    int octave = width_of(above) - 1;
    return 4 * octave + (int32_t)(above << 2 >> octave & 3);
}

/* What a record's numbers so far say about its next. */
typedef struct {
    qpack_model *model;
    size_t channel;
    int32_t last, mean; /* loudness of the residuals */
} trend;

/* A magnitude's width, counted up or down from the one expected; then its other bits. */
QPACK_INLINE uint64_t code_size(range_coder *c, const bool writing, qpack_chances *chances,
                                int32_t level, uint64_t size) {
    qpack_chance *chance = chances->length[level < 24 ? level : 22 + level % 2];
    const int actual = width_of(size);
    int width = level / 2 + 1, steps = 0;
    if (code_bit(c, writing, chance, actual >= width)) {
        while (width < 64 &&
               code_bit(c, writing, chance + 1 + (steps < 5 ? steps : 5), actual > width))
            width++, steps++;
    } else {
        for (width--; width > 0 &&
                      code_bit(c, writing, chance + 7 + (steps < 4 ? steps : 4), actual < width);)
            width--, steps++;
    }
    if (width < 2) return (uint64_t)width;
    int above = width - level / 2;
    uint64_t top = 2 + (uint64_t)code_bit(c, writing,
                                          chances->mantissa + (above < 0   ? 0
                                                               : above > 3 ? 3
                                                                           : above),
                                          size >> (width - 2) & 1);
    return top << (width - 2) | code_raw(c, writing, size, width - 2);
}

/* How far a channel is expected to move. */
QPACK_INLINE int64_t expected_move(const trend *t, const qpack_part *part, int64_t velocity) {
    return shifted(
        velocity * (256 * part->moves + t->model->damping[t->channel % QPACK_CHANNELS]) + 128, 8);
}

/* Codes a residual, and learns from it. `speed` is the loudness of its whole part's velocity. */
QPACK_INLINE int64_t code_residual(range_coder *c, const bool writing, trend *t, int64_t velocity,
                                   int32_t speed, int64_t residual) {
    const size_t channel = t->channel++ % QPACK_CHANNELS;
    const int32_t features[QPACK_FEATURES] = {16, loudness(absolute(velocity)), speed, t->last,
                                              t->mean};
    int32_t *weights = t->model->weights[channel], guess = 0;
    for (int i = 0; i < QPACK_FEATURES; i++) guess += weights[i] * features[i];
    guess = guess < 0 ? 0 : guess > 120 << 16 ? 120 : guess >> 16;

    uint64_t size = code_size(c, writing, &t->model->chances, (guess + 1) / 2, absolute(residual));
    qpack_chance *sign = &t->model->chances.sign[channel][(velocity >= 0) + (velocity > 0)];
    bool negative = size && code_bit(c, writing, sign, residual < 0);

    int32_t heard = loudness(size), miss = (int32_t)limited(heard - guess, 16);
    for (int i = 0; i < QPACK_FEATURES; i++)
        weights[i] = (int32_t)limited(weights[i] + miss * features[i], 1 << 18);
    if (size && velocity)
        t->model->damping[channel] = (int32_t)limited(
            t->model->damping[channel] + (negative == (velocity < 0) ? 1 : -1), 256);
    t->mean = t->channel == 1 ? heard : (2 * t->mean + heard) / 3;
    t->last = heard;
    return as_signed(negative ? 0 - size : size);
}

/* Codes of one part: in the record, in the baseline, and in the version before that. */
typedef struct {
    uint64_t now[3], base[3], earlier[3];
} part_codes;

/* `ratio` is the baseline's age over its gap from the earlier version, times 256. */
QPACK_INLINE int64_t velocity_of(int64_t change, int64_t ratio) {
    return limited(shifted(limited(change, MOST_SPEED) * ratio + 128, 8), MOST_SPEED);
}

QPACK_INLINE void code_numbers(range_coder *c, const bool writing, trend *t, const qpack_part *part,
                               int64_t ratio, part_codes *codes) {
    int64_t velocity[3];
    uint64_t total = 0;
    for (int k = 0; k < part->count; k++)
        total += absolute(velocity[k] = velocity_of(
                              wrapped(codes->base[k] - codes->earlier[k], part->width[k]), ratio));
    const int32_t speed = loudness(total);
    for (int k = 0; k < part->count; k++) {
        uint64_t guess = codes->base[k] + (uint64_t)expected_move(t, part, velocity[k]);
        int64_t residual = code_residual(c, writing, t, velocity[k], speed,
                                         wrapped(codes->now[k] - guess, part->width[k]));
        codes->now[k] = low_bits(guess + (uint64_t)residual, part->width[k]);
    }
}

/* A cube code's lattice point as x, y, z, w. Returns its face. */
QPACK_INLINE int lattice_point(const qpack_part *part, uint64_t code, int64_t point[4]) {
    const int bits = part->width[0], face = (int)(code >> (bits - 2));
    const uint64_t m = part->radix, digits = low_bits(code, bits - 3);
    const uint64_t upper = digits >> 32 ? digits / m : (uint32_t)digits / part->radix;
    const uint64_t first = upper >> 32 ? upper / m : (uint32_t)upper / part->radix;
    const int64_t n = (int64_t)m - 1, offset = (int64_t)(code >> (bits - 3) & 1) - n;
    point[face] = n;
    point[(face + 1) % 4] = 2 * (int64_t)first + offset;
    point[(face + 2) % 4] = 2 * (int64_t)(upper - first * m) + offset;
    point[(face + 3) % 4] = 2 * (int64_t)(digits - upper * m) + offset;
    return face;
}

/* Where a point would lie on a face, which need not be its own. */
QPACK_INLINE void seen_from(int face, const int64_t point[4], int64_t n, int64_t place[3]) {
    int64_t depth = (int64_t)absolute(point[face]), scale = point[face] < 0 ? -n : n;
    for (int k = 0; k < 3; k++) {
        place[k] = point[(face + 1 + k) % 4];
        if (point[face] != n) place[k] = place[k] * scale / (depth > n / 2 ? depth : n / 2);
    }
}

/* The face, as its rank among the baseline's coordinates from the largest. */
QPACK_INLINE int code_face(range_coder *c, const bool writing, qpack_chances *chances,
                           const int64_t base[4], int own, int actual) {
    uint64_t next = 0;
    for (int k = 1; k < 4; k++)
        next = absolute(base[(own + k) % 4]) > next ? absolute(base[(own + k) % 4]) : next;
    int room = width_of((uint64_t)base[own]) - width_of((uint64_t)base[own] - next), face = own;
    qpack_chance *chance = chances->face[room < 7 ? room : 7];
    for (unsigned rank = 0, tried = 0;
         rank < 3 && code_bit(c, writing, chance + rank, face != actual); rank++) {
        tried |= 1u << face;
        face = -1;
        for (int i = 0; i < 4; i++)
            if (!(tried >> i & 1) && (face < 0 || absolute(base[i]) > absolute(base[face])))
                face = i;
    }
    return face;
}

/* False if the point is off the lattice. */
QPACK_INLINE bool code_cube(range_coder *c, const bool writing, trend *t, const qpack_part *part,
                            int64_t ratio, part_codes *codes) {
    const int64_t n = (int64_t)part->radix - 1;
    int64_t point[4] = {0, 0, 0, 0}, base[4], earlier[4], from[3], velocity[3];
    const int actual = writing ? lattice_point(part, codes->now[0], point) : 0;
    const int own = lattice_point(part, codes->base[0], base);
    const int face = code_face(c, writing, &t->model->chances, base, own, actual);
    lattice_point(part, codes->earlier[0], earlier);
    seen_from(face, base, n, from);
    seen_from(face, earlier, n, velocity);
    uint64_t total = 0, digits = 0;
    for (int k = 0; k < 3; k++)
        total += absolute(velocity[k] = velocity_of(from[k] - velocity[k], ratio));
    const int32_t speed = loudness(total);
    int64_t odd = 0;
    for (int k = 0; k < 3; k++) { /* the first coordinate's parity is that of all three */
        int64_t guess = from[k] + expected_move(t, part, velocity[k]),
                value = point[(face + 1 + k) % 4];
        if (k) guess += (guess ^ odd) & 1;
        int64_t residual = code_residual(c, writing, t, velocity[k], speed,
                                         k ? (value - guess) / 2 : value - guess);
        value = guess + limited(residual, (int64_t)1 << 40) * (k ? 2 : 1);
        if (absolute(value) > (uint64_t)n) return false;
        odd = value & 1;
        digits = digits * part->radix + (uint64_t)(value + n) / 2;
    }
    codes->now[0] = digits | (uint64_t)(2 * face + odd) << (part->width[0] - 3);
    return true;
}

/* Reads `record` when writing, and otherwise fills it. With no earlier version, pass the baseline.
 */
QPACK_INLINE bool code_delta(range_coder *c, const bool writing, qpack_model *model,
                             const qpack_entity_schema *schema, const uint8_t *base,
                             const uint8_t *earlier, int64_t ratio, uint8_t *record) {
    const size_t size = schema->record_size;
    trend t = {model, 0, 0, 0};
    bit_writer w = {record, size, 0, 0, 0};
    uint64_t at = 0;
    for (const qpack_part *part = schema->parts; part < schema->parts + schema->part_count;
         part++) {
        part_codes codes;
        for (int k = 0; k < part->count; at += part->width[k++]) {
            codes.now[k] = writing ? bits_at(record, size, at, part->width[k]) : 0;
            codes.base[k] = bits_at(base, size, at, part->width[k]);
            codes.earlier[k] = bits_at(earlier, size, at, part->width[k]);
        }
        if (!part->radix)
            code_numbers(c, writing, &t, part, ratio, &codes);
        else if (!code_cube(c, writing, &t, part, ratio, &codes))
            return false;
        for (int k = 0; !writing && k < part->count; k++)
            write_bits(&w, codes.now[k], part->width[k]);
    }
    return writing || finish_bits(&w);
}

#endif

#define MOST_UPDATES 4096 /* in one datagram */
#define MOST_RUNS 32      /* in one ack */
#define LARGEST_NUMBER (UINT64_MAX >> 1)

/* These keep a datagram, an ack and a packet from being taken for each other. */
QPACK_INLINE uint64_t datagram_key(const qpack_entity_schema *schema) {
    return schema->fingerprint ^ 1;
}
QPACK_INLINE uint64_t ack_key(const qpack_entity_schema *schema) { return schema->fingerprint ^ 2; }

/* Seven bits a byte, for a number below 2^56. Returns its size. */
QPACK_INLINE size_t write_varint(uint8_t *to, uint64_t value) {
    size_t size = 0;
    for (; value >= 0x80; value >>= 7) to[size++] = (uint8_t)(value | 0x80);
    to[size] = (uint8_t)value;
    return size + 1;
}

QPACK_INLINE bool read_varint(const uint8_t *bytes, size_t size, size_t *at, uint64_t *value) {
    *value = 0;
    for (int shift = 0; shift < 56 && *at < size; shift += 7) {
        uint8_t byte = bytes[(*at)++];
        *value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80) return byte || !shift;
    }
    return false;
}

/* Starts a datagram's model as another's, or as new. Its list of ids starts empty. */
QPACK_INLINE void start_model(qpack_model *model, const qpack_model *from) {
    if (from) {
        memcpy(model, from, offsetof(qpack_model, ids));
    } else {
        const qpack_chance even = {32768, 0};
        for (size_t at = 0; at < sizeof model->chances; at += sizeof even)
            memcpy((char *)&model->chances + at, &even, sizeof even);
        for (int channel = 0; channel < QPACK_CHANNELS; channel++) {
            for (int i = 0; i < QPACK_FEATURES; i++) model->weights[channel][i] = 1 << 14;
            model->damping[channel] = 0;
        }
    }
    model->listed = 0;
}

typedef enum { UPDATE_DELTA, UPDATE_WHOLE, UPDATE_REMOVED } update_kind;

typedef struct {
    uint64_t id;
    update_kind kind;
    uint64_t age, gap; /* ticks back to the baseline, and from there to the earlier version or 0 */
} update;

/* Where a datagram has got to. */
typedef struct {
    qpack_model *model;
    const qpack_model *reference; /* or NULL */
    size_t place;                 /* in the reference's ids */
    uint64_t next_id, usual_age, last_age;
    bool was_listed, was_delta;
} progress;

QPACK_INLINE progress start_progress(qpack_model *model, const qpack_model *reference,
                                     uint64_t tick) {
    progress p = {model, reference, 0, 0, reference ? tick - reference->tick : 0, 0, false, false};
    return p;
}

QPACK_INLINE bool code_more(range_coder *c, const bool writing, progress *p, bool more) {
    bool expected = p->reference && p->place < p->reference->listed;
    return code_bit(c, writing, p->model->chances.more + expected, more);
}

/* Most of what moved in the reference datagram is still moving. False if the id is impossible. */
QPACK_INLINE bool code_id(range_coder *c, const bool writing, progress *p, uint64_t *id) {
    qpack_chances *chances = &p->model->chances;
    const size_t count = p->reference ? p->reference->listed : 0;
    bool listed = false;
    for (; p->place < count; p->next_id = p->reference->ids[p->place++] + 1) {
        if ((listed = code_bit(c, writing, chances->listed + p->was_listed,
                               *id == p->reference->ids[p->place])))
            break;
        if (!code_bit(c, writing, &chances->skipped, *id > p->reference->ids[p->place])) break;
    }
    if (listed)
        *id = p->reference->ids[p->place++];
    else
        *id = p->next_id + code_number(c, writing, chances->id_gap, *id - p->next_id);
    p->next_id = *id + 1, p->was_listed = listed;
    if (p->model->listed < QPACK_LISTED) p->model->ids[p->model->listed++] = *id;
    return *id <= LARGEST_NUMBER && (p->place == count || *id < p->reference->ids[p->place]);
}

QPACK_INLINE uint64_t usual_gap(uint64_t age) { return age / 2 + (age < 2); }

QPACK_INLINE bool code_update(range_coder *c, const bool writing, progress *p, update *u) {
    qpack_chances *chances = &p->model->chances;
    if (!code_id(c, writing, p, &u->id)) return false;
    if (!(p->was_delta =
              code_bit(c, writing, chances->delta + p->was_delta, u->kind == UPDATE_DELTA))) {
        u->kind = code_bit(c, writing, &chances->removed, u->kind == UPDATE_REMOVED)
                      ? UPDATE_REMOVED
                      : UPDATE_WHOLE;
        return true;
    }
    u->kind = UPDATE_DELTA;
    bool usual = code_bit(c, writing, chances->usual_age + p->was_listed, u->age == p->usual_age);
    if (!usual && !code_bit(c, writing, &chances->last_age, u->age == p->last_age))
        p->last_age = code_number(c, writing, chances->age, u->age);
    u->age = usual ? p->usual_age : p->last_age;
    const bool steady = usual && p->was_listed;
    if (u->age > MOST_AGE || code_bit(c, writing, chances->no_gap + steady, u->gap == 0))
        u->gap = 0;
    else if (code_bit(c, writing, chances->usual_gap + steady, u->gap == usual_gap(u->age)))
        u->gap = usual_gap(u->age);
    else
        u->gap = code_number(c, writing, chances->gap, u->gap);
    return u->age > 0;
}

QPACK_INLINE int64_t ratio_of(const update *u) {
    return u->gap ? (int64_t)(256 * u->age / u->gap) : 0;
}

QPACK_INLINE void code_whole(range_coder *c, const bool writing, const qpack_entity_schema *schema,
                             uint8_t *record) {
    uint64_t left = schema->fields->least_bits;
    for (; left; left -= left < 8 ? left : 8, record++) {
        uint64_t byte = code_raw(c, writing, writing ? *record : 0, left < 8 ? (int)left : 8);
        if (!writing) *record = (uint8_t)byte;
    }
}

/* A small number, for the datagram's own head, where nothing has been learnt yet. */
QPACK_INLINE uint64_t code_small(range_coder *c, const bool writing, uint64_t value) {
    uint64_t nibble = code_raw(c, writing, value < 15 ? value : 15, 4);
    return nibble < 15 ? nibble : 15 + code_number(c, writing, NULL, value - 15);
}

#endif

/* The last few versions of one entity, which sender and receiver both keep. */
#ifndef QPACK_HISTORY_H
#define QPACK_HISTORY_H

/* The record follows. */
typedef struct {
    uint64_t tick, until; /* the entity had this value from one to the other */
    uint64_t sequence;    /* of its datagram; for a sender only, as is `acknowledged` */
    bool removed, acknowledged;
} version;

/* QPACK_DEPTH versions follow, as a ring. */
typedef struct {
    uint32_t count, newest;
} history;

QPACK_INLINE size_t with_record(size_t head, size_t record_size) {
    return head + (record_size + 7) / 8 * 8;
}
QPACK_INLINE uint8_t *record_of(const version *v) { return (uint8_t *)(uintptr_t)(v + 1); }

QPACK_INLINE size_t history_size(size_t record_size) {
    return sizeof(history) + QPACK_DEPTH * with_record(sizeof(version), record_size);
}

/* 0 is the newest. */
QPACK_INLINE version *version_at(const history *h, size_t record_size, size_t age) {
    size_t place = (h->newest - age) % QPACK_DEPTH;
    return (version *)((uintptr_t)(h + 1) + place * with_record(sizeof(version), record_size));
}

/* The age of the newest version at or before a tick, or the count if there is none. */
QPACK_INLINE size_t age_as_of(const history *h, size_t record_size, uint64_t tick) {
    size_t age = 0;
    while (age < h->count && version_at(h, record_size, age)->tick > tick) age++;
    return age;
}

/* Adds a version in its place, dropping the oldest. A NULL record is a removal. */
QPACK_INLINE void add_version(history *h, size_t record_size, uint64_t tick, uint64_t sequence,
                              const uint8_t *record) {
    size_t age = age_as_of(h, record_size, tick);
    if (age == QPACK_DEPTH || (age < h->count && version_at(h, record_size, age)->tick == tick))
        return;
    h->newest = (h->newest + 1) % QPACK_DEPTH;
    h->count += h->count < QPACK_DEPTH;
    for (size_t i = 0; i < age; i++)
        memcpy(version_at(h, record_size, i), version_at(h, record_size, i + 1),
               sizeof(version) + record_size);
    version *v = version_at(h, record_size, age);
    v->tick = v->until = tick;
    v->sequence = sequence, v->removed = !record, v->acknowledged = false;
    if (record) memcpy(record_of(v), record, record_size);
}

#endif

#define LINGER 64 /* ticks for which a removal is remembered, and so how late a datagram may be */

static size_t update_size(const qpack_entity_schema *schema) {
    return with_record(sizeof(update), schema->record_size);
}

static history *history_at(const qpack_receiver *r, size_t place) {
    return (history *)(void *)(r->histories +
                               r->index[place].slot * history_size(r->schema->record_size));
}

static version *newest_at(const qpack_receiver *r, size_t place) {
    return version_at(history_at(r, place), r->schema->record_size, 0);
}

/* What QPACK_RECEIVER_MEMORY takes for granted. */
typedef char
    sizes_are_as_promised[sizeof(version) <= 32 &&
                                  sizeof(qpack_entry) + sizeof(history) + sizeof(update) <= 56 + 32
                              ? 1
                              : -1];

static void lay_out(qpack_receiver *r, void *memory, size_t capacity) {
    r->models = (qpack_model *)memory; /* the last is that of the datagram being read */
    r->index = (qpack_entry *)(void *)(r->models + QPACK_DEPTH + 1);
    r->updates = (char *)(r->index + capacity);
    r->histories = r->updates + capacity * update_size(r->schema);
    for (size_t place = r->capacity; place < capacity; place++) r->index[place].slot = place;
    r->capacity = capacity;
}

void qpack_receiver_init(qpack_receiver *r, const qpack_entity_schema *schema, void *memory,
                         size_t capacity) {
    memset(r, 0, sizeof *r);
    r->schema = schema;
    lay_out(r, memory, capacity);
    for (int i = 0; i < QPACK_DEPTH; i++) r->models[i].sequence = 0;
}

void qpack_receiver_move(qpack_receiver *r, void *memory, size_t capacity) {
    const qpack_receiver old = *r;
    lay_out(r, memory, capacity);
    memcpy(r->models, old.models, QPACK_DEPTH * sizeof *r->models);
    memcpy(r->index, old.index, old.capacity * sizeof *r->index);
    memcpy(r->histories, old.histories, old.capacity * history_size(r->schema->record_size));
}

/* The place of an id in the index, or where it would go. It is no earlier than `low`. */
static size_t place_of(const qpack_receiver *r, uint64_t id, size_t low) {
    size_t span = 1;
    while (low + span < r->count && r->index[low + span].id < id) low += span, span *= 2;
    for (size_t high = low + span < r->count ? low + span : r->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (r->index[middle].id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool holds(const qpack_receiver *r, size_t place, uint64_t id) {
    return place < r->count && r->index[place].id == id;
}

static version *baseline(const qpack_receiver *r, size_t place, uint64_t tick) {
    const history *h = history_at(r, place);
    size_t age = age_as_of(h, r->schema->record_size, tick);
    version *v = version_at(h, r->schema->record_size, age);
    return age < h->count && !v->removed ? v : NULL;
}

static bool has_seen(const qpack_receiver *r, uint64_t sequence) {
    return r->seen[sequence % QPACK_SEEN / 64] >> sequence % 64 & 1;
}

/* A datagram that has been read, and not yet applied. */
typedef struct {
    uint64_t sequence, tick, purge; /* entities last sent before `purge` are gone */
    bool keep_model;
    size_t updates;
} reading;

static qpack_status read_record(qpack_receiver *r, range_coder *c, const update *u, size_t place,
                                uint64_t tick, uint8_t *record) {
    if (u->kind == UPDATE_REMOVED) return QPACK_OK;
    if (u->kind == UPDATE_WHOLE) {
        code_whole(c, false, r->schema, record);
    } else {
        if (u->age > tick || u->gap > tick - u->age) return QPACK_MALFORMED;
        if (!holds(r, place, u->id)) return QPACK_NO_BASELINE;
        const version *base = baseline(r, place, tick - u->age),
                      *earlier = baseline(r, place, tick - u->age - u->gap);
        if (!base || !earlier) return QPACK_NO_BASELINE;
        if (!code_delta(c, false, r->models + QPACK_DEPTH, r->schema, record_of(base),
                        record_of(earlier), ratio_of(u), record))
            return QPACK_BAD_ROTATION;
    }
    return qpack_record_decode(r->schema->fields, record, r->schema->record_size, NULL, NULL, NULL);
}

static qpack_status read_head(const qpack_receiver *r, range_coder *c, reading *d,
                              const qpack_model **reference) {
    const uint64_t back = code_small(c, false, 0);
    if (back >= d->sequence) return QPACK_MALFORMED;
    for (int i = 0; back && i < QPACK_DEPTH; i++)
        if (r->models[i].sequence == d->sequence - back) *reference = r->models + i;
    if (back && !*reference) return QPACK_NO_BASELINE;
    uint64_t elapsed = code_small(c, false, 0), start = back ? (*reference)->tick : 0;
    if (elapsed > LARGEST_NUMBER - start) return QPACK_MALFORMED;
    d->tick = start + elapsed;
    d->keep_model = code_raw(c, false, 0, 1);
    uint64_t purged_ago = code_raw(c, false, 0, 1) ? code_number(c, false, NULL, 0) : d->tick;
    d->purge = d->tick - purged_ago;
    bool in_order = d->sequence > r->sequence ? d->tick >= r->tick : d->tick <= r->tick;
    if (!in_order || purged_ago > d->tick) return QPACK_MALFORMED;
    return d->tick < r->horizon ? QPACK_STALE : QPACK_OK;
}

static qpack_status read_body(qpack_receiver *r, range_coder c, reading *d) {
    const qpack_model *reference = NULL;
    qpack_status status = read_head(r, &c, d, &reference);
    if (status) return status;
    start_model(r->models + QPACK_DEPTH, reference);
    progress p = start_progress(r->models + QPACK_DEPTH, reference, d->tick);
    for (size_t place = 0, added = 0; code_more(&c, false, &p, false); d->updates++) {
        update u = {0, UPDATE_DELTA, 0, 0};
        if (d->updates == MOST_UPDATES || !code_update(&c, false, &p, &u) ||
            c.at > c.size + MOST_OVERRUN)
            return QPACK_MALFORMED;
        place = place_of(r, u.id, place);
        if (u.kind != UPDATE_DELTA && !holds(r, place, u.id) && r->count + ++added > r->capacity)
            return QPACK_NO_ROOM;
        if (d->updates == r->capacity) return QPACK_NO_BASELINE;
        char *to = r->updates + d->updates * update_size(r->schema);
        memcpy(to, &u, sizeof u);
        if ((status = read_record(r, &c, &u, place, d->tick, (uint8_t *)to + sizeof u)))
            return status;
    }
    return c.at < c.size || c.at > c.size + MOST_OVERRUN ? QPACK_MALFORMED : QPACK_OK;
}

static void set_version(qpack_receiver *r, size_t place, uint64_t tick, const uint8_t *record) {
    history *h = history_at(r, place);
    r->removed -= h->count && newest_at(r, place)->removed;
    add_version(h, r->schema->record_size, tick, 0, record);
    r->removed += newest_at(r, place)->removed;
}

static void apply_updates(qpack_receiver *r, const reading *d) {
    for (size_t i = 0, place = 0; i < d->updates; i++) {
        const char *from = r->updates + i * update_size(r->schema);
        update u;
        memcpy(&u, from, sizeof u);
        if (!holds(r, place = place_of(r, u.id, place), u.id)) {
            qpack_entry entry = {u.id, r->index[r->count].slot};
            memmove(r->index + place + 1, r->index + place, (r->count++ - place) * sizeof entry);
            r->index[place] = entry;
            history_at(r, place)->count = history_at(r, place)->newest = 0;
        }
        if (u.kind == UPDATE_DELTA) {
            version *base = baseline(r, place, d->tick - u.age);
            if (base->until < d->tick - u.age) base->until = d->tick - u.age;
        }
        set_version(r, place, d->tick,
                    u.kind == UPDATE_REMOVED ? NULL : (const uint8_t *)from + sizeof u);
    }
}

/* Once no datagram from before a removal can be accepted, nothing can bring the entity back. */
static void forget_removed(qpack_receiver *r) {
    size_t kept = 0;
    for (size_t place = 0; place < r->count; place++) {
        if (newest_at(r, place)->removed && newest_at(r, place)->tick <= r->horizon) {
            r->removed--;
        } else {
            qpack_entry entry = r->index[place];
            r->index[place] = r->index[kept], r->index[kept++] = entry;
        }
    }
    r->count = kept;
}

static void keep_model(qpack_receiver *r, const reading *d) {
    qpack_model *oldest = r->models, *model = r->models + QPACK_DEPTH;
    for (int i = 1; i < QPACK_DEPTH; i++)
        if (r->models[i].sequence < oldest->sequence) oldest = r->models + i;
    model->sequence = d->sequence, model->tick = d->tick;
    if (oldest->sequence < d->sequence)
        memcpy(oldest, model, offsetof(qpack_model, ids) + model->listed * sizeof *model->ids);
}

static void apply(qpack_receiver *r, const reading *d) {
    const uint64_t horizon = r->horizon;
    apply_updates(r, d);
    if (d->keep_model) keep_model(r, d);
    for (uint64_t s = d->sequence; s > r->sequence && d->sequence - s < QPACK_SEEN; s--)
        r->seen[s % QPACK_SEEN / 64] &= ~((uint64_t)1 << s % 64);
    r->seen[d->sequence % QPACK_SEEN / 64] |= (uint64_t)1 << d->sequence % 64;
    if (d->sequence > r->sequence) r->sequence = d->sequence, r->tick = d->tick;
    for (size_t place = 0; d->purge && place < r->count; place++)
        if (newest_at(r, place)->tick < d->purge) set_version(r, place, d->purge, NULL);
    if (r->horizon < d->purge) r->horizon = d->purge;
    if (r->tick > r->horizon + LINGER) r->horizon = r->tick - LINGER;
    if (r->removed && (d->purge || r->horizon > horizon)) forget_removed(r);
}

qpack_status qpack_receive(qpack_receiver *r, const uint8_t *datagram, size_t size) {
    reading d = {0, 0, 0, false, 0};
    size_t at = 0;
    if (size <= CHECKSUM_SIZE) return QPACK_WRONG_LENGTH;
    if (!checksum_matches(datagram_key(r->schema), datagram, size)) return QPACK_BAD_CHECKSUM;
    size -= CHECKSUM_SIZE;
    if (!read_varint(datagram, size, &at, &d.sequence) || !d.sequence) return QPACK_MALFORMED;
    const bool late = d.sequence <= r->sequence;
    if (late && (r->sequence - d.sequence >= QPACK_SEEN || has_seen(r, d.sequence)))
        return QPACK_STALE;
    qpack_status status = read_body(r, start_coder(NULL, datagram + at, size - at), &d);
    if (status == QPACK_OK) apply(r, &d);
    return status == QPACK_NO_BASELINE && late ? QPACK_STALE : status;
}

size_t qpack_acknowledge(const qpack_receiver *r, uint8_t ack[QPACK_MAX_ACK_SIZE]) {
    const uint64_t known = r->sequence < QPACK_SEEN ? r->sequence : QPACK_SEEN;
    size_t size = write_varint(ack, r->sequence);
    uint64_t back = 0;
    for (int run = 0; run < MOST_RUNS - 1 && back < known;
         run++) { /* received, lost, received... */
        const uint64_t start = back, alike = run % 2 ? 0 : UINT64_MAX;
        while (back < known && has_seen(r, r->sequence - back) == (run % 2 == 0)) {
            uint64_t s = r->sequence - back;
            back += s % 64 == 63 && back + 64 <= known && r->seen[s % QPACK_SEEN / 64] == alike ? 64
                                                                                                : 1;
        }
        if (run % 2 == 0 || back < known) size += write_varint(ack + size, back - start);
    }
    append_checksum(ack_key(r->schema), ack, size);
    return size + CHECKSUM_SIZE;
}

bool qpack_next_entity(const qpack_receiver *r, double time, size_t *cursor, qpack_entity *entity) {
    const size_t size = r->schema->record_size;
    const uint64_t tick = time >= 9e18 ? UINT64_MAX : time > 0 ? (uint64_t)time : 0;
    while (*cursor < r->count) {
        const history *h = history_at(r, *cursor);
        entity->id = r->index[(*cursor)++].id;
        size_t age = age_as_of(h, size, tick);
        if (age == QPACK_DEPTH)
            age--; /* its past has been dropped, so the oldest will have to do */
        const version *from = version_at(h, size, age),
                      *to = age ? version_at(h, size, age - 1) : from;
        if (age == h->count || from->removed) continue;
        bool moving = age && !to->removed && time > (double)from->until && to->tick > from->until;
        entity->tick = from->until;
        entity->from = record_of(from), entity->to = record_of(moving ? to : from);
        entity->fraction =
            moving ? (time - (double)from->until) / (double)(to->tick - from->until) : 0;
        return true;
    }
    return false;
}
