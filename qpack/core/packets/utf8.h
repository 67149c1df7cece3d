/* UTF-8 as Unicode defines it: shortest forms only, no surrogates, nothing above U+10FFFF. */
#ifndef QPACK_UTF8_H
#define QPACK_UTF8_H

#include "../base/bits.h"

/* The bytes that a code point takes, or 0 if it is no character. */
QPACK_INLINE int utf8_size(uint32_t point) {
    if (point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff)) return 0;
    return 1 + (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);
}

QPACK_INLINE void write_character(bit_writer *w, uint32_t point) {
    int size = utf8_size(point);
    write_bits(w, size == 1 ? point : (0xff00u >> size & 0xff) | point >> 6 * (size - 1), 8);
    for (int i = size - 2; i >= 0; i--) write_bits(w, 0x80 | (point >> 6 * i & 0x3f), 8);
}

/* Reads one character that ends by bit `end`. On failure the reader stays at its start. */
QPACK_INLINE bool read_character(bit_reader *r, uint64_t end, uint32_t *point) {
    uint32_t bytes = (uint32_t)bits_at(r->bytes, r->size, r->at, 32), lead = bytes & 0xff;
    int size = 1 + (lead >= 0xc0) + (lead >= 0xe0) + (lead >= 0xf0);
    *point = size == 1 ? lead : lead & 0xffu >> size;
    for (int i = 1; i < size; i++) {
        if ((bytes >> 8 * i & 0xc0) != 0x80) return false;
        *point = *point << 6 | (bytes >> 8 * i & 0x3f);
    }
    if (utf8_size(*point) != size || end - r->at < 8 * (uint64_t)size) return false;
    r->at += 8 * (uint64_t)size;
    return true;
}

#endif
