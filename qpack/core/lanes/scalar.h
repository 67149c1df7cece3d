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

#include "../base/casts.h"
#include "precision.h"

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
