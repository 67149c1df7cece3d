/* Written by qpack: its C core, joined into one file. Do not edit.
 * Copyright (c) 2026 The qpack authors. MIT licence. */
#define QPACK_EXPORTED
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
#error "In Unreal, set FPSemantics = FPSemanticsMode.Precise in the module's Build.cs"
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

/* Whether the compiler has GCC's attributes, vector operators and inline assembly. */
#if defined(__GNUC__) || defined(__clang__)
#define QPACK_GNU 1
#define QPACK_TARGET(features) __attribute__((target(features)))
#else
#define QPACK_GNU 0
#define QPACK_TARGET(features)
#endif

#if QPACK_GNU
#if defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__)
#define QPACK_INLINE static inline __attribute__((always_inline, unused))
#else
#define QPACK_INLINE static inline __attribute__((unused))
#endif
#define QPACK_UNUSED __attribute__((unused))
#define QPACK_APART __attribute__((noinline)) /* keeps a rare case out of a hot loop */
#define QPACK_RARELY(condition) __builtin_expect(!!(condition), 0)
#define QPACK_USUALLY(condition) __builtin_expect(!!(condition), 1)
#define QPACK_PREFETCH(address) __builtin_prefetch(address)
#elif defined(_MSC_VER)
#define QPACK_INLINE static __forceinline
#define QPACK_UNUSED
#define QPACK_APART
#define QPACK_RARELY(condition) (condition)
#define QPACK_USUALLY(condition) (condition)
#define QPACK_PREFETCH(address) (void)(address)
#else
#define QPACK_INLINE static inline
#define QPACK_UNUSED
#define QPACK_APART
#define QPACK_RARELY(condition) (condition)
#define QPACK_USUALLY(condition) (condition)
#define QPACK_PREFETCH(address) (void)(address)
#endif

/* Unless it optimises for speed, MinGW calls a library whose root is rounded twice, on the x87. */
#if defined(__MINGW64__) && defined(__SSE2__)
QPACK_INLINE double root_by_sse2(double value) {
    __asm__("sqrtsd %0, %0" : "+x"(value));
    return value;
}
#define sqrt(value) root_by_sse2(value)
#endif

/* For a large function with several callers. It is inlined, unless the code must be downloaded. */
#if defined(__wasm__)
#define QPACK_SHARED static __attribute__((noinline, unused))
#else
#define QPACK_SHARED QPACK_INLINE
#endif

#if defined(__OPTIMIZE_SIZE__) || defined(__wasm__)
#define QPACK_UNROLL
#elif defined(__clang__)
#define QPACK_UNROLL _Pragma("unroll")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define QPACK_UNROLL _Pragma("GCC unroll 8")
#else
#define QPACK_UNROLL
#endif

/* Hides where a floating-point value came from, so that the product in it cannot be fused
 * with a later sum. Pragmas cannot do this: -ffp-contract=fast overrides them. */
#if defined(__wasm__) /* which has no fused operations */
#define QPACK_OPAQUE(value) (void)(value)
#elif QPACK_GNU && defined(__SSE2__)
#define QPACK_OPAQUE(value) __asm__("" : "+v"(value))
#elif QPACK_GNU && defined(__aarch64__)
#define QPACK_OPAQUE(value) __asm__("" : "+w"(value))
#elif QPACK_GNU
#define QPACK_OPAQUE(value) __asm__("" : "+m"(value))
#else
#define QPACK_OPAQUE(value)                                                                        \
    (void)(*(volatile double *)&(value) = (value), (value) = *(volatile double *)&(value))
#endif

/* Which vector paths a build has. Exported source has none. MSVC has the x86 ones if the build
 * defines QPACK_CPP_LOOPS, and compiles their files as C++: see lanes/operators.h. */
#if (defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))) &&                          \
    (QPACK_GNU || defined(QPACK_CPP_LOOPS)) && !defined(QPACK_EXPORTED)
#define QPACK_X86_PATHS 1
#else
#define QPACK_X86_PATHS 0
#endif
#if (defined(__SSE2__) || defined(__AARCH64EL__) || defined(__wasm_simd128__)) &&                  \
    (defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 9)) && !defined(QPACK_EXPORTED)
#define QPACK_SIMD128_PATH 1
#else
#define QPACK_SIMD128_PATH 0
#endif

#endif

#include "qpack.h"

/* One rotation at a time: the kernels of formats.h, compiled for one lane. */
/* Lanes: the few operations that the formats are written in. This is the portable set, one
 * lane wide; simd128.h, avx2.h and avx512.h give the same names to vectors.
 *
 *   real   binary64 values, with + - * / as operators
 *   word   64-bit unsigned integers, with + & | << >> as operators, and * by a uint32_t
 *   mask   the result of a comparison
 *
 * A product that feeds a sum must be written mul(a, b), which no compiler can fuse. */
#ifndef QPACK_LANES_SCALAR_H
#define QPACK_LANES_SCALAR_H

/* The same bits as another type, without the casts that C leaves undefined. */
#ifndef QPACK_CASTS_H
#define QPACK_CASTS_H


