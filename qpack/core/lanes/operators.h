/* `real` and `word` for MSVC, whose C has no operators on vectors. There the loops are compiled as
 * C++, which can be given them. Only x86.h includes this. */
#ifndef QPACK_LANES_OPERATORS_H
#define QPACK_LANES_OPERATORS_H

#ifndef __cplusplus
#error "With QPACK_CPP_LOOPS, compile the files loops_avx*.c and quick_avx*.c as C++"
#endif

namespace { /* each path has its own */

struct real {
    reals all;
    real() = default;
    real(reals each) : all(each) {}
    real(double same) : all(ON_REALS(set1)((lane_real)same)) {}
    operator reals() const { return all; }
};

struct word {
    integers all;
    word() = default;
    word(integers each) : all(each) {}
    word(uint64_t same) : all(same_in_each(same)) {}
    operator integers() const { return all; }
};

KERNEL real operator+(real a, real b) { return ON_REALS(add)(a, b); }
KERNEL real operator-(real a, real b) { return ON_REALS(sub)(a, b); }
KERNEL real operator*(real a, real b) { return ON_REALS(mul)(a, b); }
KERNEL real operator/(real a, real b) { return ON_REALS(div)(a, b); }

KERNEL word operator+(word a, word b) { return ON_WORDS(add)(a, b); }
KERNEL word operator&(word a, word b) { return ON_BITS(and)(a, b); }
KERNEL word operator|(word a, word b) { return ON_BITS(or)(a, b); }
KERNEL word operator^(word a, word b) { return ON_BITS(xor)(a, b); }
KERNEL word operator<<(word a, int by) { return ON_WORDS(sll)(a, _mm_cvtsi32_si128(by)); }
KERNEL word operator>>(word a, int by) { return ON_WORDS(srl)(a, _mm_cvtsi32_si128(by)); }

KERNEL word operator*(word a, uint32_t factor) {
#if LANE_BITS == 32
    return INTRINSIC(mullo_epi32)(a, word(factor));
#else
    const word low = INTRINSIC(mul_epu32)(a, word(factor));
    const word high = INTRINSIC(mul_epu32)(a >> 32, word(factor));
    return low + (high << 32);
#endif
}

} // namespace

#endif
