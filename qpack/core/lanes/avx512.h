/* The operations of scalar.h for AVX-512 F, DQ, BW and VL, at either precision. */
#ifndef QPACK_LANES_AVX512_H
#define QPACK_LANES_AVX512_H

#include "precision.h"

#define VECTOR_BITS 512
#define TARGET QPACK_TARGET("avx512f,avx512dq,avx512bw,avx512vl,bmi2")
#define KERNEL QPACK_INLINE TARGET
#include "x86.h"

#if LANE_BITS == 64
typedef __mmask8 mask;
#define ON_MASKS(name) _k##name##_mask8
#define COMPARE _mm512_cmp_pd_mask
#define TEST _mm512_test_epi64_mask
#else
typedef __mmask16 mask;
#define ON_MASKS(name) _k##name##_mask16
#define COMPARE _mm512_cmp_ps_mask
#define TEST _mm512_test_epi32_mask
#endif

KERNEL mask less(real a, real b) { return COMPARE(a, b, _CMP_LT_OQ); }
KERNEL mask at_most(real a, real b) { return COMPARE(a, b, _CMP_LE_OQ); }
KERNEL mask equal(real a, real b) { return COMPARE(a, b, _CMP_EQ_OQ); }
KERNEL mask overlap(word a, word b) { return TEST((integers)a, (integers)b); }
KERNEL mask bit_of(word code, int bit) { return overlap(code, splat_word((uint64_t)1 << bit)); }

KERNEL mask no_lanes(void) { return 0; }
KERNEL mask both(mask a, mask b) { return ON_MASKS(and)(a, b); }
KERNEL mask either(mask a, mask b) { return ON_MASKS(or)(a, b); }
KERNEL mask differ(mask a, mask b) { return ON_MASKS(xor)(a, b); }
KERNEL mask unless(mask a, mask b) { return ON_MASKS(andn)(b, a); }
KERNEL mask invert(mask a) { return ON_MASKS(not)(a); }
KERNEL unsigned lane_bits(mask a) { return a; }

KERNEL word word_if(mask m, word a) { return (word)ON_WORDS(maskz_mov)(m, (integers)a); }
KERNEL real pick(mask m, real a, real b) { return ON_REALS(mask_blend)(m, b, a); }
KERNEL real negate_if(mask m, real a) { return ON_REALS(mask_xor)(a, m, a, splat(-0.0)); }

#if LANE_BITS == 32
/* Between the order of memory and that of transpose(), either way. */
KERNEL integers reordered(integers codes) {
    return _mm512_permutexvar_epi32(
        _mm512_setr_epi32(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15), codes);
}

KERNEL word load_codes32(const uint32_t *from) { return (word)reordered(_mm512_loadu_si512(from)); }
KERNEL void store_codes32(uint32_t *to, word codes) {
    _mm512_storeu_si512(to, reordered((integers)codes));
}

#else
KERNEL real single(real a) { return _mm512_cvtps_pd(_mm512_cvtpd_ps(a)); }
KERNEL real look_up(const double *table, real index) {
    /* If GCC sees that the mask is full, it drops the zeros and waits for the register's last
     * value. */
    __mmask8 all = 0xff;
#if QPACK_GNU
    __asm__("" : "+k"(all));
#endif
    return _mm512_mask_i32gather_pd(splat(0), all, _mm512_cvttpd_epi32(index), table, 8);
}

KERNEL word to_word(real a) { return (word)_mm512_cvttpd_epi64(a); }
KERNEL real to_real(word a) { return _mm512_cvtepi64_pd((__m512i)a); }

#define PERMUTE(a, b, ...) _mm512_permutex2var_pd(a, _mm512_setr_epi64(__VA_ARGS__), b)
#define PERMUTE_FLOATS(a, b, ...) _mm512_permutex2var_ps(a, _mm512_setr_epi32(__VA_ARGS__), b)

KERNEL void load_doubles(const double *from, real part[4]) {
    real a = _mm512_loadu_pd(from), b = _mm512_loadu_pd(from + 8);
    real c = _mm512_loadu_pd(from + 16), d = _mm512_loadu_pd(from + 24);
    real xy_low = PERMUTE(a, b, 0, 4, 8, 12, 1, 5, 9, 13);
    real zw_low = PERMUTE(a, b, 2, 6, 10, 14, 3, 7, 11, 15);
    real xy_high = PERMUTE(c, d, 0, 4, 8, 12, 1, 5, 9, 13);
    real zw_high = PERMUTE(c, d, 2, 6, 10, 14, 3, 7, 11, 15);
    part[0] = _mm512_shuffle_f64x2(xy_low, xy_high, 0x44);
    part[1] = _mm512_shuffle_f64x2(xy_low, xy_high, 0xee);
    part[2] = _mm512_shuffle_f64x2(zw_low, zw_high, 0x44);
    part[3] = _mm512_shuffle_f64x2(zw_low, zw_high, 0xee);
}

