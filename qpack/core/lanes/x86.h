/* What AVX2 and AVX-512 have in common, at either precision. Include it after defining
 * VECTOR_BITS, TARGET and KERNEL. */
#ifndef QPACK_LANES_X86_H
#define QPACK_LANES_X86_H

#include "precision.h"

#include <immintrin.h>
#if defined(__clang__) && defined(_MSC_VER) /* which leaves out what the command line lacks */
/* clang-format off */
#include <smmintrin.h>
#include <avxintrin.h>
#include <avx2intrin.h>
#include <avx512fintrin.h>
#include <avx512dqintrin.h>
/* clang-format on */
#endif

#define LANES (VECTOR_BITS / LANE_BITS)

/* Intrinsics by their middle names: in four binary64 lanes, ON_REALS(add) is _mm256_add_pd. */
#if VECTOR_BITS == 256
#define INTRINSIC(name) _mm256_##name
#define ON_BITS(name) _mm256_##name##_si256
typedef __m256 floats;
typedef __m256d doubles;
typedef __m256i integers;
#else
#define INTRINSIC(name) _mm512_##name
#define ON_BITS(name) _mm512_##name##_si512
typedef __m512 floats;
typedef __m512d doubles;
typedef __m512i integers;
#endif
#if LANE_BITS == 64
#define ON_REALS(name) INTRINSIC(name##_pd)
#define ON_WORDS(name) INTRINSIC(name##_epi64)
typedef doubles reals;
#else
#define ON_REALS(name) INTRINSIC(name##_ps)
#define ON_WORDS(name) INTRINSIC(name##_epi32)
typedef floats reals;
#endif

KERNEL integers same_in_each(uint64_t a) {
#if LANE_BITS == 32
    return INTRINSIC(set1_epi32)((int)(uint32_t)a);
#elif VECTOR_BITS == 256
    return _mm256_set1_epi64x((long long)a);
#else
    return _mm512_set1_epi64((long long)a);
#endif
}

#if QPACK_GNU
typedef reals real;
typedef lane_word word __attribute__((vector_size(VECTOR_BITS / 8)));
#else
#include "operators.h"
#endif

KERNEL real splat(double a) { return ON_REALS(set1)((lane_real)a); }
KERNEL word splat_word(uint64_t a) { return (word)same_in_each(a); }

KERNEL real mul(real a, real b) {
    real product = a * b;
    KEEP_UNFUSED(product);
    return product;
}

KERNEL real magnitude(real a) { return ON_REALS(andnot)(splat(-0.0), a); }
KERNEL real root(real a) { return ON_REALS(sqrt)(a); }
KERNEL real lesser(real a, real b) { return ON_REALS(min)(a, b); }
KERNEL real greater(real a, real b) { return ON_REALS(max)(a, b); }
KERNEL real round_down(real a) {
#if VECTOR_BITS == 256
    return ON_REALS(round)(a, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
#else
    return ON_REALS(roundscale)(a, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
#endif
}
KERNEL real whole_part(real a) { return round_down(a); }

/* The address may lie past the end of the array, so it is not formed by pointer arithmetic. */
KERNEL void prefetch(const void *base, size_t offset) {
    _mm_prefetch((const char *)((uintptr_t)base + offset), _MM_HINT_T0);
}

#if LANE_BITS == 32
KERNEL word to_word(real a) { return (word)INTRINSIC(cvttps_epi32)(a); }
KERNEL real to_real(word a) { return INTRINSIC(cvtepi32_ps)((integers)a); }

/* Transposes each 128 bits of four vectors, which is much cheaper than crossing them. So lanes are
 * not in the order of memory, and the codes are shuffled to match. */
KERNEL void transpose(const real from[4], real to[4]) {
    real a = ON_REALS(unpacklo)(from[0], from[1]), b = ON_REALS(unpackhi)(from[0], from[1]);
    real c = ON_REALS(unpacklo)(from[2], from[3]), d = ON_REALS(unpackhi)(from[2], from[3]);
    to[0] = ON_REALS(shuffle)(a, c, 0x44);
    to[1] = ON_REALS(shuffle)(a, c, 0xee);
    to[2] = ON_REALS(shuffle)(b, d, 0x44);
    to[3] = ON_REALS(shuffle)(b, d, 0xee);
}

KERNEL void load_floats(const float *from, real part[4]) {
    real row[4];
    QPACK_UNROLL
    for (int i = 0; i < 4; i++) row[i] = ON_REALS(loadu)(from + i * LANES);
    transpose(row, part);
}

KERNEL void store_floats(float *to, const real part[4]) {
    real row[4];
    transpose(part, row);
    QPACK_UNROLL
    for (int i = 0; i < 4; i++) ON_REALS(storeu)(to + i * LANES, row[i]);
}
#endif

#endif
