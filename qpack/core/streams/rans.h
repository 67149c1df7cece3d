/* An entropy coder: range asymmetric numeral systems, with a 64-bit state and 32-bit words.
 * Decoding takes no division, and raw bits travel in the same stream. */
#ifndef QPACK_RANS_H
#define QPACK_RANS_H

#include "../base/bits.h"

#define SLOT_BITS 15
#define SLOTS (1u << SLOT_BITS)
#define RANS_LOW ((uint64_t)1 << 31) /* the state stays in [RANS_LOW, RANS_LOW * 2^32) */

typedef struct {
    const uint8_t *bytes;
    size_t size, at; /* `at` goes on counting past the end, where words read as zero */
    uint64_t state;
} rans_reader;

QPACK_INLINE void rans_refill(rans_reader *r) {
    uint64_t next = r->at + 8 <= r->size ? (uint32_t)load_le64(r->bytes + r->at)
                                         : bits_at(r->bytes, r->size, 8 * (uint64_t)r->at, 32);
    uint64_t low = r->state < RANS_LOW; /* too often true to branch on */
    r->state = r->state << 32 * low | (next & (0 - low));
    r->at += (size_t)(4 * low);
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
    uint16_t raw, width;  /* bits that follow it */
} rans_symbol;

QPACK_INLINE void list_bits(rans_symbol **next, uint64_t value, int width) {
    for (; width > 0; width -= SLOT_BITS, value >>= SLOT_BITS) {
        int part = width < SLOT_BITS ? width : SLOT_BITS;
        rans_symbol symbol = {0, 0, (uint16_t)low_bits(value, part), (uint16_t)part};
        *(*next)++ = symbol;
    }
}

/* Codes the symbols into the bytes before `end`, and returns the first of them. A symbol codes to
 * fewer bytes than it takes, so `end` may be 8 bytes or more past `last`, in the same memory. */
QPACK_INLINE uint8_t *rans_encode(const rans_symbol *first, const rans_symbol *last, uint8_t *end) {
    uint64_t state = RANS_LOW;
    while (last > first) {
        const rans_symbol symbol = *--last;
        const uint64_t size = symbol.size ? symbol.size : SLOTS;
        if (state >> (63 - SLOT_BITS - symbol.width) >= size) {
            for (int i = 3; i >= 0; i--) *--end = (uint8_t)(state >> 8 * i);
            state >>= 32;
        }
        state = state << symbol.width | symbol.raw;
        state = (state / size << SLOT_BITS) + state % size + symbol.start;
    }
    store_le64(end - 8, state);
    return end - 8;
}

#endif
