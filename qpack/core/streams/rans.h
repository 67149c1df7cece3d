/* An entropy coder: range asymmetric numeral systems, with a 64-bit state and 32-bit words.
 * Decoding takes no division, and raw bits travel in the same stream. */
#ifndef QPACK_RANS_H
#define QPACK_RANS_H

#include "../base/bits.h"

#define SLOT_BITS 15
#define SLOTS (1u << SLOT_BITS)
#define RANS_LOW ((uint64_t)1 << 31) /* the state stays in [RANS_LOW, RANS_LOW * 2^32) */

/* `a` if x < y, and otherwise `b`, where the outcome is too random to branch on. */
QPACK_INLINE uint64_t if_below(uint64_t x, uint64_t y, uint64_t a, uint64_t b) {
#if QPACK_X86_PATHS &&                                                                             \
    QPACK_GNU /* compilers make a branch of ?:, and five instructions of the mask */
    __asm__("cmp{q %2, %1| %1, %2}\n\tcmovb{q %3, %0| %0, %3}"
            : "+r"(b)
            : "r"(x), "re"(y), "r"(a)
            : "cc");
    return b;
#else
    return b ^ ((a ^ b) & (0 - (uint64_t)(x < y)));
#endif
}

typedef struct {
    const uint8_t *bytes;
    size_t size, at;       /* `at` goes on counting past the end, where words read as zero */
    uint64_t state, other; /* version 1 never swaps them */
} rans_reader;

QPACK_INLINE void rans_refill(rans_reader *r) {
    const uint64_t next = QPACK_USUALLY(r->at + 4 <= r->size) ? load_le32(r->bytes + r->at) : 0;
    const uint64_t high = r->state / RANS_LOW;
    r->state = if_below(high, 1, r->state << 32 | next, r->state);
    r->at = (size_t)if_below(high, 1, r->at + 4, r->at);
}

QPACK_INLINE void rans_swap(rans_reader *r) {
    const uint64_t state = r->state;
    r->state = r->other;
    r->other = state;
}

/* One bit if `present` is 1, and none if it is 0. */
QPACK_INLINE uint64_t rans_bit_if(rans_reader *r, uint64_t present) {
    const uint64_t value = r->state & present;
    r->state >>= present;
    rans_refill(r);
    return value;
}

/* Up to SLOT_BITS bits. */
QPACK_INLINE uint64_t rans_few_bits(rans_reader *r, int width) {
    uint64_t value = r->state & (((uint64_t)1 << width) - 1);
    r->state >>= width;
    rans_refill(r);
    return value;
}

QPACK_INLINE uint64_t rans_bits(rans_reader *r, int width) {
    uint64_t value = 0;
    int done = 0;
    for (; QPACK_RARELY(width - done > SLOT_BITS); done += SLOT_BITS)
        value |= rans_few_bits(r, SLOT_BITS) << done;
    return value | rans_few_bits(r, width - done) << done;
}

/* The encoder works backward, so it first lists what is to be coded. */
typedef struct {
    uint16_t start, size; /* a token's slots; a size of 0 means that there is no token */
    uint16_t raw;         /* bits that follow it */
    uint8_t width;        /* of those */
    uint8_t swaps;        /* the states change places after it */
} rans_symbol;

QPACK_INLINE void list_bits(rans_symbol **next, uint64_t value, int width) {
    for (; width > 0; width -= SLOT_BITS, value >>= SLOT_BITS) {
        int part = width < SLOT_BITS ? width : SLOT_BITS;
        rans_symbol symbol = {0, 0, (uint16_t)low_bits(value, part), (uint8_t)part, 0};
        *(*next)++ = symbol;
    }
}

/* Codes the symbols into the bytes before `end`, and returns the first of them. A symbol codes to
 * fewer bytes than it takes, so `end` may be 16 bytes or more past `last`, in the same memory. */
QPACK_INLINE uint8_t *rans_encode(const rans_symbol *first, const rans_symbol *last, uint8_t *end) {
    uint64_t state = RANS_LOW, other = RANS_LOW;
    while (last > first) {
        const rans_symbol symbol = *--last;
        const uint64_t swapped = (state ^ other) & (0 - (uint64_t)symbol.swaps);
        state ^= swapped;
        other ^= swapped;
        const uint64_t size = symbol.size ? symbol.size : SLOTS;
        const uint64_t is_full = state >> (63 - SLOT_BITS - symbol.width) >= size;
        for (int i = 0; i < 4; i++) end[i - 4] = (uint8_t)(state >> 8 * i);
        end -= 4 * is_full;
        state = state >> 32 * is_full << symbol.width | symbol.raw;
        state = (state / size << SLOT_BITS) + state % size + symbol.start;
    }
    store_le64(end - 16, state);
    store_le64(end - 8, other);
    return end - 16;
}

#endif
