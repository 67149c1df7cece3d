/* Runs of bit fields, least significant bit first. No access passes the end of the buffer. */
#ifndef QPACK_BITS_H
#define QPACK_BITS_H

#include <stdbool.h>

#include "byte_order.h"

/* How many bits a number has. */
QPACK_INLINE int width_of(uint64_t value) {
#if defined(__GNUC__)
    return value ? 64 - __builtin_clzll(value) : 0;
#else
    int width = 0;
    for (; value; value >>= 1) width++;
    return width;
#endif
}

QPACK_INLINE uint64_t low_bits(uint64_t value, int width) {
    return width < 64 ? value & (((uint64_t)1 << width) - 1) : value;
}

/* The `width` bits (0 to 64) from bit `at`. Bits past the end read as zero. */
QPACK_INLINE uint64_t bits_at(const uint8_t *bytes, size_t size, uint64_t at, int width) {
    size_t first = (size_t)(at >> 3);
    int shift = (int)(at & 7);
    uint64_t value = 0;
    if (first + 8 <= size) {
        value = load_le64(bytes + first) >> shift;
        if (QPACK_RARELY(shift + width > 64) && first + 8 < size)
            value |= (uint64_t)bytes[first + 8] << (64 - shift);
    } else if (size >= 8 && first < size) {
        value = load_le64(bytes + size - 8) >> (at - 8 * (uint64_t)(size - 8));
    } else {
        for (size_t i = first; i < size; i++) value |= (uint64_t)bytes[i] << 8 * (i - first);
        value >>= shift;
    }
    return low_bits(value, width);
}

typedef struct {
    const uint8_t *bytes;
    size_t size;
    uint64_t at; /* in bits; never past the end */
} bit_reader;

QPACK_INLINE uint64_t bits_left(const bit_reader *r) { return 8 * (uint64_t)r->size - r->at; }

QPACK_INLINE bool read_bits(bit_reader *r, int width, uint64_t *value) {
    if (QPACK_RARELY((uint64_t)width > bits_left(r))) return false;
    *value = bits_at(r->bytes, r->size, r->at, width);
    r->at += (uint64_t)width;
    return true;
}

/* The caller has checked that `count` bytes are left. */
QPACK_INLINE void read_bytes(bit_reader *r, uint8_t *to, size_t count) {
    size_t i = 0;
    for (; i + 8 <= count; i += 8, r->at += 64)
        store_le64(to + i, bits_at(r->bytes, r->size, r->at, 64));
    for (; i < count; i++, r->at += 8) to[i] = (uint8_t)bits_at(r->bytes, r->size, r->at, 8);
}

/* Whether the bits up to the next whole byte are zero. */
QPACK_INLINE bool padding_is_zero(const bit_reader *r) {
    return r->at % 8 == 0 || r->bytes[r->at / 8] >> r->at % 8 == 0;
}

typedef struct {
    uint8_t *bytes;
    size_t capacity, size; /* size goes on counting past the capacity, and nothing is stored */
    uint64_t held;
    int filled; /* bits in `held`, below 64 */
} bit_writer;

/* `value` must fit in `width` bits (0 to 64). */
QPACK_INLINE void write_bits(bit_writer *w, uint64_t value, int width) {
    w->held |= value << w->filled;
    if (w->filled + width >= 64) {
        if (w->size + 8 <= w->capacity) store_le64(w->bytes + w->size, w->held);
        w->size += 8;
        w->held = value >> 1 >> (63 - w->filled);
    }
    w->filled = (w->filled + width) & 63;
}

QPACK_INLINE void write_bytes(bit_writer *w, const uint8_t *from, size_t count) {
    size_t i = 0;
    for (; i + 8 <= count; i += 8) write_bits(w, load_le64(from + i), 64);
    for (; i < count; i++) write_bits(w, from[i], 8);
}

/* Pads to a whole byte. False if the bytes did not fit. */
QPACK_INLINE bool finish_bits(bit_writer *w) {
    for (; w->filled > 0; w->filled -= 8, w->held >>= 8, w->size++)
        if (w->size < w->capacity) w->bytes[w->size] = (uint8_t)w->held;
    w->filled = 0;
    return w->size <= w->capacity;
}

#endif
