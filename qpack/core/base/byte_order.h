/* Little-endian words at any address, on a machine of either byte order. */
#ifndef QPACK_BYTE_ORDER_H
#define QPACK_BYTE_ORDER_H

#include "portable.h"

#if defined(_MSC_VER) || (defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__)
#define QPACK_LITTLE_ENDIAN 1
#else
#define QPACK_LITTLE_ENDIAN 0
#endif

QPACK_INLINE uint64_t load_le64(const uint8_t *from) {
    uint64_t value = 0;
    if (QPACK_LITTLE_ENDIAN)
        memcpy(&value, from, 8);
    else
        for (int i = 0; i < 8; i++) value |= (uint64_t)from[i] << 8 * i;
    return value;
}

QPACK_INLINE uint32_t load_le32(const uint8_t *from) {
    return (uint32_t)from[0] | (uint32_t)from[1] << 8 | (uint32_t)from[2] << 16 |
           (uint32_t)from[3] << 24;
}

QPACK_INLINE void store_le64(uint8_t *to, uint64_t value) {
    if (QPACK_LITTLE_ENDIAN)
        memcpy(to, &value, 8);
    else
        for (int i = 0; i < 8; i++) to[i] = (uint8_t)(value >> 8 * i);
}

#endif
