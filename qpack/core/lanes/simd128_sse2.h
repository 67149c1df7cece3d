/* The part of simd128.h for which SSE2 has an instruction that compilers miss, or has none. */
#ifndef QPACK_LANES_SIMD128_SSE2_H
#define QPACK_LANES_SIMD128_SSE2_H

#include <emmintrin.h>

#define ON_REALS(name) BY_PRECISION(_mm_##name##_pd, _mm_##name##_ps)

KERNEL mask less(real a, real b) { return (mask)ON_REALS(cmplt)(a, b); }
KERNEL mask at_most(real a, real b) { return (mask)ON_REALS(cmple)(a, b); }
KERNEL mask equal(real a, real b) { return (mask)ON_REALS(cmpeq)(a, b); }
KERNEL unsigned lane_bits(mask a) { return (unsigned)ON_REALS(movemask)((real)a); }
KERNEL real lesser(real a, real b) { return ON_REALS(min)(a, b); }
KERNEL real greater(real a, real b) { return ON_REALS(max)(a, b); }
KERNEL real root(real a) { return ON_REALS(sqrt)(a); }

#if LANE_BITS == 64
KERNEL mask overlap(word a, word b) {
    const mask halves = (mask)(a & b) == 0;
    return ~(halves & (mask)_mm_shuffle_epi32((__m128i)halves, 0xb1));
}

/* For |a| < 2^51. The sum has no room for a fraction. */
KERNEL real nearby_whole(real a) { return (a + 0x1.8p52) - 0x1.8p52; }
#else
KERNEL mask overlap(word a, word b) { return (a & b) != 0; }

/* For |a| < 2^31. It rounds toward zero. */
KERNEL real nearby_whole(real a) { return _mm_cvtepi32_ps(_mm_cvttps_epi32(a)); }
#endif

KERNEL mask bit_of(word code, int bit) {
    const mask top = (mask)(code << (LANE_BITS - 1 - bit)) >> 31;
    return BY_PRECISION((mask)_mm_shuffle_epi32((__m128i)top, 0xf5), top);
}

KERNEL real round_down(real a) {
    const real whole = nearby_whole(a);
    return whole - (real)word_if(less(a, whole), (word)splat(1));
}

KERNEL real whole_part(real a) { return BY_PRECISION(round_down, nearby_whole)(a); }

#endif