KERNEL void store_doubles(double *to, const real part[4]) {
    real xy_low = _mm512_shuffle_f64x2(part[0], part[1], 0x44);
    real xy_high = _mm512_shuffle_f64x2(part[0], part[1], 0xee);
    real zw_low = _mm512_shuffle_f64x2(part[2], part[3], 0x44);
    real zw_high = _mm512_shuffle_f64x2(part[2], part[3], 0xee);
    _mm512_storeu_pd(to, PERMUTE(xy_low, zw_low, 0, 4, 8, 12, 1, 5, 9, 13));
    _mm512_storeu_pd(to + 8, PERMUTE(xy_low, zw_low, 2, 6, 10, 14, 3, 7, 11, 15));
    _mm512_storeu_pd(to + 16, PERMUTE(xy_high, zw_high, 0, 4, 8, 12, 1, 5, 9, 13));
    _mm512_storeu_pd(to + 24, PERMUTE(xy_high, zw_high, 2, 6, 10, 14, 3, 7, 11, 15));
}

KERNEL void load_floats(const float *from, real part[4]) {
    __m512 a = _mm512_loadu_ps(from), b = _mm512_loadu_ps(from + 16);
    __m512 xy = PERMUTE_FLOATS(a, b, 0, 4, 8, 12, 16, 20, 24, 28, 1, 5, 9, 13, 17, 21, 25, 29);
    __m512 zw = PERMUTE_FLOATS(a, b, 2, 6, 10, 14, 18, 22, 26, 30, 3, 7, 11, 15, 19, 23, 27, 31);
    part[0] = _mm512_cvtps_pd(_mm512_castps512_ps256(xy));
    part[1] = _mm512_cvtps_pd(_mm512_extractf32x8_ps(xy, 1));
    part[2] = _mm512_cvtps_pd(_mm512_castps512_ps256(zw));
    part[3] = _mm512_cvtps_pd(_mm512_extractf32x8_ps(zw, 1));
}

KERNEL __m512 narrow_pair(real a, real b) {
    return _mm512_insertf32x8(_mm512_castps256_ps512(_mm512_cvtpd_ps(a)), _mm512_cvtpd_ps(b), 1);
}

KERNEL void store_floats(float *to, const real part[4]) {
    __m512 xy = narrow_pair(part[0], part[1]), zw = narrow_pair(part[2], part[3]);
    __m512 a = PERMUTE_FLOATS(xy, zw, 0, 8, 16, 24, 1, 9, 17, 25, 2, 10, 18, 26, 3, 11, 19, 27);
    __m512 b = PERMUTE_FLOATS(xy, zw, 4, 12, 20, 28, 5, 13, 21, 29, 6, 14, 22, 30, 7, 15, 23, 31);
    _mm512_storeu_ps(to, a);
    _mm512_storeu_ps(to + 16, b);
}

KERNEL real gather_floats(const float *from, size_t step) {
    return _mm512_cvtps_pd(_mm256_setr_ps(from[0], from[step], from[2 * step], from[3 * step],
                                          from[4 * step], from[5 * step], from[6 * step],
                                          from[7 * step]));
}

KERNEL real gather_doubles(const double *from, size_t step) {
    return _mm512_setr_pd(from[0], from[step], from[2 * step], from[3 * step], from[4 * step],
                          from[5 * step], from[6 * step], from[7 * step]);
}

KERNEL word load_codes32(const uint32_t *from) {
    return (word)_mm512_cvtepu32_epi64(_mm256_loadu_si256((const __m256i *)from));
}

KERNEL void store_codes32(uint32_t *to, word codes) {
    _mm256_storeu_si256((__m256i *)to, _mm512_cvtepi64_epi32((__m512i)codes));
}

KERNEL word load_codes64(const uint64_t *from) { return (word)_mm512_loadu_si512(from); }
KERNEL void store_codes64(uint64_t *to, word codes) { _mm512_storeu_si512(to, (__m512i)codes); }
#endif

#endif
