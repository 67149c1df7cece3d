/* The operations of scalar.h in 128 bits, for SSE2, NEON and WebAssembly, at either precision.
 * The vector operators of GCC and Clang give most of them. */
#ifndef QPACK_LANES_SIMD128_H
#define QPACK_LANES_SIMD128_H

#include "precision.h"

#define LANES (128 / LANE_BITS)
#define TARGET
#define KERNEL QPACK_INLINE

typedef lane_real real __attribute__((vector_size(16)));
typedef lane_word word __attribute__((vector_size(16)));
typedef int32_t mask __attribute__((vector_size(16))); /* all ones or all zeros in each lane */

#if LANE_BITS == 64
#define EACH(a) {a, a}
#define BY_PRECISION(binary64, binary32) binary64
#else
#define EACH(a) {a, a, a, a}
#define BY_PRECISION(binary64, binary32) binary32
#endif

KERNEL real splat(double a) { return (real)EACH((lane_real)a); }
KERNEL word splat_word(uint64_t a) { return (word)EACH((lane_word)a); }

KERNEL mask no_lanes(void) { return (mask)splat_word(0); }
KERNEL mask both(mask a, mask b) { return a & b; }
KERNEL mask either(mask a, mask b) { return a | b; }
KERNEL mask differ(mask a, mask b) { return a ^ b; }
KERNEL mask unless(mask a, mask b) { return a & ~b; }
KERNEL mask invert(mask a) { return ~a; }

KERNEL word word_if(mask m, word a) { return (word)(m & (mask)a); }
KERNEL real pick(mask m, real a, real b) { return (real)((mask)b ^ (m & ((mask)a ^ (mask)b))); }
KERNEL real negate_if(mask m, real a) { return (real)((mask)a ^ (m & (mask)splat(-0.0))); }
KERNEL real magnitude(real a) { return (real)((mask)a & ~(mask)splat(-0.0)); }

KERNEL real mul(real a, real b) {
    real product = a * b;
    KEEP_UNFUSED(product);
    return product;
}

#if defined(__SSE2__)
#include "simd128_sse2.h"
#else
KERNEL mask less(real a, real b) { return (mask)(a < b); }
KERNEL mask at_most(real a, real b) { return (mask)(a <= b); }
KERNEL mask equal(real a, real b) { return (mask)(a == b); }
KERNEL mask overlap(word a, word b) { return (mask)((a & b) != 0); }
KERNEL real lesser(real a, real b) { return pick(less(a, b), a, b); }
KERNEL real greater(real a, real b) { return pick(less(b, a), a, b); }

#if defined(__aarch64__)
#include <arm_neon.h>
KERNEL real root(real a) { return BY_PRECISION(vsqrtq_f64, vsqrtq_f32)(a); }
KERNEL real round_down(real a) { return BY_PRECISION(vrndmq_f64, vrndmq_f32)(a); }
KERNEL unsigned lane_bits(mask a) {
    const mask weights = {1, BY_PRECISION(0, 2), BY_PRECISION(2, 4), BY_PRECISION(0, 8)};
    return (unsigned)vaddvq_s32(a & weights);
}
#else
#include <wasm_simd128.h>
#define ON_REALS(name) BY_PRECISION(wasm_f64x2_##name, wasm_f32x4_##name)
KERNEL real root(real a) { return (real)ON_REALS(sqrt)((v128_t)a); }
KERNEL real round_down(real a) { return (real)ON_REALS(floor)((v128_t)a); }
KERNEL unsigned lane_bits(mask a) {
    return (unsigned)BY_PRECISION(wasm_i64x2_bitmask, wasm_i32x4_bitmask)((v128_t)a);
}
#endif

KERNEL mask bit_of(word code, int bit) { return overlap(code, splat_word((uint64_t)1 << bit)); }
KERNEL real whole_part(real a) { return round_down(a); }
#endif