/* Two's complement. */
QPACK_INLINE int64_t as_signed(uint64_t bits) {
    int64_t value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

QPACK_INLINE uint64_t bits_of_double(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

QPACK_INLINE double double_of_bits(uint64_t bits) {
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

QPACK_INLINE uint32_t bits_of_float(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

QPACK_INLINE float float_of_bits(uint32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* The magnitude, which fits even for INT64_MIN. */
QPACK_INLINE uint64_t absolute(int64_t value) {
    return value < 0 ? 0 - (uint64_t)value : (uint64_t)value;
}

#endif

/* How wide one lane is. Lanes hold binary64 numbers and 64-bit words, which give the
 * specification's results. A file that first defines LANE_BITS as 32 gets binary32 numbers and
 * 32-bit words, twice as many to a vector: see rotations/quick.h. */
#ifndef QPACK_PRECISION_H
#define QPACK_PRECISION_H


#ifndef LANE_BITS
#define LANE_BITS 64
#endif

#if LANE_BITS == 64
typedef double lane_real;
typedef uint64_t lane_word;
#define FRACTION_BITS 52
#else
typedef float lane_real;
typedef uint32_t lane_word;
#define FRACTION_BITS 23
#endif

/* Keeps a product of vectors from being fused with a sum. In binary32 that would do no harm, and
 * MSVC does not fuse intrinsics. */
#if LANE_BITS == 64 && QPACK_GNU
#define KEEP_UNFUSED(product) QPACK_OPAQUE(product)
#else
#define KEEP_UNFUSED(product) (void)(product)
#endif

#endif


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
KERNEL mask bit_of(word code, int bit) { return overlap(code, splat_word((uint64_t)1 << bit)); }

KERNEL mask no_lanes(void) { return 0; }
KERNEL mask both(mask a, mask b) { return a & b; }
KERNEL mask either(mask a, mask b) { return a | b; }
KERNEL mask differ(mask a, mask b) { return a ^ b; }
KERNEL mask unless(mask a, mask b) { return a & (b ^ 1); }
KERNEL mask invert(mask a) { return a ^ 1; }
/* Bit i of the result is lane i. */
KERNEL unsigned lane_bits(mask a) { return (unsigned)a; }

/* Selection is done on the bits: rotations are random enough to defeat branch prediction. */
KERNEL word word_if(mask m, word a) { return a & (0 - (word)m); }

KERNEL real pick(mask m, real a, real b) {
    return double_of_bits(bits_of_double(b) ^ word_if(m, bits_of_double(a) ^ bits_of_double(b)));
}

KERNEL real negate_if(mask m, real a) {
    return double_of_bits(bits_of_double(a) ^ ((word)m << 63));
}

KERNEL real mul(real a, real b) {
    real product = a * b;
    QPACK_OPAQUE(product);
    return product;
}

KERNEL real magnitude(real a) { return fabs(a); }
KERNEL real root(real a) { return sqrt(a); }
KERNEL real lesser(real a, real b) { return a < b ? a : b; }
KERNEL real greater(real a, real b) { return a > b ? a : b; }

/* For |a| < 2^51. floor() is a library call on the first x86-64 processors' instruction set. */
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
KERNEL real gather_floats(const float *from, size_t step QPACK_UNUSED) { return *from; }
KERNEL real gather_doubles(const double *from, size_t step QPACK_UNUSED) { return *from; }

KERNEL word load_codes32(const uint32_t *from) { return *from; }
KERNEL word load_codes64(const uint64_t *from) { return *from; }
KERNEL void store_codes32(uint32_t *to, word codes) { *to = (uint32_t)codes; }
KERNEL void store_codes64(uint64_t *to, word codes) { *to = codes; }
KERNEL void prefetch(const void *base QPACK_UNUSED, size_t offset QPACK_UNUSED) {}

#endif


/* The kernels of convert.h that take quaternions to quaternions. Inputs have been admitted. */
#ifndef QPACK_ALGEBRA_H
#define QPACK_ALGEBRA_H

/* Conversions and arithmetic on arrays of rotations. All of it is done in binary64. */
#ifndef QPACK_CONVERT_H
#define QPACK_CONVERT_H

/* Arrays of rotations, on the widest vectors that the processor has. Every path gives the same
 * bits, unless a job asks to decode roughly.
 *
 * Arrays are contiguous, naturally aligned and do not overlap. A call that can fail returns how
 * many items it finished: `count`, or the index of the first bad one. */
#ifndef QPACK_BULK_H
#define QPACK_BULK_H

#include <stddef.h>

/* The sets of lanes that arrays can run on. A build has some of them, and a processor runs some of
 * those. */
#ifndef QPACK_PATHS_H
#define QPACK_PATHS_H

#include <stdbool.h>

/* From the narrowest to the widest. */
typedef enum { QPACK_SCALAR, QPACK_SIMD128, QPACK_AVX2, QPACK_AVX512, QPACK_PATH_COUNT } qpack_path;

/* Whether this build and this processor can run a path. */
bool qpack_path_available(qpack_path path);

#endif


typedef struct {
    qpack_format format;
    qpack_path path;   /* must be available */
    bool scalar_first; /* quaternions are w, x, y, z */
    bool single;       /* quaternions are float, not double */
    bool wide;         /* codes are uint64_t, not uint32_t; always so above 32 bits */
    bool roughly;      /* decoding to floats may miss each component by 1e-6, to be faster */
} qpack_job;

size_t qpack_encode_many(const qpack_job *job, const void *rotations, void *codes, size_t count);
size_t qpack_decode_many(const qpack_job *job, const void *codes, void *rotations, size_t count);

/* Sets valid[i] to 1 if code i decodes, and to 0 if it is refused. */
void qpack_validate_many(const qpack_job *job, const void *codes, uint8_t *valid, size_t count);

/* The same as encode and decode, with the codes back to back in exactly
 * (count * bits + 7) / 8 bytes. Padding is written as zero; checking it is left to the caller. */
size_t qpack_pack_many(const qpack_job *job, const void *rotations, uint8_t *bytes, size_t count);
size_t qpack_unpack_many(const qpack_job *job, const uint8_t *bytes, void *rotations, size_t count);

typedef struct {
    double min, max, step, base; /* `base` is the steps that code 0 stands for */
} qpack_steps;

/* Rounds reals to whole steps. False if any is outside the range. */
bool qpack_step_many(const qpack_steps *steps, qpack_path path, const double *values,
                     uint64_t *codes, size_t count);

/* The points of a stream's track: each goes through the exponential map, between two rotations. */
typedef struct {
    double *points[3]; /* finite; x, y and z, each with QPACK_UNFOLD_SLACK more to work in */
    double before[4], after[4];
} qpack_unfolding;

#define QPACK_UNFOLD_SLACK 8

/* False if a coordinate is beyond 1e8. Unless it sets `wide`, all the results have positive dot
 * products with each other. */
bool qpack_unfold(const qpack_unfolding *job, qpack_path path, size_t count, double *out,
                  bool *wide);

#endif


/* Every operation: its kernel, the widths of up to three inputs, and of its output. A width of
 * 4 is a quaternion, which may have any length going in and has unit length coming out. */
/* clang-format off */
#define QPACK_OPERATIONS(X)                                                                        \
    X(normalise, 4, 0, 0, 4) X(inverse, 4, 0, 0, 4) X(square_root, 4, 0, 0, 4)                     \
    X(multiply, 4, 4, 0, 4) X(slerp, 4, 4, 1, 4) X(angle_between, 4, 4, 0, 1) X(uniform, 3, 0, 0, 4) \
    X(to_matrix, 4, 0, 0, 9) X(from_matrix, 9, 0, 0, 4) X(from_noisy_matrix, 9, 0, 0, 4)           \
    X(to_euler, 4, 0, 0, 3) X(from_euler, 3, 0, 0, 4) X(to_ball, 4, 0, 0, 3) X(from_ball, 3, 0, 0, 4)
/* clang-format on */

#define QPACK_OPERATION_CONSTANT(kernel, a, b, c, out) QPACK_DO_##kernel,
typedef enum { QPACK_OPERATIONS(QPACK_OPERATION_CONSTANT) QPACK_OPERATION_COUNT } qpack_operation;

/* Contiguous, aligned items. */
typedef struct {
    void *data;
    bool single;   /* float, not double */
    bool repeated; /* one item serves for all */
} qpack_operand;

typedef struct {
    qpack_operation operation;
    qpack_operand in[3], out;
    bool scalar_first;
    double half_turn;    /* the unit of angles: pi or 180 */
    int axes[3];         /* of Euler angles, as intrinsic: 0 is x */
    bool extrinsic;      /* the angles are in the reverse order of `axes` */
    qpack_family family; /* of a ball map */
} qpack_conversion;

/* Returns how many items it finished: `count`, or the index of the first bad input. */
size_t qpack_convert(const qpack_conversion *job, qpack_path path, size_t count);

#endif

/* Sine, cosine and arctangent as the specification's polynomials. Angles are in half turns
 * (1 is 180 degrees), so that reducing them is exact. Errors are a few parts in 10^16. */
#ifndef QPACK_TRIG_H
#define QPACK_TRIG_H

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

/* Unlike a maximum, this keeps a NaN. */
KERNEL real sum_of_magnitudes(quat q) {
    return (magnitude(q.x) + magnitude(q.y)) + (magnitude(q.z) + magnitude(q.w));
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

/* The grid that puts three numbers from -1 to 1 into three bit fields. Smallest-three, the ball
 * maps and the Euler formats share it. */
#ifndef QPACK_GRID_H
#define QPACK_GRID_H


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

/* cube: divide by the largest component, even out the spacing, and round to a body-centred
 * cubic lattice. Lattice coordinates run from -n to n and are all even or all odd. */
#ifndef QPACK_CUBE_H
#define QPACK_CUBE_H


/* Evens out the spacing: with r = |part| / largest, this is n/2 * 11r / (8 + 3r), from 0 to n / 2.
 * It is half of the specification's s, and halving is exact. */
KERNEL real cube_warp(real part, real largest, double n) {
    real size = magnitude(part);
    return (size * splat(5.5 * n)) / (mul(largest, splat(8)) + mul(size, splat(3)));
}

/* Where a rotation falls. Coordinates are magnitudes, in halves of the lattice's. */
typedef struct {
    triple signs; /* numbers that have the coordinates' signs */
    position face;
    mask negated;
    triple s;
} cube_point;

KERNEL cube_point cube_project(const plan *p, quat q) {
    const double n = p->format.size[0] - 1;
    cube_point at;
    q = largest_last(q, &at.face, &at.negated);
    at.signs = vector_of(q);
    at.s = make_triple(cube_warp(q.x, q.w, n), cube_warp(q.y, q.w, n), cube_warp(q.z, q.w, n));
    return at;
}

/* The lattice point that is nearest to s. */
typedef struct {
    real distance; /* of s from the even lattice, summed over the axes */
    mask odd;      /* whether the odd lattice is the nearer */
    triple point;
} cube_rounding;

KERNEL real cube_nearest(real warped, real even, mask odd, double n) {
    return pick(odd, lesser(whole_part(warped) + 0.5, splat((n - 1) * 0.5)), even);
}

KERNEL cube_rounding cube_round(const plan *p, triple s) {
    const double n = p->format.size[0] - 1;
    triple e = {whole_part(s.x + 0.5), whole_part(s.y + 0.5), whole_part(s.z + 0.5)};
    cube_rounding to;
    to.distance = (magnitude(s.x - e.x) + magnitude(s.y - e.y)) + magnitude(s.z - e.z);
    to.odd = less(splat(0.75), to.distance);
    to.point = make_triple(cube_nearest(s.x, e.x, to.odd, n), cube_nearest(s.y, e.y, to.odd, n),
                           cube_nearest(s.z, e.z, to.odd, n));
    return to;
}

KERNEL word cube_code(const plan *p, const cube_point *at, const cube_rounding *to, mask *negated) {
    const real m = splat(p->format.size[0]), edge = splat((p->format.size[0] - 1) / 2);
    position face = at->face;
    *negated = at->negated;
    quat v = {negate_if(negative(at->signs.x), to->point.x),
              negate_if(negative(at->signs.y), to->point.y),
              negate_if(negative(at->signs.z), to->point.z), edge};

    /* A point on two faces belongs to the first, so that it has just one code. */
    if (QPACK_RARELY(any(equal(greater(greater(to->point.x, to->point.y), to->point.z), edge)))) {
        mask again;
        v = largest_last(put_back(v, face), &face, &again);
        *negated = differ(*negated, again);
    }

    real offset = pick(to->odd, edge - 0.5, edge);
    real upper = mul(v.x + offset, m) + (v.y + offset), last = v.z + offset;
    word digits = p->format.bits <= FRACTION_BITS
                      ? to_word(mul(upper, m) + last)
                      : to_word(upper) * p->format.size[0] + to_word(last);
    return digits | as_bit(to->odd, payload_bits(&p->format) - 3) |
           write_position(&p->format, face);
}

KERNEL word cube_encode(const plan *p, quat q, mask *negated) {
    const cube_point at = cube_project(p, q);
    const cube_rounding to = cube_round(p, at.s);
    return cube_code(p, &at, &to, negated);
}

/* Divides a whole number below 2^50 by m, exactly: the added half outweighs any rounding. In
 * binary32 the number must be below 2^22. */
KERNEL real cube_divide(const plan *p, real number, real *remainder) {
    real quotient = whole_part((number + 0.5) * splat(p->inverse_radix));
    *remainder = number - mul(quotient, splat(p->format.size[0]));
    return quotient;
}

KERNEL triple cube_digits(const plan *p, word code) {
    word digits = code & splat_word(((uint64_t)1 << (payload_bits(&p->format) - 3)) - 1);
    triple d;
    real upper;
    if (p->format.bits <= FRACTION_BITS) {
        upper = cube_divide(p, to_real(digits), &d.z);
    } else { /* long division, with the last 12 bits apart */
        const real base = splat(1 << 12);
        real carry, high = cube_divide(p, to_real(digits >> 12), &carry);
        upper = mul(high, base) + cube_divide(p, mul(carry, base) + to_real(digits & 0xfff), &d.z);
    }
    d.x = cube_divide(p, upper, &d.y);
    return d;
}

/* Decoding has three steps, which loops_cube.h takes apart. This gives a code's lattice point. */
KERNEL triple cube_unpack(const plan *p, word code) {
    const real n = splat(p->format.size[0] - 1);
    triple d = cube_digits(p, code);
    real offset = pick(bit_of(code, payload_bits(&p->format) - 3), n - 1.0, n);
    return make_triple(twice(d.x) - offset, twice(d.y) - offset, twice(d.z) - offset);
}

/* A rotation with its largest component last, of any length. */
typedef struct {
    quat t;
    real squared_length;
} cube_ray;

KERNEL cube_ray cube_unwarp(const plan *p, word code, triple v, mask *refused) {
    const real n = splat(p->format.size[0] - 1);
    triple size = {magnitude(v.x), magnitude(v.y), magnitude(v.z)};

    /* The components are v / (11n/8 - 3|v|/8), multiplied through by the three denominators. */
    real top = mul(n, splat(1.375)), slope = splat(0.375);
    real a = top - mul(size.x, slope), b = top - mul(size.y, slope), c = top - mul(size.z, slope);
    real bc = b * c;
    cube_ray ray;
    ray.t = make_quat(v.x * bc, v.y * (a * c), v.z * (a * b), a * bc);
    ray.squared_length = squared_length(vector_of(ray.t)) + square(ray.t.w);

    mask on_edge = at_most(n, greater(greater(size.x, size.y), size.z));
    if (QPACK_RARELY(any(either(on_edge, is_zero(size.x))))) {
        position face = read_position(&p->format, code);
        mask x = equal(size.x, n), y = equal(size.y, n), z = equal(size.z, n);
        mask earlier = either(either(both(x, both(face.low, face.high)), both(y, face.high)),
                              both(z, either(face.low, face.high)));
        *refused = either(*refused, either(earlier, less(n, largest_of(v))));

        /* The 24 right-angle orientations come out correctly rounded. */
        mask exact =
            both(both(either(x, is_zero(v.x)), either(y, is_zero(v.y))), either(z, is_zero(v.z)));
        if (any(exact)) {
            triple unit = {v.x / n, v.y / n, v.z / n};
            real k = root(1.0 / (squared_length(unit) + 1.0));
            ray.t = pick_quat(exact, with_scalar(scaled(unit, k), k), ray.t);
            ray.squared_length = pick(exact, splat(1), ray.squared_length);
        }
    }
    return ray;
}

KERNEL quat cube_normalise(const plan *p, word code, const cube_ray *ray) {
    real k = 1.0 / root(ray->squared_length);
    return put_back(with_scalar(scaled(vector_of(ray->t), k), mul(ray->t.w, k)),
                    read_position(&p->format, code));
}

KERNEL quat cube_decode(const plan *p, word code, mask *refused) {
    const cube_ray ray = cube_unwarp(p, code, cube_unpack(p, code), refused);
    return cube_normalise(p, code, &ray);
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

/* The point that goes on the grid. *q becomes as largest_last() leaves it. */
KERNEL triple smallest_three_point(quat *q, position *at, mask *negated) {
    real k = splat(ROOT_TWO) / length(*q);
    *q = largest_last(*q, at, negated);
    return scaled(vector_of(*q), k);
}

KERNEL word smallest_three_encode(const plan *p, quat q, mask *negated) {
    position at;
    triple point = smallest_three_point(&q, &at, negated);
    return quantise_point(p, point) | write_position(&p->format, at);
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

/* The layout of the table that a torus format points to. */
#ifndef QPACK_TORUS_TABLE_H
#define QPACK_TORUS_TABLE_H

/* The table has an entry for each of this many equal runs of codes: the band at the run's start,
 * and as a fraction, how far into the run the next band starts, over 2. Then each band has a row,
 * and a last number gives the count of codes. Looking up is slow, so A and B share a number. */
#define TORUS_RUNS 512
#define TORUS_B_SCALE 1048576.0
enum { BAND_START, BAND_CELLS, BAND_A_WEIGHT, BAND_B_WEIGHT, BAND_ROW };

#endif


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

void qpack_rotation_blend(double xyzw[4], const double toward[4], double fraction) {
    operands it;
    memcpy(it.in[0], xyzw, 4 * sizeof *xyzw);
    memcpy(it.in[1], toward, 4 * sizeof *toward);
    it.in[2][0] = fraction;
    it.bad = no_lanes();
    do_slerp(NULL, &it);
    memcpy(xyzw, it.out, 4 * sizeof *xyzw);
}

/* Walks a schema's table of fields, between a struct and its bits. */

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
    const uint64_t bits = bits_of_double(value);
    const int exponent = (int)(bits >> 52 & 0x7ff) - 1023;
    const int subnormal = exponent < -14 ? -14 - exponent : 0;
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
    if (f->bits == 16)
        *code = half_code(value);
    else
        *code = f->bits == 32 ? bits_of_float((float)value) : bits_of_double(value);
    return true;
}

QPACK_INLINE double raw_value(const qpack_field *f, uint64_t code) {
    if (f->bits == 16) return half_value(code);
    return f->bits == 32 ? (double)float_of_bits((uint32_t)code) : double_of_bits(code);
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

QPACK_INLINE uint32_t load_le32(const uint8_t *from) {
    return (uint32_t)from[0] | (uint32_t)from[1] << 8 | (uint32_t)from[2] << 16 |
           (uint32_t)from[3] << 24;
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
        if (!utf32) continue;
        /* numpy would drop a last U+0000, and give another string. */
        if (r->at == end && point == 0) return false;
        store_integer(QPACK_U32, utf32, point);
        utf32 += 4;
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
        for (const qpack_field *child = f + 1; child < f + f->span; child += child->span, i++) {
            status = encode_field(child, at + child->offset, w, depth + 1, fault);
            if (status) return came_through(status, fault, depth, i);
        }
        return QPACK_OK;
    case QPACK_ARRAY:
        code = load_integer(f->storage, at).bits;
        if (code > f->top) return QPACK_OUT_OF_RANGE;
        write_bits(w, code, f->bits);
        for (; i < f->base + code; i++) {
            status = encode_field(f + 1, at + f[1].offset + i * f[1].size, w, depth + 1, fault);
            if (status) return came_through(status, fault, depth, i);
        }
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
        for (const qpack_field *child = f + 1; child < f + f->span; child += child->span, i++) {
            status = decode_field(child, r, at ? at + child->offset : NULL, depth + 1, fault);
            if (status) return came_through(status, fault, depth, i);
        }
        return QPACK_OK;
    case QPACK_ARRAY:
        if (code * f[1].least_bits > bits_left(r)) return QPACK_WRONG_LENGTH;
        if (at) store_integer(f->storage, at, code);
        for (; i < f->base + code; i++) {
            char *item = at ? at + f[1].offset + i * f[1].size : NULL;
            status = decode_field(f + 1, r, item, depth + 1, fault);
            if (status) return came_through(status, fault, depth, i);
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
    fault->bit = 0;
    fault->code = 0;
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

/* Frames a record: the schema's id before it, and the checksum after. */

/* The CRC-32 that ends a packet: zlib's, over a schema's fingerprint and then the bytes. */
#ifndef QPACK_CHECKSUM_H
#define QPACK_CHECKSUM_H


#define CHECKSUM_SIZE 4

/* A CRC is linear, so each entry is the sum of the entries for its set bits, a to h. */
#define CRC_2(n, a) (n), (n) ^ (a)
#define CRC_8(n, a, b, c)                                                                          \
    CRC_2(n, a), CRC_2((n) ^ (b), a), CRC_2((n) ^ (c), a), CRC_2((n) ^ (b) ^ (c), a)
#define CRC_16(n, a, b, c, d) CRC_8(n, a, b, c), CRC_8((n) ^ (d), a, b, c)
#define CRC_32(n, a, b, c, d, e) CRC_16(n, a, b, c, d), CRC_16((n) ^ (e), a, b, c, d)
#define CRC_64(n, a, b, c, d, e, f) CRC_32(n, a, b, c, d, e), CRC_32((n) ^ (f), a, b, c, d, e)
#define CRC_128(n, a, b, c, d, e, f, g)                                                            \
    CRC_64(n, a, b, c, d, e, f), CRC_64((n) ^ (g), a, b, c, d, e, f)
#define CRC_256(a, b, c, d, e, f, g, h)                                                            \
    {CRC_128(0u, a, b, c, d, e, f, g), CRC_128(h, a, b, c, d, e, f, g)}

#ifdef __wasm__ /* which is downloaded, so it goes half a byte at a time with a small table */
static const uint32_t CRC_HALVES[16] = {
    CRC_16(0u, 0x1db71064u, 0x3b6e20c8u, 0x76dc4190u, 0xedb88320u)};

QPACK_INLINE uint32_t continue_crc(uint32_t crc, const uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        crc = crc >> 4 ^ CRC_HALVES[crc & 15];
        crc = crc >> 4 ^ CRC_HALVES[crc & 15];
    }
    return crc;
}

#else
/* Table k is for a byte that k more follow. Exported source is kept small, and has the first. */
static const uint32_t CRC_TABLES[][256] = {
    CRC_256(0x77073096u, 0xee0e612cu, 0x076dc419u, 0x0edb8832u, 0x1db71064u, 0x3b6e20c8u,
            0x76dc4190u, 0xedb88320u),
#ifndef QPACK_EXPORTED
    CRC_256(0x191b3141u, 0x32366282u, 0x646cc504u, 0xc8d98a08u, 0x4ac21251u, 0x958424a2u,
            0xf0794f05u, 0x3b83984bu),
    CRC_256(0x01c26a37u, 0x0384d46eu, 0x0709a8dcu, 0x0e1351b8u, 0x1c26a370u, 0x384d46e0u,
            0x709a8dc0u, 0xe1351b80u),
    CRC_256(0xb8bc6765u, 0xaa09c88bu, 0x8f629757u, 0xc5b428efu, 0x5019579fu, 0xa032af3eu,
            0x9b14583du, 0xed59b63bu),
#endif
};

QPACK_INLINE uint32_t continue_crc(uint32_t crc, const uint8_t *bytes, size_t size) {
#ifndef QPACK_EXPORTED
    for (; size >= 4; size -= 4, bytes += 4)
        crc =
            (CRC_TABLES[3][(crc ^ bytes[0]) & 0xff] ^ CRC_TABLES[2][(crc >> 8 ^ bytes[1]) & 0xff]) ^
            (CRC_TABLES[1][(crc >> 16 ^ bytes[2]) & 0xff] ^ CRC_TABLES[0][crc >> 24 ^ bytes[3]]);
#endif
    for (size_t i = 0; i < size; i++) crc = crc >> 8 ^ CRC_TABLES[0][(crc ^ bytes[i]) & 0xff];
    return crc;
}
#endif

QPACK_INLINE uint32_t checksum_of(uint64_t fingerprint, const uint8_t *bytes, size_t size) {
    uint8_t start[8];
    store_le64(start, fingerprint);
    return ~continue_crc(continue_crc(0xffffffffu, start, sizeof start), bytes, size);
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
    if (status) return status;
    if (id != frame->id) return QPACK_UNKNOWN_ID;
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
    if (status) return status;
    if (!room) return QPACK_NO_ROOM;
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

/* Walks a schema's table of fields, between two structs. */

/* A record between two others, for drawing. */
#ifndef QPACK_BLEND_H
#define QPACK_BLEND_H


/* Moves a decoded record a fraction of the way to another: reals along a line, and rotations and
 * angles along the short arc. `stepped` has a flag for each of the schema's fields that must stay.
 * So do an optional that is absent at either end, and a list whose length changes. */
void qpack_record_blend(const qpack_field *schema, const uint8_t *stepped, void *record,
                        const void *toward, double fraction);

#endif


static double unfused(double product) {
    QPACK_OPAQUE(product);
    return product;
}

/* From minus half a turn to just under half. */
static double wrapped_angle(double angle, double whole_turn) {
    const double rest = fmod(angle + whole_turn / 2, whole_turn);
    return (rest < 0 ? rest + whole_turn : rest) - whole_turn / 2;
}

static double real_between(const qpack_field *f, double from, double to, double fraction) {
    if (f->kind == QPACK_ANGLE)
        return wrapped_angle(from + unfused(wrapped_angle(to - from, f->max) * fraction), f->max);
    return from == to ? from : unfused(from * (1 - fraction)) + unfused(to * fraction);
}

void qpack_record_blend(const qpack_field *f, const uint8_t *stepped, void *record,
                        const void *toward, double fraction) {
    char *at = (char *)record;
    const char *to = (const char *)toward;
    if (*stepped) return;
    switch (f->kind) {
    case QPACK_GROUP:
        for (size_t i = 1; i < f->span; i += f[i].span)
            qpack_record_blend(f + i, stepped + i, at + f[i].offset, to + f[i].offset, fraction);
        break;
    case QPACK_ARRAY: {
        const uint64_t code = load_integer(f->storage, at).bits;
        if (code != load_integer(f->storage, to).bits) break;
        for (size_t i = 0; i < f->base + code; i++) {
            const size_t offset = f[1].offset + i * f[1].size;
            qpack_record_blend(f + 1, stepped + 1, at + offset, to + offset, fraction);
        }
    } break;
    case QPACK_ROTATION: {
        const ptrdiff_t stride = (ptrdiff_t)real_size(f->storage);
        double start[4], end[4];
        load_rotation(f, f->storage, at, stride, start);
        load_rotation(f, f->storage, to, stride, end);
        qpack_rotation_blend(start, end, fraction);
        store_rotation(f, f->storage, at, stride, start);
    } break;
    case QPACK_STEPPED:
    case QPACK_RAW:
    case QPACK_ANGLE: {
        const double start = load_real(f->storage, at), end = load_real(f->storage, to);
        const double between = real_between(f, start, end, fraction);
        store_real(f->storage, at, f->kind == QPACK_RAW && f->bits < 64 ? (float)between : between);
    } break;
    default: break;
    }
}

/* A receiver's entities at a render time: which exist, between which versions they are, and what
 * has happened to them since another time. */
/* What a receiver holds of each entity: adding versions, and letting removed entities go.
 *
 * A removed entity goes in two steps. Once the horizon passes its removal, no datagram can bring it
 * back, and the protocol *forgets* it. It is *dropped* once nobody would draw that long ago. */
#ifndef QPACK_LIVES_H
#define QPACK_LIVES_H

/* The last versions of one entity, which sender and receiver both keep.
 *
 * The *recent* versions are the newest, whatever they are. In a world, one that is pushed out of
 * those goes on as an *elder* if it is an anchor. Anchors are few, so elders reach far back. */
#ifndef QPACK_HISTORY_H
#define QPACK_HISTORY_H

/* What follows from a link's version and reliability, for both of its ends. */
#ifndef QPACK_LINK_H
#define QPACK_LINK_H


#define LARGEST_NUMBER (UINT64_MAX >> 1) /* of an id or a tick */
#define FINGERPRINT_SIZE 8               /* bytes that start a reliable link's first datagram */

/* These keep a datagram, an ack and a packet from being taken for each other. */
QPACK_INLINE uint64_t datagram_key(const qpack_link *link) { return link->fingerprint ^ 1; }
QPACK_INLINE uint64_t ack_key(const qpack_link *link) { return link->fingerprint ^ 2; }

/* How many datagrams' models are held. A reliable link needs this tick's, and the last one's. */
QPACK_INLINE size_t models_held(const qpack_link *link) { return link->reliable ? 2 : QPACK_DEPTH; }

/* Beyond this many ticks, velocity says nothing. A world's ticks may be microseconds. */
QPACK_INLINE uint64_t most_age(const qpack_link *link) {
    return link->is_world ? (uint64_t)1 << 24 : 255;
}

QPACK_INLINE size_t most_updates(const qpack_link *link) {
    return link->reliable ? SIZE_MAX : QPACK_MOST_UPDATES;
}

#endif

/* When an entity of a world was born, jumped and rested: what a receiver needs to draw it. */
#ifndef QPACK_STORY_H
#define QPACK_STORY_H

#include <stdint.h>

/* All are ticks, and born <= jumped <= since. */
typedef struct story {
    uint64_t born;   /* when this life began, which tells it from the id's other lives */
    uint64_t jumped; /* when it last jumped, or `born` */
    uint64_t since;  /* when it took this value, or was removed */
    uint64_t rested; /* before `since`: until when it rested at its last value; or 0 */
} story;

#endif


/* What one datagram said of an entity. The record follows, and in a world's receiver a story. */
typedef struct {
    uint64_t tick, until; /* the entity had this value from one to the other */
    uint64_t sequence;    /* sender: of its datagram */
    bool removed;
    bool is_anchor;
    bool acknowledged; /* sender: the client is known to hold this value for these ticks */
    bool is_delta;     /* receiver: it had a baseline, so it belongs to that one's life */
    bool forgotten;    /* receiver: the protocol is done with it, and it is kept only to be drawn */
} version;

typedef struct {
    uint16_t count, newest;
} ring;

/* Which life of an id is drawn, and how many times it has jumped, as ticks. */
typedef struct {
    uint64_t life; /* its `born` plus one, or 0 if there is none */
    uint64_t jumped;
} appearance;

/* The recent versions follow, and then the elders. */
typedef struct {
    ring recent, elders;
    uint64_t life_start; /* receiver: the first tick known of the oldest recent version's life */
    appearance told;     /* receiver: what the last list of changes left the caller with */
} history;

/* QPACK_HISTORY_SIZE takes these sizes for granted. */
typedef char history_size_holds[sizeof(version) == 32 && sizeof(history) == 32 ? 1 : -1];

QPACK_INLINE qpack_history_shape shape_of(const qpack_link *link, size_t kind, bool receiving) {
    qpack_history_shape shape;
    shape.record_size = link->kinds[kind].record_size;
    shape.has_stories = link->is_world && receiving;
    /* A reliable sender builds only on the last two versions. A receiver draws from them all. */
    shape.depth = link->reliable && !receiving ? 2 : QPACK_DEPTH;
    shape.elders = link->is_world && !link->reliable ? QPACK_ELDERS : 0;
    shape.stride = sizeof(version) + QPACK_PADDED(shape.record_size);
    if (shape.has_stories) shape.stride += sizeof(story);
    shape.size = sizeof(history) + (shape.depth + shape.elders) * shape.stride;
    return shape;
}

QPACK_INLINE uint8_t *record_of(const version *v) { return (uint8_t *)(uintptr_t)(v + 1); }

QPACK_INLINE story *story_of(const version *v, const qpack_history_shape *shape) {
    return (story *)((uintptr_t)v + shape->stride - sizeof(story));
}

QPACK_INLINE history *history_in(char *histories, const qpack_history_shape *shape, size_t slot) {
    return (history *)(void *)(histories + slot * shape->size);
}

QPACK_INLINE void clear_history(history *h) { memset(h, 0, sizeof *h); }

/* There are elders only when the recent versions are as many as can be. */
QPACK_INLINE size_t count_of(const history *h) { return (size_t)h->recent.count + h->elders.count; }

/* An age of 0 is the newest. */
QPACK_INLINE version *version_at(const history *h, const qpack_history_shape *shape, size_t age) {
    size_t place = (h->recent.newest - age) & (shape->depth - 1);
    if (QPACK_RARELY(age >= shape->depth) && shape->elders)
        place = shape->depth + ((h->elders.newest - (age - shape->depth)) & (shape->elders - 1));
    return (version *)((uintptr_t)(h + 1) + place * shape->stride);
}

/* The age of the newest version at or before a tick, or the count if there is none. */
QPACK_INLINE size_t age_as_of(const history *h, const qpack_history_shape *shape, uint64_t tick) {
    size_t age = 0;
    while (age < count_of(h) && version_at(h, shape, age)->tick > tick) age++;
    return age;
}

/* Makes room at `age` in the ring that starts at the age `first`. A full ring drops its oldest. */
QPACK_SHARED version *open_place(history *h, const qpack_history_shape *shape, ring *r,
                                 size_t length, size_t first, size_t age) {
    r->newest = (uint16_t)((r->newest + 1u) & (length - 1));
    if (r->count < length) r->count++;
    for (size_t i = first; i < age; i++)
        memcpy(version_at(h, shape, i), version_at(h, shape, i + 1), shape->stride);
    return version_at(h, shape, age);
}

QPACK_INLINE version *insert_elder(history *h, const qpack_history_shape *shape, size_t age) {
    return open_place(h, shape, &h->elders, shape->elders, shape->depth, age);
}

/* Makes room for a version of an age below the depth. */
QPACK_INLINE version *insert_version(history *h, const qpack_history_shape *shape, size_t age) {
    if (shape->elders && h->recent.count == shape->depth) {
        const version *oldest = version_at(h, shape, shape->depth - 1);
        if (oldest->is_anchor) memcpy(insert_elder(h, shape, shape->depth), oldest, shape->stride);
    }
    return open_place(h, shape, &h->recent, shape->depth, 0, age);
}

/* A NULL record is a removal. */
QPACK_INLINE void fill_version(version *v, const qpack_history_shape *shape, uint64_t tick,
                               const uint8_t *record) {
    memset(v, 0, sizeof *v);
    v->tick = tick;
    v->until = tick;
    v->removed = record == NULL;
    if (record) memcpy(record_of(v), record, shape->record_size);
}

#endif

/* A receiver's entities in order of id, each with the slot of its history.
 *
 * This is a gap buffer: the free entries, which hold the free slots, lie where the last change was.
 * A tick's ids come in rising order, so all its insertions together move each entry about once. */
#ifndef QPACK_INDEX_H
#define QPACK_INDEX_H


QPACK_INLINE qpack_entry *entry_at(const qpack_index *index, size_t place) {
    const size_t spare = index->capacity - index->count;
    return index->entries + (place < index->gap ? place : place + spare);
}

/* The place of an id, or where it would go. It is no earlier than `low`, and usually near it. */
QPACK_SHARED size_t place_of(const qpack_index *index, uint64_t id, size_t low) {
    size_t span = 1;
    while (low + span < index->count && entry_at(index, low + span)->id < id) {
        low += span;
        span *= 2;
    }
    size_t high = low + span < index->count ? low + span : index->count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (entry_at(index, middle)->id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

QPACK_INLINE bool index_holds(const qpack_index *index, size_t place, uint64_t id) {
    return place < index->count && entry_at(index, place)->id == id;
}

QPACK_INLINE void swap_across_gap(qpack_index *index, size_t place) {
    qpack_entry *before = index->entries + place, *after = before + index->capacity - index->count;
    const qpack_entry held = *before;
    *before = *after;
    *after = held;
}

QPACK_INLINE void move_gap(qpack_index *index, size_t place) {
    for (; index->gap > place; index->gap--) swap_across_gap(index, index->gap - 1);
    for (; index->gap < place; index->gap++) swap_across_gap(index, index->gap);
}

/* There must be a free entry. */
QPACK_INLINE void insert_entry(qpack_index *index, size_t place, uint64_t id) {
    move_gap(index, place);
    index->entries[place].id = id;
    index->gap++;
    index->count++;
}

QPACK_INLINE void remove_entry(qpack_index *index, size_t place) {
    move_gap(index, place);
    index->count--;
}

/* Moves to other memory, whose further entries are given the further slots. */
QPACK_INLINE void move_index(qpack_index *index, qpack_entry *entries, size_t capacity) {
    move_gap(index, index->count);
    for (size_t i = 0; i < index->capacity; i++) entries[i] = index->entries[i];
    for (size_t i = index->capacity; i < capacity; i++) entries[i].slot = i;
    index->entries = entries;
    index->capacity = capacity;
}

#endif

/* The last QPACK_LOGGED ticks that a receiver has heard of, and which of their datagrams came.
 *
 * Ticks may rise by any amount, so this is the only measure of how many sends ago something was. */
#ifndef QPACK_TICK_LOG_H
#define QPACK_TICK_LOG_H


/* The place of the newest tick at or before this one, or the count if there is none. */
QPACK_INLINE size_t logged_as_of(const qpack_tick_log *log, uint64_t tick) {
    size_t place = 0;
    while (place < log->count && log->ticks[place].tick > tick) place++;
    return place;
}

QPACK_INLINE void log_datagram(qpack_tick_log *log, uint64_t tick, uint64_t sequence) {
    const size_t place = logged_as_of(log, tick);
    if (place == QPACK_LOGGED) return;
    qpack_logged_tick *entry = log->ticks + place;
    if (place == log->count || entry->tick != tick) {
        const qpack_logged_tick empty = {tick, sequence, sequence, 0};
        if (log->count < QPACK_LOGGED) log->count++;
        memmove(entry + 1, entry, (log->count - 1 - place) * sizeof *entry);
        *entry = empty;
    }
    if (sequence < entry->first) entry->first = sequence;
    if (sequence > entry->last) entry->last = sequence;
    entry->count++;
}

/* Whether every datagram is known to have come from the ticks strictly between two that did. */
QPACK_INLINE bool heard_all_between(const qpack_tick_log *log, uint64_t start, uint64_t end) {
    if (end - start == 1) return true;
    for (size_t place = logged_as_of(log, end) + 1; place < log->count; place++) {
        const qpack_logged_tick *older = log->ticks + place, *newer = older - 1;
        if (older->last + 1 != newer->first) return false;
        if (older->tick <= start) return true;
        if (older->last - older->first + 1 != older->count) return false;
    }
    return false;
}

#endif


QPACK_INLINE history *history_at(const qpack_population *k, size_t place) {
    return history_in(k->histories, &k->shape, entry_at(&k->index, place)->slot);
}

QPACK_INLINE version *newest_at(const qpack_population *k, size_t place) {
    return version_at(history_at(k, place), &k->shape, 0);
}

/* The version that a delta of the tick `sent` names by `tick`, or NULL if there is none to build
 * on. Updates that overtook the delta may have pushed that version out, and left an elder from
 * before it, so an elder then serves for its own tick alone. */
QPACK_SHARED version *baseline_at(const qpack_population *k, size_t place, uint64_t sent,
                                  uint64_t tick) {
    const history *h = history_at(k, place);
    const size_t age = age_as_of(h, &k->shape, tick);
    version *v = version_at(h, &k->shape, age);
    if (age == count_of(h) || v->removed || v->forgotten) return NULL;
    const bool may_be_another = age >= k->shape.depth && v->tick != tick;
    return may_be_another && newest_at(k, place)->tick > sent ? NULL : v;
}

/* The first tick at which the entity is known to have been as a version says. */
QPACK_INLINE uint64_t start_of(const qpack_population *k, const version *v) {
    return k->shape.has_stories ? story_of(v, &k->shape)->since : v->tick;
}

/* As much of a version as says whose life it is. */
typedef struct {
    bool is_alive;
    uint64_t tick, born;
} summary;

QPACK_INLINE summary summary_of(const qpack_population *k, const version *v) {
    summary s = {v && !v->removed, v ? v->tick : 0, 0};
    if (s.is_alive && k->shape.has_stories) s.born = story_of(v, &k->shape)->born;
    return s;
}

/* Whether neighbouring versions surely belong to one life. Version 1 does not say, and a whole
 * record that follows a loss may be the id's next owner: the removal may be what was lost. */
QPACK_INLINE bool is_one_life(const qpack_receiver *r, const qpack_population *k, summary older,
                              const version *newer) {
    if (!older.is_alive || newer->removed) return false;
    if (k->shape.has_stories) return older.born == story_of(newer, &k->shape)->born;
    return newer->is_delta || heard_all_between(&r->log, older.tick, newer->tick);
}

/* A version on its way into a history. */
typedef struct {
    uint64_t tick;
    bool is_anchor, is_delta;
    const uint8_t *record; /* NULL for a removal */
    struct story story;
} arrival;

QPACK_INLINE void store_arrival(const qpack_population *k, version *v, const arrival *a) {
    fill_version(v, &k->shape, a->tick, a->record);
    v->is_anchor = a->is_anchor;
    v->is_delta = a->is_delta;
    if (k->shape.has_stories) *story_of(v, &k->shape) = a->story;
}

/* Adds a version in the place of its tick, unless one is there. */
QPACK_SHARED void add_version(const qpack_receiver *r, qpack_population *k, history *h,
                              const arrival *a) {
    const qpack_history_shape *shape = &k->shape;
    const size_t age = age_as_of(h, shape, a->tick), oldest = shape->depth - 1;
    version *v = version_at(h, shape, age);
    const bool taken = age < count_of(h) && v->tick == a->tick;
    if (taken && !v->forgotten) return;
    if (age > oldest) {
        if (a->is_anchor && age < shape->depth + shape->elders)
            store_arrival(k, taken ? v : insert_elder(h, shape, age), a);
        return;
    }

    if (age == 0 && h->recent.count && !v->removed) k->present--;
    if (age == 0 && a->record) k->present++;
    const bool is_first = age == h->recent.count;
    const bool drops_oldest = !taken && h->recent.count == shape->depth;
    const summary dropped = summary_of(k, drops_oldest ? version_at(h, shape, oldest) : NULL);

    if (!taken) v = insert_version(h, shape, age);
    store_arrival(k, v, a);
    if (drops_oldest && !is_one_life(r, k, dropped, version_at(h, shape, oldest)))
        h->life_start = start_of(k, version_at(h, shape, oldest));
    if (is_first) h->life_start = start_of(k, v);
    if (age > 0 && age + 1 < h->recent.count) { /* a latecomer may fall inside a known rest */
        const version *older = version_at(h, shape, age + 1);
        if (older->until > a->tick && older->until < version_at(h, shape, age - 1)->tick)
            v->until = older->until;
    }
}

QPACK_INLINE arrival removal_at(uint64_t tick, uint64_t since) {
    arrival a;
    memset(&a, 0, sizeof a);
    a.tick = tick;
    a.story.since = since;
    return a;
}

/* Forgets what was removed at or before the horizon, and drops that if it was before `reach`. If
 * the caller has yet to be told of a removal, it is dropped only when `pressed`. */
static inline void sweep_removed(const qpack_receiver *r, qpack_population *k, uint64_t reach,
                                 bool pressed) {
    size_t place = 0;
    for (size_t left = k->index.count - k->present; left;) {
        const history *h = history_at(k, place);
        const version *newest = newest_at(k, place);
        const bool is_done = newest->removed && newest->tick <= r->horizon;
        if (newest->removed) left--;
        if (is_done && newest->tick < reach && (pressed || !h->told.life)) {
            remove_entry(&k->index, place);
            continue;
        }
        if (is_done && !newest->forgotten)
            for (size_t age = 0; age < count_of(h); age++)
                version_at(h, &k->shape, age)->forgotten = true;
        place++;
    }
}

/* Drops the oldest removals before their time, until `needed` entries are free or none is left.
 * The horizon rises past them, so that no late datagram can bring them back. */
static inline void free_entries(qpack_receiver *r, qpack_population *k, size_t needed) {
    for (size_t kept = r->log.count; kept && k->index.count + needed > k->index.capacity;) {
        kept /= 2;
        const uint64_t cutoff = r->log.ticks[kept].tick;
        if (r->horizon < cutoff) r->horizon = cutoff;
        sweep_removed(r, k, cutoff + 1, true);
    }
}

/* How many entities a purge would remove. */
static inline size_t count_before(const qpack_population *k, uint64_t purge) {
    size_t count = 0;
    for (size_t place = 0; place < k->index.count; place++)
        if (!newest_at(k, place)->removed && newest_at(k, place)->tick < purge) count++;
    return count;
}

static inline void remove_before(const qpack_receiver *r, qpack_population *k, uint64_t purge) {
    const arrival removal = removal_at(purge, purge);
    for (size_t place = 0; place < k->index.count; place++)
        if (!newest_at(k, place)->removed && newest_at(k, place)->tick < purge)
            add_version(r, k, history_at(k, place), &removal);
}

#endif


/* The age of the version that is drawn at a tick, or the depth if the entity is not there. */
static size_t age_drawn(const qpack_receiver *r, const qpack_population *k, const history *h,
                        uint64_t tick) {
    const size_t absent = k->shape.depth;
    size_t age = 0;
    while (age < h->recent.count && start_of(k, version_at(h, &k->shape, age)) > tick) age++;
    if (age == h->recent.count) {
        if (tick < h->life_start) return absent;
        age--; /* its past has been dropped, so the oldest version stands in */
    }
    const version *from = version_at(h, &k->shape, age);
    if (from->removed) return absent;
    if (age == 0 || !k->shape.has_stories) return age;

    /* Its removal may have been lost, but it is over once the id's next owner is born. */
    const version *next = version_at(h, &k->shape, age - 1);
    const bool is_replaced = !next->removed && !is_one_life(r, k, summary_of(k, from), next);
    return is_replaced && story_of(next, &k->shape)->born <= tick ? absent : age;
}

/* The tick at which the move between two versions of one life begins. If it is a jump, there is no
 * move, and that is when the newer one starts. */
static uint64_t start_of_move(const qpack_population *k, const version *from, const version *to) {
    if (!k->shape.has_stories) return from->until;
    const story *after = story_of(to, &k->shape);
    if (after->jumped != story_of(from, &k->shape)->jumped) return after->since;
    return after->rested > from->until ? after->rested : from->until;
}

/* False if the entity is not there at that time. */
static bool sample_entity(const qpack_receiver *r, const qpack_population *k, const history *h,
                          qpack_time time, qpack_entity *entity) {
    const size_t age = age_drawn(r, k, h, time.tick);
    if (age == k->shape.depth) return false;
    const version *from = version_at(h, &k->shape, age);
    entity->tick = from->until;
    entity->from = record_of(from);
    entity->to = record_of(from);
    entity->fraction = 0;
    if (age == 0) return true;

    const version *to = version_at(h, &k->shape, age - 1);
    if (!is_one_life(r, k, summary_of(k, from), to)) return true;
    const uint64_t start = start_of_move(k, from, to), end = start_of(k, to);
    if (time.tick < start || time.tick >= end) return true;
    const double elapsed = (double)(time.tick - start) + time.fraction;
    if (elapsed > 0) {
        entity->to = record_of(to);
        entity->fraction = elapsed / (double)(end - start);
    }
    return true;
}

bool qpack_next_entity_at(const qpack_receiver *r, size_t kind, qpack_time time, size_t *cursor,
                          qpack_entity *entity) {
    const qpack_population *k = r->kinds + kind;
    while (*cursor < k->index.count) {
        const size_t place = *cursor;
        *cursor = place + 1;
        entity->id = entry_at(&k->index, place)->id;
        if (sample_entity(r, k, history_at(k, place), time, entity)) return true;
    }
    return false;
}

qpack_time qpack_split_time(double time) {
    qpack_time exact = {QPACK_PAST_ALL_TICKS, 0};
    if (time < (double)QPACK_PAST_ALL_TICKS) {
        exact.tick = (uint64_t)time;
        exact.fraction = time - (double)exact.tick;
    }
    return exact;
}

bool qpack_next_entity(const qpack_receiver *r, double time, size_t *cursor, qpack_entity *entity) {
    return time >= 0 && qpack_next_entity_at(r, 0, qpack_split_time(time), cursor, entity);
}

/* Changes. Times here are one more than their tick. */

static appearance appearance_at(const qpack_receiver *r, const qpack_population *k,
                                const history *h, uint64_t time) {
    appearance found = {0, 0};
    const size_t age = time ? age_drawn(r, k, h, time - 1) : k->shape.depth;
    if (age < k->shape.depth) {
        const story *s = story_of(version_at(h, &k->shape, age), &k->shape);
        found.life = s->born + 1;
        found.jumped = s->jumped;
    }
    return found;
}

/* Whether a life that is drawn at neither time began between them. */
static bool has_fleeting_life(const qpack_population *k, const history *h, uint64_t start,
                              uint64_t end, appearance before, appearance after) {
    for (size_t age = 0; age < h->recent.count; age++) {
        const version *v = version_at(h, &k->shape, age);
        const story *s = story_of(v, &k->shape);
        if (s->since < start) break;
        const bool is_other = s->born + 1 != before.life && s->born + 1 != after.life;
        if (s->since < end && !v->removed && is_other) return true;
    }
    return false;
}

bool qpack_next_change(qpack_receiver *r, size_t kind, uint64_t start, uint64_t end, size_t *cursor,
                       qpack_change *change) {
    qpack_population *k = r->kinds + kind;
    while (*cursor < k->index.count) {
        history *h = history_at(k, *cursor);
        change->id = entry_at(&k->index, *cursor)->id;
        ++*cursor;
        const appearance before = start == k->told_until ? h->told : appearance_at(r, k, h, start);
        const appearance after = appearance_at(r, k, h, end);
        h->told = after;
        change->spawned = after.life && after.life != before.life;
        change->removed = before.life && after.life != before.life;
        change->jumped = after.life == before.life && after.jumped != before.jumped;
        change->fleeting = has_fleeting_life(k, h, start, end, before, after);
        if (change->spawned || change->removed || change->jumped || change->fleeting) return true;
    }
    k->told_until = end;
    return false;
}

/* Follows the server's clock through drift and jitter. */


#define MEMORY 32       /* arrivals that the means are taken over */
#define JITTERS 3.0     /* mean deviations to keep behind; for normal jitter, 99% are within it */
#define MOST_STRAYS 4   /* after which the server's clock, or the route, is taken to have changed */
#define SETTLING 1.0    /* seconds in which to make up an error */
#define MOST_SLEW 0.05  /* of the speed, which nobody sees */
#define LARGE_ERROR 0.1 /* seconds, beyond which the speed changes by up to a half */
#define SKIP 1.0        /* seconds behind, beyond which the time jumps */

void qpack_clock_init(qpack_clock *c, double rate, double margin) {
    memset(c, 0, sizeof *c);
    c->rate = rate;
    c->margin = margin;
}

static double within(double value, double most) {
    return value > most ? most : value < -most ? -most : value;
}

/* A world at rest sends nothing, so a long gap counts for little. */
static void note_stride(qpack_clock *c, double gap) {
    if (c->stride == 0) c->stride = gap < c->rate / 10 || gap <= 1 ? gap : c->rate / 10;
    c->stride += within(gap - c->stride, c->stride) / (gap < c->stride ? 4 : MEMORY);
}

void qpack_clock_observe(qpack_clock *c, double tick, double now) {
    if (c->arrivals && !(tick > c->newest_tick)) return;
    if (c->arrivals) note_stride(c, tick - c->newest_tick);
    c->newest_tick = tick;
    const double miss = tick - now * c->rate - c->offset;

    /* One hiccup should not set the delay for long. */
    const double usual = 2 * JITTERS * c->jitter + c->rate * LARGE_ERROR;
    const int side = miss > usual ? 1 : miss < -usual ? -1 : 0;
    c->strays = side * c->strays > 0 ? c->strays + side : side;
    if (c->arrivals == 0 || c->strays * side == MOST_STRAYS) {
        c->offset += miss;
        c->arrivals = 1;
        c->strays = 0;
        return;
    }
    if (c->arrivals < MEMORY) c->arrivals++;
    c->offset += within(miss, usual) / c->arrivals;
    c->jitter += (fabs(within(miss, usual)) - c->jitter) / c->arrivals;
}

double qpack_clock_time(qpack_clock *c, double now) {
    if (!c->arrivals) return -1;
    const double stride = c->stride > 0 ? c->stride : 1;
    const double wanted =
        now * c->rate + c->offset - JITTERS * c->jitter - (1 + c->margin) * stride;
    if (!c->is_running) {
        c->is_running = true;
        c->last_now = now;
        c->last_time = wanted > -1 ? wanted : -1;
    }
    if (now < c->last_now - SKIP) c->last_now = now; /* the caller's clock was set back */
    if (!(now > c->last_now)) return c->last_time;

    const double elapsed = now - c->last_now, steady = c->last_time + elapsed * c->rate;
    const double error = (wanted - steady) / c->rate; /* in seconds */
    const double excess = error - within(error, LARGE_ERROR);
    const double slew = within(within(error / SETTLING, MOST_SLEW) + 2 * excess / SETTLING, 0.5);
    c->last_now = now;
    c->last_time = error > SKIP ? wanted : steady + within(slew * elapsed, fabs(error)) * c->rate;

    /* When ticks come later than they did, as after the server has paused, the time is left past
     * the newest tick. All such times look alike, so it can wait there, or go back there, unseen.
     */
    const double limit = wanted > c->newest_tick ? wanted : c->newest_tick;
    if (steady > wanted + stride && c->last_time > limit) c->last_time = limit;
    return c->last_time;
}

/* The client's half of world.h. */


size_t qpack_world_receiver_memory(const qpack_world *world, bool reliable,
                                   const size_t *capacities) {
    const qpack_link link = qpack_link_of(world, reliable);
    return qpack_link_receiver_memory(&link, capacities);
}

void qpack_world_receiver_init(qpack_receiver *r, const qpack_world *world, bool reliable,
                               void *memory, const size_t *capacities) {
    const qpack_link link = qpack_link_of(world, reliable);
    qpack_link_receiver_init(r, &link, memory, capacities);
}

double qpack_receiver_tick(const qpack_receiver *r) { return r->sequence ? (double)r->tick : -1; }

bool qpack_next_drawn(const qpack_receiver *r, const qpack_world *world, size_t kind, double time,
                      size_t *cursor, uint64_t *id, void *record, void *spare) {
    const qpack_entity_schema *schema = world->kinds + kind;
    qpack_entity entity;
    size_t used;
    if (!(time >= 0) || !qpack_next_entity_at(r, kind, qpack_split_time(time), cursor, &entity))
        return false;
    *id = entity.id;
    /* The receiver has checked its records. */
    qpack_record_decode(schema->fields, entity.from, schema->record_size, record, &used, NULL);
    if (entity.fraction > 0) {
        qpack_record_decode(schema->fields, entity.to, schema->record_size, spare, &used, NULL);
        qpack_record_blend(schema->fields, world->stepped[kind], record, spare, entity.fraction);
    }
    return true;
}

static uint64_t ticks_through(double time) {
    return time >= 0 ? qpack_split_time(time).tick + 1 : 0;
}

bool qpack_next_change_between(qpack_receiver *r, size_t kind, double start, double end,
                               size_t *cursor, qpack_change *change) {
    return qpack_next_change(r, kind, ticks_through(start), ticks_through(end), cursor, change);
}

/* A receiver's memory, the way of a datagram through it, and its acks. */
/* Acks: which datagrams a receiver has applied, as runs that count down from the newest. */
#ifndef QPACK_ACK_H
#define QPACK_ACK_H

/* The framing of datagrams, and what comes before each entity's record. */
#ifndef QPACK_DATAGRAM_H
#define QPACK_DATAGRAM_H

/* One record, part by part: as its difference from a baseline, or whole. */
#ifndef QPACK_DELTA_H
#define QPACK_DELTA_H

/* A cube code as a move on its lattice, which may cross to another face. */
#ifndef QPACK_CUBE_DELTA_H
#define QPACK_CUBE_DELTA_H

/* A number as its difference from a prediction, coded at a scale that is learnt as it goes. */
#ifndef QPACK_RESIDUAL_H
#define QPACK_RESIDUAL_H

/* An adaptive binary range coder.
 *
 * The encoder and the decoder are the same functions, here and in delta.h and datagram.h, so they
 * cannot drift apart. Each takes a constant `writing` and the value to write, which a decoder
 * ignores, and returns the value that was written or read. */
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
        const uint64_t carry = c->low >> 32;
        for (uint8_t byte = c->held; c->pending; c->pending--) {
            if (c->at < c->size) c->out[c->at] = (uint8_t)(byte + carry);
            c->at++;
            byte = 0xff;
        }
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

QPACK_SHARED void widen_range(range_coder *c, const bool writing) {
    for (; c->range < RANGE_TOP; c->range <<= 8) {
        if (writing)
            shift_out(c);
        else
            shift_in(c);
    }
}

QPACK_INLINE void renormalise(range_coder *c, const bool writing) {
    if (c->range < RANGE_TOP) widen_range(c, writing);
}

QPACK_INLINE bool code_bit(range_coder *c, const bool writing, qpack_chance *chance, bool bit) {
    /* A new chance moves fast, and settles as it sees more. */
    static const uint8_t RATE[32] = {2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4, 5, 5,
                                     5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 6};
    const uint32_t zero = chance->zero, bound = (c->range >> 16) * zero, rate = RATE[chance->seen];
    if (!writing) bit = c->low >= bound;
    const uint32_t one = 0 - (uint32_t)bit; /* a mask: the bit is too random to branch on */
    c->low = writing ? c->low + (bound & one) : c->low - (bound & one);
    c->range = bound + ((c->range - 2 * bound) & one);
    chance->zero = (uint16_t)(zero + ((65535 - zero) >> rate & ~one) - (zero >> rate & one));
    chance->seen = (uint16_t)(chance->seen + (chance->seen < 31));
    renormalise(c, writing);
    return bit;
}

/* Bits that are all equally likely, eight at a time from the least significant. */
QPACK_SHARED uint64_t code_raw(range_coder *c, const bool writing, uint64_t value, int width) {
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

/* About how far a decoder has read, in 1/256 of a bit. Only differences mean anything. */
QPACK_INLINE uint64_t read_so_far(const range_coder *c) {
    const int whole = width_of(c->range);
    return 2048 * (uint64_t)c->at - 256 * (uint64_t)whole - (c->range >> (whole - 9));
}

/* A number below 2^63: its width, through a tree of 63 chances or without them, then its low bits.
 */
QPACK_SHARED uint64_t code_number(range_coder *c, const bool writing, qpack_chance *tree,
                                  uint64_t value) {
    int width = width_of(value), node = 1;
    for (int bit = 5; tree && bit >= 0; bit--)
        node = 2 * node + code_bit(c, writing, tree + node, width >> bit & 1);
    width = tree ? node - 64 : (int)code_raw(c, writing, (uint64_t)width, 6);
    return width ? (uint64_t)1 << (width - 1) | code_raw(c, writing, value, width - 1) : 0;
}

#endif


#define MOST_WEIGHT (1 << 18)
#define MOST_SPEED ((int64_t)1 << 30)

QPACK_INLINE int64_t limited(int64_t value, int64_t most) {
    return value > most ? most : value < -most ? -most : value;
}

/* A division by 2^shift, rounded down. */
QPACK_INLINE int64_t shifted(int64_t value, int shift) {
    return value < 0 ? ~(~value >> shift) : value >> shift;
}

/* The low bits of a difference, as a signed number. */
QPACK_INLINE int64_t wrapped(uint64_t difference, int width) {
    return shifted(as_signed(difference << (64 - width)), 64 - width);
}

/* A magnitude on a logarithmic scale: about 4 log2(size + 1). */
QPACK_INLINE int32_t loudness(uint64_t size) {
    uint64_t above = (size < (uint64_t)MOST_SPEED ? size : (uint64_t)MOST_SPEED) + 1;
    int octave = width_of(above) - 1;
    return 4 * octave + (int32_t)(above << 2 >> octave & 3);
}

/* What a record's numbers so far say about its next. */
typedef struct trend {
    qpack_model *model;
    size_t channel;     /* of the next */
    bool started;       /* whether there has been any */
    int32_t last, mean; /* loudness of the residuals */
} trend;

/* A magnitude's width, counted up or down from the one expected; then its other bits. */
QPACK_INLINE uint64_t code_size(range_coder *c, const bool writing, qpack_chances *chances,
                                int32_t level, uint64_t size) {
    qpack_chance *chance = chances->length[level < 24 ? level : 22 + level % 2];
    const int actual = width_of(size);
    const int expected = level / 2 + 1;
    int width = expected;
    if (code_bit(c, writing, chance, actual >= expected)) {
        for (int steps = 0; width < 64; steps++, width++)
            if (!code_bit(c, writing, chance + 1 + (steps < 5 ? steps : 5), actual > width)) break;
    } else {
        width--;
        for (int steps = 0; width > 0; steps++, width--)
            if (!code_bit(c, writing, chance + 7 + (steps < 4 ? steps : 4), actual < width)) break;
    }
    if (width < 2) return (uint64_t)width;
    const int above = width - level / 2;
    qpack_chance *second_bit = chances->mantissa + (above < 0 ? 0 : above > 3 ? 3 : above);
    const uint64_t top = 2 + (uint64_t)code_bit(c, writing, second_bit, size >> (width - 2) & 1);
    return top << (width - 2) | code_raw(c, writing, size, width - 2);
}

/* How far a channel is expected to move. */
QPACK_INLINE int64_t expected_move(const trend *t, const qpack_part *part, int64_t velocity) {
    return shifted(
        velocity * (256 * part->moves + t->model->damping[t->channel % QPACK_CHANNELS]) + 128, 8);
}

/* Codes a residual, and learns from it. `speed` is the loudness of its whole part's velocity. */
QPACK_SHARED int64_t code_residual(range_coder *c, const bool writing, trend *t, int64_t velocity,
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
    for (int i = 0; i < QPACK_FEATURES; i++) {
        const int32_t weight = weights[i] + miss * features[i];
        const bool is_within = (uint32_t)(weight + MOST_WEIGHT) <= 2 * MOST_WEIGHT;
        weights[i] = QPACK_USUALLY(is_within) ? weight : weight < 0 ? -MOST_WEIGHT : MOST_WEIGHT;
    }
    if (size && velocity)
        t->model->damping[channel] = (int32_t)limited(
            t->model->damping[channel] + (negative == (velocity < 0) ? 1 : -1), 256);
    t->mean = t->started ? (2 * t->mean + heard) / 3 : heard;
    t->started = true;
    t->last = heard;
    return as_signed(negative ? 0 - size : size);
}

/* Codes of one part: in the record, in the baseline, and in the version before that. */
typedef struct {
    uint64_t now[3], base[3], earlier[3];
    bool on_edge; /* of its face, for a cube code: the only place where the format refuses any */
} part_codes;

/* `ratio` is the baseline's age over its gap from the earlier version, times 256. */
QPACK_INLINE int64_t velocity_of(int64_t change, int64_t ratio) {
    return limited(shifted(limited(change, MOST_SPEED) * ratio + 128, 8), MOST_SPEED);
}

QPACK_INLINE void code_numbers(range_coder *c, const bool writing, trend *t, const qpack_part *part,
                               int64_t ratio, part_codes *codes) {
    int64_t velocity[3];
    uint64_t total = 0;
    for (int k = 0; k < part->count; k++) {
        const int64_t change = wrapped(codes->base[k] - codes->earlier[k], part->width[k]);
        velocity[k] = velocity_of(change, ratio);
        total += absolute(velocity[k]);
    }
    const int32_t speed = loudness(total);
    for (int k = 0; k < part->count; k++) {
        uint64_t guess = codes->base[k] + (uint64_t)expected_move(t, part, velocity[k]);
        int64_t residual = code_residual(c, writing, t, velocity[k], speed,
                                         wrapped(codes->now[k] - guess, part->width[k]));
        codes->now[k] = low_bits(guess + (uint64_t)residual, part->width[k]);
    }
}

#endif


/* A cube code's lattice point as x, y, z, w. Returns its face. */
QPACK_INLINE int lattice_point(const qpack_part *part, uint64_t code, int64_t point[4]) {
    const int bits = part->width[0], face = (int)(code >> (bits - 2));
    const uint64_t m = part->radix, digits = low_bits(code, bits - 3);
    const uint64_t upper = digits >> 32 ? digits / m : (uint32_t)digits / part->radix;
    const uint64_t first = upper >> 32 ? upper / m : (uint32_t)upper / part->radix;
    const int64_t n = (int64_t)m - 1, offset = (int64_t)(code >> (bits - 3) & 1) - n;
    point[face] = n;
    point[(face + 1) & 3] = 2 * (int64_t)first + offset;
    point[(face + 2) & 3] = 2 * (int64_t)(upper - first * m) + offset;
    point[(face + 3) & 3] = 2 * (int64_t)(digits - upper * m) + offset;
    return face;
}

/* Where a point would lie on a face, which need not be its own. */
QPACK_INLINE void seen_from(int face, const int64_t point[4], int64_t n, int64_t place[3]) {
    int64_t depth = (int64_t)absolute(point[face]), scale = point[face] < 0 ? -n : n;
    for (int k = 0; k < 3; k++) {
        place[k] = point[(face + 1 + k) & 3];
        if (point[face] != n) place[k] = place[k] * scale / (depth > n / 2 ? depth : n / 2);
    }
}

/* The face, as its rank among the baseline's coordinates from the largest. */
QPACK_INLINE int code_face(range_coder *c, const bool writing, qpack_chances *chances,
                           const int64_t base[4], int own, int actual) {
    uint64_t next = 0;
    for (int k = 1; k < 4; k++)
        next = absolute(base[(own + k) & 3]) > next ? absolute(base[(own + k) & 3]) : next;
    int room = width_of((uint64_t)base[own]) - width_of((uint64_t)base[own] - next), face = own;
    qpack_chance *chance = chances->face[room < 7 ? room : 7];
    unsigned tried = 0;
    for (int rank = 0; rank < 3; rank++) {
        if (!code_bit(c, writing, chance + rank, face != actual)) break;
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
    int64_t point[4] = {0, 0, 0, 0}, base[4], earlier[4], from[3], before[3], velocity[3];
    const int actual = writing ? lattice_point(part, codes->now[0], point) : 0;
    const int own = lattice_point(part, codes->base[0], base);
    const int face = code_face(c, writing, &t->model->chances, base, own, actual);
    lattice_point(part, codes->earlier[0], earlier);
    seen_from(face, base, n, from);
    seen_from(face, earlier, n, before);
    uint64_t total = 0, digits = 0;
    for (int k = 0; k < 3; k++) {
        velocity[k] = velocity_of(from[k] - before[k], ratio);
        total += absolute(velocity[k]);
    }
    const int32_t speed = loudness(total);
    int64_t odd = 0;
    for (int k = 0; k < 3; k++) { /* the first coordinate's parity is that of all three */
        int64_t guess = from[k] + expected_move(t, part, velocity[k]);
        int64_t value = point[(face + 1 + k) & 3];
        if (k) guess += (guess ^ odd) & 1;
        int64_t residual = code_residual(c, writing, t, velocity[k], speed,
                                         k ? (value - guess) / 2 : value - guess);
        value = guess + limited(residual, (int64_t)1 << 40) * (k ? 2 : 1);
        if (absolute(value) > (uint64_t)n) return false;
        codes->on_edge |= absolute(value) == (uint64_t)n;
        odd = value & 1;
        digits = digits * part->radix + (uint64_t)(value + n) / 2;
    }
    codes->now[0] = digits | (uint64_t)(2 * face + odd) << (part->width[0] - 3);
    return true;
}

#endif

/* A torus code as a move on its lattice.
 *
 * The lattice's angles swing wildly near its poles, one of which is the identity. So the prediction
 * is made between quaternions, and only then turned into a cell. */
#ifndef QPACK_TORUS_DELTA_H
#define QPACK_TORUS_DELTA_H


#define MOST_TORUS_RATIO 65536

/* A row is one layer of one band, with a by b cells. Odd layers are shifted by half a cell. */
typedef struct {
    int64_t start; /* its first code */
    int64_t a, b, odd;
} torus_row;

typedef struct {
    int64_t row, i, j;
} torus_cell;

QPACK_INLINE int64_t layers_of(const qpack_format *format) { return 2 * format->size[1] + 1; }

QPACK_INLINE int64_t floor_divide(int64_t n, int64_t d) { return n / d - (n % d < 0); }

/* From -(period / 2), for a period's length. */
QPACK_INLINE int64_t centred(int64_t n, int64_t period) {
    return n - floor_divide(n + period / 2, period) * period;
}

static inline torus_row row_at(const qpack_format *format, int64_t row) {
    const int64_t band = row / layers_of(format), layer = row % layers_of(format);
    const double *entry = format->table + TORUS_RUNS + BAND_ROW * band;
    torus_row found;
    found.a = (int64_t)entry[BAND_CELLS];
    found.b = (int64_t)((entry[BAND_CELLS] - (double)found.a) * TORUS_B_SCALE);
    found.start = (int64_t)entry[BAND_START] + layer * found.a * found.b;
    found.odd = layer % 2;
    return found;
}

/* The code must be one that the format accepts. */
static inline torus_cell cell_of(const qpack_format *format, uint64_t code) {
    const double *starts = format->table + TORUS_RUNS + BAND_START;
    int64_t band = (int64_t)format->table[code * TORUS_RUNS >> format->bits];
    while (starts[BAND_ROW * (band + 1)] <= (double)code) band++;
    const torus_row first = row_at(format, band * layers_of(format));
    const int64_t within = (int64_t)code - first.start, rows = within / first.b;
    const torus_cell cell = {band * layers_of(format) + rows / first.a, rows % first.a,
                             within % first.b};
    return cell;
}

/* The nearest cell to the same two angles, in another row. */
static inline torus_cell seen_in(const qpack_format *format, torus_cell cell, torus_row to) {
    const torus_row from = row_at(format, cell.row);
    cell.i = ((2 * cell.i + from.odd) * to.a + (1 - to.odd) * from.a) / (2 * from.a);
    cell.j = ((2 * cell.j + from.odd) * to.b + (1 - to.odd) * from.b) / (2 * from.b);
    return cell;
}

/* The code of the baseline, moved on in a straight line from the earlier version. */
static inline uint64_t extrapolated(const qpack_format *format, uint64_t base, uint64_t earlier,
                                    int64_t ratio) {
    double from[4], to[4], dot = 0;
    if (base == earlier || !qpack_rotation_decode(format, earlier, from) ||
        !qpack_rotation_decode(format, base, to))
        return base;
    for (int k = 0; k < 4; k++) {
        double product = from[k] * to[k];
        QPACK_OPAQUE(product);
        dot += product;
    }
    const double onward = (double)limited(ratio, MOST_TORUS_RATIO) / 256;
    for (int k = 0; k < 4; k++) {
        double move = (to[k] - (dot < 0 ? -from[k] : from[k])) * onward;
        QPACK_OPAQUE(move);
        to[k] += move;
    }
    uint64_t code;
    return qpack_rotation_encode(format, to, &code) ? code : base;
}

/* A move of i past either end of its row is half a turn of both angles, which is -q. */
QPACK_INLINE int64_t half_turns(int64_t i, torus_row row) {
    return (floor_divide(i, row.a) & 1) * (row.b / 2);
}

/* From one cell of a row to another, the short way round. */
static inline torus_cell move_between(torus_cell from, torus_cell to, torus_row row) {
    torus_cell move;
    move.row = to.row - from.row;
    move.i = centred(to.i - from.i, row.a);
    move.j = centred(to.j - from.j - half_turns(from.i + move.i - to.i, row), row.b);
    return move;
}

/* False if the row is off the lattice. */
QPACK_APART QPACK_UNUSED static bool code_torus(range_coder *c, const bool writing, trend *t,
                                                const qpack_part *part, qpack_format format,
                                                int64_t ratio, part_codes *codes) {
    format.bits = part->width[0]; /* the payload alone */
    format.sign = false;
    const torus_cell base = cell_of(&format, codes->base[0]);
    const torus_cell ahead =
        cell_of(&format, extrapolated(&format, codes->base[0], codes->earlier[0], ratio));
    torus_cell now = writing ? cell_of(&format, codes->now[0]) : base;

    const torus_row base_row = row_at(&format, base.row);
    const torus_cell stride = move_between(base, seen_in(&format, ahead, base_row), base_row);
    const int32_t speed = loudness(absolute(stride.row) + absolute(stride.i) + absolute(stride.j));
    int64_t guess = base.row + expected_move(t, part, stride.row);
    now.row = guess +
              limited(code_residual(c, writing, t, stride.row, speed, now.row - guess), MOST_SPEED);
    if (now.row < 0 || now.row >= format.size[0] * layers_of(&format)) return false;

    const torus_row row = row_at(&format, now.row);
    const torus_cell from = seen_in(&format, base, row);
    const torus_cell velocity = move_between(from, seen_in(&format, ahead, row), row);
    guess = from.i + expected_move(t, part, velocity.i);
    int64_t miss = code_residual(c, writing, t, velocity.i, speed, centred(now.i - guess, row.a));
    const int64_t i = guess + limited(miss, MOST_SPEED);
    guess = from.j + expected_move(t, part, velocity.j) + half_turns(i, row);
    miss = code_residual(c, writing, t, velocity.j, speed, centred(now.j - guess, row.b));
    const int64_t j = guess + limited(miss, MOST_SPEED);

    now.i = i - floor_divide(i, row.a) * row.a;
    now.j = j - floor_divide(j, row.b) * row.b;
    codes->now[0] = (uint64_t)(row.start + now.i * row.b + now.j);
    return true;
}

#endif


/* A place in a record, in bits. */
typedef struct {
    const uint8_t *bytes;
    uint64_t at;
} record_place;

/* Lists and text differ in length from one version to the next, so each has its own place. */
typedef struct {
    const qpack_entity_schema *schema;
    bool marks_same; /* as in a world: a bit says that a part is as in the baseline */
    int64_t ratio;   /* the baseline's age over its gap from the earlier version, in 1/256 */
    bool has_earlier;
    record_place now;           /* when writing */
    record_place base, earlier; /* with NULL bytes, parts are coded whole */
    bit_writer out;             /* when reading */
    struct trend trend;
    bool needs_check; /* when reading: whether the record may be one that its schema refuses */
    uint64_t *costs;  /* when reading: NULL, or each part's bits so far, in 1/256 */
} record_walk;

QPACK_INLINE uint64_t take_code(const record_walk *w, record_place *place, int width) {
    const uint64_t code = bits_at(place->bytes, w->schema->record_size, place->at, width);
    place->at += (uint64_t)width;
    return code;
}

/* The chance that a part is as in the baseline depends on whether it was changing then. */
QPACK_INLINE bool code_same(range_coder *c, const bool writing, record_walk *w,
                            const qpack_part *part, bool was_changing, bool same) {
    qpack_chance *chances = w->trend.model->chances.same[part->channel];
    return code_bit(c, writing, chances + (w->has_earlier ? 1 + was_changing : 0), same);
}

QPACK_INLINE bool codes_differ(const qpack_part *part, const uint64_t *a, const uint64_t *b) {
    uint64_t differences = 0;
    for (int k = 0; k < part->count; k++) differences |= a[k] ^ b[k];
    return differences != 0;
}

/* Whether a part's codes are surely allowed. False says nothing. */
QPACK_INLINE bool is_plainly_sound(const record_walk *w, const qpack_part *part,
                                   const part_codes *codes) {
    const qpack_field *field = w->schema->fields + part->field;
    if (part->form == QPACK_CUBE_PART) return !codes->on_edge;
    if (field->kind == QPACK_GROUP && field->span == 1u + part->count)
        field++; /* a vector's axes */
    if (field->kind > QPACK_ANGLE || field->kind == QPACK_RAW) return false;
    for (int k = 0; k < part->count; k++)
        if (codes->now[k] > field[k].top) return false;
    return true;
}

/* A part that holds no others. `torus` is its format if it is one. False if the result is off its
 * lattice. */
QPACK_SHARED bool code_plain_part(range_coder *c, const bool writing, record_walk *w,
                                  const qpack_part *part, const qpack_format *torus) {
    part_codes codes;
    codes.on_edge = false;
    for (int k = 0; k < part->count; k++) {
        codes.now[k] = writing ? take_code(w, &w->now, part->width[k]) : 0;
        codes.base[k] = take_code(w, &w->base, part->width[k]);
        codes.earlier[k] = take_code(w, &w->earlier, part->width[k]);
    }
    w->trend.channel = part->channel;
    bool fine = true;
    if (w->marks_same &&
        code_same(c, writing, w, part, codes_differ(part, codes.base, codes.earlier),
                  writing && !codes_differ(part, codes.now, codes.base)))
        memcpy(codes.now, codes.base, sizeof codes.now);
    else if (torus)
        fine = code_torus(c, writing, &w->trend, part, *torus, w->ratio, &codes);
    else if (part->form == QPACK_CUBE_PART)
        fine = code_cube(c, writing, &w->trend, part, w->ratio, &codes);
    else
        code_numbers(c, writing, &w->trend, part, w->ratio, &codes);
    for (int k = 0; !writing && fine && k < part->count; k++)
        write_bits(&w->out, codes.now[k], part->width[k]);
    if (!writing && fine && !is_plainly_sound(w, part, &codes)) w->needs_check = true;
    return fine;
}

/* Lists and text */

static inline uint64_t items_of(const record_walk *w, const qpack_part *list, uint64_t count) {
    return w->schema->fields[list->field].base + count;
}

/* Moves a place past one part, with all that it holds. */
static inline void skip_part(const record_walk *w, const qpack_part *part, record_place *place) {
    if (part->form == QPACK_TEXT_PART) {
        const uint64_t count = take_code(w, place, part->width[0]);
        place->at += 8 * count;
    } else if (part->form == QPACK_LIST_PART) {
        const uint64_t items = items_of(w, part, take_code(w, place, part->width[0]));
        for (uint64_t i = 0; i < items && part->span > 1; i++)
            for (const qpack_part *inner = part + 1; inner < part + part->span;
                 inner += inner->span)
                skip_part(w, inner, place);
    } else {
        for (int k = 0; k < part->count; k++) place->at += part->width[k];
    }
}

static inline record_place end_of_part(const record_walk *w, const qpack_part *part,
                                       record_place place) {
    skip_part(w, part, &place);
    return place;
}

QPACK_INLINE int next_width(record_place place, uint64_t end) {
    return end - place.at < 56 ? (int)(end - place.at) : 56;
}

/* Whether `b` starts with the bits of `a`, up to a's end. */
static inline bool same_bits(const record_walk *w, record_place a, uint64_t end, record_place b) {
    while (a.at < end) {
        const int width = next_width(a, end);
        if (take_code(w, &a, width) != take_code(w, &b, width)) return false;
    }
    return true;
}

/* A number that has no baseline. */
static inline uint64_t code_raw_number(range_coder *c, bool writing, record_walk *w, int width) {
    const uint64_t code = code_raw(c, writing, writing ? take_code(w, &w->now, width) : 0, width);
    if (!writing) write_bits(&w->out, code, width);
    return code;
}

/* Text keeps the bytes that match the baseline's in the same place. */
static inline qpack_status code_text(range_coder *c, bool writing, record_walk *w,
                                     const qpack_part *part, uint64_t count) {
    const uint64_t base_count = w->base.bytes ? take_code(w, &w->base, part->width[0]) : 0;
    uint64_t byte = 1;
    bool same = true;
    for (uint64_t i = 0; i < count; i++) {
        const uint64_t old = i < base_count ? take_code(w, &w->base, 8) : 0;
        byte = writing ? take_code(w, &w->now, 8) : 0;
        same = i < base_count &&
               code_bit(c, writing, w->trend.model->chances.same_byte + same, byte == old);
        byte = same ? old : code_raw(c, writing, byte, 8);
        if (!writing) write_bits(&w->out, byte, 8);
    }
    /* Where strings are padded with zeros, as in numpy, a last U+0000 would be lost. */
    const bool is_string = w->schema->fields[part->field].kind == QPACK_STRING;
    return is_string && byte == 0 ? QPACK_BAD_UTF8 : QPACK_OK;
}

static inline qpack_status code_any_part(range_coder *c, bool writing, record_walk *w,
                                         const qpack_part *part);

/* Each item builds on the item in the same place, if the baseline has one. */
static inline qpack_status code_items(range_coder *c, bool writing, record_walk *w,
                                      const qpack_part *part, uint64_t count) {
    uint64_t base_items = 0, earlier_items = 0;
    if (w->base.bytes) {
        base_items = items_of(w, part, take_code(w, &w->base, part->width[0]));
        earlier_items = items_of(w, part, take_code(w, &w->earlier, part->width[0]));
    }
    for (uint64_t i = 0; i < items_of(w, part, count) && part->span > 1; i++) {
        if (i >= earlier_items) w->earlier = w->base;
        if (i >= base_items) w->base.bytes = NULL;
        for (const qpack_part *inner = part + 1; inner < part + part->span; inner += inner->span) {
            const qpack_status status = code_any_part(c, writing, w, inner);
            if (status) return status;
        }
    }
    return QPACK_OK;
}

static inline qpack_status code_contents(range_coder *c, bool writing, record_walk *w,
                                         const qpack_part *part) {
    const uint64_t count = code_raw_number(c, writing, w, part->width[0]);
    if (count > w->schema->fields[part->field].top) return QPACK_OUT_OF_RANGE;
    if (part->form == QPACK_TEXT_PART) return code_text(c, writing, w, part, count);
    return code_items(c, writing, w, part, count);
}

static inline qpack_status code_container(range_coder *c, bool writing, record_walk *w,
                                          const qpack_part *part) {
    if (!w->base.bytes) return code_contents(c, writing, w, part);
    const record_place base_end = end_of_part(w, part, w->base);
    const record_place earlier_end = end_of_part(w, part, w->earlier);
    const bool was_changing = !same_bits(w, w->base, base_end.at, w->earlier);
    const bool same = writing && same_bits(w, w->base, base_end.at, w->now);
    qpack_status status = QPACK_OK;
    if (code_same(c, writing, w, part, was_changing, same)) {
        w->now.at += base_end.at - w->base.at;
        while (!writing && w->base.at < base_end.at) {
            const int width = next_width(w->base, base_end.at);
            write_bits(&w->out, take_code(w, &w->base, width), width);
        }
    } else {
        status = code_contents(c, writing, w, part);
    }
    w->base = base_end;
    w->earlier = earlier_end;
    return status;
}

/* The general case, which is not inlined. A list's cost includes that of its items' parts. */
static inline qpack_status code_any_part(range_coder *c, bool writing, record_walk *w,
                                         const qpack_part *part) {
    const uint64_t start = w->costs ? read_so_far(c) : 0;
    qpack_status status = QPACK_OK;
    if (part->form == QPACK_LIST_PART || part->form == QPACK_TEXT_PART) {
        status = code_container(c, writing, w, part);
    } else if (!w->base.bytes) {
        for (int k = 0; k < part->count; k++) code_raw_number(c, writing, w, part->width[k]);
    } else {
        const qpack_format *torus =
            part->form == QPACK_TORUS_PART ? &w->schema->fields[part->field].format : NULL;
        if (!code_plain_part(c, writing, w, part, torus)) status = QPACK_BAD_ROTATION;
    }
    if (w->costs) w->costs[part - w->schema->parts] += read_so_far(c) - start;
    return status;
}

/* The record as a whole */

/* Reads `record` when writing, and otherwise fills it. */
QPACK_INLINE record_walk start_walk(const qpack_entity_schema *schema, qpack_model *model,
                                    bool marks_same, uint8_t *record) {
    const record_place nowhere = {NULL, 0};
    const trend fresh = {model, 0, false, 0, 0};
    record_walk w; /* member by member, as a memset of it is slow enough to show */
    w.schema = schema;
    w.marks_same = marks_same;
    w.ratio = 0;
    w.has_earlier = w.needs_check = false;
    w.now = w.base = w.earlier = nowhere;
    w.now.bytes = record;
    memset(&w.out, 0, sizeof w.out);
    w.out.bytes = record;
    w.out.capacity = schema->record_size;
    w.trend = fresh;
    w.costs = NULL;
    return w;
}

/* Whether the schema allows the record that has been read. */
QPACK_INLINE qpack_status check_record(const record_walk *w) {
    size_t used;
    return qpack_record_decode(w->schema->fields, w->out.bytes, w->schema->record_size, NULL, &used,
                               NULL);
}

QPACK_INLINE qpack_status code_record(range_coder *c, const bool writing, record_walk *w) {
    const qpack_part *end = w->schema->parts + w->schema->part_count;
    const bool is_usual = w->base.bytes && !w->costs;
    for (const qpack_part *part = w->schema->parts; part < end; part += part->span) {
        if (is_usual && part->form <= QPACK_CUBE_PART) {
            if (!code_plain_part(c, writing, w, part, NULL)) return QPACK_BAD_ROTATION;
            continue;
        }
        /* Only copies go to a call, so that the usual case keeps the originals in registers. */
        range_coder coder = *c;
        record_walk walk = *w;
        const qpack_status status = code_any_part(&coder, writing, &walk, part);
        if (status) return status;
        *c = coder;
        *w = walk;
        w->needs_check = true;
    }
    if (writing) return QPACK_OK;
    finish_bits(&w->out);
    return w->needs_check ? check_record(w) : QPACK_OK;
}

/* Whether some records take fewer bytes than others. */
QPACK_INLINE bool varies(const qpack_entity_schema *schema) {
    return (schema->fields->least_bits + 7) / 8 < schema->record_size;
}

/* The bytes of a record that is held with zeros after it. */
static inline size_t used_size(const qpack_entity_schema *schema, const uint8_t *record) {
    record_walk w = start_walk(schema, NULL, false, NULL);
    record_place place = {record, 0};
    const qpack_part *end = schema->parts + schema->part_count;
    for (const qpack_part *part = schema->parts; part < end; part += part->span)
        skip_part(&w, part, &place);
    return (size_t)((place.at + 7) / 8);
}

#endif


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
QPACK_SHARED void start_model(qpack_model *model, const qpack_model *from) {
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

QPACK_SHARED void copy_model(qpack_model *to, const qpack_model *from) {
    memcpy(to, from, offsetof(qpack_model, ids) + from->listed * sizeof *from->ids);
}

/* The models that one datagram left, which has one for each kind. */
QPACK_INLINE qpack_model *models_at(qpack_model *all, const qpack_link *link, size_t slot) {
    return all + slot * link->kind_count;
}

QPACK_INLINE void copy_models(qpack_model *to, const qpack_model *from, const qpack_link *link) {
    for (size_t kind = 0; kind < link->kind_count; kind++) copy_model(to + kind, from + kind);
}

/* Copies the models that are held to other memory. */
QPACK_INLINE void move_models(qpack_model *to, qpack_model *from, const qpack_link *link) {
    for (size_t slot = 0; slot < models_held(link); slot++) {
        models_at(to, link, slot)->sequence = 0;
        if (models_at(from, link, slot)->sequence)
            copy_models(models_at(to, link, slot), models_at(from, link, slot), link);
    }
}

typedef enum { UPDATE_DELTA, UPDATE_WHOLE, UPDATE_REMOVED } update_form;

typedef struct update {
    uint64_t id;
    update_form form;
    uint64_t age, gap; /* ticks back to the baseline, and from there to the earlier version or 0 */
} update;

/* What the updates so far in a datagram say about the next. The reference is the model that an
 * earlier datagram left, with the ids that it held. */
typedef struct {
    qpack_model *model;
    const qpack_model *reference; /* NULL if there is none, or its ids are not used */
    size_t place;                 /* in the reference's ids */
    uint64_t next_id, usual_age, last_age, last_gap;
    bool was_listed, was_delta;
} progress;

QPACK_INLINE progress start_progress(qpack_model *model, const qpack_model *reference,
                                     uint64_t tick) {
    progress p;
    memset(&p, 0, sizeof p);
    p.model = model;
    p.reference = reference;
    p.usual_age = reference ? tick - reference->tick : 0;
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
    for (; p->place < count; p->place++) {
        const uint64_t candidate = p->reference->ids[p->place];
        listed = code_bit(c, writing, chances->listed + p->was_listed, *id == candidate);
        if (listed || !code_bit(c, writing, &chances->skipped, *id > candidate)) break;
        p->next_id = candidate + 1;
    }
    if (listed)
        *id = p->reference->ids[p->place++];
    else
        *id = p->next_id + code_number(c, writing, chances->id_gap, *id - p->next_id);
    p->next_id = *id + 1;
    p->was_listed = listed;
    if (p->model->listed < QPACK_LISTED) p->model->ids[p->model->listed++] = *id;
    return *id <= LARGEST_NUMBER && (p->place == count || *id < p->reference->ids[p->place]);
}

QPACK_INLINE uint64_t usual_gap(uint64_t age) { return age / 2 + (age < 2); }

QPACK_INLINE bool code_update(range_coder *c, const bool writing, const qpack_link *link,
                              progress *p, update *u) {
    qpack_chances *chances = &p->model->chances;
    if (!code_id(c, writing, p, &u->id)) return false;
    p->was_delta = code_bit(c, writing, chances->delta + p->was_delta, u->form == UPDATE_DELTA);
    if (!p->was_delta) {
        u->form = code_bit(c, writing, &chances->removed, u->form == UPDATE_REMOVED)
                      ? UPDATE_REMOVED
                      : UPDATE_WHOLE;
        return true;
    }
    u->form = UPDATE_DELTA;
    bool usual = code_bit(c, writing, chances->usual_age + p->was_listed, u->age == p->usual_age);
    if (!usual && !code_bit(c, writing, &chances->last_age, u->age == p->last_age))
        p->last_age = code_number(c, writing, chances->age, u->age);
    u->age = usual ? p->usual_age : p->last_age;
    const bool steady = usual && p->was_listed;
    if (u->age > most_age(link) || code_bit(c, writing, chances->no_gap + steady, u->gap == 0)) {
        u->gap = 0;
    } else if (code_bit(c, writing, chances->usual_gap + steady, u->gap == usual_gap(u->age))) {
        u->gap = usual_gap(u->age);
    } else {
        if (!link->is_world || !code_bit(c, writing, &chances->last_gap, u->gap == p->last_gap))
            p->last_gap = code_number(c, writing, chances->gap, u->gap);
        u->gap = p->last_gap;
    }
    return u->age > 0;
}

/* Starts one kind's updates in a world. Passing over the reference's ids is not worth its bits when
 * they belong to another datagram of the tick. */
QPACK_INLINE void code_use_of_list(range_coder *c, const bool writing, progress *p, bool wanted) {
    if (!p->reference || !p->reference->listed) return;
    if (!code_bit(c, writing, &p->model->chances.use_list, wanted)) p->reference = NULL;
}

/* Codes a tick as how long before `latest` it was. False if that would be before tick 0. */
QPACK_SHARED bool code_earlier_tick(range_coder *c, const bool writing, qpack_chance *tree,
                                    uint64_t latest, uint64_t *tick) {
    const uint64_t ago = code_number(c, writing, tree, latest - *tick);
    *tick = latest - ago;
    return ago <= latest;
}

/* What an update of a world tells besides its record. A `jumped` or `rested` of 0 is not told, and
 * only a whole record tells `born`. False if the story is impossible. */
QPACK_SHARED bool code_story(range_coder *c, const bool writing, qpack_chances *chances,
                             update_form form, uint64_t tick, story *s) {
    const story plain = {tick, 0, tick, 0};
    const bool is_plain =
        s->since == tick && !s->jumped && !s->rested && (form != UPDATE_WHOLE || s->born == tick);
    if (!code_bit(c, writing, chances->noted + form, !is_plain)) {
        *s = plain;
        return true;
    }
    if (!code_bit(c, writing, &chances->held, s->since != tick))
        s->since = tick;
    else if (!code_earlier_tick(c, writing, chances->held_for, tick, &s->since))
        return false;
    if (form == UPDATE_REMOVED) return true;
    if (form == UPDATE_WHOLE &&
        !code_earlier_tick(c, writing, chances->lived_for, s->since, &s->born))
        return false;
    if (code_bit(c, writing, &chances->jumped, s->jumped != 0) &&
        !code_earlier_tick(c, writing, chances->jumped_before, s->since, &s->jumped))
        return false;
    return !code_bit(c, writing, &chances->rested, s->rested != 0) ||
           code_earlier_tick(c, writing, chances->rested_before, s->since, &s->rested);
}

/* What scales the change between two baselines to the change since, in 1/256. */
QPACK_INLINE int64_t ratio_of(const update *u) {
    return u->gap ? (int64_t)(256 * u->age / u->gap) : 0;
}

/* A whole record in version 1. */
QPACK_SHARED void code_whole(range_coder *c, const bool writing, const qpack_entity_schema *schema,
                             uint8_t *record) {
    const uint64_t bits = schema->fields->least_bits;
    for (uint64_t at = 0; at < bits; at += 8) {
        const int width = bits - at < 8 ? (int)(bits - at) : 8;
        const uint64_t byte = code_raw(c, writing, writing ? record[at / 8] : 0, width);
        if (!writing) record[at / 8] = (uint8_t)byte;
    }
}

/* An update's record, which is read when writing and otherwise filled. A delta has a `base`, and
 * an `earlier` record that is the same one if it has no gap. */
QPACK_INLINE qpack_status code_value(range_coder *c, const bool writing, const qpack_link *link,
                                     const update *u, record_walk w, const uint8_t *base,
                                     const uint8_t *earlier) {
    if (u->form == UPDATE_DELTA) {
        w.base.bytes = base;
        w.earlier.bytes = earlier;
        w.ratio = ratio_of(u);
        w.has_earlier = u->gap != 0;
    } else if (!link->is_world) {
        code_whole(c, writing, w.schema, w.out.bytes);
        return writing ? QPACK_OK : check_record(&w);
    }
    return code_record(c, writing, &w);
}

/* A small number, for the datagram's own head, where nothing has been learnt yet. */
QPACK_SHARED uint64_t code_small(range_coder *c, const bool writing, uint64_t value) {
    uint64_t nibble = code_raw(c, writing, value < 15 ? value : 15, 4);
    return nibble < 15 ? nibble : 15 + code_number(c, writing, NULL, value - 15);
}

#endif


#define MOST_RUNS 31

typedef struct {
    uint64_t newest;
    size_t count;
    uint64_t runs[MOST_RUNS]; /* lengths: applied, not applied, applied... */
} ack_runs;

/* Returns its size. */
QPACK_SHARED size_t write_ack(const qpack_link *link, const ack_runs *ack,
                              uint8_t bytes[QPACK_MAX_ACK_SIZE]) {
    size_t size = write_varint(bytes, ack->newest);
    for (size_t i = 0; i < ack->count; i++) size += write_varint(bytes + size, ack->runs[i]);
    append_checksum(ack_key(link), bytes, size);
    return size + CHECKSUM_SIZE;
}

QPACK_INLINE qpack_status read_ack(const qpack_link *link, const uint8_t *bytes, size_t size,
                                   ack_runs *ack) {
    if (size <= CHECKSUM_SIZE || size > QPACK_MAX_ACK_SIZE) return QPACK_WRONG_LENGTH;
    if (!checksum_matches(ack_key(link), bytes, size)) return QPACK_BAD_CHECKSUM;
    size -= CHECKSUM_SIZE;
    size_t at = 0;
    if (!read_varint(bytes, size, &at, &ack->newest)) return QPACK_MALFORMED;
    uint64_t total = 0;
    for (ack->count = 0; at < size; ack->count++) {
        uint64_t run;
        if (ack->count == MOST_RUNS || !read_varint(bytes, size, &at, &run) || run == 0)
            return QPACK_MALFORMED;
        ack->runs[ack->count] = run;
        total += run;
    }
    const bool ends_with_applied = ack->newest ? ack->count % 2 == 1 : ack->count == 0;
    const bool in_range = total <= ack->newest && total <= QPACK_SEEN;
    return ends_with_applied && in_range ? QPACK_OK : QPACK_MALFORMED;
}

#endif

/* Applies a datagram that has been read, and found to be sound and to have room. */
#ifndef QPACK_APPLYING_H
#define QPACK_APPLYING_H

/* Whether a receiver has room for a datagram that it has read, or should grow, or refuse it. */
#ifndef QPACK_ROOM_H
#define QPACK_ROOM_H

/* Reads a datagram into each kind's staging area, and changes nothing else. */
#ifndef QPACK_READING_H
#define QPACK_READING_H


/* Its record follows. */
typedef struct {
    struct update update;
    struct story story;
} staged_update;

QPACK_INLINE size_t staged_size(const qpack_entity_schema *schema) {
    return sizeof(staged_update) + QPACK_PADDED(schema->record_size);
}

QPACK_INLINE staged_update *staged_at(const qpack_population *k, size_t i) {
    return (staged_update *)(void *)(k->staged.updates + i * staged_size(k->schema));
}

/* A reliable link has no limit of updates, but removes only what it has sent. */
QPACK_INLINE size_t most_removals(size_t capacity) { return QPACK_MOST_UPDATES + capacity; }

/* A datagram that has been read, and not yet applied. */
typedef struct {
    size_t size; /* in bytes */
    uint64_t sequence, tick;
    uint64_t purge; /* entities last sent before this tick are gone */
    bool late, keep_model, is_anchor;
    size_t updates;
    size_t kind; /* the one being read */
} reading;

QPACK_INLINE qpack_model *models_in_use(const qpack_receiver *r) {
    return models_at(r->models, &r->link, models_held(&r->link));
}

/* A reliable datagram's reference, if it has one, is the newest model of an earlier tick. */
static qpack_status read_reliable_head(const qpack_receiver *r, range_coder *c, reading *d,
                                       const qpack_model **reference) {
    const uint64_t elapsed = code_small(c, false, 0);
    if (elapsed > LARGEST_NUMBER - r->tick) return QPACK_MALFORMED;
    d->tick = r->tick + elapsed;
    d->keep_model = code_raw(c, false, 0, 1);
    if (!code_raw(c, false, 0, 1)) return QPACK_OK;
    for (size_t slot = 0; slot < models_held(&r->link); slot++) {
        const qpack_model *model = models_at(r->models, &r->link, slot);
        const bool is_newer = !*reference || model->sequence > (*reference)->sequence;
        if (model->sequence && model->tick < d->tick && is_newer) *reference = model;
    }
    return *reference ? QPACK_OK : QPACK_NO_BASELINE;
}

static qpack_status read_head(const qpack_receiver *r, range_coder *c, reading *d,
                              const qpack_model **reference) {
    if (r->link.reliable) return read_reliable_head(r, c, d, reference);
    const uint64_t back = code_small(c, false, 0);
    if (back >= d->sequence) return QPACK_MALFORMED;
    for (size_t slot = 0; back && slot < models_held(&r->link); slot++) {
        const qpack_model *model = models_at(r->models, &r->link, slot);
        if (model->sequence == d->sequence - back) *reference = model;
    }
    if (back && !*reference) return QPACK_NO_BASELINE;
    const uint64_t elapsed = code_small(c, false, 0), start = back ? (*reference)->tick : 0;
    if (elapsed > LARGEST_NUMBER - start) return QPACK_MALFORMED;
    d->tick = start + elapsed;
    d->keep_model = code_raw(c, false, 0, 1);
    const bool flag = code_raw(c, false, 0, 1); /* an anchor in a world, and otherwise a purge */
    d->is_anchor = flag && r->link.is_world;
    const uint64_t purged_ago =
        flag && !r->link.is_world ? code_number(c, false, NULL, 0) : d->tick;
    const bool in_order = d->late ? d->tick <= r->tick : d->tick >= r->tick;
    if (!in_order || purged_ago > d->tick) return QPACK_MALFORMED;
    d->purge = d->tick - purged_ago;
    return d->tick < r->horizon ? QPACK_STALE : QPACK_OK;
}

/* Reads an update's record. A delta belongs to its baseline's life. */
QPACK_INLINE qpack_status read_record(const qpack_receiver *r, const qpack_population *k,
                                      range_coder *c, const reading *d, size_t place,
                                      staged_update *staged) {
    const update *u = &staged->update;
    const version *base = NULL, *earlier = NULL;
    if (u->form == UPDATE_DELTA) {
        if (u->age > d->tick || u->gap > d->tick - u->age) return QPACK_MALFORMED;
        if (!index_holds(&k->index, place, u->id)) return QPACK_NO_BASELINE;
        base = baseline_at(k, place, d->tick, d->tick - u->age);
        earlier = baseline_at(k, place, d->tick, d->tick - u->age - u->gap);
        if (!base || !earlier) return QPACK_NO_BASELINE;
        if (k->shape.has_stories) staged->story.born = story_of(base, &k->shape)->born;
    }
    uint8_t *record = (uint8_t *)(staged + 1);
    const size_t size = k->schema->record_size;
    if (varies(k->schema)) memset(record, 0, size);
    record_walk w = start_walk(k->schema, models_in_use(r) + d->kind, r->link.is_world, record);
    w.costs = k->costs;
    return code_value(c, false, &r->link, u, w, base ? record_of(base) : NULL,
                      earlier ? record_of(earlier) : NULL);
}

/* Counts what an update will do to the size of the world. */
QPACK_INLINE void count_update(qpack_population *k, const reading *d, const update *u,
                               size_t place) {
    qpack_staging *staged = &k->staged;
    staged->passed = place;
    if (index_holds(&k->index, place, u->id)) {
        staged->passed++;
        const version *newest = newest_at(k, place);
        if (newest->tick >= d->tick && !newest->forgotten) return;
        if (!newest->removed) staged->present--;
        if (!newest->removed && newest->tick < d->purge) staged->spared++;
    } else {
        staged->unknown++;
    }
    if (u->form != UPDATE_REMOVED) staged->present++;
}

/* QPACK_NO_ROOM means that it holds more updates than the kind's capacity. */
static qpack_status read_kind(const qpack_receiver *r, range_coder *coder, reading *d,
                              const qpack_model *reference) {
    range_coder c = *coder; /* a copy can stay in registers */
    qpack_population *k = r->kinds + d->kind;
    qpack_model *model = models_in_use(r) + d->kind;
    start_model(model, reference);
    progress p = start_progress(model, reference, d->tick);
    if (r->link.is_world) code_use_of_list(&c, false, &p, false);
    size_t place = 0;
    while (code_more(&c, false, &p, false)) {
        staged_update next = {{0, UPDATE_DELTA, 0, 0}, {0, 0, 0, 0}};
        const update *u = &next.update;
        if (d->updates == most_updates(&r->link) ||
            !code_update(&c, false, &r->link, &p, &next.update))
            return QPACK_MALFORMED;
        if (r->link.is_world &&
            !code_story(&c, false, &model->chances, u->form, d->tick, &next.story))
            return QPACK_MALFORMED;
        if (c.at > c.size + MOST_OVERRUN) return QPACK_MALFORMED;
        d->updates++;
        place = place_of(&k->index, u->id, place);
        count_update(k, d, u, place);
        if (u->form == UPDATE_REMOVED) {
            if (k->staged.removals == most_removals(k->index.capacity)) return QPACK_NO_ROOM;
            qpack_removal *removal = k->staged.removed + k->staged.removals++;
            removal->id = u->id;
            removal->since = next.story.since;
            continue;
        }
        if (k->staged.records == k->index.capacity) return QPACK_NO_ROOM;
        staged_update *staged = staged_at(k, k->staged.records++);
        *staged = next;
        const qpack_status status = read_record(r, k, &c, d, place, staged);
        if (status) return status;
    }
    if (k->costs) k->costs[k->schema->part_count] += read_so_far(&c) - read_so_far(coder);
    *coder = c;
    return QPACK_OK;
}

static qpack_status read_datagram(const qpack_receiver *r, range_coder c, reading *d) {
    const qpack_model *reference = NULL;
    qpack_status status = read_head(r, &c, d, &reference);
    if (status) return status;
    for (d->kind = 0; d->kind < r->link.kind_count; d->kind++) {
        qpack_population *k = r->kinds + d->kind;
        const qpack_staging empty = {
            k->staged.removed, k->staged.updates, 0, 0, 0, 0, k->present, 0};
        k->staged = empty;
        status = read_kind(r, &c, d, reference ? reference + d->kind : NULL);
        if (status) return status;
    }
    return c.at < c.size || c.at > c.size + MOST_OVERRUN ? QPACK_MALFORMED : QPACK_OK;
}

#endif


/* Whether this datagram and all before it in its tick will have been applied. */
static bool keeps_tick_unbroken(const qpack_receiver *r, const reading *d) {
    if (d->late) return false;
    if (d->keep_model) return true;
    return r->tick_is_unbroken && d->tick == r->tick && d->sequence == r->sequence + 1;
}

/* Whether it had room for another update, so that no datagram of its tick follows it. A delta
 * seldom takes as much as twice its record, or its id and baseline as much as 24 bytes. */
static bool ends_its_tick(const qpack_receiver *r, const reading *d) {
    const size_t record_size = r->kinds->schema->record_size;
    const size_t least_mtu = record_size + QPACK_DATAGRAM_OVERHEAD;
    const size_t mtu = r->largest_datagram > least_mtu ? r->largest_datagram : least_mtu;
    return d->updates < QPACK_MOST_UPDATES && d->size + 2 * record_size + 24 <= mtu;
}

/* Whether the server's world itself is over a limit, given that `present` is. The excess could
 * instead be entities whose removals were lost, or come later in the tick, where ids are higher.
 * Only version 1 lets a receiver tell, so a world's limit counts those too. */
static bool is_over(const qpack_receiver *r, const qpack_population *k, const reading *d,
                    size_t present, size_t limit) {
    if (present <= k->present) return false;
    if (r->link.is_world) return true;
    if (!keeps_tick_unbroken(r, d)) return false;
    if (ends_its_tick(r, d)) return true;
    if (k->staged.passed + k->staged.unknown <= limit) return false;
    for (size_t place = k->staged.passed; place < k->index.count && present > limit; place++)
        if (!newest_at(k, place)->removed) present--;
    return present > limit;
}

static qpack_status check_room(const qpack_receiver *r, const qpack_population *k, const reading *d,
                               qpack_room *room) {
    size_t present = k->staged.present;
    if (present > room->most_present && d->purge > r->purge)
        present -= count_before(k, d->purge) - k->staged.spared;
    if (present > room->most_present && is_over(r, k, d, present, room->most_present))
        return QPACK_NO_ROOM;
    if (k->index.count + k->staged.unknown <= k->index.capacity) return QPACK_OK;
    room->should_grow = k->index.capacity < room->most_capacity;
    if (room->should_grow) return QPACK_NO_ROOM;
    if (d->late) return QPACK_STALE;
    return present <= k->index.capacity ? QPACK_OK : QPACK_NO_ROOM;
}

#endif


#define LINGER 64 /* ticks behind the newest that a datagram of version 1 may be */

/* `base` is a delta's baseline, whose last jump stands unless the update tells of another. */
QPACK_INLINE arrival arrival_of(const qpack_population *k, const reading *d,
                                const staged_update *staged, const version *base) {
    arrival a = {d->tick, d->is_anchor, base != NULL, (const uint8_t *)(staged + 1), staged->story};
    if (k->shape.has_stories && !a.story.jumped)
        a.story.jumped = base ? story_of(base, &k->shape)->jumped : a.story.born;
    return a;
}

QPACK_INLINE arrival staged_removal(const qpack_population *k, const reading *d, size_t i) {
    arrival a = removal_at(d->tick, k->staged.removed[i].since);
    a.is_anchor = d->is_anchor;
    return a;
}

/* Applies the updates of the ids that the index holds. */
static void update_known(const qpack_receiver *r, qpack_population *k, const reading *d) {
    for (size_t i = 0, place = 0; i < k->staged.removals; i++) {
        const uint64_t id = k->staged.removed[i].id;
        const arrival a = staged_removal(k, d, i);
        place = place_of(&k->index, id, place);
        if (index_holds(&k->index, place, id)) add_version(r, k, history_at(k, place), &a);
    }
    for (size_t i = 0, place = 0; i < k->staged.records; i++) {
        const staged_update *staged = staged_at(k, i);
        const update *u = &staged->update;
        place = place_of(&k->index, u->id, place);
        if (!index_holds(&k->index, place, u->id)) continue;
        version *base =
            u->form == UPDATE_DELTA ? baseline_at(k, place, d->tick, d->tick - u->age) : NULL;
        if (base && base->until < d->tick - u->age) base->until = d->tick - u->age;
        const arrival a = arrival_of(k, d, staged, base);
        add_version(r, k, history_at(k, place), &a);
    }
}

/* Adds an entity unless the index holds it, and returns its place. */
static size_t add_if_unknown(const qpack_receiver *r, qpack_population *k, uint64_t id, size_t low,
                             arrival a) {
    const size_t place = place_of(&k->index, id, low);
    if (!index_holds(&k->index, place, id)) {
        insert_entry(&k->index, place, id);
        clear_history(history_at(k, place));
        add_version(r, k, history_at(k, place), &a);
    }
    return place;
}

static void add_unknown(qpack_receiver *r, qpack_population *k, const reading *d) {
    free_entries(r, k, k->staged.unknown);
    for (size_t i = 0, place = 0; i < k->staged.records; i++) {
        const staged_update *staged = staged_at(k, i);
        place = add_if_unknown(r, k, staged->update.id, place, arrival_of(k, d, staged, NULL));
    }
    if (d->tick <= r->horizon) return; /* such a removal has nothing left to guard against */
    for (size_t i = 0, place = 0; i < k->staged.removals; i++)
        place = add_if_unknown(r, k, k->staged.removed[i].id, place, staged_removal(k, d, i));
}

static void hold_models(qpack_receiver *r, const reading *d) {
    qpack_model *oldest = r->models, *models = models_in_use(r);
    for (size_t slot = 1; slot < models_held(&r->link); slot++) {
        qpack_model *held = models_at(r->models, &r->link, slot);
        if (held->sequence < oldest->sequence) oldest = held;
    }
    for (size_t kind = 0; kind < r->link.kind_count; kind++) {
        models[kind].sequence = d->sequence;
        models[kind].tick = d->tick;
    }
    if (oldest->sequence < d->sequence) copy_models(oldest, models, &r->link);
}

static void note_sequence(qpack_receiver *r, const reading *d) {
    for (uint64_t s = d->sequence; s > r->sequence && d->sequence - s < QPACK_SEEN; s--)
        r->seen[s % QPACK_SEEN / 64] &= ~((uint64_t)1 << s % 64);
    r->seen[d->sequence % QPACK_SEEN / 64] |= (uint64_t)1 << d->sequence % 64;
    log_datagram(&r->log, d->tick, d->sequence);
    if (r->largest_datagram < d->size) r->largest_datagram = d->size;
    r->last_tick = d->tick;
    if (d->late) return;
    r->tick_is_unbroken = keeps_tick_unbroken(r, d);
    r->sequence = d->sequence;
    r->tick = d->tick;
}

static void apply_datagram(qpack_receiver *r, const reading *d) {
    const uint64_t old_horizon = r->horizon;
    const bool purges = d->purge > r->purge;
    qpack_population *const end = r->kinds + r->link.kind_count;
    note_sequence(r, d);
    if (d->keep_model) hold_models(r, d);
    for (qpack_population *k = r->kinds; k < end; k++) {
        update_known(r, k, d);
        if (purges) remove_before(r, k, d->purge);
        if (k->staged.unknown) add_unknown(r, k, d);
    }
    if (purges) r->purge = d->purge;

    /* A world's horizon counts the ticks that were heard of, whatever the steps between them. */
    const uint64_t reach = r->log.count < QPACK_LOGGED ? 0 : r->log.ticks[QPACK_LOGGED - 1].tick;
    const uint64_t lingered = r->tick > LINGER ? r->tick - LINGER : 0;
    const uint64_t passed = r->link.is_world ? reach : lingered;
    if (r->horizon < d->purge) r->horizon = d->purge;
    if (r->horizon < passed) r->horizon = passed;
    if (!purges && r->horizon == old_horizon) return;
    for (qpack_population *k = r->kinds; k < end; k++) sweep_removed(r, k, reach, false);
}

#endif


#define FIRST_GROWTH 4096 /* bytes of records that a kind first makes room for */

/* QPACK_RECEIVER_MEMORY takes these for granted. */
typedef char
    receiver_size_holds[sizeof(qpack_entry) + sizeof(staged_update) + sizeof(qpack_removal) <= 96 &&
                                sizeof(qpack_removal) == 16
                            ? 1
                            : -1];

static size_t receiver_models_size(const qpack_link *link) {
    return (models_held(link) + 1) * link->kind_count * sizeof(qpack_model);
}

static size_t population_size(const qpack_link *link, size_t kind, size_t capacity) {
    const size_t each = staged_size(link->kinds + kind) + shape_of(link, kind, true).size;
    return most_removals(capacity) * sizeof(qpack_removal) + capacity * each +
           QPACK_PADDED(capacity * sizeof(qpack_entry));
}

size_t qpack_link_receiver_memory(const qpack_link *link, const size_t *capacities) {
    size_t size =
        receiver_models_size(link) + QPACK_PADDED(link->kind_count * sizeof(qpack_population));
    for (size_t kind = 0; kind < link->kind_count; kind++)
        size += population_size(link, kind, capacities[kind]);
    return size;
}

/* Places a population in memory, and brings along the entities that it has elsewhere. */
static void house_population(qpack_population *k, char *memory, size_t capacity) {
    char *const old_histories = k->histories;
    k->staged.removed = (qpack_removal *)(void *)memory;
    k->staged.updates = (char *)(k->staged.removed + most_removals(capacity));
    k->staged.records = 0;
    k->staged.removals = 0;
    k->histories = (char *)staged_at(k, capacity);
    void *entries = history_in(k->histories, &k->shape, capacity);
    move_index(&k->index, (qpack_entry *)entries, capacity);
    for (size_t place = 0; place < k->index.count; place++) {
        const size_t slot = entry_at(&k->index, place)->slot;
        memcpy(history_at(k, place), history_in(old_histories, &k->shape, slot), k->shape.size);
    }
}

/* `old` has the populations, or is NULL for new ones. */
static void lay_out_receiver(qpack_receiver *r, void *memory, const size_t *capacities,
                             const qpack_population *old) {
    const qpack_link *link = &r->link;
    r->models = (qpack_model *)memory;
    r->kinds = (qpack_population *)(void *)((char *)memory + receiver_models_size(link));
    char *next = (char *)r->kinds + QPACK_PADDED(link->kind_count * sizeof(qpack_population));
    for (size_t kind = 0; kind < link->kind_count; kind++) {
        qpack_population *k = r->kinds + kind;
        if (old) {
            *k = old[kind];
        } else {
            memset(k, 0, sizeof *k);
            k->schema = link->kinds + kind;
            k->shape = shape_of(link, kind, true);
        }
        house_population(k, next, capacities[kind]);
        next += population_size(link, kind, capacities[kind]);
    }
}

void qpack_link_receiver_init(qpack_receiver *r, const qpack_link *link, void *memory,
                              const size_t *capacities) {
    memset(r, 0, sizeof *r);
    r->link = *link;
    lay_out_receiver(r, memory, capacities, NULL);
    for (size_t slot = 0; slot < models_held(link); slot++)
        models_at(r->models, link, slot)->sequence = 0;
}

void qpack_link_receiver_move(qpack_receiver *r, void *memory, const size_t *capacities) {
    qpack_model *const old_models = r->models;
    lay_out_receiver(r, memory, capacities, r->kinds);
    move_models(r->models, old_models, &r->link);
}

void qpack_receiver_init(qpack_receiver *r, const qpack_entity_schema *schema, void *memory,
                         size_t capacity) {
    const qpack_link link = {schema, 1, schema->fingerprint, false, false};
    qpack_link_receiver_init(r, &link, memory, &capacity);
}

void qpack_receiver_move(qpack_receiver *r, void *memory, size_t capacity) {
    qpack_link_receiver_move(r, memory, &capacity);
}

void qpack_receiver_count_costs(qpack_receiver *r, size_t kind, uint64_t *costs) {
    r->kinds[kind].costs = costs;
}

/* Receiving */

static bool has_seen(const qpack_receiver *r, uint64_t sequence) {
    return r->seen[sequence % QPACK_SEEN / 64] >> sequence % 64 & 1;
}

/* These read a datagram's sequence, and leave the coder's bytes between *at and *end. */
static qpack_status open_checked(const qpack_receiver *r, const uint8_t *bytes, size_t *at,
                                 size_t *end, reading *d) {
    if (*end <= CHECKSUM_SIZE) return QPACK_WRONG_LENGTH;
    if (!checksum_matches(datagram_key(&r->link), bytes, *end)) return QPACK_BAD_CHECKSUM;
    *end -= CHECKSUM_SIZE;
    if (!read_varint(bytes, *end, at, &d->sequence) || !d->sequence) return QPACK_MALFORMED;
    d->late = d->sequence <= r->sequence;
    const bool is_spent = r->sequence - d->sequence >= QPACK_SEEN || has_seen(r, d->sequence);
    return d->late && is_spent ? QPACK_STALE : QPACK_OK;
}

static qpack_status open_reliable(const qpack_receiver *r, const uint8_t *bytes, size_t *at,
                                  const size_t *end, reading *d) {
    if (*end == 0) return QPACK_WRONG_LENGTH;
    if (!read_varint(bytes, *end, at, &d->sequence)) return QPACK_MALFORMED;
    if (d->sequence != r->sequence + 1) return QPACK_OUT_OF_ORDER;
    if (d->sequence > 1) return QPACK_OK;
    if (*end - *at < FINGERPRINT_SIZE) return QPACK_WRONG_LENGTH;
    if (load_le64(bytes + *at) != r->link.fingerprint) return QPACK_BAD_CHECKSUM;
    *at += FINGERPRINT_SIZE;
    return QPACK_OK;
}

qpack_status qpack_receive_within(qpack_receiver *r, qpack_room *room, const uint8_t *datagram,
                                  size_t size) {
    reading d;
    size_t at = 0, end = size;
    memset(&d, 0, sizeof d);
    d.size = size;
    room->should_grow = false;
    qpack_status status = r->link.reliable ? open_reliable(r, datagram, &at, &end, &d)
                                           : open_checked(r, datagram, &at, &end, &d);
    if (status) return status;

    status = read_datagram(r, start_coder(NULL, datagram + at, end - at), &d);
    if (status == QPACK_NO_BASELINE && d.late) return QPACK_STALE;
    if (status == QPACK_NO_ROOM) {
        room->kind = d.kind;
        room->should_grow = r->kinds[d.kind].index.capacity < room->most_present;
    }
    for (size_t kind = 0; status == QPACK_OK && kind < r->link.kind_count; kind++) {
        room->kind = kind;
        status = check_room(r, r->kinds + kind, &d, room);
    }
    if (status == QPACK_OK) apply_datagram(r, &d);
    return status;
}

/* It stops once at the largest world, which needs no more unless entities are removed. */
void qpack_grown_capacities(const qpack_receiver *r, const qpack_room *room, size_t *capacities) {
    for (size_t kind = 0; kind < r->link.kind_count; kind++)
        capacities[kind] = r->kinds[kind].index.capacity;
    const size_t old = capacities[room->kind];
    const size_t most = old < room->most_present ? room->most_present : room->most_capacity;
    const size_t first = 1 + FIRST_GROWTH / r->link.kinds[room->kind].record_size;
    const size_t wanted = 2 * old + (first < 64 ? first : 64);
    capacities[room->kind] = wanted < most ? wanted : most;
}

qpack_status qpack_receive(qpack_receiver *r, const uint8_t *datagram, size_t size) {
    /* Each kind's capacity is limit enough for a world. */
    qpack_room room = {r->link.is_world ? SIZE_MAX : r->kinds->index.capacity, 0, false, 0};
    return qpack_receive_within(r, &room, datagram, size);
}

size_t qpack_entity_size(const qpack_entity_schema *schema, const uint8_t *record) {
    return varies(schema) ? used_size(schema, record) : schema->record_size;
}

bool qpack_next_update(const qpack_receiver *r, size_t kind, size_t *cursor, qpack_update *found) {
    const qpack_population *k = r->kinds + kind;
    if (*cursor >= k->staged.records + k->staged.removals) return false;
    memset(found, 0, sizeof *found);
    if (*cursor < k->staged.records) {
        const staged_update *staged = staged_at(k, *cursor);
        found->id = staged->update.id;
        found->record = (const uint8_t *)(staged + 1);
        found->age = staged->update.age;
        found->jumped = staged->story.jumped != 0;
    } else {
        found->id = k->staged.removed[*cursor - k->staged.records].id;
    }
    ++*cursor;
    return true;
}

/* Acknowledging */

/* How many of up to `most` sequences, counting down from one, were all applied or all not. */
static uint64_t run_from(const qpack_receiver *r, uint64_t sequence, uint64_t most, bool applied) {
    const uint64_t whole_word = applied ? UINT64_MAX : 0;
    uint64_t length = 0;
    while (length < most && has_seen(r, sequence - length) == applied) {
        const uint64_t s = sequence - length;
        const bool at_word = s % 64 == 63 && length + 64 <= most;
        length += at_word && r->seen[s % QPACK_SEEN / 64] == whole_word ? 64 : 1;
    }
    return length;
}

size_t qpack_acknowledge(const qpack_receiver *r, uint8_t bytes[QPACK_MAX_ACK_SIZE]) {
    const uint64_t known = r->sequence < QPACK_SEEN ? r->sequence : QPACK_SEEN;
    ack_runs ack;
    ack.newest = r->sequence;
    ack.count = 0;
    for (uint64_t back = 0; ack.count < MOST_RUNS && back < known; ack.count++) {
        ack.runs[ack.count] = run_from(r, r->sequence - back, known - back, ack.count % 2 == 0);
        back += ack.runs[ack.count];
    }
    if (ack.count && ack.count % 2 == 0) ack.count--; /* a last run of losses says nothing */
    return write_ack(&r->link, &ack, bytes);
}

/* A sender's memory, and what it learns from acks. */
/* When a world's sender sends, and what it takes to be lost.
 *
 * Nothing is sent again because time has passed, only because an ack shows that later datagrams
 * arrived without it. If there are no later ones, an empty datagram, a *probe*, draws such an ack.
 */
#ifndef QPACK_PACING_H
#define QPACK_PACING_H

/* What a sender knows of each entity, and of each update that it should send. */
#ifndef QPACK_TRACKED_H
#define QPACK_TRACKED_H


/* Version 1 sends an entity every round until it is acknowledged, so slow acks could always be for
 * versions that have left its history. One of those is watched at a time, so that it settles. */
typedef struct {
    uint64_t sequence, tick; /* a sequence of 0 is none */
} overdue_version;

/* Its present record follows. */
typedef struct {
    uint64_t id;
    struct story story;
    uint64_t confirmed;  /* the tick of its newest acknowledged version, plus one; or 0 */
    uint64_t removed_in; /* the round in which it was last removed */
    overdue_version overdue;
    double weight, urgency;
    history *sent;
    uint16_t last_cost; /* about how many bytes its last delta took, or 0 */
    uint8_t kind;
    bool present;
} tracked;

/* An entity that the client may not have as it is now. */
typedef struct qpack_pending {
    tracked *entity;
    struct update update;
    const version *base, *earlier; /* that a delta builds on */
    uint64_t sequence;             /* of the datagram that it went into */
    size_t cost;                   /* under a budget: its share, in any unit */
} pending;

QPACK_INLINE size_t tracked_size(const qpack_entity_schema *schema) {
    return sizeof(tracked) + QPACK_PADDED(schema->record_size);
}

QPACK_INLINE tracked *tracked_at(const qpack_roster *k, size_t i) {
    return (tracked *)(void *)(k->entities + i * tracked_size(k->schema));
}

QPACK_INLINE uint8_t *value_of(tracked *e) { return (uint8_t *)(e + 1); }

QPACK_INLINE bool is_acknowledged(const qpack_sender *s, uint64_t sequence) {
    if (s->link.reliable) return true;
    return s->sequence - sequence < QPACK_ACK_WINDOW &&
           s->acknowledged[sequence % QPACK_ACK_WINDOW / 64] >> sequence % 64 & 1;
}

/* The first tick whose version would tell the client all that it needs. */
QPACK_INLINE uint64_t needed_from(const qpack_sender *s, const tracked *e) {
    return e->story.since > s->resync.tick ? e->story.since : s->resync.tick;
}

QPACK_INLINE bool is_settled(const qpack_sender *s, const tracked *e) {
    return e->confirmed > needed_from(s, e);
}

/* Whether sending it may add to the client's world. */
QPACK_INLINE bool is_newcomer(const tracked *e) {
    return e->present && e->confirmed <= e->story.born;
}

/* Whether the client may hold entities that the sender has forgotten, with no purge on its way. */
QPACK_INLINE bool awaits_purge(const qpack_sender *s) {
    return s->resync.under_way && !s->resync.purge_from;
}

#endif


/* All of these are rounds. */
#define LEAST_DISORDER 2
#define MOST_DISORDER 16
#define LONGEST_PROBE_PAUSE 16
#define LONGEST_SILENT_PAUSE 64
#define FIRST_PATIENCE 160 /* without any ack, before the round trip is known */
#define LEAST_PATIENCE 32  /* and once it is; or two round trips, if that is longer */

/* An age of 0 is the last. */
QPACK_INLINE const qpack_send *send_at(const qpack_pacing *p, uint64_t age) {
    return p->sends + (p->send_count - 1 - age) % QPACK_SENDS;
}

QPACK_INLINE uint64_t sends_held(const qpack_pacing *p) {
    return p->send_count < QPACK_SENDS ? p->send_count : QPACK_SENDS;
}

QPACK_INLINE double smoothed(double mean, double sample, double share) {
    return mean + (sample - mean) * share;
}

/* Takes in the acks that have come since the last round. */
static inline void judge_sends(qpack_sender *s, uint64_t tick) {
    qpack_pacing *p = &s->pacing;
    if (s->newest_acknowledged == p->measured) return;
    p->measured = s->newest_acknowledged;
    uint64_t age = 0;
    while (age + 1 < sends_held(p) && send_at(p, age + 1)->last_sequence >= p->measured) age++;
    const qpack_send *answered = send_at(p, age);
    const double share = p->round_trip > 0 ? 1.0 / 8 : 1;
    p->round_trip = smoothed(p->round_trip, (double)(tick - answered->tick), share);
    p->round_trip_rounds =
        smoothed(p->round_trip_rounds, (double)(s->round - answered->round), share);

    while (age < sends_held(p) && send_at(p, age)->round + p->disorder > answered->round) age++;
    uint64_t judged = age < sends_held(p) ? send_at(p, age)->last_sequence : 0;
    if (age == QPACK_SENDS) judged = p->measured; /* too long ago to tell which round it was */
    for (; p->judged < judged; p->judged++)
        p->loss = smoothed(p->loss, !is_acknowledged(s, p->judged + 1), 1.0 / 64);
}

/* An ack has come for a datagram that was taken to be lost. */
QPACK_INLINE void note_overtaken(qpack_pacing *p) {
    if (p->disorder < MOST_DISORDER) p->disorder++;
}

QPACK_INLINE bool is_silent(const qpack_sender *s) {
    const qpack_pacing *p = &s->pacing;
    double patience = p->round_trip > 0 ? 2 * p->round_trip_rounds : FIRST_PATIENCE;
    if (patience < LEAST_PATIENCE) patience = LEAST_PATIENCE;
    return p->unanswered_since && (double)(s->round - p->unanswered_since) > patience;
}

/* Whether this round sends: its pending updates, or a probe if there are none. */
QPACK_INLINE bool is_due(const qpack_sender *s) {
    const qpack_pacing *p = &s->pacing;
    if (s->pending_count && !is_silent(s)) return true;
    if (!s->unsettled || !p->send_count) return false;
    const uint64_t longest = is_silent(s) ? LONGEST_SILENT_PAUSE : LONGEST_PROBE_PAUSE;
    return s->round - send_at(p, 0)->round >= (p->pause < longest ? p->pause : longest);
}

QPACK_INLINE void note_send(qpack_sender *s, bool is_probe) {
    qpack_pacing *p = &s->pacing;
    const qpack_send send = {s->round, s->tick, s->sequence};
    if (!is_probe && !is_silent(s))
        p->pause = LEAST_DISORDER;
    else if (p->pause < LONGEST_SILENT_PAUSE)
        p->pause *= 2;
    p->sends[p->send_count % QPACK_SENDS] = send;
    p->send_count++;
    if (!p->unanswered_since) p->unanswered_since = s->round;
}

#endif


static size_t sender_models_size(const qpack_link *link) {
    return (models_held(link) + 2) * link->kind_count * sizeof(qpack_model);
}

static size_t rosters_size(const qpack_link *link) {
    return QPACK_PADDED(link->kind_count * sizeof(qpack_roster));
}

static size_t roster_size(const qpack_link *link, size_t kind, size_t capacity) {
    const qpack_entity_schema *schema = link->kinds + kind;
    const size_t each = tracked_size(schema) + shape_of(link, kind, false).size + sizeof(uint64_t) +
                        2 * sizeof(size_t) + schema->record_size + 1;
    return QPACK_PADDED(capacity * each + 8);
}

size_t qpack_sender_memory(const qpack_link *link, const size_t *capacities) {
    size_t size = sender_models_size(link) + rosters_size(link);
    for (size_t kind = 0; kind < link->kind_count; kind++)
        size += roster_size(link, kind, capacities[kind]) + 2 * capacities[kind] * sizeof(pending);
    return size;
}

/* Places a roster in memory, and brings along the entities that it has elsewhere. The most strictly
 * aligned parts come first. */
static void house_roster(qpack_roster *k, char *memory, size_t capacity) {
    if (k->count) memcpy(memory, k->entities, k->count * tracked_size(k->schema));
    k->capacity = capacity;
    k->entities = memory;
    k->histories = (char *)tracked_at(k, capacity);
    k->last.ids = (uint64_t *)(void *)history_in(k->histories, &k->shape, capacity);
    k->slots = (size_t *)(void *)(k->last.ids + capacity);
    k->rows = k->slots + capacity;
    k->last.records = (uint8_t *)(k->rows + capacity);
    k->last.unsettled = k->last.records + capacity * k->schema->record_size;
    k->last.matches = false;
    for (size_t i = 0; i < capacity; i++) k->slots[i] = i;
    for (size_t i = 0; i < k->count; i++) {
        history *sent = history_in(k->histories, &k->shape, i);
        memcpy(sent, tracked_at(k, i)->sent, k->shape.size);
        tracked_at(k, i)->sent = sent;
    }
}

/* `old` has the rosters, or is NULL for new ones. */
static void lay_out_sender(qpack_sender *s, void *memory, const size_t *capacities,
                           const qpack_roster *old) {
    const qpack_link *link = &s->link;
    s->models = (qpack_model *)memory;
    s->kinds = (qpack_roster *)(void *)((char *)memory + sender_models_size(link));
    char *next = (char *)s->kinds + rosters_size(link);
    size_t total = 0;
    for (size_t kind = 0; kind < link->kind_count; kind++) {
        qpack_roster *k = s->kinds + kind;
        if (old) {
            *k = old[kind];
        } else {
            memset(k, 0, sizeof *k);
            k->schema = link->kinds + kind;
            k->shape = shape_of(link, kind, false);
        }
        house_roster(k, next, capacities[kind]);
        next += roster_size(link, kind, capacities[kind]);
        total += capacities[kind];
    }
    s->pending = (pending *)(void *)next;
    s->scratch = s->pending + total;
    s->pending_count = 0;
}

void qpack_sender_init(qpack_sender *s, const qpack_link *link, size_t mtu, void *memory,
                       const size_t *capacities) {
    memset(s, 0, sizeof *s);
    s->link = *link;
    s->mtu = mtu;
    s->pacing.disorder = LEAST_DISORDER;
    s->pacing.pause = LEAST_DISORDER;
    lay_out_sender(s, memory, capacities, NULL);
    for (size_t slot = 0; slot < models_held(link); slot++)
        models_at(s->models, link, slot)->sequence = 0;
}

void qpack_sender_move(qpack_sender *s, void *memory, const size_t *capacities) {
    qpack_model *const old_models = s->models;
    lay_out_sender(s, memory, capacities, s->kinds);
    move_models(s->models, old_models, &s->link);
}

/* Marks `count` sequences, down from `newest`, a word of the window at a time. Returns whether any
 * was taken to be lost. */
static bool mark_acknowledged(qpack_sender *s, uint64_t newest, uint64_t count) {
    bool was_lost = false;
    while (count && s->sequence - newest < QPACK_ACK_WINDOW) {
        const uint64_t in_window = QPACK_ACK_WINDOW - (s->sequence - newest);
        uint64_t bits = newest % 64 + 1;
        if (bits > count) bits = count;
        if (bits > in_window) bits = in_window;
        const uint64_t oldest = newest + 1 - bits;
        uint64_t *flags = s->acknowledged + newest % QPACK_ACK_WINDOW / 64;
        const uint64_t news = low_bits(UINT64_MAX, (int)bits) << oldest % 64 & ~*flags;
        if (news && oldest <= s->pacing.judged) {
            const uint64_t judged = s->pacing.judged - oldest + 1;
            was_lost |= low_bits(news >> oldest % 64, judged < 64 ? (int)judged : 64) != 0;
        }
        *flags |= news;
        newest -= bits;
        count -= bits;
    }
    return was_lost;
}

qpack_status qpack_sender_receive_ack(qpack_sender *s, const uint8_t *bytes, size_t size) {
    ack_runs ack;
    const qpack_status status = read_ack(&s->link, bytes, size, &ack);
    if (status) return status;
    if (ack.newest > s->sequence) return QPACK_NO_BASELINE;

    uint64_t newest = ack.newest;
    bool was_lost = false;
    for (size_t i = 0; i < ack.count; i++) {
        if (i % 2 == 0) was_lost |= mark_acknowledged(s, newest, ack.runs[i]);
        newest -= ack.runs[i];
    }
    if (was_lost) note_overtaken(&s->pacing);
    s->pacing.unanswered_since = 0;
    if (s->newest_acknowledged < ack.newest) s->newest_acknowledged = ack.newest;
    if (!s->resync.answered_at) s->resync.answered_at = s->round;
    if (s->resync.purge_from && ack.newest >= s->resync.purge_from) {
        s->resync.under_way = false;
        s->resync.purge_from = 0;
    }
    return QPACK_OK;
}

qpack_stats qpack_sender_stats(const qpack_sender *s) {
    qpack_stats stats = {0, 0, s->waiting, 0, false};
    if (s->link.reliable) return stats;
    stats.round_trip = s->pacing.round_trip;
    stats.loss = s->pacing.loss;
    stats.in_flight = s->unsettled - s->waiting;
    stats.silent = is_silent(s);
    return stats;
}

/* Takes in a snapshot, and lists the entities that should be sent, each with its baselines. */
/* Which of an entity's versions the client is known to hold, and which a delta should build on.
 *
 * An *age* here is a place in a history, 0 being the newest. Only an update's own `age` is ticks.
 */
#ifndef QPACK_BASELINES_H
#define QPACK_BASELINES_H


/* The age of the newest acknowledged version at or before a tick, looking no newer than `age`. The
 * count if there is none. */
QPACK_INLINE size_t acknowledged_as_of(const qpack_sender *s, const qpack_roster *k,
                                       const history *h, uint64_t tick, size_t age) {
    for (; age < count_of(h); age++) {
        version *v = version_at(h, &k->shape, age);
        if (v->tick <= tick && (v->acknowledged || is_acknowledged(s, v->sequence))) {
            v->acknowledged = true; /* for when the window has moved on */
            break;
        }
    }
    return age;
}

QPACK_INLINE void check_overdue(const qpack_sender *s, const qpack_roster *k, tracked *e) {
    if (!e->overdue.sequence || !is_acknowledged(s, e->overdue.sequence)) return;
    if (e->confirmed <= e->overdue.tick) e->confirmed = e->overdue.tick + 1;
    /* All that was sent after it has its value, so the client holds that value whichever came. */
    if (e->overdue.tick >= needed_from(s, e))
        version_at(e->sent, &k->shape, 0)->acknowledged = true;
    e->overdue.sequence = 0;
}

/* The oldest version is about to leave the history. It becomes the one that is watched, unless an
 * ack of the present one could still come, and would say as much. */
QPACK_INLINE void note_overdue(const qpack_sender *s, const qpack_roster *k, tracked *e) {
    const version *oldest = version_at(e->sent, &k->shape, QPACK_DEPTH - 1);
    if (oldest->tick < e->confirmed) return;
    const uint64_t needed = needed_from(s, e);
    const bool is_lost = e->overdue.sequence <= s->newest_acknowledged;
    if (is_lost || (e->overdue.tick < needed && oldest->tick >= needed)) {
        e->overdue.sequence = oldest->sequence;
        e->overdue.tick = oldest->tick;
    }
}

/* Brings `confirmed` up to date, and returns the age of the newest acknowledged version. */
QPACK_INLINE size_t take_in_acks(const qpack_sender *s, const qpack_roster *k, tracked *e) {
    check_overdue(s, k, e);
    const size_t age = acknowledged_as_of(s, k, e->sent, UINT64_MAX, 0);
    if (age < count_of(e->sent)) e->confirmed = version_at(e->sent, &k->shape, age)->tick + 1;
    return age;
}

/* The version of that age, if the client can build this life's updates on it. Otherwise NULL. */
QPACK_INLINE const version *usable_version(const qpack_sender *s, const qpack_roster *k,
                                           const tracked *e, size_t age) {
    if (age == count_of(e->sent)) return NULL;
    const version *v = version_at(e->sent, &k->shape, age);
    return v->tick >= e->story.born && v->tick >= s->resync.tick ? v : NULL;
}

/* `age` is that of the newest acknowledged version. */
QPACK_INLINE void choose_baselines(const qpack_sender *s, const qpack_roster *k, pending *p,
                                   uint64_t tick, size_t age) {
    const tracked *e = p->entity;
    const update without_baseline = {e->id, e->present ? UPDATE_WHOLE : UPDATE_REMOVED, 0, 0};
    const version *base = e->present ? usable_version(s, k, e, age) : NULL;
    p->update = without_baseline;
    p->base = base;
    p->earlier = base;
    if (!base) return;
    const uint64_t ticks_back = tick - base->until, gap = usual_gap(ticks_back);
    p->update.form = UPDATE_DELTA;
    p->update.age = ticks_back;

    const bool was_resting = base->until > base->tick;
    if (was_resting || ticks_back > most_age(&s->link) || base->tick < gap) return;
    const uint64_t wanted = base->tick - gap;
    const version *earlier =
        usable_version(s, k, e, acknowledged_as_of(s, k, e->sent, wanted, age));
    if (!earlier || earlier->tick < e->story.jumped) return; /* a jump is no velocity */
    p->update.gap = base->tick - (earlier->until < wanted ? earlier->until : wanted);
    p->earlier = earlier;
}

#endif

/* Matches one kind's tracked entities to the ids that a snapshot shows this client, and flags those
 * that may have changed. Here a *place* counts only the visible ones. */
#ifndef QPACK_MATCHING_H
#define QPACK_MATCHING_H


/* A peer that never answers must not fill the memory with removals. Once more than this many, and
 * more than there are entities, have waited for this many rounds, version 1 forgets them. A world
 * instead sends no new entities, which could only add to them. */
#define MOST_REMOVALS 1024
#define REMOVAL_PATIENCE 256

QPACK_INLINE size_t row_of(const qpack_roster *k, const qpack_entities *given, size_t place) {
    return given->visible ? k->rows[place] : place;
}

QPACK_INLINE uint64_t id_at(const qpack_roster *k, const qpack_entities *given, size_t place) {
    return given->ids[row_of(k, given, place)];
}

/* Whether the snapshot shows an id. *place walks the snapshot, so ids must come in rising order. */
QPACK_INLINE bool has_id(const qpack_roster *k, const qpack_entities *given, size_t *place,
                         uint64_t id) {
    while (*place < k->shown && id_at(k, given, *place) < id) ++*place;
    return *place < k->shown && id_at(k, given, *place) == id;
}

QPACK_INLINE bool has_waited(const qpack_sender *s, const tracked *e, uint64_t rounds) {
    return !e->present && !is_settled(s, e) && s->round - e->removed_in >= rounds;
}

QPACK_INLINE bool has_too_many_removals(const qpack_roster *k) {
    return k->ignored > MOST_REMOVALS && k->ignored > k->shown;
}

/* Counts the visible rows, and lists as many as there is room for. */
static void list_visible(qpack_roster *k, const qpack_entities *given) {
    size_t shown = 0;
    for (size_t row = 0; row < given->count; row++) {
        while (row + 8 < given->count && !load_le64(given->visible + row)) row += 8;
        if (shown < k->capacity) k->rows[shown] = row;
        shown += given->visible[row] != 0;
    }
    k->shown = shown;
}

static bool has_last_ids(const qpack_roster *k, const qpack_entities *given) {
    if (!k->last.matches || k->count != k->shown) return false;
    if (!given->visible)
        return !k->count || !memcmp(k->last.ids, given->ids, k->count * sizeof(uint64_t));
    for (size_t place = 0; place < k->count; place++)
        if (k->last.ids[place] != given->ids[k->rows[place]]) return false;
    return true;
}

/* Returns the capacity that the snapshot needs. It changes nothing that lasts. */
static size_t compare_ids(const qpack_sender *s, qpack_roster *k, const qpack_entities *given) {
    k->shown = given->count;
    if (given->visible) list_visible(k, given);
    if (k->shown > k->capacity) return k->shown;
    k->same_ids = has_last_ids(k, given);
    k->added = k->same_ids ? 0 : k->shown;
    k->ignored = 0;
    for (size_t i = 0, place = 0; i < k->count && !k->same_ids; i++) {
        if (has_id(k, given, &place, tracked_at(k, i)->id))
            k->added--;
        else if (has_waited(s, tracked_at(k, i), REMOVAL_PATIENCE))
            k->ignored++;
    }
    return k->count + k->added;
}

/* Drops the absent entities that the client never heard of, or knows to be removed. Recent
 * removals outlast `forgetting`, as they may not have had their chance to arrive. */
static void drop_absent(const qpack_sender *s, qpack_roster *k, const qpack_entities *given,
                        bool forgetting) {
    const size_t count = k->count;
    size_t kept = 0;
    for (size_t i = 0, place = 0; i < count; i++) {
        const tracked *e = tracked_at(k, i);
        const bool is_done = !has_id(k, given, &place, e->id) &&
                             (!count_of(e->sent) || (!e->present && is_settled(s, e)) ||
                              (forgetting && has_waited(s, e, QPACK_DEPTH)));
        if (is_done) {
            k->count--;
            k->slots[k->count] = (size_t)((char *)e->sent - k->histories) / k->shape.size;
            continue;
        }
        if (kept < i) memcpy(tracked_at(k, kept), e, tracked_size(k->schema));
        kept++;
    }
}

/* Merges in the new ids from the back, as entities that are not yet present. */
static void add_new_ids(const qpack_sender *s, qpack_roster *k, const qpack_entities *given) {
    size_t old = k->count, place = k->shown, added = k->added;
    while (added) {
        const uint64_t id = id_at(k, given, place - 1);
        tracked *to = tracked_at(k, old + added - 1);
        if (old && tracked_at(k, old - 1)->id >= id) {
            old--;
            if (tracked_at(k, old)->id == id) place--;
            memcpy(to, tracked_at(k, old), tracked_size(k->schema));
            continue;
        }
        memset(to, 0, sizeof *to);
        to->id = id;
        to->kind = (uint8_t)(k - s->kinds);
        to->sent = history_in(k->histories, &k->shape, k->slots[k->count]);
        clear_history(to->sent);
        k->count++;
        place--;
        added--;
    }
}

static void merge_ids(qpack_sender *s, qpack_roster *k, const qpack_entities *given,
                      uint64_t tick) {
    const bool forgetting = !s->link.is_world && has_too_many_removals(k);
    drop_absent(s, k, given, forgetting);
    add_new_ids(s, k, given);
    if (forgetting) {
        const qpack_resync resync = {tick, true, 0, 0};
        s->resync = resync;
    }
    for (size_t place = 0; place < k->shown; place++) k->last.ids[place] = id_at(k, given, place);
    memset(k->last.unsettled, 1, k->count);
    k->last.matches = k->count == k->shown;
}

#define STRETCH 32 /* bytes that are compared at once */

QPACK_INLINE bool is_same_stretch(const uint8_t *a, const uint8_t *b) {
    uint64_t differences = 0;
    for (int at = 0; at < STRETCH; at += 8) differences |= load_le64(a + at) ^ load_le64(b + at);
    return !differences;
}

/* Copies records, and sets the flag of each that differs, and perhaps of its neighbour. */
QPACK_INLINE void copy_and_flag(uint8_t *last, const uint8_t *now, size_t count, size_t size,
                                uint8_t *flags) {
    const size_t end = count * size;
    size_t at = 0;
    for (; at + 8 <= end; at += 8) {
        while (at + STRETCH + 8 <= end && is_same_stretch(last + at, now + at)) at += STRETCH;
        const uint64_t eight = load_le64(now + at);
        if (load_le64(last + at) == eight) continue;
        store_le64(last + at, eight);
        for (size_t i = at / size; i * size < at + 8; i++) flags[i] = 1;
    }
    for (; at < end; at++) {
        if (last[at] != now[at]) flags[at / size] = 1;
        last[at] = now[at];
    }
}

/* Flags each tracked entity that may not be as in the last snapshot. */
static void match_snapshot(qpack_sender *s, qpack_roster *k, const qpack_entities *given,
                           uint64_t tick) {
    const size_t size = k->schema->record_size;
    if (!k->same_ids) merge_ids(s, k, given, tick);
    if (!k->last.matches) return; /* then all are flagged, now and next time */
    for (size_t place = 0, run; place < k->shown; place += run) {
        const size_t row = row_of(k, given, place); /* a run's rows are neighbours */
        run = given->visible ? 1 : k->shown;
        while (place + run < k->shown && k->rows[place + run] == row + run) run++;
        uint8_t *last = k->last.records + place * size;
        if (k->same_ids)
            copy_and_flag(last, given->records + row * size, run, size, k->last.unsettled + place);
        else
            memcpy(last, given->records + row * size, run * size);
    }
    for (size_t place = 0; given->jumped && place < k->shown; place++)
        k->last.unsettled[place] |= given->jumped[row_of(k, given, place)];
}

#endif


/* Rounds of acks after which a purge no longer waits for entities that the client has never
 * confirmed. It may have no room for them until the purge. */
#define PURGE_PATIENCE 64

#define FETCHED_VERSIONS 10 /* that reach the baselines, at a usual round trip */

/* Takes in an entity's record, or NULL if it is absent. s->tick is still the tick before. */
QPACK_INLINE void note_value(const qpack_sender *s, const qpack_roster *k, tracked *e,
                             uint64_t tick, const uint8_t *record, bool jumped) {
    const size_t size = k->schema->record_size;
    if (!e->present) {
        if (!record) return;
        /* Version 1 tells lives apart only by the removal between them. If a budget held that back,
         * the id's next owner waits until it has gone out. */
        const bool owes_removal = count_of(e->sent) && !version_at(e->sent, &k->shape, 0)->removed;
        if (owes_removal && !s->link.is_world) return;
        e->story.born = tick;
    } else if (record && !jumped && !memcmp(record, value_of(e), size)) {
        return;
    }
    for (size_t age = 0; age < count_of(e->sent); age++) {
        version *v = version_at(e->sent, &k->shape, age);
        if (v->tick < e->story.since) break;
        v->until = s->tick;
    }
    if (jumped || !e->present) e->story.jumped = tick;
    e->story.rested = e->story.jumped < tick && e->story.since < s->tick ? s->tick : 0;
    e->story.since = tick;
    e->present = record != NULL;
    if (record)
        memcpy(value_of(e), record, size);
    else
        e->removed_in = s->round;
}

/* Whether a world's sender should hold an entity back that the client is not known to have. */
QPACK_INLINE bool is_on_its_way(const qpack_sender *s, const qpack_roster *k, const tracked *e) {
    if (!count_of(e->sent)) return false;
    const version *newest = version_at(e->sent, &k->shape, 0);
    return newest->tick >= e->story.since && newest->sequence > s->pacing.judged;
}

/* Takes in the snapshot's entity at `row`, or its absence. False if the client has that. */
QPACK_INLINE bool track_entity(qpack_sender *s, const qpack_roster *k, tracked *e, uint64_t tick,
                               const qpack_entities *given, size_t row, bool is_there) {
    const uint8_t *record = is_there ? given->records + row * k->schema->record_size : NULL;
    note_value(s, k, e, tick, record, is_there && given->jumped && given->jumped[row]);
    if (is_settled(s, e)) return false;
    const size_t age = take_in_acks(s, k, e);
    if (is_settled(s, e)) return false;

    s->unsettled++;
    if (s->link.is_world && is_on_its_way(s, k, e)) return true;
    s->waiting++;
    if (s->link.is_world && !count_of(e->sent) && has_too_many_removals(k)) return true;

    if (is_there) e->weight = given->weights ? given->weights[row] : 1;
    e->urgency += e->weight;
    pending *p = s->pending + s->pending_count++;
    p->entity = e;
    choose_baselines(s, k, p, tick, age);
    return true;
}

/* The first flagged entity from `i` on, or the count. */
QPACK_INLINE size_t next_unsettled(const qpack_roster *k, size_t i) {
    const uint8_t *unsettled = k->last.unsettled;
    while (i + 8 < k->count && !load_le64(unsettled + i)) i += 8;
    while (i < k->count && !unsettled[i]) i++;
    return i;
}

static void track_kind(qpack_sender *s, qpack_roster *k, uint64_t tick,
                       const qpack_entities *given) {
    const size_t fetched = k->shape.depth < FETCHED_VERSIONS ? k->shape.depth : FETCHED_VERSIONS;
    for (size_t i = next_unsettled(k, 0), next, place = 0; i < k->count; i = next) {
        /* A large world's histories are not in the cache, so the next is fetched meanwhile. */
        next = next_unsettled(k, i + 1);
        for (size_t age = 0; age < fetched && next < k->count; age++)
            QPACK_PREFETCH(version_at(tracked_at(k, next)->sent, &k->shape, age));

        tracked *e = tracked_at(k, i);
        if (k->last.matches) place = i;
        const bool is_there = has_id(k, given, &place, e->id);
        const size_t row = is_there ? row_of(k, given, place) : 0;
        k->last.unsettled[i] = track_entity(s, k, e, tick, given, row, is_there);
    }
}

/* Whether a purge now would spare every entity that the client should keep. */
static bool can_purge(const qpack_sender *s) {
    const bool out_of_patience =
        s->resync.answered_at && s->round - s->resync.answered_at >= PURGE_PATIENCE;
    for (size_t i = 0; i < s->pending_count; i++) {
        const tracked *e = s->pending[i].entity;
        const bool is_safe = e->confirmed > s->resync.tick || e->story.born >= s->resync.tick;
        if (e->present && !is_safe && !(out_of_patience && is_newcomer(e))) return false;
    }
    return true;
}

qpack_status qpack_sender_track(qpack_sender *s, uint64_t tick, const qpack_entities *kinds,
                                size_t *needed) {
    const size_t kind_count = s->link.kind_count;
    bool fits = true;
    for (size_t kind = 0; kind < kind_count; kind++) {
        needed[kind] = compare_ids(s, s->kinds + kind, kinds + kind);
        fits = fits && needed[kind] <= s->kinds[kind].capacity;
    }
    if (!fits) return QPACK_NO_ROOM;
    for (size_t kind = 0; kind < kind_count; kind++)
        match_snapshot(s, s->kinds + kind, kinds + kind, tick);

    s->round++;
    s->pending_count = 0;
    s->unsettled = 0;
    s->waiting = 0;
    if (s->link.is_world) judge_sends(s, tick);
    for (size_t kind = 0; kind < kind_count; kind++)
        track_kind(s, s->kinds + kind, tick, kinds + kind);
    s->tick = tick;
    if (s->link.is_world) return QPACK_OK;

    /* A client has room for the largest world so far, but may have none beyond it. */
    if (s->largest_world < kinds->count) s->largest_world = kinds->count;
    s->crowded = s->kinds->count > s->largest_world || s->resync.under_way;
    if (awaits_purge(s) && can_purge(s)) s->resync.purge_from = s->sequence + 1;
    return QPACK_OK;
}

/* Fits a tick's pending updates into datagrams, and notes what was sent.
 *
 * A size is known only by coding, so a tick is written as a draft. If the draft will not do, the
 * plan changes and it is written again. Nothing counts as sent until one is accepted. */
/* Writes one datagram from a run of pending updates. */
#ifndef QPACK_OUTGOING_H
#define QPACK_OUTGOING_H


#define ENDING 3      /* the most bytes that ending a datagram's last kind adds */
#define KIND_ENDING 3 /* and each other kind, of which there is then no update */

/* One round in this many is an anchor. With QPACK_ELDERS, baselines reach back 160 rounds. */
#define ANCHOR_ROUNDS 8

typedef struct {
    uint64_t sequence;
    uint64_t last_tick;     /* of the datagram before, on a reliable link */
    bool keep;              /* whether the client is to hold its models */
    qpack_model *reference; /* or NULL */
    bool plain;             /* whole records only: the form that is known to fit */
    uint8_t *bytes;
    size_t room;
    size_t size; /* 0 if the bytes are spoilt */
} outgoing;

QPACK_INLINE bool is_anchor_round(const qpack_sender *s) {
    return s->link.is_world && s->round % ANCHOR_ROUNDS == 1;
}

/* The models that the draft's kept datagram ends with. */
QPACK_INLINE qpack_model *models_to_keep(const qpack_sender *s) {
    return models_at(s->models, &s->link, models_held(&s->link));
}

/* Writes what comes before the updates, and returns the coder that goes on from there. */
static range_coder write_head(const qpack_sender *s, const outgoing *d) {
    size_t head = write_varint(d->bytes, d->sequence);
    if (s->link.reliable && d->sequence == 1) {
        store_le64(d->bytes + head, s->link.fingerprint);
        head += FINGERPRINT_SIZE;
    }
    const size_t tail = s->link.reliable ? 0 : CHECKSUM_SIZE;
    range_coder c = start_coder(d->bytes + head, NULL, d->room - head - tail);
    if (s->link.reliable) {
        code_small(&c, true, s->tick - d->last_tick);
        code_raw(&c, true, d->keep, 1);
        code_raw(&c, true, d->reference != NULL, 1);
        return c;
    }
    code_small(&c, true, d->reference ? d->sequence - d->reference->sequence : 0);
    code_small(&c, true, s->tick - (d->reference ? d->reference->tick : 0));
    code_raw(&c, true, d->keep, 1);
    code_raw(&c, true, s->link.is_world ? is_anchor_round(s) : s->resync.purge_from != 0, 1);
    if (s->resync.purge_from) code_number(&c, true, NULL, s->tick - s->resync.tick);
    return c;
}

/* The story, less what the baseline tells. */
QPACK_INLINE story story_to_tell(const tracked *e, const version *base) {
    story told = e->story;
    if (!e->present || told.jumped <= (base ? base->tick : told.born)) told.jumped = 0;
    if (!e->present || (base && base->until == told.rested)) told.rested = 0;
    return told;
}

QPACK_INLINE void write_update(const qpack_sender *s, const outgoing *d, range_coder *c,
                               progress *p, const qpack_entity_schema *schema,
                               const pending *next) {
    update u = next->update;
    if (d->plain && u.form == UPDATE_DELTA) u.form = UPDATE_WHOLE;
    const version *base = u.form == UPDATE_DELTA ? next->base : NULL;
    code_more(c, true, p, true);
    code_update(c, true, &s->link, p, &u);
    if (s->link.is_world) {
        story told = story_to_tell(next->entity, base);
        code_story(c, true, &p->model->chances, u.form, s->tick, &told);
    }
    if (u.form == UPDATE_REMOVED) return;
    const record_walk w = start_walk(schema, p->model, s->link.is_world, value_of(next->entity));
    code_value(c, true, &s->link, &u, w, base ? record_of(base) : NULL,
               base ? record_of(next->earlier) : NULL);
}

/* Whether a world's datagram should end here, because the next update may not fit. That saves
 * writing it again without one that did not. */
QPACK_INLINE bool is_nearly_full(const pending *next, const qpack_entity_schema *schema,
                                 size_t left) {
    const size_t usual = 2 * (size_t)next->entity->last_cost;
    if (next->base && usual) return left < usual + 16;
    if (left >= schema->record_size + 16) return false;
    return left <
           16 + (varies(schema) ? used_size(schema, value_of(next->entity)) : schema->record_size);
}

/* Writes up to `count` updates, and returns how many there are. If the bytes are spoilt, that many
 * would fit. With `may_end_early`, it ends before an update that may not. */
static size_t try_datagram(qpack_sender *s, outgoing *d, pending *updates, size_t count,
                           bool may_end_early) {
    range_coder c = write_head(s, d); /* its address goes to no call, so it stays in registers */
    qpack_model *models = models_to_keep(s) + (d->keep ? 0 : s->link.kind_count);
    size_t done = 0;
    d->size = 0;
    for (size_t kind = 0; kind < s->link.kind_count; kind++) {
        const qpack_entity_schema schema = s->link.kinds[kind];
        const qpack_model *reference = d->reference ? d->reference + kind : NULL;
        const size_t later = s->link.kind_count - 1 - kind; /* a new model ends each in a bit */
        const size_t ending = ENDING + (reference ? later * KIND_ENDING : (later + 7) / 8);
        start_model(models + kind, reference);
        models[kind].sequence = d->sequence;
        models[kind].tick = s->tick;
        progress p = start_progress(models + kind, reference, s->tick);
        if (s->link.is_world) {
            const pending *first = updates + done;
            const bool starts_kind = done < count && first->entity->kind == kind &&
                                     (first == s->pending || first[-1].entity->kind != kind);
            code_use_of_list(&c, true, &p, starts_kind);
        }
        for (; done < count && updates[done].entity->kind == kind; done++) {
            pending *next = updates + done;
            const size_t before = c.at + c.pending;
            const size_t left = before + ending < c.size ? c.size - ending - before : 0;
            if (may_end_early && done && is_nearly_full(next, &schema, left)) {
                count = done;
                break;
            }
            if (done + 1 < count && next[1].base) {
                QPACK_PREFETCH(record_of(next[1].base));
                QPACK_PREFETCH(record_of(next[1].earlier));
                QPACK_PREFETCH(value_of(next[1].entity));
            }
            write_update(s, d, &c, &p, &schema, next);
            if (c.at + c.pending + ending > c.size) return done;
            const size_t cost = c.at + c.pending - before + 1;
            if (next->base)
                next->entity->last_cost = (uint16_t)(cost < UINT16_MAX ? cost : UINT16_MAX);
            next->sequence = d->sequence;
        }
        code_more(&c, true, &p, false);
    }
    if (count == 0 && c.at + c.pending + ENDING > c.size) return 0;
    const size_t size = (size_t)(c.out - d->bytes) + finish_coder(&c);
    if (!s->link.reliable) append_checksum(datagram_key(&s->link), d->bytes, size);
    d->size = size + (s->link.reliable ? 0 : CHECKSUM_SIZE);
    return done;
}

#endif

/* Chooses the updates that go first when a budget cannot hold them all. */
#ifndef QPACK_URGENCY_H
#define QPACK_URGENCY_H


/* A total order. In a crowded tick, no newcomer may go out while a removal waits. */
QPACK_INLINE bool goes_before(const pending *a, const pending *b, bool crowded) {
    const tracked *first = a->entity, *second = b->entity;
    if (crowded && first->present != second->present) return !first->present;
    if (first->urgency != second->urgency) return first->urgency > second->urgency;
    return first < second; /* they lie in order of kind and id */
}

/* These keep a heap whose root is the update that goes last. */
QPACK_INLINE void push_update(pending *heap, size_t count, const pending *p, bool crowded) {
    size_t place = count;
    for (; place && goes_before(heap + (place - 1) / 2, p, crowded); place = (place - 1) / 2)
        heap[place] = heap[(place - 1) / 2];
    heap[place] = *p;
}

/* `count` is without the root. */
QPACK_INLINE void pop_update(pending *heap, size_t count, bool crowded) {
    const pending moving = heap[count];
    size_t place = 0;
    for (size_t child = 1; child < count; child = 2 * place + 1) {
        if (child + 1 < count && goes_before(heap + child, heap + child + 1, crowded)) child++;
        if (!goes_before(&moving, heap + child, crowded)) break;
        heap[place] = heap[child];
        place = child;
    }
    heap[place] = moving;
}

/* A world's updates differ widely in size, so each counts for about its bytes. */
static inline void estimate_costs(qpack_sender *s) {
    for (pending *p = s->pending; p < s->pending + s->pending_count; p++) {
        tracked *e = p->entity;
        const qpack_entity_schema *schema = s->kinds[e->kind].schema;
        if (!s->link.is_world || !e->present)
            p->cost = 1;
        else if (p->base && e->last_cost)
            p->cost = e->last_cost;
        else
            p->cost = 1 + (varies(schema) ? used_size(schema, value_of(e)) : schema->record_size) /
                              (p->base ? 2 : 1);
    }
}

/* Keeps the most urgent updates, in their order: as many as cost what the first `fitted` do, which
 * are fewer than all. At least one is kept. */
static inline void keep_most_urgent(qpack_sender *s, size_t fitted) {
    size_t allowance = 0, total = 0, count = 0;
    for (size_t i = 0; i < fitted; i++) allowance += s->pending[i].cost;
    pending *heap = s->scratch, first_left_out = s->pending[0];
    bool any_left_out = false;
    for (const pending *p = s->pending; p < s->pending + s->pending_count; p++) {
        if (any_left_out && !goes_before(p, &first_left_out, s->crowded)) continue;
        push_update(heap, count, p, s->crowded);
        count++;
        total += p->cost;
        while (total > allowance && count > 1) {
            first_left_out = heap[0];
            any_left_out = true;
            total -= heap[0].cost;
            count--;
            pop_update(heap, count, s->crowded);
        }
    }
    size_t kept = 0;
    for (size_t i = 0; i < s->pending_count; i++)
        if (any_left_out && goes_before(s->pending + i, &first_left_out, s->crowded))
            s->pending[kept++] = s->pending[i];
    s->pending_count = kept;
}

#endif


#define NO_DATAGRAM SIZE_MAX

typedef struct {
    uint64_t first_sequence;
    size_t kept;         /* which datagram's models the client is to hold, or NO_DATAGRAM */
    bool newcomers_last; /* and in datagrams of their own */
    bool even_if_empty;
} send_plan;

typedef struct {
    size_t written;  /* updates; if that is not all, about how many the budget would hold */
    bool hides_rest; /* version 1: a whole record stands in for a delta that told of standing still
                      */
} draft;

/* An age of 1 is the last that was kept. */
static qpack_model *kept_models(const qpack_sender *s, size_t age) {
    return models_at(s->models, &s->link, (s->models_kept - age) % models_held(&s->link));
}

/* The age of the newest acknowledged models among the last `depth` that were kept, or 0. */
static size_t age_of_reference(const qpack_sender *s, size_t depth) {
    for (size_t age = 1; age <= depth; age++) {
        const uint64_t sequence = kept_models(s, age)->sequence;
        if (sequence && is_acknowledged(s, sequence)) return age;
    }
    return 0;
}

/* Which datagram of the tick leaves the models that later ticks start from. */
static size_t choose_kept(const qpack_sender *s) {
    /* In version 1, keeping also tells the client that a tick with newcomers holds every removal
     * that it may lack, which is not so of those that were forgotten. */
    if (!s->link.is_world) return awaits_purge(s) ? NO_DATAGRAM : 0;
    if (!s->pending_count) return NO_DATAGRAM;

    /* With slow acks, keeping every tick's would push each out before it could be used. */
    size_t in_flight = 0;
    while (in_flight < QPACK_DEPTH / 2 && !s->link.reliable &&
           kept_models(s, in_flight + 1)->sequence > s->newest_acknowledged)
        in_flight++;
    if (in_flight == QPACK_DEPTH / 2 && !is_anchor_round(s)) return NO_DATAGRAM;

    /* A kind that never gets into the first datagram must be learnt too. A regular turn for the
     * others could fall in step with the round trip, so the round is scrambled. */
    const size_t scrambled = (size_t)((uint32_t)(s->round * 2654435761u) >> 16);
    const bool is_others_turn = s->link.kind_count > 1 && s->last_datagrams && scrambled % 4 == 0;
    return is_others_turn ? scrambled / 4 % s->last_datagrams : 0;
}

/* How many updates, from the one at `start`, may share a datagram. */
static size_t may_share(const qpack_sender *s, const send_plan *how, size_t start) {
    size_t count = s->pending_count - start;
    if (count > most_updates(&s->link)) count = most_updates(&s->link);
    if (!how->newcomers_last) return count;
    const pending *updates = s->pending + start;
    size_t alike = 0;
    while (alike < count && is_newcomer(updates[alike].entity) == is_newcomer(updates->entity))
        alike++;
    return alike;
}

static bool tells_of_rest(const qpack_sender *s, const pending *p) {
    if (s->link.is_world || p->update.form != UPDATE_DELTA) return false;
    return s->tick - p->update.age > version_at(p->entity->sent, &s->kinds->shape, 0)->tick;
}

static outgoing next_datagram(const qpack_sender *s, const send_plan *how,
                              const qpack_outbox *outbox) {
    outgoing d;
    memset(&d, 0, sizeof d);
    d.sequence = how->first_sequence + outbox->count;
    d.last_tick = outbox->count ? s->tick : s->pacing.send_count ? send_at(&s->pacing, 0)->tick : 0;
    d.keep = outbox->count == how->kept;
    /* By the time a tick's later datagrams arrive, the one that is kept has pushed out a model. */
    const size_t age = age_of_reference(s, models_held(&s->link) - (outbox->count > 0));
    d.reference = age ? kept_models(s, age) : NULL;
    d.bytes = outbox->bytes + outbox->size + sizeof(size_t);
    return d;
}

/* The least room in which a datagram is worth starting. */
static size_t least_room(const qpack_sender *s) {
    if (s->link.is_world) return QPACK_WORLD_OVERHEAD;
    return s->kinds->schema->record_size + QPACK_DATAGRAM_OVERHEAD;
}

static qpack_status write_draft(qpack_sender *s, const send_plan *how, size_t budget,
                                qpack_outbox *outbox, draft *result) {
    memset(result, 0, sizeof *result);
    outbox->size = 0;
    outbox->count = 0;
    while (result->written < s->pending_count || (how->even_if_empty && !outbox->count)) {
        if (budget < least_room(s)) break;
        if (outbox->room - outbox->size < sizeof(size_t) + least_room(s)) return QPACK_NO_ROOM;
        outgoing d = next_datagram(s, how, outbox);
        const size_t allowed = budget < s->mtu ? budget : s->mtu;
        const size_t left = outbox->room - outbox->size - sizeof(size_t);
        d.room = allowed < left ? allowed : left;

        pending *updates = s->pending + result->written;
        const bool may_end_early = s->link.is_world && d.room == s->mtu && d.room < budget;
        size_t fit =
            try_datagram(s, &d, updates, may_share(s, how, result->written), may_end_early);
        if (!d.size && d.room < allowed) return QPACK_NO_ROOM;
        if (!d.size && fit > 0 && d.room == budget) {
            result->written += fit;
            break;
        }
        if (!d.size && fit == 0) {
            d.plain = true;
            d.reference = NULL;
            if (s->pending_count && tells_of_rest(s, updates)) result->hides_rest = true;
            fit = try_datagram(s, &d, updates, s->pending_count > 0, false);
        } else if (!d.size) {
            fit = try_datagram(s, &d, updates, fit, false);
        }
        if (!d.size) break; /* what is left of the budget is too little for this record */
        memcpy(outbox->bytes + outbox->size, &d.size, sizeof d.size);
        outbox->size += sizeof d.size + d.size;
        outbox->count++;
        result->written += fit;
        budget -= d.size;
    }
    return QPACK_OK;
}

static void put_newcomers_last(qpack_sender *s) {
    size_t others = 0, newcomers = 0;
    for (size_t i = 0; i < s->pending_count; i++) {
        if (is_newcomer(s->pending[i].entity))
            s->scratch[newcomers++] = s->pending[i];
        else
            s->pending[others++] = s->pending[i];
    }
    memcpy(s->pending + others, s->scratch, newcomers * sizeof *s->pending);
}

static void note_sent(qpack_sender *s, const send_plan *how, size_t datagrams) {
    for (const pending *p = s->pending; p < s->pending + s->pending_count; p++) {
        tracked *e = p->entity;
        const qpack_roster *k = s->kinds + e->kind;
        if (!s->link.is_world && !p->base && count_of(e->sent) == QPACK_DEPTH)
            note_overdue(s, k, e);
        version *v = insert_version(e->sent, &k->shape, 0);
        fill_version(v, &k->shape, s->tick, e->present ? value_of(e) : NULL);
        v->sequence = p->sequence;
        v->is_anchor = is_anchor_round(s);
        e->urgency = 0;
    }
    if (how->kept < datagrams) {
        s->models_kept++;
        copy_models(kept_models(s, 1), models_to_keep(s), &s->link);
    }
    while (s->sequence < how->first_sequence + datagrams - 1) {
        s->sequence++;
        s->acknowledged[s->sequence % QPACK_ACK_WINDOW / 64] &= ~((uint64_t)1 << s->sequence % 64);
    }
    note_send(s, s->pending_count == 0);
    s->last_datagrams = datagrams;
    s->waiting -= s->pending_count;
    s->pending_count = 0;
}

qpack_status qpack_sender_write(qpack_sender *s, size_t budget, qpack_outbox *outbox) {
    const bool is_paced = s->link.is_world && !s->link.reliable;
    outbox->size = 0;
    outbox->count = 0;
    if (is_paced && !is_due(s)) return QPACK_OK;

    /* A client that is full of forgotten entities refuses newcomers. The others must get through
     * without them, or the purge that makes room would never come. */
    send_plan how = {s->sequence + 1, choose_kept(s), awaits_purge(s),
                     is_paced || s->resync.purge_from};
    if (how.newcomers_last) put_newcomers_last(s);
    for (bool has_costs = false;;) {
        draft result;
        const qpack_status status = write_draft(s, &how, budget, outbox, &result);
        if (status) return status;
        if (result.written < s->pending_count) {
            if (!has_costs) estimate_costs(s);
            has_costs = true;
            keep_most_urgent(s, result.written);
        } else if (result.hides_rest && how.first_sequence == s->sequence + 1) {
            /* The client would slide the entity over all the time that it stood still. After a
             * loss it does not blend toward a whole record, so a sequence is left out. */
            how.first_sequence++;
        } else {
            break;
        }
    }
    if (outbox->count) note_sent(s, &how, outbox->count);
    return QPACK_OK;
}

/* The server's half of world.h. */


#define LARGEST_DATAGRAM 65507

size_t qpack_world_sender_memory(const qpack_world *world, bool reliable,
                                 const size_t *capacities) {
    const qpack_link link = qpack_link_of(world, reliable);
    return qpack_sender_memory(&link, capacities);
}

void qpack_world_sender_init(qpack_sender *s, const qpack_world *world, bool reliable, size_t mtu,
                             void *memory, const size_t *capacities) {
    const qpack_link link = qpack_link_of(world, reliable);
    const bool is_too_large = !reliable && mtu > LARGEST_DATAGRAM;
    qpack_sender_init(s, &link, is_too_large ? LARGEST_DATAGRAM : mtu, memory, capacities);
}

/* A receiver refuses such text. The struct has been encoded, so its counts are sound. */
static bool has_text_ending_in_zero(const qpack_field *f, const char *at) {
    const size_t count = (size_t)load_integer(f->storage, at).bits;
    if (f->kind == QPACK_STRING) return count && !at[sizeof(uint32_t) + count - 1];
    for (size_t i = 1; f->kind == QPACK_GROUP && i < f->span; i += f[i].span)
        if (has_text_ending_in_zero(f + i, at + f[i].offset)) return true;
    for (size_t i = 0; f->kind == QPACK_ARRAY && i < f->base + count; i++)
        if (has_text_ending_in_zero(f + 1, at + f[1].offset + i * f[1].size)) return true;
    return false;
}

qpack_status qpack_entities_pack(const qpack_entity_schema *kind, const void *structs, size_t count,
                                 uint8_t *records, size_t *bad, qpack_fault *fault) {
    const size_t room = kind->record_size;
    for (size_t i = 0, size; i < count; i++, records += room) {
        const char *from = (const char *)structs + i * kind->fields->size;
        qpack_status status = qpack_record_encode(kind->fields, from, records, room, &size, fault);
        if (!status && has_text_ending_in_zero(kind->fields, from)) status = QPACK_BAD_UTF8;
        if (status && bad) *bad = i;
        if (status) return status;
        memset(records + size, 0, room - size);
    }
    return QPACK_OK;
}

/* `room` is the most bytes that a datagram may take. */
static qpack_status check_entities(const qpack_entity_schema *kind, const qpack_entities *given,
                                   size_t room) {
    const size_t least = (size_t)(kind->fields->least_bits + 7) / 8;
    if (room < least + QPACK_WORLD_OVERHEAD) return QPACK_OUT_OF_RANGE;
    const size_t most = room - QPACK_WORLD_OVERHEAD;
    for (size_t i = 0; i < given->count; i++) {
        if (i && given->ids[i] <= given->ids[i - 1]) return QPACK_OUT_OF_ORDER;
        if (given->ids[i] > LARGEST_NUMBER) return QPACK_OUT_OF_RANGE;
        if (given->weights && !(given->weights[i] > 0 && given->weights[i] <= DBL_MAX))
            return QPACK_OUT_OF_RANGE;
        const bool may_not_fit = kind->record_size > most && (!given->visible || given->visible[i]);
        if (may_not_fit && qpack_entity_size(kind, given->records + i * kind->record_size) > most)
            return QPACK_OUT_OF_RANGE;
    }
    return QPACK_OK;
}

static qpack_status check_kinds(const qpack_sender *s, const qpack_entities *kinds, size_t budget) {
    const size_t room = !budget ? SIZE_MAX : budget < s->mtu ? budget : s->mtu;
    qpack_status status = QPACK_OK;
    for (size_t kind = 0; !status && kind < s->link.kind_count; kind++)
        status = check_entities(s->link.kinds + kind, kinds + kind, room);
    return status;
}

/* An outbox that is too small acts as a budget, for as long as any one record would fit that. */
static qpack_status fill_outbox(qpack_sender *s, const qpack_entities *kinds, size_t budget,
                                qpack_outbox *outbox) {
    while (qpack_sender_write(s, budget, outbox) == QPACK_NO_ROOM) {
        if (budget > outbox->room) budget = outbox->room;
        const size_t cut = budget / 16 + sizeof(size_t);
        if (budget <= cut || check_kinds(s, kinds, budget - cut)) return QPACK_NO_ROOM;
        budget -= cut;
    }
    return QPACK_OK;
}

qpack_status qpack_send_tick(qpack_sender *s, uint64_t tick, const qpack_entities *kinds,
                             size_t budget, qpack_outbox *outbox) {
    size_t needed[QPACK_MOST_KINDS];
    qpack_status status = QPACK_OK;
    if (tick > LARGEST_NUMBER) status = QPACK_OUT_OF_RANGE;
    if (s->round && tick <= s->tick) status = QPACK_OUT_OF_ORDER;
    if (!status) status = check_kinds(s, kinds, budget);
    if (!status) status = qpack_sender_track(s, tick, kinds, needed);
    if (!status && budget) status = fill_outbox(s, kinds, budget, outbox);
    if (status || !budget) outbox->size = outbox->count = 0;
    return status;
}

bool qpack_next_datagram(const qpack_outbox *outbox, size_t *cursor, const uint8_t **datagram,
                         size_t *size) {
    if (*cursor >= outbox->size) return false;
    memcpy(size, outbox->bytes + *cursor, sizeof *size);
    *datagram = outbox->bytes + *cursor + sizeof *size;
    *cursor += sizeof *size + *size;
    return true;
}

