/* The operations of scalar.h for AVX2, at either precision. */
#ifndef QPACK_LANES_AVX2_H
#define QPACK_LANES_AVX2_H

#include "precision.h"

#define VECTOR_BITS 256
#if LANE_BITS == 64
#define TARGET QPACK_TARGET("avx2,bmi2")
#else
#define TARGET QPACK_TARGET("avx2,fma")
#endif
#define KERNEL QPACK_INLINE TARGET
#include "x86.h"

typedef reals mask; /* only the top bit of each lane counts */

#if LANE_BITS == 64
KERNEL word as_word(reals a) { return (word)_mm256_castpd_si256(a); }
KERNEL reals as_real(word a) { return _mm256_castsi256_pd((integers)a); }
#else
KERNEL word as_word(reals a) { return (word)_mm256_castps_si256(a); }
KERNEL reals as_real(word a) { return _mm256_castsi256_ps((integers)a); }
#endif

KERNEL mask no_lanes(void) { return ON_REALS(setzero)(); }
KERNEL mask both(mask a, mask b) { return ON_REALS(and)(a, b); }
KERNEL mask either(mask a, mask b) { return ON_REALS(or)(a, b); }
KERNEL mask differ(mask a, mask b) { return ON_REALS(xor)(a, b); }
KERNEL mask unless(mask a, mask b) { return ON_REALS(andnot)(b, a); }
KERNEL mask invert(mask a) { return as_real(as_word(a) ^ splat_word(UINT64_MAX)); }
KERNEL unsigned lane_bits(mask a) { return (unsigned)ON_REALS(movemask)(a); }

KERNEL mask less(real a, real b) { return ON_REALS(cmp)(a, b, _CMP_LT_OQ); }
KERNEL mask at_most(real a, real b) { return ON_REALS(cmp)(a, b, _CMP_LE_OQ); }
KERNEL mask equal(real a, real b) { return ON_REALS(cmp)(a, b, _CMP_EQ_OQ); }
KERNEL mask overlap(word a, word b) {
    return invert(as_real((word)ON_WORDS(cmpeq)((integers)(a & b), _mm256_setzero_si256())));
}
KERNEL mask bit_of(word a, int bit) { return as_real(a << (LANE_BITS - 1 - bit)); }

KERNEL real pick(mask m, real a, real b) { return ON_REALS(blendv)(b, a, m); }
KERNEL word word_if(mask m, word a) { return as_word(pick(m, as_real(a), splat(0))); }
KERNEL real negate_if(mask m, real a) { return differ(a, both(m, splat(-0.0))); }

#if LANE_BITS == 32
KERNEL word load_codes32(const uint32_t *from) {
    const integers codes = _mm256_loadu_si256((const integers *)from);
    return (word)_mm256_permutevar8x32_epi32(codes, _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7));
}

KERNEL void store_codes32(uint32_t *to, word codes) {
    const integers order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
    _mm256_storeu_si256((integers *)to, _mm256_permutevar8x32_epi32((integers)codes, order));
}

#else
KERNEL real single(real a) { return _mm256_cvtps_pd(_mm256_cvtpd_ps(a)); }
KERNEL real look_up(const double *table, real index) {
    mask all = invert(no_lanes());
    KEEP_UNFUSED(all); /* hides that it is full, as in avx512.h */
    return _mm256_mask_i32gather_pd(splat(0), table, _mm256_cvttpd_epi32(index), all, 8);
}

/* AVX2 cannot convert 64-bit integers, but 2^52 + a holds a in its low bits. */
#define TWO_TO_52 4503599627370496.0
KERNEL word to_word(real a) { return as_word(a + TWO_TO_52) ^ as_word(splat(TWO_TO_52)); }
KERNEL real to_real(word a) { return (real)as_real(a | as_word(splat(TWO_TO_52))) - TWO_TO_52; }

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
#endif

#endif
