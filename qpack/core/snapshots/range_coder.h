/* An adaptive binary range coder.
 *
 * The encoder and the decoder are the same functions, here and in delta.h and datagram.h, so they
 * cannot drift apart. Each takes a constant `writing` and the value to write, which a decoder
 * ignores, and returns the value that was written or read. */
#ifndef QPACK_RANGE_CODER_H
#define QPACK_RANGE_CODER_H

#include "../base/bits.h"
#include "snapshot.h"

#define RANGE_TOP ((uint32_t)1 << 24)
#define MOST_OVERRUN 4 /* zero bytes that an encoder may leave off the end */

typedef struct {
    uint8_t *out;      /* when encoding */
    const uint8_t *in; /* when decoding */
    size_t size, at;   /* `at` goes on counting past the size */
    uint64_t low; /* encoding: the range's start. Decoding: how far into the range the code is */
    uint32_t range;
    uint8_t held;   /* the byte before `at`'s pending ones, which a carry may still change */
    size_t pending; /* that byte, and the 0xff bytes after it */
} range_coder;

QPACK_INLINE void shift_out(range_coder *c) {
    if (c->low < 0xff000000u || c->low >> 32 || !c->pending) {
        const uint64_t carry = c->low >> 32;
        for (uint8_t byte = c->held; c->pending; c->pending--) {
            if (c->at < c->size) c->out[c->at] = (uint8_t)(byte + carry);
            c->at++;
            byte = 0xff;
        }
        c->held = (uint8_t)(c->low >> 24);
    }
    c->pending++;
    c->low = (c->low & 0xffffff) << 8;
}

QPACK_INLINE void shift_in(range_coder *c) {
    c->low = (c->low << 8 | (c->at < c->size ? c->in[c->at] : 0)) & 0xffffffffu;
    c->at++;
}

QPACK_INLINE range_coder start_coder(uint8_t *out, const uint8_t *in, size_t size) {
    range_coder c = {out, in, size, 0, 0, 0xffffffffu, 0, 0};
    for (int i = 0; in && i < 4; i++) shift_in(&c);
    return c;
}

/* Ends on the number in the range that needs the fewest bytes, and returns how many there are. */
QPACK_INLINE size_t finish_coder(range_coder *c) {
    uint64_t whole = (c->low + 0xffffffffu) >> 32 << 32;
    bool needs_byte = whole >= c->low + c->range;
    c->low = needs_byte ? (c->low + RANGE_TOP - 1) >> 24 << 24 : whole;
    shift_out(c);
    if (needs_byte) shift_out(c);
    return c->at;
}

QPACK_SHARED void widen_range(range_coder *c, const bool writing) {
    for (; c->range < RANGE_TOP; c->range <<= 8) {
        if (writing)
            shift_out(c);
        else
            shift_in(c);
    }
}

QPACK_INLINE void renormalise(range_coder *c, const bool writing) {
    if (c->range < RANGE_TOP) widen_range(c, writing);
}

QPACK_INLINE bool code_bit(range_coder *c, const bool writing, qpack_chance *chance, bool bit) {
    /* A new chance moves fast, and settles as it sees more. */
    static const uint8_t RATE[32] = {2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4, 5, 5,
                                     5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 6};
    const uint32_t zero = chance->zero, bound = (c->range >> 16) * zero, rate = RATE[chance->seen];
    if (!writing) bit = c->low >= bound;
    const uint32_t one = 0 - (uint32_t)bit; /* a mask: the bit is too random to branch on */
    c->low = writing ? c->low + (bound & one) : c->low - (bound & one);
    c->range = bound + ((c->range - 2 * bound) & one);
    chance->zero = (uint16_t)(zero + ((65535 - zero) >> rate & ~one) - (zero >> rate & one));
    chance->seen = (uint16_t)(chance->seen + (chance->seen < 31));
    renormalise(c, writing);
    return bit;
}

/* Bits that are all equally likely, eight at a time from the least significant. */
QPACK_SHARED uint64_t code_raw(range_coder *c, const bool writing, uint64_t value, int width) {
    uint64_t result = 0;
    for (int done = 0; done < width; done += 8) {
        int part = width - done < 8 ? width - done : 8;
        c->range >>= part;
        uint64_t piece = low_bits(writing ? value >> done : (uint32_t)c->low / c->range, part);
        c->low = writing ? c->low + piece * c->range : c->low - piece * c->range;
        result |= piece << done;
        renormalise(c, writing);
    }
    return result;
}

/* About how far a decoder has read, in 1/256 of a bit. Only differences mean anything. */
QPACK_INLINE uint64_t read_so_far(const range_coder *c) {
    const int whole = width_of(c->range);
    return 2048 * (uint64_t)c->at - 256 * (uint64_t)whole - (c->range >> (whole - 9));
}

/* A number below 2^63: its width, through a tree of 63 chances or without them, then its low bits.
 */
QPACK_SHARED uint64_t code_number(range_coder *c, const bool writing, qpack_chance *tree,
                                  uint64_t value) {
    int width = width_of(value), node = 1;
    for (int bit = 5; tree && bit >= 0; bit--)
        node = 2 * node + code_bit(c, writing, tree + node, width >> bit & 1);
    width = tree ? node - 64 : (int)code_raw(c, writing, (uint64_t)width, 6);
    return width ? (uint64_t)1 << (width - 1) | code_raw(c, writing, value, width - 1) : 0;
}

#endif
