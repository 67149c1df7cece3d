/* The operations of scalar.h, four lanes wide, for AVX2. */
#ifndef QPACK_LANES_AVX2_H
#define QPACK_LANES_AVX2_H

#include "../base/portable.h"

#include <immintrin.h>

#define LANES 4
#define TARGET __attribute__((target("avx2,bmi2")))
#define KERNEL QPACK_INLINE TARGET

typedef __m256d real;
typedef uint64_t word __attribute__((vector_size(32)));
typedef __m256d mask; /* all ones or all zeros in each lane */

KERNEL real splat(double a) { return _mm256_set1_pd(a); }
KERNEL word splat_word(uint64_t a) { return (word)_mm256_set1_epi64x((long long)a); }

KERNEL mask less(real a, real b) { return _mm256_cmp_pd(a, b, _CMP_LT_OQ); }
KERNEL mask at_most(real a, real b) { return _mm256_cmp_pd(a, b, _CMP_LE_OQ); }
KERNEL mask equal(real a, real b) { return _mm256_cmp_pd(a, b, _CMP_EQ_OQ); }
KERNEL mask overlap(word a, word b) { return (mask)((a & b) != 0); }

KERNEL mask no_lanes(void) { return _mm256_setzero_pd(); }
KERNEL mask both(mask a, mask b) { return _mm256_and_pd(a, b); }
KERNEL mask either(mask a, mask b) { return _mm256_or_pd(a, b); }
KERNEL mask differ(mask a, mask b) { return _mm256_xor_pd(a, b); }
KERNEL mask unless(mask a, mask b) { return _mm256_andnot_pd(b, a); }
KERNEL mask invert(mask a) { return (mask) ~(word)a; }
KERNEL unsigned lane_bits(mask a) { return (unsigned)_mm256_movemask_pd(a); }

KERNEL word word_if(mask m, word a) { return (word)m & a; }
KERNEL real pick(mask m, real a, real b) {
    return _mm256_xor_pd(b, _mm256_and_pd(m, _mm256_xor_pd(a, b)));
}
KERNEL real negate_if(mask m, real a) { return _mm256_xor_pd(a, _mm256_and_pd(m, splat(-0.0))); }

KERNEL real mul(real a, real b) {
    real product = a * b;
    QPACK_OPAQUE(product);
    return product;
}

KERNEL real magnitude(real a) { return _mm256_andnot_pd(splat(-0.0), a); }
KERNEL real root(real a) { return _mm256_sqrt_pd(a); }
KERNEL real lesser(real a, real b) { return _mm256_min_pd(a, b); }
KERNEL real greater(real a, real b) { return _mm256_max_pd(a, b); }
KERNEL real round_down(real a) { return _mm256_floor_pd(a); }
KERNEL real whole_part(real a) { return round_down(a); }

KERNEL real single(real a) { return _mm256_cvtps_pd(_mm256_cvtpd_ps(a)); }
KERNEL real look_up(const double *table, real index) {
    mask all = invert(no_lanes());
    QPACK_OPAQUE(all); /* as in avx512.h */
    return _mm256_mask_i32gather_pd(splat(0), table, _mm256_cvttpd_epi32(index), all, 8);
}

/* AVX2 cannot convert 64-bit integers, but 2^52 + a holds a in its low bits. */
KERNEL word to_word(real a) { return (word)(a + 0x1p52) ^ (word)splat(0x1p52); }
KERNEL real to_real(word a) { return (real)(a | (word)splat(0x1p52)) - 0x1p52; }

KERNEL void transpose(const real from[4], real to[4]) {
    real a = _mm256_unpacklo_pd(from[0], from[1]), b = _mm256_unpackhi_pd(from[0], from[1]);
    real c = _mm256_unpacklo_pd(from[2], from[3]), d = _mm256_unpackhi_pd(from[2], from[3]);
    to[0] = _mm256_permute2f128_pd(a, c, 0x20);
    to[1] = _mm256_permute2f128_pd(b, d, 0x20);
    to[2] = _mm256_permute2f128_pd(a, c, 0x31);
    to[3] = _mm256_permute2f128_pd(b, d, 0x31);
}

KERNEL void load_doubles(const double *from, real part[4]) {
    real row[4] = {_mm256_loadu_pd(from), _mm256_loadu_pd(from + 4), _mm256_loadu_pd(from + 8),
                   _mm256_loadu_pd(from + 12)};
    transpose(row, part);
}

KERNEL void store_doubles(double *to, const real part[4]) {
    real row[4];
    transpose(part, row);
    _mm256_storeu_pd(to, row[0]);
    _mm256_storeu_pd(to + 4, row[1]);
    _mm256_storeu_pd(to + 8, row[2]);
    _mm256_storeu_pd(to + 12, row[3]);
}

KERNEL real widen(const float *from) { return _mm256_cvtps_pd(_mm_loadu_ps(from)); }

KERNEL void load_floats(const float *from, real part[4]) {
    real row[4] = {widen(from), widen(from + 4), widen(from + 8), widen(from + 12)};
    transpose(row, part);
}

KERNEL void store_floats(float *to, const real part[4]) {
    __m128 a = _mm256_cvtpd_ps(part[0]), b = _mm256_cvtpd_ps(part[1]);
    __m128 c = _mm256_cvtpd_ps(part[2]), d = _mm256_cvtpd_ps(part[3]);
    _MM_TRANSPOSE4_PS(a, b, c, d);
    _mm_storeu_ps(to, a);
    _mm_storeu_ps(to + 4, b);
    _mm_storeu_ps(to + 8, c);
    _mm_storeu_ps(to + 12, d);
}

KERNEL real gather_floats(const float *from, size_t step) {
    return _mm256_cvtps_pd(_mm_setr_ps(from[0], from[step], from[2 * step], from[3 * step]));
}

KERNEL real gather_doubles(const double *from, size_t step) {
    return _mm256_setr_pd(from[0], from[step], from[2 * step], from[3 * step]);
}

KERNEL word load_codes32(const uint32_t *from) {
    return (word)_mm256_cvtepu32_epi64(_mm_loadu_si128((const __m128i *)from));
}

KERNEL void store_codes32(uint32_t *to, word codes) {
    __m256i low =
        _mm256_permutevar8x32_epi32((__m256i)codes, _mm256_setr_epi32(0, 2, 4, 6, 0, 0, 0, 0));
    _mm_storeu_si128((__m128i *)to, _mm256_castsi256_si128(low));
}

KERNEL word load_codes64(const uint64_t *from) {
    return (word)_mm256_loadu_si256((const __m256i *)from);
}
KERNEL void store_codes64(uint64_t *to, word codes) {
    _mm256_storeu_si256((__m256i *)to, (__m256i)codes);
}

/* The address may lie past the end of the array, so it is not formed by pointer arithmetic. */
KERNEL void prefetch(const void *base, size_t offset) {
    __builtin_prefetch((const void *)((uintptr_t)base + offset));
}

#endif