KERNEL void prefetch(const void *base, size_t offset) {
    __builtin_prefetch((const void *)((uintptr_t)base + offset));
}

KERNEL word load_codes32(const uint32_t *from) {
    word codes;
    for (int i = 0; i < LANES; i++) codes[i] = from[i];
    return codes;
}

KERNEL void store_codes32(uint32_t *to, word codes) {
    for (int i = 0; i < LANES; i++) to[i] = (uint32_t)codes[i];
}

#if LANE_BITS == 64
/* 2^52 + a holds a in its low bits. */
KERNEL word to_word(real a) { return (word)(a + 0x1p52) ^ (word)splat(0x1p52); }
KERNEL real to_real(word a) { return (real)(a | (word)splat(0x1p52)) - 0x1p52; }

/* Without the first barriers, GCC 12 takes the two conversions to cancel. */
KERNEL real single(real a) {
    float first = (float)a[0], second = (float)a[1];
    QPACK_OPAQUE(first);
    QPACK_OPAQUE(second);
    real rounded = {first, second};
    QPACK_OPAQUE(rounded);
    return rounded;
}

KERNEL real look_up(const double *table, real index) {
    return (real){table[(int32_t)index[0]], table[(int32_t)index[1]]};
}

KERNEL real gather_floats(const float *from, size_t step) { return (real){from[0], from[step]}; }
KERNEL real gather_doubles(const double *from, size_t step) { return (real){from[0], from[step]}; }

KERNEL void load_doubles(const double *from, real part[4]) {
    for (int i = 0; i < 4; i++) part[i] = gather_doubles(from + i, 4);
}

KERNEL void load_floats(const float *from, real part[4]) {
    for (int i = 0; i < 4; i++) part[i] = gather_floats(from + i, 4);
}

KERNEL void store_doubles(double *to, const real part[4]) {
    for (int i = 0; i < 8; i++) to[i] = part[i % 4][i / 4];
}

KERNEL void store_floats(float *to, const real part[4]) {
    for (int i = 0; i < 8; i++) to[i] = (float)part[i % 4][i / 4];
}

KERNEL word load_codes64(const uint64_t *from) { return (word){from[0], from[1]}; }
KERNEL void store_codes64(uint64_t *to, word codes) { memcpy(to, &codes, sizeof codes); }

#else
KERNEL word to_word(real a) { return (word) __builtin_convertvector(a, mask); }
KERNEL real to_real(word a) { return __builtin_convertvector((mask)a, real); }

/* Lanes i, j, k and l, counting on from a into b. */
#if defined(__clang__)
#define SHUFFLE(a, b, i, j, k, l) __builtin_shufflevector(a, b, i, j, k, l)
#else
#define SHUFFLE(a, b, i, j, k, l) __builtin_shuffle(a, b, (mask){i, j, k, l})
#endif

KERNEL void transpose(const real from[4], real to[4]) {
    real a = SHUFFLE(from[0], from[1], 0, 4, 1, 5), b = SHUFFLE(from[0], from[1], 2, 6, 3, 7);
    real c = SHUFFLE(from[2], from[3], 0, 4, 1, 5), d = SHUFFLE(from[2], from[3], 2, 6, 3, 7);
    to[0] = SHUFFLE(a, c, 0, 1, 4, 5);
    to[1] = SHUFFLE(a, c, 2, 3, 6, 7);
    to[2] = SHUFFLE(b, d, 0, 1, 4, 5);
    to[3] = SHUFFLE(b, d, 2, 3, 6, 7);
}

KERNEL void load_floats(const float *from, real part[4]) {
    real row[4];
    for (int i = 0; i < 4; i++) memcpy(row + i, from + 4 * i, sizeof *row);
    transpose(row, part);
}

KERNEL void store_floats(float *to, const real part[4]) {
    real row[4];
    transpose(part, row);
    for (int i = 0; i < 4; i++) memcpy(to + 4 * i, row + i, sizeof *row);
}
#endif

#endif
